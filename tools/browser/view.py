"""Everything that the page shows, as one object. Its words are `Text`s until it is sent."""

import base64
from datetime import datetime
from typing import Any

from firmware.menus.summary import STATUSES
from firmware.records.sealed import Listing
from hal.channel import QUANTITIES
from hal.clock import now_s
from hal.parts import VALVE_LABELS
from hal.text import Text, Words, render
from procedures import registry
from procedures.operator import Choice, Live, Message, Number, Screen, Spelling
from tools.browser.guides import Cue
from tools.browser.stage import PLOTTED_SAMPLES
from tools.browser.words import WORDS
from tools.browser.workbench import SPEEDS, Workbench

DRAWN = ("line_mpa", "line_c", "cylinder_mpa", "cylinder_c", "flow_kg_min", "loop_ma", "nozzle_c", "measure_c")
HINTS = {
    "menu": Text("Choose a procedure with ▲ and ▼, then press OK. Its instrument appears here."),
    "record": Text("The job is on record. Open its documents under Records."),
    "insert_stick": Text("Click “Insert the stick”, then press OK."),
    **dict.fromkeys(
        ("trip", "tripped", "not_cleared"),
        Text("The rig has shut its valves. Mend any fault, then follow the display."),
    ),
}


def view(workbench: Workbench) -> Any:
    """The state of the bench as the page shows it, in the panel's language and ready to send as JSON."""
    bench, stage, screen = workbench.bench, workbench.stage, workbench.screen
    scene, language = stage.world.scene, workbench.app.panel.language
    cue = stage.guide.cue(screen.key, _args(screen)) if screen else Cue()
    due = [name for name in cue.actions if name in scene.actions and name not in workbench.done]
    dials = scene.face()
    shown = {
        "language": language,
        "words": WORDS | VALVE_LABELS,
        "on": workbench.is_on,
        "clock": f"{bench.host.now():%H:%M:%S}",
        "speeds": SPEEDS,
        "speed": workbench.speed,
        "is_fast": workbench.loop.speed > 1,
        "time_s": now_s(),
        "is_waiting": workbench.top_speed > 1,
        "display": {
            "pixels": base64.b64encode(bench.frame().tobytes()).decode(),
            "brightness": bench.brightness * workbench.is_on,
            "key": screen.key if screen else "",
            "words": [screen.title, screen.body] if screen else [],
            "is_busy": workbench.finger.is_pressing or now_s() < workbench.app.panel.ready_s,
        },
        "buttons": workbench.buttons,
        "down": workbench.finger.down,
        "beeps": workbench.beeps,
        "hint": _hint(workbench, cue, due, dials[cue.dial].label if cue.dial in dials else None),
        "instrument": registry.procedure(stage.procedure).title if stage.procedure else "",
        "dials": [{"name": name, **dial._asdict(), "is_due": name == cue.dial} for name, dial in dials.items()],
        "actions": [
            {
                "name": name,
                "label": action.label,
                "unit": action.unit,
                "number": cue.number if name in cue.actions else None,
                "is_due": [name] == due[:1] or name == cue.repeated,
            }
            for name, action in scene.actions.items()
        ],
        "stick": {"is_in": bool(bench.host.sticks()), "folder": str(workbench.stick)},
        "faults": [{"name": name, "label": fault.label} for name, fault in workbench.faults.items()],
        "injected": list(workbench.injected.values()),
        "drawing": _drawing(workbench),
        "plots": [[_curve(workbench, channel) for channel in plot] for plot in stage.guide.PLOTS],
        "plotted": PLOTTED_SAMPLES,
        "records": [_record(listing) for listing in workbench.records],
    }
    return _in_language(shown, language)


def _args(screen: Screen) -> dict[str, str]:
    texts = (words for words in (screen.title, screen.body) if isinstance(words, Text))
    return {name: str(value) for text in texts for name, value in text.args.items()}


def _hint(workbench: Workbench, cue: Cue, due: list[str], dial: Text | None) -> Words:
    screen = workbench.screen
    if not workbench.is_on:
        return Text("The rig is off. Switch it on at the top of the page.")
    if screen is None:
        return ""
    if workbench.app.panel.is_asleep:
        return Text("The display has dimmed. The next press only wakes it.")
    if due:
        return Text("By hand: {action}")(action=workbench.stage.world.scene.actions[due[0]].label)
    if cue.advice:
        return cue.advice
    if workbench.top_speed > 1:
        faster = Text("Nothing to do but wait. A higher speed, at the top of the page, shortens it.")
        return faster if workbench.speed == 1 else Text("Time runs fast until there is something for you to do.")
    if isinstance(screen, Message | Live) and workbench.done.intersection(cue.actions):
        return Text("That is done. Press OK.")
    return HINTS.get(screen.key) or _how_to_answer(screen, dial)


def _how_to_answer(screen: Screen, dial: Text | None) -> Text:
    if isinstance(screen, Spelling) and not dial:
        return Text("Spell any code: ▲ and ▼ choose a character, OK moves on. OK on the end mark finishes.")
    if isinstance(screen, Number) and screen.default is not None and not dial:
        return Text("OK takes the number that is offered. ▲ or ▼ starts to change it.")
    if isinstance(screen, Number | Spelling):
        keys = Text("▲ and ▼ change a character, OK moves on, Back goes back.")
        return Text("Key in “{dial}” from the instrument. {keys}")(dial=dial, keys=keys) if dial else keys
    if dial:
        return Text("Look at “{dial}” on the instrument.")(dial=dial)
    if isinstance(screen, Choice) and screen.options.get("yes") == Text("Conforms"):
        return Text("Whatever the page does not show is in good order.")
    if isinstance(screen, Choice):
        return Text("Choose with ▲ and ▼, then press OK.")
    return Text("Do as the display says. Its bottom line names the keys.")


def _drawing(workbench: Workbench) -> dict[str, Any]:
    bench, world, guide = workbench.bench, workbench.stage.world, workbench.stage.guide
    return {
        "name": guide.DRAWING,
        "enabled": bench.enabled and workbench.is_on,
        "valves": {
            name: {
                "is_open": name in world.open_valves,
                "is_powered": world.coils.get(name, False),
                "is_stuck": name in world.stuck_valves,
            }
            for name in bench.board.valve_names
        },
        "values": {n: f"{world.true_value(n):z.{QUANTITIES[n].decimals}f} {QUANTITIES[n].unit}" for n in DRAWN},
        "shapes": {name: min(1.0, max(0.0, float(share))) for name, share in guide.shapes().items()},
    }


def _curve(workbench: Workbench, channel: str) -> dict[str, Any]:
    quantity = QUANTITIES[channel]
    return {"label": quantity.label, "unit": quantity.unit, "values": tuple(workbench.stage.history[channel])}


def _record(listing: Listing) -> dict[str, Words]:
    title = registry.procedure(listing.procedure).title if listing.procedure in registry.IDS else listing.procedure
    opened = f"{datetime.fromisoformat(listing.opened).astimezone():%m-%d %H:%M}"
    return {"id": listing.id, "title": title, "opened": opened, "status": STATUSES.get(listing.status, "")}


def _in_language(value: Any, language: str) -> Any:
    if isinstance(value, dict):
        return {name: _in_language(each, language) for name, each in value.items()}
    if isinstance(value, list):
        return [_in_language(each, language) for each in value]
    return render(value, language) if isinstance(value, Text) else value
