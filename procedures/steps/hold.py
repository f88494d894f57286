"""The leak hold of the dispenser, its hose and the rig's line together.

Trapped hydrogen moves a quarter of a megapascal for each kelvin, so temperature is followed too. The receptacle's check
valve hides a leak in the hose from the rig's sensor, so the dispenser's own gauge is read as well.
"""

import asyncio
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from hal.clock import now_s
from hal.moved import keep_moved_names
from hal.text import BadInput, Text
from procedures.job import Abort, Job
from procedures.metrology.gas import KELVIN
from procedures.metrology.trend import value_at
from procedures.operator import Choice, Gauge, Live, Message
from procedures.record import Record, Row, Trace
from procedures.steps.asking import CORRECT, choose_or_correct
from procedures.steps.proofs import disturbances, interruptions
from procedures.steps.trace import points, tracing
from procedures.steps.trapping import pressurise, read_gauge, release
from procedures.steps.waiting import countdown

NOTE, CHECK_NOTE, LET_GO_NOTE = "leak_hold", "hose_check", "hold_released"
LEAKED = Text("The hose or a joint was found to leak")
CHECK_S, CHECK_SHARE = 60.0, 0.05
"""A half-litre hose that loses less than this in that time loses under 0.1 % of a fill."""
SETTLE_S, SETTLE_AGAIN_S = 90.0, 600.0
OPENING_S = 3.0
FIT_S = 30.0
REPLOT_POINTS = 4
GAUGE_SHARE = 0.07  # of the test pressure: a class 1.6 gauge for 100 MPa and a transmitter differ by less
Density = Callable[[float, float], float] | None
FINDINGS = {
    "tight": Text("Tight"),
    "leak": Text("Looks like a leak"),
    "hidden_leak": Text("Warming hides a leak"),
    "cooling": Text("Looks like cooling"),
    "warming": Text("Looks like warming"),
    "inflow": Text("A valve lets gas in"),
    "unknown": Text("Leak or temperature"),
    "not_held": Text("The hold was not made"),
}
PLACES = {
    "hose": Text("Hose or dispenser leaks"),
    "joint": Text("A joint leaks"),
    "gauges": Text("The dispenser's gauge reads far above the rig"),
}
"""A finding is narrowed to one of these where the gauge or the joints, and not the rig's sensor, show it."""
THERMAL = ("cooling", "warming")


class Hold(NamedTuple):
    """What a leak hold requires: its pressure, its duration, and the most that the pressure may change."""

    pressure_mpa: float
    duration_s: float
    limit_mpa: Decimal


class Change(NamedTuple):
    """How the line's pressure and temperature changed during a hold."""

    start_mpa: float
    raw_mpa: float
    temperature_k: float
    compensated_mpa: float | None
    """What the change would have been at constant temperature."""


def change_of(trace: Trace, density: Density, lag_s: float) -> Change:
    """The change over a hold's trace, from straight lines fitted to its two ends."""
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
    """The finding for the rig's line, as a key of `FINDINGS`.

    The raw change is the specification's criterion; but it also forbids any leak, which warming could hide.
    """
    raw, compensated = change.raw_mpa, change.compensated_mpa
    if abs(raw) <= limit_mpa:
        return "hidden_leak" if compensated is not None and compensated < -limit_mpa else "tight"
    if compensated is None:
        return "unknown"
    if abs(compensated) > min(limit_mpa, abs(raw) / 2):
        return "leak" if compensated < 0 else "inflow"
    return "cooling" if raw < 0 else "warming"


def hose_finding_of(change: Change, gauge_mpa: float, limit_mpa: float) -> str:
    """The finding for the hose, where `gauge_mpa` is the change on the dispenser's gauge.

    The hose has no thermometer. It is taken to cool or warm as the line does, give or take a half.
    """
    thermal_mpa = 0.0 if change.compensated_mpa is None else change.raw_mpa - change.compensated_mpa
    unexplained_mpa = gauge_mpa - thermal_mpa
    if unexplained_mpa < -max(limit_mpa, abs(thermal_mpa) / 2) and (gauge_mpa < -limit_mpa or thermal_mpa > 0):
        return "leak"
    if abs(gauge_mpa) <= limit_mpa:
        return "tight"
    if unexplained_mpa / gauge_mpa > 0.5:  # Temperature explains under half of the change.
        return "leak" if gauge_mpa < 0 else "inflow"
    return "cooling" if gauge_mpa < 0 else "warming"


