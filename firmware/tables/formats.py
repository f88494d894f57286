"""Number formats: what a workbook's user sees of a stored number, without the rounding."""

import re
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from firmware.tables.cells import Cell
from firmware.tables.grid import error_cell

EPOCH_1900 = datetime(1899, 12, 30)
EPOCH_1904 = datetime(1904, 1, 1)
DAY_S = 86_400
# The formats that a workbook names by number alone. Those from 27 to 36 and from 50 to 58 are East Asian.
BUILT_IN = {
    **dict.fromkeys((*range(14, 18), 22, *range(27, 37), *range(50, 59)), "yyyy-mm-dd"),
    **dict.fromkeys((18, 20, 32, 34, 55), "h:mm"),
    **dict.fromkeys((19, 21, 33, 35, 45, 46, 47, 56), "h:mm:ss"),
    **dict.fromkeys((2, 4, 39, 40), "0.00"),
    1: "0",
    9: "0%",
    10: "0.00%",
}


class Format(NamedTuple):
    """What a workbook's number format shows: the kind of value, its unit and its zeros."""

    kind: Literal["number", "date", "minutes", "seconds"]
    """The last two are times, which end in that unit."""
    unit: str = ""
    whole_digits: int = 0
    places: int = 0
    is_percentage: bool = False


@lru_cache(maxsize=256)
def format_of(code: str) -> Format:
    """Parse a workbook's format code, such as `0.00"kg"`."""
    section = re.sub(r"\[(?![hms]+\])[^\]]*\]|[_*].", "", code[:255].split(";")[0])
    digits = re.sub(r'"[^"]*"|\\.', "", section)
    if letters := set(re.sub("general|[^ymdhs]", "", digits.lower())):
        is_time = letters & set("hs") and not letters & set("yd")
        if is_time or not re.search("[0#]", digits):
            return Format("date" if not is_time else "seconds" if "s" in letters else "minutes")
        if not re.search("[0#] *[a-zA-Z]+$", digits):
            return Format("date")
    unit = re.sub(r'["\\]', "", re.split(r'(?i)General|[0#?](?=(?:[^"]*"[^"]*")*[^"]*$)', section)[-1])
    places = re.search(r"\.(0+)(?![0E])", digits)
    whole_digits = len(digits) if re.fullmatch("0+", digits) else 0
    unit = "%" if "%" in digits else unit.strip(" ,.@()")
    return Format("number", unit, whole_digits, len(places[1]) if places else 0, "%" in digits)


def number_cell(value: float, shown: Format, epoch: datetime = EPOCH_1900) -> Cell:
    """A stored number as a cell: all 15 digits that Excel keeps, with the zeros and the unit that its format adds."""
    if not abs(value) < 1e100:
        return error_cell("#NUM!")
    if shown.kind != "number":
        return _moment_cell(value, shown, epoch)
    number = Decimal(f"{value:.15g}")
    whole, _, fraction = f"{number.scaleb(2) if shown.is_percentage else number:f}".partition(".")
    whole, fraction = whole.zfill(shown.whole_digits), fraction.ljust(shown.places, "0")
    return Cell(f"{whole}{'.' if fraction else ''}{fraction} {shown.unit}".strip(), "number")


def _moment_cell(days: float, shown: Format, epoch: datetime) -> Cell:
    if shown.kind != "date" and 0 <= days < 2:
        minutes, ms = divmod(round(days * DAY_S * 1000), 60_000)
        seconds = f":{ms / 1000:06.3f}".removesuffix(".000") if shown.kind == "seconds" else ""
        return Cell(f"{minutes // 60}:{minutes % 60:02}{seconds}", "date")
    try:
        return Cell(str(epoch + timedelta(seconds=round(days * DAY_S))).removesuffix(" 00:00:00"), "date")
    except OverflowError:
        return error_cell("#VALUE!")
