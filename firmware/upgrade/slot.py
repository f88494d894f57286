"""One slot: a virtual environment with a release in it. Every call blocks."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Callable
from pathlib import Path

import msgspec

from firmware.records.durable import sync_folder, write_durably
from firmware.upgrade import launcher
from firmware.upgrade.manifest import Manifest
from hal.children import last_words
from hal.text import Problem, Text

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
STEP_LIMIT_S = 600


class Slot:
    """One of the rig's two folders for a release, each a virtual environment."""

    def __init__(self, folder: Path, carry_on: Callable[[], None] = lambda: None) -> None:
        """Refer to the slot in `folder`. `carry_on` is called often during long steps, and ends one by raising."""
        self.folder = folder
        self.site = folder / f"lib/python{PYTHON}/site-packages"
        self._manifest = folder / launcher.MANIFEST_FILE
        self._carry_on = carry_on

    def manifest(self) -> Manifest:
        return msgspec.json.decode(self._manifest.read_bytes(), type=Manifest)

    def clear(self) -> None:
        """Delete the slot. Its manifest goes first, so that a half-deleted slot never passes as whole."""
        if self.folder.exists():
            self._manifest.unlink(missing_ok=True)
            sync_folder(self.folder)
            shutil.rmtree(self.folder)

    def create(self) -> None:
        """Replace the slot with an empty virtual environment."""
        self.clear()
        # lgpio and spidev may come from the operating system. What the slot holds itself is found first.
        venv.create(self.folder, system_site_packages=True, symlinks=True)

    def place(self, name: str) -> Path:
        """Where a file of site-packages goes, with its folder made."""
        path = self.site / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def compile(self) -> None:
        """Compile the slot's bytecode in advance.

        Then no start is slow, and none writes bytecode that a power cut could tear.
        """
        self._run([str(self.folder / "bin/python"), "-I", "-m", "compileall", "-qq", str(self.site)])

    def test(self) -> None:
        """Run the release's self-test. Raises `Problem` if it fails."""
        if reason := self._run(launcher.command(self.folder, "bundle", "selftest")):
            raise Problem(Text("That version failed its self-test: {reason}")(reason=reason.removeprefix("calrig: ")))

    def seal(self, manifest: Manifest) -> None:
        """Put everything on the card, and only then call the slot whole."""
        if reason := self._run(["sync", "--file-system", str(self.folder)]):
            raise OSError(reason)
        write_durably(self._manifest, msgspec.json.encode(manifest))

    def _run(self, command: list[str]) -> str | None:
        """Run a command, and give None if it succeeds, or else the last words of its error output."""
        environment = {name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"}
        end_s = time.monotonic() + STEP_LIMIT_S
        with (
            tempfile.TemporaryFile() as errors,
            subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=errors) as process,
        ):
            try:
                while process.poll() is None:
                    if time.monotonic() > end_s:
                        return f"> {STEP_LIMIT_S} s"
                    self._carry_on()
                    time.sleep(0.02)
            finally:
                process.kill()
            errors.seek(0)
            last = last_words(errors.read())
        return (last or f"status {process.returncode}") if process.returncode else None
