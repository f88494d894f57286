"""The rig's store. Whatever a call writes is on the card when it returns."""

import logging
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

import msgspec
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from firmware.records import chain, recovery
from firmware.records import database as db
from firmware.records.chain import HEAD_FILE, KEY_FILE, PUBLIC_FILE, Head, Link, Seal
from firmware.records.durable import make_folder, write_durably
from firmware.records.events import ABOUT, NUMBER, Event, Issued
from firmware.records.reader import EVENT, PREFERENCE, START, Reader
from firmware.records.sealed import Listing, Unsound, body_of, plain_name
from hal.text import Problem, Text
from procedures.record import Amended, Entry, Note, Opened, Record, Reopened, Retracted, Row, Settings, Voided

FREE_MARGIN_BYTES = 32 << 20
"""Room for many times the longest job with its traces."""
PROBE_FILE, LOCK_FILE = ".probe", ".lock"
MACHINE = "machine"
HEAD_LOST, SET_ASIDE, KEY_REPLACED, MERGED = "head_lost", "store_set_aside", "key_replaced", "merged"

log = logging.getLogger(__name__)


class Store(Reader):
    """A data folder that is open for writing signed records, events and preferences.

    Opening never fails: on a card that cannot be written it shows what it can, and each write says why not.
    """

    def __init__(self, data: Path, now: Callable[[], datetime], machine: str | None = None) -> None:
        """Open the store in `data`, or make one.

        `machine` is the serial number of the rig's computer. On another one, the folder gets another key.
        """
        super().__init__(data, db.connect(None), "")
        self.set_aside: Path | None = None
        """Where a damaged database or key was moved at this start."""
        self.now, self._machine = now, machine
        self._key: Ed25519PrivateKey | None = None
        with suppress(Problem):
            self._writing_key()

    def check_writable(self) -> None:
        """Prove by real writes that the card can take a job. Raises `Problem` if it cannot."""
        with self.writing(), db.explained():
            recovery.inspect(self, None)
            if shutil.disk_usage(self.data).free < FREE_MARGIN_BYTES:
                raise Problem(db.FULL)
            write_durably(self.data / PROBE_FILE, os.urandom(4096))
            (self.data / PROBE_FILE).unlink()
            self.query(f"PRAGMA user_version = {int(self.query('PRAGMA user_version')[0][0])}")  # A real commit.

    def begin(self, opened: Opened) -> Record:
        """Open a new record, under this rig's next number."""
        opened = msgspec.structs.replace(opened, at=opened.at or self.now())
        with self.writing() as key:
            record_id = chain.record_id(self.signer, self._end().record_count + 1)
            link = self._add(key, record_id, "opened", body_of(opened), is_audited=False)
            seal = Seal(record=record_id).extended(link).signed(key)
            db.put_record(self.database, Listing.of(record_id, opened, link.at), seal)
        return Record.of(record_id, opened)

    def append(self, record_id: str, entry: Entry) -> None:
        """Add an entry to one of this rig's records, and seal the record anew."""
        entry = msgspec.structs.replace(entry, at=entry.at or self.now())
        with self.writing() as key:
            listing, seal = self.shelved(record_id)
            if not seal.is_genuine:
                raise Unsound(record_id, Text("its seal was altered"))
            if seal.signer != self.signer:
                raise Problem(Text("Only the rig that made record {id} can add to it")(id=record_id))
            if not _may_follow(entry, listing.status):
                raise Problem(Text("Record {id} is closed")(id=record_id))
            link = self._add(
                key, record_id, type(entry).__name__.lower(), body_of(entry), is_audited=_is_audited(entry)
            )
            db.put_record(self.database, listing.after(entry), seal.extended(link).signed(key))

    def append_together(self, record_id: str, entries: Iterable[Entry]) -> None:
        """Add several entries to a record in one transaction, so that all are stored or none."""
        with self.writing():
            for entry in entries:
                self.append(record_id, entry)

    def audit(self, event: str, /, **details: str) -> int:
        """Add an event to the audit trail, and give its number there."""
        with self.writing() as key:
            return self._add(key, event, EVENT, as_json(details)).audit_count

    def add_event(self, record_id: str, event: Event) -> None:
        """Put on this folder's chain something that was done to a record, whoever made that."""
        event = msgspec.structs.replace(event, at=self.now())
        with self.writing() as key:
            self._add(key, ABOUT + record_id, EVENT, as_json(event))
            if isinstance(event, Issued):
                self._add(
                    key, NUMBER + plain_name(event.number), EVENT, as_json({"record": record_id}), is_audited=False
                )

    def set_preferences(self, values: Mapping[str, str]) -> None:
        """Store several preferences, all or none. Each one that changes is a line of the audit trail."""
        with self.writing() as key:
            self._prefer(key, values)

    @contextmanager
    def writing(self) -> Iterator[Ed25519PrivateKey]:
        """Run the block as one write transaction, with the signing key, and then write the head.

        Other programs may write too, so nothing is remembered between two transactions.
        """
        key, is_outermost = self._writing_key(), not self.database.in_transaction
        try:
            with db.transaction(self.database, "IMMEDIATE"):
                if is_outermost:
                    self._check_head(key)
                yield key
        except db.Damaged as damage:
            with suppress(OSError):
                write_durably(self.data / recovery.DAMAGE_FILE, damage.cause.encode())
            raise
        except Problem as problem:
            if problem.text == db.READ_ONLY:  # A file that SQLite once found read-only stays so until it is reopened.
                self._key = None
            raise
        if is_outermost:
            try:
                self._write_head(key)
            except Problem as problem:  # The link is safe, so the caller must not be told that it was lost.
                log.warning("the head was not written: %s", problem.text)

    def _add(
        self,
        key: Ed25519PrivateKey,
        subject: str,
        kind: str,
        body: str,
        *,
        is_audited: bool = True,
        after: Head | None = None,
    ) -> Link:
        end = after or self._end()
        link = Link(
            seq=end.seq + 1,
            previous=end.last,
            at=self.now().isoformat(),
            audit_count=end.audit_count + is_audited,
            record_count=end.record_count + (kind == "opened"),
            audited=int(is_audited),
            subject=subject,
            kind=kind,
            body=body,
        ).signed(key)
        db.insert_link(self.database, link)
        return link

    def _prefer(self, key: Ed25519PrivateKey, values: Mapping[str, str]) -> None:
        for name, value in values.items():
            if value != self.preference(name):
                self._add(key, name, PREFERENCE, as_json({"value": value}))

    def _end(self) -> Head:
        tip = self.tip(self.signer)
        if tip is None or not tip.is_genuine:
            raise db.Damaged("the last link was altered")
        return tip.head

    def _check_head(self, key: Ed25519PrivateKey) -> None:
        """Check that the chain reaches the head, and audit a head that is lost.

        This comes before the head is replaced, so that replacing it hides nothing.
        """
        head = chain.read_head(self.data / HEAD_FILE)
        recovery.check_reach(self, head)
        # A head by another key is in order only if a power cut came just as this key took over from that one.
        used = "SELECT 1 FROM links WHERE signer = ? AND kind NOT IN (?, ?) LIMIT 1"
        if head is None or (head.signer != self.signer and self.query(used, self.signer, START, PREFERENCE)):
            self._add(key, HEAD_LOST, EVENT, "{}")

    def _write_head(self, key: Ed25519PrivateKey) -> None:
        with db.transaction(self.database, "IMMEDIATE"):  # Held only as a lock, so that the head never steps back.
            self._put(HEAD_FILE, msgspec.json.encode(self._end().signed(key)))

    def _put(self, name: str, content: bytes) -> None:
        path = self.data / name
        if not path.exists() or path.read_bytes() != content:
            write_durably(path, content)

    def _writing_key(self) -> Ed25519PrivateKey:
        """The signing key.

        This opens the store for writing unless it is so already; if that fails, it is left open for reading.
        """
        if self._key is None:
            try:
                with db.explained():
                    make_folder(self.data)
                    with db.locked(self.data / LOCK_FILE):  # Or two programs would each give a new folder a key.
                        self._key = self._open()
            except Problem:
                self._fall_back_to_reading()
                raise
        return self._key

    def _fall_back_to_reading(self) -> None:
        self.database.close()
        try:
            reader = Reader.open(self.data)
            self.database, self.signer = reader.database, reader.signer
            self.unfinished()
            self.latest_time()
        except Problem:
            self.database.close()
            self.database, self.signer = db.connect(None), ""
            db.prepare_for_writing(self.database)

    def _open(self) -> Ed25519PrivateKey:
        """Open the database and the key, setting aside whatever is damaged, and give the key.

        The steps are in an order that lets the next start carry on from a power cut between any two.
        """
        key, head = chain.read_key(self.data / KEY_FILE), chain.read_head(self.data / HEAD_FILE)
        self.signer = chain.signer_of(key) if key else chain.read_signer(self.data / PUBLIC_FILE) or ""
        former, details = head.signer if head else self.signer, {}
        try:
            self._connect(head)
            end, kept = recovery.furthest(self, head), {}
        except db.Damaged as damage:
            end, kept = recovery.furthest(self, head), recovery.preferences(self, former)
            self.database.close()
            self.set_aside = recovery.set_database_aside(self.data)
            details = {"cause": damage.cause, "folder": self.set_aside.name}
            self._connect(None)
        bound_to = kept.get(MACHINE) or self.preference(MACHINE)
        if key and self._machine and bound_to and bound_to != self._machine:  # The card is a copy, or has been moved.
            key = self._new_key(end, is_damaged=False)
        elif key is None or end is None:  # Without its counters, a key would issue the same record numbers again.
            key = self._new_key(end)
        self.signer = chain.signer_of(key)
        self._put(PUBLIC_FILE, chain.public_pem(self.signer))
        with db.transaction(self.database, "IMMEDIATE"):
            if self.tip(self.signer) is None:
                kept = kept or recovery.preferences(self, former)
                self._start(key, end or Head(), head, details)
                self._prefer(key, {name: value for name, value in kept.items() if name != MACHINE})
            else:
                self._check_head(key)
            if self._machine and self.preference(MACHINE) != self._machine:
                self._add(key, MACHINE, PREFERENCE, as_json({"value": self._machine}))
        self._write_head(key)
        return key

    def _connect(self, head: Head | None) -> None:
        self.database.close()
        with db.explained():
            path = self.data / db.DATABASE_FILE
            if head and head.seq and not (path.exists() and path.stat().st_size):
                raise db.Damaged("the database is missing or empty")
            self.database = db.connect(path)
            db.prepare_for_writing(self.database)
        recovery.inspect(self, head)

    def _new_key(self, end: Head | None, *, is_damaged: bool = True) -> Ed25519PrivateKey:
        """Make and save a new signing key. A damaged key is kept. One that belongs to another computer is not."""
        key = Ed25519PrivateKey.generate()
        if is_damaged and (self.data / KEY_FILE).exists():
            folder = recovery.set_aside(self.data, KEY_FILE)
            self.set_aside = self.set_aside or folder
        if end is None:
            self._put(HEAD_FILE, msgspec.json.encode(Head().signed(key)))
        write_durably(self.data / KEY_FILE, chain.private_pem(key), 0o600)
        return key

    def _start(self, key: Ed25519PrivateKey, end: Head, head: Head | None, details: dict[str, str]) -> None:
        """Begin this key's chain in this database, with the counters going on from `end`."""
        event = SET_ASIDE if details else "store_created"
        if keys := self.signers():  # A backup put back, which holds no private key, or a key that was lost.
            event, details = KEY_REPLACED, {"keys": " ".join(keys), "heads": as_json([head] if head else [])}
        if end.signer != self.signer:  # Ids begin with the key's own code, so its numbers can start at 1.
            end = msgspec.structs.replace(end, record_count=0)
        self._add(key, event, START, as_json(details), after=end)
        if keys and head is None:
            self._add(key, HEAD_LOST, EVENT, "{}")


def _may_follow(entry: Entry, status: str) -> bool:
    if isinstance(entry, Reopened):
        return status == "aborted"
    return isinstance(entry, Amended) or (status == "unfinished" and not isinstance(entry, Opened))


def _is_audited(entry: Entry) -> bool:
    """Whether an entry alters what the record has said, and so is a line of the audit trail too."""
    if isinstance(entry, Settings | Note):
        return bool(entry.corrects)
    return isinstance(entry, Voided | Amended | Retracted | Reopened) or (
        isinstance(entry, Row) and bool(entry.replaces)
    )


def as_json(value: object) -> str:
    return msgspec.json.encode(value).decode()
