"""Arguments and output that several commands share."""

import argparse
import json
import math
import os
from collections.abc import Sequence
from pathlib import Path

from hal.text import BadInput, Text


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")


def add_pairs(parser: argparse.ArgumentParser, flag: str, summary: str) -> None:
    """Add a flag that takes a `K=V` word and may be repeated."""
    parser.add_argument(flag, action="append", default=[], metavar="K=V", help=summary)


def add_data(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data",
        type=_folder,
        default=Path(os.environ.get("CALRIG_DATA") or "calrig-data"),
        metavar="DIR",
        help="the folder of records and settings (default: $CALRIG_DATA, or ./calrig-data)",
    )


def _folder(text: str) -> Path:
    path = Path(text)
    if not next(place for place in (path, *path.absolute().parents) if place.exists()).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is a file, or lies under one; it must be a folder")
    return path


def positive(text: str) -> int:
    """Parse a whole number of at least 1, as an argparse type."""
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def pairs(words: Sequence[str]) -> dict[str, str]:
    """Parse the `K=V` words of a repeated flag."""
    found = {}
    for word in words:
        name, equals, value = word.partition("=")
        if not equals or not name.strip():
            raise BadInput(Text("{word} is not of the form name=value")(word=repr(word)))
        found[name.strip()] = value.strip()
    return found


def numbers(words: Sequence[str]) -> dict[str, float]:
    """Parse `K=V` words whose values must be finite numbers."""
    found = {}
    for name, text in pairs(words).items():
        try:
            found[name] = float(text)
        except ValueError:
            found[name] = math.nan
        if not math.isfinite(found[name]):
            raise BadInput(Text("{name} is {value}, which is not a number")(name=name, value=repr(text)))
    return found


def print_json(value: object) -> None:
    print(json.dumps(value, ensure_ascii=False, indent=2, allow_nan=False))
