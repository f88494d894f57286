"""`calrig bench`: the published figures. It touches no real pin, and a missed target is no failure of the command."""

import argparse
import shutil
import sys
from pathlib import Path

from board.files import board_path, load_board
from hal.text import BadInput, Problem, Text
from tools.benchmarks.figures import Figure
from tools.benchmarks.suite import FULL, QUICK, Results, measure
from tools.options import add_json, positive, print_json

MET = {True: "met", False: "MISSED", None: ""}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="fewer samples, and the real-time figures only")
    parser.add_argument("--board", default="full", metavar="FILE", help="the board to simulate (default: full)")
    parser.add_argument("--python", metavar="PATH", help="run the firmware's process alone under this interpreter")
    parser.add_argument("--hold", type=positive, metavar="MINUTES", help="also keep a valve open for this long")
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    if sys.platform != "linux":
        raise Problem(Text("the benchmark runs on Linux only"))
    board = load_board(arguments.board)
    if not (board.plumbing and board.meter and board.pico and "inlet" in board.valves):
        raise BadInput(Text("the benchmark needs a board with a gas path, a Modbus meter and a Pico guard"))
    plan, path = QUICK if arguments.quick else FULL, board_path(arguments.board).absolute()
    plan = plan._replace(hold_s=60.0 * (arguments.hold or 0))
    interpreter = arguments.python and str(Path(shutil.which(arguments.python) or arguments.python).absolute())
    results = measure(plan, str(path), lambda stage: print(f"calrig: {stage}", file=sys.stderr), interpreter)
    results.conditions["board"] = arguments.board
    (_print_json if arguments.json else _print_table)(results)
    return 0


def _print_json(results: Results) -> None:
    details = {f.key: {"samples": f.samples, "target": f.target, "met": f.is_met} for f in results.figures}
    print_json({f.key: f.value for f in results.figures} | {"figures": details, "conditions": results.conditions})


def _print_table(results: Results) -> None:
    """Print the figures as a Markdown table, like the page that publishes them, and then the conditions."""
    rows = [("Figure", "Target", "Measured", "Samples", "")]
    rows += [_row(figure) for figure in results.figures if figure.samples or figure.target is not None]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in (rows[0], ["-" * width for width in widths], *rows[1:]):
        print("|", " | ".join(map(str.ljust, row, widths)), "|")
    print()
    for name, value in results.conditions.items():
        shown = ", ".join(value) if isinstance(value, list) else value
        print(f"{name.replace('_', ' ')}: {'none' if shown in (None, '') else shown}")


def _row(figure: Figure) -> tuple[str, str, str, str, str]:
    target = "" if figure.target is None else f"{figure.target:g} {figure.unit}"
    measured = "not measured" if figure.value is None else f"{figure.value:.3g} {figure.unit}"
    return figure.label, target, measured, f"{figure.samples:,}", MET[figure.is_met]
