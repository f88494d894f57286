"""The entry point: finds the command, and turns every failure into a message and an exit status."""

import argparse
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext

from hal.text import BadInput, Problem
from tools.interpreter import importing_firmware

COMMANDS = {
    "demo": "work a whole procedure on the simulated rig, in virtual time",
    "run": "run the firmware on a board, or on the simulated bench with a browser panel",
    "evaluate": "compute results from a table of readings",
    "template": "write a blank table of readings, or a blank job list",
    "records": "list, show, verify, import, amend, issue, export and merge stored records",
    "office": "serve the office's pages, for checking and issuing certificates",
    "lab": "show or set the laboratory's particulars, and what its certificates look like",
    "decode": "list the readings in a raw serial capture",
    "doctor": "check each device of a board, or commission the rig",
    "drawings": "draw the piping and wiring of a board",
    "provision": "set up Raspberry Pi OS to run the rig",
    "bundle": "make keys for, build and verify upgrade bundles",
    "screens": "draw every screen as a PNG",
    "campaign": "inject faults into simulated calibrations and judge the outcome",
    "validate": "compare simulated calibrations with the truth",
    "bench": "measure timing and footprint",
}


def parser_for(words: Sequence[str], *, is_whole_process: bool = False) -> argparse.ArgumentParser:
    """The parser of a command line. `is_whole_process` lets `run` set the interpreter up for the firmware alone."""
    parser = argparse.ArgumentParser(prog="calrig", description="A portable calibration rig.")
    parser.add_argument("--version", action="store_true", help="print the version and checksum")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words and words[0] == name:  # Importing only the one in use keeps start-up short.
            with importing_firmware() if is_whole_process and name == "run" else nullcontext():
                module = importlib.import_module(f"tools.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one `calrig` command, and give its exit status: 0 for success, 2 for bad input, 1 for any other failure."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = parser_for(words, is_whole_process=argv is None)
    arguments = parser.parse_args(words)
    if arguments.command is None:
        if not arguments.version:
            parser.error("name a command")
        from firmware.version import software

        print(f"calrig {software().version} {software().checksum}")
        return 0
    if isinstance(sys.stdout, io.TextIOWrapper):  # A console that lacks a character still gets the rest.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    logging.basicConfig(level=logging.WARNING, format="calrig: %(message)s")
    return _run(arguments)


def _run(arguments: argparse.Namespace) -> int:
    try:
        return int(arguments.run(arguments))
    except BadInput as error:
        return _fail(str(error.text), 2)
    except Problem as error:
        return _fail(str(error.text), 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 2)
    except KeyboardInterrupt:
        return _fail("interrupted", 1)
    except Exception as error:
        if os.environ.get("CALRIG_DEBUG"):
            raise
        return _fail(f"internal error: {error!r}; set CALRIG_DEBUG=1 to see where", 1)


def _fail(message: str, status: int) -> int:
    print(f"calrig: {message}", file=sys.stderr)
    return status
