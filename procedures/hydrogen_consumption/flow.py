"""Consumption from flow (Annex C): trapezoids over the real time stamps, from a table or from the rig's trace.

Sums are in `Decimal`, which is exact here and, unlike `Fraction`, fast enough for thousands of samples on the rig.
"""

import math
import statistics
from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from hal.text import BadInput, Text
from procedures.evaluation import Readings, bad_row
from procedures.hydrogen_consumption import specification as spec
from procedures.hydrogen_consumption.measured import Measured, instrument
from procedures.hydrogen_consumption.meter import doubts
from procedures.hydrogen_consumption.row import VehicleRow
from procedures.metrology.budget import rectangular, standard
from procedures.metrology.gas import HYDROGEN_G_MOL
from procedures.metrology.rounding import Figure, exact, figure, shown
from procedures.record import Row

GRAMS_PER_UNIT = {
    VehicleRow.mass_flow_g_s.key: Fraction(1),
    VehicleRow.volume_flow_l_s.key: exact(HYDROGEN_G_MOL) / spec.MOLAR_VOLUME_L,
}
GAP_INTERVALS = 3
ALWAYS_A_GAP_S = Decimal(10)
DIGITS = 100


class Point(NamedTuple):
    """One sample of the flow."""

    t_s: Decimal
    flow: Decimal | None
    """None for a sample that was lost."""


class Span(NamedTuple):
    """The stretch from one good sample to the next."""

    start_s: Decimal
    length_s: Decimal
    mean_flow: Decimal
    has_lost_sample: bool


def column(rows: Sequence[Row]) -> str:
    """The key of the one flow that these rows give, by mass or by volume. Raises `BadInput` for both or neither."""
    names = [name for name in GRAMS_PER_UNIT if any(name in row.cells or name in row.trace for row in rows)]
    if len(names) != 1:
        raise BadInput(Text("give the flow in one column, either mass_flow_g_s or volume_flow_l_s"))
    return names[0]


def samples(rows: Sequence[Row]) -> list[Point]:
    """The samples of the flow, in order of time. A row of a table is one sample; a row of the rig holds them all."""
    name, points = column(rows), list[Point]()
    for row in rows:
        if row.trace:
            pairs = zip(row.trace[VehicleRow.time_s.key], row.trace[name], strict=True)
            found = [Point(Decimal(repr(t_s)), None if flow is None else Decimal(repr(flow))) for t_s, flow in pairs]
        else:
            found = [Point(VehicleRow(row).time_s.decimal, Decimal(row.cells[name]) if name in row.cells else None)]
        for point in found:
            if points and point.t_s <= points[-1].t_s:
                raise bad_row(row, Text("time_s is {value}; it must rise from row to row")(value=point.t_s))
            points.append(point)
    return points


def by_flow(readings: Readings) -> Measured | None:
    """The consumption by formulas C.1 and C.2, or None with fewer than two good samples."""
    points = samples(readings.rows)
    good = [point.flow for point in points if point.flow is not None]
    if len(good) < 2:
        return None
    to_g, peak = GRAMS_PER_UNIT[column(readings.rows)], max(good)
    with localcontext(prec=DIGITS):
        spans = _spans(points, good[0], good[-1])
        consumed_g = to_g * Fraction(sum(span.length_s * span.mean_flow for span in spans))
        usual_s = statistics.median(later.t_s - point.t_s for point, later in pairwise(points))
        longest_s = min(GAP_INTERVALS * usual_s, ALWAYS_A_GAP_S)
        longest_s = Decimal(readings.settings.get("max_gap_s", longest_s))
        spans = _spans(points, good[0], good[-1])
        gaps = [span for span in spans if span.has_lost_sample or span.length_s > longest_s]
        # In a gap the flow may have been anything from nothing to the highest that was seen.
        unseen = sum(gap.length_s * max(peak - gap.mean_flow, gap.mean_flow) for gap in gaps)
    duration_s, gap_s = Fraction(points[-1].t_s - points[0].t_s), Fraction(sum(gap.length_s for gap in gaps))
    doubted = doubts(readings, _floats(points, float(to_g)), float(consumed_g))
    consumed_g -= exact(doubted.zero_g)
    meter = instrument(Text("Flow meter"), readings.optional("flow_u_pct"), spec.FLOW_PCT)
    terms = [
        standard(meter.label, meter.u / 100 * consumed_g),
        rectangular(Text("Meter's zero stability"), readings.setting("flow_zero_g_s") * duration_s),
        standard(Text("Noise and sampling"), to_g * exact(_scatter(_floats(points, 1.0)))),
        rectangular(Text("Gaps in the samples"), to_g * Fraction(unseen)),
        *doubted.terms,
    ]
    figures = {
        "duration_s": figure(duration_s, "0.1"),
        "samples": Figure(Fraction(len(good)), str(len(good))),
        "gap_s": figure(gap_s, "0.1"),
    }
    deviations = [_gap_deviation(gaps, gap_s)] if gaps else []
    if VehicleRow(readings.rows[0]).has(VehicleRow.zero2_g_s):
        figures["zero_g"] = figure(doubted.zero_g, "0.01", signed=True)
    if not (readings.rows[0].trace or readings.settings.keys() & {"flow_low_g_s", "flow_high_g_s", "flow_cutoff_g_s"}):
        # Nothing is known of a table's meter, so its zeros may be true ones. U covers the case that they are not.
        return Measured(consumed_g, terms, figures, deviations + doubted.objections)
    return Measured(consumed_g, terms, figures, deviations, doubted.objections)


def _floats(points: Sequence[Point], factor: float) -> list[tuple[float, float]]:
    return [(float(t_s), factor * float(flow)) for t_s, flow in points if flow is not None]


def _spans(points: Sequence[Point], first_flow: Decimal, last_flow: Decimal) -> Iterator[Span]:
    """The stretches between good samples. Samples lost at either end take the flow of the nearest good one."""
    start_s, start_flow, is_lost = points[0].t_s, first_flow, points[0].flow is None
    for point in points[1:]:
        is_lost |= point.flow is None
        if point.flow is not None or point is points[-1]:
            flow = last_flow if point.flow is None else point.flow
            yield Span(start_s, point.t_s - start_s, (start_flow + flow) / 2, is_lost)
            start_s, start_flow, is_lost = point.t_s, flow, False


def _scatter(good: Sequence[tuple[float, float]]) -> float:
    """The integral's standard uncertainty, from how far each sample lies off the line through its neighbours.

    That distance holds the noise of all three, which the divisor takes out, and whatever the sampling missed.
    """
    variance = 0.0
    for (t0, q0), (t1, q1), (t2, q2) in zip(good, good[1:], good[2:], strict=False):
        share = (t1 - t0) / (t2 - t0) if t2 > t0 else 0.5
        residual = q1 - q0 - share * (q2 - q0)
        variance += (residual * (t2 - t0) / 2) ** 2 / (1 + share**2 + (1 - share) ** 2)
    return math.sqrt(variance)


def _gap_deviation(gaps: Sequence[Span], gap_s: Fraction) -> Text:
    longest = max(gaps, key=lambda gap: gap.length_s)
    message = Text(
        "Gaps in the flow samples, bridged by straight lines: {count}, {total} s in all, most from {start} s"
    )
    return message(count=len(gaps), total=shown(gap_s, "0.1"), start=shown(longest.start_s, "0.1"))
