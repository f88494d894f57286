"""Reading the test tank's pressure and temperature, once it has come to the temperature of the air (A.5)."""

import asyncio
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

from hal.channel import SensorFault
from hal.clock import now_s
from hal.text import Text
from procedures.hydrogen_consumption.drive import peek, runs_started
from procedures.hydrogen_consumption.specification import SOAKED_K
from procedures.hydrogen_consumption.tank import soak_deviations
from procedures.job import Job
from procedures.metrology.gas import KELVIN
from procedures.metrology.rounding import exact, plain, shown
from procedures.operator import Choice, Gauge, Live, Message, Number
from procedures.steps.asking import form
from procedures.steps.reading import averaged
from procedures.steps.trace import tracing

SOAK = Text("Soak")
READY_K = 0.8 * SOAKED_K  # a margin, so that noise cannot put the reading that follows outside
AVERAGE_S = 10.0
LOOK_S = 2.0
TRACE_S = 15.0
STEPS = {"cylinder_mpa": "0.001", "cylinder_c": "0.01", "ambient_c": "0.01"}


def questions(n: int) -> dict[str, Number]:
    """By channel, for the reading before the test (1) or after it (2)."""
    when = Text("Before the test") if n == 1 else Text("After the test")
    celsius = Number(f"tank{n}_c", Text("Tank temperature"), when, "°C", 1, low=-53, high=99, usual=(-20, 50))
    return {
        "cylinder_mpa": Number(f"gauge{n}_mpa", Text("Gauge pressure"), when, "MPa", 2, high=99),
        "cylinder_c": celsius,
        "ambient_c": replace(celsius, key=f"air{n}_c", title=Text("Air temperature")),
    }


async def soaked_reading(job: Job, n: int) -> tuple[dict[str, str], list[str]]:
    """The cells of one reading, and which of them were keyed."""
    while True:
        await _soak(job, n)
        cells, keyed = await _read(job, n)
        unsoaked = soak_deviations(n, exact(cells[f"tank{n}_c"]) - exact(cells[f"air{n}_c"]))
        options = {"wait": Text("Soak more"), "go_on": Text("Go on, noted")}
        if not unsoaked or await job.operator.ask(Choice("not_soaked", SOAK, unsoaked[0], options)) == "go_on":
            return cells, keyed


def ambient_kpa(job: Job) -> Decimal:
    return next(Decimal(note.values["ambient_kpa"]) for note in job.record.notes if note.key == "conditions")


def absolute(job: Job, cells: Mapping[str, str], keyed: list[str], n: int) -> dict[str, str]:
    """The standard's quantities, from what the instruments showed."""
    gauge_mpa = Decimal(cells[f"gauge{n}_mpa"])
    if f"gauge{n}_mpa" in keyed:
        p_mpa = plain(gauge_mpa + ambient_kpa(job) / 1000)
    else:
        p_mpa = shown(
            job.rig.channels["cylinder_mpa"].absolute_mpa(float(gauge_mpa), float(ambient_kpa(job))), "0.0001"
        )
    return {
        f"p{n}_mpa": p_mpa,
        f"t{n}_k": plain(exact(cells[f"tank{n}_c"]) + exact(KELVIN)),
        f"ambient{n}_k": plain(exact(cells[f"air{n}_c"]) + exact(KELVIN)),
    }


def _above_air_k(job: Job) -> float | None:
    tank, air = peek(job, "cylinder_c"), peek(job, "ambient_c")
    return None if tank is None or air is None else tank - air


async def _soak(job: Job, n: int) -> None:
    first_k, started_s = _above_air_k(job), now_s()
    if first_k is None:
        body = Text("Wait until the tank is within {k} K of the air")(k=SOAKED_K)
        await job.operator.tell(Message("soak_by_eye", SOAK, body))
        return
    if abs(first_k) <= READY_K:
        return

    def gauge() -> Gauge:
        """The difference decays exponentially, so its logarithm tells how far the soak has got."""
        now_k = _above_air_k(job)
        if now_k is None:
            return Gauge("---", "K")
        share = math.log(abs(first_k) / max(abs(now_k), READY_K)) / math.log(abs(first_k) / READY_K)
        remaining_s = (now_s() - started_s) * (1 / share - 1) if share > 0.05 else None
        return Gauge(f"{now_k:+.1f}", "K", share=max(0.0, share), remaining_s=remaining_s)

    screen = Live("soak", SOAK, Text("Until tank = air ±{k} K")(k=SOAKED_K), gauge, ok=Text("Skip"))
    with job.operator.watch(screen) as watch, tracing(job.rig.channels, ["cylinder_c"], TRACE_S) as trace:
        while watch.pressed_s is None and abs(_above_air_k(job) or 0) > READY_K:
            with suppress(TimeoutError):
                await asyncio.wait_for(watch.pressed(), LOOK_S)
    job.operator.call()
    run = runs_started(job) + (n == 1)
    values = {"run": str(run), "minutes": shown((now_s() - started_s) / 60, "1")}
    await job.note("soak" if n == 2 else "soak_before", SOAK, values, trace=trace)


async def _read(job: Job, n: int) -> tuple[dict[str, str], list[str]]:
    """A sensor that is absent, or has failed, falls back to the keys."""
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
