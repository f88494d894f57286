"""A workbook is read as its user sees it."""

import re
import zipfile
from datetime import date

import pytest
from openpyxl.styles import Font

from hal.text import BadInput, Text
from procedures.procedure import Column
from tests.tables.files import HEADINGS, values, workbook


def formatted(cell, number_format):
    return lambda sheet: setattr(sheet[cell], "number_format", number_format)


def rewritten(path, old, new):
    """As another program would have written the sheet."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["xl/worksheets/sheet1.xml"], count = re.subn(old, new, members["xl/worksheets/sheet1.xml"])
    assert count == 1
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    ("stored", "number_format", "expected"),
    [
        (0.1 + 0.2, "General", "0.3"),
        (2.0027, "0.00", "2.0027"),
        (2, "0.000_ ", "2.000"),
        (1234, "#,##0.0;[Red]-#,##0.0", "1234.0"),
        (0.00005, "0.00E+00", "0.00005"),
        (4012, '0"g"', "4.012"),
        (4012, r"General\ \g", "4.012"),
        (4.5, "# ?/?", "4.5"),
        ("4.012", "@", "4.012"),
    ],
)
def test_a_number_keeps_its_digits_and_takes_the_unit_of_its_format(tmp_path, stored, number_format, expected):
    path = workbook(tmp_path, [HEADINGS, ["R1", stored, 4]], formatted("B2", number_format))
    assert values(path) == [("R1", expected, "4")]


def test_a_cell_formatted_as_a_percentage_is_the_percentage_that_it_shows(tmp_path):
    path = workbook(tmp_path, [["reading (%)"], [0.0048], [0.48]], formatted("A2", "0.00%"))
    assert values(path, [Column("reading_pct", Text("Reading"), "%")]) == [("0.48",), ("0.48",)]


def test_merged_cells_count_in_each_of_their_rows(tmp_path):
    def merge(sheet):
        for cells in ("A1:C1", "A3:A4", "C3:C4"):
            sheet.merge_cells(cells)

    path = workbook(tmp_path, [["Title"], HEADINGS, ["R1", 4.1, 4], [None, 4.2]], merge)
    assert values(path) == [("R1", "4.1", "4"), ("R1", "4.2", "4")]


def test_a_formula_gives_its_stored_result(tmp_path):
    path = workbook(tmp_path, [HEADINGS, ["R1", "=2+2.1", 4]])
    assert values(rewritten(path, rb"<v ?/>|<v></v>", b"<v>4.1</v>")) == [("R1", "4.1", "4")]


def test_rows_beyond_the_declared_size_are_not_lost(tmp_path):
    path = workbook(tmp_path, [HEADINGS, ["R1", 4.1, 4], ["R1", 4.2, 4]])
    assert len(values(rewritten(path, b'ref="A1:C3"', b'ref="A1:C2"'))) == 2


def test_the_table_is_found_on_any_sheet(tmp_path):
    path = workbook(tmp_path, [HEADINGS, ["R1", 4.1, 4]], lambda sheet: sheet.parent.create_sheet("Cover", 0))
    assert values(path) == [("R1", "4.1", "4")]


@pytest.mark.parametrize(
    ("stored", "change", "message"),
    [
        ("=2+2", lambda sheet: None, "row 2: dispenser_kg: its formula has no stored result"),
        ("#DIV/0!", lambda sheet: None, "row 2: dispenser_kg: it holds the error #DIV/0!"),
        (date(2026, 4, 12), lambda sheet: None, "row 2: dispenser_kg: '2026-04-12' is a date"),
        (True, lambda sheet: None, "'True' is not a number"),
        (0.04, formatted("B2", "0%"), "the unit '%' cannot be converted to kg"),
        (4, lambda sheet: setattr(sheet["B2"], "font", Font(strike=True)), "struck through"),
        (4, lambda sheet: setattr(sheet.row_dimensions[2], "hidden", True), "row 2: zone: the row is hidden"),
        (4, lambda sheet: sheet.parent.copy_worksheet(sheet), "several sheets"),
        (4, lambda sheet: sheet.cell(300_000, 2, 4), "more than 200000 rows"),
    ],
)
def test_a_cell_in_doubt_is_refused(tmp_path, stored, change, message):
    with pytest.raises(BadInput, match=re.escape(message)):
        values(workbook(tmp_path, [HEADINGS, ["R1", stored, 4]], change))


def test_a_small_file_that_unpacks_to_a_huge_one_is_refused(tmp_path):
    path = workbook(tmp_path, [HEADINGS, ["R1", 4, 4]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/media/padding", bytes(65 << 20))
    with pytest.raises(BadInput, match="unpacks to more than 64 MB"):
        values(path)
