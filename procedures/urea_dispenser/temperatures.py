"""The liquid's two temperatures. One kelvin between them moves the error by 0.045 %, so they are shown and doubted."""

import asyncio
from collections import deque
from collections.abc import Mapping
from fractions import Fraction

from hal.clock import now_s
from hal.text import Text, Words
from procedures.job import Job
from procedures.operator import Choice, Gauge, Live
from procedures.steps.conditions import latest_air
from procedures.urea_dispenser.row import UreaRow

PROBES = {UreaRow.nozzle_c.key: Text("Nozzle {value}"), UreaRow.measure_c.key: Text("Measure {value}")}
PROBE_OUT = Text("A probe was not in the liquid.")
MOST_SHARE, SLACK_K = Fraction("0.3"), Fraction("0.5")
"""In the few minutes of a run, the liquid goes at most this share of the way to the air's temperature."""
WIDEST_K = 5  # between nozzle and measure, where the air's temperature is not known
STEADY_S, STEADY_K, LONGEST_WAIT_S = 10, 0.1, 300.0


def doubt_of(cells: Mapping[str, str]) -> Text | None:
    """Why these temperatures cannot both be the liquid's."""
    run = UreaRow(cells)
    low_k, high_k = Fraction(-WIDEST_K), Fraction(WIDEST_K)
    if run.ambient_c is not None:
        drift_k = MOST_SHARE * (run.ambient_c - run.nozzle_c)
        low_k, high_k = min(drift_k, Fraction(0)) - SLACK_K, max(drift_k, Fraction(0)) + SLACK_K
    if low_k <= run.measure_c - run.nozzle_c <= high_k:
        return None
    message = Text("Nozzle {nozzle} °C and measure {measure} °C are too far apart")
    return message(nozzle=run.nozzle_c.text, measure=run.measure_c.text)


def is_gross(cells: Mapping[str, str]) -> bool:
    """Whether the two are so far apart that a wrong one could decide the verdict."""
    run = UreaRow(cells)
    return doubt_of(cells) is not None and abs(run.nozzle_c - run.measure_c) > WIDEST_K


def _are_the_airs(cells: Mapping[str, str]) -> bool:
    run = UreaRow(cells)
    return run.ambient_c is not None and abs(run.nozzle_c - run.ambient_c) <= SLACK_K


def faults_of(
    air: Mapping[str, str], first: Mapping[str, str], cells: Mapping[str, str], *, was_out: bool
) -> list[Text]:
    """Why a run's temperatures do not count, now that the `first` that were put to the operator have become `cells`.

    A run whose probe was said to be out counts again only if a mistaken digit was the whole cause of the question.
    """
    then, now = UreaRow(first), UreaRow(cells)
    if (then.nozzle_c, then.measure_c) == (now.nozzle_c, now.measure_c):
        return [PROBE_OUT] if was_out else []
    first, cells = {**air, **first}, {**air, **cells}
    if was_out and (doubt_of(first) is None or doubt_of(cells) or _are_the_airs(cells)):
        return [PROBE_OUT]
    return list(filter(None, [doubt_of(cells)]))


async def are_trusted(job: Job, cells: Mapping[str, str]) -> bool:
    """Question temperatures that are implausible, or that may both be the air's. False if a probe was out."""
    cells = {**latest_air(job.record), **cells}
    doubt = doubt_of(cells)
    if doubt is None:
        if not _are_the_airs(cells) or job.record.note("probes"):
            return True
        doubt = Text("Both probes read as the air does")
    options = {"out": Text("One was out: redo"), "in": Text("Both were in it")}
    question = Choice("probes", Text("Probes in the liquid?"), doubt, options, must_choose=True)
    if await job.operator.ask(question) == "out":
        return False
    await job.note("probes", Text("Probes confirmed in the liquid"), {name: cells[name] for name in PROBES})
    return True


def lines(job: Job, *names: str) -> list[Words]:
    """What these probes read now, of those that the rig has."""
    return [PROBES[name](value=job.rig.channels[name].shown()) for name in names if name in job.rig.channels]


async def until_steady(job: Job) -> None:
    """Wait for the measure's probe to come to the liquid's temperature, which it has only just met."""
    if "measure_c" not in job.rig.channels:
        return
    probe, started_s = job.rig.channels["measure_c"], now_s()
    recent: deque[float] = deque(maxlen=STEADY_S)
    screen = Live("temperatures", Text("Wait until steady"), gauge=lambda: Gauge(lines=lines(job, "measure_c")))
    with job.operator.watch(screen):
        while now_s() - started_s < LONGEST_WAIT_S and (value_c := probe.peek()) is not None:
            recent.append(value_c)
            if len(recent) == STEADY_S and abs(recent[-1] - recent[0]) < STEADY_K:
                return
            await asyncio.sleep(1)
