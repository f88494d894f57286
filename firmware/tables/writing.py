"""Writing tables that a spreadsheet opens rightly, and in which text stays text."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import chain, islice, zip_longest
from typing import Any

Value = str | Decimal
EXCEL_CELL_LENGTH = 32_767
WIDEST = 48
ROWS_MEASURED = 200
# What a spreadsheet would run as a formula, or turn from a serial number into a number or a date.
MISTAKEN = re.compile(r"[=+\-@＝＋－＠]|0\d+$|\d{12,}$|\d+[eE]\d+$|\d{1,4}[-/]\d{1,2}$")
# A Chinese Excel splits at commas, a European one at semicolons: no piece of a name may begin a formula either.
INNER_FORMULA = re.compile(r'(?<=;)(?=[\s"]*[=+\-@])')


class Headline(list[Value]):
    """A row of headings."""


def printable(text: str) -> str:
    """The text on one line, and without the characters that steer a terminal, reverse a name or break XML."""
    if text.isprintable():
        return text
    signs = ((sign, unicodedata.category(sign)) for sign in text)
    return "".join(
        " " if kind in ("Cc", "Cs", "Zl", "Zp") or sign in "\ufffe\uffff" else sign
        for sign, kind in signs
        if kind != "Cf"
    )


def width_of(text: str) -> int:
    """A text's width in the cells of a terminal, where a Chinese character takes two."""
    return sum(2 if unicodedata.east_asian_width(sign) in "WF" else not unicodedata.combining(sign) for sign in text)


def csv_bytes(rows: Sequence[Sequence[Value]]) -> bytes:
    """Rows as a CSV file. It has a byte-order mark, without which Chinese Excel reads UTF-8 as GBK."""
    text = io.StringIO()
    csv.writer(text).writerows([_csv_field(value) for value in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _csv_field(value: Value) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    text = INNER_FORMULA.sub("'", printable(value).strip())
    return f"'{text}" if MISTAKEN.match(text) else text


def xlsx_bytes(
    sheets: Mapping[str, Iterable[Sequence[Value]]], prepare: Callable[[Any], None] = lambda sheet: None
) -> bytes:
    """Sheets of rows as an xlsx file.

    It is written row by row, so that long traces take little memory. `prepare` gets each sheet while it is empty.
    """
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    book.properties.creator = "calrig"
    for title, lines in sheets.items():
        sheet, rows = book.create_sheet(title), iter(lines)
        top = list(islice(rows, ROWS_MEASURED))
        for position, column in enumerate(zip_longest(*(row for row in top if len(row) > 1), fillvalue=""), 1):
            width = max(width_of(str(value)[:WIDEST]) for value in column)
            sheet.column_dimensions[get_column_letter(position)].width = min(max(width, 8) + 3, WIDEST)
        prepare(sheet)
        for row in chain(top, rows):
            sheet.append([_cell(sheet, value, is_heading=isinstance(row, Headline)) for value in row])
    saved = io.BytesIO()
    book.save(saved)
    return _timeless(saved)


def _cell(sheet: Any, value: Value, *, is_heading: bool) -> Any:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font, PatternFill

    if isinstance(value, Decimal):
        cell = WriteOnlyCell(sheet, float(value))
        decimals = f"{value:f}".partition(".")[2]
        cell.number_format = f"0.{'0' * len(decimals)}" if decimals else "0"
    elif value:
        cell = WriteOnlyCell(sheet, printable(value)[:EXCEL_CELL_LENGTH])
        cell.data_type, cell.quotePrefix = "s", value.startswith(("=", "+", "-", "@"))
    else:
        return None
    if is_heading:
        cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="E8EDF2")
    return cell


def _timeless(saved: io.BytesIO) -> bytes:
    """The workbook without the moment of writing, which openpyxl and zipfile put in, so its bytes never vary."""
    plain = io.BytesIO()
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(plain, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name == "docProps/core.xml":
                content = re.sub(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>", b"", content)
            target.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return plain.getvalue()
