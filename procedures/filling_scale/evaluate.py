"""Results from the readings: clauses 7.4 and 7.5, and the budget of Annex C."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

from hal.text import Text
from procedures.evaluation import Evaluation, Readings, bad_row
from procedures.filling_scale import conditions, fitness, inputs
from procedures.filling_scale import specification as spec
from procedures.filling_scale.row import ScaleRow
from procedures.filling_scale.weighings import Weighing, at_one_load, by_load, last_digit, weighings
from procedures.metrology.budget import Budget, Term, rectangular
from procedures.metrology.rounding import Figure, figure, plain, step_of_u, u_figure
from procedures.metrology.statistics import bessel_variance, mean, root, worst

Figures = dict[str, Any]


def evaluate(readings: Readings) -> Evaluation:
    """The results of a scale's calibration, with the budget of its fill test."""
    for row in readings.rows:
        if ScaleRow(row).test not in spec.TESTS:
            raise ScaleRow.test.empty(row)
    readings = inputs.with_preset(readings)
    figures = _zero_and_tare(readings) | _weighing(readings) | _eccentricity(readings)
    figures |= _creep(readings) | _repeatability(readings)
    evaluation = Evaluation(figures | {"fill": None}, missing=list(_missing(readings)))
    evaluation.invalid += fitness.objections(readings)
    if fills := weighings(readings, "fill"):
        evaluation.budgets.append(_budget(readings, fills, figures["eccentricity_kg"]))
        evaluation.figures["fill"] = _fill(readings, fills, evaluation.budgets[0])
    for deviation in (*conditions.deviations(readings), *_unfit_to_control(readings, figures)):
        if deviation not in evaluation.deviations:
            evaluation.deviations.append(deviation)
    return evaluation


def static_step(readings: Readings) -> Decimal:
    """The last digit of a static test's result. The changeover point resolves a tenth of an interval."""
    return last_digit(readings.setting("d_kg") / 10)


def _error(readings: Readings, error_kg: Fraction) -> Figure:
    return figure(error_kg, static_step(readings), signed=True)


def _as_is(value: Fraction) -> Figure:
    return Figure(value, plain(value))


def _zero_and_tare(readings: Readings) -> Figures:
    errors = {test: [w.error_kg for w in weighings(readings, test)] for test in ("zero", "tare")}
    return {f"{test}_error_kg": _error(readings, worst(found)) if found else None for test, found in errors.items()}


def _weighing(readings: Readings) -> Figures:
    """The weighing errors, corrected by formula 3 with the zero that was found last before each load."""
    zeros, points = weighings(readings, "zero"), []
    for weighing in weighings(readings, "weighing"):
        zero = [z for z in zeros if readings.rows.index(z.row) < readings.rows.index(weighing.row)][-1:] or zeros[:1]
        points.append(
            {
                "load_kg": _as_is(weighing.load_kg),
                "error_kg": _error(readings, weighing.error_kg),
                "corrected_kg": _error(readings, weighing.error_kg - zero[0].error_kg) if zero else None,
                "mpe_kg": _as_is(spec.mpe_kg(weighing.load_kg, readings.setting("d_kg"))),
            }
        )
    return {"weighing": points}


def _eccentricity(readings: Readings) -> Figures:
    """The differences of each position from the centre, and the largest: formulas 4 and 5."""
    shown_kg: dict[str, Fraction] = {}
    for weighing in at_one_load(readings, "eccentricity"):
        position = weighing.run.position
        if position is None:
            raise ScaleRow.position.empty(weighing.row)
        if position in shown_kg:
            raise bad_row(weighing.row, Text("position {position} is given twice")(position=position))
        shown_kg[position] = weighing.indication_kg
    centre_kg = shown_kg.pop("centre", None)
    if centre_kg is None or not shown_kg:
        return {"eccentricity_kg": None, "eccentric_differences_kg": {}}
    differences = {position: kg - centre_kg for position, kg in sorted(shown_kg.items())}
    step = last_digit(readings.setting("d_kg"))
    if any(kg % Fraction(step) for kg in differences.values()):
        step = static_step(readings)
    return {
        "eccentricity_kg": figure(abs(worst(differences.values())), step),
        "eccentric_differences_kg": {position: figure(kg, step, signed=True) for position, kg in differences.items()},
    }


def _creep(readings: Readings) -> Figures:
    series = _timely_creep(readings)
    changes = [weighing.unrounded_kg - series[0].unrounded_kg for weighing in series[1:]]
    return {"creep_kg": figure(abs(worst(changes)), static_step(readings)) if changes else None}


def _timely_creep(readings: Readings) -> list[Weighing]:
    """The creep readings of the first 30 min. One that was taken much later says nothing of them."""
    series = at_one_load(readings, "creep")
    if not all(weighing.run.has(ScaleRow.time_min) for weighing in series):
        return series
    series.sort(key=lambda weighing: weighing.run.time_min)
    latest_min = spec.CREEP_MIN + spec.CREEP_LATE_MIN
    return [w for w in series if w.run.time_min - series[0].run.time_min <= latest_min]