def words_for(values: Mapping[str, str]) -> Text:
    """What the hold with these values found."""
    return PLACES.get(values.get("place", "")) or FINDINGS[values["finding"]]


def is_tight(record: Record) -> bool:
    """Whether the job may go on: its last hold passed, or failed by temperature alone and became a deviation.

    A hold lapses when the rig restarts, lies long, or trips for anything that may have touched the gas path.
    """
    note = record.note(NOTE)
    if note is None or not record.stands(NOTE):
        return False
    if note.values["interruptions"] != interruptions(record) and note.values.get("disturbances") != disturbances(
        record
    ):
        return False
    finding = note.values["finding"]
    return finding == "tight" or (finding in THERMAL and thermal_deviation(note.values).fixed() in record.deviations)


def thermal_deviation(values: Mapping[str, str]) -> Text:
    """The words of the deviation for a hold that failed by temperature alone."""
    message = Text(
        "The leak hold changed by {raw} MPa, and by {gauge} MPa on the dispenser's gauge, where 7.2.1.5 allows 0.1."
        " A measured {kelvin} K explains it: at constant temperature the change is {compensated} MPa"
    )
    names = {"raw": "raw_mpa", "gauge": "gauge_mpa", "kelvin": "temperature_k", "compensated": "compensated_mpa"}
    return message(**{place: values.get(name, "—") for place, name in names.items()})


async def leak_hold(job: Job, hold: Hold, density: Density) -> None:
    """Make the leak hold, and repeat it until the job may go on.

    The nozzle must be connected. This returns only once the job may go on, and with the line empty.
    """
    holds_gas = False
    while not is_tight(job.record):
        with job.measuring():
            if not holds_gas:
                await pressurise(job, hold.pressure_mpa)
            is_chilled = job.record.note("purge") is not None  # by its venting
            values = await _hold(job, hold, density, SETTLE_AGAIN_S if holds_gas or is_chilled else SETTLE_S)
            holds_gas = values["finding"] in THERMAL
            if values.get("place") in ("hose", "joint"):
                await _void_runs_since_tight(job)
        try:
            await _report(job, values)
        except Abort:
            await let_go(job)
            raise
        if is_tight(job.record) or not holds_gas:
            await let_go(job)


def is_trapped(record: Record) -> bool:
    """Whether the job was left after a hold or a check, before the gas was let go and the supply opened again."""
    keys = [note.key for note in record.notes if note.key in (NOTE, CHECK_NOTE, LET_GO_NOTE)]
    return bool(keys) and keys[-1] != LET_GO_NOTE


async def let_go(job: Job) -> None:
    """Release the trapped gas, and put on record that it was released."""
    await release(job)
    await job.note(LET_GO_NOTE, Text("Trapped gas let go"), {})


async def check_hose(job: Job) -> None:
    """After the runs, see that the hose is still tight, for the dispenser counts what leaks from it as delivered.

    The rig's line keeps its pressure behind the check valve, so one reading of the dispenser's gauge is enough.
    """
    hold = job.record.note(NOTE)
    if hold is None or "gauge1_mpa" not in hold.values:
        return
    test_mpa = float(hold.values["pressure_mpa"])
    excess_mpa, within_mpa = float(hold.values["gauge1_mpa"]) - test_mpa, CHECK_SHARE * test_mpa
    await job.operator.tell(
        Message("check_hose", Text("Hose check"), Text("The runs are done. Now see that the hose is still tight."))
    )
    with job.measuring():
        await pressurise(job, test_mpa)
        await countdown(job.operator, "hose_waiting", Text("Hose check"), CHECK_S, Text("Hands off the line"))
        values = {"gauge3_mpa": await read_gauge(job, "gauge3_mpa", excess_mpa, within_mpa)}
        values |= {
            "pressure_mpa": f"{job.rig.channels['line_mpa'].read():.3f}",
            "runs_before": str(len(job.record.rows)),
        }
        values |= checked(values, hold.values)
        if has_leaked := values["finding"] == "leak":
            await _void_runs_since_tight(job)
        await job.note(CHECK_NOTE, Text("Hose check"), values, keyed=["gauge3_mpa"])
    trouble = Text("The hose has begun to leak since the hold: it lost {fall} MPa. The runs do not count.")
    if has_leaked:
        options = {**CORRECT, "end": Text("End job")}
        await choose_or_correct(
            job, Choice("hose_leaks", Text("Hose check"), trouble(fall=values["fall_mpa"]), options)
        )
    await let_go(job)
    if has_leaked:
        raise Abort(trouble(fall=values["fall_mpa"]))


