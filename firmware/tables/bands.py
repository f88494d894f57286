"""Telling the rows of headings from the titles above them and the readings below."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from firmware.tables.captions import Captions
from firmware.tables.cells import Line
from firmware.tables.layouts import Layout, layout_of
from firmware.tables.names import is_measured
from firmware.tables.numbers import is_number
from firmware.tables.units import is_unit
from firmware.tables.vocabulary import FOOTER, PARTICULAR, WORKED, is_nothing, plain, role_of, run_number

MOST_LINES = 5
NUMBERING = re.compile(
    r"^(?:表 ?)?(?:[a-z]?[.\d]+|[一二三四五六七八九十]+(?=[、.)])|\([\d一二三四五六七八九十]+\))[、.) ]*"
)
LABELLED = re.compile(r"(?<!单位)(?<!unit)(?<!units)(?<![分m])(?<!min)[:=]")


class Band(NamedTuple):
    """The lines of headings of one table."""

    lines: Sequence[Line]
    layout: Layout


class Bands:
    """The finder of the headings of one kind of table."""

    def __init__(self, captions: Captions, *, is_list: bool) -> None:
        self._captions = captions
        self._columns = captions.names.columns
        self.is_list = is_list
        """Whether its rows are text, as in a job list."""

    def at(self, lines: Sequence[Line], before: Line | None) -> Band | None:
        """The headings that begin with the first of these lines, if any do. `before` may be their title."""
        band = self.nearest(lines, before)
        if band is None or not self.is_whole(band.layout):
            return None
        lower = self.nearest(lines[1:], lines[0]) if len(band.lines) > 1 else None
        if lower and self.is_whole(lower.layout):
            is_centred = [cell.span for cell in lines[0].cells.values()] == [1] and not lower.layout.fault
            if is_centred or _meaning(lower.layout) == _meaning(band.layout):
                return None  # The first line is a title.
        return band

    def nearest(self, lines: Sequence[Line], before: Line | None) -> Band | None:
        """The headings that begin with the first of these lines, as `at` gives them, but even if they lack columns."""
        if not self._may_head(lines[0]):
            return None
        count = 1
        for end in range(1, min(len(lines), MOST_LINES)) if self._may_be_upper(lines) else ():
            if not self._may_be_lower(lines[:end], lines[end]):
                break
            if self._adds(lines[:end], lines[end]):
                count = end + 1
            elif self.is_list or len(lines[end].cells) < 2 or self.is_whole(layout_of(lines[:end], self._captions)):
                break
        return Band(lines[:count], layout_of(lines[:count], self._captions, _title(before)))

    def is_whole(self, layout: Layout) -> bool:
        """Whether the headings name every column that a table needs.

        A title may give the group, so that the column of groups need not be there.
        """
        named = {heading.column.name: heading.column for heading in layout.headings}
        needed = [each for each in self._columns if each.is_required and (self.is_list or not each.words)]
        if not all(column.name in named for column in needed) or not any(map(is_measured, named.values())):
            return False
        has_runs = len(layout.blocks) > 1 or any(role_of(text) == "run" for text in layout.others.values())
        return len(named) >= min(2, len(self._columns)) or (has_runs and not self.is_list)

    def _may_head(self, line: Line) -> bool:
        numbers = [cell.text for cell in line.cells.values() if is_number(cell)]
        if len(numbers) == len(line.cells) and max(line.cells) - min(line.cells) < len(numbers):
            return False
        runs = [run_number(text) for text in numbers if not self._is_moment(text)]
        return runs != [1] and all(run in (1, (last or 0) + 1) for last, run in zip([0, *runs], runs, strict=False))

    def _is_moment(self, text: str) -> bool:
        return not text[-1].isdigit() and bool(self._captions.piece(text).given)

    def _may_be_upper(self, lines: Sequence[Line]) -> bool:
        cells = lines[0].cells
        if len(lines) < 2:
            return False
        if sum(bool(self._captions.names.matches(cell.text)) for cell in cells.values()) >= min(2, len(self._columns)):
            return True
        texts = [plain(cell.text) for cell in cells.values()]
        if any(map(LABELLED.search, texts)) or texts[0].startswith("#") or (len(texts) == 2 and is_nothing(texts[1])):
            return False
        if len(cells) > 1:
            is_statement = any(role_of(text) == "unit" or re.match(r"(?:计量)?单位|units?\b", text) for text in texts)
            is_particular = FOOTER.match(texts[0]) or (PARTICULAR.search(texts[0]) and texts[0] != "温度")
            return not is_particular and (not is_statement or sum(map(is_unit, texts)) > 1)
        ((position, cell),) = cells.items()
        covers_all = position <= min(lines[1].cells) and (cell.span == 1 or position + cell.span > max(lines[1].cells))
        return not covers_all and (cell.span > 1 or bool(self._captions.piece(cell.text).name))

    def _may_be_lower(self, band: Sequence[Line], line: Line) -> bool:
        own = _own(line)
        if not own or any(LABELLED.search(plain(text)) for text in own.values()):
            return False
        return self._has_no_readings(band, line) and not any(
            self._captions.names.word(heading.column, own.get(heading.position, ""))
            for heading in layout_of(band, self._captions).headings
        )

    def _adds(self, band: Sequence[Line], line: Line) -> bool:
        """Whether the line says something that headings say."""
        names, own, upper = self._captions.names, _own(line), layout_of(band, self._captions)
        both = layout_of([*band, line], self._captions)
        if len(both.headings) > len(upper.headings) and (not self.is_list or not self.is_whole(upper)):
            return True
        if self.is_list:
            return all(map(names.matches, own.values())) or (len(both.names) > len(upper.names) and not both.fault)
        if len(own) == 1 and min(own) <= min(band[0].cells):
            return is_unit(own[min(own)])
        pieces = [self._captions.piece(text) for text in own.values()]
        is_apart = line.number > band[-1].number + 1 and self.is_whole(upper)
        if is_apart and self.is_whole(layout_of([line], self._captions)):
            return False
        return (
            any(
                piece.unit or piece.edge or piece.given or names.matches(piece.name) or WORKED.search(piece.name)
                for piece in pieces
            )
            or sum(piece.run is not None for piece in pieces) > 1
        )

    def _has_no_readings(self, band: Sequence[Line], line: Line) -> bool:
        """Whether a line is free of readings, and so may be a lower line of headings.

        Numbers are headings only where they count 1, 2, 3 under one upper heading, or are moments such as 30min.
        """
        numbers = {
            at: cell.text for at, cell in line.cells.items() if is_number(cell) or re.search(r"\d\.\d", cell.text)
        }
        starts = {position for upper in band for position in upper.cells}
        if not numbers or all(map(self._is_moment, numbers.values())):
            return not numbers or not numbers.keys() <= starts
        runs = {position: run_number(text) for position, text in numbers.items()}
        return (2 in runs.values()) and all(
            run == 1 or (run is not None and at not in starts and run - 1 in runs.values()) for at, run in runs.items()
        )


def _own(line: Line) -> dict[int, str]:
    return {position: cell.text for position, cell in line.cells.items() if not cell.is_repeat}


def _title(line: Line | None) -> str:
    return NUMBERING.sub("", plain(line.cells[min(line.cells)].text)) if line and len(line.cells) == 1 else ""


def _meaning(layout: Layout) -> tuple[object, ...]:
    roles = {position: role for position, text in layout.others.items() if (role := role_of(text)) != "unknown"}
    return [heading._replace(text="") for heading in layout.headings], layout.fault is None, roles.keys()
