"""The uncertainty of a zone's error, after Annex C, in per cent."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from hal.text import Text
from procedures.evaluation import Readings
from procedures.hydrogen_dispenser.row import DispenserRow
from procedures.metrology.budget import Term, certified, rectangular, standard
from procedures.metrology.statistics import bessel_variance, mean
from procedures.record import Row
from procedures.typed_row import OptionalNumeric

RESOLUTION_SHARE = Fraction("0.29")  # Annex C's rounding of 1/√12
METER_FINDINGS = {
    DispenserRow.zero_u_g: Text("The meter's zero"),
    DispenserRow.outside_u_g: Text("Flow outside the meter's range"),
}
SCALE_FINDINGS = {DispenserRow.frost_u_g: Text("Frost")}
"""By the stored value that holds each as a standard uncertainty."""


def zone_terms(readings: Readings, rows: Sequence[Row], errors_pct: Sequence[Fraction]) -> list[Term]:
    """The terms of a zone's budget: the reference, the dispenser's resolution, the scatter and the timing."""
    pct_per_kg = 100 / mean([run.reference_kg for run in map(DispenserRow, rows)])
    dispenser_kg = RESOLUTION_SHARE * readings.setting("dispenser_resolution_kg")
    is_weighed = readings.method == "gravimetric"
    return [
        *(weighing_terms(readings, rows, pct_per_kg) if is_weighed else meter_terms(readings, rows, pct_per_kg)),
        standard(Text("Resolution of the dispenser"), dispenser_kg * pct_per_kg),
        Term(Text("Repeatability of the runs"), bessel_variance(errors_pct)),
        *_timing_terms(readings, rows),
    ]


def meter_terms(readings: Readings, rows: Sequence[Row], pct_per_kg: Fraction) -> list[Term]:
    """The master meter's terms for these runs."""
    resolution_kg = RESOLUTION_SHARE * readings.setting("reference_resolution_kg")
    terms = [
        certified(Text("The reference's certificate"), readings.setting("reference_u_pct")),
        standard(Text("Resolution of the reference"), resolution_kg * pct_per_kg),
    ]
    if step_kg := max(run.meter_step_kg or Fraction(0) for run in map(DispenserRow, rows)):
        terms.append(Term(Text("Rounding of the meter's total, twice"), 2 * (step_kg * pct_per_kg) ** 2 / 12))
    return terms + _found_terms(METER_FINDINGS, rows, pct_per_kg)


def scale_terms(readings: Readings, pct_per_kg: Fraction) -> list[Term]:
    """The scale's own terms. A mass is the difference of two weighings."""
    certificate_kg = readings.optional("scale_u_kg")
    certificate_pct = readings.setting("reference_u_pct") if certificate_kg is None else certificate_kg * pct_per_kg
    repeatability_pct = readings.setting("scale_repeatability_kg") * pct_per_kg
    return [
        certified(Text("The scale's certificate"), certificate_pct),
        Term(Text("Interval of the scale, twice"), 2 * (scale_interval_kg(readings) * pct_per_kg) ** 2 / 12),
        Term(Text("Repeatability of the scale, twice"), 2 * repeatability_pct**2),
        rectangular(Text("Drift of the scale"), readings.setting("scale_drift_kg") * pct_per_kg),
    ]


def weighing_terms(readings: Readings, rows: Sequence[Row], pct_per_kg: Fraction) -> list[Term]:
    """The scale's own terms, and the frost that these runs' weighings may have carried."""
    return scale_terms(readings, pct_per_kg) + _found_terms(SCALE_FINDINGS, rows, pct_per_kg)


def _found_terms(labels: Mapping[OptionalNumeric, Text], rows: Sequence[Row], pct_per_kg: Fraction) -> list[Term]:
    """The terms that the rig found on site. They may be common to the runs, so they are averaged, and not reduced."""
    means_g = {field: mean([field.read(row) or Fraction(0) for row in rows]) for field in labels}
    return [standard(labels[field], u_g / 1000 * pct_per_kg) for field, u_g in means_g.items() if u_g]


def scale_interval_kg(readings: Readings) -> Fraction:
    """The scale's interval or, where that is not given, the reference's resolution."""
    return readings.optional("scale_interval_kg") or readings.setting("reference_resolution_kg")


def window_s(readings: Readings, row: Row) -> Fraction:
    """The time between a dynamic run's two readings: its own, or else the job's setting."""
    return DispenserRow(row).window_s or Fraction(readings.settings["window_s"])


def _timing_terms(readings: Readings, rows: Sequence[Row]) -> list[Term]:
    pct_per_ms = Fraction(1, 10) / min(window_s(readings, row) for row in rows)
    terms = [
        rectangular(Text("Skew in reading the dispenser"), readings.setting("sync_ms") * pct_per_ms),
        rectangular(Text("The rig's skew"), readings.setting("rig_skew_ms") * pct_per_ms),
        certified(Text("The meter's delay"), readings.setting("meter_delay_u_ms") * pct_per_ms),
    ]
    return [term for term in terms if term.variance]
