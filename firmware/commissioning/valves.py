"""The step that works each valve through the supervisor, with no gas, and times how long it takes to shut."""

import asyncio
import random
import statistics
from collections.abc import Callable
from contextlib import suppress

from firmware.commissioning.examination import LOOK_S, Examination
from firmware.commissioning.sensors import PRESSURES, fitted, note_lag
from hal.channel import SensorFault
from hal.clock import now_s
from hal.parts import HYDROGEN_VALVES, VALVE_LABELS
from hal.text import Problem, Text, Words
from procedures.operator import Live
from procedures.steps.asking import tick
from procedures.steps.valving import EMPTY_MPA

VALVES = Text("Valves")
OPEN_S, WAIT_S, ANSWER_S = 2.0, (1.5, 3.0), 5.0
TIMINGS, MOST_TRIES = 3, 6
USUAL_REACTION_S = 0.25
TIMING_DOUBT_S = 0.1
"""What a person's reaction leaves in the median of three, once their reaction to the buzzer is taken off."""
SLOWEST_REACTION_S = 0.6
NOW = Text("Now")
NOT_EMPTY = Text("The rig is not empty. Take off any supply, and vent with the hand valve.")


def obstacle(exam: Examination) -> Text | None:
    """Why no valve may be worked now. The supervisor would refuse for most of these too, but by tripping."""
    supervisor = exam.supervisor
    if trip := supervisor.latched or supervisor.without_power() or supervisor.hazards.check(now_s(), is_wanted=True):
        return trip.text
    try:
        for channel in fitted(exam.hardware.channels, PRESSURES):
            channel.sample()
    except SensorFault as fault:
        return fault.text
    return NOT_EMPTY if _has_gas(exam) else None


def _has_gas(exam: Examination) -> bool:
    return any((channel.peek() or 0.0) >= EMPTY_MPA for channel in fitted(exam.hardware.channels, PRESSURES))


async def hold_open(exam: Examination, valve: str, duration_s: float, until: Callable[[], object] = bool) -> float:
    """Have a valve open for this long after its travel, or `until`. Gives how long that was, which may be negative.

    Raises `Problem` at the first sign of gas: a supply on the receptacle shows only once the inlet has opened.
    """
    if why := obstacle(exam):
        raise Problem(why)
    open_s = now_s() + _opening_s(exam)
    with exam.rig.opened(valve) as lease:
        while (left_s := open_s + duration_s - now_s()) > 1e-6 and not until():
            await lease.sleep(min(LOOK_S, left_s))
            if _has_gas(exam):
                raise Problem(NOT_EMPTY)
    return now_s() - open_s


def workable(exam: Examination) -> list[str]:
    """The valves, less those on an expander that does not answer."""
    is_absent = any(source.name == "MCP23008" and getattr(source, "fault", None) for source in exam.hardware.sources)
    on_expander = (exam.hardware.settings.get("expander") or {}).get("valves", ())
    return [name for name in exam.hardware.valves if not (is_absent and name in on_expander)]


async def valves(exam: Examination) -> None:
    """Check that each output moves its own valve and no other, in no more than the board file's lag."""
    await exam.instruct(
        "valves_next", VALVES, Text("No gas or gas bottle may be connected. The valves now open in turn.")
    )
    if why := obstacle(exam):
        exam.note_undone(VALVES, why)
        return
    names = workable(exam)
    for name in (name for name in exam.hardware.valves if name not in names):
        exam.note_undone(VALVE_LABELS[name], Text("its expander does not answer"))
    are_shut = await exam.confirms("all_shut", VALVES, Text("Is every valve shut now?"))
    exam.note_working(are_shut, Text("Valves at rest"), Text("one is open without power."))
    # In no set order, so that the technician has to look.
    right = [name for name in random.sample(names, len(names)) if await _is_right(exam, name)]
    if timed := [name for name in HYDROGEN_VALVES if name in right]:
        await _time_valves(exam, timed)
    stayed_lit = await exam.confirms(
        "stayed_lit", Text("Display"), Text("Did the display stay lit and clear throughout?")
    )
    fault = Text("it resets when a coil switches. Check the flyback diodes and its supply.")
    exam.note_working(stayed_lit, Text("Display"), fault)


