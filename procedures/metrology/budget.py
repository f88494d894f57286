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
        return root(self.variance)


def standard(label: Text, u: Real) -> Term:
    return Term(label, exact(u) ** 2)


def certified(label: Text, expanded_u: Real) -> Term:
    return standard(label, exact(expanded_u) / COVERAGE_FACTOR)


def rectangular(label: Text, half_width: Real) -> Term:
    return Term(label, exact(half_width) ** 2 / 3)


@dataclass(frozen=True)
class Budget:
    title: Words
    unit: str
    terms: tuple[Term, ...]

    @property
    def u(self) -> Fraction:
        return root(sum((term.variance for term in self.terms), Fraction(0)))

    @property
    def expanded_u(self) -> Fraction:
        return COVERAGE_FACTOR * self.u
