"""A file as sheets of cells, whether it is delimited text or a workbook."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from hal.files import decode_text
from hal.text import BadInput, Text

DELIMITERS = ",;\t|，；"
MOST_COLUMNS = 256
ZIP_MARK = b"PK\x03\x04"
OLE_MARK = b"\xd0\xcf\x11\xe0"
INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
END = "\0"


class Limits(NamedTuple):
    megabytes: int
    """Of the file; a workbook may unpack to four times this."""
    rows: int


class Cell(NamedTuple):
    text: str
    kind: Literal["text", "number", "date"] = "text"
    """How a workbook holds it. The point of a `number` is a decimal point, whatever the locale."""
    flaw: Text | None = None
    """Why it cannot be used. That matters only in a column that is read."""


class Line(NamedTuple):
    number: int
    cells: dict[int, Cell]
    """Those that are not empty, by position from 0."""


class Sheet(NamedTuple):
    name: str
    lines: list[Line]
    delimiter: str = ""
    flaw: Text | None = None


def read_sheets(path: Path, limits: Limits) -> list[Sheet]:
    """The visible sheets of a workbook, or a text split at each delimiter that it might have."""
    try:
        with path.open("rb") as file:
            data = file.read((limits.megabytes << 20) + 1)
    except OSError as error:
        raise BadInput(Text("{file} cannot be read: {cause}")(file=path, cause=error.strerror)) from None
    if len(data) > limits.megabytes << 20:
        raise BadInput(Text("{file} is larger than {limit} MB")(file=path, limit=limits.megabytes))
    if data.startswith(OLE_MARK):
        raise BadInput(Text("{file} is an old or locked workbook. Save it as xlsx or CSV")(file=path))
    text = None if data.startswith(ZIP_MARK) else decode_text(data, str(path))
    try:
        if text is None:
            from firmware.tables.workbook import read_workbook

            return read_workbook(data, limits)
        text = re.sub("\r\r\n|\r\n?", "\n", text)
        if text.count("\n") > limits.rows:
            raise too_long(limits)
        return [_split(text, delimiter) for delimiter in DELIMITERS if delimiter in text or delimiter == ","]
    except BadInput as error:
        raise in_file(path, error.text) from None


def in_file(path: Path, cause: Text) -> BadInput:
    return BadInput(Text("{file}: {cause}")(file=path, cause=cause))


def at_row(number: int, cause: Text) -> Text:
    return Text("row {row}: {cause}")(row=number, cause=cause)


def too_long(limits: Limits) -> BadInput:
    return BadInput(Text("it has more than {limit} rows")(limit=limits.rows))


def quoted(text: str) -> str:
    """A cell's text for a message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def tidy(text: str) -> str:
    return INVISIBLE.sub("", text).strip()


def line_of(number: int, cells: Iterable[Cell]) -> Line:
    filled = {position: cell for position, cell in enumerate(cells) if cell.text}
    if filled and max(filled) >= MOST_COLUMNS:
        raise BadInput(at_row(number, Text("it has more than {limit} columns")(limit=MOST_COLUMNS)))
    return Line(number, filled)


def _split(text: str, delimiter: str) -> Sheet:
    lines: list[Line] = []
    try:
        lines.extend(line for line in _lines(text, delimiter) if line.cells)
    except BadInput as error:  # It may only show that this is not the file's delimiter.
        return Sheet("", lines, delimiter, error.text)
    return Sheet("", lines, delimiter)


def _lines(text: str, delimiter: str) -> Iterator[Line]:
    number = 0
    # A quotation mark that is never closed would swallow the rest of the file, and this last line with it.
    records = csv.reader(io.StringIO(f"{text}\n{END}"), delimiter=delimiter, skipinitialspace=True)
    try:
        for record in records:
            if record == [END]:
                return
            if record and record[-1].endswith(END):
                break
            number += 1
            yield line_of(number, (Cell(_unwrapped(tidy(field))) for field in record))
    except csv.Error:
        pass
    raise BadInput(at_row(number + 1, Text("a quotation mark is not closed, or a cell is too long")))


def _unwrapped(field: str) -> str:
    """Programs write ="007" to stop a spreadsheet from dropping the zeros."""
    return field[2:-1] if field.startswith('="') and field.endswith('"') and field.count('"') == 2 else field
