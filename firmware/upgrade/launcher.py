"""Starts the chosen slot's `calrig`, and goes back to the other slot when a new release will not start.

Provisioning copies this file beside the slots, and no bundle replaces it. So it uses the standard library alone, and
every release must keep to its `State`.
"""

import json
import os
import re
import signal
import sys
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

SLOTS = ("a", "b")
STATE_FILE, MANIFEST_FILE = "state.json", "manifest.json"
MOST_STARTS = 3
START_LIMIT_S = 120


@dataclass(frozen=True)
class State:
    """The launcher's `state.json`: which slot runs, and which to try next or fall back to."""

    current: str
    """The slot that runs. Only the launcher changes it."""
    previous: str | None = None
    """A slot that has been good, to go back to."""
    next: str | None = None
    """A slot to try at the next start."""
    trial_starts: int = 0
    """How often `current` has been started without reaching the menu; 0 once it is good."""
    failed_version: str | None = None
    """What the launcher fell back from, until that is in the audit trail."""

    @property
    def spare(self) -> str:
        """The slot that is not running."""
        return SLOTS[self.current == SLOTS[0]]


def command(slot: Path, *arguments: str) -> list[str]:
    """The command line that runs a slot's `calrig`."""
    return [str(slot / "bin/python"), "-I", "-m", "tools", *arguments]


def version_in(slot: Path) -> str | None:
    """The version in a slot; None unless the slot is whole.

    Its manifest is the last thing written, and the first removed.
    """
    try:
        return str(json.loads((slot / MANIFEST_FILE).read_bytes())["version"])
    except (OSError, ValueError, LookupError, TypeError):
        return None


def read_state(home: Path) -> State | None:
    """The launcher's state; None if there is nothing to start.

    A state that is lost or names a ruined slot is made anew from the slots.
    """
    versions = {name: version for name in SLOTS if (version := version_in(home / name))}
    failed_version = None
    try:
        saved = json.loads((home / STATE_FILE).read_bytes())
        state = State(**{field.name: saved[field.name] for field in fields(State) if field.name in saved})
        if state.current in versions and isinstance(state.trial_starts, int):
            return state if state.spare in versions else replace(state, previous=None, next=None)
        failed_version = "?"
    except (OSError, ValueError, TypeError):
        pass
    names = sorted(versions, key=lambda name: [int(number) for number in re.findall(r"\d+", versions[name])])
    if not names:
        return None
    return State(names[0], next=names[1] if names[1:] else None, failed_version=failed_version)


def write_state(home: Path, state: State) -> None:
    draft = home / f"{STATE_FILE}.new"
    draft.unlink(missing_ok=True)
    with draft.open("x", encoding="utf-8") as file:
        json.dump(asdict(state), file)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(home / STATE_FILE)
    folder = os.open(home, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def starting(home: Path, state: State) -> State:
    """The state for one more start. A good release is never left: what stops it would stop the other one too."""
    if state.next:
        return replace(state, current=state.next, previous=state.current, next=None, trial_starts=1)
    if state.trial_starts >= MOST_STARTS and state.previous:
        return State(state.previous, failed_version=version_in(home / state.current))
    return replace(state, trial_starts=state.trial_starts + 1) if state.trial_starts else state


def main(arguments: list[str]) -> None:
    home = Path(__file__).resolve().parent
    state = read_state(home)
    if state is None:
        sys.exit(f"calrig: no version is installed in {home}: run `calrig provision`")
    slot = _begin_run(home, state, arguments) if arguments[:1] == ["run"] else state.current
    words = command(home / slot, *arguments)
    try:
        os.execv(words[0], words)
    except OSError as error:
        sys.exit(f"calrig: {words[0]}: {error.strerror}")


def _begin_run(home: Path, before: State, arguments: list[str]) -> str:
    """Count a start, and give the slot to run. It is counted before it happens, so that it counts however it ends."""
    state = starting(home, before)
    try:
        if state != before:
            write_state(home, state)
    except OSError as error:
        print(f"calrig: {home}: {error.strerror}; starting the last good version, without upgrades", file=sys.stderr)
        os.environ.pop("CALRIG_HOME", None)
        return (before.previous if before.trial_starts else None) or before.current
    os.environ["CALRIG_HOME"] = str(home)
    if "--board" in arguments[:-1]:
        os.environ["CALRIG_BOARD"] = arguments[arguments.index("--board") + 1]
    if state.trial_starts and state.previous:
        # An alarm outlives exec, and kills a release that hangs even if it feeds the watchdog. The menu cancels it.
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(int(os.environ.get("CALRIG_START_LIMIT_S", START_LIMIT_S)))
    return state.current


if __name__ == "__main__":
    main(sys.argv[1:])
