"""What is done to a closed record: amending, revising, checking, issuing and withdrawing it.

Each event is a signed link in the chain of the folder in which it happened, which need not be the rig's. So an office
can issue any rig's record, and a rig one whose key it has lost. These structures are part of the stored format.
"""

from datetime import date, datetime
from typing import Any

import msgspec

from firmware.records.chain import Link
from procedures.record import Cited, Note
from procedures.statement import Statement

ABOUT, NUMBER = "about:", "number:"
"""How the subject of a link begins that is an event of a record, or that claims a certificate's number."""


class _Event(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, tag_field="event", tag=str.lower):
    at: datetime | None = None
    by: str


class Amendment(_Event, frozen=True, kw_only=True, tag="amended"):
    """The event that changes a record's details."""

    details: dict[str, str]
    reason: str = ""


class Redated(_Event, frozen=True, kw_only=True):
    """The event that puts the days of work right, or gives them for an imported table."""

    first: date
    last: date
    reason: str = ""


class Supplemented(_Event, frozen=True, kw_only=True):
    """The event that adds what an imported table lacks: standards, conditions and inspections."""

    standards: tuple[Cited, ...] = ()
    notes: tuple[Note, ...] = ()
    removed: tuple[Cited, ...] = ()
    reason: str = ""


class Revised(_Event, frozen=True, kw_only=True):
    """The event that works the result out again. It needs no reason where that only follows from a supplement."""

    version: str
    checksum: str
    reason: str = ""
    summary: dict[str, Any]
    statement: Statement


class Checked(_Event, frozen=True, kw_only=True):
    """The event of a checker passing a record, in one state and under one limit."""

    state: str
    """The `Dossier.state` that was checked."""
    limit: str = ""


class Approved(_Event, frozen=True, kw_only=True):
    """The event of an approver passing a record, in one state and under one limit."""

    state: str
    limit: str = ""


class Issued(_Event, frozen=True, kw_only=True):
    """The event that issues a certificate. `by` is the approver."""

    number: str
    day: date
    technician: str
    checker: str
    state: str
    files: dict[str, str]
    """The SHA-256 of each file, by its name."""
    supersedes: str | None = None
    reason: str = ""
    due: date | None = None


class Withdrawn(_Event, frozen=True, kw_only=True):
    """The event that withdraws the certificate of this number."""

    number: str
    reason: str


Event = Amendment | Redated | Supplemented | Revised | Checked | Approved | Issued | Withdrawn


def event_of(link: Link) -> Event | None:
    """The event in a link; None for one that a newer release wrote."""
    try:
        event: Event = msgspec.json.decode(link.body, type=Event)
    except msgspec.DecodeError:
        return None
    return event
