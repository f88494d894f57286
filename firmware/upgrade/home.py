"""Making the rig's home: the launcher, the trusted keys and a first slot."""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

from packaging.version import Version

from firmware.records.durable import make_folder, write_durably
from firmware.upgrade import launcher
from firmware.upgrade.keys import KEYS_FILE, as_pem, read_keys
from firmware.upgrade.slot import Slot
from firmware.upgrade.source import Source, applicable, resolve


def prepare_home(home: Path, trusted_keys: list[Path]) -> None:
    """Set up the rig's home folder, without the network.

    It adds to the trusted keys, and installs the running version unless a slot holds it or a later one.
    """
    keys_file = home / KEYS_FILE
    keys = read_keys([keys_file, *trusted_keys] if keys_file.exists() else trusted_keys)
    make_folder(home)
    if keys:
        _keep(keys_file, as_pem(keys))
    source, state = Source(), launcher.read_state(home)
    held = [Version(version) for name in launcher.SLOTS if (version := launcher.version_in(home / name))]
    if state is None:
        _install(source, Slot(home / launcher.SLOTS[0]))
        launcher.write_state(home, launcher.State(launcher.SLOTS[0]))
    elif Version(source.version) > max(held):
        if state.trial_starts and state.previous:  # Keep the one that is known to start.
            state = launcher.State(state.previous)
        launcher.write_state(home, state := replace(state, previous=None, next=None))
        _install(source, Slot(home / state.spare))
        launcher.write_state(home, replace(state, next=state.spare))
    _keep(home / "launcher.py", Path(launcher.__file__).read_bytes())


def _keep(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:
        write_durably(path, content)


def _install(source: Source, slot: Slot) -> None:
    slot.create()
    for name, content in source.files():
        slot.place(name).write_bytes(content)
    dependencies, _ = resolve(applicable(source.requirements, ["pi"], {}), sys.path, {})
    for dependency in dependencies:
        if dependency.read_text("RECORD"):  # The operating system's packages have none, and the slot sees them anyway.
            for file in dependency.files or []:
                if ".." not in file.parts and Path(file.locate()).is_file():
                    shutil.copy2(file.locate(), slot.place(str(file)))
    slot.compile()
    slot.seal(source.manifest())
