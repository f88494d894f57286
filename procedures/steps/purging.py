"""Purging the rig with nitrogen, so that hydrogen and air never meet in it."""

import asyncio
import math
from collections.abc import Awaitable, Callable

from hal.clock import now_s
from hal.text import Text
from procedures.job import Abort
from procedures.operator import Live, Message, Operator
from procedures.rig import Rig
from procedures.steps.asking import wants_another_try
from procedures.steps.leaving import NOT_EMPTIED, disconnect
from procedures.steps.valving import progress, receive, vent_cylinder, vent_line

LOW_MPA, USUAL_MPA = 0.5, 3.0
COOLING_MPA = 0.5  # what the last fill loses as it cools
OVERSHOOT_MPA = 3.0  # over the regulator's setting, where the rig shuts
USUAL_KEPT_SHARE = 0.25  # by one cycle from 0.5 MPa to 3 MPa
LEAST_RISE_MPA = 1.0
STEADY_S, STEADY_MPA = 5.0, 0.03
MOST_CYCLES = 15
BROKEN_OFF = Text("The purge was broken off.")
Recorder = Callable[[dict[str, str]], Awaitable[None]]


async def purge(rig: Rig, operator: Operator, medium: str, record: Recorder, *, left_mpa: float = LOW_MPA) -> None:
    """Fill with nitrogen and vent, until the account shows that `medium` may enter. Nothing may be connected.

    `record` is given each cycle. Unless the medium is nitrogen, the cylinder is then let down to `left_mpa`.
    """
    gas, pressure = rig.gas, rig.channels["cylinder_mpa"]
    set_mpa = max(USUAL_MPA, math.ceil(left_mpa + COOLING_MPA))
    body = Text("Its gas: {contents}. Purge it with nitrogen, about {cycles} times.")
    plan = body(contents=gas.contents.label, cycles=gas.contents.cycles(medium, USUAL_KEPT_SHARE))
    await operator.tell(Message("purge", Text("Purge the cylinder"), plan))
    body = Text("Connect nitrogen to the receptacle. Set {pressure} MPa, open it, then press OK.")
    await operator.tell(Message("connect_nitrogen", Text("Purge the cylinder"), body(pressure=f"{set_mpa:g}")))
    await gas.admit("nitrogen")
    cycle, kept_share = 0, USUAL_KEPT_SHARE
    while (excess := gas.contents.excess(medium)) > 1:
        cycle += 1
        await _let_down(rig, operator)
        from_mpa = pressure.read()
        title = Text("Purge {cycle} of {cycles}")(
            cycle=cycle, cycles=cycle - 1 + gas.contents.cycles(medium, kept_share)
        )
        with operator.watch(Live("purging", title, gauge=progress(rig, "cylinder_mpa", set_mpa))):
            to_mpa = await receive(rig, set_mpa + OVERSHOOT_MPA, _until_steady(rig))
        held = gas.contents
        values = {"cycle": str(cycle), "from_mpa": f"{from_mpa:z.2f}", "to_mpa": f"{to_mpa:z.2f}"}
        await record(values | {"hydrogen_pct": f"{100 * held.hydrogen:.2f}", "air_pct": f"{100 * held.air:.2f}"})
        if to_mpa < from_mpa + LEAST_RISE_MPA or (cycle >= MOST_CYCLES and held.excess(medium) > 1):
            trouble = Text("The nitrogen reached only {value} MPa, too little to purge.")(value=f"{to_mpa:z.1f}")
            if not await wants_another_try(operator, "purge_again", trouble):
                await _shut_off(rig, operator)
                raise Abort(trouble)
        kept_share = min(0.9, held.excess(medium) / excess)
    await finish_purge(rig, operator, medium, left_mpa)


async def _let_down(rig: Rig, operator: Operator) -> None:
    """Vent the cylinder for the next cycle. An operator who shuts the vent early is asked whether to go on."""
    pressure = rig.channels["cylinder_mpa"]
    while pressure.read() > LOW_MPA:
        await vent_line(rig, operator)  # From this the rig learns how fast its vent takes this gas.
        await vent_cylinder(rig, operator, LOW_MPA)
        if pressure.read() <= USUAL_MPA - LEAST_RISE_MPA:
            return
        if not await wants_another_try(operator, "purge_again", BROKEN_OFF):
            await _shut_off(rig, operator)
            raise Abort(BROKEN_OFF)


async def finish_purge(rig: Rig, operator: Operator, medium: str, left_mpa: float) -> None:
    """Have the nitrogen shut and taken off, and let the cylinder down unless nitrogen is the medium."""
    await _shut_off(rig, operator)
    if medium != "nitrogen" and rig.channels["cylinder_mpa"].read() > left_mpa:
        await vent_cylinder(rig, operator, left_mpa)


async def _until_steady(rig: Rig) -> None:
    """Wait until the cylinder's pressure stops rising, as it does at the regulator's pressure."""
    pressure = rig.channels["cylinder_mpa"]
    risen_mpa, risen_s = pressure.read(), now_s() + STEADY_S
    while now_s() - risen_s < STEADY_S:
        await asyncio.sleep(0.5)
        if (p_mpa := pressure.peek() or 0.0) > risen_mpa + STEADY_MPA:
            risen_mpa, risen_s = p_mpa, now_s()


async def _shut_off(rig: Rig, operator: Operator) -> None:
    await operator.tell(
        Message("shut_nitrogen", Text("Purge the cylinder"), Text("Shut the nitrogen. Leave its hose on."))
    )
    is_off = await disconnect(rig, operator)
    await rig.gas.admit(None)
    if not is_off:
        raise Abort(NOT_EMPTIED)
