"""Which software this is."""

import hashlib
from functools import cache
from importlib import metadata
from typing import NamedTuple

from hal.text import PACKAGES


class Software(NamedTuple):
    version: str
    checksum: str
    """SHA-256 over the name and content of every file of the five packages."""


@cache
def software() -> Software:
    digest = hashlib.sha256()
    for package in PACKAGES:
        for path in sorted(package.rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                content = path.read_bytes()
                digest.update(f"{path.relative_to(package.parent).as_posix()}\0{len(content)}\0".encode() + content)
    return Software(metadata.version("calrig"), digest.hexdigest())
