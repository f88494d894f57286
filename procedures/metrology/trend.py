"""Reading a slowly moving quantity at an instant, from noisy samples around it."""

import statistics
from collections.abc import Sequence


def value_at(points: Sequence[tuple[float, float]], t_s: float, span_s: float, lag_s: float = 0.0) -> float:
    """By a straight line through the points within `span_s` of the instant.

    A first-order sensor trails a steady change by its time constant, so reading the line `lag_s` further on gives
    the quantity itself.
    """
    times_s, values = zip(*((x - t_s, y) for x, y in points if abs(x - t_s) <= span_s), strict=True)
    slope, intercept = statistics.linear_regression(times_s, values)
    return intercept + slope * lag_s
