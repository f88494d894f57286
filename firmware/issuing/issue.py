"""Checking, approving, issuing and withdrawing a record's certificate."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from typing import NamedTuple

import msgspec

from firmware.documents.export import render
from firmware.documents.facts import Facts
from firmware.documents.outcome import is_incomplete
from firmware.issuing.export import issuer_of, particulars_of, presented
from firmware.issuing.signing import pdf_signer
from firmware.records import events
from firmware.records.dossier import Dossier, dossier_of, holder_of, links_for_export
from firmware.records.events import NUMBER
from firmware.records.export import caveats, json_export, seal_text
from firmware.records.kept_files import keep_file
from firmware.records.laboratory import checked_words, laboratory
from firmware.records.laboratory_rules import follows, numbered
from firmware.records.reader import Reader
from firmware.records.sealed import plain_name
from firmware.records.store import Store
from hal.text import BadInput, Problem, Text
from procedures import registry
from procedures.record import IMPORTED, Record
from procedures.stating import result_of, state
from procedures.steps.conditions import AIR

LONGEST_NUMBER = 60
NO_NUMBER = re.compile(r"[\W_]*|无|无编号|未知|不详|n/?a|none|unknown", re.IGNORECASE)


class Refused(Problem):
    """The error for a record that cannot be checked, issued or withdrawn as things stand."""

    def __init__(self, record_id: str, reasons: list[Text]) -> None:
        whole = reasons[0]
        for reason in reasons[1:]:
            whole = Text("{one}; {other}")(one=whole, other=reason)
        super().__init__(Text("Record {id}: {reasons}")(id=record_id, reasons=whole))
        self.reasons = reasons


class Signers(NamedTuple):
    """The names of the three people who sign a certificate."""

    technician: str
    checker: str
    approver: str


def obstacles(store: Reader, dossier: Dossier) -> list[Text]:
    """All that stands in the way of issuing a record, whoever signs it."""
    record = dossier.record
    if record.status != "complete":
        return [Text("the job is unfinished") if record.closed is None else Text("the job was aborted")]
    statement, evaluation, _, _ = result_of(record)
    invalid = [*evaluation.invalid, *(cited.expiry for cited in record.expired_standards())]
    if record.closed and not record.closed.statement:  # Release 1 certified some results that cannot be trusted.
        invalid += state(record).invalid
    found = [Text("it is invalid: {reason}")(reason=text) for text in {str(text): text for text in invalid}.values()]
    found += [Text("it is incomplete: {reason}")(reason=text) for text in evaluation.missing]
    found += _lacks_of_a_table(record)
    if not found and (is_incomplete(evaluation, record) or not statement.findings):
        found.append(Text("it has no result"))
    serial, asset_number = (plain_name(record.details.get(name, "")) for name in ("serial", "asset_number"))
    if not serial or (NO_NUMBER.fullmatch(serial) and NO_NUMBER.fullmatch(asset_number)):
        found.append(Text("the instrument has no serial number. If it bears none, enter / and give its asset number"))
    if record.days and not record.opened.simulated and record.details.get("received", "") > str(record.days[1]):
        found.append(Text("its date of receipt is after the work"))
    found += caveats(dossier.sealed)
    expires = issuer_of(store, dossier.sealed).procedures.get(record.opened.procedure, {}).get("set_expires")
    if expires and record.days and date.fromisoformat(expires) < record.days[1]:
        found.append(Text("the certificate of the measurement standard expired on {date}")(date=expires))
    return found


def _lacks_of_a_table(record: Record) -> Iterator[Text]:
    if not record.note(IMPORTED):
        return
    if not record.standards:
        yield Text("no standard is cited")
    air = record.note("conditions")
    if not air or any(question.key not in air.values for question in AIR):
        yield Text("the ambient conditions are not given")
    if not record.days:
        yield Text("the date of the measurement is not given")
    readings = registry.readings_of(record)
    if readings.notes is None and registry.procedure_of(record).inspections(readings):
        yield Text("the inspections are not given")


def _did_the_job(record: Record, person: str, technician: str = "") -> bool:
    """Whether someone is among the job's technicians, or was until they changed that themselves."""
    named, latest = [technician], record.opened.details.get("technician", "")
    for amendment in (each for each in record.amendments if "technician" in each.details):
        named += [latest] * (plain_name(amendment.by) == plain_name(person))
        latest = amendment.details["technician"]
    names = (name for words in (*named, latest) for name in (words, *re.split("[、,，/;；&]", words)))
    return plain_name(person) in map(plain_name, names)


def check(store: Store, record_id: str, checker: str, seen: str) -> None:
    """Put on record that someone other than the technician has checked the record, in the state that they saw."""
    with store.writing():
        dossier = dossier_of(store, record_id)
        technician = dossier.record.details.get("technician", "")
        reasons = obstacles(store, dossier) + _if_changed(dossier, seen)
        reasons += [Text("the technician is not named")] * (not technician)
        reasons += [Text("the checker must be another person than the technician")] * _did_the_job(
            dossier.record, checker
        )
        _refuse(record_id, reasons)
        store.add_event(record_id, events.Checked(by=checker, state=dossier.state, limit=dossier.limit))


def approve(store: Store, record_id: str, approver: str, seen: str) -> None:
    """Put on record that a checked record is approved, in the state that the approver saw."""
    with store.writing():
        dossier = dossier_of(store, record_id)
        _refuse(
            record_id, _if_changed(dossier, seen) + [Text("it has not been checked")] * (dossier.stage != "checked")
        )
        store.add_event(record_id, events.Approved(by=approver, state=dossier.state, limit=dossier.limit))


