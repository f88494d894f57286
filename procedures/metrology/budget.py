"""Uncertainty budgets of independent terms, after the GUM."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from hal.text import Text, Words
from procedures.metrology.rounding import Real, exact
from procedures.metrology.statistics import root

COVERAGE_FACTOR = 2


class Term(NamedTuple):
    """One contribution, already multiplied by its sensitivity coefficient."""

    label: Text
    variance: Fraction

    @property
    def u(self) -> Fraction:
        """Its standard uncertainty."""
        return root(self.variance)


def standard(label: Text, u: Real) -> Term:
    """A term from a standard uncertainty."""
    return Term(label, exact(u) ** 2)


def certified(label: Text, expanded_u: Real) -> Term:
    """A term from a certificate's expanded uncertainty, at k = 2."""
    return standard(label, exact(expanded_u) / COVERAGE_FACTOR)


def rectangular(label: Text, half_width: Real) -> Term:
    """A term from the half-width of a rectangular distribution."""
    return Term(label, exact(half_width) ** 2 / 3)


@dataclass(frozen=True)
class Budget:
    """The terms of one result's uncertainty, in one unit."""

    title: Words
    unit: str
    terms: tuple[Term, ...]

    @property
    def u(self) -> Fraction:
        """The combined standard uncertainty: the root of the sum of the terms' variances."""
        return root(sum((term.variance for term in self.terms), Fraction(0)))

    @property
    def expanded_u(self) -> Fraction:
        """The expanded uncertainty, at k = 2."""
        return COVERAGE_FACTOR * self.u