async def _is_right(exam: Examination, name: str) -> bool:
    options: dict[str, Words] = {each: VALVE_LABELS[each] for each in exam.hardware.valves}
    options |= {"none": Text("None moved"), "several": Text("More than one"), "again": Text("Work it again")}
    moved = "again"
    while moved == "again":
        with exam.operator.watch(Live("watch_valves", VALVES, Text("Watch which one opens"))):
            await hold_open(exam, name, OPEN_S)
            await let_seat(exam)
        moved = await exam.operator.ask(tick("which_valve", Text("Which opened and shut?"), "", options), back=True)
    faults = {"none": Text("its output moves no valve."), "several": Text("its output moves more than one valve.")}
    fault = faults.get(moved) or Text("its output moves the {other}. They are swapped.")(other=options[moved])
    exam.note_working(moved == name, VALVE_LABELS[name], fault)
    return moved == name


async def let_seat(exam: Examination) -> None:
    """Wait long enough for a valve to have shut."""
    plumbing = exam.hardware.facts.plumbing
    await asyncio.sleep(OPEN_S + (plumbing.valve_lag_s if plumbing else 0.0))


def _opening_s(exam: Examination) -> float:
    plumbing = exam.hardware.facts.plumbing
    return plumbing.opening_s if plumbing else 0.0


async def _time_valves(exam: Examination, names: list[str]) -> None:
    """Measure how long each valve takes to shut.

    With no gas nothing senses a valve, so the technician times it by ear, less their own reaction to the buzzer.
    """
    plumbing, reaction_s = exam.hardware.facts.plumbing, None
    if "buzzer" in exam.hardware.outputs:
        await exam.instruct("reaction_next", VALVES, Text("First your own reaction. Press OK at each beep."))
        reaction_s = await _median_s(exam, None)
    for name in names:
        label = VALVE_LABELS[name]
        await exam.instruct("timing_next", label, Text("It opens, then shuts. Press OK as you hear it seat."))
        if (heard_s := await _median_s(exam, name)) is None or plumbing is None:
            exam.note_undone(Text("Lag of {name}")(name=label), Text("OK did not come in time"))
            continue
        lag_s = heard_s - (reaction_s or USUAL_REACTION_S)
        if (reaction_s or 0.0) > SLOWEST_REACTION_S or lag_s < -TIMING_DOUBT_S:
            exam.note_undone(Text("Lag of {name}")(name=label), Text("OK came too slowly after the beep"))
            continue
        words = Text("{name}: lag {value} s")(name=label, value=f"{max(0.0, lag_s):.2f}")
        note_lag(exam, words, lag_s <= plumbing.valve_lag_s + TIMING_DOUBT_S, "valve_lag_s")


async def _median_s(exam: Examination, valve: str | None) -> float | None:
    """The median time from the beep, or from the valve's pin going low, until OK is pressed.

    A press that is early or missing does not count. Gives None if too few count.
    """
    times_s: list[float] = []
    screen = Live("time_beep", VALVES, Text("OK at the beep"), ok=NOW)
    if valve:
        screen = Live("time_valve", VALVE_LABELS[valve], Text("OK as it shuts"), ok=NOW)
    for _ in range(MOST_TRIES):
        with exam.operator.watch(screen) as watch:
            if valve:
                await hold_open(exam, valve, random.uniform(*WAIT_S))
            else:
                await asyncio.sleep(random.uniform(*WAIT_S))
                exam.operator.call()
            event_s = now_s()
            with suppress(TimeoutError):
                await asyncio.wait_for(watch.pressed(), ANSWER_S)
        if watch.pressed_s is not None and watch.pressed_s > event_s:
            times_s.append(watch.pressed_s - event_s)
        else:  # The sound that is still to come must not be taken for the next.
            with exam.operator.watch(Live("time_again", screen.title, Text("Too early or too late"))):
                await let_seat(exam)
        if len(times_s) == TIMINGS:
            return statistics.median(times_s)
    return None
