"""Dividing a sheet into its tables, and the lines of each into rows and asides."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from firmware.tables.bands import MOST_LINES, Band, Bands
from firmware.tables.captions import Captions
from firmware.tables.cells import Cell, Line, Sheet, at_row, words_of
from firmware.tables.layouts import Layout
from firmware.tables.mentions import UNIT_LABEL
from firmware.tables.names import Names, is_measured
from firmware.tables.numbers import Notation, is_number
from firmware.tables.statements import groups_in
from firmware.tables.vocabulary import (
    DITTO,
    FOOTER,
    NOTE,
    PARTICULAR,
    WORKED,
    is_nothing,
    is_summary,
    plain,
    role_of,
    run_number,
)
from hal.text import BadInput, Text
from procedures.procedure import Column

LATEST_HEADING = 200
MOST_ASIDES = 5_000
DECIMAL = re.compile(r"\d[.,]\d")
NOT_READINGS = re.compile(r"不确定度|汇总|证书内页|结果页|标准器具|标准器:?$|\b(?:uncertainty|summary)\b")


@dataclass
class Section:
    """One table of a sheet."""

    band: Band
    notation: Notation
    first: int
    """The index in the sheet of the line after its headings."""
    end: int
    """The index of the line after its last row."""
    lead: list[Line] = field(default_factory=list)
    """The asides above it that belong to it."""
    inner: dict[int, Line] = field(default_factory=dict)
    """The asides between its rows, by index."""
    tail: list[Line] = field(default_factory=list)

    @property
    def layout(self) -> Layout:
        return self.band.layout


@dataclass
class Division:
    """A sheet divided into its tables and asides.

    An aside is a line that is neither headings nor a row: a title, a footer, a note.
    """

    sheet: Sheet
    sections: list[Section] = field(default_factory=list)
    preamble: list[Line] = field(default_factory=list)
    """The asides above the title of the first table."""
    strays: list[Line] = field(default_factory=list)
    """Lines that look like readings, but stand under no headings that are understood."""
    nearest: Band | None = None
    """The headings that came closest to being those of a table."""
    has_rows: bool = False

    def lines_of(self, section: Section) -> Iterator[tuple[int, Line]]:
        """The lines from a table's headings to its last row, each with its index in the sheet."""
        lines, indexes = self.sheet.lines, range(section.first, section.end)
        if section.first > LATEST_HEADING:
            return ((index, lines[index]) for index in indexes)
        return zip(indexes, islice(lines, section.first, None), strict=False)


class Divider:
    """The divider of the sheets that may hold one kind of table."""

    def __init__(self, columns: Sequence[Column], *, is_list: bool) -> None:
        self.names = Names(columns)
        self.captions = Captions(self.names)
        self.bands = Bands(self.captions, is_list=is_list)
        self._aside_count = 0

    def glance(self, sheet: Sheet) -> Division:
        """The division of the sheet as far as its first row, which shows that it has a table."""
        count = self._aside_count
        division = self.divide(sheet, is_glance=True)
        self._aside_count = count
        return division

    def divide(self, sheet: Sheet, *, is_glance: bool = False) -> Division:
        """Divide a sheet into its tables and asides. With `is_glance`, stop at the first row of readings."""
        division, gap = Division(sheet), dict[int, Line]()
        foreign = _Foreign(self, sheet.name)
        places: _Places | None = None
        resume = 0
        for index, window in enumerate(_windows(sheet.lines)):
            line = window[0]
            if index < resume:
                continue
            if (index >= LATEST_HEADING and not places) or (is_glance and division.has_rows):
                break
            is_plain = places is not None and places.is_plain_row(line)
            if band := None if is_plain else self._band(division, window, gap.get(index - 1), places):
                resume, places = index + len(band.lines), _Places(band.layout, self)
                self._open(division, Section(band, Notation((), sheet.delimiter), resume, resume), list(gap.values()))
                gap, foreign = {}, _Foreign(self, sheet.name)
            elif places and not foreign.is_open and places.is_row(line):
                section = division.sections[-1]
                section.inner |= gap
                section.end, gap = index + 1, {}
                division.has_rows |= places.note_numbers(line, section.notation)
            else:
                gap[index] = self._counted(line) if places else line
                division.strays += [line] * foreign.is_stray(line, is_after_table=bool(places))
        (division.sections[-1].tail if division.sections else division.preamble).extend(gap.values())
        return division

    def _band(
        self, division: Division, window: Sequence[Line], before: Line | None, places: "_Places | None"
    ) -> Band | None:
        window = list(window)
        band = self.bands.at(window, before)
        if not band and not places and (near := self.bands.nearest(window, before)):
            division.nearest = max(division.nearest or near, near, key=_fit)
        return band

    def _open(self, division: Division, section: Section, gap: list[Line]) -> None:
        """Add a table to the division. What stands between two tables belongs to the second from its title on."""
        self._counted(section.band.lines[0])
        titles = [index for index, line in enumerate(gap) if self.is_title(line)]
        start = titles[-1] if titles else 0
        while (
            start - 1 in titles
            and groups_in(gap[start - 1], self.names).keys() != groups_in(gap[start], self.names).keys()
        ):
            start -= 1
        (division.sections[-1].tail if division.sections else division.preamble).extend(gap[:start])
        section.lead = gap[start:]
        division.sections.append(section)

    def is_title(self, line: Line) -> bool:
        """Whether a line names a group, as the title of a table does."""
        groups = groups_in(line, self.names)
        return any(column.is_group and column.name in groups for column in self.names.columns)

    def _counted(self, line: Line) -> Line:
        self._aside_count += 1 + len(words_of(line)) // 200 + len(line.cells) // 16
        if self._aside_count > MOST_ASIDES:
            cause = Text("more than {limit} lines are titles, notes or headings. Keep the readings alone")
            raise BadInput(at_row(line.number, cause(limit=MOST_ASIDES)))
        return line


