"""What a flow meter gets wrong beyond its certificate: its zero, its cut-off, and flows outside its range."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from hal.text import Text
from procedures.evaluation import Readings
from procedures.hydrogen_consumption.row import VehicleRow
from procedures.hydrogen_consumption.specification import FLOW_PCT
from procedures.metrology.budget import Term, rectangular, standard
from procedures.metrology.rounding import shown

Flows = Sequence[tuple[float, float]]
"""Pairs of a time in seconds and the flow then, in g/s."""
SMOOTHING_S = 5.0
MOST_OUTSIDE_SHARE, OUTSIDE_U = 0.03, 0.02
"""Of the mass: what may pass outside the range, and the standard uncertainty of what does."""
QUIET_SHARE = 1e-4


class Doubts(NamedTuple):
    """What a meter's faults do to a test: a correction, terms of the budget, and objections."""

    zero_g: float
    """What the meter's zero has added, and so is to be taken off."""
    terms: list[Term]
    objections: list[Text]
    """What takes the meter beyond Table 1."""


def doubts(readings: Readings, flows: Flows, counted_g: float) -> Doubts:
    """What the meter's zero, cut-off and range together do to this test."""
    zero = _of_zero(readings, flows, counted_g)
    consumed_g, zero_g_s = counted_g - zero.zero_g, zero.zero_g / (flows[-1][0] - flows[0][0])
    found = [zero, _of_cut_off(readings, flows, consumed_g), _of_range(readings, flows, zero_g_s)]
    return Doubts(
        zero.zero_g, [t for each in found for t in each.terms], [o for each in found for o in each.objections]
    )


def _of_zero(readings: Readings, flows: Flows, counted_g: float) -> Doubts:
    """The correction and the term for the meter's zero.

    The zero may have stepped at any time between its two measurements, whose difference also holds their noise.
    """
    run = VehicleRow(readings.rows[0])
    if not run.has(VehicleRow.zero2_g_s):
        return Doubts(0.0, [], [])
    seconds = flows[-1][0] - flows[0][0]
    before_g, after_g = float(run.zero1_g_s) * seconds, float(run.zero2_g_s) * seconds
    noise_g = math.hypot(run.zero1_u_g_s, run.zero2_u_g_s) * seconds / 2
    moved_g = abs(after_g - before_g) / 2
    message = Text("The meter's zero moved by {mass} g over the test, beyond Table 1's 1 %")
    objections = [message(mass=shown(2 * moved_g, "0.1"))] if moved_g - 2 * noise_g > FLOW_PCT / 100 * counted_g else []
    return Doubts((before_g + after_g) / 2, [standard(Text("Measured zero"), max(moved_g, noise_g))], objections)


def _of_cut_off(readings: Readings, flows: Flows, consumed_g: float) -> Doubts:
    """The term for what the meter's cut-off hides.

    Where the meter shows exactly nothing, anything up to its cut-off may have flowed.
    """
    flowing = [
        now
        for (_, before), (_, now), (_, after) in zip(flows, flows[1:], flows[2:], strict=False)
        if before and now and after
    ]
    stated = readings.optional("flow_cutoff_g_s")
    cut_off_g_s = float(stated) if stated else min(map(abs, flowing), default=0.0)
    hidden_s = sum(t1 - t0 for (t0, q0), (t1, q1) in pairwise(flows) if not q0 and not q1)
    if _hides_its_zero(readings, flows):  # That zero is counted with every flow, and could not be measured.
        hidden_s = flows[-1][0] - flows[0][0]
        cut_off_g_s = max(cut_off_g_s, float(stated or readings.optional("flow_low_g_s") or 0))
    elif stated == 0 and not readings.rows[0].trace:
        hidden_s = 0.0
    hidden_g = hidden_s * cut_off_g_s
    message = Text("The meter's low-flow cut-off may hide {mass} g. Switch it off")
    objections = [message(mass=shown(hidden_g, "0.1"))] if hidden_g > FLOW_PCT / 100 * consumed_g else []
    return Doubts(0.0, [rectangular(Text("Low-flow cut-off"), hidden_g)], objections)


def _hides_its_zero(readings: Readings, flows: Flows) -> bool:
    """Whether a cut-off hid the meter's zero.

    A meter that scatters while gas flows, and stands dead still at rest, has a cut-off.
    """
    run = VehicleRow(readings.rows[0])
    if not run.has(VehicleRow.zero2_g_s) or any((run.zero1_g_s, run.zero1_u_g_s, run.zero2_g_s, run.zero2_u_g_s)):
        return False
    values = [flow for _, flow in flows if flow]
    bends = sorted(abs(a - 2 * b + c) for a, b, c in zip(values, values[1:], values[2:], strict=False))
    return bool(bends) and bends[len(bends) // 4] > QUIET_SHARE * max(values)


def _of_range(readings: Readings, flows: Flows, zero_g_s: float) -> Doubts:
    low, high = readings.optional("flow_low_g_s") or 0, readings.optional("flow_high_g_s") or math.inf
    outside_g = total_g = 0.0
    for _, group in groupby(pairwise(flows), lambda pair: pair[0][0] // SMOOTHING_S):
        spans = [(t1 - t0, (q0 + q1) / 2 - zero_g_s) for (t0, q0), (t1, q1) in group]
        grams = max(0.0, sum(seconds * flow for seconds, flow in spans))
        total_g += grams
        outside_g += 0.0 if low <= grams / sum(seconds for seconds, _ in spans) <= high else grams
    message = Text("{share} % of the gas passed outside the meter's certified range")
    objections = (
        [message(share=shown(100 * outside_g / total_g, "1"))] if outside_g > MOST_OUTSIDE_SHARE * total_g else []
    )
    return Doubts(0.0, [standard(Text("Flow outside the certified range"), OUTSIDE_U * outside_g)], objections)
