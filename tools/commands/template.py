"""`calrig template`: a blank table of readings, or a blank job list."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from firmware.tables.headings import heading_of
from firmware.tables.jobs import job_columns
from firmware.tables.writing import Headline, Value, csv_bytes, xlsx_bytes
from hal.text import BadInput, Text
from procedures import registry
from procedures.procedure import Column

JOBS = "jobs"
ROWS_WITH_CHOICES = 2_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = (*registry.IDS, JOBS)
    parser.add_argument("procedure", choices=names, metavar="PROCEDURE", help=", ".join(names))
    parser.add_argument("--method", metavar="M", help="default: the procedure's first")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="a new .csv or .xlsx file")


def run(arguments: argparse.Namespace) -> int:
    path: Path = arguments.out
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise BadInput(Text("{file} must end in .csv or .xlsx")(file=path))
    is_job_list = arguments.procedure == JOBS
    if is_job_list and arguments.method:
        raise BadInput(Text("a job list has no method"))
    columns = job_columns() if is_job_list else registry.procedure(arguments.procedure).method(arguments.method).columns
    hints = [[f"# {column.label}: {' / '.join(column.words)}"] for column in columns if column.words]
    rows: list[Sequence[Value]] = [*hints, Headline(map(heading_of, columns))]
    content = csv_bytes(rows) if path.suffix.lower() == ".csv" else _workbook(arguments.procedure, rows, columns)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:  # A file of that name may be one that has been filled in.
        file.write(content)
    print(path)
    return 0


def _workbook(title: str, rows: Sequence[Sequence[Value]], columns: Sequence[Column]) -> bytes:
    """The blank table as an xlsx file.

    It has a list to pick each word from, and holds details as text so that serial numbers keep their zeros.
    """
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.datavalidation import DataValidation

    def prepare(sheet: Any) -> None:
        sheet.freeze_panes = f"A{len(rows) + 1}"
        for position, column in enumerate(columns, 1):
            letter = get_column_letter(position)
            if column.words:
                cells = f"{letter}{len(rows) + 1}:{letter}{ROWS_WITH_CHOICES}"
                sheet.data_validations.append(DataValidation("list", f'"{",".join(column.words)}"', sqref=cells))
            elif title == JOBS:
                sheet.column_dimensions[letter].number_format = "@"

    return xlsx_bytes({title: rows}, prepare)