def _fit(band: Band) -> tuple[int, int]:
    return len(band.layout.names), len(band.lines[0].cells)


def _windows(lines: Iterable[Line]) -> Iterator[deque[Line]]:
    """Each line, with the few that follow it."""
    rest = iter(lines)
    window = deque(islice(rest, MOST_LINES))
    while window:
        yield window
        window.popleft()
        window.extend(islice(rest, 1))


def is_label(text: str) -> bool:
    """Whether the text begins a footer, a note, a result or a particular of the job."""
    words = plain(text)
    return bool(NOTE.match(words) or FOOTER.match(words) or PARTICULAR.search(words) or UNIT_LABEL.search(words))


class _Places:
    """The positions of one table's columns, which tell its rows from its asides."""

    def __init__(self, layout: Layout, divider: Divider) -> None:
        self._divider, self._others = divider, layout.others
        self._columns = {heading.position: heading.column for heading in layout.headings}
        self._numeric = {position for position, column in self._columns.items() if not column.words}
        self._measured = {position for position, column in self._columns.items() if is_measured(column)}
        self._stated = [
            label for each in divider.names.columns for labels in each.stated_as.values() for label in labels
        ]

    def is_plain_row(self, line: Line) -> bool:
        """Whether a measured column holds a decimal number: a quick test that most rows pass, and no headings do."""
        cells = line.cells
        return any(at in cells and DECIMAL.search(cells[at].text) and is_number(cells[at]) for at in self._measured)

    def note_numbers(self, line: Line, notation: Notation) -> bool:
        """Show the row's numbers to the notation. False for a blank row of a form."""
        for position in self._numeric & line.cells.keys():
            notation.see(line.cells[position])
        return not self._measured.isdisjoint(line.cells)

    def is_row(self, line: Line) -> bool:
        if self._divider.bands.is_list:
            return True
        position = min(line.cells)
        if is_number(line.cells[position]) or any(self._is_word(at, cell) for at, cell in line.cells.items()):
            return not self._is_titled(line)
        text = plain(line.cells[position].text)
        readings = [cell for at, cell in line.cells.items() if at in self._numeric and _is_reading(cell)]
        is_stating = any(plain(cell.text).startswith(tuple(self._stated)) for cell in line.cells.values())
        if text.startswith(tuple(self._stated)) or (
            (is_stating or self._is_titled(line)) and self._divider.is_title(line)
        ):
            return False
        if text.startswith("#"):  # A comment, unless it is a run's number or an error value.
            return bool(readings) or run_number(text) is not None
        if is_label(text) or WORKED.search(text) or is_summary(text):
            is_remark = role_of(self._others.get(position, "")) == "remark"
            is_full = len(readings) > 1 and self._measured <= line.cells.keys()
            is_full &= bool(NOTE.match(text)) or not is_label(text)
            return bool(readings) and (is_remark or is_full or is_summary(text))
        if len(line.cells) == 1:
            return self._is_lone_reading(line, position, text)
        return (
            bool(readings)
            or all(self._is_blank(at, cell) for at, cell in line.cells.items())
            or run_number(text) is not None
        )

    def _is_word(self, position: int, cell: Cell) -> bool:
        return position in self._columns and bool(self._divider.names.word(self._columns[position], cell.text))

    def _is_titled(self, line: Line) -> bool:
        """Whether a line that begins as a row does is a title or a result, as 重复性 | 计量单位: | kg is."""
        texts = [cell.text for at, cell in line.cells.items() if at in self._numeric and not is_number(cell)]
        return any(text[1:].endswith((":", "：", "=")) for text in texts)

    def _is_blank(self, position: int, cell: Cell) -> bool:
        return (
            is_nothing(cell.text)
            or bool(DITTO.fullmatch(plain(cell.text)))
            or (cell.is_repeat and position in self._others)
        )

    def _is_lone_reading(self, line: Line, position: int, text: str) -> bool:
        cell = line.cells[position]
        if self._is_blank(position, cell) or (position in self._others and run_number(text) is not None):
            return True
        if self._divider.is_title(line) and len(DECIMAL.findall(text)) < 2:
            return False
        if position in self._numeric and _is_reading(cell) and not re.match(r"[\d.]+[、 .)]\D{3}", text):
            return True
        return position in self._columns and len(DECIMAL.findall(text)) > 1


