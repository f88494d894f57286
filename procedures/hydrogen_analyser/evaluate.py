"""Results from readings: formulas 1 to 3, and the budget of Annex B."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from hal.text import Text
from procedures.evaluation import Evaluation, Readings, bad_row
from procedures.hydrogen_analyser import specification as spec
from procedures.hydrogen_analyser.row import AnalyserRow, runs_of
from procedures.metrology.budget import Budget, Term, certified, rectangular
from procedures.metrology.rounding import Figure, Real, figure, plain, step_of_u, u_figure
from procedures.metrology.statistics import bessel_variance, mean, root, worst
from procedures.record import Row
from procedures.typed_row import Numeric

CHECKS = {
    "appearance": Text("Appearance"),
    "tightness": Text("Gas tightness"),
    "site": Text("Site"),
    "equipment": Text("Gas equipment"),
}


def evaluate(readings: Readings) -> Evaluation:
    """The results of an analyser's four tests, with a budget for each point of its error."""
    for row in readings.rows:
        if AnalyserRow(row).text(AnalyserRow.test) not in spec.TESTS:
            raise bad_row(row, Text("test must be error, repeatability, response or stability"))
    evaluation = Evaluation({"is_range_assumed": "range_pct" not in readings.settings})
    readings = with_range(readings)
    _errors(readings, evaluation)
    _repeatability(readings, evaluation)
    _response(readings, evaluation)
    _stability(readings, evaluation)
    if readings.notes is not None:
        evaluation.missing += [title for key, title in CHECKS.items() if key not in readings.notes]
    return evaluation


def with_range(readings: Readings) -> Readings:
    """The readings with a range for the analyser.

    Every error is a share of the range, so one that was not given is assumed, and said to be.
    """
    return replace(readings, settings={"range_pct": spec.USUAL_RANGE_PCT, **readings.settings})


def error_fs(reading_pct: Fraction, standard_pct: Fraction, range_pct: Fraction) -> Fraction:
    """A reading's error, in per cent of full scale."""
    return (reading_pct - standard_pct) / range_pct * 100


def decimals_of(step: Real) -> int:
    """How many decimals a display with this step shows."""
    return len(plain(step).partition(".")[2])


def points(readings: Readings) -> dict[Fraction, list[Row]]:
    """The error test's rows by standard value, rising."""
    return {standard_pct: [run.row for run in runs] for standard_pct, runs in runs_by_point(readings).items()}


def runs_by_point(readings: Readings) -> dict[Fraction, list[AnalyserRow]]:
    """The error test's runs by standard value, rising."""
    found: dict[Fraction, list[AnalyserRow]] = {}
    for run in runs_of(readings.rows, "error"):
        found.setdefault(_standard_pct(run), []).append(run)
    return dict(sorted(found.items()))


def _standard_pct(run: AnalyserRow) -> Fraction:
    return _concentration(run, AnalyserRow.standard_pct, run.standard_pct)


def _readings_pct(runs: Sequence[AnalyserRow]) -> list[Fraction]:
    return [_concentration(run, AnalyserRow.reading_pct, run.reading_pct) for run in runs]


def _concentration(run: AnalyserRow, field: Numeric, value: Fraction) -> Fraction:
    if abs(value) > 100:
        message = Text("{column} is {value}, beyond 100 % by volume")
        raise bad_row(run.row, message(column=field.key, value=plain(value)))
    return value


def _mean_figure(readings: Readings, values: Sequence[Fraction]) -> Figure:
    """The mean of some readings, which carries one digit more than the display."""
    return figure(mean(values), f"1e-{decimals_of(readings.setting('resolution_pct')) + 1}")


def _check_gas(readings: Readings, evaluation: Evaluation, runs: Sequence[AnalyserRow]) -> Fraction:
    """Hold the runs' gas to clause 6.2.1, and return its relative U in %."""
    standard_pct = _standard_pct(runs[0])
    stated = [run.gas_u_pct for run in runs if run.gas_u_pct is not None]
    u_pct = max(stated, default=readings.setting("gas_u_pct"))
    unfit = spec.unfit_gas(standard_pct, u_pct)
    evaluation.invalid += [text for text in unfit if text not in evaluation.invalid]
    found = [text for text in spec.gas_deviations(standard_pct, u_pct) if text not in unfit]
    if standard_pct > readings.setting("range_pct"):
        found.append(Text("The {value} % gas is above the analyser's range")(value=plain(standard_pct)))
    evaluation.deviations += [text for text in found if text not in evaluation.deviations]
    return u_pct


def _count(evaluation: Evaluation, what: Text, count: int, needed: int) -> None:
    if count < needed:
        evaluation.missing.append(Text("{what}: {count} of {needed}")(what=what, count=count, needed=needed))


