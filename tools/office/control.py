"""Control charts of the rig's references against each other, which serve as its intermediate check (期间核查)."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from hal.text import Text
from procedures.content import Plot, Series
from tools.office.entries import REFERENCES, Comparison, Entry

FEWEST, BASELINE = 8, 20
"""Control limits need this many jobs. Only the first so many of those shown set them, and a later drift does not."""
LIMIT_PER_RANGE = 2.66  # 3/d2 for ranges of two, as in ISO 7870-2's chart of individual values


class Point(NamedTuple):
    """One job's comparison on a control chart."""

    entry: Entry
    comparison: Comparison
    is_in_control: bool

    @property
    def agrees(self) -> bool:
        """Whether the two references agree within the expanded uncertainty of their difference."""
        return abs(self.comparison.difference_pct) <= self.comparison.expanded_u_pct


class Chart(NamedTuple):
    """The control chart of one pair of references."""

    plot: Plot
    points: list[Point]
    limits_pct: tuple[float, float, float] | None
    """Lower, centre and upper."""


def limits_of(values: Sequence[float]) -> tuple[float, float, float] | None:
    """The lower limit, centre line and upper limit of a chart of individual values; None if there are too few."""
    if len(values) < FEWEST:
        return None
    baseline = values[:BASELINE]
    centre, width = fmean(baseline), LIMIT_PER_RANGE * fmean(abs(b - a) for a, b in pairwise(baseline))
    return centre - width, centre, centre + width


def charts_of(entries: Sequence[Entry]) -> list[Chart]:
    """A control chart for each pair of references that these jobs compared, with a point for each job."""
    found = [(entry, comparison) for entry in entries for comparison in entry.comparisons]
    pairs = dict.fromkeys(comparison.pair for _, comparison in found)
    return [_chart(pair, [each for each in found if each[1].pair == pair]) for pair in pairs]


def _chart(pair: tuple[str, str], found: Sequence[tuple[Entry, Comparison]]) -> Chart:
    values = [comparison.difference_pct for _, comparison in found]
    limits = limits_of(values)
    title = Text("{one} against {other}")(one=REFERENCES[pair[0]], other=REFERENCES[pair[1]])
    bars = [comparison.expanded_u_pct for _, comparison in found]
    series = Series(title, [(float(n), value) for n, value in enumerate(values)], bars)
    days = [str(entry.last) for entry, _ in found]
    plot = Plot(title, Text("Date"), Text("Difference / %"), [series], limits or (), days)
    points = [Point(entry, each, not limits or limits[0] <= each.difference_pct <= limits[2]) for entry, each in found]
    return Chart(plot, points, limits)
