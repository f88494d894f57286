"""Delimited text as sheets of cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, islice

from firmware.tables.cells import (
    MOST_COLUMNS,
    Cell,
    Limits,
    Line,
    Sheet,
    at_row,
    direction_of,
    text_cell,
    too_long,
    too_wide,
)
from firmware.tables.packed import Packed
from hal.files import NOT_TEXT, decode_text
from hal.text import BadInput, Text

DELIMITERS = ",;\t|，；"
END = "\0"
PIECE_BYTES = 1 << 18
LONGEST_LINE = 1 << 18
LINES_SAMPLED = 1_000
SHORT_FIELD = 2
_short_cell = lru_cache(maxsize=1024)(text_cell)


def as_utf8(data: bytes, name: str) -> bytes:
    """Convert text in any known encoding to UTF-8. It stays in bytes, which take a quarter of what a string may."""
    pieces = (data[start : start + PIECE_BYTES] for start in range(0, len(data), PIECE_BYTES))
    try:
        is_utf8 = not any(map(NOT_TEXT.search, codecs.iterdecode(pieces, "utf-8")))
    except UnicodeDecodeError:
        is_utf8 = False
    return (data if is_utf8 else decode_text(data, name).encode()).rstrip(b"\x1a").replace(b"\r\r\n", b"\n")


def read_delimited(data: bytes, limits: Limits) -> list[Sheet]:
    """Split UTF-8 text into one sheet for each delimiter that it might have."""
    if data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n") > limits.rows:
        raise too_long(limits)
    if re.match(rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|html|!doctype|table|meta)", data):
        raise BadInput(Text("it is a web page or XML. Open it in a spreadsheet and save it as xlsx or CSV"))
    seen = {","}
    for text in islice(filter(str.strip, _text_lines(data)), LINES_SAMPLED):
        seen.update(delimiter for delimiter in DELIMITERS if delimiter in text)
    return [_split(data, delimiter) for delimiter in DELIMITERS if delimiter in seen]


def _text_lines(data: bytes) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(data), "utf-8-sig")
    for number, text in enumerate(iter(lambda: stream.readline(LONGEST_LINE), ""), 1):
        if len(text) == LONGEST_LINE:
            raise BadInput(at_row(number, Text("it is longer than {limit} characters")(limit=LONGEST_LINE)))
        yield text


def _split(data: bytes, delimiter: str) -> Sheet:
    lines = Packed(Line)
    try:
        for line in _lines(data, delimiter):
            lines.append(line)
    except BadInput as error:  # It may only show that this is not the file's delimiter.
        return Sheet("", lines, delimiter, error.text)
    return Sheet("", lines, delimiter)


def _lines(data: bytes, delimiter: str) -> Iterator[Line]:
    number = 0
    # A quotation mark that is never closed would swallow the rest of the file, and this last line with it.
    records = csv.reader(chain(_text_lines(data), [END]), delimiter=delimiter, skipinitialspace=True)
    try:
        for record in records:
            if record == [END]:
                return
            if record and record[-1].endswith(END):
                break
            number += 1
            cells = {at: cell for at, field in enumerate(record) if field and (cell := _cell(field, at)).text}
            if len(record) > MOST_COLUMNS and max(cells, default=0) >= MOST_COLUMNS:
                raise too_wide(number)
            if cells:
                yield Line(number, cells)
    except csv.Error:
        pass
    raise BadInput(at_row(number + 1, Text("a quotation mark is not closed, or a cell is too long")))


def _cell(field: str, position: int) -> Cell:
    if len(field) <= SHORT_FIELD:
        return _short_cell(field)
    cell = text_cell(field)
    if not cell.text.startswith("="):
        return cell
    # Programs write ="007" to stop a spreadsheet from dropping the zeros.
    if re.fullmatch('="[^"]*"', cell.text):
        return Cell(cell.text[2:-1])
    return cell._replace(sums=direction_of(cell.text, position))
