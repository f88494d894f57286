"""The step that shows each shut-off to close an open valve. Every one of them really trips the supervisor."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from firmware.commissioning.examination import NOTHING_HAPPENS, OF, Examination
from firmware.commissioning.valves import hold_open, let_seat, obstacle
from firmware.safety.causes import CONTACTS, Trip
from hal.parts import VALVE_LABELS, Hardware
from hal.text import Text
from procedures.operator import Back, Choice, Live
from procedures.record import Trace

SHUT_OFFS = Text("Shut-offs")
LONGEST_OPEN_S, SETTLE_S = 120.0, 1.5
MISWIRED = Text("wrongly wired. The rig saw only: {trip}")
SAFEGUARDS = {"emergency_stop": Text("Emergency stop"), "hydrogen_alarm": Text("Hydrogen alarm")}


class ShutOff(NamedTuple):
    """One means of shutting the valves, and how the technician is to work it."""

    label: Text
    instruction: Text
    causes: tuple[str, ...]
    """Those of the trips that working it brings about."""
    is_wired: Callable[[], bool] = lambda: True
    """Whether all that should show it does so, while it is being worked."""


def _shut_offs(hardware: Hardware) -> Iterator[ShutOff]:
    has_pico = (hardware.settings.get("guard") or {}).get("kind") == "pico"

    def guard_says(words: str) -> bool:
        fault = hardware.enable.fault if hardware.enable else None
        return fault is not None and fault.message == words

    yield ShutOff(Text("Stop button"), Text("Press Stop"), ("stop",))
    if emergency_stop := hardware.contacts.get("emergency_stop"):
        yield ShutOff(
            SAFEGUARDS["emergency_stop"],
            Text("Press it in"),
            ("emergency_stop", "guard"),
            lambda: emergency_stop.is_active and (not has_pico or guard_says("Guard's emergency stop opened")),
        )
    if "hydrogen_alarm" in hardware.contacts:
        yield ShutOff(SAFEGUARDS["hydrogen_alarm"], Text("Test the detector"), ("hydrogen_alarm",))
    if "vent" in hardware.valves:
        yield ShutOff(Text("Failed sensor"), Text("Unplug a transmitter"), ("sensor",))
    if has_pico:
        yield ShutOff(
            Text("Pressure switch"), Text("Unplug it"), ("guard",), lambda: guard_says("Pressure switch opened")
        )
        yield ShutOff(Text("Guard's cable"), Text("Unplug its USB"), ("guard",))


async def shut_offs(exam: Examination) -> None:
    """Check that Stop, each safety contact, a failed transmitter and the guard each shut an open valve."""
    hardware = exam.hardware
    if exam.report.outcome_of("valves") != "passed":  # A valve that never opens would pass every trial.
        exam.note_undone(SHUT_OFFS, Text("the valves must pass first"))
        return
    body = Text("No gas may be connected. A valve opens each time; then do as the screen says.")
    await exam.instruct("shut_offs_next", SHUT_OFFS, body)
    if why := obstacle(exam):
        exam.note_undone(SHUT_OFFS, why)
        return
    valve = "vent" if "vent" in hardware.valves else next(iter(hardware.valves))
    lacking = [label for name, label in SAFEGUARDS.items() if valve == "vent" and name not in hardware.contacts]
    for label in lacking + [Text("Guard")] * (hardware.enable is None):
        exam.note(True, OF(name=label, value=Text("this rig has none.")))
    if hardware.enable:
        await _prove_guard(exam, valve)
    for shut_off in _shut_offs(hardware):
        with _expected(exam, shut_off) as trips:
            while not await _try(exam, valve, shut_off, trips):
                trips.clear()


async def _prove_guard(exam: Examination, valve: str) -> None:
    label = Text("Guard's relay")
    with exam.operator.watch(Live("watch_guard", label, Text("Watch the valves"))), exam.rig.attentive():
        has_recovered = await exam.supervisor.prove_guard(valve)
    has_moved = await exam.confirms("guard_moved", label, Text("Did any valve move?"))
    exam.note_working(not has_moved, label, Text("the valves have power without it."))
    if not has_recovered:
        exam.note_working(False, Text("Guard"), Text("it does not recover."))


async def _try(exam: Examination, valve: str, shut_off: ShutOff, trips: list[Trip]) -> bool:
    """Open a valve, have the technician work one shut-off, and note the result.

    Gives False if it was worked before the valve was open, and has to be tried again.
    """
    label, open_s = shut_off.label, -1.0
    body = Text("OK opens the {valve}. Then: {instruction}.")
    await exam.instruct("shut_off_next", label, body(valve=VALVE_LABELS[valve], instruction=shut_off.instruction))
    if not obstacle(exam):
        with exam.operator.watch(Live("shut_off", label, shut_off.instruction, ok=NOTHING_HAPPENS)) as watch:
            open_s = await hold_open(exam, valve, LONGEST_OPEN_S, lambda: trips or watch.pressed_s is not None)
            await let_seat(exam)
    if open_s < 0:
        await _clear(exam, label, obstacle(exam) or Text("Too early. Wait until the valve is open."))
        return False
    if not trips:
        await exam.note_unseen(label, Text("it does not trip the rig."))
    elif not shut_off.is_wired():
        exam.note_working(False, label, MISWIRED(trip=trips[0].text))
    else:
        has_shut = await exam.confirms("valve_shut", label, Text("Did the valve open, and then shut?"))
        exam.note_working(has_shut, label, Text("the valve did not open and shut."))
    await _clear(exam, label, Text("Put it back as it was."))
    return True


async def _clear(exam: Examination, label: Text, body: Text) -> None:
    """Have the technician undo the shut-off, and clear the trip.

    Raises `Back` if that is given up. A trip that is then left is shown like any other.
    """
    options = {"go_on": Text("Go on"), "give_up": Text("Give up")}
    while await exam.operator.ask(Choice("undo_shut_off", label, body, options)) == "go_on":
        with exam.operator.watch(Live("listening", label, Text("Reading each one"))), exam.rig.attentive():
            await asyncio.sleep(SETTLE_S)
            remaining = await exam.supervisor.clear()
        if (why := remaining.text if remaining else obstacle(exam)) is None:
            return
        body = why
    raise Back


@contextmanager
def _expected(exam: Examination, shut_off: ShutOff) -> Iterator[list[Trip]]:
    """Gather the trips that this shut-off brings about. Any other is announced at once, which ends the step."""
    supervisor, trips, announced = exam.supervisor, list[Trip](), list[Trip]()

    def on_trip(trip: Trip, trace: Trace) -> None:
        if trip.cause in shut_off.causes and not announced:
            trips.append(trip)
            return
        if trip.cause in CONTACTS and shut_off.causes[0] in CONTACTS and not announced:  # The two may be swapped.
            exam.note_working(False, shut_off.label, MISWIRED(trip=trip.text))
        announced.append(trip)
        announce(trip, trace)

    announce, supervisor.on_trip = supervisor.on_trip, on_trip
    try:
        yield trips
    finally:
        supervisor.on_trip = announce
        if supervisor.latched and not announced:
            announce(supervisor.latched, {})
