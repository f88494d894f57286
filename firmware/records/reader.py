"""Looking things up in a data folder, a backup or an archive, without altering it."""

import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import msgspec

from firmware.records import chain
from firmware.records.chain import Link, Seal, rig_code
from firmware.records.database import (
    DATABASE_FILE,
    LINK_COLUMNS,
    LISTING_COLUMNS,
    Damaged,
    connect_for_reading,
    explained,
    link_of,
    transaction,
    typed,
)
from firmware.records.sealed import Listing, Sealed, Unsound, plain_name, unseal
from hal.text import BadInput, Problem, Text
from procedures.record import Record

START, EVENT, PREFERENCE = "start", "event", "preference"
"""The kinds of link that belong to no record. A start is the first link that a database got from a key."""
CLOCK_SET = "clock_set"
RECENT_LINKS = 100
BATCH = 200
NEWEST_FIRST = "ORDER BY opened DESC, id DESC"


class Reader:
    """Read-only access to a store. Each look-up holds the database only briefly, so the firmware can go on writing."""

    def __init__(self, data: Path, database: sqlite3.Connection, signer: str) -> None:
        self.data = data
        self.database = database
        self.signer = signer
        """The public key of this folder's own chain; empty if that is not known."""

    @classmethod
    def open(cls, data: Path) -> "Reader":
        if not (data / DATABASE_FILE).is_file():
            raise BadInput(Text("{folder} holds no records")(folder=data))
        with explained():
            head = chain.read_head(data / chain.HEAD_FILE)
            signer = chain.read_signer(data / chain.PUBLIC_FILE) or (head.signer if head else "")
            return Reader(data, connect_for_reading(data), signer)

    def close(self) -> None:
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @property
    def fingerprint(self) -> str:
        return chain.fingerprint(self.signer) if self.signer else "-"

    @property
    def audit_count(self) -> int:
        tip = self.tip(self.signer)
        return tip.audit_count if tip else 0

    def load(self, record_id: str) -> Record:
        return self.sealed(record_id).record

    def sealed(self, record_id: str) -> Sealed:
        """Load a record with its links and seal. Raises `Unsound` unless it is as it was signed."""
        with transaction(self.database):
            links = self.links("subject = ? ORDER BY seq", record_id)
            if links and not self.query("SELECT 1 FROM records WHERE id = ?", record_id):
                raise Unsound(record_id, Text("its seal was altered"))
            _, seal = self.shelved(record_id)
        return unseal(seal, links)

    def shelved(self, record_id: str) -> tuple[Listing, Seal]:
        """A record's listing and seal as they are stored, not yet checked."""
        rows = self.query(
            f"SELECT signer, count, links, signature, {LISTING_COLUMNS} FROM records WHERE id = ?", record_id
        )
        if not rows:
            raise BadInput(Text("There is no record {id}")(id=record_id))
        signer, count, links, signature, *listing = rows[0]
        return typed(listing, Listing), Seal(
            signer=signer, record=record_id, count=count, links=links, signature=signature
        )

    def listings(self, count: int = -1, skip: int = 0) -> list[Listing]:
        """The records' listings by their dates, newest first."""
        return self._listings(f"{NEWEST_FIRST} LIMIT ? OFFSET ?", count, skip)

    def latest(self) -> str | None:
        """The id of the last record of this folder's own chain or, if that has none, of the last that was taken in."""
        return self.last_begun() or next((each.id for each in self._listings("ORDER BY rowid DESC LIMIT 1")), None)

    def recent(self, count: int = -1, skip: int = 0) -> list[Listing]:
        """The records' listings in the order in which this folder got them, the last first, whatever the clock said."""
        return self._listings("ORDER BY rowid DESC LIMIT ? OFFSET ?", count, skip)

    def earlier(self, listing: Listing, count: int) -> list[Listing]:
        """Complete records of the same procedure and serial number, newest first. Simulated and real never mix."""
        same = "procedure = ? AND serial = ? AND serial != '' AND simulated = ? AND status = 'complete'"
        values = listing.procedure, listing.serial, listing.simulated, listing.opened, listing.id
        return self._listings(f"WHERE {same} AND (opened, id) < (?, ?) {NEWEST_FIRST} LIMIT ?", *values, count)

    def instruments(self, procedure: str, simulated: bool, count: int) -> dict[str, str]:
        """The serial numbers that were seen most lately, and the id of the latest record of each."""
        latest = "SELECT serial, id, max(opened) AS last FROM records WHERE procedure = ? AND serial != ''"
        found = self.query(
            f"{latest} AND simulated = ? GROUP BY serial ORDER BY last DESC LIMIT ?", procedure, simulated, count
        )
        return {str(serial): str(record_id) for serial, record_id, _ in found}

    def latest_complete(self, procedure: str, simulated: bool, count: int, serial: str | None = None) -> list[Record]:
        """The procedure's latest complete records that are sound, newest first; of one instrument, if it is named."""
        where, values = "procedure = ? AND simulated = ? AND status = 'complete'", [procedure, simulated]
        if serial is not None:
            where, values = f"{where} AND serial = ? AND serial != ''", [*values, plain_name(serial)]
        records = []
        for listing in self._listings(f"WHERE {where} {NEWEST_FIRST} LIMIT ?", *values, count):
            with suppress(Problem):
                records.append(self.load(listing.id))
        return records

    def unfinished(self) -> list[str]:
        """The ids of this rig's unfinished records, oldest first."""
        found = self._listings("WHERE status = 'unfinished' AND signer = ? ORDER BY id", self.signer)
        return [listing.id for listing in found]

    def last_begun(self) -> str | None:
        """The id of this rig's latest record, by its number and so whatever the clock said."""
        latest: str | None = self.query("SELECT max(id) FROM records WHERE id BETWEEN ? AND ?", *self._own_ids())[0][0]
        return latest

    def _own_ids(self) -> tuple[str, str]:
        code = rig_code(self.signer) if self.signer else ""
        return f"{code}-", f"{code}."

    def last_settings(self, procedure: str) -> dict[str, str]:
        """The settings of the procedure's latest sound record that has any, among its last five."""
        for listing in self._listings(f"WHERE procedure = ? {NEWEST_FIRST} LIMIT 5", procedure):
            try:
                if settings := self.load(listing.id).settings:
                    return settings
            except Problem:
                continue
        return {}

    def latest_time(self) -> datetime | None:
        """The latest time among recent links, back to the last `clock_set` event: setting the clock overrules them."""
        moments = []
        recent = "SELECT at, subject FROM links WHERE signer = ? ORDER BY seq DESC LIMIT ?"
        for at, subject in self.query(recent, self.signer, RECENT_LINKS):
            try:
                moments.append(datetime.fromisoformat(at).astimezone())
            except (ValueError, TypeError):
                continue
            if subject == CLOCK_SET:
                break
        return max(moments, default=None)

    def preference(self, name: str, signer: str | None = None) -> str | None:
        """The latest value of a preference.

        One that is damaged or altered counts as not set. `signer` chooses another rig's, in an archive.
        """
        latest = "subject = ? AND kind = ? AND +signer = ? ORDER BY seq DESC LIMIT 1"
        try:
            links = self.links(latest, name, PREFERENCE, signer or self.signer)
        except Damaged:
            return None
        return details_of(links[0]).get("value") if links and links[0].is_genuine else None

    def trail(self, count: int = -1, skip: int = 0, signer: str | None = None) -> list[Link]:
        """The audit trail, newest first."""
        page = "audited AND signer = ? ORDER BY audit_count DESC LIMIT ? OFFSET ?"
        return self.links(page, signer or self.signer, count, skip)

    def signers(self) -> list[str]:
        return [str(signer) for (signer,) in self.query("SELECT DISTINCT signer FROM links")]

    def tip(self, signer: str) -> Link | None:
        """The last link of one key's chain."""
        return next(iter(self.links("signer = ? ORDER BY seq DESC LIMIT 1", signer)), None)

    def link(self, signer: str, seq: int) -> Link | None:
        return next(iter(self.links("signer = ? AND seq = ?", signer, seq)), None)

    def walk(self, signer: str) -> Iterator[Link]:
        """One key's links in order."""
        seq = -1
        while batch := self.links("signer = ? AND seq > ? ORDER BY seq LIMIT ?", signer, seq, BATCH):
            if batch[-1].seq <= seq:
                raise Damaged("the links are out of order")
            yield from batch
            seq = batch[-1].seq

    def reaches(self, head: chain.Head) -> bool:
        """Whether the chain has got as far as this head, by the same way."""
        last, following = self.link(head.signer, head.seq), self.link(self.signer, head.seq + 1)
        if last and last.hash == head.last:
            return True
        return head.seq == 0 or bool(following and following.kind == START and following.previous == head.last)

    def links(self, where: str, *values: object) -> list[Link]:
        """The links that match an SQL `WHERE` clause, not yet checked."""
        return [link_of(row) for row in self.query(f"SELECT {LINK_COLUMNS} FROM links WHERE {where}", *values)]

    def query(self, statement: str, *values: object) -> list[Any]:
        with explained():
            return self.database.execute(statement, values).fetchall()

    def _listings(self, clauses: str, *values: object) -> list[Listing]:
        return [typed(row, Listing) for row in self.query(f"SELECT {LISTING_COLUMNS} FROM records {clauses}", *values)]


def details_of(link: Link) -> dict[str, Any]:
    """A link's body as a dictionary; empty if it cannot be decoded."""
    try:
        return msgspec.json.decode(link.body, type=dict[str, Any])
    except (msgspec.DecodeError, TypeError):
        return {}
