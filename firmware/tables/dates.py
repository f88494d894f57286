"""Reading dates in the many ways that people write them."""

import re
from datetime import date, timedelta

from firmware.tables.cells import Cell, quoted
from firmware.tables.units import folded
from hal.text import BadInput, Text

MONTHS = "january february march april may june july august september october november december"
TIME_OF_DAY = re.compile(r"[ t,]+\d{1,2}:\d\d.*")
DAY = re.compile(r"((?:19|20)\d\d) ?[-/.年] ?(\d\d?) ?[-/.月] ?(\d\d?)|(\d\d?) ?月 ?(\d\d?)")
EXCEL_EPOCH = date(1899, 12, 30)
YEARS = range(1970, 2200)


def day_in(text: str) -> str:
    """The day that a text names, in a form to compare; empty if it names none."""
    match = DAY.search(folded(text))
    return "-".join(str(int(part)) for part in match.groups() if part) if match else ""


def read_date(cell: Cell) -> str:
    """The date as YYYY-MM-DD."""
    try:
        day = _date(TIME_OF_DAY.sub("", folded(cell.text[:64])))
    except (ValueError, OverflowError):
        day = None
    if day is None or day.year not in YEARS:
        raise BadInput(Text("{value} is not a date. Write it as 2026-03-25")(value=quoted(cell.text)))
    return day.isoformat()


def _date(text: str) -> date | None:
    if re.fullmatch(r"\d{8}", text):
        return date.fromisoformat(text)
    if re.fullmatch(r"[3-7]\d{4}", text):  # A spreadsheet's count of days, from a cell that lost its date format.
        return EXCEL_EPOCH + timedelta(int(text))
    numbers = re.findall(r"\d+", text)
    words = re.findall("[a-z]{3,}", text)
    months = [n for n, name in enumerate(MONTHS.split(), 1) if any(map(name.startswith, words))]
    if len(months) == 1 and len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return date(int(year) + (2000 if len(year) == 2 else 0), months[0], int(day))
    if words or len(numbers) != 3:
        return None
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4 or "年" in text:
        return date(first + (2000 if first < 100 else 0), second, third)
    if len(numbers[2]) != 4:
        return None
    # Only those who put the day first write it with points.
    if first > 12 or first == second or "." in text:
        return date(third, second, first)
    if second > 12:
        return date(third, first, second)
    raise BadInput(Text("{value} could have the day or the month first. Write it as 2026-03-25")(value=quoted(text)))
