"""A procedure's result from a file of readings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import msgspec

from firmware.tables.account import Table
from firmware.tables.cells import Sheet, at_cell, in_file, on_sheet
from firmware.tables.choices import Choices
from firmware.tables.headings import Headings
from firmware.tables.reader import READINGS_LIMITS, read_table
from firmware.tables.sheets import read_sheets
from hal.text import BadInput, Text
from procedures.evaluation import Evaluation, Readings
from procedures.procedure import Method, Procedure


class Evaluated(NamedTuple):
    """A file's table, the readings made of it, and their result."""

    table: Table
    readings: Readings
    evaluation: Evaluation


def evaluate_file(
    procedure: Procedure,
    path: Path,
    settings: Mapping[str, str],
    method_id: str | None = None,
    choices: Choices | None = None,
) -> Evaluated:
    """Read a file of readings, and evaluate it by a procedure.

    The settings must already be checked, and have their defaults. Without `method_id`, the method is the first that
    fits the file.
    """
    method = procedure.method(method_id)
    sheets = read_sheets(path, READINGS_LIMITS)
    try:
        if method_id is None:
            method = method_of(procedure, (choices or Choices()).applied(sheets))
        table = read_table(sheets, method.columns, choices=choices)
        del sheets
        readings = Readings(method.id, settings, table.rows)
        return Evaluated(table, readings, _evaluation(procedure, readings, table))
    except BadInput as error:
        raise in_file(path, error.text) from None


def method_of(procedure: Procedure, sheets: Sequence[Sheet]) -> Method:
    """The first method whose headings are in the sheets.

    Failing one that fits it is the closest, so that the message names the headings that the file lacks.
    """
    fitting = (method for method in procedure.methods if Headings(method.columns).are_in(sheets))
    return next(fitting, None) or max(procedure.methods, key=lambda method: Headings(method.columns).closeness(sheets))


def _evaluation(procedure: Procedure, readings: Readings, table: Table) -> Evaluation:
    try:
        return procedure.evaluate(readings)
    except BadInput as error:
        if "row" not in error.text.args or len(table.sources) < len(table.rows):
            raise
        raise BadInput(_placed(procedure, readings, table) or error.text) from None


def _placed(procedure: Procedure, readings: Readings, table: Table) -> Text | None:
    """A procedure's objection with the cells that it is about.

    A procedure names only the row, which several runs and several sheets may share. So it is asked again, with the runs
    numbered in order.
    """
    rows = [msgspec.structs.replace(row, number=index) for index, row in enumerate(table.rows)]
    try:
        procedure.evaluate(replace(readings, rows=rows))
    except BadInput as error:
        if "row" in error.text.args:
            sheet, spots, places = table.sources[int(str(error.text.args["row"]))]
            cause = error.text.args.get("cause")
            if isinstance(cause, Text) and (spot := places.get(str(cause.args.get("column")))):
                return on_sheet(sheet, at_cell(spot, cause))
            message = Text("{cause} (the run in {cells})")
            return on_sheet(sheet, message(cause=error.text(row=spots[0].row), cells=", ".join(map(str, spots))))
    return None
