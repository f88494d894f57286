"""Rounding once, at the end, by GB/T 8170. Until then numbers are exact fractions."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

Real = Fraction | Decimal | int | float
PERCENT_STEP = Decimal("0.01")


def exact(value: Real | str) -> Fraction:
    """A number as an exact fraction.

    A float counts as the decimal that it prints as: 0.3 in a board file means three tenths.
    """
    return Fraction(repr(value)) if isinstance(value, float) else Fraction(value)


def round_to(value: Real, interval: Decimal | str) -> Decimal:
    """Round to the nearest multiple of `interval`, a half going to the even multiple."""
    step = Decimal(interval)
    return round(exact(value) / Fraction(step)) * step


def round_u(expanded_u: Real) -> Decimal:
    """Round an uncertainty up, to two significant digits."""
    u = exact(expanded_u)
    if u == 0:
        return Decimal("0.00")
    step = Decimal(1).scaleb((Decimal(u.numerator) / u.denominator).adjusted() - 1)
    digits = math.ceil(u / Fraction(step))
    return digits * step if digits < 100 else Decimal(10).scaleb(step.adjusted() + 1)


def step_of_u(expanded_u: Real | None, otherwise: Decimal = PERCENT_STEP) -> Decimal:
    """The step to which a result is rounded: the last digit of its reported U, or `otherwise` if it has no U."""
    return otherwise if not expanded_u else Decimal(1).scaleb(round_u(expanded_u).adjusted() - 1)


def shown(value: Real, interval: Decimal | str = PERCENT_STEP, *, signed: bool = False) -> str:
    """A value rounded and written as a certificate prints it. A value that rounds to zero has no sign."""
    rounded = round_to(value, interval)
    return f"{rounded:+f}" if signed and rounded else f"{rounded:zf}"


def plain(value: Real) -> str:
    """A setting or a limit as text, without an exponent or trailing zeros."""
    fraction = exact(value)
    return f"{(Decimal(fraction.numerator) / fraction.denominator).normalize():zf}"


class Figure(NamedTuple):
    """One number of a result: unrounded, and as reported."""

    value: Fraction
    text: str


def figure(value: Real, interval: Decimal | str = PERCENT_STEP, *, signed: bool = False) -> Figure:
    """A value, with its text rounded to `interval`."""
    return Figure(exact(value), shown(value, interval, signed=signed))


def u_figure(uncertainty: Real) -> Figure:
    """An uncertainty, with its text rounded up to two significant digits."""
    return Figure(exact(uncertainty), f"{round_u(uncertainty):f}")
