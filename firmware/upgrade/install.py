"""One attempt to change the version. Every call blocks, and the running slot is never written to."""

import platform
import shutil
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import IO

from packaging.version import Version

from firmware.records.store import FREE_MARGIN_BYTES
from firmware.upgrade import bundle, launcher
from firmware.upgrade.bundle import Bundle
from firmware.upgrade.keys import KEYS_FILE, read_keys
from firmware.upgrade.manifest import Manifest
from firmware.upgrade.slot import PYTHON, Slot
from hal.text import Problem, Text

INCOMING_FILE = "incoming"
GROWTH = 2
"""Bytecode and part-filled blocks take less room than the files themselves."""

NO_KEYS = Text("This rig trusts no key. Provision it with one.")
NO_SPACE = Text("Too little space on the card: {mb} MB more is needed.")
OLDER = Text("Version {new} is older than {old}.")
WRONG_ARCHITECTURE = Text("The bundle is for {wanted}; this rig is {found}.")
WRONG_PYTHON = Text("The bundle needs Python {wanted}; this rig has {found}.")
STICK_FAILED = Text("The stick cannot be read ({cause})")


class Stopped(Exception):
    """Raised in the worker to end an attempt that has been told to stop."""

    pass


class Attempt:
    """One attempt to install a bundle in the spare slot, or to switch to that slot.

    The loop reads `stage` and `share`, and sets `is_stopped`, while a worker makes these calls.
    """

    def __init__(self, home: Path, state: launcher.State) -> None:
        self.stage = Text("Checking")
        self.share: float | None = None
        self.is_stopped = self.has_switched = False
        self.state = state
        self.running = Slot(home / state.current)
        self.spare = Slot(home / state.spare, self._carry_on)
        self._home = home
        self._done_bytes = self._total_bytes = 0

    def receive(self, file: Path) -> Bundle:
        """Copy a bundle to the card, verify it, and check that it suits this rig and that there is room for it.

        The copy is what is checked, because a stick can answer differently each time that it is read.
        """
        keys_file, copy = self._home / KEYS_FILE, self._home / INCOMING_FILE
        if not keys_file.exists():
            raise Problem(NO_KEYS)
        copy.unlink(missing_ok=True)
        try:
            size, source = file.stat().st_size, file.open("rb")
        except OSError as error:
            raise Problem(STICK_FAILED(cause=error.strerror)) from error
        with source:
            if size > bundle.MOST_BYTES:
                raise Problem(bundle.OVERSIZE)
            self._need_room(size)
            self._begin(Text("Copying"), size)
            self._copy(source, copy, size)
        self._begin(Text("Checking"))
        received = bundle.verify(copy, read_keys([keys_file]), self._carry_on)
        self._check_fit(received.manifest)
        needed = received.unpacked_bytes + _size(self._reused(received))
        self._need_room(GROWTH * needed - _size(self.spare.folder.rglob("*")))
        return received

    def install(self, received: Bundle) -> None:
        """Build the spare slot from a verified bundle, run its self-test, and seal it."""
        reused = self._reused(received)
        self._begin(Text("Installing"), received.unpacked_bytes + _size(reused))
        self._save(replace(self.state, previous=None, next=None))
        self.spare.create()
        for path in reused:
            shutil.copy2(path, self.spare.place(str(path.relative_to(self.running.site))))
            self._advance(path.stat().st_size)
        with zipfile.ZipFile(received.path) as archive:
            for entry in received.files:
                with archive.open(entry) as source:
                    self._copy(source, self.spare.place(entry.filename.removeprefix(bundle.SITE)), entry.file_size)
        self._begin(Text("Preparing"))
        self.spare.compile()
        self.test()
        if received.manifest.trusted_keys:  # They wait in the slot until it has proved good.
            (self.spare.folder / KEYS_FILE).write_text(received.manifest.trusted_keys, "utf-8")
        self._begin(Text("Preparing"))
        self.spare.seal(received.manifest)

    def test(self) -> None:
        self._begin(Text("Self-test"))
        self.spare.test()

    def switch(self) -> None:
        """Have the launcher try the spare slot at the next start."""
        self._carry_on()
        self._save(replace(self.state, next=self.state.spare))
        self.has_switched = True

    def tidy(self) -> None:
        """Delete the copy of the bundle, and the spare slot unless it is the previous or the next version."""
        (self._home / INCOMING_FILE).unlink(missing_ok=True)
        if self.state.spare not in (self.state.previous, self.state.next):
            self.spare.clear()

    def _save(self, state: launcher.State) -> None:
        try:
            launcher.write_state(self._home, state)
        finally:  # A write that failed at its last sync has still taken effect.
            self.state = launcher.read_state(self._home) or self.state

    def _check_fit(self, new: Manifest) -> None:
        old = self.running.manifest()
        if new.architecture not in (None, platform.machine()):
            raise Problem(WRONG_ARCHITECTURE(wanted=new.architecture, found=platform.machine()))
        if new.python not in (None, PYTHON):
            raise Problem(WRONG_PYTHON(wanted=new.python, found=PYTHON))
        if Version(new.version) < Version(old.version):
            raise Problem(OLDER(new=new.version, old=old.version))

    def _reused(self, received: Bundle) -> list[Path]:
        """The files of the running slot's dependencies, for a bundle that brings none."""
        if received.manifest.wheels is not None:
            return []
        brought = {entry.filename.split("/")[1] for entry in received.files}
        tops = [top for top in self.running.site.iterdir() if top.name not in brought and not top.match("calrig-*")]
        return [path for top in tops for path in (top, *top.rglob("*")) if path.is_file()]

    def _need_room(self, size: int) -> None:
        """Raise `Problem` unless the card has room for this many bytes.

        The records are on the same card, and keep their margin.
        """
        short = size + FREE_MARGIN_BYTES - shutil.disk_usage(self._home).free
        if short > 0:
            raise Problem(NO_SPACE(mb=short // 1_000_000 + 1))

    def _copy(self, source: IO[bytes], target: Path, size: int) -> None:
        with target.open("wb") as file:
            while chunk := source.read(min(bundle.CHUNK_BYTES, size - file.tell())):
                file.write(chunk)
                self._advance(len(chunk))

    def _begin(self, stage: Text, total_bytes: int = 0) -> None:
        self._carry_on()
        self.stage, self.share = stage, 0.0 if total_bytes else None
        self._done_bytes, self._total_bytes = 0, total_bytes

    def _advance(self, size: int) -> None:
        self._carry_on()
        self._done_bytes += size
        self.share = self._done_bytes / max(self._total_bytes, 1)

    def _carry_on(self) -> None:
        if self.is_stopped:
            raise Stopped


def _size(paths: Iterable[Path]) -> int:
    return sum(path.lstat().st_size for path in paths)
