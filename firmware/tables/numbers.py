"""Numbers as people write them. Which sign is the decimal one is decided by the whole table."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from firmware.tables.cells import Cell, quoted
from firmware.tables.units import folded, is_unit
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
PLAIN = re.compile(r"([+-]?)([0-9]+(?:\.[0-9]+)?)")
SPOKEN_TIME = re.compile(
    r"(?:(\d+) ?(?:小时|时|h) ?)?(?:(\d+) ?(?:分钟?|min|m|['′’]) ?)?"
    r"(?:([0-5]?\d(?:\.\d+)?) ?(?:秒钟?|sec|s|[\"”]|['′’]{2}))?"
)
SHORT_TIME = re.compile(r"()(\d{1,2}) ?[分'′’] ?([0-5]\d(?:\.\d+)?)")
CLOCK_TIME = re.compile(r"(?:(\d{1,2}):)?(\d{1,2}):([0-5]\d(?:\.\d+)?)")
LONGEST = 64


class Written(NamedTuple):
    """The parts of a number as it is written in a cell."""

    sign: str
    digits: str
    exponent: str
    unit: str


def written(cell: Cell) -> Written | None:
    """The parts of a cell that looks like a number."""
    if cell.kind == "date" or len(cell.text) > LONGEST or RAISED.search(cell.text):
        return None
    if match := PLAIN.fullmatch(cell.text):
        return Written(match[1], match[2], "", "")
    match = WRITTEN.fullmatch(folded(cell.text))
    return match and Written(match[2], match[3], match[4] or "", match[5] or match[1])


def elapsed_s(cell: Cell) -> Decimal | None:
    """A time in several units, such as 1分19秒, 1'19" or 0:01:19. With one colon, it is minutes and seconds."""
    text = folded(cell.text[:LONGEST])
    match = CLOCK_TIME.fullmatch(text) or SPOKEN_TIME.fullmatch(text)
    if short := SHORT_TIME.fullmatch(text):
        match = short
    if not match or sum(part is not None for part in match.groups()) < 2:
        return None
    hours, minutes, seconds = (Decimal(part or 0) for part in match.groups())
    return 3600 * hours + 60 * minutes + seconds


def is_number(cell: Cell) -> bool:
    """Whether the cell holds a number or a time, and nothing else but a unit."""
    if cell.kind == "number" or PLAIN.fullmatch(cell.text):
        return True
    parts = written(cell)
    return bool(parts and (not parts.unit or is_unit(parts.unit))) or elapsed_s(cell) is not None


class Notation:
    """How one table writes its numbers. `1,234` and `1.234` are read only as its other numbers allow."""

    def __init__(self, cells: Iterable[Cell], delimiter: str) -> None:
        self._delimiter = delimiter
        self._has_any_comma = self._has_clear_commas = self._has_points = False
        self._groups_by_comma = self._groups_by_point = False
        for cell in cells:
            self.see(cell)

    def see(self, cell: Cell) -> None:
        """Take note of one more of the table's cells. All are to be seen before any is read."""
        if cell.kind != "text" or (self._has_points and PLAIN.fullmatch(cell.text)) or not (parts := written(cell)):
            return
        digits = parts.digits
        self._has_any_comma |= "," in digits
        if not EITHER.fullmatch(digits):
            fits_point, fits_comma = (bool(form.fullmatch(digits)) for form in FORMS.values())
            self._has_clear_commas |= "," in digits and not fits_point
            self._has_points |= "." in digits and not fits_comma
            self._groups_by_comma |= "," in digits and fits_point
            self._groups_by_point |= "." in digits and fits_comma

    @property
    def has_commas(self) -> bool:
        """Whether any of the table's numbers has a comma for its decimal sign."""
        # A spreadsheet separates with semicolons just where the comma is its decimal sign.
        return self._has_clear_commas or (self._delimiter == ";" and self._has_any_comma and not self._has_points)

    def read(self, cell: Cell) -> tuple[Decimal, str]:
        """The number, and any unit written with it."""
        if cell.kind == "date":
            raise BadInput(Text("{value} is a date or time. Format the cell as a number")(value=quoted(cell.text)))
        parts = written(cell)
        mark = parts and ("." if cell.kind == "number" else self._mark(parts.digits))
        if not parts or not mark:
            raise BadInput(Text("{value} is not a number. Type the reading alone")(value=quoted(cell.text)))
        value = Decimal(parts.sign + re.sub(f"[^0-9{mark}]", "", parts.digits).replace(",", ".") + parts.exponent)
        if value.adjusted() > MOST_DIGITS or value.adjusted() < -2 * MOST_DIGITS:
            raise BadInput(Text("{value} is too large or too small")(value=quoted(cell.text)))
        return value, parts.unit

    def _mark(self, digits: str) -> str | None:
        either = EITHER.fullmatch(digits)
        if not either:
            return next((mark for mark, form in FORMS.items() if form.fullmatch(digits)), None)
        if not self.has_commas and (either[1] == "." or self._groups_by_comma):
            return "."
        if self.has_commas and not self._has_points and (either[1] == "," or self._groups_by_point):
            return ","
        message = Text("{value} could be {small} or {large}. Write every number with a decimal point alone")
        raise BadInput(message(value=digits, small=digits.replace(",", "."), large=digits.replace(either[1], "")))
