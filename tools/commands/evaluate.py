"""`calrig evaluate`: results from a table of readings, by the code that the rig uses."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from firmware.tables.headings import Headings
from firmware.tables.reader import READINGS_LIMITS, read_table
from firmware.tables.sheets import Sheet, in_file, read_sheets
from hal.text import BadInput
from procedures import registry
from procedures.evaluation import Readings
from procedures.procedure import Method, Procedure
from tools.options import add_json, add_pairs, pairs, print_json
from tools.report import print_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("procedure", metavar="PROCEDURE", help=", ".join(registry.IDS))
    parser.add_argument("file", type=Path, metavar="FILE", help="a table of readings, as CSV or xlsx")
    parser.add_argument("--method", metavar="M", help="default: the first method whose columns the file has")
    add_pairs(parser, "--set", "a setting of the procedure")
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    procedure = registry.procedure(arguments.procedure)
    settings = procedure.defaults | procedure.checked(pairs(arguments.set))
    method = procedure.method(arguments.method)
    sheets = read_sheets(arguments.file, READINGS_LIMITS)
    try:
        if arguments.method is None:
            method = _method_of(procedure, sheets)
        table = read_table(sheets, method.columns)
        readings = Readings(method.id, settings, table.rows)
        evaluation = procedure.evaluate(readings)
    except BadInput as error:
        raise in_file(arguments.file, error.text) from None
    for notice in table.notices:
        print(f"calrig: {arguments.file}: {notice}", file=sys.stderr)
    if arguments.json:
        print_json(evaluation.summary(procedure.id, method.id) | {"notices": list(map(str, table.notices))})
    else:
        print_report(procedure, readings, evaluation)
    return 0


def _method_of(procedure: Procedure, sheets: Sequence[Sheet]) -> Method:
    """Failing a method that fits, the closest, so that the message names the headings that the file lacks."""
    fitting = (method for method in procedure.methods if Headings(method.columns).are_in(sheets))
    return next(fitting, None) or max(procedure.methods, key=lambda method: Headings(method.columns).closeness(sheets))
