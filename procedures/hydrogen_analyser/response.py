"""One run of clause 7.4: a steady value, a return to zero, and the time to 90 % of that value."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import pairwise

from hal.channel import Channel, Sample
from hal.clock import now_s
from hal.facts import GasStandard
from hal.text import Problem, Text
from procedures.hydrogen_analyser.feeding import feed, has_solenoid, return_to_zero, until_steady
from procedures.hydrogen_analyser.row import AnalyserRow
from procedures.hydrogen_analyser.settings import to_pct
from procedures.hydrogen_analyser.specification import RESPONSE_SHARE, TESTS
from procedures.job import Job
from procedures.metrology.rounding import plain, shown
from procedures.operator import Back, Gauge, Live, Message, Number
from procedures.record import Trace
from procedures.steps.reading import averaged

LONGEST_RISE_S = 240.0  # ends before the solenoid's own limit does
AVERAGE_S = 1.0
LOOK_S = 0.25
SMALLEST_RISE_MA = 0.5
WIDEST_STEP_S = 0.5
TOO_SLOW = Text("90 % was not reached in {seconds} s")(seconds=f"{LONGEST_RISE_S:g}")


class UnusableCurrent(Problem):
    """Raised when the 4–20 mA input works, but no time can be taken from what it shows."""


@dataclass
class Timing:
    """One timed response, ready to be saved as a row."""

    cells: dict[str, str]
    keyed: Sequence[str] = ()
    faults: Sequence[Text] = ()
    trace: Trace = field(default_factory=dict)


async def by_button(job: Job, gas: GasStandard, steady_pct: str, question: Number) -> Timing:
    """Time a response with the operator as the stopwatch.

    The time is that of the key's edge, not of the screen that follows. The steady value is in the unit of `question`.
    """
    await return_to_zero(job, gas)
    while True:
        target = plain(Decimal(steady_pct) * RESPONSE_SHARE)
        body = Text("Steady at {steady} {unit}. You will press OK at {target} {unit}.")(
            steady=steady_pct, target=target, unit=question.unit
        )
        try:
            await job.operator.tell(Message("response_target", TESTS["response"], body), back=True)
            break
        except Back:
            again = replace(question, key="steady_again", title=Text("Steady value"), default=steady_pct)
            steady_pct = await job.operator.ask(again)

    async def timed() -> float | None:
        started_s = await _start(job, gas)
        title = Text("OK at {target} {unit}")(target=target, unit=question.unit)
        with job.operator.watch(Live("response_stop", title, "", _clock(started_s), Text("Now"))) as watch:
            try:
                return await asyncio.wait_for(watch.pressed(), LONGEST_RISE_S) - started_s
            except TimeoutError:
                return None

    seconds = await feed(job, gas, timed)
    cells = {AnalyserRow.reading_pct.key: to_pct(steady_pct, question.unit)}
    return _timing(seconds, cells, keyed=[*cells, AnalyserRow.seconds.key])


async def by_loop(job: Job, gas: GasStandard, loop: Channel) -> Timing:
    """Time a response from the 4–20 mA output.

    T90 rests on a ratio of currents, so the input's own calibration drops out. Raises `UnusableCurrent` or
    `SensorFault`.
    """

    async def current_ma() -> float:
        with job.rig.attentive():
            return (await averaged([loop], AVERAGE_S))[0]

    async def steady() -> float:
        await until_steady(job, gas)
        return await current_ma()

    async def timed() -> tuple[float | None, list[Sample]]:
        samples: list[Sample] = []
        loop.listeners.append(samples.append)
        try:
            started_s = await _start(job, gas)
            with job.operator.watch(Live("response_timing", TESTS["response"], "", _clock(started_s))):
                while loop.read() < level_ma and now_s() - started_s < LONGEST_RISE_S:  # noqa: ASYNC110
                    await asyncio.sleep(LOOK_S)
        finally:
            loop.listeners.remove(samples.append)
        rise = [Sample(sample.value, sample.t_s - started_s) for sample in samples if sample.t_s >= started_s]
        return crossing_s(rise, level_ma), rise

    zero_ma = await current_ma()
    steady_ma = await feed(job, gas, steady)
    if steady_ma - zero_ma < SMALLEST_RISE_MA:
        raise UnusableCurrent(Text("The current does not follow the gas"))
    level_ma = zero_ma + float(RESPONSE_SHARE) * (steady_ma - zero_ma)
    await return_to_zero(job, gas)
    with job.rig.attentive():
        seconds, rise = await feed(job, gas, timed)
    cells = {AnalyserRow.zero_ma.key: shown(zero_ma, "0.001"), AnalyserRow.steady_ma.key: shown(steady_ma, "0.001")}
    timing = _timing(seconds, cells)
    timing.trace = {"time_s": [round(s.t_s, 3) for s in rise], "loop_ma": [round(s.value, 4) for s in rise]}
    return timing


def crossing_s(rise: Sequence[Sample], level: float) -> float | None:
    """When the samples first reach `level`, by a straight line between the two that straddle it."""
    if rise and rise[0].value >= level:
        raise UnusableCurrent(Text("The analyser was not at zero"))
    for before, after in pairwise(rise):
        if after.value >= level:
            if after.t_s - before.t_s > WIDEST_STEP_S:
                raise UnusableCurrent(Text("Samples were lost near 90 %"))
            return before.t_s + (level - before.value) / (after.value - before.value) * (after.t_s - before.t_s)
    return None


async def _start(job: Job, gas: GasStandard) -> float:
    """The instant at which the gas is let in."""
    if has_solenoid(job, gas):
        return now_s()
    title = Text("Feed gas {n}")(n=gas.number)
    with job.operator.watch(Live("response_start", title, Text("Press OK as you open it"), ok=Text("Now"))) as watch:
        return await watch.pressed()


def _clock(started_s: float) -> Callable[[], Gauge]:
    return lambda: Gauge(f"{now_s() - started_s:.1f}", "s")


def _timing(seconds: float | None, cells: dict[str, str], keyed: Sequence[str] = ()) -> Timing:
    if seconds is None:
        return Timing(cells, [name for name in keyed if name in cells], [TOO_SLOW])
    text = shown(seconds, "0.01")
    faults = [] if Decimal(text) > 0 else [Text("The analyser was not at zero")]
    return Timing(cells | {AnalyserRow.seconds.key: text}, keyed, faults)