def _repeatability(readings: Readings) -> Figures:
    points = [
        {
            "load_kg": _as_is(load_kg),
            "s_kg": figure(root(bessel_variance([w.unrounded_kg for w in series])), static_step(readings) / 10),
            "mpe_kg": _as_is(spec.mpe_kg(load_kg, readings.setting("d_kg"))),
        }
        for load_kg, series in by_load(weighings(readings, "repeatability")).items()
        if len(series) > 1
    ]
    return {"repeatability_kg": max((point["s_kg"] for point in points), default=None), "repeatability": points}


def _budget(readings: Readings, fills: list[Weighing], eccentricity: Figure | None) -> Budget:
    spread = [rectangular(Text("Resolution of the filling scale"), readings.setting("d_kg") / 2)]
    if len(fills) > 1:
        spread.append(Term(Text("Repeatability of the fills"), bessel_variance([fill.error_kg for fill in fills])))
    terms = [
        max(spread, key=lambda term: term.variance),
        rectangular(Text("Control scale"), fitness.control_error_kg(readings)),
    ]
    if eccentricity is not None:
        test_load_kg, preset_kg = weighings(readings, "eccentricity")[0].load_kg, max(fill.load_kg for fill in fills)
        terms.append(rectangular(spec.TESTS["eccentricity"], eccentricity.value * preset_kg / test_load_kg / 2))
    return Budget(Text("Fill deviation"), "kg", tuple(terms))


def _fill(readings: Readings, fills: list[Weighing], budget: Budget) -> Figures:
    step, deviations_kg = step_of_u(budget.expanded_u), [fill.error_kg for fill in fills]
    return {
        "masses_kg": [figure(fill.unrounded_kg, step) for fill in fills],
        "deviations_kg": [figure(kg, step, signed=True) for kg in deviations_kg],
        "mean_kg": figure(mean(deviations_kg), step, signed=True),
        "worst_kg": figure(worst(deviations_kg), step, signed=True),
        "worst_pct": figure(worst([fill.error_kg / fill.load_kg * 100 for fill in fills]), signed=True),
        "limit_pct": figure(spec.FILL_LIMIT_PCT[readings.settings["class"]]),
        "u_kg": u_figure(budget.u),
        "U_kg": u_figure(budget.expanded_u),
    }


def rows_due(readings: Readings) -> dict[str, int]:
    """How many rows each test needs. A verified separate control scale excuses three (the note to 7.4.6)."""
    integrated, preset_kg = inputs.is_integrated(readings), readings.optional("preset_kg")
    due = {
        "zero": integrated * 1,
        "tare": integrated * 1,
        "eccentricity": len(spec.POSITIONS),
        "creep": inputs.needs_creep(readings) * 2,
        "repeatability": integrated * spec.REPEATS,
        "fill": spec.fills_for(preset_kg) if preset_kg else spec.FEWEST_FILLS,
    }
    return {test: count for test, count in due.items() if count}


def _missing(readings: Readings) -> Iterator[Text]:
    for test, due in rows_due(readings).items():
        series = weighings(readings, test)
        taken = len(series) if test == "fill" else min(map(len, by_load(series).values()), default=0)
        if taken < due:
            yield Text("{test}: {taken} of {due} readings")(test=spec.TESTS[test], taken=taken, due=due)
    timely = _timely_creep(readings)
    if len(timely) < len(weighings(readings, "creep")) and _lasted_min(timely) < spec.CREEP_MIN:
        yield Text("Creep: a reading {minutes} min after the first")(minutes=spec.CREEP_MIN)
    if readings.notes is not None:
        steps = {"warm_up": Text("Warm-up"), "preload": Text("Preload"), "conditions_end": Text("Final conditions")}
        yield from (label for key, label in steps.items() if key not in readings.notes)


def _lasted_min(series: list[Weighing]) -> Fraction:
    return series[-1].run.time_min - series[0].run.time_min


def _unfit_to_control(readings: Readings, figures: Figures) -> Iterator[Text]:
    """Where a scale that checks its own fills is beyond Table 2, which 5.6 asks it to keep to.

    Its U is then widened.
    """
    if not inputs.is_integrated(readings):
        return
    found = [("weighing", point, point["corrected_kg"] or point["error_kg"]) for point in figures["weighing"]]
    found += [("repeatability", point, point["s_kg"]) for point in figures["repeatability"]]
    for test, point, result in found:
        if abs(result.value) > point["mpe_kg"].value:
            message = Text("{test} at {load} kg is {value} kg; a control scale is allowed {mpe} kg")
            yield message(
                test=spec.TESTS[test], load=point["load_kg"].text, value=result.text, mpe=point["mpe_kg"].text
            )
