"""The earlier results of a record's instrument."""

from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from firmware.records.dossier import dossier_of
from firmware.records.reader import Reader
from firmware.records.sealed import Sealed, plain_name
from hal.moved import keep_moved_names
from hal.text import Problem
from procedures.content import Finding
from procedures.metrology.rounding import shown
from procedures.record import Record
from procedures.stating import result_of

MOST_EARLIER = 5


class Earlier(NamedTuple):
    """One earlier result of an instrument, and the drift since."""

    record: str
    day: str
    figure: str
    drift: str
    """From that result to this one, as both are reported."""
    unit: str


def earlier_results(store: Reader, sealed: Sealed) -> list[Earlier]:
    """The headline result of this instrument's earlier sound records, newest first."""
    found: list[Earlier] = []
    listings = store.earlier(sealed.listing, MOST_EARLIER)
    record = dossier_of(store, sealed.record.id, sealed).record
    for now in findings_of(record)[:1] if listings else ():
        for listing in listings:
            with suppress(Problem):
                other = dossier_of(store, listing.id).record
                alike = (then for then in findings_of(other) if (then.key, then.unit) == (now.key, now.unit))
                if _is_same_instrument(record, other) and (then := next(alike, None)):
                    found.append(Earlier(other.id, day_of(other), then.figure.text, _drift(then, now), now.unit))
    return found


def day_of(record: Record) -> str:
    return str(record.days[0]) if record.days else ""


def _is_same_instrument(record: Record, other: Record) -> bool:
    """Two makers can use one serial number."""
    names = ("serial", "maker", "model")
    pairs = ((plain_name(record.details.get(name, "")), plain_name(other.details.get(name, ""))) for name in names)
    return all(ours == theirs or not (ours and theirs) for ours, theirs in pairs)


def _drift(then: Finding, now: Finding) -> str:
    change = Decimal(now.figure.text) - Decimal(then.figure.text)
    return shown(change, Decimal(1).scaleb(int(change.as_tuple().exponent)), signed=True)


def findings_of(record: Record) -> list[Finding]:
    """The record's main results."""
    return list(result_of(record).content.findings)


keep_moved_names(__name__)
