"""What the master meter's own samples show: its zero, its damping, its cut-off, and the flows at which it worked."""

import math
import statistics
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from msgspec import UNSET

from hal.channel import Sample
from hal.facts import MeterStandard
from hal.text import Text
from procedures.hydrogen_dispenser.specification import METER_RANGE_KG_MIN
from procedures.metrology.trend import slope_of

STRIDE_S = 0.5
"""Flow is worked out from the total, which is not damped, over at least this long."""
CUT_OFF_SHARE = 0.05  # of the samples at rest: a live flow register is never exactly zero so often
FLOWING_ZERO_U = 0.03  # of a zero measured at rest, since a flowing meter is colder and under pressure
OUTSIDE_U = 0.02  # of the mass that passed outside the certified range
DAMPING_MARGIN, DAMPING_MARGIN_S = 1.25, 0.15
LEAST_DAMPING_S = 0.15


class Zero(NamedTuple):
    """What a meter counts while no gas moves."""

    kg_s: float = 0.0
    u_kg_s: float = 0.0
    is_hidden: bool = False
    """The flow stood at exactly nothing, as it does under a cut-off."""


class Stride(NamedTuple):
    """The mass that a meter counted in one short stretch of time."""

    seconds: float
    kg: float

    @property
    def kg_min(self) -> float:
        return 60 * self.kg / self.seconds


def zero_of(totals: Sequence[Sample], flows: Sequence[Sample], step_kg: float) -> Zero:
    """A meter's zero, from samples taken with every valve shut."""
    if len(totals) < 3:
        return Zero(is_hidden=True)
    slope = slope_of([(sample.t_s - totals[0].t_s, sample.value) for sample in totals])
    rounding_kg_s = step_kg / math.sqrt(6) / (totals[-1].t_s - totals[0].t_s)
    is_still = abs(totals[-1].value - totals[0].value) <= step_kg
    is_hidden = is_still and sum(sample.value == 0 for sample in flows) > CUT_OFF_SHARE * len(flows)
    return Zero(slope.per_s, math.hypot(slope.u_per_s, rounding_kg_s), is_hidden)


def zero_between(before: Zero, after: Zero) -> Zero:
    """The zero during a fill. It moved from one to the other at some moment, and nothing tells which."""
    u_kg_s = math.hypot((after.kg_s - before.kg_s) / math.sqrt(12), before.u_kg_s / 2, after.u_kg_s / 2)
    kg_s = (before.kg_s + after.kg_s) / 2
    return Zero(kg_s, math.hypot(u_kg_s, FLOWING_ZERO_U * kg_s), before.is_hidden or after.is_hidden)


def strides(totals: Sequence[Sample], zero_kg_s: float = 0.0) -> list[Stride]:
    """A meter's totals as stretches of `STRIDE_S` or more, with its zero taken off."""
    kept = list(totals[:1])
    for sample in totals:
        if sample.t_s - kept[-1].t_s >= STRIDE_S - 0.01:
            kept.append(sample)
    return [Stride(b.t_s - a.t_s, b.value - a.value - zero_kg_s * (b.t_s - a.t_s)) for a, b in pairwise(kept)]


def certified_range_kg_min(meter: MeterStandard) -> tuple[float, float]:
    """The lowest and the highest flow of the meter's certificate, or else those of 6.2.1."""
    return meter.lowest_kg_min or METER_RANGE_KG_MIN[0], meter.highest_kg_min or METER_RANGE_KG_MIN[1]


def outside_kg(steps: Sequence[Stride], meter: MeterStandard) -> float:
    """The mass that passed at flows which the certificate does not cover."""
    lowest, highest = certified_range_kg_min(meter)
    return max(0.0, sum(step.kg for step in steps if not lowest <= step.kg_min <= highest))


def damping_s(totals: Sequence[Sample], flows: Sequence[Sample]) -> float | None:
    """The time constant of a meter's flow, or None if the flow never changed.

    A damped flow falls short of the total by its time constant times its own change.
    """
    if len(totals) != len(flows):  # Pulses, whose flow the rig works out itself.
        return None
    changes, shortfalls = [], []
    for (a, qa), (b, qb) in pairwise(zip(totals, flows, strict=True)):
        changes.append((qb.value - qa.value) / 60)
        shortfalls.append(b.value - a.value - (qa.value + qb.value) / 120 * (b.t_s - a.t_s))
    if len(changes) < 2 or not any(changes):
        return None
    return statistics.linear_regression(changes, shortfalls, proportional=True).slope


class CutOff(NamedTuple):
    """The bounds between which a meter's low-flow cut-off has been seen to lie."""

    at_least_kg_min: float
    at_most_kg_min: float


def cut_off_of(flows: Sequence[Sample], damping: float | None) -> CutOff:
    """Bound a meter's cut-off by the last flow shown each time that it died away.

    A damped flow would not have fallen far beyond that.
    """
    drops = [(a, b) for a, b in pairwise(flows) if a.value > 0 and b.value == 0]
    at_most = min((abs(sample.value) for sample in flows if sample.value), default=math.inf)
    if not drops or damping is None or damping < LEAST_DAMPING_S:
        return CutOff(0.0, at_most)
    at_least = max(a.value * math.exp(-(b.t_s - a.t_s) * DAMPING_MARGIN / damping) for a, b in drops)
    return CutOff(min(at_least, at_most), at_most)


def hidden_kg_min(meter: MeterStandard, seen: CutOff, *, has_flow_register: bool) -> float:
    """The most that a hidden zero can be: the board file's cut-off, unless the meter shows that to be wrong.

    Pulses do not count backwards, so they hide a negative zero of any size.
    """
    stated = meter.cutoff_kg_min
    if not (stated and has_flow_register) or seen.at_least_kg_min > DAMPING_MARGIN * stated:
        return min(seen.at_most_kg_min, certified_range_kg_min(meter)[0])
    return stated


def misstated(meter: MeterStandard, damping: float | None, seen: CutOff) -> list[Text]:
    """Settings of the meter that are beyond what the board file says. The budget allows for what was found."""
    found = []
    if damping is not None and damping > DAMPING_MARGIN * meter.longest_damping_s + DAMPING_MARGIN_S:
        message = Text("The meter's damping is longer than the {value} s in the board file")
        found.append(message(value=f"{meter.longest_damping_s:g}"))
    if meter.cutoff_kg_min is not UNSET and seen.at_least_kg_min > DAMPING_MARGIN * meter.cutoff_kg_min + 0.002:
        message = Text("The meter's cut-off is higher than the {value} kg/min in the board file")
        found.append(message(value=f"{meter.cutoff_kg_min:g}"))
    return found