def _errors(readings: Readings, evaluation: Evaluation) -> None:
    found = [_point(readings, evaluation, standard_pct, runs) for standard_pct, runs in runs_by_point(readings).items()]
    planned = max(spec.FEWEST_POINTS, len(readings.settings.get("gases", "")))
    _count(evaluation, Text("Calibration points"), len(found), planned)
    if len(found) > spec.MOST_POINTS:
        evaluation.deviations.append(Text("{count} calibration points, not three to five")(count=len(found)))
    largest = max(found, key=lambda point: abs(point["error_fs"].value), default={})
    evaluation.figures |= {"points": found, "error_fs": largest.get("error_fs"), "U_fs": largest.get("U_fs")}


def _point(
    readings: Readings, evaluation: Evaluation, standard_pct: Fraction, runs: list[AnalyserRow]
) -> dict[str, Any]:
    values, range_pct = _readings_pct(runs), readings.setting("range_pct")
    title = Text("Indication error at {value} %")(value=plain(standard_pct))
    _count(evaluation, title, len(values), spec.RUNS["error"])
    gas_u_pct = _check_gas(readings, evaluation, runs)
    budget = None
    if len(values) > 1:
        to_fs = 100 / range_pct
        # Annex B takes s from six readings and still divides by √3, since a calibration reports the mean of three.
        averaged = min(len(values), spec.RUNS["error"])
        scatter = Term(Text("Repeatability of the mean"), bessel_variance(values) / averaged * to_fs**2)
        resolution = rectangular(Text("Resolution of the analyser"), readings.setting("resolution_pct") / 2 * to_fs)
        gas = certified(Text("Certified value of the gas"), standard_pct * gas_u_pct / 100 * to_fs)
        terms = (max(scatter, resolution, key=lambda term: term.variance), gas)
        budget = Budget(Text("At {value} %")(value=plain(standard_pct)), "%FS", terms)
        evaluation.budgets.append(budget)
    step = step_of_u(budget.expanded_u if budget else None)
    return {
        "standard_pct": Figure(standard_pct, runs[0].standard_pct.text),
        "mean_pct": _mean_figure(readings, values),
        "error_fs": figure(error_fs(mean(values), standard_pct, range_pct), step, signed=True),
        "u_fs": figure(budget.u, step / 10) if budget else None,
        "U_fs": u_figure(budget.expanded_u) if budget else None,
    }


def _series(readings: Readings, evaluation: Evaluation, test: str) -> list[AnalyserRow]:
    """The runs of a test that is made with one gas. `evaluation` is told what is missing or amiss in them."""
    runs = runs_of(readings.rows, test)
    _count(evaluation, spec.TESTS[test], len(runs), spec.RUNS[test])
    stated = [run for run in runs if run.has(AnalyserRow.standard_pct)]
    for run in stated:
        if _standard_pct(run) != _standard_pct(stated[0]):
            raise bad_row(run.row, Text("{test} must keep to one gas")(test=spec.TESTS[test]))
    if stated:
        _check_gas(readings, evaluation, stated)
        evaluation.deviations += spec.wrong_gas(test, _standard_pct(stated[0]))
    return runs


def _repeatability(readings: Readings, evaluation: Evaluation) -> None:
    values = _readings_pct(_series(readings, evaluation, "repeatability"))
    evaluation.figures["repeatability_mean_pct"] = _mean_figure(readings, values) if values else None
    evaluation.figures["repeatability_pct"] = None
    if values and mean(values) <= 0:
        evaluation.missing.append(Text("Repeatability: the mean reading is not above zero"))
    elif len(values) > 1:
        evaluation.figures["repeatability_pct"] = figure(root(bessel_variance(values)) / mean(values) * 100)


def _response(readings: Readings, evaluation: Evaluation) -> None:
    runs = _series(readings, evaluation, "response")
    times_s = [run.seconds for run in runs]
    is_output = readings.notes is None and readings.settings.get("timing") == "loop"
    sources = {"output" if is_output or run.has(AnalyserRow.steady_ma) else "display" for run in runs}
    evaluation.figures["response_from"] = "both" if len(sources) > 1 else next(iter(sources), None)
    evaluation.figures["response_s"] = figure(mean(times_s), "0.1") if times_s else None


def _stability(readings: Readings, evaluation: Evaluation) -> None:
    runs, range_pct = _series(readings, evaluation, "stability"), readings.setting("range_pct")
    pairs = zip(runs, _readings_pct(runs), strict=True)
    errors = [error_fs(value, _standard_pct(run), range_pct) for run, value in pairs]
    evaluation.figures["stability_errors_fs"] = [figure(error, signed=True) for error in errors]
    evaluation.figures["stability_fs"] = figure(worst(errors), signed=True) if errors else None
    for index, run in enumerate(runs):
        due_min = index * spec.STABILITY_INTERVAL_MIN
        if run.minutes is not None and abs(run.minutes - due_min) > spec.STABILITY_TOLERANCE_MIN:
            message = Text("Stability was read at {actual} min, not {due} min")
            evaluation.deviations.append(message(actual=run.minutes.text, due=due_min))
