"""Statistics on exact fractions."""

import math
import statistics
from collections.abc import Iterable, Sequence
from fractions import Fraction

# The expected range of n normal values, in standard deviations.
RANGE_COEFFICIENTS = {
    n: Fraction(c)
    for n, c in enumerate(("1.13", "1.69", "2.06", "2.33", "2.53", "2.70", "2.85", "2.97", "3.08"), start=2)
}
_ROOT_SCALE = 10**40


def root(square: Fraction) -> Fraction:
    """The square root of a fraction.

    It is exact where the root is rational, so that a tie or a limit is never missed. Otherwise it is good to 40 digits.
    """
    return Fraction(
        math.isqrt(square.numerator * square.denominator * _ROOT_SCALE**2), square.denominator * _ROOT_SCALE
    )


def mean(values: Sequence[Fraction]) -> Fraction:
    return statistics.mean(values)


def bessel_variance(values: Sequence[Fraction]) -> Fraction:
    """The square of the experimental standard deviation of one value; it takes two values or more."""
    return statistics.variance(values)


def range_deviation(values: Sequence[Fraction]) -> Fraction:
    """Repeatability by the range method; it takes two to ten values."""
    return (max(values) - min(values)) / RANGE_COEFFICIENTS[len(values)]


def worst(values: Iterable[Fraction]) -> Fraction:
    """The value of largest magnitude, with its sign."""
    return max(values, key=abs)
