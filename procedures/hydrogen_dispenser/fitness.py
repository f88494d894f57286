"""What the runs themselves show of the reference: what widens U, and what makes the job invalid."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from hal.text import Text
from procedures.evaluation import Readings
from procedures.hydrogen_dispenser import specification as spec
from procedures.hydrogen_dispenser.budget import meter_terms, weighing_terms
from procedures.hydrogen_dispenser.corrections import Mass
from procedures.hydrogen_dispenser.crosscheck import differences, references, was_settled
from procedures.hydrogen_dispenser.row import DispenserRow
from procedures.metrology.budget import COVERAGE_FACTOR, Term, rectangular, standard
from procedures.metrology.rounding import round_u, shown
from procedures.metrology.statistics import mean
from procedures.record import Row

ROUNDING_PCT = 0.05  # so that a certificate just within 6.2.1 is not put beyond it by the resolution alone
MOST_OUTSIDE_SHARE = Fraction("0.03")
"""Of a run's mass. Flow dies away at every pause, so a little always passes below the meter's range."""


def run_objections(readings: Readings, row: Row) -> Iterator[Text]:
    """Why this run shows that the reference cannot be trusted."""
    if not was_settled(row):
        return
    yield from (
        each.text for each in differences(_compared(readings, row)) if abs(each.pct) > spec.REFERENCE_U_LIMIT_PCT
    )
    run = DispenserRow(row)
    if readings.method == "gravimetric" or not run.has(DispenserRow.meter_kg) or run.zone == spec.MMQ:
        return
    outside = (run.outside_g or Fraction(0)) / 1000 / run.reference_kg
    if outside > MOST_OUTSIDE_SHARE:
        yield Text("{share} % of the gas passed outside the meter's certified range")(share=shown(100 * outside, "1"))
    else:
        terms = [*meter_terms(readings, [row], 100 / run.meter_kg), *_hidden_zero(readings, [row])]
        u_pct = COVERAGE_FACTOR * math.sqrt(sum(term.variance for term in terms))
        if u_pct > max(float(spec.REFERENCE_U_LIMIT_PCT), float(readings.setting("reference_u_pct")) + ROUNDING_PCT):
            message = Text("the meter's zero moves, or its cut-off hides it, so its U is {value} %; 6.2.1 allows 0.5 %")
            yield message(value=round_u(u_pct))


def weighing_flag(readings: Readings, row: Row) -> Text | None:
    """The deviation, if a run's weighing is too coarse for its mass.

    6.2.1 limits only a scale's interval, so this is a deviation and no worse.
    """
    run = DispenserRow(row)
    if readings.method != "gravimetric" or not was_settled(row) or run.zone == spec.MMQ:
        return None
    terms = weighing_terms(readings, [row], 100 / run.reference_kg)
    u_pct = COVERAGE_FACTOR * math.sqrt(sum(term.variance for term in terms))
    message = Text("the weighing's U is {value} %, over a third of the dispenser's limit")
    return message(value=round_u(u_pct)) if u_pct > spec.REFERENCE_U_LIMIT_PCT else None


def comparison_terms(readings: Readings, rows: Sequence[Row]) -> list[Term]:
    """The terms of a zone's budget that come from comparing the references."""
    apart_pct = [
        max((abs(each.pct) for each in differences(_compared(readings, row))), default=0.0)
        for row in rows
        if was_settled(row)
    ]
    terms = [rectangular(Text("Disagreement of the references"), max(apart_pct))] if any(apart_pct) else []
    return terms + ([] if readings.method == "gravimetric" else _hidden_zero(readings, rows))


def _compared(readings: Readings, row: Row) -> dict[str, Mass]:
    masses = references(readings, row)
    if "meter" in masses and readings.method == "gravimetric":  # Here its hidden zero is no fault of the reference.
        hidden_g = float(DispenserRow(row).hidden_g or 0) / math.sqrt(3)
        masses["meter"] = Mass(masses["meter"].g, math.hypot(masses["meter"].u_g, hidden_g))
    return masses


def _hidden_zero(readings: Readings, rows: Sequence[Row]) -> list[Term]:
    """The term for a zero that the meter's cut-off hides at rest, and that is yet counted with every flow.

    It is at most the cut-off. The other references bound it too, since at like flows it acts as an error of span. The
    two are weighted by their variances, and since no correction is made, the shift that they suggest counts too.
    """
    runs = [run for run in map(DispenserRow, rows) if run.hidden_g]
    if not runs:
        return []
    hidden, hidden_g = [run.row for run in runs], mean([run.hidden_g for run in runs if run.hidden_g])
    pct_per_kg = 100 / mean([run.meter_kg for run in runs])
    known = float(sum(term.variance for term in meter_terms(readings, hidden, pct_per_kg)))
    variance = known + float(hidden_g / 1000 * pct_per_kg) ** 2 / 3
    checks = [check for row in hidden if (check := _check_of(readings, row))]
    if checks:
        everywhere = [check for row in readings.rows if (check := _check_of(readings, row))]
        other = min(u_pct for _, u_pct in (*checks, *everywhere)) ** 2
        weight = variance / (variance + other)
        variance = weight * other + (weight * sum(apart_pct for apart_pct, _ in checks) / len(checks)) ** 2
    return [standard(Text("A zero hidden by the meter's cut-off"), math.sqrt(max(0.0, variance - known)))]


def _check_of(readings: Readings, row: Row) -> tuple[float, float] | None:
    """By how many per cent the meter differs from the best other reference, and that one's standard uncertainty."""
    masses = references(readings, row)
    meter = masses.pop("meter", None)
    if meter is None or not masses:
        return None
    best = min(masses.values(), key=lambda mass: mass.u_g)
    return 100 * (meter.g - best.g) / best.g, 100 * best.u_g / best.g
