"""Results and the verdict from the readings: clauses 5, 7.2 and 7.4."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from hal.text import Text
from procedures.evaluation import Evaluation, Readings
from procedures.metrology.rounding import figure, plain, shown
from procedures.metrology.statistics import RANGE_COEFFICIENTS, mean, worst
from procedures.record import IMPORTED
from procedures.urea_dispenser import conditions, inputs, inspections
from procedures.urea_dispenser import specification as spec
from procedures.urea_dispenser.runs import FEN, Run, beyond, faults, money_step_yuan, reached_qmax_l_min, run_of
from procedures.urea_dispenser.temperatures import doubt_of, is_gross

MILLILITRE = "0.001"
FLOW_STEP = "0.1"


def evaluate(readings: Readings) -> Evaluation:
    """The errors, repeatability and payment error of a urea dispenser, and the verdict on it."""
    every_run = [run_of(readings, row) for row in readings.rows]
    evaluation = Evaluation()
    qmax_l_min = _qmax_l_min(readings, every_run, evaluation)
    measured_l = min((Fraction(round(run.measure_l)) for run in every_run), default=None)
    evaluation.invalid += conditions.of_standards(readings, readings.optional("nominal_l") or measured_l, qmax_l_min)
    evaluation.deviations += [*conditions.of_scope(readings, qmax_l_min), *conditions.of_air(readings)]
    _doubt_temperatures(readings, every_run, qmax_l_min, evaluation)
    # An item is judged only on a full set of sound runs. A bad delivery neither passes nor fails a dispenser.
    established = [point for point in spec.WINDOWS if _is_established(point, every_run, qmax_l_min, evaluation)]
    runs = [run for run in every_run if run.point not in established or not any(faults(run, qmax_l_min))]
    evaluation.figures = _figures(readings, runs)
    excesses = [excess for point in established for excess in _excesses(point, evaluation.figures["points"][point])]
    unpaid = [run for run in runs if run.overpaid_yuan is None]
    if len(established) == len(spec.WINDOWS) and not unpaid:
        excesses += _payment_excess(evaluation.figures)
    items = inputs.items(readings)
    if "payment" in items and (unpaid or not runs):
        evaluation.missing.append(Text("Unit price and amount for every run"))
    for item, text in excesses:
        if item in items:
            evaluation.failures.append(text)
        else:
            evaluation.deviations.append(Text("{excess}; Table 2 leaves it out of this verdict")(excess=text))
    if readings.notes is not None:
        _judge_inspections(readings, evaluation)
    evaluation.verdict = "fail" if evaluation.failures else "incomplete" if evaluation.missing else "pass"
    if evaluation.invalid:
        evaluation.verdict = "incomplete"
    return evaluation


def _at(point: str, runs: Sequence[Run]) -> list[Run]:
    return [run for run in runs if run.point == point]


def _figures(readings: Readings, runs: Sequence[Run]) -> dict[str, Any]:
    points = {point: _point(_at(point, runs)) for point in spec.WINDOWS if _at(point, runs)}
    errors = [point["error_pct"].value for point in points.values()]
    overpaid = [run.overpaid_yuan for run in runs if run.overpaid_yuan is not None]
    price = min((run.unit_price for run in runs if run.unit_price), default=None)
    step_yuan = max((price or 0) * readings.setting("volume_step_l"), money_step_yuan(readings))
    flows = [readings.optional("site_qmax_l_min"), *(run.flow_l_min for run in runs)]
    return {
        "points": points,
        "error_pct": figure(worst(errors), signed=True) if errors else None,
        "repeatability_pct": max(filter(None, (point["repeatability_pct"] for point in points.values())), default=None),
        "payment_error": figure(mean(overpaid), FEN, signed=True) if overpaid else None,
        "payment_step": figure(step_yuan, "0.0001") if price else None,
        "highest_flow_l_min": figure(max(filter(None, flows)), FLOW_STEP) if any(flows) else None,
    }


def _point(runs: Sequence[Run]) -> dict[str, Any]:
    errors = [run.error_pct for run in runs]
    # Beyond its table the last coefficient serves, which can only overstate the scatter.
    coefficient = RANGE_COEFFICIENTS.get(min(len(errors), max(RANGE_COEFFICIENTS)))
    return {
        "volumes_l": [figure(run.volume_l, MILLILITRE) for run in runs],
        "errors_pct": [figure(error, signed=True) for error in errors],
        "flows_l_min": [figure(run.flow_l_min, FLOW_STEP) if run.flow_l_min else None for run in runs],
        "error_pct": figure(mean(errors), signed=True),
        "repeatability_pct": figure((max(errors) - min(errors)) / coefficient) if coefficient else None,
    }


def _qmax_l_min(readings: Readings, runs: Sequence[Run], evaluation: Evaluation) -> Fraction | None:
    if stated := reached_qmax_l_min(readings):
        return stated
    highest = max((run.flow_l_min for run in _at("Q1", runs) if run.flow_l_min), default=None)
    if highest:
        message = Text("Qmax was not given; the highest flow at Q1, {flow} L/min, stands for it")
        evaluation.deviations.append(message(flow=shown(highest, FLOW_STEP)))
    return highest


def _is_established(point: str, runs: Sequence[Run], qmax_l_min: Fraction | None, evaluation: Evaluation) -> bool:
    """Whether a point has its runs; if not, `evaluation` is told why."""
    runs = _at(point, runs)
    found = [
        Text("{point}, run {n}: {fault}")(point=point, n=n, fault=fault)
        for n, run in enumerate(runs, start=1)
        for fault in faults(run, qmax_l_min)
    ]
    evaluation.deviations += found
    sound = [run for run in runs if not any(faults(run, qmax_l_min))]
    if len(runs) < spec.RUNS:
        evaluation.missing.append(Text("{point}: {taken} of {due} runs")(point=point, taken=len(runs), due=spec.RUNS))
    elif len(sound) < spec.RUNS:
        evaluation.missing.append(Text("{point}: runs that all keep to the conditions")(point=point))
    if any(run.flow_l_min is None for run in sound):
        evaluation.missing.append(Text("{point}: the time of every run, to prove its flow")(point=point))
    return len(sound) >= spec.RUNS


def _doubt_temperatures(
    readings: Readings, runs: Sequence[Run], qmax_l_min: Fraction | None, evaluation: Evaluation
) -> None:
    """Tell `evaluation` of each run whose two temperatures are too far apart.

    A gross doubt of a run that counts leaves no verdict, unless someone has vouched for the probes.
    """
    is_vouched = "probes" in (readings.notes or {}) or readings.settings.get("probes_confirmed") == "yes"
    for point in spec.WINDOWS:
        for n, run in enumerate(_at(point, runs), start=1):
            if doubt := doubt_of(run.row.cells):
                text = Text("{point}, run {n}: {fault}")(point=point, n=n, fault=doubt)
                if is_gross(run.row.cells) and not is_vouched and not any(faults(run, qmax_l_min)):
                    remedy = Text("{fault}. If both probes were in the liquid, set probes_confirmed=yes")
                    evaluation.invalid.append(remedy(fault=text))
                else:
                    evaluation.deviations.append(text)


def _excesses(point: str, figures: dict[str, Any]) -> Iterator[tuple[str, Text]]:
    error, repeatability = figures["error_pct"].value, figures["repeatability_pct"].value
    if abs(error) > spec.MPE_PCT:
        value = beyond(error, -spec.MPE_PCT, spec.MPE_PCT, signed=True)
        message = Text("Error at {point} is {value} %, beyond ±{limit} %")
        yield "error", message(point=point, value=value, limit=shown(spec.MPE_PCT))
    if repeatability > spec.REPEATABILITY_PCT:
        value = beyond(repeatability, Fraction(0), spec.REPEATABILITY_PCT)
        message = Text("Repeatability at {point} is {value} %, over {limit} %")
        yield "repeatability", message(point=point, value=value, limit=shown(spec.REPEATABILITY_PCT))


def _payment_excess(figures: dict[str, Any]) -> Iterator[tuple[str, Text]]:
    error, step = figures["payment_error"].value, figures["payment_step"].value
    if not -step <= error <= 0:
        message = Text("Payment error is {value} yuan, outside -{step} to 0")
        yield "payment", message(value=beyond(error, -step, Fraction(0), signed=True), step=plain(step))


def _judge_inspections(readings: Readings, evaluation: Evaluation) -> None:
    for group, checks in inspections.due(readings).items():
        for key, title in checks.items():
            names = {"group": inspections.GROUPS[group], "check": title}
            passed = inspections.has_passed(readings, key)
            if passed is None:
                evaluation.missing.append(Text("{group}: {check}")(**names))
            elif not passed:
                evaluation.failures.append(Text("{group}: {check} does not conform")(**names))
    # Only a dispenser that passes is sealed (7.4).
    numbers = spec.SERIALS if evaluation.failures else spec.SERIALS | spec.SEALS
    evaluation.missing += [title for key, title in numbers.items() if not inspections.number(readings, key)]
    if not {"conditions_end", IMPORTED} & (readings.notes or {}).keys():
        evaluation.missing.append(Text("Final conditions"))
