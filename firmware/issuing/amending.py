"""Changing what a closed record says: its details, its date, what a table lacked, and its result by a revision."""

from collections.abc import Mapping, Sequence
from datetime import date

import msgspec

from firmware.records import events
from firmware.records.dossier import dossier_of
from firmware.records.laboratory import checked_words
from firmware.records.result import recomputed_differences
from firmware.records.store import Store
from firmware.tables.cells import Cell
from firmware.tables.dates import read_date
from firmware.version import software
from hal.text import BadInput, Problem, Text
from procedures import registry
from procedures.operator import Choice
from procedures.record import DETAILS, IMPORTED, Amended, Cited, Note, Record
from procedures.stating import state, statement_of
from procedures.steps.conditions import AIR, outside

STANDARD_FIELDS = ("name", "model", "serial", "certificate", "issuer", "expires", "range", "accuracy")
NEEDED_FIELDS = ("name", "serial", "certificate", "expires", "accuracy")


def day_of_text(text: str) -> date:
    return date.fromisoformat(read_date(Cell(text)))


def checked_details(details: Mapping[str, str]) -> dict[str, str]:
    """A job's details, checked for printing, with the date of receipt as YYYY-MM-DD."""
    checked = checked_words(details, tuple(DETAILS))
    return checked | ({"received": str(day_of_text(checked["received"]))} if checked.get("received") else {})


def _said(**words: str) -> dict[str, str]:
    """Check words that must be given, such as an author and a reason. None of them may be empty."""
    checked = checked_words(words, tuple(words))
    for name in (name for name, value in checked.items() if not value):
        raise BadInput(Text("{name} must not be empty")(name=name))
    return checked


def amend(store: Store, record_id: str, details: Mapping[str, str], by: str, reason: str = "") -> None:
    """Change a record's details.

    The rig that holds the record's key adds to the record itself; any other folder adds an event about it.
    """
    details, by, reason = (
        checked_details(details),
        _said(by=by)["by"],
        checked_words({"reason": reason}, ("reason",))["reason"],
    )
    with store.writing():
        if store.sealed(record_id).seal.signer == store.signer:
            store.append(record_id, Amended(details=details, reason=reason, by=by))
        else:
            store.add_event(record_id, events.Amendment(by=by, details=details, reason=reason))


def redate(store: Store, record_id: str, first: date, last: date | None, by: str, reason: str) -> None:
    """Put the days of work right. Without `last`, the job keeps its length."""
    with store.writing():
        record = _closed(store, record_id)
        is_first_given = bool(record.note(IMPORTED)) and not record.days
        words = _said(by=by) if is_first_given and not reason else _said(by=by, reason=reason)
        last = last or (first + (record.days[1] - record.days[0]) if record.days else first)
        if not first <= last <= store.now().date():
            raise BadInput(Text("The work must end on or after its first day, and no later than today"))
        was_expired = record.expired_standards()
        store.add_event(
            record_id, events.Redated(first=first, last=last, by=words["by"], reason=words.get("reason", ""))
        )
        if record.note(IMPORTED):
            _add_revision(store, record_id, by, _reason_of_restating(record))
        elif was_expired != dossier_of(store, record_id).record.expired_standards():
            _add_revision(store, record_id, by, words["reason"])


def revise(store: Store, record_id: str, by: str, reason: str) -> list[str]:
    """Have this release compute the result again, as a revision that every document marks. Returns what differs."""
    words = _said(by=by, reason=reason)
    with store.writing():
        record = _closed(store, record_id)
        found = recomputed_differences(record)
        if not found and not _is_stated_otherwise(record):
            raise Problem(Text("This release finds the same result, so there is nothing to revise"))
        _add_revision(store, record_id, words["by"], words["reason"])
    return found


def standard_of(fields: Mapping[str, str]) -> Cited:
    """A standard to cite, from the fields that a user gave. Raises `BadInput` if a needed one is empty."""
    words = dict.fromkeys(STANDARD_FIELDS, "") | checked_words(fields, STANDARD_FIELDS)
    _said(**{name: words[name] for name in NEEDED_FIELDS})
    return msgspec.convert(words | {"expires": str(day_of_text(words["expires"]))}, Cited)


def supplement(
    store: Store,
    record_id: str,
    by: str,
    standards: Sequence[Cited] = (),
    values: Mapping[str, str] | None = None,
    removed: Sequence[Cited] = (),
    reason: str = "",
) -> None:
    """Give a record that came from a table its standards, and `values`: its ambient conditions and its inspections."""
    with store.writing():
        record = _closed(store, record_id)
        if not record.note(IMPORTED):
            raise BadInput(Text("Only a record that came from a table can be given standards and conditions"))
        notes = [msgspec.structs.replace(note, at=store.now()) for note in _notes(record, values or {})]
        store.add_event(
            record_id,
            events.Supplemented(
                by=_said(by=by)["by"],
                standards=tuple(standards),
                notes=tuple(notes),
                removed=tuple(removed),
                reason=checked_words({"reason": reason}, ("reason",))["reason"],
            ),
        )
        _add_revision(store, record_id, by, _reason_of_restating(record))


def _notes(record: Record, values: Mapping[str, str]) -> list[Note]:
    inspections = registry.procedure_of(record).inspections(registry.readings_of(record))
    questions = {question.key: question for question in AIR} | dict(inspections)
    answers = {name: questions[name].parse(value) for name, value in checked_words(values, tuple(questions)).items()}
    notes = []
    if air := {question.key: answers[question.key] for question in AIR if question.key in answers}:
        earlier = record.note("conditions")
        air = (earlier.values if earlier else {}) | air
        notes.append(Note(key="conditions", label=Text("Conditions").fixed(), values=air, keyed=tuple(air)))
    for key in (key for key in inspections if key in answers):
        name, title = "passed" if isinstance(inspections[key], Choice) else "number", inspections[key].title
        label = (title if isinstance(title, Text) else Text(title)).fixed()
        notes.append(Note(key=key, label=label, values={name: answers[key]}, keyed=(name,)))
    return notes


def _closed(store: Store, record_id: str) -> Record:
    record = dossier_of(store, record_id).record
    if record.closed is None:
        raise Problem(Text("The job has not been finished."))
    return record


def _with_its_air_judged(record: Record) -> Record:
    """A copy of the record with a deviation for each imported ambient condition that is out of range.

    No sequence has held a table's conditions to the specification.
    """
    record = record.copy()
    if record.note(IMPORTED) and (air := record.note("conditions")):
        limited = registry.procedure_of(record).worksheet.AMBIENT
        ranges = {name: span for name, span in limited.items() if name in air.values}
        record.deviations += [text.fixed() for text in outside(air.values, ranges)]
    return record


def _is_stated_otherwise(record: Record) -> bool:
    """Whether this release would state anything else of the record than it stored."""
    return msgspec.json.encode(state(_with_its_air_judged(record))) != msgspec.json.encode(statement_of(record))


def _reason_of_restating(record: Record) -> str:
    """The reason to give for restating an imported record's result; empty if it needs none.

    Adding to a table has its result worked out again. That is a revision only if the release itself changes it.
    """
    return "补填记录 (the record was added to)" if _is_stated_otherwise(record) else ""


def _add_revision(store: Store, record_id: str, by: str, reason: str) -> None:
    record = _with_its_air_judged(dossier_of(store, record_id).record)
    procedure = registry.procedure_of(record)
    version, checksum = software()
    summary, statement = procedure.summary(record), state(record)
    store.add_event(
        record_id,
        events.Revised(by=by, version=version, checksum=checksum, reason=reason, summary=summary, statement=statement),
    )
