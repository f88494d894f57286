"""One record as it is stored and exported: its links and their seal."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple, get_args
from unicodedata import normalize

import msgspec

from firmware.records.chain import RECORD_ID, Link, Seal, rig_code
from hal.text import Problem, Text
from procedures.record import Amended, Closed, Entry, Opened, Record, Reopened

KINDS = {kind.__name__.lower(): kind for kind in get_args(Entry)}


class Unsound(Problem):
    """The error for a record that is not as it was signed."""

    def __init__(self, record_id: str, cause: Text) -> None:
        super().__init__(Text("Record {id} is not sound: {cause}")(id=record_id, cause=cause))


class Listing(NamedTuple):
    """A record's line in the index, by which it is looked up. It follows from the entries, and is not signed."""

    id: str
    opened: str
    """In UTC, so that it sorts."""
    procedure: str
    serial: str
    simulated: bool
    status: str

    @classmethod
    def of(cls, record_id: str, opened: Opened, at: str) -> "Listing":
        moment = datetime.fromisoformat(at).astimezone(UTC).isoformat(timespec="microseconds")
        serial = plain_name(opened.details.get("serial", ""))
        return cls(record_id, moment, opened.procedure, serial, opened.simulated, "unfinished")

    def after(self, entry: Entry) -> "Listing":
        """The listing once this entry has been added to the record."""
        if isinstance(entry, Amended) and "serial" in entry.details:
            return self._replace(serial=plain_name(entry.details["serial"]))
        if isinstance(entry, Reopened):
            return self._replace(status="unfinished")
        return self._replace(status=entry.status) if isinstance(entry, Closed) else self


@dataclass(frozen=True)
class Sealed:
    """A record that has been found sound."""

    record: Record
    listing: Listing
    seal: Seal
    links: Sequence[Link]
    skipped: Sequence[str]
    """The kinds of entry, and the fields as `kind.field`, that a newer release wrote and this one cannot read."""


def unseal(seal: Seal, links: Sequence[Link]) -> Sealed:
    """Check a record's links against its seal, and read the record from them.

    Raises `Unsound` unless these are the links that were sealed: all of them, unaltered and in order.
    """
    _check(seal, links)
    skipped: list[str] = []
    opened, *rest = (_entry(link, skipped) for link in links)
    if not isinstance(opened, Opened):
        raise Problem(Text("Record {id} needs a newer release")(id=seal.record))
    entries = [entry for entry in rest if entry]
    listing = Listing.of(seal.record, opened, links[0].at)
    for entry in entries:
        listing = listing.after(entry)
    return Sealed(Record.of(seal.record, opened, entries), listing, seal, links, sorted(set(skipped)))


def _check(seal: Seal, links: Sequence[Link]) -> None:
    # An id becomes a file name, so its form is checked whoever signed it.
    if not (seal.is_genuine and RECORD_ID.fullmatch(seal.record) and seal.record.startswith(rig_code(seal.signer))):
        raise Unsound(seal.record, Text("its seal was altered"))
    found = Seal(signer=seal.signer, record=seal.record)
    for number, link in enumerate(links, 1):
        if link.signer != seal.signer or not link.is_genuine:
            raise Unsound(seal.record, Text("entry {number} was altered or moved")(number=number))
        found = found.extended(link)
    if found.count < seal.count or not links:
        raise Unsound(seal.record, Text("an entry was removed"))
    if found.hash != seal.hash:
        raise Unsound(seal.record, Text("entries were reordered or added"))


def _entry(link: Link, skipped: list[str]) -> Entry | None:
    try:
        kind = KINDS[link.kind]
        entry: Entry = msgspec.json.decode(link.body, type=kind)
    except (KeyError, msgspec.DecodeError):
        skipped.append(link.kind)
        return None
    fields: dict[str, Any] = msgspec.json.decode(link.body, type=dict[str, msgspec.Raw])
    skipped += (f"{link.kind}.{name}" for name in fields.keys() - {"kind", *kind.__struct_fields__})
    return entry


def body_of(entry: Entry) -> str:
    """An entry as the JSON that is signed, checked to be readable again."""
    body = msgspec.json.encode(entry)
    msgspec.json.decode(body, type=type(entry))  # What could not be read back must not be acknowledged as saved.
    return body.decode()


def plain_name(name: str) -> str:
    """A serial number or a model as it compares: without case, spaces or full-width forms."""
    return "".join(normalize("NFKC", name).upper().split())
