"""Sheets, lines and cells, whichever kind of file they came from, and the words that say where one is."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from hal.text import BadInput, Text

MOST_COLUMNS = 256
LONGEST_CELL = 2_000
INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
# A function of a range of cells, such as =SUM(C2:C4) or =ROUND(AVERAGE([.C2:.C4]);3), with the range's two columns.
RANGE_FORMULA = re.compile(
    r"(?:SUM|AVERAGEA?|MAX|MIN|MEDIAN|STDEV[.A-Z]*|SUBTOTAL)\((?:\d+[,;])?[\[.$]*([A-Z]+)\$?\d+:[.$]*([A-Z]+)", re.I
)


class Limits(NamedTuple):
    """The largest file that will be read."""

    megabytes: int
    """Of the file; a workbook may unpack to four times this."""
    rows: int


class Cell(NamedTuple):
    """One cell of a sheet: its text, and what else the file says of it."""

    text: str
    kind: Literal["text", "number", "date"] = "text"
    """How a workbook holds it. The point of a `number` is a decimal point, whatever the locale."""
    flaw: Text | None = None
    """Why it cannot be used. That matters only in a column that is read."""
    span: int = 1
    """How many columns it is merged over."""
    is_repeat: bool = False
    """Whether it is a lower part of a cell that is merged down."""
    sums: Literal["", "down", "across"] = ""
    """The direction in which its formula sums or averages other cells."""
    comment: str = ""
    home: tuple[int, int] | None = None
    """Its row and position in the file, if the sheet has been turned for reading."""


class Line(NamedTuple):
    """One row of a sheet, with its number from 1."""

    number: int
    cells: dict[int, Cell]
    """Those that are not empty, by position from 0."""


class Sheet(NamedTuple):
    """One sheet of a workbook, or a text file split at one delimiter."""

    name: str
    lines: Sequence[Line]
    delimiter: str = ""
    flaw: Text | None = None


class Spot(NamedTuple):
    """Where a cell is on its sheet."""

    row: int
    position: int

    def __str__(self) -> str:
        return f"{letters_of(self.position)}{self.row}"


def spot_of(line: Line, position: int) -> Spot:
    """The address in the file of a line's cell, even if the sheet has been turned for reading."""
    cell = line.cells.get(position)
    return Spot(*cell.home) if cell and cell.home else Spot(line.number, position)


def letters_of(position: int) -> str:
    """A column's name in a spreadsheet: A for position 0."""
    rest, last = divmod(position, 26)
    return (letters_of(rest - 1) if rest else "") + chr(ord("A") + last)


def position_of(letters: str) -> int:
    """A column's position from its name in a spreadsheet: 0 for A."""
    position = 0
    for letter in letters.upper():
        position = position * 26 + ord(letter) - ord("A") + 1
    return position - 1


def direction_of(formula: str, position: int) -> Literal["", "down", "across"]:
    """Whether the formula of a cell at this position sums up its own column, a stretch of its row, or neither."""
    match = RANGE_FORMULA.search(formula[:LONGEST_CELL])
    if not match:
        return ""
    if match[1].upper() != match[2].upper():
        return "across"
    return "down" if position_of(match[1]) == position else ""


def in_file(path: Path, cause: Text) -> BadInput:
    return BadInput(Text("{file}: {cause}")(file=path, cause=cause))


def on_sheet(name: str, cause: Text) -> Text:
    """A message with its sheet's name in front. The name is empty where the file has only one sheet."""
    return Text("sheet {name}: {cause}")(name=quoted(name), cause=cause) if name else cause


def at_row(number: int, cause: Text) -> Text:
    return Text("row {row}: {cause}")(row=number, cause=cause)


def at_cell(spot: Spot, cause: Text) -> Text:
    return at_row(spot.row, Text("{cause} (cell {cell})")(cause=cause, cell=spot))


def about(column: str, cause: Text) -> Text:
    """A message with its column's name in front."""
    return Text("{column}: {cause}")(column=column, cause=cause)


def too_long(limits: Limits) -> BadInput:
    return BadInput(Text("it has more than {limit} rows")(limit=limits.rows))


def too_wide(number: int) -> BadInput:
    return BadInput(at_row(number, Text("it has more than {limit} columns")(limit=MOST_COLUMNS)))


def quoted(text: str) -> str:
    """A cell's text for a message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def words_of(line: Line) -> str:
    return " ".join(cell.text for _, cell in sorted(line.cells.items()))


def tidy(text: str) -> str:
    """A text without invisible characters, or spaces at its ends."""
    return text.strip() if text.isascii() else INVISIBLE.sub("", text).strip()


def text_cell(text: str) -> Cell:
    if len(text := tidy(text)) > LONGEST_CELL:
        return Cell(text[:LONGEST_CELL], flaw=Text("it is longer than {limit} characters")(limit=LONGEST_CELL))
    return Cell(text)


def line_of(number: int, cells: Iterable[Cell]) -> Line:
    filled = {position: cell for position, cell in enumerate(cells) if cell.text}
    if filled and max(filled) >= MOST_COLUMNS:
        raise too_wide(number)
    return Line(number, filled)
