"""GB/T 8170, and the reporting of U."""

from decimal import Decimal
from fractions import Fraction

import pytest
from scipy import integrate, stats

from procedures.metrology.budget import Budget, certified
from procedures.metrology.rounding import round_to, round_u, shown, step_of_u
from procedures.metrology.statistics import RANGE_COEFFICIENTS, worst
from procedures.metrology.trend import value_at

# The standard's own examples.
EXAMPLES = """12.1498 1 12, 12.1498 0.1 12.1, 1268 100 1300, 10.5002 1 11, 1.050 0.1 1.0, 0.35 0.1 0.4, 2500 1000 2000,
3500 1000 4000, -0.0365 0.001 -0.036, 8.53459 0.01 8.53, 15.4546 1 15, 60.28 0.5 60.5, 60.25 0.5 60.0, 60.38 0.5 60.5,
-60.75 0.5 -61.0, 830 20 840, 842 20 840, -930 20 -920"""


@pytest.mark.parametrize(("value", "interval", "expected"), [example.split() for example in EXAMPLES.split(",")])
def test_a_half_goes_to_the_even_multiple(value, interval, expected):
    assert str(round_to(Decimal(value), interval)) == expected


@pytest.mark.parametrize(
    ("u", "printed", "step"),
    [
        ("0.3787", "0.38", "0.01"),
        ("0.301", "0.31", "0.01"),
        ("0.0991", "0.10", "0.01"),
        ("0.996", "1.0", "0.1"),
        ("121", "130", "10"),
    ],
)
def test_u_is_rounded_up_to_two_digits_and_sets_the_last_digit(u, printed, step):
    assert (f"{round_u(Fraction(u)):f}", step_of_u(Fraction(u))) == (printed, Decimal(step))


def test_a_u_that_is_exactly_two_digits_is_not_pushed_up_by_a_square_root():
    budget = Budget("", "%", (certified("", 0.3), certified("", 0.4)))
    assert str(round_u(budget.expanded_u)) == "0.50"


def test_an_error_keeps_its_sign_unless_it_rounds_to_nothing():
    assert [shown(Fraction(v), signed=True) for v in ("0.135", "-0.125", "-0.004")] == ["+0.14", "-0.12", "0.00"]


def test_the_worst_is_the_largest_in_size():
    assert worst([Fraction(1), Fraction(-2)]) == -2


@pytest.mark.parametrize("n", RANGE_COEFFICIENTS)
def test_range_coefficients_are_the_expected_range_of_normal_values(n):
    expected, _ = integrate.quad(lambda x: 1 - stats.norm.cdf(x) ** n - stats.norm.sf(x) ** n, -9, 9)
    assert RANGE_COEFFICIENTS[n] == Fraction(f"{expected:.2f}")


def test_a_lagging_sensor_on_a_ramp_is_read_ahead_by_its_time_constant():
    lagging = [(t_s, 20 + 0.1 * (t_s - 8)) for t_s in range(100)]
    assert value_at(lagging, 50, 10, lag_s=8) == pytest.approx(25)
