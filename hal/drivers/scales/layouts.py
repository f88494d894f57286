"""Locking on to a stream's own layout. A torn line is often a valid number, and only its layout gives it away."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

MOST_BELIEVED = 8


class Layout(NamedTuple):
    """Where things stand in one line."""

    length: int
    number_end: int
    unit_start: int
    is_padded: bool
    """Whether blanks or zeros fill out the number, as they do in a field of fixed width."""
    strange: tuple[str, ...] = ()
    """The words in it whose meaning is not known."""
    unit: str | None = None

    def is_like(self, other: "Layout") -> bool:
        """Whether two lines have the same length and unknown words, and their numbers or their units line up."""
        is_aligned = self.number_end == other.number_end or self.unit_start == other.unit_start
        return is_aligned and (self.length, self.strange) == (other.length, other.strange)

    def extends(self, other: "Layout") -> bool:
        """Whether this is `other` with more at its end, such as a mark for motion. Such a line has lost nothing."""
        return self.length > other.length and self._replace(length=other.length, is_padded=other.is_padded) == other

    def is_flagged_from(self, other: "Layout") -> bool:
        """Whether an unknown word has appeared. One that is always there is a label; one that comes is a warning."""
        return not set(self.strange) <= set(other.strange)

    def is_cut_from(self, other: "Layout") -> bool:
        """Whether this is what remains of a fixed-width line that lost bytes in or before its number."""
        lost = other.length - self.length
        return other.is_padded and lost > 0 and self.unit_start == other.unit_start - lost


class Lock:
    """The layouts that a stream has been seen to keep to.

    `is_anchored` says that a line has a header, which a torn start would lose. A first such line is then believed.
    """

    def __init__(self, is_anchored: bool) -> None:
        self._is_anchored = is_anchored
        self._believed: list[Layout] = []
        self._last: Layout | None = None
        self._run = 0

    @property
    def is_locked(self) -> bool:
        return bool(self._believed)

    def admits(self, layout: Layout) -> bool:
        """Take the next line of a live stream, and say whether its layout can be trusted."""
        last, self._last = self._last or layout, layout
        self._run = self._run + 1 if layout.is_like(last) or layout.extends(last) or last.extends(layout) else 1
        if self._is_believed(layout):
            self._believe(layout)
            return True
        is_fixed = any(known.is_padded for known in self._believed)
        is_suspect = any(layout.is_cut_from(known) or layout.is_flagged_from(known) for known in self._believed)
        if self._run >= (3 if is_fixed else 2) and not is_suspect:
            self._believe(layout)
            return True
        return self._is_anchored and not self._believed

    def judge(self, layouts: Sequence[Layout]) -> list[bool]:
        """Judge each line of a whole capture, by the lines after it as well as those before."""
        if not layouts:
            return []
        counts = Counter(layout._replace(is_padded=False) for layout in layouts)
        usual = max(counts, key=lambda each: (counts[each] > 1, -len(each.strange), counts[each], each.length))
        usual = usual._replace(is_padded=any(layout.is_padded and layout.is_like(usual) for layout in layouts))
        is_settled = self._is_anchored or (usual.is_padded and sum(map(usual.is_like, layouts)) > 1)
        verdicts = []
        for way in (1, -1):
            lock = Lock(is_anchored=False)
            lock._believed = [usual] * is_settled
            verdicts.append(lock._admit_runs(layouts[::way])[::way])
        return [any(pair) for pair in zip(*verdicts, strict=True)]

    def forget(self) -> None:
        """Drop every layout that was learnt: the scale has been out of reach, and may have been set up anew."""
        self._believed, self._last, self._run = [], None, 0

    def _admit_runs(self, layouts: Sequence[Layout]) -> list[bool]:
        """Judge a series of lines as `admits` does, but believe the lines that proved a layout too."""
        verdicts: list[bool] = []
        for layout in layouts:
            verdicts.append(self.admits(layout))
            if verdicts[-1] and self._run <= 3:
                verdicts[-self._run :] = [True] * self._run
        return verdicts

    def _is_believed(self, layout: Layout) -> bool:
        return any(layout.is_like(known) or layout.extends(known) for known in self._believed)

    def _believe(self, layout: Layout) -> None:
        """Add a layout to those that are trusted.

        A fixed layout stays believed. One whose width follows the number holds only until the next.
        """
        if any((known.is_padded and layout.is_like(known)) or layout.extends(known) for known in self._believed):
            return
        fixed = [known for known in self._believed if known.is_padded and not known.is_cut_from(layout)]
        fixed = [known for known in fixed if not known.is_flagged_from(layout)]
        self._believed = [*fixed[-MOST_BELIEVED:], layout]
