"""A record together with all that has been done to it since it was closed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

import msgspec

from firmware.records import events
from firmware.records.chain import Link, digest
from firmware.records.events import ABOUT, NUMBER, Approved, Checked, Event, Issued, event_of
from firmware.records.reader import Reader, details_of
from firmware.records.sealed import Sealed, Unsound, plain_name
from hal.text import Problem, Text
from procedures.record import IMPORTED, Amended, Cited, Record

Standing = Literal["current", "superseded", "withdrawn"]
ALTERING = (events.Amendment, events.Redated, events.Supplemented, events.Revised)


@dataclass(frozen=True)
class Dossier:
    """A sealed record with its later events, such as amendments, checks and issues."""

    sealed: Sealed
    links: Sequence[Link]
    """Those of its events, in order."""
    events: Sequence[Event]
    record: Record
    """As the events have left it."""
    limit: str = ""
    """That of the laboratory's statement of conformity. It decides what is stated, so a check holds only under it."""

    @classmethod
    def of(cls, sealed: Sealed, links: Sequence[Link] = ()) -> "Dossier":
        """Apply the events in `links` to a record. Raises `Unsound` unless each link is genuine, and about it."""
        record = sealed.record.copy()
        if not all(link.is_genuine and _is_about(link, record.id) for link in links):
            raise Unsound(record.id, Text("one of its later events was altered"))
        links = [link for link in links if link.subject.startswith(ABOUT)]
        found = [event for link in links if (event := event_of(link))]
        for count, event in enumerate(found):
            _apply(record, event, was_issued=any(isinstance(each, Issued) for each in found[:count]))
        # The rig and an office may each have amended it, and the later word stands.
        record.amendments.sort(key=lambda amendment: amendment.at.timestamp() if amendment.at else 0)
        for amendment in record.amendments:
            record.details |= amendment.details
        return cls(sealed, links, found, record)

    @property
    def state(self) -> str:
        """A hash of all that the documents rest on. A check or an approval holds only for the state that it names."""
        altering = (link.hash for link in self.links if isinstance(event_of(link), ALTERING))
        return digest(self.sealed.seal.hash, *altering)

    @property
    def issues(self) -> list[Issued]:
        return [event for event in self.events if isinstance(event, Issued)]

    @property
    def current(self) -> Issued | None:
        """The issue that is in force."""
        return next((issue for issue in reversed(self.issues) if self.standing(issue) == "current"), None)

    def standing(self, issue: Issued) -> Standing:
        """Whether an issue is current, superseded or withdrawn."""
        if any(isinstance(event, events.Withdrawn) and event.number == issue.number for event in self.events):
            return "withdrawn"
        return "superseded" if any(other.supersedes == issue.number for other in self.issues) else "current"

    def signer_of(self, kind: type[Checked | Approved]) -> str | None:
        """Who has checked or approved the record as it now stands, since it was last issued or withdrawn."""
        for event in reversed(self.events):
            if isinstance(event, Issued | events.Withdrawn):
                break
            if isinstance(event, kind):
                return event.by if (event.state, event.limit) == (self.state, self.limit) else None
        return None

    @property
    def stage(self) -> str:
        """How far the record has got towards a certificate.

        That is `new`, `checked`, `approved`, `issued` or `withdrawn`; or `changed`, if it has changed since it was
        issued.
        """
        if self.signer_of(events.Checked):
            return "approved" if self.signer_of(events.Approved) else "checked"
        if self.current:
            return "issued" if self.current.state == self.state else "changed"
        return "withdrawn" if self.issues else "new"


def _apply(record: Record, event: Event, *, was_issued: bool) -> None:
    day = event.at.date() if event.at else ""
    match event:
        case events.Amendment():
            record.apply(Amended(at=event.at, details=event.details, reason=event.reason, by=event.by))
        case events.Redated():
            if record.days and (was_issued or not record.note(IMPORTED)):
                remark = Text("The date was corrected from {old} by {name} on {day}: {reason}")
                record.remarks.append(remark(old=record.days[0], name=event.by, day=day, reason=event.reason))
            record.corrected_days = event.first, event.last
        case events.Supplemented():
            gone = set(map(_identity, (*event.standards, *event.removed)))
            record.standards = [*(each for each in record.standards if _identity(each) not in gone), *event.standards]
            if was_issued:
                remark = Text("The standards or conditions were corrected by {name} on {day}.")
                record.remarks.append(remark(name=event.by, day=day))
            keys = {note.key for note in event.notes}
            record.notes = [*(note for note in record.notes if note.key not in keys), *event.notes]
        case events.Revised() if record.closed:
            record.closed = msgspec.structs.replace(record.closed, summary=event.summary, statement=event.statement)
            if event.reason:
                remark = Text("Revised: recomputed with calrig {version} by {name} on {day}: {reason}")
                record.remarks.append(remark(version=event.version, name=event.by, day=day, reason=event.reason))


