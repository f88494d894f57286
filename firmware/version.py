"""The version and the checksum of the running software."""

import hashlib
import re
import sys
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from hal.text import PACKAGES


class Software(NamedTuple):
    """A release's version, and the SHA-256 of its files."""

    version: str
    checksum: str


def code_files(root: Path) -> Iterator[tuple[str, bytes]]:
    """The name and content of every file of the five packages under `root`."""
    for package in PACKAGES:
        for path in sorted((root / package.name).rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                yield path.relative_to(root).as_posix(), path.read_bytes()


def checksum(root: Path) -> str:
    """The SHA-256 of the names and contents of the five packages' files under `root`."""
    digest = hashlib.sha256()
    for name, content in code_files(root):
        digest.update(f"{name}\0{len(content)}\0".encode() + content)
    return digest.hexdigest()


@cache
def software() -> Software:
    """The version and the checksum of the code that is running."""
    return Software(_installed_version(), checksum(PACKAGES[0].parent))


def _installed_version() -> str:
    """The installed version of calrig.

    It comes straight from the wheel's record if there is one, since the library that reads them takes 3 MB.
    """
    for folder in sys.path:
        for path in Path(folder).glob("calrig-*.dist-info/METADATA"):
            if found := re.search(r"^Version: (\S+)", path.read_text(encoding="utf-8"), re.MULTILINE):
                return found[1]
    return metadata.version("calrig")
