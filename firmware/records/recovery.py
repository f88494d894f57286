"""What is checked at every start, in a time that does not grow with the store, and what is done about damage."""

import itertools
from contextlib import suppress
from pathlib import Path

from firmware.records.chain import HEAD_FILE, PUBLIC_FILE, Head
from firmware.records.database import DATABASE_FILE, JOURNAL_FILE, Damaged
from firmware.records.durable import make_folder, sync_folder, write_durably
from firmware.records.reader import PREFERENCE, Reader
from hal.text import Problem

DAMAGE_FILE = "damage.txt"
"""Left by a write that met corruption, so that the next start sets the database aside."""


def inspect(store: Reader, head: Head | None) -> None:
    """Check the store quickly, and raise `Damaged` unless the chain's end is sound and where the head says."""
    if (store.data / DAMAGE_FILE).exists():
        raise Damaged((store.data / DAMAGE_FILE).read_text(errors="replace"))
    tip = store.tip(store.signer)
    if tip and not tip.is_genuine:
        raise Damaged("the last link was altered")
    check_reach(store, head)
    store.unfinished()
    store.latest_time()
    store.listings(1)
    store.trail(1)


def check_reach(store: Reader, head: Head | None) -> None:
    """Raise `Damaged` if the chain stops short of the head."""
    if head and not store.reaches(head):
        raise Damaged(f"the chain does not reach link {head.seq}")


def furthest(store: Reader, head: Head | None) -> Head | None:
    """Where the counters stood, by the head or by what can still be read."""
    known = [head] if head else []
    with suppress(Problem):
        tip = store.tip(head.signer if head else store.signer)
        known += [tip.head] if tip and tip.is_genuine else []
    return max(known, key=lambda each: each.seq, default=None)


def preferences(store: Reader, signer: str) -> dict[str, str]:
    """One key's preferences, as far as they can still be read."""
    found = {}
    with suppress(Problem):
        named = "SELECT DISTINCT subject FROM links WHERE audited AND signer = ? AND kind = ?"
        for (name,) in store.query(named, signer, PREFERENCE):
            if value := store.preference(name, signer):
                found[name] = value
    return found


def set_aside(data: Path, *names: str) -> Path:
    """Move files to a folder of their own, with copies of the head and the public key, by which they can be read."""
    folder = next(path for number in itertools.count(1) if not (path := data / f"damaged-{number}").exists())
    copy_side_files(data, folder)
    for name in names:
        if (data / name).exists():
            (data / name).rename(folder / name)
    sync_folder(folder)
    sync_folder(data)
    return folder


def set_database_aside(data: Path) -> Path:
    return set_aside(data, JOURNAL_FILE, DATABASE_FILE, DAMAGE_FILE)


def copy_side_files(data: Path, folder: Path) -> None:
    """Copy the head and the public key to another folder."""
    make_folder(folder)
    for name in (HEAD_FILE, PUBLIC_FILE):
        if (data / name).exists():
            write_durably(folder / name, (data / name).read_bytes())
