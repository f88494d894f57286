"""Before gas flows: a short proof that Stop, the guard and each valve do what the rig relies on."""

import asyncio
from collections.abc import Awaitable, Callable

from hal.channel import CHIP_SILENT, STALE
from hal.text import Text
from procedures.job import Abort, Job
from procedures.operator import Live, Message, Operator
from procedures.record import Record, Tripped
from procedures.rig import Rig
from procedures.steps.asking import wants_another_try
from procedures.steps.reading import averaged
from procedures.steps.valving import (
    HELD_SHARE,
    HOLD_S,
    NOT_HOLDING,
    TAP_S,
    clear_inlet,
    is_line_empty,
    plumbing_of,
    progress,
    vent_line,
)

ELECTRONIC_CAUSES = ("stalled", "guard", "panel", "software")
STOP_S = 120.0
READ_S = 1.0
LEAST_MPA = 0.45
"""The valves are proved by the cylinder's own gas, so there has to be some."""
AGREE_MPA, AGREE_SHARE, TAPPED_SHARE = 0.4, 0.05, 0.3
NO_STOP = Text("Stop was not pressed and released, so no gas may flow.")
GAS_COMES_IN = Text("Gas comes in at the receptacle. Stop the dispenser or the nitrogen.")
NOT_EMPTYING = Text("The line does not empty. Check the vent, the cylinder valve and the sensor's zero.")


def interruptions(record: Record) -> str:
    """How often the rig has restarted, lain long, or tripped for anything but Stop. What it had proved lapses then."""
    restarts = sum(resumed.after_restart or resumed.after_break for resumed in record.resumptions)
    return str(restarts + sum(trip.cause != "stop" for trip in record.trips))


def disturbances(record: Record) -> str:
    """How many of the interruptions may have touched the gas path."""
    return str(int(interruptions(record)) - sum(map(_is_of_the_electronics, record.trips)))


def _is_of_the_electronics(trip: Tripped) -> bool:
    """Whether a trip came from the electronics, and so left the gas path untouched.

    A sensor that reads wrongly may be changed, which opens a joint. One whose bus fell silent will not be.
    """
    is_silence = trip.cause == "sensor" and trip.text.message.endswith((str(CHIP_SILENT), str(STALE)))
    return is_silence or trip.cause in ELECTRONIC_CAUSES


def _stands(record: Record, key: str) -> bool:
    note = record.note(key)
    return note is not None and note.values == {"passed": "yes", "interruptions": interruptions(record)}


async def prove_stop(job: Job) -> None:
    """Have Stop proved, on record, unless that still stands."""
    if not _stands(job.record, "stop_proved"):
        await try_stop(job.rig, job.operator)
        values = {"passed": "yes", "interruptions": interruptions(job.record)}
        await job.note("stop_proved", Text("Proof of Stop"), values)


async def prove_valves(job: Job) -> None:
    """Have the guard and the valves proved, on record, unless that still stands."""

    async def record(passed: str) -> None:
        values = {"passed": passed, "interruptions": interruptions(job.record)}
        await job.note("valves_proved", Text("Proof of the guard and the valves"), values)

    if not _stands(job.record, "valves_proved"):
        await try_valves(job.rig, job.operator, record)


async def try_stop(rig: Rig, operator: Operator) -> None:
    """Have the operator press Stop, to prove that it works.

    Whoever presses Stop when asked has also read the display. Raises `Abort` if the operator gives up.
    """
    while True:
        with operator.watch(Live("press_stop", Text("Safety check"), Text("Press the red Stop button"))):
            operator.call()
            if await rig.prove_stop(STOP_S):
                return
        if not await wants_another_try(operator, "stop_again", NO_STOP):
            raise Abort(NO_STOP)


async def try_valves(rig: Rig, operator: Operator, record: Callable[[str], Awaitable[None]]) -> None:
    """Prove the guard and the valves by the line's pressure, if the cylinder holds gas to do it with.

    `record` is given "yes" or "no". Raises `Abort` after a "no".
    """
    if rig.channels["cylinder_mpa"].read() < LEAST_MPA:
        return
    body = Text("Keep the dispenser off. Stand clear of the stack. OK works the valves.")
    await operator.tell(Message("prove_valves", Text("Safety check"), body))
    with operator.watch(Live("proving", Text("Proving the valves"), gauge=progress(rig, "line_mpa", 0))):
        fault = await _fault_of_valves(rig, operator)
    await record("no" if fault else "yes")
    if fault:
        raise Abort(fault)
    rig.gas.proved()


async def _fault_of_valves(rig: Rig, operator: Operator) -> Text | None:
    plumbing = plumbing_of(rig)
    open_s = TAP_S + plumbing.opening_s

    async def pressures_mpa() -> list[float]:
        with rig.attentive():
            return await averaged([rig.channels["line_mpa"], rig.channels["cylinder_mpa"]], READ_S)

    if not await clear_inlet(rig, operator):
        return GAS_COMES_IN
    if not is_line_empty(rig):
        return NOT_EMPTYING
    has_dropped = await rig.prove_guard()
    empty_mpa, _ = await pressures_mpa()
    if not (has_dropped and is_line_empty(rig)):
        return Text("The guard did not cut the valves' supply, or the cylinder valve does not shut.")
    with rig.opened("cylinder") as lease:
        await lease.sleep(open_s)
    line_mpa, cylinder_mpa = await pressures_mpa()
    if line_mpa - empty_mpa < LEAST_MPA / 2 or abs(line_mpa - cylinder_mpa) > AGREE_MPA + AGREE_SHARE * cylinder_mpa:
        message = Text("The line came to {line} MPa, the cylinder is at {cylinder}. Check the valves and the sensors.")
        return message(line=f"{line_mpa:z.1f}", cylinder=f"{cylinder_mpa:z.1f}")
    await asyncio.sleep(HOLD_S)
    if (await pressures_mpa())[0] < HELD_SHARE * line_mpa:
        return NOT_HOLDING
    # Never with the cylinder open, for the gas at the inlet may be one that it must not meet.
    with rig.opened("inlet") as lease:  # The receptacle's check valve holds the line's gas in.
        await lease.sleep(open_s)
    if (await pressures_mpa())[0] > line_mpa + AGREE_MPA:
        return GAS_COMES_IN
    await vent_line(rig, operator)
    if not is_line_empty(rig):
        return NOT_EMPTYING
    empty_mpa, _ = await pressures_mpa()
    with rig.opened("inlet") as lease:
        await lease.sleep(open_s)
    share = plumbing.receptacle_share  # The pipe has had the rest of the line's pressure, and gives back this of that.
    if (await pressures_mpa())[0] - empty_mpa < TAPPED_SHARE * share * (1 - share) * (line_mpa - empty_mpa):
        return Text("The inlet does not open or does not shut, or the receptacle's check valve leaks.")
    return None if await clear_inlet(rig, operator) else GAS_COMES_IN
