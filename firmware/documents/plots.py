"""Laying out a plot: its axes, its ticks, and its points as fractions of the frame."""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from hal.text import Words
from procedures.content import Plot, Series

TICKS = 7
SLICES = 300
"""A trace is cut into this many slices of half a millimetre, of which the extremes are drawn."""
Point = tuple[float, float]


class Axis(NamedTuple):
    """The range of one axis of a plot, and its labelled ticks."""

    low: float
    high: float
    ticks: list[tuple[float, Words]]

    def share(self, value: float) -> float:
        """Where a value lies along the axis, from 0 to 1."""
        return round((value - self.low) / (self.high - self.low), 5)

    def placed_ticks(self) -> list[tuple[float, Words]]:
        return [(self.share(value), label) for value, label in self.ticks]


def drawing(plot: Plot) -> dict[str, object]:
    """The block from which the typesetter draws a plot."""
    is_trace = all(series.is_line for series in plot.series)
    xs = [x for series in plot.series for x, _ in series.points]
    ys = [y + sign * bar for series in plot.series for (_, y), bar in _barred(series) for sign in (-1, 1)]
    if plot.categories:
        stride = math.ceil(len(plot.categories) / 20)
        across = Axis(-0.5, len(plot.categories) - 0.5, [*enumerate(plot.categories)][::stride])  # type: ignore[arg-type]
    else:
        across = axis(xs, margin=0 if is_trace else 0.04)
    up = axis([*ys, *plot.limits], margin=0.04)
    return {
        "kind": "plot",
        "title": plot.title,
        "x_label": plot.x_label,
        "y_label": plot.y_label,
        "x_ticks": across.placed_ticks(),
        "y_ticks": up.placed_ticks(),
        "limits": [up.share(limit) for limit in plot.limits],
        "series": [
            {
                "label": series.label,
                "is_line": series.is_line,
                "points": [
                    (across.share(x), up.share(y), round(bar / (up.high - up.low), 5))
                    for (x, y), bar in _barred(series)
                ],
            }
            for series in plot.series
        ],
    }


def axis(values: Sequence[float], margin: float) -> Axis:
    """An axis that holds the values, with ticks at multiples of 1, 2 or 5."""
    low, high = min(values, default=0.0), max(values, default=0.0)
    spare = (high - low) * margin if high - low > 1e-9 * abs(high) + 1e-12 else abs(high) / 100 or 1.0
    low, high = low - spare, high + spare
    power = math.floor(math.log10((high - low) / TICKS))
    steps = (Decimal(digit).scaleb(power).normalize() for digit in (1, 2, 5, 10))
    step = next(step for step in steps if (high - low) / float(step) <= TICKS + 1e-6)
    counts = range(math.ceil(low / float(step)), math.floor(high / float(step)) + 1)
    return Axis(low, high, [(float(count * step), f"{count * step:f}") for count in counts])


def thinned(points: Sequence[Point]) -> list[Point]:
    """Fewer points that draw the same line: no peak is lost."""
    size = math.ceil(len(points) / SLICES)
    kept = {0, len(points) - 1} if points else set()
    for _, indices in groupby(range(len(points)), lambda index: index // size):
        ordered = sorted(indices, key=lambda index: points[index][1])
        kept |= {ordered[0], ordered[-1]}
    return [points[index] for index in sorted(kept)]


def _barred(series: Series) -> list[tuple[Point, float]]:
    if series.bars:
        return list(zip(series.points, series.bars, strict=True))
    return [(point, 0.0) for point in (thinned(series.points) if series.is_line else series.points)]
