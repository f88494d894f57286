"""A record in a few lines for the display, with the same instrument's earlier results."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from firmware.documents.outcome import marks, verdict
from firmware.records.export import caveats
from firmware.records.reader import Reader
from firmware.records.sealed import Sealed, plain_name
from hal.text import Problem, Text, Words
from procedures import registry
from procedures.content import Finding
from procedures.metrology.rounding import shown
from procedures.operator import Message
from procedures.record import DETAILS, Record

MOST_EARLIER = 5
PAIR = Text("{name}: {value}")
STATUSES = {"aborted": Text("Aborted"), "unfinished": Text("Unfinished")}
VERDICTS = {"pass": Text("Verdict: pass"), "fail": Text("Verdict: FAIL")}


class Earlier(NamedTuple):
    record: str
    day: str
    figure: str
    drift: str
    """From that result to this one, as both are reported."""
    unit: str


def summary_screen(store: Reader, record_id: str) -> Message:
    """Reads the record from the store, so that what is shown is what was saved."""
    sealed = store.sealed(record_id)
    record = sealed.record
    lines = [*_results(sealed), *_history(store, sealed), *_facts(record)]
    return Message("record", record.id, lines[0], more=lines[1:])


def earlier_results(store: Reader, sealed: Sealed) -> list[Earlier]:
    """The headline result of this instrument's earlier sound records, newest first."""
    found: list[Earlier] = []
    listings = store.earlier(sealed.listing, MOST_EARLIER)
    for now in _findings(sealed.record)[:1] if listings else ():
        for listing in listings:
            with suppress(Problem):
                other = store.load(listing.id)
                alike = (then for then in _findings(other) if (then.key, then.unit) == (now.key, now.unit))
                if _is_same_instrument(sealed.record, other) and (then := next(alike, None)):
                    found.append(Earlier(other.id, day_of(other), then.figure.text, _drift(then, now), now.unit))
    return found


def day_of(record: Record) -> str:
    return record.opened.at.date().isoformat() if record.opened.at else ""


def _is_same_instrument(record: Record, other: Record) -> bool:
    """Two makers can use one serial number."""
    names = ("serial", "maker", "model")
    pairs = ((plain_name(record.details.get(name, "")), plain_name(other.details.get(name, ""))) for name in names)
    return all(ours == theirs or not (ours and theirs) for ours, theirs in pairs)


def _drift(then: Finding, now: Finding) -> str:
    change = Decimal(now.figure.text) - Decimal(then.figure.text)
    return shown(change, Decimal(1).scaleb(int(change.as_tuple().exponent)), signed=True)


def _findings(record: Record) -> list[Finding]:
    procedure = registry.procedure(record.opened.procedure)
    return list(procedure.content(procedure.readings(record), procedure.assess(record), record).findings)


def _results(sealed: Sealed) -> Iterator[Words]:
    record = sealed.record
    if record.opened.procedure not in registry.IDS:
        raise Problem(Text("Record {id} needs a newer release")(id=record.id))
    evaluation = registry.procedure(record.opened.procedure).assess(record)
    yield from marks(evaluation, record)
    yield from caveats(sealed)
    if (decided := verdict(evaluation, record)) in VERDICTS:
        yield VERDICTS[decided]
    for finding in _findings(record):
        yield PAIR(name=finding.label, value=_amount(finding.figure.text, finding.unit))
        if finding.expanded_u:
            yield f"U = {_amount(finding.expanded_u.text, finding.unit)}"
    yield from evaluation.failures
    reason = record.closed and record.closed.reason
    if status := STATUSES.get(record.status):
        yield PAIR(name=status, value=reason) if reason else status
    yield from (text for text in evaluation.invalid if text.fixed() != reason)
    if evaluation.deviations:
        yield Text("Deviations: {count}")(count=len(evaluation.deviations))


def _history(store: Reader, sealed: Sealed) -> Iterator[Words]:
    if earlier := earlier_results(store, sealed):
        yield Text("Drift: {drift}")(drift=_amount(earlier[0].drift, earlier[0].unit))
        yield Text("Earlier results:")
        yield from (f"{each.day} {_amount(each.figure, each.unit)}" for each in earlier)


def _facts(record: Record) -> Iterator[Words]:
    yield registry.procedure(record.opened.procedure).title
    yield day_of(record)
    for name in ("serial", "model", "customer"):
        if record.details.get(name):
            yield PAIR(name=DETAILS[name], value=record.details[name])


def _amount(figure: str, unit: str) -> str:
    return f"{figure} {unit}".strip()
