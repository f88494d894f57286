"""The entries of a job's record, and what they add up to.

A record is a list of entries that only grows. These entries are the stored format: add to them, never alter them.
"""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Literal, NamedTuple

import msgspec

from hal.text import Text
from procedures.statement import Statement

FORMAT = 1
DETAILS = {
    "customer": Text("Customer"),
    "customer_address": Text("Customer's address"),
    "instrument": Text("Instrument"),
    "model": Text("Model"),
    "serial": Text("Serial number"),
    "maker": Text("Manufacturer"),
    "asset_number": Text("Asset number"),
    "range": Text("Measuring range"),
    "accuracy_class": Text("Accuracy class"),
    "place": Text("Place"),
    "received": Text("Date received"),
    "technician": Text("Technician"),
    "checker": Text("Checked by"),
    "approver": Text("Approved by"),
}
"""What identifies a job. None of it enters a result, so it can be amended afterwards."""

DRAFT, SEALED, IMPORTED = "draft", "sealed", "imported"
"""The keys of three notes: a run that is measured but not yet keyed, the sealing of a result, and a table's origin."""

Trace = dict[str, list[float | None]]
"""Columns of equal length: `time_s` and channels by name. None stands for a faulty sample."""


class _Entry(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, tag_field="kind", tag=str.lower):
    at: datetime | None = None


class Opened(_Entry, frozen=True, kw_only=True):
    """A record's first entry: the job, and the rig and the software with which it was begun."""

    format: int
    procedure: str
    method: str
    simulated: bool
    rig: str
    """The rig's serial number."""
    board: dict[str, Any]
    version: str
    checksum: str
    details: dict[str, str] = {}


class Settings(_Entry, frozen=True, kw_only=True):
    """Settings that were given, corrected or dropped."""

    values: dict[str, str]
    corrects: bool = False
    """Whether the operator is putting earlier answers right."""
    drops: tuple[str, ...] = ()
    """Settings that no longer apply."""
    lapses: tuple[str, ...] = ()
    """The keys of notes that held only under the old settings."""


class Cited(_Entry, frozen=True, kw_only=True):
    """A reference standard that the job uses."""

    name: str
    model: str
    serial: str
    certificate: str
    issuer: str
    expires: date
    range: str
    accuracy: str

    @property
    def expiry(self) -> Text:
        """The words that say that its certificate has run out."""
        return Text("{name} {serial} expired on {date}")(name=self.name, serial=self.serial, date=self.expires)


class Note(_Entry, frozen=True, kw_only=True):
    """Something established on the way: conditions, an inspection, a leak hold."""

    key: str
    label: Text
    values: dict[str, str] = {}
    keyed: tuple[str, ...] = ()
    trace: Trace = {}
    corrects: int | None = None
    """The note whose values these replace, counting from 1. It keeps its place, its time and its trace."""


class Row(_Entry, frozen=True, kw_only=True):
    """One run or reading, by the names of the procedure's table columns, in plain decimals."""

    number: int
    """In a record it counts from 1; from a table it is the row of the file."""
    cells: dict[str, str]
    keyed: tuple[str, ...] = ()
    """The cells that the operator keyed in; the rig measured or set the others."""
    faults: tuple[Text, ...] = ()
    """Why the row does not count."""
    replaces: int | None = None
    """The row whose keying this one corrects, and so voids."""
    trace: Trace = {}


class Voided(_Entry, frozen=True, kw_only=True):
    """A row that has been taken out of the result, and why."""

    row: int
    reason: Text


class Deviation(_Entry, frozen=True, kw_only=True):
    """A departure from the specification that leaves the result true, and is printed with it."""

    text: Text


class Retracted(_Entry, frozen=True, kw_only=True):
    """Takes back the deviations and standards that followed only from an entry that has been corrected."""

    deviations: tuple[Text, ...] = ()
    standards: tuple[Cited, ...] = ()


class Tripped(_Entry, frozen=True, kw_only=True):
    """A safety trip during the job, with the trace that led up to it."""

    cause: str
    text: Text
    trace: Trace = {}


