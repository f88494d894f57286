"""Keeping the firmware's process small and quick on a Pi: fewer imports, one heap, and locked memory."""

import gc
import importlib
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from types import ModuleType
from typing import Any

UNWANTED = (
    # asyncio and hashlib would load OpenSSL, 5 MB. A rig has no network, and Python has a SHA-256 of its own.
    "ssl",
    "_hashlib",
    # openpyxl needs neither, but loads 15 MB of them wherever they happen to be installed.
    "numpy",
    "lxml",
    # shutil and zipfile load these if they can. Bundles and workbooks are deflated.
    "bz2",
    "lzma",
)
PUT_OFF = {"cbor2": (), "importlib.metadata": ("entry_points",)}
"""What luma and gpiozero import, 4 MB, and never use on a rig; with the functions that they import by name."""
MOST_HEAPS = -8  # M_ARENA_MAX
LOCK_PRESENT, LOCK_FUTURE, LOCK_ONCE_TOUCHED = 1, 2, 4  # MCL_CURRENT, MCL_FUTURE and MCL_ONFAULT


class _PutOff(ModuleType):
    """A module's stand-in, which imports it when something of it is first used."""

    def __init__(self, name: str, functions: Sequence[str]) -> None:
        super().__init__(name)
        vars(self).update({function: partial(self._call, function) for function in functions})

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self._module(), name)

    def _call(self, function: str, *args: object, **kwargs: object) -> Any:
        return getattr(self._module(), function)(*args, **kwargs)

    def _module(self) -> ModuleType:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return importlib.import_module(self.__name__)


@contextmanager
def importing_firmware() -> Iterator[None]:
    """Block or defer the modules that a rig does not need, and pause garbage collection while the firmware loads.

    It is for a process that is to be the firmware and nothing else. Enter it before importing asyncio.
    """
    for name in UNWANTED:
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]
    for name in PUT_OFF.keys() - sys.modules.keys():
        sys.modules[name] = stand_in = _PutOff(name, PUT_OFF[name])
        package, _, module = name.rpartition(".")
        if package:
            setattr(importlib.import_module(package), module, stand_in)
    gc.disable()  # Importing leaves next to no garbage.
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def share_one_heap() -> None:
    """Make all threads allocate from one heap.

    Call it before any thread starts. glibc would give each a heap, though only one runs Python at a time.
    """
    import ctypes

    with suppress(AttributeError):  # Another C library has no such setting.
        ctypes.CDLL(None).mallopt(MOST_HEAPS, 1)


def lock_memory() -> bool:
    """Keep each page in memory once it has been used, so that the safety cycle never waits for the card.

    Returns False unless the process may lock any amount: under a limit, it would be refused more memory on reaching it.
    """
    import ctypes
    import resource

    if resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] != resource.RLIM_INFINITY and os.geteuid() != 0:
        return False
    return bool(ctypes.CDLL(None).mlockall(LOCK_PRESENT | LOCK_FUTURE | LOCK_ONCE_TOUCHED) == 0)
