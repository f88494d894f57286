"""The layout of a table: from its rows of headings to the place of every reading in the rows below."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from firmware.tables.captions import Caption, Captions, Edge, Given
from firmware.tables.cells import Line, Spot, at_cell, at_row, quoted, spot_of
from firmware.tables.names import is_measured
from firmware.tables.vocabulary import is_nothing, role_of
from hal.text import Text
from procedures.procedure import Column

RUN_HEADING = "次数"


class Heading(NamedTuple):
    """A heading that has been understood: its position, the column that it names, and its unit."""

    position: int
    column: Column
    unit: str
    """As written; empty where the heading has none."""
    run: int | None = None
    """Where the runs go across: the number over it or, below zero, its place under a merged heading."""
    edge: Edge = ""
    given: Given = ()
    text: str = ""


class Slot(NamedTuple):
    """The cells of a line that make one run."""

    headings: list[Heading]
    sides: range
    """The positions whose other cells belong to it."""
    run: int | None = None
    given: Given = ()
    foreign: frozenset[int] = frozenset()
    """The positions among those that belong to the other runs of the line."""


@dataclass(frozen=True)
class Layout:
    """What a table's headings say of where each reading stands in its rows."""

    blocks: list[list[Heading]]
    """The headings of each run in a line: more than one where runs go across, or groups stand side by side."""
    others: dict[int, str]
    """The headings that name no column, by position."""
    width: int
    panels: list[list[Slot]] = field(default_factory=list)
    """The tables that stand side by side, each with the runs of its lines."""
    fault: Text | None = None
    """Why the table cannot be read."""
    misspelling: Text | None = None
    """The same, where the cause is a heading that is nearly right."""

    @property
    def headings(self) -> list[Heading]:
        return list({heading.position: heading for block in self.blocks for heading in block}.values())

    @property
    def names(self) -> set[str]:
        """The columns that it has, or gives a value to."""
        return {name for heading in self.headings for name in (heading.column.name, *dict(heading.given))}


def layout_of(band: Sequence[Line], captions: Captions, title: str = "") -> Layout:
    """The layout under these lines of headings."""
    stacks = _stacks(band)
    found = {position: captions.caption(tuple(texts), title) for position, texts in stacks.items()}
    spots = {position: _spot(band, position) for position in stacks}
    headings = _headings(band, stacks, found)
    others = {at: " ".join(texts) for at, texts in stacks.items() if at not in {each.position for each in headings}}
    given = {name for heading in headings for name in dict(heading.given)}
    if any(cell.home for cell in band[-1].cells.values()):  # Turned, the heading of the groups is over the runs.
        others |= {each.position: RUN_HEADING for each in headings if each.column.name in given}
        headings = [each for each in headings if each.column.name not in given]
    present = given | {heading.column.name for heading in headings}
    unknown = [at for at in others if not found[at].column and role_of(others[at]) != "worked"]
    misses = (at_cell(spots[at], miss) for at in unknown if (miss := captions.names.near_miss(stacks[at][-1], present)))
    misspelling = next(misses, None)
    faults = [(each.position, found[each.position].fault) for each in headings]
    panels = [_slots(group, sides, found) for group, sides in _panels(headings, others)]
    faults += [fault for panel in panels for slot in panel for fault in _faults(slot, captions.names.columns)]
    fault = misspelling or next((at_cell(spots[position], cause) for position, cause in faults if cause), None)
    blocks = [slot.headings for panel in panels for slot in panel]
    return Layout(blocks, others, max(stacks, default=0) + 1, panels, fault, misspelling)


def missing_headings(number: int, columns: Sequence[Column]) -> Text:
    return at_row(number, Text("these headings are missing: {names}")(names=listed(columns)))


def listed(columns: Sequence[Column]) -> str:
    return ", ".join(f"{column.name} ({column.label.render('zh')})" for column in columns)


def _spot(band: Sequence[Line], position: int) -> Spot:
    return spot_of(next((line for line in reversed(band) if position in line.cells), band[-1]), position)


