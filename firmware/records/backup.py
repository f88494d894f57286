"""A copy of the whole store that can be read, verified and merged anywhere. The private key is never copied."""

import shutil
from contextlib import closing
from pathlib import Path

from firmware.records import chain
from firmware.records.chain import HEAD_FILE
from firmware.records.database import DATABASE_FILE, connect
from firmware.records.durable import replacing
from firmware.records.reader import START, Reader
from firmware.records.recovery import copy_side_files


def back_up(store: Reader, parent: Path) -> Path:
    """Copy the store to a new folder in `parent`, so that no earlier backup is ever at risk, and give that folder.

    Raises `OSError` or `sqlite3.Error`.
    """
    numbers = (path.name.rpartition("-")[2] for path in _backups(store, parent))
    latest = max((int(number) for number in numbers if number.isdecimal()), default=0)
    folder = parent / f"backup-{chain.rig_code(store.signer)}-{latest + 1:03d}"
    for damaged in sorted(store.data.glob(f"damaged-*/{DATABASE_FILE}")):
        copy_side_files(damaged.parent, folder / damaged.parent.name)
        with replacing(folder / damaged.parent.name / DATABASE_FILE) as partial:
            shutil.copyfile(damaged, partial)
    # The head goes first, so that it is not ahead of the database; without the database the folder is no backup.
    copy_side_files(store.data, folder)
    with replacing(folder / DATABASE_FILE) as partial, closing(connect(partial)) as copy:
        copy.execute("PRAGMA journal_mode = OFF")
        store.database.backup(copy)
    return folder


def lost_since_backup(store: Reader, parent: Path) -> Path | None:
    """A backup with entries that the store lacks: the only witness against a card that quietly drops its writes."""
    starts = store.links("audited AND signer = ? AND kind = ? ORDER BY audit_count DESC LIMIT 1", store.signer, START)
    for folder in _backups(store, parent):
        head = chain.read_head(folder / HEAD_FILE)
        if head and starts and head.signer == store.signer and head.seq >= starts[0].seq and not store.reaches(head):
            return folder
    return None


def _backups(store: Reader, parent: Path) -> list[Path]:
    return sorted(parent.glob(f"backup-{chain.rig_code(store.signer)}-*/"))
