"""The leak hold. Trapped hydrogen moves a quarter of a megapascal for each kelvin, so temperature is followed too."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from hal.clock import now_s
from hal.text import BadInput, Text
from procedures.job import Abort, Job
from procedures.metrology.gas import KELVIN
from procedures.metrology.trend import value_at
from procedures.operator import Choice, Gauge, Live, Message
from procedures.record import Record, Trace
from procedures.steps.trace import points, tracing
from procedures.steps.valving import progress, receive, until_ended
from procedures.steps.waiting import countdown

NOTE = "leak_hold"
SETTLE_S, SETTLE_AGAIN_S = 90.0, 600.0
FIT_S = 30.0
REPLOT_POINTS = 4
LOWEST_SHARE = 0.85  # of the test pressure: a dispenser may end its fill a little short of it
Density = Callable[[float, float], float] | None
FINDINGS = {
    "tight": Text("Tight"),
    "leak": Text("Looks like a leak"),
    "hidden_leak": Text("Warming hides a leak"),
    "cooling": Text("Looks like cooling"),
    "warming": Text("Looks like warming"),
    "inflow": Text("A valve lets gas in"),
    "unknown": Text("Leak or temperature"),
}


class Hold(NamedTuple):
    pressure_mpa: float
    duration_s: float
    limit_mpa: Decimal


class Change(NamedTuple):
    start_mpa: float
    raw_mpa: float
    temperature_k: float
    compensated_mpa: float | None
    """What the change would have been at constant temperature."""


def change_of(trace: Trace, density: Density, lag_s: float) -> Change:
    pressures, temperatures = points(trace, "line_mpa"), points(trace, "line_c")
    ends_s = pressures[0][0], pressures[-1][0]
    p1, p2 = (value_at(pressures, t_s, FIT_S) for t_s in ends_s)
    if not temperatures:
        return Change(p1, p2 - p1, 0.0, None)
    t1, t2 = (value_at(temperatures, t_s, FIT_S, lag_s) + KELVIN for t_s in ends_s)
    compensated_mpa = None
    if density and p1 > 1:
        try:
            # An atmosphere more or less does not show in a difference.
            per_mpa = (density(p1 + 0.15, t1) - density(p1 + 0.05, t1)) / 0.1
            compensated_mpa = (density(p2 + 0.1, t2) - density(p1 + 0.1, t1)) / per_mpa
        except BadInput:  # outside the gas equation's range
            compensated_mpa = None
    return Change(p1, p2 - p1, t2 - t1, compensated_mpa)


def finding_of(change: Change, limit_mpa: float) -> str:
    """The raw change is the specification's criterion; but it also forbids any leak, which warming could hide."""
    raw, compensated = change.raw_mpa, change.compensated_mpa
    if abs(raw) <= limit_mpa:
        return "hidden_leak" if compensated is not None and compensated < -limit_mpa else "tight"
    if compensated is None:
        return "unknown"
    if abs(compensated) > min(limit_mpa, abs(raw) / 2):
        return "leak" if compensated < 0 else "inflow"
    return "cooling" if raw < 0 else "warming"


def is_tight(record: Record) -> bool:
    """A hold lapses when the rig restarts, or trips for anything but Stop."""
    note = record.note(NOTE)
    return bool(note and note.values["finding"] == "tight" and note.values["interruptions"] == _interruptions(record))


def _interruptions(record: Record) -> str:
    restarts = sum(resumed.after_restart for resumed in record.resumptions)
    return str(restarts + sum(trip.cause != "stop" for trip in record.trips))


