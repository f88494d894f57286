"""A record in a few lines for the display, with the same instrument's earlier results."""

from collections.abc import Iterator

from firmware.documents.outcome import marks, verdict
from firmware.records.dossier import dossier_of
from firmware.records.export import caveats
from firmware.records.reader import Reader
from firmware.records.sealed import Sealed
from firmware.records.summary import day_of, earlier_results
from hal.text import Problem, Text, Words
from procedures import registry
from procedures.operator import Message
from procedures.record import DETAILS, Record
from procedures.stating import result_of
from procedures.steps.sealing import PAIR, VERDICTS, amount, finding_lines

STATUSES = {"aborted": Text("Aborted"), "unfinished": Text("Unfinished")}


def summary_screen(store: Reader, record_id: str) -> Message:
    """The screen that sums up a record. It reads from the store, so that what is shown is what was saved."""
    sealed = store.sealed(record_id)
    dossier = dossier_of(store, record_id, sealed)
    record, issue = dossier.record, dossier.current
    lines = [*_results(sealed, record), *_history(store, sealed), *_facts(record)]
    lines += [Text("Issued as {number}")(number=issue.number)] if issue else []
    return Message("record", record.details.get("serial") or record.id, lines[0], more=lines[1:])


def _results(sealed: Sealed, record: Record) -> Iterator[Words]:
    if record.opened.procedure not in registry.IDS:
        raise Problem(Text("Record {id} needs a newer release")(id=record.id))
    _, evaluation, content, _ = result_of(record)
    yield from marks(evaluation, record)
    yield from caveats(sealed)
    if (decided := verdict(evaluation, record)) in VERDICTS:
        yield VERDICTS[decided]
    yield from finding_lines(content.findings)
    yield from evaluation.failures
    reason = record.closed and record.closed.reason
    if status := STATUSES.get(record.status):
        yield PAIR(name=status, value=reason) if reason else status
    yield from (text for text in evaluation.invalid if str(text) != str(reason))
    if evaluation.deviations:
        yield Text("Deviations: {count}")(count=len(evaluation.deviations))


def _history(store: Reader, sealed: Sealed) -> Iterator[Words]:
    if earlier := earlier_results(store, sealed):
        yield Text("Drift: {drift}")(drift=amount(earlier[0].drift, earlier[0].unit))
        yield Text("Earlier results:")
        yield from (f"{each.day} {amount(each.figure, each.unit)}" for each in earlier)


def _facts(record: Record) -> Iterator[Words]:
    yield registry.procedure(record.opened.procedure).title
    yield day_of(record)
    yield record.id
    for name in ("model", "customer"):
        if record.details.get(name):
            yield PAIR(name=DETAILS[name], value=record.details[name])
