"""The SQLite file: its tables, how it is opened, and what its failures mean to the operator."""

import errno
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from shutil import copyfile
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import msgspec

from firmware.records.chain import Link, Seal
from firmware.records.sealed import Listing
from hal.text import Problem, Text

T = TypeVar("T")
DATABASE_FILE, JOURNAL_FILE = "records.db", "records.db-journal"
# Not WAL, whose readers must create files; not DELETE, whose commit is an unlink that FULL does not sync.
# The cache is in KiB. The stock 2 MB would fill with traces that are never read again.
PRAGMAS: tuple[str, ...] = (
    "journal_mode = TRUNCATE",
    "synchronous = FULL",
    "recursive_triggers = ON",
    "cache_size = -256",
)
LOCK_WAIT_S = 10.0
COMPRESS_FROM_BYTES = 512
LINK_COLUMNS = ", ".join(Link.__struct_fields__)
LISTING_COLUMNS = ", ".join(Listing._fields)
SCHEMA = """
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS links (
    signer TEXT NOT NULL, seq INTEGER NOT NULL, previous TEXT NOT NULL, at TEXT NOT NULL,
    audit_count INTEGER NOT NULL, record_count INTEGER NOT NULL, audited INTEGER NOT NULL,
    subject TEXT NOT NULL, kind TEXT NOT NULL, body BLOB NOT NULL, signature TEXT NOT NULL,
    UNIQUE (signer, seq)
);
CREATE INDEX IF NOT EXISTS links_by_subject ON links (subject, seq);
CREATE INDEX IF NOT EXISTS links_audited ON links (signer, audit_count) WHERE audited;
CREATE TABLE IF NOT EXISTS records (
    id TEXT PRIMARY KEY, opened TEXT NOT NULL, procedure TEXT NOT NULL, serial TEXT NOT NULL,
    simulated INTEGER NOT NULL, status TEXT NOT NULL,
    signer TEXT NOT NULL, count INTEGER NOT NULL, links TEXT NOT NULL, signature TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS records_by_time ON records (opened, id);
CREATE INDEX IF NOT EXISTS records_by_procedure ON records (procedure, opened, id);
CREATE INDEX IF NOT EXISTS records_by_instrument ON records (procedure, serial, opened, id);
CREATE INDEX IF NOT EXISTS records_unfinished ON records (signer, id) WHERE status = 'unfinished';
CREATE TRIGGER IF NOT EXISTS links_never_change BEFORE UPDATE ON links
    BEGIN SELECT RAISE(ABORT, 'the store is append-only'); END;
CREATE TRIGGER IF NOT EXISTS links_stay BEFORE DELETE ON links
    BEGIN SELECT RAISE(ABORT, 'the store is append-only'); END;
CREATE TRIGGER IF NOT EXISTS records_only_grow BEFORE UPDATE ON records WHEN new.count <= old.count
    BEGIN SELECT RAISE(ABORT, 'the store is append-only'); END;
CREATE TRIGGER IF NOT EXISTS records_stay BEFORE DELETE ON records
    BEGIN SELECT RAISE(ABORT, 'the store is append-only'); END;
COMMIT;
"""
FULL = Text("The card is full. Back up, then fit a larger card")
READ_ONLY = Text("The card is read-only. Back up, then replace it")


class Damaged(Problem):
    """The database is corrupt, or is not the one that the head describes."""

    def __init__(self, cause: object) -> None:
        super().__init__(Text("The store is damaged. Restart the rig ({cause})")(cause=cause))
        self.cause = str(cause)


@contextmanager
def explained() -> Iterator[None]:
    """Turns the failures of the card and the database into `Problem`s."""
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise _problem(error) from error
    except UnicodeDecodeError as error:  # SQLite quotes a corrupt schema in its complaint.
        raise Damaged(error) from error


def _problem(error: OSError | sqlite3.Error) -> Problem:
    code, number = getattr(error, "sqlite_errorcode", 0) & 0xFF, getattr(error, "errno", None)
    if code == sqlite3.SQLITE_FULL or number in (errno.ENOSPC, errno.EDQUOT):
        return Problem(FULL)
    if code == sqlite3.SQLITE_READONLY or number in (errno.EROFS, errno.EACCES, errno.EPERM):
        return Problem(READ_ONLY)
    if code == sqlite3.SQLITE_BUSY:
        return Problem(Text("Another program holds the store. Try again"))
    # Our statements are fixed, so a plain error or a broken constraint means that the tables are not ours.
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CONSTRAINT):
        return Damaged(error)
    return Problem(Text("The card failed. Replace it ({cause})")(cause=getattr(error, "strerror", None) or error))


