"""What the operator sees after a trip, and venting by hand. Nothing here ever says to disconnect."""

from collections.abc import Awaitable, Callable
from contextlib import suppress

from firmware.safety.causes import Trip
from firmware.safety.supervisor import Supervisor
from hal.channel import SensorFault
from hal.text import Text, Words
from procedures.operator import Back, Choice, Message, Operator
from procedures.rig import Rig
from procedures.steps.valving import is_line_empty, vent_cylinder, vent_line

DOUBTFUL = ("sensor", "frozen", "disagreement")
KEPT_MPA = 2.0  # An empty cylinder would breathe air, and a liner can buckle.
VENTS = {"line": Text("Vent the line"), "cylinder": Text("Vent the cylinder")}


def has_gas_path(rig: Rig) -> bool:
    return "vent" in rig.valves


def trapped(rig: Rig, *, is_doubtful: bool = False) -> list[Words]:
    if not has_gas_path(rig):
        return []
    line, cylinder = (rig.channels[name].shown() for name in ("line_mpa", "cylinder_mpa"))
    lines: list[Words] = [Text("Line {pressure}")(pressure=line), Text("Cylinder {pressure}")(pressure=cylinder)]
    if is_doubtful:
        return [*lines, Text("Readings in doubt: treat it as full. Stay connected.")]
    return lines if is_line_empty(rig) else [*lines, Text("Under pressure: stay connected.")]


async def recover(
    supervisor: Supervisor, rig: Rig, operator: Operator, latest: Trip, shut_down: Callable[[], Awaitable[None]]
) -> None:
    """Returns once the operator has cleared the trip."""
    first = supervisor.latched or latest
    causes: list[Words] = [latest.text] if latest != first else []
    is_doubtful = first.cause in DOUBTFUL
    more = [*causes, *trapped(rig, is_doubtful=is_doubtful)]
    title = Text("Valves shut") if rig.valves else Text("Stopped")
    await operator.tell(Message("trip", title, first.text, more=more, is_warning=True))
    options = {"clear": Text("Clear the trip"), **(VENTS if has_gas_path(rig) else {}), "off": Text("Shut down")}
    while supervisor.latched:
        choice = await operator.ask(Choice("tripped", title, options=options))
        with suppress(Back):
            if choice == "off":
                await shut_down()
            elif choice in VENTS:
                await _relieve(supervisor, rig, operator, choice, is_doubtful)
            elif remaining := await supervisor.clear():
                await operator.tell(Message("not_cleared", Text("Not cleared"), remaining.text, is_warning=True))


async def _relieve(supervisor: Supervisor, rig: Rig, operator: Operator, part: str, is_doubtful: bool) -> None:
    await supervisor.release_guard()
    if obstacle := supervisor.without_power():
        body = Text("The valves have no power. Vent with the hand valve, to the stack.")
        await operator.tell(Message("hand_vent", VENTS[part], body, more=[obstacle.text], is_warning=True))
        return
    try:
        await vent(rig, operator, part, is_doubtful=is_doubtful)
    except SensorFault as fault:
        body = Text("Vent with the hand valve, to the stack.")
        await operator.tell(Message("hand_vent", VENTS[part], body, more=[fault.text], is_warning=True))


async def vent_menu(rig: Rig, operator: Operator) -> None:
    await vent(rig, operator, await operator.ask(Choice("vent_what", Text("Vent"), options=VENTS), back=True))


async def vent(rig: Rig, operator: Operator, part: str, *, is_doubtful: bool = False) -> None:
    body = Text("Stop the dispenser. Stand clear of the stack. OK opens the vent.")
    await operator.tell(Message("stop", VENTS[part], body), back=True)
    if part == "cylinder":
        await vent_cylinder(rig, operator, KEPT_MPA)
    await vent_line(rig, operator)
    await operator.tell(Message("vented", Text("Vent shut"), more=trapped(rig, is_doubtful=is_doubtful)))
