"""An xlsx workbook as sheets of cells that say what its user sees, without the rounding."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import repeat
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from firmware.tables.sheets import Cell, Limits, Line, Sheet, at_row, line_of, tidy, too_long
from hal.text import BadInput, Text

UNPACKED_TIMES = 4
LAST_EXCEL_ROW = 1 << 20
EMPTY = Cell("")
MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row(?=\s)(?=[^<>]*\shidden=["'](?:1|true))[^<>]*\sr=["'](\d+)""")
FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


def read_workbook(data: bytes, limits: Limits) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            most_mb = UNPACKED_TIMES * limits.megabytes
            # zipfile never yields more than a member declares.
            if sum(member.file_size for member in archive.infolist()) > most_mb << 20:
                raise BadInput(Text("it unpacks to more than {limit} MB")(limit=most_mb))
            with closing(_open(data, data_only=True)) as values, closing(_open(data, data_only=False)) as formulas:
                return [
                    _sheet(sheet, formulas[sheet.title], archive.read(sheet._worksheet_path), limits)
                    for sheet in values.worksheets
                    if sheet.sheet_state == "visible"
                ]
    except BadInput:
        raise
    except Exception:  # openpyxl lets out whatever a damaged file happens to provoke.
        raise BadInput(Text("it is damaged, or not an xlsx workbook. Save it as xlsx or CSV")) from None


def _open(data: bytes, *, data_only: bool) -> Any:
    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)


def _sheet(values: Any, formulas: Any, xml: bytes, limits: Limits) -> Sheet:
    """openpyxl's streaming mode keeps memory small, but leaves merged cells and hidden rows to be found in the XML."""
    lines = {line.number: line for line in _lines(values, formulas if FORMULA.search(xml) else None, limits)}
    budget = 16 * limits.rows
    for reference in MERGED.findall(xml):
        left, top, _, bottom = (bound or 0 for bound in range_boundaries(reference.decode()))
        if top in lines and (cell := lines[top].cells.get(left - 1)):
            below = range(top + 1, min(bottom, limits.rows) + 1)
            if (budget := budget - len(below)) < 0:
                raise too_long(limits)
            for line in filter(None, map(lines.get, below)):
                line.cells[left - 1] = cell
    for line in filter(None, (lines.get(int(number)) for number in HIDDEN_ROW.findall(xml))):
        flaw = Text("the row is hidden. Show it, or delete it")
        line.cells.update({position: cell._replace(flaw=flaw) for position, cell in line.cells.items()})
    return Sheet(values.title, list(lines.values()))


def _lines(values: Any, formulas: Any, limits: Limits) -> Iterator[Line]:
    for sheet in filter(None, (values, formulas)):
        sheet.reset_dimensions()  # Some programs declare too few rows, which would cut the table short.
    budget = 64 * limits.rows
    rows = zip(values.iter_rows(), formulas.iter_rows() if formulas else repeat(()), strict=False)
    for number, (row, sources) in enumerate(rows, 1):
        if (budget := budget - len(row)) < 0:
            raise BadInput(at_row(number, Text("the sheet has too many cells")))
        if number > LAST_EXCEL_ROW:
            raise too_long(limits)
        line = line_of(number, map(_cell, row, sources or repeat(None)))
        if line.cells:
            if number > limits.rows:
                raise too_long(limits)
            yield line


def _cell(stored: Any, source: Any) -> Cell:
    value = stored.value
    if value is None:
        # A formula whose result is an empty string has the type `str`.
        if source is not None and source.data_type == "f" and stored.data_type != "str":
            return Cell("=", flaw=Text("its formula has no stored result. Open the file and save it again"))
        return EMPTY
    if stored.data_type == "e":
        return Cell(str(value), flaw=Text("it holds the error {error}")(error=value))
    if isinstance(value, date | time | timedelta):
        cell = Cell(str(value).removesuffix(" 00:00:00"), "date")
    elif isinstance(value, int | float) and not isinstance(value, bool):
        cell = Cell(_shown(value, stored.number_format or ""), "number")
    else:
        cell = Cell(tidy(str(value)))
    if stored.font.strike:
        return cell._replace(flaw=Text("it is struck through. Delete the row, or the stroke"))
    return cell


def _shown(value: float, number_format: str) -> str:
    """All 15 digits that Excel keeps, with the zeros and the unit that the cell's format adds."""
    number = Decimal(f"{value:.15g}")
    section = re.sub(r"\[[^\]]*\]|[_*].", "", number_format.split(";")[0])
    digits = re.sub(r'"[^"]*"|\\.', "", section)
    unit = re.sub(r'["\\]', "", re.split(r'General|[0#?](?=(?:[^"]*"[^"]*")*[^"]*$)', section)[-1]).strip(" ,.@()")
    if "%" in digits:
        number, unit = number.scaleb(2), "%"
    whole, _, fraction = f"{number:f}".partition(".")
    if re.fullmatch("0+", digits):
        whole = whole.zfill(len(digits))
    if places := re.search(r"\.(0+)(?![0E])", digits):
        fraction = fraction.ljust(len(places[1]), "0")
    return f"{whole}{'.' if fraction else ''}{fraction} {unit}".strip()
