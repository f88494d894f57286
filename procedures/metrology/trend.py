"""Reading a slowly moving quantity at an instant, from noisy samples around it."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple


class Slope(NamedTuple):
    """The rate of change of a fitted line, with its uncertainty."""

    per_s: float
    u_per_s: float
    """Its standard uncertainty, from the scatter about the line."""


def slope_of(points: Sequence[tuple[float, float]]) -> Slope:
    """The slope of a straight line through three points or more."""
    times_s, values = zip(*points, strict=True)
    slope, intercept = statistics.linear_regression(times_s, values)
    scatter = math.fsum((y - intercept - slope * x) ** 2 for x, y in points) / (len(points) - 2)
    mean_s = statistics.fmean(times_s)
    return Slope(slope, math.sqrt(scatter / math.fsum((x - mean_s) ** 2 for x in times_s)))


def value_at(points: Sequence[tuple[float, float]], t_s: float, span_s: float, lag_s: float = 0.0) -> float:
    """The value at an instant, by a straight line through the points within `span_s` of it.

    A first-order sensor trails a steady change by its time constant, so reading the line `lag_s` further on gives
    the quantity itself.
    """
    times_s, values = zip(*((x - t_s, y) for x, y in points if abs(x - t_s) <= span_s), strict=True)
    slope, intercept = statistics.linear_regression(times_s, values)
    return intercept + slope * lag_s