def _stacks(band: Sequence[Line]) -> dict[int, list[str]]:
    """The texts over each position, from the top. Text has no merged cells, so there a heading spreads to the right."""
    stacks: dict[int, list[str]] = {}
    for index, line in enumerate(band):
        starts = {position for upper in band[: index + 1] for position in upper.cells}
        below = {
            at + step for lower in band[index + 1 :] for at, cell in lower.cells.items() for step in range(cell.span)
        }
        is_merged = any(cell.span > 1 for cell in line.cells.values())
        for position, cell in line.cells.items():
            end = position + cell.span
            while not is_merged and position in below and end in below and end not in starts:
                end += 1
            for covered in range(position, end):
                if not is_nothing(cell.text) and cell.text not in stacks.get(covered, ()):
                    stacks.setdefault(covered, []).append(cell.text)
    return dict(sorted(stacks.items()))


def _headings(band: Sequence[Line], stacks: dict[int, list[str]], found: dict[int, Caption]) -> list[Heading]:
    sure = {caption.column.name for caption in found.values() if caption.column and not caption.is_weak}
    starts = {position for line in band for position in line.cells}
    headings: list[Heading] = []
    for position, caption in found.items():
        column = caption.column
        if column is None or (caption.is_weak and column.name in sure and not _stands_for_edges(caption, found)):
            continue
        heading = Heading(position, column, caption.unit, caption.run, caption.edge, caption.given)
        heading = heading._replace(text=" ".join(stacks[position]))
        if position in starts or stacks.get(position - 1) != stacks[position]:
            headings.append(heading)
        elif is_measured(column) and column.unit and caption.run is None:  # A merged heading, with none under it.
            headings[-1] = headings[-1]._replace(run=headings[-1].run or -1)
            headings.append(heading._replace(run=(headings[-1].run or -1) - 1))
    return headings


def _stands_for_edges(caption: Caption, found: dict[int, Caption]) -> bool:
    """Whether a heading is that of the difference beside a start and an end total."""
    return all(each.edge for each in found.values() if each.column == caption.column and not each.is_weak)


def _panels(headings: list[Heading], others: dict[int, str]) -> list[tuple[list[Heading], range]]:
    """The tables that stand side by side, with the positions of each. Each begins with the column of its groups."""
    names = [heading.column.name for heading in headings]
    firsts = [index for index, name in enumerate(names) if name == names[0]]
    groups = [headings[start:end] for start, end in pairwise([*firsts, len(names)])]
    if len(groups) < 2 or not headings[0].column.is_group or len(set(names)) * len(groups) > len(names):
        return [(headings, range(1 << 16))]
    lead = [others.get(headings[0].position - back) for back in range(1, headings[0].position + 1)]
    lefts = [0]
    for group in groups[1:]:
        left = group[0].position
        for text in lead:
            left -= text is not None and others.get(left - 1) == text
        lefts.append(left)
    return [(group, range(*ends)) for group, ends in zip(groups, pairwise([*lefts, 1 << 16]), strict=True)]


def _covers(run: int | None, given: Given, part: Heading | Caption) -> bool:
    return part.run in (None, run) and set(part.given) <= set(given)


def _slots(headings: list[Heading], sides: range, found: dict[int, Caption]) -> list[Slot]:
    """A slot for each run of a line. A heading that names no run and no group serves them all."""
    keys = {(heading.run, heading.given): heading for heading in headings}
    slots = []
    for (run, given), first in keys.items():
        if any(other != (run, given) and _covers(*other, first) for other in keys):
            continue
        own = [heading for heading in headings if _covers(run, given, heading)]
        foreign = {heading.position for heading in headings} - {heading.position for heading in own}
        for position, caption in found.items():
            if not caption.column and not _covers(run, given, caption) and any(_covers(*key, caption) for key in keys):
                foreign.add(position)
        slots.append(Slot(own, sides, run, given, frozenset(foreign)))
    return slots


def _faults(slot: Slot, columns: Sequence[Column]) -> list[tuple[int, Text]]:
    faults = []
    seen: set[tuple[str, str]] = set()
    for heading in slot.headings:
        if (heading.column.name, heading.edge) in seen:
            message = Text("two columns are {name}. Keep one, or write the number of its run over each")
            faults.append((heading.position, message(name=heading.column.name)))
        seen.add((heading.column.name, heading.edge))
    for heading in slot.headings:
        if heading.edge and not {(heading.column.name, "start"), (heading.column.name, "end")} <= seen:
            message = Text("{heading} is one end of a total. Give both the start and the end")
            faults.append((heading.position, message(heading=quoted(heading.text))))
    names = {name for name, _ in seen}
    if lacking := [each for each in columns if each.is_required and not each.words and each.name not in names]:
        faults.append((slot.headings[-1].position, Text("these headings are missing: {names}")(names=listed(lacking))))
    return faults
