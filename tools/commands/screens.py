"""`calrig screens`: every screen as a PNG, drawn by the firmware's own code."""

import argparse
import sys
from collections import defaultdict
from pathlib import Path

from PIL.Image import Image

from hal.text import LANGUAGES
from tools.gallery.sheets import enlarged, pictures, sheet
from tools.gallery.tours import every_screen

INDEX_COLUMNS, INDEX_SCALE = 7, 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--lang", choices=LANGUAGES, default=LANGUAGES[0], help="default: %(default)s")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the pictures")
    parser.add_argument(
        "--scale", type=int, choices=range(1, 17), default=4, metavar="N", help="enlargement, 1 to 16 (default: 4)"
    )


def run(arguments: argparse.Namespace) -> int:
    out: Path = arguments.out
    out.mkdir(parents=True, exist_ok=True)
    shots = every_screen()
    chapters: dict[str, dict[str, Image]] = defaultdict(dict)
    for name, page in pictures(shots, arguments.lang):
        enlarged(page, arguments.scale).save(out / f"{name}.png")
        chapter, _, caption = name.partition(".")
        chapters[chapter][caption] = page
    for chapter, pages in chapters.items():
        sheet(list(pages.values()), INDEX_COLUMNS, INDEX_SCALE, list(pages)).save(out / f"index.{chapter}.png")
    count = sum(map(len, chapters.values()))
    print(f"{len(shots)} screens in {count} pictures, and {len(chapters)} sheets named index.*.png, are in {out}")
    flaws = [f"{name}: {flaw}" for name, shot in shots.items() for flaw in shot.flaws(arguments.lang)]
    for flaw in flaws:
        print(f"calrig: {flaw}", file=sys.stderr)
    return 1 if flaws else 0