def _identity(cited: Cited) -> tuple[str, str]:
    return plain_name(cited.name), plain_name(cited.serial)


def dossier_of(store: Reader, record_id: str, sealed: Sealed | None = None) -> Dossier:
    """Load a record with its later events, and the laboratory's limit for its statement of conformity."""
    sealed = sealed or store.sealed(record_id)
    dossier = Dossier.of(sealed, in_order(store.links("subject = ? ORDER BY seq", ABOUT + record_id)))
    name = f"laboratory.{sealed.record.opened.procedure}.limit"
    rigs = None if store.preference("laboratory.name") else store.preference(name, sealed.seal.signer)
    return replace(dossier, limit=store.preference(name) or rigs or "")


def in_order(links: Sequence[Link]) -> list[Link]:
    """Sort the links of events into the order in which they happened.

    One folder's events follow its chain, whatever its clock said. Those of several are merged by their times.
    """
    chains: dict[str, list[Link]] = {}
    for link in sorted(links, key=lambda link: link.seq):
        chains.setdefault(link.signer, []).append(link)
    ordered = []
    while waiting := [chain for chain in chains.values() if chain]:
        ordered.append(min(waiting, key=lambda chain: _moment_s(chain[0])).pop(0))
    return ordered


def _moment_s(link: Link) -> float:
    try:
        return datetime.fromisoformat(link.at).timestamp()
    except ValueError:
        return 0.0


def holders_of(store: Reader, number: str) -> list[str]:
    """The ids of the records that were issued under this number, whatever its case and spacing.

    There is more than one only if folders that each issued it have been merged.
    """
    claims = store.links("subject = ? ORDER BY seq", NUMBER + plain_name(number))
    return [str(details_of(claim).get("record")) for claim in claims]


def holder_of(store: Reader, number: str) -> str | None:
    """The id of the first record that was issued under this number, if any was."""
    return next(iter(holders_of(store, number)), None)


def clashes_of(store: Reader, dossier: Dossier) -> list[Text]:
    """The clashes from issuing in two folders: a number used twice, or several certificates in force."""
    shared = Text("The number {number} was issued for more than one record: {ids}. Withdraw all but one")
    twice = Text("Record {id} has more than one certificate in force: {numbers}. Withdraw all but one")
    numbers = [issue.number for issue in dossier.issues if dossier.standing(issue) == "current"]
    found = [twice(id=dossier.record.id, numbers=", ".join(numbers))] * (len(numbers) > 1)
    for number in numbers:
        if (
            len(ids := sorted(set(holders_of(store, number)))) > 1
            and sum(_holds(store, each, number) for each in ids) > 1
        ):
            found.append(shared(number=number, ids=", ".join(ids)))
    return found


def _holds(store: Reader, record_id: str, number: str) -> bool:
    """Whether a record's certificate of this number is in force, as far as can be told."""
    try:
        dossier = dossier_of(store, record_id)
    except Problem:
        return True
    same = (issue for issue in dossier.issues if plain_name(issue.number) == plain_name(number))
    return any(dossier.standing(issue) == "current" for issue in same)


def links_for_export(store: Reader, dossier: Dossier) -> list[Link]:
    """The links of a record's events, and those that claim its certificates' numbers."""
    claims = [store.links("subject = ?", NUMBER + plain_name(issue.number)) for issue in dossier.issues]
    return [*dossier.links, *(link for links in claims for link in links if _is_about(link, dossier.record.id))]


def _is_about(link: Link, record_id: str) -> bool:
    is_claim = link.subject.startswith(NUMBER) and details_of(link).get("record") == record_id
    return is_claim or link.subject == ABOUT + record_id