def checked(check: Mapping[str, str], hold: Mapping[str, str]) -> dict[str, str]:
    """The finding of a check of the hose. The hold before it tells how far the gauge reads above the rig's sensor."""
    test_mpa = float(hold["pressure_mpa"])
    fall_mpa = float(check["pressure_mpa"]) + float(hold["gauge1_mpa"]) - test_mpa - float(check["gauge3_mpa"])
    return {"finding": "leak" if fall_mpa > CHECK_SHARE * test_mpa else "tight", "fall_mpa": f"{fall_mpa:z.2f}"}


def unvouched_runs(record: Record) -> list[Row]:
    """The runs that count, and after which the hose has not been found tight."""
    notes = (note.values for note in record.notes if note.key in (NOTE, CHECK_NOTE))
    vouched = [int(values.get("runs_before", 0)) for values in notes if values["finding"] in ("tight", *THERMAL)]
    return [row for row in record.valid_rows() if record.original(row).number > max(vouched, default=0)]


async def _void_runs_since_tight(job: Job) -> None:
    for row in unvouched_runs(job.record):
        await job.void(row, LEAKED)


def line_lag_s(job: Job) -> float:
    """The time constant of the line's thermometer."""
    return job.rig.facts.plumbing.line_sensor_lag_s if job.rig.facts.plumbing else 0.0


async def _hold(job: Job, hold: Hold, density: Density, settle_s: float) -> dict[str, str]:
    """One hold, put on record whatever it finds."""
    rig, operator = job.rig, job.operator
    with rig.opened("inlet") as lease:
        settling = countdown(operator, "settling", Text("Settling"), settle_s, Text("Hands off the line"))
        showing = asyncio.ensure_future(settling)
        try:
            await lease.sleep(settle_s + 0.1)
        finally:
            showing.cancel()
    values = {"gauge1_mpa": await read_gauge(job, "gauge1_mpa", 0.0, GAUGE_SHARE * hold.pressure_mpa)}
    trace: Trace = {}
    line_mpa = rig.channels["line_mpa"].read()
    excess_mpa = float(values["gauge1_mpa"]) - line_mpa
    if apart := gauges_apart(excess_mpa, hold):
        values |= apart | {"pressure_mpa": f"{line_mpa:.2f}", "raw_mpa": "—"}
    else:
        trace = await _watch(job, hold, density)
        operator.call()
        values["gauge2_mpa"] = await read_gauge(job, "gauge2_mpa", excess_mpa, float(hold.limit_mpa))
        options = {"unchecked": Text("Not checked yet"), "yes": Text("No joint leaks"), "no": Text("A joint leaks")}
        question = Choice("joints", Text("Check each joint"), options=options)
        while values.get("joints", "unchecked") == "unchecked":
            values["joints"] = await operator.ask(question)
        values |= judged(change_of(trace, density, line_lag_s(job)), values, hold)
    keyed = [name for name in ("gauge1_mpa", "gauge2_mpa", "joints") if name in values]
    values |= {"interruptions": interruptions(job.record), "disturbances": disturbances(job.record)}
    values["runs_before"] = str(len(job.record.rows))
    await job.note(NOTE, Text("Leak hold"), values, keyed=keyed, trace=trace)
    return values


def gauges_apart(excess_mpa: float, hold: Hold) -> dict[str, str]:
    """The finding, if the dispenser's gauge reads so far above the rig's sensor, or below, that no hold is of use."""
    if abs(excess_mpa) <= GAUGE_SHARE * hold.pressure_mpa:
        return {}
    return {"finding": "leak", "place": "hose"} if excess_mpa < 0 else {"finding": "unknown", "place": "gauges"}


