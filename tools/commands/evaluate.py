"""`calrig evaluate`: results from a table of readings, by the code that the rig uses."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from firmware.tables.account import Table
from firmware.tables.choices import Choices
from firmware.tables.readings import Evaluated, evaluate_file, method_of
from firmware.tables.writing import printable
from hal.text import LANGUAGES, BadInput, Text
from procedures import registry
from tools.options import add_json, add_pairs, pairs, print_json
from tools.report import print_explanation, print_report

_method_of = method_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("procedure", metavar="PROCEDURE", help=", ".join(registry.IDS))
    parser.add_argument("file", type=Path, metavar="FILE", help="a table of readings: CSV, xlsx, xls, et or ods")
    parser.add_argument("--method", metavar="M", help="default: the first method whose columns the file has")
    add_pairs(parser, "--set", "a setting of the procedure")
    add_choices(parser)
    parser.add_argument("--explain", action="store_true", help="show how the table was read, run by run")
    language = os.environ.get("CALRIG_LANG", "")
    parser.add_argument(
        "--lang",
        choices=LANGUAGES,
        default=language if language in LANGUAGES else LANGUAGES[0],
        help="the language of the report and the messages (default: $CALRIG_LANG, or en)",
    )
    add_json(parser)


def add_choices(parser: argparse.ArgumentParser) -> None:
    """Add the options with which a user settles what the reader of tables will not. `choices_of` reads them."""
    for flag, metavar, summary in (
        ("--count", "PLACE", "count it anyway: a cell (E4), rows (4, 4-6) or a column (E), with SHEET! in front"),
        ("--skip", "PLACE", "read a cell, rows or a column as if they were empty"),
        ("--sheet", "NAME", "read only this sheet; repeat it for several"),
    ):
        parser.add_argument(flag, action="append", default=[], metavar=metavar, help=summary)


def choices_of(arguments: argparse.Namespace) -> Choices:
    """What the user chose with `--count`, `--skip` and `--sheet`."""
    return Choices.of(*(getattr(arguments, name, ()) for name in ("count", "skip", "sheet")))


def run(arguments: argparse.Namespace) -> int:
    language = getattr(arguments, "lang", LANGUAGES[0])
    try:
        _evaluate(arguments, language)
    except BadInput as error:
        if language == LANGUAGES[0]:
            raise
        raise BadInput(Text(error.text.render(language))) from None
    return 0


def _evaluate(arguments: argparse.Namespace, language: str) -> None:
    procedure = registry.procedure(arguments.procedure)
    settings = procedure.defaults | procedure.checked(pairs(arguments.set))
    evaluated = evaluate_file(procedure, arguments.file, settings, arguments.method, choices_of(arguments))
    table, readings, evaluation = evaluated
    is_explained = getattr(arguments, "explain", False)
    for notice in table.notices:
        print(f"calrig: {arguments.file}: {printable(notice.render(language))}", file=sys.stderr)
    if arguments.json:
        summary = evaluation.summary(procedure.id, readings.method) | _messages(evaluated, language)
        print_json(summary | ({"reading": _reading(table, language)} if is_explained else {}))
        return
    if is_explained:
        print_explanation(procedure.method(readings.method), table, language)
    print_report(procedure, readings, evaluation, language=language)


def _messages(evaluated: Evaluated, language: str) -> dict[str, list[str]]:
    lists = {name: getattr(evaluated.evaluation, name) for name in ("failures", "missing", "deviations", "invalid")}
    lists["notices"] = evaluated.table.notices
    return {name: [text.render(language) for text in texts] for name, texts in lists.items()}


def _reading(table: Table, language: str) -> dict[str, Any]:
    runs = [
        {"sheet": source.sheet, "cells": list(map(str, source.spots)), "values": row.cells}
        for source, row in zip(table.sources, table.rows, strict=False)
    ]
    return {"findings": [text.render(language) for text in table.findings], "runs": runs, "run_count": len(table.rows)}
