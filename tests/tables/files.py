"""Writing a table to a file, and reading it back."""

import openpyxl

from firmware.tables.reader import READINGS_LIMITS, read_table
from firmware.tables.sheets import read_sheets
from hal.text import Text
from procedures.procedure import Column

ZONES = {f"R{n}": () for n in "1234"}
COLUMNS = (
    Column("zone", Text("Zone"), headings=("流量区",), words=ZONES, is_group=True),
    Column("dispenser_kg", Text("Dispenser"), "kg", ("加氢机示值",)),
    Column("reference_kg", Text("Reference"), "kg", ("校准装置示值",)),
    Column("vented_kg", Text("Vented mass"), "kg", is_required=False),
)
HEADINGS = ["zone", "dispenser_kg", "reference_kg"]


def saved(folder, content, encoding="utf-8"):
    path = folder / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def workbook(folder, rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(folder / "table.xlsx")
    return folder / "table.xlsx"


def table_in(path, columns=COLUMNS):
    return read_table(read_sheets(path, READINGS_LIMITS), columns)


def values(path, columns=COLUMNS):
    return [
        tuple(row.cells[column.name] for column in columns if column.name in row.cells)
        for row in table_in(path, columns).rows
    ]
