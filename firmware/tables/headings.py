"""Finding the row of headings in a file, and the column and unit that each heading names."""

import difflib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from firmware.tables.sheets import Line, Sheet, at_row, quoted
from firmware.tables.units import folded, refusal, squashed, unit_for
from hal.text import BadInput, Text
from procedures.procedure import Column

LATEST_HEADING = 200
LONGEST_HEADING = 100
UNIT_LIKE = re.compile(r"\s*[(\[/_,【]|\s+[^\s\d]{1,4}$|\s*(gauge|表压)")


class Heading(NamedTuple):
    position: int
    column: Column
    unit: str
    """As written; empty where the heading has none."""


@dataclass(frozen=True)
class Layout:
    blocks: list[list[Heading]]
    """More than one where a form has its groups side by side."""
    others: dict[int, str]
    """The headings that name no column, by position."""
    width: int


def heading_of(column: Column) -> str:
    """As templates and exports write it."""
    names = " ".join(dict.fromkeys((column.label.render("zh"), column.label.render("en"))))
    return f"{names} ({column.unit})" if column.unit else names


def spellings_of(label: Text) -> list[str]:
    english, chinese = label.render("en"), label.render("zh")
    return [english, chinese, chinese + english, english + chinese]


class Headings:
    """The ways to write the headings of one kind of table."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        self._named: dict[str, list[Column]] = {}
        for column in columns:
            spellings = (column.name, _stem(column), *spellings_of(column.label), *column.headings)
            for spelling in dict.fromkeys(filter(None, map(squashed, spellings))):
                self._named.setdefault(spelling, []).append(column)

    def find(self, sheets: Sequence[Sheet]) -> tuple[Sheet, int]:
        """The sheet that holds the table, and the index of its line of headings."""
        starts = [(sheet, index) for sheet in sheets if (index := self._start(sheet)) is not None]
        if not starts:
            raise BadInput(self._why_not(sheets))
        filled = [(sheet, index) for sheet, index in starts if sheet.lines[index + 1 :]]
        if len(filled) > 1 and not sheets[0].delimiter:
            names = ", ".join(quoted(sheet.name) for sheet, _ in filled)
            raise BadInput(Text("several sheets hold such a table: {names}. Keep one")(names=names))
        return max(filled or starts, key=lambda start: self._fit(start[0].lines[start[1]]))

    def are_in(self, sheets: Sequence[Sheet]) -> bool:
        return any(self._start(sheet) is not None for sheet in sheets)

    def closeness(self, sheets: Sequence[Sheet]) -> int:
        """The most columns that one line names."""
        return max((len(self._names(line)) for sheet in sheets for line in sheet.lines[:LATEST_HEADING]), default=0)

    def are_on(self, line: Line) -> bool:
        names = self._names(line)
        return len(names) >= min(2, len(self.columns)) and not self._lacking(names)

    def layout(self, line: Line) -> Layout:
        headings, others = [], {}
        for position, cell in sorted(line.cells.items()):
            found = self._matches(cell.text)
            if len(found) > 1:
                message = Text("the heading {heading} could be {names}")
                names = " / ".join(column.name for column, _ in found)
                raise BadInput(at_row(line.number, message(heading=quoted(cell.text), names=names)))
            if found:
                headings.append(Heading(position, *found[0]))
            else:
                others[position] = cell.text
        self._refuse_near_misses(line, {heading.column.name for heading in headings})
        return Layout(_blocks(line, headings), others, max(line.cells) + 1)

    def _splits(self, text: str) -> Iterator[tuple[Column, str]]:
        """Each column whose heading begins the text, longest first, with the rest of the text."""
        plain = folded(text)
        if len(plain) <= LONGEST_HEADING and any(map(str.isalpha, plain)):
            heads = {squashed(plain[:end]): end for end in range(len(plain), 0, -1)}
            yield from ((column, plain[end:]) for head, end in heads.items() for column in self._named.get(head, ()))

    def _matches(self, text: str) -> list[tuple[Column, str]]:
        """The columns that a heading could be, with the unit that it gives."""
        found: dict[str, tuple[Column, str]] = {}
        shortest_rest = None
        for column, rest in self._splits(text):
            unit = squashed(rest).removeprefix("单位")
            if unit and not (column.unit and unit_for(unit, column.unit)):
                continue
            if column.name != _stem(column) and squashed(text) == squashed(column.name) + unit:
                if unit and unit_for(unit, column.unit) != unit_for(column.unit, column.unit):
                    continue  # It gives two different units.
                return [(column, column.unit)]
            if shortest_rest in (None, rest):
                shortest_rest, found[column.name] = rest, (column, unit)
        return list(found.values())

    def _names(self, line: Line) -> set[str]:
        return {column.name for cell in line.cells.values() for column, _ in self._matches(cell.text)}

    def _fit(self, line: Line) -> tuple[int, int]:
        return len(self._names(line)), -len(line.cells)

    def _lacking(self, names: set[str]) -> list[Column]:
        return [column for column in self.columns if column.is_required and column.name not in names]

    def _start(self, sheet: Sheet) -> int | None:
        return next((index for index, line in enumerate(sheet.lines[:LATEST_HEADING]) if self.are_on(line)), None)

    def _why_not(self, sheets: Sequence[Sheet]) -> Text:
        lines = [line for sheet in sheets for line in sheet.lines[:LATEST_HEADING]]
        if not lines:
            return next((sheet.flaw for sheet in sheets if sheet.flaw), Text("it is empty"))
        closest = max(lines, key=lambda line: (len(self._names(line)), len(line.cells)))
        names = self._names(closest)
        self._refuse_near_misses(closest, names)
        lacking = self._lacking(names) or [column for column in self.columns if column.name not in names]
        wanted = ", ".join(f"{column.name} ({column.label.render('zh')})" for column in lacking)
        if names:
            return at_row(closest.number, Text("these headings are missing: {names}")(names=wanted))
        return Text("no row has the headings {names}")(names=wanted)

    def _refuse_near_misses(self, line: Line, present: set[str]) -> None:
        """An absent column that is there after all, misspelt or in a strange unit, must not pass as left out."""
        absent = {name: column for name, named in self._named.items() for column in named if column.name not in present}
        for text in (cell.text for cell in line.cells.values() if not self._matches(cell.text)):
            for column, rest in self._splits(text):
                if column.name not in present and column.unit and UNIT_LIKE.match(rest):
                    cause = refusal(rest.strip(" /_,").removeprefix("(").removesuffix(")"), column.unit)
                    raise BadInput(at_row(line.number, about(quoted(text), cause)))
            if close := difflib.get_close_matches(squashed(text[:LONGEST_HEADING]), absent, n=1, cutoff=0.87):
                cause = Text("unknown heading; did you mean {name}?")(name=absent[close[0]].name)
                raise BadInput(at_row(line.number, about(quoted(text), cause)))


def about(column: str, cause: Text) -> Text:
    return Text("{column}: {cause}")(column=column, cause=cause)


def _stem(column: Column) -> str:
    """The column's name without its unit."""
    words = column.name.split("_")
    for count in range(1, len(words) if column.unit else 0):
        if unit_for("".join(words[count:]), column.unit):
            return "_".join(words[:count])
    return column.name


def _blocks(line: Line, headings: list[Heading]) -> list[list[Heading]]:
    names = [heading.column.name for heading in headings]
    size = len(set(names))
    if size == len(names):
        return [headings]
    if headings[0].column.is_group and names == names[:size] * (len(names) // size):
        return [headings[start : start + size] for start in range(0, len(names), size)]
    doubled = next(name for name in names if names.count(name) > 1)
    raise BadInput(at_row(line.number, Text("two columns are {name}. Keep one")(name=doubled)))
