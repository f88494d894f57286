"""The result of one test by any method, with its budget, and all in it that departs from the standard."""

from fractions import Fraction
from typing import NamedTuple

from hal.text import BadInput, Text
from procedures.evaluation import Evaluation, Readings, bad_row
from procedures.hydrogen_consumption import settings
from procedures.hydrogen_consumption import specification as spec
from procedures.hydrogen_consumption.flow import by_flow
from procedures.hydrogen_consumption.measured import Measured
from procedures.hydrogen_consumption.row import VehicleRow
from procedures.hydrogen_consumption.tank import by_pressure, by_weight
from procedures.metrology.budget import Budget, certified, standard
from procedures.metrology.rounding import Real, figure, plain, step_of_u, u_figure
from procedures.operator import Number
from procedures.typed_row import Exact

CONSUMED = Text("Hydrogen consumed")
PER_DISTANCE = Text("Consumption per 100 km")
METHOD_FIGURES = {"pt": ("z1", "z2"), "weighing": (), "flow": ("duration_s", "samples", "gap_s")}


class Accuracy(NamedTuple):
    """A line of Table 1, and the setting that is held against it."""

    setting: Number
    limit: Real


ACCURACIES = {
    "pt": [Accuracy(settings.TEMPERATURE_U, spec.TEMPERATURE_K)],
    "weighing": [Accuracy(settings.SCALE_U, spec.MASS_G), Accuracy(settings.SCALE_D, spec.MASS_G)],
    "flow": [Accuracy(settings.FLOW_U, spec.FLOW_PCT)],
}
"""Pressure is apart, since its limit depends on the pressure that is read."""


def evaluate(readings: Readings) -> Evaluation:
    """The hydrogen consumed, in grams and per 100 km, with its budgets."""
    keys = ("consumed_g", "u_g", "U_g", "kg_per_100km", "U_kg_per_100km", *METHOD_FIGURES[readings.method])
    evaluation = Evaluation(dict.fromkeys(keys), deviations=vehicle_deviations(readings))
    evaluation.invalid += unfit_instruments(readings)
    evaluation.deviations += _distance_deviations(readings)
    if measured := measure(readings):
        _report(readings, evaluation, measured)
    else:
        evaluation.missing.append(CONSUMED)
    if readings.notes is not None:
        _inspections(readings, evaluation)
    return evaluation


def measure(readings: Readings) -> Measured | None:
    """The consumption by the job's method, or None with too few readings. Raises `BadInput` for impossible ones."""
    if not readings.rows:
        return None
    if readings.method == "flow":
        measured = by_flow(readings)
    elif len(readings.rows) > 1:
        if readings.notes is not None:
            raise BadInput(Text("Only one test can count. Void the other first"))
        raise bad_row(readings.rows[1], Text("this method takes one row, which is one test"))
    else:
        measured = (by_pressure if readings.method == "pt" else by_weight)(readings, readings.rows[0])
    if measured and measured.consumed_g < 0:
        raise BadInput(Text("the consumption is negative: check before and after, or the flow's sign"))
    return measured


def setting_deviations(readings: Readings) -> list[Text]:
    """The departures that are known before the test: of the instruments from Table 1, and of the vehicle from 5.1."""
    return unfit_instruments(readings) + vehicle_deviations(readings)


def unfit_instruments(readings: Readings) -> list[Text]:
    """The instruments that are outside Table 1, which make a test invalid."""
    found = []
    for setting, limit in ACCURACIES[readings.method]:
        if (value := readings.optional(setting.key)) is not None and value > limit:
            message = Text("{quantity}: {value} {unit}, but Table 1 asks for {limit} {unit}")
            found.append(message(quantity=setting.title, value=plain(value), unit=setting.unit, limit=plain(limit)))
    return found


def vehicle_deviations(readings: Readings) -> list[Text]:
    """The deviation, if the vehicle has not been run in as far as 5.1 asks."""
    if (run_in_km := readings.optional("run_in_km")) is not None and run_in_km < spec.RUN_IN_KM:
        return [Text("Run in for {km} km, not {required} km")(km=plain(run_in_km), required=spec.RUN_IN_KM)]
    return []


def cycle_km(readings: Readings) -> Fraction | None:
    """The length of one drive cycle: as it is given, or else the standard's, if that has one."""
    cycle = spec.CYCLES.get(readings.settings.get("vehicle", ""))
    return readings.optional("cycle_km") or (cycle.distance_km if cycle else None)


def _drive_s(readings: Readings) -> Exact | None:
    return VehicleRow(readings.rows[0]).drive_s if readings.rows else None


def _distance_deviations(readings: Readings) -> list[Text]:
    """The deviation, if the distance is not that of a whole number of cycles.

    That number is as many as the drive lasted, where that is known.
    """
    distance_km, one_km = readings.optional("distance_km"), cycle_km(readings)
    if not (distance_km and one_km):
        return []
    cycles = distance_km / one_km
    if (drive_s := _drive_s(readings)) is not None:
        cycles = Fraction(drive_s // spec.CYCLES[readings.settings["vehicle"]].duration_s)
    due_km = one_km * max(1, round(cycles))
    if abs(distance_km / due_km - 1) <= spec.DISTANCE_SHARE:
        return []
    return [Text("The distance is {actual} km; the cycle gives {due} km")(actual=plain(distance_km), due=plain(due_km))]


def _report(readings: Readings, evaluation: Evaluation, measured: Measured) -> None:
    budget = Budget(CONSUMED, "g", tuple(term for term in measured.terms if term.variance))
    step = step_of_u(budget.expanded_u)
    evaluation.budgets.append(budget)
    evaluation.deviations += measured.deviations
    evaluation.invalid += measured.invalid
    evaluation.figures |= measured.figures | {
        "consumed_g": figure(measured.consumed_g, step),
        "u_g": figure(budget.u, step / 10),
        "U_g": u_figure(budget.expanded_u),
    }
    if distance_km := readings.optional("distance_km"):
        per_gram = Fraction(100, 1000) / distance_km
        rate = measured.consumed_g * per_gram
        distance = certified(Text("Distance driven"), rate * readings.setting("distance_u_pct") / 100)
        budget = Budget(PER_DISTANCE, "kg/100 km", (standard(CONSUMED, budget.u * per_gram), distance))
        evaluation.budgets.append(budget)
        evaluation.figures["kg_per_100km"] = figure(rate, step_of_u(budget.expanded_u))
        evaluation.figures["U_kg_per_100km"] = u_figure(budget.expanded_u)


def _inspections(readings: Readings, evaluation: Evaluation) -> None:
    notes = readings.notes or {}
    for key, check in (spec.checks(readings.method) | {"speed": spec.SPEED}).items():
        if key not in notes:
            evaluation.missing.append(check.title)
        elif notes[key].values["passed"] != "yes":
            evaluation.deviations.append(spec.not_conforming(check))
    if "run_in_km" not in readings.settings:
        evaluation.missing.append(Text("Run-in distance"))
    if "mileage" in notes and not notes["mileage"].values.get("vin", "not asked").strip():
        evaluation.missing.append(Text("VIN"))
    if (drive_s := _drive_s(readings)) is not None:
        cycle_s = spec.CYCLES[readings.settings["vehicle"]].duration_s
        if drive_s < cycle_s:
            message = Text("The drive lasted {actual} s; the cycle takes {required} s")
            evaluation.deviations.append(message(actual=drive_s.text, required=cycle_s))
