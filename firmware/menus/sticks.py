"""Finding a USB stick, and the files on it."""

import asyncio
import os
from collections import deque
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from firmware.context import Context
from hal.text import Problem, Text
from procedures.operator import Choice, Message

LITTER = (".", "~$", "$recycle.bin", "system volume information", "__macosx", "lost.dir", "found.0")
OUR_FOLDER = "calrig-records"
"""What the rig itself writes to a stick goes here, and is never offered as input."""
MOST_DEPTH = 2
MOST_LOOKED_AT = 5000
MOST_FILES = 100


async def choose_stick(context: Context) -> Path:
    """The folder of the USB stick to use. It asks until one is inserted, and which if several are; `Back` leaves."""
    while not (sticks := await asyncio.to_thread(context.hardware.host.sticks)):
        prompt = Message("insert_stick", Text("USB stick"), Text("Insert a stick, wait a moment, then press OK"))
        await context.operator.tell(prompt, back=True)
    if len(sticks) == 1:
        return sticks[0]
    options = {str(index): stick.name for index, stick in enumerate(sticks)}
    return sticks[int(await context.operator.ask(Choice("stick", Text("Which stick?"), options=options), back=True))]


def files_on(stick: Path, suffixes: Iterable[str]) -> list[Path]:
    """Files that end in one of `suffixes`, in any case: the top folder's first, then two levels down. Blocks."""
    endings = tuple(suffix.lower() for suffix in suffixes)
    found: list[Path] = []
    folders, allowance = deque([(stick, 0)]), MOST_LOOKED_AT
    while folders and allowance and len(found) < MOST_FILES:
        folder, depth = folders.popleft()
        try:
            with os.scandir(folder) as scan:
                entries = sorted(islice(scan, allowance), key=lambda entry: entry.name.lower())
            allowance -= len(entries)
            for entry in (entry for entry in entries if not entry.name.lower().startswith((*LITTER, OUR_FOLDER))):
                if entry.is_dir(follow_symlinks=False) and depth < MOST_DEPTH:
                    folders.append((Path(entry), depth + 1))
                elif entry.is_file(follow_symlinks=False) and entry.name.lower().endswith(endings):
                    found.append(Path(entry))
        except OSError as error:
            if folder == stick:
                raise Problem(Text("The stick cannot be read ({cause})")(cause=error.strerror)) from error
    return found[:MOST_FILES]
