"""Numbers as people write them. Which sign is the decimal one is decided by the whole table."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from firmware.tables.sheets import Cell, quoted
from firmware.tables.units import folded
from hal.text import BadInput, Text
from procedures.operator import MOST_DIGITS

WRITTEN = re.compile(r"'?(¥?) ?([+-]?) ?([.,]?[0-9](?:[0-9.,'’ ]*[0-9])?\.?)(e[+-]?[0-9]{1,3})? ?([^0-9.,+-].*)?")
EITHER = re.compile("[1-9][0-9]{0,2}([.,])[0-9]{3}")
FORMS = {
    mark: re.compile(rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other}'’ ][0-9]{{3}})+)(?:[{mark}][0-9]*)?")
    for mark, other in (".,", ",.")
}
# Folding would make plain digits of a power, or of the mark of a footnote.
RAISED = re.compile(r"[\d.][²³¹⁰-₉①-⒛¼-¾]|^[²³¹⁰-₉①-⒛]")
LONGEST = 64


class Written(NamedTuple):
    sign: str
    digits: str
    exponent: str
    unit: str


def written(cell: Cell) -> Written | None:
    """The parts of a cell that looks like a number."""
    if cell.kind == "date" or len(cell.text) > LONGEST or RAISED.search(cell.text):
        return None
    match = WRITTEN.fullmatch(folded(cell.text))
    return match and Written(match[2], match[3], match[4] or "", match[5] or match[1])


class Notation:
    """How one table writes its numbers. `1,234` and `1.234` are read only as its other numbers allow."""

    def __init__(self, cells: Iterable[Cell], delimiter: str) -> None:
        seen = {parts.digits for cell in cells if cell.kind == "text" and (parts := written(cell))}
        clear = {digits for digits in seen if not EITHER.fullmatch(digits)}
        self._has_commas = any("," in digits and not FORMS["."].fullmatch(digits) for digits in clear)
        self._has_points = any("." in digits and not FORMS[","].fullmatch(digits) for digits in clear)
        self._groups_by_comma = any("," in digits and FORMS["."].fullmatch(digits) for digits in clear)
        self._groups_by_point = any("." in digits and FORMS[","].fullmatch(digits) for digits in clear)
        # A spreadsheet separates with semicolons just where the comma is its decimal sign.
        if delimiter == ";" and not self._has_points and any("," in digits for digits in seen):
            self._has_commas = True

    def read(self, cell: Cell) -> tuple[Decimal, str]:
        """The number, and any unit written with it."""
        if cell.kind == "date":
            raise BadInput(Text("{value} is a date or time. Format the cell as a number")(value=quoted(cell.text)))
        parts = written(cell)
        mark = parts and ("." if cell.kind == "number" else self._mark(parts.digits))
        if not parts or not mark:
            raise BadInput(Text("{value} is not a number")(value=quoted(cell.text)))
        value = Decimal(parts.sign + re.sub(f"[^0-9{mark}]", "", parts.digits).replace(",", ".") + parts.exponent)
        if value.adjusted() > MOST_DIGITS or value.adjusted() < -2 * MOST_DIGITS:
            raise BadInput(Text("{value} is too large or too small")(value=quoted(cell.text)))
        return value, parts.unit

    def _mark(self, digits: str) -> str | None:
        either = EITHER.fullmatch(digits)
        if not either:
            return next((mark for mark, form in FORMS.items() if form.fullmatch(digits)), None)
        if not self._has_commas and (either[1] == "." or self._groups_by_comma):
            return "."
        if self._has_commas and not self._has_points and (either[1] == "," or self._groups_by_point):
            return ","
        message = Text("{value} could be {small} or {large}. Write every number with a decimal point alone")
        raise BadInput(message(value=digits, small=digits.replace(",", "."), large=digits.replace(either[1], "")))