def _if_changed(dossier: Dossier, seen: str | None) -> list[Text]:
    return [Text("it has changed since you looked at it")] * (seen not in (None, dossier.state))


def next_number(store: Reader, day: date) -> str | None:
    """The number after the highest that the laboratory's pattern has given in this period; None if it has none."""
    pattern = laboratory(store).number_pattern
    if not pattern:
        return None
    before, _, after = plain_name(numbered(pattern, day, "\0")).partition("\0")
    claims = "SELECT subject FROM links WHERE subject BETWEEN ? AND ?"
    taken = (str(subject) for (subject,) in store.query(claims, f"{NUMBER}{before}0", f"{NUMBER}{before}:"))
    running = (
        subject.removeprefix(NUMBER + before).removesuffix(after) for subject in taken if subject.endswith(after)
    )
    return numbered(
        pattern, day, max((int(text) for text in running if text.isascii() and text.isdigit()), default=0) + 1
    )


def issue(
    store: Store,
    record_id: str,
    signers: Signers,
    number: str | None = None,
    *,
    reason: str = "",
    password: str = "",
    seen: str | None = None,
) -> events.Issued:
    """Make the documents, and keep their bytes under the number. An earlier issue of the record is superseded.

    Without a `number`, the laboratory's pattern gives the next. `password` opens its signing certificate.
    """
    dossier, day = dossier_of(store, record_id), store.now().date()
    given = signers._asdict() | {"number": number or next_number(store, day) or "", "reason": reason}
    words = checked_words(given, tuple(given))
    if not words["number"]:
        raise BadInput(Text("Give the certificate's number, or set the laboratory's pattern of numbers"))
    for name in (name for name, value in words.items() if not value and name != "reason"):
        raise BadInput(Text("{name} must not be empty")(name=name))
    _refuse(
        record_id, obstacles(store, dossier) + _if_changed(dossier, seen) + _faults_of_issue(store, dossier, words, day)
    )
    event = events.Issued(
        by=words["approver"],
        number=words["number"],
        day=day,
        technician=words["technician"],
        checker=words["checker"],
        state=dossier.state,
        files={},
        supersedes=(dossier.current or dossier.issues[-1]).number if dossier.issues else None,
        reason=words["reason"],
    )
    files, due = _documents(store, dossier, event, pdf_signer(store.data, password))
    with store.writing():  # Typesetting takes too long to hold the store for, so it is all looked at again.
        now = dossier_of(store, record_id)
        is_overtaken = [Text("it has changed since you looked at it")] * (
            (now.links, now.limit) != (dossier.links, dossier.limit)
        )
        _refuse(record_id, _if_changed(now, dossier.state) + is_overtaken + _faults_of_issue(store, now, words, day))
        event = msgspec.structs.replace(
            event, files={name: keep_file(store, content) for name, content in files.items()}, due=due
        )
        store.add_event(record_id, event)
    return event


def _faults_of_issue(store: Reader, dossier: Dossier, words: dict[str, str], day: date) -> list[Text]:
    record, number, pattern, found = dossier.record, words["number"], laboratory(store).number_pattern, []
    if _did_the_job(record, words["checker"], words["technician"]):
        found.append(Text("the checker must be another person than the technician"))
    if holder := holder_of(store, number):
        found.append(Text("the number {number} has been issued already, for record {id}")(number=number, id=holder))
    if len(number) > LONGEST_NUMBER:
        found.append(Text("the number has over {count} characters")(count=LONGEST_NUMBER))
    if pattern and not follows(pattern, number):
        found.append(Text("the number {number} does not follow the pattern {pattern}")(number=number, pattern=pattern))
    if record.days and record.days[1] > day and not record.opened.simulated:  # Simulated time runs ahead.
        found.append(Text("it is dated {date}, which is still to come. Correct its date")(date=record.days[1]))
    return found


def _documents(
    store: Reader, dossier: Dossier, event: events.Issued, sign: Callable[[bytes], bytes]
) -> tuple[dict[str, bytes], date | None]:
    record, sealed = presented(dossier, is_draft=False), dossier.sealed
    given = issuer_of(store, sealed), seal_text(sealed), particulars_of(dossier, event)
    signed = json_export(sealed, links_for_export(store, dossier))
    files = {name: sign(content) for name, content in render(record, "pdf", *given, signed).items()}
    return files | render(record, "dcc", *given), Facts.of(record, *given).due


def withdraw(store: Store, record_id: str, by: str, reason: str, number: str | None = None) -> events.Issued:
    """Withdraw the issue in force that has this `number`, or else the latest. Its bytes are still kept."""
    words = checked_words({"by": by, "reason": reason}, ("by", "reason"))
    for name in (name for name, value in words.items() if not value):
        raise BadInput(Text("{name} must not be empty")(name=name))
    with store.writing():
        dossier = dossier_of(store, record_id)
        in_force = (each for each in dossier.issues if dossier.standing(each) == "current")
        current = next(
            (each for each in in_force if plain_name(each.number) == plain_name(number or "")), dossier.current
        )
        if current is None:
            raise Refused(record_id, [Text("it has no certificate in force")])
        if number and plain_name(number) != plain_name(current.number):
            raise Refused(record_id, [Text("the certificate in force is {number}")(number=current.number)])
        store.add_event(record_id, events.Withdrawn(by=words["by"], number=current.number, reason=words["reason"]))
    return current


def _refuse(record_id: str, reasons: list[Text]) -> None:
    if reasons:
        raise Refused(record_id, reasons[:12])
