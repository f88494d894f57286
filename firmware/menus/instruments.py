"""Finding the scale, and confirming the units that a meter has only an unverified register for."""

import asyncio
import json
from decimal import Decimal
from functools import partial
from typing import Any

from firmware.context import Context, Restart
from firmware.doctor import doubtful_units
from firmware.records.found_scale import keep_found_scale
from hal.parts import ScaleSearch
from hal.text import BadInput, Problem, Text
from procedures.operator import Back, Choice, Gauge, Live, Message, Number, Operator
from procedures.steps.asking import YES_NO, tick

FIND_THE_SCALE = Text("Find the scale")
UNITS_PREFERENCE = "meter_units"


async def find_scale(context: Context) -> None:
    """Search for the scale's port and format by a load that it shows, and offer to save them and restart."""
    hardware, operator = context.hardware, context.operator
    search, standard = hardware.scale_search, hardware.facts.standards.scale
    if search is None or standard is None:
        raise Problem(Text("The board file needs the scale's certificate, as standards.scale."))
    if await context.work(context.store.unfinished):
        raise Problem(Text("A job is unfinished. Finish or end it first."))
    body = Text("Plug the scale in, clear any tare, and put a steady load on it.")
    await operator.tell(Message("load_to_find", FIND_THE_SCALE, body), back=True)
    decimals = max(0, -int(Decimal(str(standard.interval_kg)).normalize().as_tuple().exponent))
    top = int(standard.capacity_kg) + 1
    question = Number("scale_shows", Text("Scale"), Text("Its display, in kg"), "kg", decimals, 0, top)
    shows_kg = Decimal(await operator.ask(question, back=True))
    try:
        found = await _search(operator, search, shows_kg, may_ask=False)
    except BadInput:  # This load cannot decide, and asking would not help.
        raise
    except Problem as problem:
        await operator.tell(Message("not_found", Text("Not found"), problem.text, is_warning=True), back=True)
        body = Text("Ask on the silent ports? Unplug all else first.")
        if await operator.ask(tick("ask_scale", FIND_THE_SCALE, body, YES_NO), back=True) == "no":
            return
        found = await _search(operator, search, shows_kg, may_ask=True)
    port = found["port"]
    more = [f"{port['baud']} {port['framing']}", port["path"].rpartition("/")[2]]
    await operator.tell(Message("scale_found", Text("Found"), found["protocol"].rpartition("/")[2], more), back=True)
    sure = Choice("renewal_sure", Text("Save this?"), Text("The rig then restarts."), YES_NO, "no")
    if await operator.ask(sure, back=True) == "yes":
        await context.work(partial(keep_found_scale, context.store, hardware.settings.get("scale"), found))
        raise Restart  # The driver takes its port and format when it is built.


async def _search(operator: Operator, search: ScaleSearch, shows_kg: Decimal, *, may_ask: bool) -> dict[str, Any]:
    """Search for the scale, showing the progress. Raises `Back` if it is given up."""
    gauge = Gauge(share=0.0)

    def on_try(setting: str, share: float) -> None:
        nonlocal gauge
        gauge = Gauge(lines=[setting], share=share)

    with operator.watch(Live("searching", FIND_THE_SCALE, gauge=lambda: gauge, ok=Text("Give up"))) as watch:
        finding, giving_up = (
            asyncio.create_task(search.find(shows_kg, may_ask, on_try)),
            asyncio.create_task(watch.pressed()),
        )
        try:
            await asyncio.wait([finding, giving_up], return_when=asyncio.FIRST_COMPLETED)
        finally:
            giving_up.cancel()
            finding.cancel()
        if not finding.done():
            raise Back
        return finding.result()


async def confirm_units(context: Context) -> None:
    """Have the operator confirm the meter's unverified units.

    Raises `Problem` if they are wrong. It asks once, and again whenever the register names another unit.
    """
    units, total = doubtful_units(context.hardware), context.hardware.channels.get("meter_total_kg")
    if not units or total is None or total.peek() is None:
        return
    stated = json.dumps(units, sort_keys=True)
    if await context.work(partial(context.store.preference, UNITS_PREFERENCE)) == stated:
        return
    body = Text("Is the meter set to {units}, with a total of {total}?")(
        units=", ".join(units.values()), total=total.shown()
    )
    if await context.operator.ask(tick("confirm_units", Text("Master meter"), body, YES_NO), back=True) == "no":
        keys = ", ".join(f"{quantity}_unit" for quantity in units)
        raise Problem(
            Text("The meter's units or total are misread. Check its map, and in the board file: {keys}")(keys=keys)
        )
    await context.work(partial(context.store.set_preferences, {UNITS_PREFERENCE: stated}))
