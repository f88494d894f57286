"""Where a job departs from clauses 1 and 7.1, as far as its settings, rows and notes show."""

from collections.abc import Iterator
from fractions import Fraction

from hal.text import Text
from procedures.evaluation import Readings
from procedures.metrology.rounding import plain
from procedures.steps.conditions import is_air
from procedures.urea_dispenser import specification as spec
from procedures.urea_dispenser.row import UreaRow


def of_equipment(readings: Readings, nominal_l: Fraction | None, qmax_l_min: Fraction | None) -> Iterator[Text]:
    """All that `of_scope` and `of_standards` find."""
    yield from of_scope(readings, qmax_l_min)
    yield from of_standards(readings, nominal_l, qmax_l_min)


def of_scope(readings: Readings, qmax_l_min: Fraction | None) -> Iterator[Text]:
    """Where the dispenser lies outside clause 1."""
    if (readings.optional("qmax_l_min") or qmax_l_min or 0) > spec.MOST_FLOW_L_MIN:
        yield Text("Qmax is above the regulation's {most} L/min")(most=spec.MOST_FLOW_L_MIN)


def of_standards(readings: Readings, nominal_l: Fraction | None, qmax_l_min: Fraction | None) -> Iterator[Text]:
    """Where the standards fall short of Table 1. Each of these makes a verification invalid."""
    if (readings.optional("thermometer_step_k") or 0) > spec.THERMOMETER_STEP_K:
        yield Text("The thermometer's division is over {most} °C")(most=plain(spec.THERMOMETER_STEP_K))
    if (readings.optional("stopwatch_step_s") or 0) > spec.STOPWATCH_STEP_S:
        yield Text("The stopwatch's division is over {most} s")(most=plain(spec.STOPWATCH_STEP_S))
    if (readings.optional("measure_mpe_pct") or 0) > spec.MEASURE_MPE_PCT:
        yield Text("The measure's MPE is over {most} %")(most=plain(spec.MEASURE_MPE_PCT))
    if nominal_l and nominal_l < spec.LEAST_STEPS * readings.setting("volume_step_l"):
        yield Text("The measure holds less than {count} volume steps")(count=spec.LEAST_STEPS)
    if nominal_l and qmax_l_min and nominal_l < qmax_l_min:
        yield Text("The measure holds less than one minute at Qmax")


def _air_in_runs_c(readings: Readings) -> list[Fraction]:
    return [run.ambient_c for run in map(UreaRow, readings.rows) if run.ambient_c is not None]


def _air_c(readings: Readings) -> list[Fraction]:
    notes = [note.values for key, note in (readings.notes or {}).items() if is_air(key)]
    return [Fraction(values["ambient_c"]) for values in notes if "ambient_c" in values] + _air_in_runs_c(readings)


def of_air(readings: Readings) -> Iterator[Text]:
    """Where the air during the runs departs from 7.1.2.

    That before and after them is held to its range as it is read.
    """
    low, high = spec.AMBIENT["ambient_c"]
    if any(not low <= air_c <= high for air_c in _air_in_runs_c(readings)):
        yield Text("During a run the air was outside {low} to {high} °C")(low=low, high=high)
    if (air := _air_c(readings)) and max(air) - min(air) > spec.AMBIENT_DRIFT_K:
        yield Text("The air temperature changed by more than {most} °C")(most=spec.AMBIENT_DRIFT_K)