def connect(path: Path | None, mode: str = "rwc") -> sqlite3.Connection:
    """Open a database file or, without a path, an empty database in memory."""
    return _connect(f"{path.absolute().as_uri()}?mode={mode}" if path else ":memory:")


def scratch() -> sqlite3.Connection:
    """An empty store in a file that SQLite deletes when it is closed."""
    database = _connect("")
    database.executescript(SCHEMA)
    return database


def _connect(uri: str) -> sqlite3.Connection:
    database = sqlite3.connect(uri, timeout=LOCK_WAIT_S, uri=True, isolation_level=None, check_same_thread=False)
    database.text_factory = lambda data: data.decode(errors="replace")  # Damage is for the signature to find.
    return database


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other programs out of the block. SQLite's lock on an empty file serves, on every system."""
    with closing(connect(path)) as lock:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
        yield


def prepare_for_writing(database: sqlite3.Connection) -> None:
    """Set the pragmas that make writes durable, and create the tables if there are none."""
    for pragma in PRAGMAS:
        database.execute(f"PRAGMA {pragma}")
    if not has_tables(database):
        database.executescript(SCHEMA)


def connect_for_reading(data: Path) -> sqlite3.Connection:
    """Open a folder's database for reading.

    It alters nothing in `data`, even where a power cut has left a write half done.
    """
    database = connect(data / DATABASE_FILE, "ro")
    try:
        if has_tables(database):
            return database
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", 0) != sqlite3.SQLITE_READONLY_ROLLBACK:
            database.close()
            raise
    database.close()
    # A file on disk that SQLite deletes when it is closed: a large store would not fit in the rig's memory.
    database = _connect("")
    with TemporaryDirectory() as scratch:
        for name in (DATABASE_FILE, JOURNAL_FILE):
            if (data / name).exists():
                copyfile(data / name, Path(scratch, name))
        with closing(connect(Path(scratch, DATABASE_FILE))) as copy:
            prepare_for_writing(copy)
            copy.backup(database)
    return database


def has_tables(database: sqlite3.Connection) -> bool:
    return bool(database.execute("SELECT 1 FROM sqlite_master LIMIT 1").fetchall())


@contextmanager
def transaction(database: sqlite3.Connection, kind: str = "DEFERRED") -> Iterator[None]:
    """Run the block as one transaction. Within another transaction it is part of that one."""
    if database.in_transaction:
        yield
        return
    with explained():
        database.execute(f"BEGIN {kind}")
        try:
            yield
            database.commit()
        finally:
            database.rollback()


def insert_link(database: sqlite3.Connection, link: Link) -> None:
    values: dict[str, Any] = msgspec.structs.asdict(link)
    if len(link.body) >= COMPRESS_FROM_BYTES:
        values["body"] = zlib.compress(link.body.encode())
    database.execute(f"INSERT INTO links ({LINK_COLUMNS}) VALUES (:{', :'.join(Link.__struct_fields__)})", values)


def link_of(row: tuple[Any, ...]) -> Link:
    """The link in a row of the table. A body that cannot be decompressed is left empty."""
    values = dict(zip(Link.__struct_fields__, row, strict=True))
    if isinstance(values["body"], bytes):
        try:
            values["body"] = zlib.decompress(values["body"]).decode()
        except (zlib.error, UnicodeDecodeError):
            values["body"] = ""
    return typed(values, Link)


def typed(row: object, kind: type[T]) -> T:
    """Convert a row to this type. Raises `Damaged` if it does not fit."""
    try:
        return msgspec.convert(row, kind, strict=False)
    except msgspec.ValidationError as error:
        raise Damaged(error) from error


def put_record(database: sqlite3.Connection, listing: Listing, seal: Seal) -> None:
    """Add or update a record's listing and seal."""
    database.execute(
        f"INSERT INTO records ({LISTING_COLUMNS}, signer, count, links, signature)"
        " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE SET serial = excluded.serial,"
        " status = excluded.status, count = excluded.count, links = excluded.links, signature = excluded.signature",
        (*listing, seal.signer, seal.count, seal.links, seal.signature),
    )
