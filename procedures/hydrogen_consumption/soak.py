"""Reading the test tank's pressure and temperature, once it has come to the temperature of the air (A.5)."""

import asyncio
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from decimal import Decimal

from hal.channel import SensorFault
from hal.clock import now_s
from hal.text import Text
from procedures.hydrogen_consumption.drive import peek, runs_started
from procedures.hydrogen_consumption.row import VehicleRow
from procedures.hydrogen_consumption.specification import SOAKED_K
from procedures.hydrogen_consumption.tank import drift_deviations, soak_deviations
from procedures.job import Job
from procedures.metrology.gas import KELVIN, LOWEST_MPA
from procedures.metrology.rounding import exact, plain, shown
from procedures.metrology.trend import slope_of
from procedures.operator import Choice, Gauge, Live, Message, Number
from procedures.record import Trace
from procedures.steps.asking import form
from procedures.steps.reading import averaged
from procedures.steps.trace import points, tracing
from procedures.typed_row import Exact

SOAK = Text("Soak")
READY_K = 0.8 * SOAKED_K  # a margin, so that noise cannot put the reading that follows outside
AVERAGE_S = 10.0
LOOK_S = 2.0
DRIFT_S, SOAKING_S = 420.0, 1800.0
"""The drift is measured over the first time, and the tank is taken to soak with the second time constant at most."""
EVEN_K, BY_EYE_K, UNMEASURED_K = 0.2, 0.5, 3.0
TRACE_S = 15.0
STEPS = {"cylinder_mpa": "0.001", "cylinder_c": "0.01", "ambient_c": "0.01"}


def questions(n: int) -> dict[str, Number]:
    """The questions for the reading before the test (1) or after it (2), by the channel that could answer each."""
    when = Text("Before the test") if n == 1 else Text("After the test")
    return {
        "cylinder_mpa": VehicleRow.gauge1_mpa.at(n).question(decimals=2, high=99, body=when),
        "cylinder_c": VehicleRow.tank1_c.at(n).question(decimals=1, low=-53, high=99, usual=(-20, 50), body=when),
        "ambient_c": VehicleRow.air1_c.at(n).question(decimals=1, low=-53, high=99, usual=(-20, 50), body=when),
    }


def _shown(cells: Mapping[str, str], n: int) -> tuple[Exact, Exact, Exact]:
    """The gauge pressure and the tank's and the air's temperature, before the test (1) or after it (2)."""
    run = VehicleRow(cells)
    return (run.gauge1_mpa, run.tank1_c, run.air1_c) if n == 1 else (run.gauge2_mpa, run.tank2_c, run.air2_c)


async def soaked_reading(job: Job, n: int) -> tuple[dict[str, str], list[str]]:
    """Let the tank soak, then read it. Returns the cells, and which of them were keyed."""
    while True:
        uneven_k = exact(shown(await _soak(job, n), "0.01"))
        cells, keyed = await _read(job, n)
        _, tank_c, air_c = _shown(cells, n)
        unsoaked = soak_deviations(n, tank_c - air_c)
        unsoaked += drift_deviations(n, uneven_k)
        options = {"wait": Text("Soak more"), "go_on": Text("Go on, noted")}
        if not unsoaked or await job.operator.ask(Choice("not_soaked", SOAK, unsoaked[0], options)) == "go_on":
            return cells | {VehicleRow.uneven1_k.at(n).key: plain(uneven_k)}, keyed


def ambient_kpa(job: Job) -> Decimal:
    """The air pressure that was first noted in the job."""
    return next(Decimal(note.values["ambient_kpa"]) for note in job.record.notes if note.key == "conditions")


def absolute(job: Job, cells: Mapping[str, str], keyed: list[str], n: int) -> dict[str, str]:
    """The standard's quantities, from what the instruments showed."""
    gauge_mpa, tank_c, air_c = _shown(cells, n)
    if VehicleRow.gauge1_mpa.at(n).key in keyed:
        p_mpa = plain(gauge_mpa.decimal + ambient_kpa(job) / 1000)
    else:
        p_mpa = shown(
            job.rig.channels["cylinder_mpa"].absolute_mpa(float(gauge_mpa), float(ambient_kpa(job))), "0.0001"
        )
    return {
        VehicleRow.p1_mpa.at(n).key: p_mpa,
        VehicleRow.t1_k.at(n).key: plain(tank_c + exact(KELVIN)),
        VehicleRow.ambient1_k.at(n).key: plain(air_c + exact(KELVIN)),
    }