async def leak_hold(job: Job, hold: Hold, density: Density) -> None:
    """Returns only once the line has held; the nozzle must be connected."""
    settle_s = SETTLE_S
    while not is_tight(job.record):
        await _pressurise(job, hold)
        await countdown(job.operator, "settling", Text("Settling"), settle_s, Text("Hands off the line"))
        trace = await _watch(job, hold, density)
        change = change_of(trace, density, _lag_s(job))
        finding = finding_of(change, float(hold.limit_mpa))
        values = {
            "finding": finding,
            "pressure_mpa": f"{change.start_mpa:.2f}",
            "raw_mpa": f"{change.raw_mpa:+z.3f}",
            "temperature_k": f"{change.temperature_k:+z.2f}",
            "interruptions": _interruptions(job.record),
        }
        values |= {} if change.compensated_mpa is None else {"compensated_mpa": f"{change.compensated_mpa:+z.3f}"}
        await job.note(NOTE, Text("Leak hold"), values, trace=trace)
        job.operator.call()
        await _report(job, finding, change)
        settle_s = SETTLE_AGAIN_S


def _lag_s(job: Job) -> float:
    return job.rig.facts.plumbing.line_sensor_lag_s if job.rig.facts.plumbing else 0.0


async def _pressurise(job: Job, hold: Hold) -> None:
    body = Text("OK opens the inlet; then start the dispenser.")
    while job.rig.channels["line_mpa"].read() < LOWEST_SHARE * hold.pressure_mpa:
        await job.operator.tell(Message("pressurise", Text("Leak hold"), body))
        title = Text("Line to {target} MPa")(target=f"{hold.pressure_mpa:g}")
        showing = until_ended(job.operator, "pressurising", title, progress(job.rig, "line_mpa", hold.pressure_mpa))
        await receive(job.rig, hold.pressure_mpa, showing, into_cylinder=False)
        await job.operator.tell(Message("stop", Text("Inlet shut"), Text("Stop the dispenser. Check each joint.")))
        body = Text("Pressure too low. OK opens the inlet again.")


async def _watch(job: Job, hold: Hold, density: Density) -> Trace:
    end_s = now_s() + hold.duration_s

    @lru_cache(maxsize=1)
    def so_far(_: int) -> Gauge:
        """Worked out afresh only for every few points."""
        pressures = [p_mpa for _, p_mpa in points(trace, "line_mpa")]
        line: Text | str = ""
        if len(pressures) > FIT_S:
            change = change_of(trace, density, _lag_s(job))
            compensated = "---" if change.compensated_mpa is None else f"{change.compensated_mpa:+z.2f}"
            line = Text("Δ{raw} comp.{compensated}")(raw=f"{change.raw_mpa:+z.2f}", compensated=compensated)
        return Gauge(lines=[line], plot=[p_mpa - pressures[0] for p_mpa in pressures], plot_limit=float(hold.limit_mpa))

    def gauge() -> Gauge:
        return replace(so_far(len(trace["time_s"]) // REPLOT_POINTS), remaining_s=math.ceil(max(0, end_s - now_s())))

    with (
        tracing(job.rig.channels, ("line_mpa", "line_c"), 1.0) as trace,
        job.operator.watch(Live("holding", Text("Leak hold"), gauge=gauge)),
    ):
        await asyncio.sleep(hold.duration_s + 0.5)
    return trace


async def _report(job: Job, finding: str, change: Change) -> None:
    raw = Text("Change {value} MPa")(value=f"{change.raw_mpa:+z.3f}")
    compensated = Text("Not compensated")
    if change.compensated_mpa is not None:
        compensated = Text("Compensated {value}")(value=f"{change.compensated_mpa:+z.3f}")
    if finding == "tight":
        await job.operator.tell(Message("tight", Text("Leak hold"), FINDINGS[finding], more=[raw, compensated]))
        return
    failed = Message("not_tight", Text("Hold failed"), FINDINGS[finding], more=[raw, compensated], is_warning=True)
    await job.operator.tell(failed)
    options = {"again": Text("Settle, hold again"), "end": Text("End job")}
    default = "again" if finding in ("cooling", "warming") else "end"
    if await job.operator.ask(Choice("hold_again", Text("Hold failed"), options=options, default=default)) == "end":
        raise Abort(Text("The leak hold failed: {finding}. {change}")(finding=FINDINGS[finding], change=raw))
