"""`calrig lab`: the laboratory's name, address and logo, as documents print them."""

import argparse
from pathlib import Path

from firmware.records.database import DATABASE_FILE
from firmware.records.laboratory import (
    WORDED,
    Laboratory,
    checked_words,
    laboratory,
    read_laboratory,
    read_logo,
    set_laboratory,
)
from firmware.records.reader import Reader
from tools.commands.records import open_for_writing
from tools.options import add_data, add_json, add_pairs, pairs, print_json
from tools.report import aligned


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser)
    add_pairs(parser, "--set", f"one of {', '.join(WORDED)}; an empty value clears it")
    parser.add_argument("--file", type=Path, metavar="FILE", help="take everything from a laboratory.toml")
    logo = parser.add_mutually_exclusive_group()
    logo.add_argument("--logo", type=Path, metavar="FILE", help="a PNG or JPEG picture")
    logo.add_argument("--no-logo", action="store_true", help="remove the logo")
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    words, logo = read_laboratory(arguments.file) if arguments.file else ({}, None)
    words |= checked_words(pairs(arguments.set), WORDED)
    if arguments.logo or arguments.no_logo:
        logo = read_logo(arguments.logo) if arguments.logo else b""
    if words or logo is not None:
        with open_for_writing(arguments.data) as store:
            set_laboratory(store, words, logo)
    found = Laboratory()
    if (arguments.data / DATABASE_FILE).exists():
        with Reader.open(arguments.data) as reader:
            found = laboratory(reader)
    shown = {name: getattr(found, name) for name in WORDED}
    if arguments.json:
        print_json(shown | {"has_logo": bool(found.logo)})
    else:
        rows = [*((name, value or "-") for name, value in shown.items()), ("logo", "set" if found.logo else "-")]
        print("\n".join(aligned(rows)))
    return 0
