"""What the three methods share: the shape of their result, and their instruments' place in a budget."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from hal.text import Text
from procedures.evaluation import Readings
from procedures.metrology.budget import Term, certified, rectangular
from procedures.metrology.rounding import Real


@dataclass(frozen=True)
class Measured:
    """What one method found: the mass, its budget's terms, its own figures, and what is amiss."""

    consumed_g: Fraction
    terms: Sequence[Term]
    figures: dict[str, Any] = field(default_factory=dict)
    deviations: Sequence[Text] = ()
    invalid: Sequence[Text] = ()


def instrument(label: Text, expanded_u: Real | None, table_1: Real) -> Term:
    """An instrument's term, from its certificate or, without one, from the limit that Table 1 sets for it."""
    return rectangular(label, table_1) if expanded_u is None else certified(label, expanded_u)


def difference(readings: Readings, before: Term, after: Term) -> Term:
    """The term for two readings of one instrument, subtracted. The part of its error that is common to both cancels."""
    covariance = readings.setting("correlation") * before.u * after.u
    return Term(before.label, max(Fraction(0), before.variance + after.variance - 2 * covariance))