def _is_reading(cell: Cell) -> bool:
    """Whether a cell in a column of numbers is meant for one, however badly it is written."""
    if (cell.flaw and cell.text.startswith(("=", "#"))) or re.fullmatch("#[A-Z/0]+[!?]?|#{3,}", cell.text):
        return True
    text = plain(cell.text)
    is_mistyped = bool(re.match(r"[-+=]?\d|=", text) or DECIMAL.search(text)) and ":" not in text and not is_label(text)
    return is_number(cell) or is_mistyped or bool(DITTO.fullmatch(text))


class _Foreign:
    """Watches the asides for another table, whose numbers are either plainly not readings or must not be lost."""

    def __init__(self, divider: Divider, sheet_name: str) -> None:
        self._divider = divider
        self._is_grouped = bool(sheet_name) and divider.is_title(Line(0, {0: Cell(sheet_name)}))
        self._is_results = bool(NOT_READINGS.search(plain(sheet_name)))
        self._is_harmless = self._is_results
        self._named = 0
        self.is_open = False
        """Whether headings that are not understood have been seen."""

    def is_stray(self, line: Line, *, is_after_table: bool) -> bool:
        cells = list(line.cells.values())
        numbers = sum(map(is_number, cells))
        if not numbers:
            self._see_words(line, [plain(cell.text) for cell in cells if not cell.is_repeat])
            return False
        if self._is_harmless or is_label(cells[0].text) or (numbers < 2 and not (self.is_open and is_after_table)):
            return False
        if self.is_open and (is_after_table or self._named > 1):
            return True
        has_group = any(self._divider.names.groups_in(cell.text) for cell in cells)
        is_bare = numbers == len(cells) and not self.is_open
        return has_group or is_bare or (self._is_grouped and self.is_open)

    def _see_words(self, line: Line, texts: list[str]) -> None:
        if len(texts) == 1:
            if NOT_READINGS.search(texts[0]) and not re.search(r":.", texts[0]):
                self._is_results = True
            elif self._divider.is_title(line):
                self._is_results, self._is_grouped = False, True
            return
        if not texts or any(":" in text for text in texts) or NOTE.match(texts[0]) or FOOTER.match(texts[0]):
            return
        captions = self._divider.captions
        columns = [column for text in texts if (column := captions.caption((text,), "").column)]
        unknown = [text for text in texts if role_of(text) == "unknown" and not is_label(text)]
        is_worked = any(map(WORKED.search, texts)) or sum(map(is_label, texts)) > 1
        is_explained = self._is_results or (is_worked and len(unknown) - len(columns) < 2)
        was_harmless = self.is_open and self._is_harmless and not columns
        self._is_harmless = was_harmless or (is_explained and (self._is_results or not any(map(is_measured, columns))))
        self._named, self.is_open = len(columns), True
