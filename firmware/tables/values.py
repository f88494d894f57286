"""The value of a cell in a column that is read."""

from decimal import Decimal

from firmware.tables.captions import MINUTES_SECONDS, TWO_UNITS
from firmware.tables.cells import Cell, quoted
from firmware.tables.layouts import Heading
from firmware.tables.names import Names
from firmware.tables.numbers import Notation, elapsed_s
from firmware.tables.units import convert, folded, unit_for
from hal.text import BadInput, Text
from procedures.procedure import Column

HOUR_S = 3600
EARLIEST_CLOCK_H = 6
"""Nobody calibrates before this hour, so that 1:19 is not the time of day."""


def word_in(cell: Cell, column: Column, names: Names) -> str:
    """The column's own word for what a cell says. Raises `BadInput` if it is none of them."""
    if cell.flaw:
        raise BadInput(cell.flaw)
    if word := names.word(column, cell.text):
        return word
    raise BadInput(Text("{value} is not one of {words}")(value=quoted(cell.text), words=", ".join(column.words)))


def number_in(cell: Cell, heading: Heading, notation: Notation, row_unit: str = "") -> Decimal:
    """A cell's number, in the unit of the heading's column. `row_unit` is what a column of units says for this row."""
    column = heading.column
    if cell.flaw:
        raise BadInput(cell.flaw)
    if unit_for("s", column.unit) and (seconds := elapsed_s(cell)) is not None:
        _check_time(cell, heading, seconds)
        return convert(seconds, "s", column.unit)
    number, own_unit = notation.read(cell)
    if heading.unit == "s" and not own_unit and MINUTES_SECONDS.search(folded(heading.text)):
        message = Text("{value} stands under minutes and seconds, and shows neither. Write it as 79 s or 1分19秒")
        raise BadInput(message(value=quoted(cell.text)))
    if row_unit and heading.unit and unit_for(row_unit, column.unit) != unit_for(heading.unit, column.unit):
        raise BadInput(TWO_UNITS)
    return convert(number, own_unit or row_unit or heading.unit or column.unit, column.unit)


def _check_time(cell: Cell, heading: Heading, seconds: Decimal) -> None:
    """Refuse a time that could be read in two ways.

    A spreadsheet takes 1:19 for an hour and 19 minutes, and 10:05 may be the time of day.
    """
    colons, is_duration = folded(cell.text).count(":"), heading.column.is_duration
    is_stopwatch = cell.kind == "text" and is_duration and (bool(heading.unit) or seconds < 60 * EARLIEST_CLOCK_H)
    if (colons == 1 and not is_stopwatch) or (colons == 2 and is_duration and seconds >= HOUR_S):
        message = Text("{value} could be hours and minutes, or a time of day. Write it as 79 s or 1分19秒")
        raise BadInput(message(value=quoted(cell.text)))