class Resumed(_Entry, frozen=True, kw_only=True):
    """The taking up of an unfinished job, with the software and the board file that it then had."""

    after_restart: bool = False
    after_break: bool = False
    """Whether the job had lain so long that its conditions and warm-up no longer hold."""
    version: str
    checksum: str
    board: dict[str, Any]


class Closed(_Entry, frozen=True, kw_only=True):
    """The end of a job, complete or aborted, with its result."""

    status: Literal["complete", "aborted"]
    reason: Text | None = None
    summary: dict[str, Any]
    """The result object as the rig computed it then."""
    statement: Statement | None = None
    """All that documents say of the result. Release 1 stored none."""


class Reopened(_Entry, frozen=True, kw_only=True):
    """The taking up again of an aborted job."""


class Amended(_Entry, frozen=True, kw_only=True):
    """A change to the details that identify a job, with who made it and why."""

    details: dict[str, str]
    reason: str = ""
    by: str = ""


Entry = (
    Opened
    | Settings
    | Cited
    | Note
    | Row
    | Voided
    | Deviation
    | Retracted
    | Tripped
    | Resumed
    | Closed
    | Reopened
    | Amended
)
KEYING_SLIP = Text("Keying slip, corrected")


class Correction(NamedTuple):
    """One value of a setting or a note, before and after it was put right. Empty stands for no value."""

    at: datetime | None
    note: Note | None
    """None for a setting."""
    name: str
    old: str
    new: str