def judged(change: Change, keyed: Mapping[str, str], hold: Hold) -> dict[str, str]:
    """The finding of a hold, and the figures behind it."""
    gauge_mpa = Decimal(keyed["gauge2_mpa"]) - Decimal(keyed["gauge1_mpa"])
    line = finding_of(change, float(hold.limit_mpa))
    hose = hose_finding_of(change, float(gauge_mpa), float(hold.limit_mpa))
    values = {"finding": hose if line in ("tight", *THERMAL) and hose != "tight" else line}
    if keyed["joints"] != "yes":
        values = {"finding": "leak", "place": "joint"}
    elif values["finding"] == "leak" != line:
        values["place"] = "hose"
    values |= {
        "pressure_mpa": f"{change.start_mpa:.2f}",
        "raw_mpa": f"{change.raw_mpa:+z.3f}",
        "gauge_mpa": f"{gauge_mpa:+z.2f}",
        "temperature_k": f"{change.temperature_k:+z.2f}",
    }
    return values | ({} if change.compensated_mpa is None else {"compensated_mpa": f"{change.compensated_mpa:+z.3f}"})


async def _watch(job: Job, hold: Hold, density: Density) -> Trace:
    end_s = now_s() + OPENING_S + hold.duration_s
    trace: Trace = {"time_s": []}

    @lru_cache(maxsize=1)
    def so_far(_: int) -> Gauge:
        """The hold's figures and plot so far, which are worked out afresh only for every few points."""
        pressures = [p_mpa for _, p_mpa in points(trace, "line_mpa")]
        line: Text | str = ""
        if len(pressures) > FIT_S:
            change = change_of(trace, density, line_lag_s(job))
            compensated = "---" if change.compensated_mpa is None else f"{change.compensated_mpa:+z.2f}"
            line = Text("Δ{raw} comp.{compensated}")(raw=f"{change.raw_mpa:+z.2f}", compensated=compensated)
        return Gauge(lines=[line], plot=[p_mpa - pressures[0] for p_mpa in pressures], plot_limit=float(hold.limit_mpa))

    def gauge() -> Gauge:
        return replace(so_far(len(trace["time_s"]) // REPLOT_POINTS), remaining_s=math.ceil(max(0, end_s - now_s())))

    with job.rig.opened("inlet") as lease, job.operator.watch(Live("holding", Text("Leak hold"), gauge=gauge)):
        await lease.sleep(OPENING_S)
        with tracing(job.rig.channels, ("line_mpa", "line_c"), 1.0) as trace:
            await lease.sleep(hold.duration_s + 0.5)
    return trace


async def _report(job: Job, values: Mapping[str, str]) -> None:
    """Show a hold. After one that failed, the operator holds again, ends the job, or goes on if it was temperature."""
    finding = values["finding"]
    figures = {
        "raw_mpa": Text("Change {value} MPa"),
        "compensated_mpa": Text("Compensated {value}"),
        "gauge_mpa": Text("Dispenser's gauge moved {value} MPa"),
    }
    more = [words(value=values[name]) for name, words in figures.items() if name in values]
    if "gauge_mpa" not in values:
        more = [Text("Dispenser {gauge} MPa, rig {rig} MPa")(gauge=values["gauge1_mpa"], rig=values["pressure_mpa"])]
    if finding == "tight":
        await job.operator.tell(Message("tight", Text("Leak hold"), words_for(values), more=more))
        return
    await job.operator.tell(Message("not_tight", Text("Hold failed"), words_for(values), more=more, is_warning=True))
    options = {"again": Text("Hold again"), **CORRECT, "end": Text("End job")}
    options = {"go_on": Text("Go on, noted"), **options} if finding in THERMAL else options
    choice = await choose_or_correct(job, Choice("hold_again", Text("Hold failed"), options=options))
    if choice == "go_on":
        await job.deviate(thermal_deviation(values))
    elif choice == "end":
        raise Abort(
            Text("The leak hold failed: {finding}. {change}")(
                finding=words_for(values), change=more[-1 if "place" in values else 0]
            )
        )


keep_moved_names(__name__)
