"""What the operator sees after a trip, and venting by hand. Nothing here ever says to disconnect."""

from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress

from firmware.safety.causes import Trip
from firmware.safety.supervisor import Supervisor
from hal.channel import SensorFault
from hal.text import Text, Words
from procedures.job import Abort
from procedures.operator import Back, Changing, Choice, Message, Operator
from procedures.rig import Rig
from procedures.steps.leaving import BY_HAND, FALL_EXPECTED, KEPT_MPA
from procedures.steps.valving import is_line_empty, vent_cylinder, vent_line

DOUBTFUL = ("sensor", "frozen", "disagreement", "balance")
VENTS = {"line": Text("Vent the line"), "cylinder": Text("Vent the cylinder")}
ADVICE = Text("Stop the dispenser.\nLeave the nozzle on.")
ALARM_ADVICE = Text("Stop the dispenser.\nLeave the area.")


def has_gas_path(rig: Rig) -> bool:
    return "vent" in rig.valves


def trapped(rig: Rig, *, is_doubtful: bool = False) -> list[Words]:
    """The pressures in the rig now, and whether a nozzle has to stay on."""
    if not has_gas_path(rig):
        return []
    line, cylinder = (rig.channels[name].shown() for name in ("line_mpa", "cylinder_mpa"))
    lines: list[Words] = [Text("Line {pressure}")(pressure=line), Text("Cylinder {pressure}")(pressure=cylinder)]
    if is_doubtful:
        return [*lines, Text("Readings in doubt:\ntreat it as full.\nStay connected.")]
    return (
        lines
        if is_line_empty(rig) and not rig.gas.has_leaked
        else [*lines, Text("Please stay connected.\nNot proved empty.")]
    )


def trip_screen(rig: Rig, trips: Sequence[Trip], *, is_gas_job: bool) -> Message:
    """The screen that announces trips.

    The gravest hazard and what to do come first, then the pressures as they are now, then every cause.
    """
    gravest, *others = sorted(trips, key=lambda trip: -trip.gravity)
    causes = [trip.text for trip in others]
    is_doubtful = any(trip.cause in DOUBTFUL for trip in trips)
    if is_gas_job:
        body, causes = ALARM_ADVICE if gravest.cause == "hydrogen_alarm" else ADVICE, [gravest.text, *causes]
    else:
        body = gravest.text

    def more() -> list[Words]:
        pressures = trapped(rig, is_doubtful=is_doubtful)
        return [*pressures[:2], *causes, *pressures[2:]] if is_gas_job else [*causes, *pressures[:2]]

    return Message("trip", gravest.hazard, body, more=Changing(more), is_warning=True)


async def recover(
    supervisor: Supervisor, rig: Rig, operator: Operator, latest: Trip, shut_down: Callable[[], Awaitable[None]]
) -> None:
    """Announce a trip, and offer to clear it, vent or shut down. Returns once the operator has cleared it."""
    trips = list({trip.kind: trip for trip in (*supervisor.announced, latest)}.values())
    await operator.tell(trip_screen(rig, trips, is_gas_job=has_gas_path(rig) and supervisor.is_gas_in_play))
    title = Text("Tripped") if rig.valves else Text("Stopped")
    options = {"clear": Text("Clear the trip"), **(VENTS if has_gas_path(rig) else {}), "off": Text("Shut down")}
    while supervisor.latched:
        choice = await operator.ask(Choice("tripped", title, options=options))
        with suppress(Back):
            if choice == "off":
                await shut_down()
            elif choice in VENTS:
                await _relieve(supervisor, rig, operator, choice, [trip for trip in trips if trip.cause in DOUBTFUL])
            elif remaining := await supervisor.clear():
                await operator.tell(Message("not_cleared", Text("Not cleared"), remaining.text, is_warning=True))


async def _relieve(supervisor: Supervisor, rig: Rig, operator: Operator, part: str, doubts: Sequence[Trip]) -> None:
    await supervisor.release_guard()
    if obstacle := supervisor.without_power():
        body = Text("The valves have no power. Vent with the hand valve, to the stack.")
        await operator.tell(
            Message("hand_vent", VENTS[part], body, more=[obstacle.text, FALL_EXPECTED], is_warning=True)
        )
    elif doubts and part == "cylinder":  # The rig could neither stop at 2 MPa nor keep the gas warm.
        await _by_hand(operator, part, doubts[0].text)
    else:
        await vent(rig, operator, part, is_doubtful=bool(doubts))


async def _by_hand(operator: Operator, part: str, reason: Text) -> None:
    await operator.tell(Message("hand_vent", VENTS[part], BY_HAND, more=[reason, FALL_EXPECTED], is_warning=True))


async def vent_menu(rig: Rig, operator: Operator) -> None:
    await vent(rig, operator, await operator.ask(Choice("vent_what", Text("Vent"), options=VENTS), back=True))


async def vent(rig: Rig, operator: Operator, part: str, *, is_doubtful: bool = False) -> None:
    """Vent the line, or the cylinder and then the line. What the rig cannot do, it leaves to the hand valve."""
    if part == "cylinder" and rig.gas.has_leaked:
        await _by_hand(operator, part, Text("The line may be open to the air."))
        return
    body = Text("Stop the dispenser. Stand clear of the stack. OK opens the vent.")
    await operator.tell(Message("stop", VENTS[part], body), back=True)
    try:
        if part == "cylinder":
            await vent_cylinder(rig, operator, KEPT_MPA)
    except (Abort, SensorFault) as problem:
        await _by_hand(operator, part, problem.text)
    await vent_line(rig, operator)
    pressures = Changing(lambda: trapped(rig, is_doubtful=is_doubtful))
    await operator.tell(Message("vented", Text("Vent shut"), more=pressures))
