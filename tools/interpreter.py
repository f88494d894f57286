"""Importing the firmware on a small computer."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

UNWANTED = (
    # asyncio and hashlib would load OpenSSL, 5 MB. A rig has no network, and Python has a SHA-256 of its own.
    "ssl",
    "_hashlib",
    # openpyxl needs neither, but loads 15 MB of them wherever they happen to be installed.
    "numpy",
    "lxml",
)


@contextmanager
def importing_firmware() -> Iterator[None]:
    """For a process that is to be the firmware and nothing else, before it imports asyncio."""
    for name in UNWANTED:
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]
    gc.disable()  # Importing leaves next to no garbage.
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
