"""The set-up's questions, and the series of runs that follow from its answers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from hal.facts import GasStandard
from hal.text import Text
from procedures.hydrogen_analyser import settings
from procedures.hydrogen_analyser import specification as spec
from procedures.hydrogen_analyser.evaluate import decimals_of
from procedures.hydrogen_analyser.row import AnalyserRow
from procedures.job import Abort, Job
from procedures.metrology.rounding import plain
from procedures.operator import Choice, Number
from procedures.steps.asking import Asked

Plan = Sequence[tuple[str, GasStandard]]
"""Each series of runs in order: its test and its gas."""


async def keep_in_pct(job: Job) -> None:
    """Store the range and the step in per cent by volume too, where they were keyed in another unit."""
    given, unit = job.record.settings, _unit(job)
    for key in ("range_pct", "resolution_pct") if unit != "%" else ():
        await job.set({key: plain(Decimal(settings.to_pct(given[settings.key_in(key, unit)], unit)))})


def _unit(job: Job) -> str:
    return job.record.settings.get("unit", "%")


def _gases_within(job: Job, range_pct: str) -> dict[int, GasStandard]:
    gases = {gas.number: gas for gas in job.rig.facts.standards.gases if gas.hydrogen_pct <= float(range_pct)}
    if not gases:
        raise Abort(Text("The board file lists no standard gas up to {range} %")(range=range_pct))
    return dict(sorted(gases.items()))


def set_up_questions(job: Job) -> list[Asked]:
    def gases(answers: Mapping[str, str]) -> Choice:
        range_pct = settings.to_pct(answers[settings.key_in("range_pct", answers["unit"])], answers["unit"])
        return replace(settings.GASES, options=settings.points_among(list(_gases_within(job, range_pct))))

    def in_unit(question: Number) -> Asked:
        offered = replace(question, default=job.presets.get(question.key, question.default))
        return lambda answers: settings.in_unit(offered, answers["unit"])

    questions: list[Asked] = [
        settings.UNIT,
        in_unit(settings.RANGE),
        in_unit(settings.RESOLUTION),
        gases,
        settings.WARM_UP,
    ]
    questions += [replace(settings.FLOW, default="500")] if job.method == "flow-controller" else []
    return questions + ([settings.TIMING] if "loop_ma" in job.rig.channels else [])


def plan_of(job: Job) -> Plan:
    """The series of runs that the set-up calls for.

    Where the gas that a clause names is absent or beyond the range, the nearest stands in.
    """
    gases = _gases_within(job, job.record.settings["range_pct"])
    plan = [("error", gas) for number, gas in gases.items() if str(number) in job.record.settings["gases"]]
    for test, wanted in spec.GAS_OF_TEST.items():
        plan.append((test, gases[min((abs(number - wanted), number) for number in gases)[1]]))
    return plan


def plan_deviations(plan: Plan) -> Iterator[Text]:
    """Where the gases that the rig has depart from clauses 6.2.1 and 7."""
    for test, gas in plan:
        yield from spec.gas_deviations(gas.hydrogen_pct, 0)
        yield from spec.wrong_gas(test, gas.hydrogen_pct) if test in spec.GAS_OF_TEST else []
    if (count := sum(test == "error" for test, _ in plan)) < spec.FEWEST_POINTS:
        yield Text("{count} calibration points, not three to five")(count=count)


def reading_question(job: Job, test: str, run: int, unit: str | None = None) -> Number:
    """The question for the analyser's reading.

    Entry starts from zero, never from the gas's value. The unit is the set-up's unless it is given.
    """
    unit = unit or _unit(job)
    body = Text("{test} {run}/{runs}")(test=spec.TESTS[test], run=run + 1, runs=spec.RUNS[test])
    range_pct, decimals = job.number("range_pct"), decimals_of(job.number("resolution_pct"))
    high = min(2 * range_pct, Decimal(100))
    question = AnalyserRow.reading_pct.question(
        decimals, high=high, usual=(0, range_pct), title=Text("Analyser shows"), body=body
    )
    step = job.number("resolution_pct") / spec.PCT_PER_UNIT[unit]
    return replace(settings.in_unit(question, unit), decimals=decimals_of(step))