@dataclass
class Record:
    """What a record's entries add up to."""

    id: str
    opened: Opened
    details: dict[str, str] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    standards: list[Cited] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    voids: dict[int, Text] = field(default_factory=dict)
    deviations: list[Text] = field(default_factory=list)
    trips: list[Tripped] = field(default_factory=list)
    resumptions: list[Resumed] = field(default_factory=list)
    amendments: list[Amended] = field(default_factory=list)
    closed: Closed | None = None
    corrections: list[Correction] = field(default_factory=list)
    retractions: list[Retracted] = field(default_factory=list)
    reopenings: list[tuple[Closed, Reopened]] = field(default_factory=list)
    corrected_days: tuple[date, date] | None = None
    """The first and the last day of work, where they have been put right since."""
    remarks: list[Text] = field(default_factory=list)
    """What has been done to the closed record since, and must be said on its documents."""
    _lapsed: set[str] = field(default_factory=set)
    _notes_before_break: int = 0
    _row_settings: dict[int, dict[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, record_id: str, opened: Opened, entries: Iterable[Entry] = ()) -> "Record":
        """The record that these entries add up to."""
        record = cls(record_id, opened, dict(opened.details))
        for entry in entries:
            record.apply(entry)
        return record

    def copy(self) -> "Record":
        """A record that can grow without this one changing."""
        return Record(**{name: copy(value) for name, value in vars(self).items()})

    def apply(self, entry: Entry) -> None:
        """Take one more entry into account."""
        match entry:
            case Settings():
                self._apply_settings(entry)
            case Cited():
                self.standards.append(entry)
            case Note():
                self._apply_note(entry)
            case Row():
                self._apply_row(entry)
            case Voided():
                self.voids[entry.row] = entry.reason
            case Deviation():
                self.deviations.append(entry.text)
            case Retracted():
                self.retractions.append(entry)
                self.deviations = [text for text in self.deviations if text not in entry.deviations]
                self.standards = [cited for cited in self.standards if cited not in entry.standards]
            case _:
                self._apply_event(entry)

    def _apply_event(self, entry: Entry) -> None:
        match entry:
            case Tripped():
                self.trips.append(entry)
            case Resumed():
                self.resumptions.append(entry)
                self._notes_before_break = len(self.notes) if entry.after_break else self._notes_before_break
            case Closed():
                self.closed = entry
            case Reopened() if self.closed:
                self.reopenings.append((self.closed, entry))
                self.closed = None
            case Amended():
                self.amendments.append(entry)
                self.details |= entry.details

    def _apply_settings(self, entry: Settings) -> None:
        settings = {name: value for name, value in (self.settings | entry.values).items() if name not in entry.drops}
        if entry.corrects:
            self._keep_corrections(entry.at, None, self.settings, settings)
        self.settings = settings
        self._lapsed.update(entry.lapses)

    def _apply_note(self, entry: Note) -> None:
        if entry.corrects is None:
            self.notes.append(entry)
            self._lapsed.discard(entry.key)
        else:
            old = self.notes[entry.corrects - 1]
            self._keep_corrections(entry.at, old, old.values, entry.values)
            self.notes[entry.corrects - 1] = msgspec.structs.replace(old, values=entry.values)

    def _apply_row(self, entry: Row) -> None:
        """Add a row. A trace is stored once, so a row takes that of its draft or of the row that it corrects."""
        earlier: Row | Note | None
        if entry.replaces is None:
            earlier = self.note(DRAFT) if self.stands(DRAFT) else None
            self._lapsed.add(DRAFT)
        else:
            earlier = self.rows[entry.replaces - 1]
            self.voids[entry.replaces] = KEYING_SLIP
        self._row_settings[entry.number] = self.settings
        self.rows.append(entry if entry.trace or not earlier else msgspec.structs.replace(entry, trace=earlier.trace))

    def _keep_corrections(
        self, at: datetime | None, note: Note | None, old: Mapping[str, str], new: Mapping[str, str]
    ) -> None:
        found = (Correction(at, note, name, old.get(name, ""), new.get(name, "")) for name in {**old, **new})
        self.corrections += [correction for correction in found if correction.old != correction.new]

    @property
    def status(self) -> str:
        return self.closed.status if self.closed else "unfinished"

    @property
    def is_corrected(self) -> bool:
        return bool(self.corrections) or any(row.replaces for row in self.rows)

    def original(self, row: Row) -> Row:
        """The run as it was first saved, before any correction."""
        return row if row.replaces is None else self.original(self.rows[row.replaces - 1])

    def settings_of(self, row: Row) -> Mapping[str, str]:
        """The settings under which a run was made."""
        return self._row_settings[self.original(row).number]

    def runs(self) -> list[Row]:
        """Every run as last corrected, whether it counts or not, in the order in which they were made."""
        replaced = {row.replaces for row in self.rows}
        latest = (row for row in self.rows if row.number not in replaced)
        return sorted(latest, key=lambda row: self.original(row).number)

    def counts(self, row: Row) -> bool:
        """Whether a row enters the result: it has no fault, and has not been voided."""
        return not row.faults and row.number not in self.voids

    def valid_rows(self, **cells: str) -> list[Row]:
        """The rows that count, among those with these cells."""
        return [row for row in self.runs() if self.counts(row) and cells.items() <= row.cells.items()]

    def expired_standards(self) -> list[Cited]:
        """The standards whose certificate had run out when they were cited, or when a reading was taken."""
        read = [entry.at.date() for entry in (*self.standards, *map(self.original, self.rows)) if entry.at]
        days = self.corrected_days or read
        return [cited for cited in self.standards if days and cited.expires < max(days)]

    @property
    def days(self) -> list[date]:
        """The first and the last day of work; none if the record bears no time, or is a table that bears no date."""
        if self.corrected_days or self.note(IMPORTED):
            return list(self.corrected_days or ())
        days = sorted(entry.at.date() for entry in (self.opened, *self.notes, *self.rows) if entry.at)
        return days[:1] + days[-1:]

    def note(self, key: str) -> Note | None:
        """The latest note of that key, if there is one."""
        return next((note for note in reversed(self.notes) if note.key == key), None)

    def stands(self, key: str) -> bool:
        """Whether there is such a note, and no later correction has made it void."""
        return key not in self._lapsed and self.note(key) is not None

    def is_fresh(self, key: str) -> bool:
        """Whether such a note stands, and was made since the last long break."""
        return self.stands(key) and any(note.key == key for note in self.notes[self._notes_before_break :])

    def is_sealed(self, entry: Row | Note | None = None) -> bool:
        """Whether a sealed result rests on this run or note or, with neither, on the settings."""
        seal = self.note(SEALED)
        if seal is None or entry is None:
            return seal is not None
        if isinstance(entry, Row):
            return self.original(entry).number <= int(seal.values["rows"])
        return entry in self.notes[: self.notes.index(seal)]