def _above_air_k(job: Job) -> float | None:
    tank, air = peek(job, "cylinder_c"), peek(job, "ambient_c")
    return None if tank is None or air is None else tank - air


async def _soak(job: Job, n: int) -> float:
    """Wait for the tank to come to the air's temperature. Returns how far its thermometer may then be off the gas."""
    if _above_air_k(job) is None or peek(job, "cylinder_mpa") is None:
        body = Text("Wait: tank within {k} K of the air, and pressure still for 10 min")
        await job.operator.tell(Message("soak_by_eye", SOAK, body(k=SOAKED_K)))
        return BY_EYE_K
    started_s, uneven_k = now_s(), None

    def unrest() -> float:
        """How far the tank is from having soaked: at most 1 once it has."""
        return max(abs(_above_air_k(job) or 0) / READY_K, math.inf if uneven_k is None else uneven_k / EVEN_K)

    def gauge() -> Gauge:
        above_k = _above_air_k(job)
        line = (
            Text("Measuring the drift")
            if uneven_k is None
            else Text("Drift {times} × limit")(times=f"{uneven_k / EVEN_K:.1f}")
        )
        return Gauge("---" if above_k is None else f"{above_k:+.1f}", "K", [line], share=1 / max(1.0, unrest()))

    with (
        job.operator.watch(Live("soak", SOAK, gauge=gauge, ok=Text("Skip"))) as watch,
        tracing(job.rig.channels, ["cylinder_c", "cylinder_mpa"], TRACE_S) as trace,
        tracing(job.rig.channels, ["cylinder_c", "cylinder_mpa"], LOOK_S) as close_trace,
    ):
        while watch.pressed_s is None and unrest() > 1:
            with suppress(TimeoutError):
                await asyncio.wait_for(watch.pressed(), TRACE_S)
            uneven_k = _uneven_k(close_trace) if now_s() - started_s >= DRIFT_S else None
    job.operator.call()
    values = {VehicleRow.run.key: str(runs_started(job) + (n == 1)), "minutes": shown((now_s() - started_s) / 60, "1")}
    await job.note("soak" if n == 2 else "soak_before", SOAK, values, trace=trace)
    return UNMEASURED_K if uneven_k is None else max(uneven_k, EVEN_K)


def _uneven_k(trace: Trace) -> float | None:
    """How far the thermometer may be off the gas, or None with too few samples.

    Pressure follows the gas. This is what the thermometer has not followed of it, for as long again as a soak takes.
    """
    end_s = trace["time_s"][-1] or 0.0
    pressures, temperatures = (
        [point for point in points(trace, name) if point[0] >= end_s - DRIFT_S]
        for name in ("cylinder_mpa", "cylinder_c")
    )
    if min(len(pressures), len(temperatures)) < DRIFT_S / LOOK_S / 2:
        return None
    k_per_mpa = (temperatures[-1][1] + KELVIN) / (max(pressures[-1][1], 0.0) + LOWEST_MPA)
    return abs(slope_of(pressures).per_s * k_per_mpa - slope_of(temperatures).per_s) * SOAKING_S


async def _read(job: Job, n: int) -> tuple[dict[str, str], list[str]]:
    """Read the tank and the air. A sensor that is absent, or has failed, falls back to the keys."""
    asked, cells = questions(n), {}
    if names := [name for name in asked if name in job.rig.channels]:
        with job.operator.watch(Live("read_tank", Text("Reading the tank"), gauge=_counting_down(AVERAGE_S))):
            means = await asyncio.gather(*(_mean(job, name) for name in names))
        cells = {asked[name].key: mean for name, mean in zip(names, means, strict=True) if mean is not None}
    answers = await form(job.operator, [question for question in asked.values() if question.key not in cells])
    return cells | answers, list(answers)


async def _mean(job: Job, name: str) -> str | None:
    try:
        return shown((await averaged([job.rig.channels[name]], AVERAGE_S))[0], STEPS[name])
    except SensorFault:
        return None


def _counting_down(duration_s: float) -> Callable[[], Gauge]:
    end_s = now_s() + duration_s
    return lambda: Gauge(remaining_s=max(0.0, end_s - now_s()))
