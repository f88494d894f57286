"""What the office's lists show of one job, worked out from its record."""

from datetime import date
from itertools import combinations
from math import hypot
from statistics import fmean
from typing import Any, NamedTuple

import msgspec

from firmware.documents import outcome
from firmware.documents.facts import Facts
from firmware.records.dossier import Dossier, dossier_of
from firmware.records.laboratory import Laboratory
from firmware.records.reader import Reader
from firmware.records.sealed import plain_name
from hal.text import Problem, Text

REFERENCES = {"meter": Text("Master meter"), "scale": Text("Scale"), "pvt": Text("Pressure and temperature")}
SEARCHED = ("serial", "customer", "instrument", "model", "maker", "asset_number", "place", "technician")


class Headline(NamedTuple):
    """A job's main result, as it is printed."""

    label: Text
    figure: str
    unit: str
    expanded_u: str


class Comparison(NamedTuple):
    """How far two of the rig's references differed, as the mean over a job's fills."""

    pair: tuple[str, str]
    difference_pct: float
    expanded_u_pct: float


class UsedStandard(NamedTuple):
    """A standard that a job cited, with its certificate. `key` identifies it across jobs."""

    key: str
    name: str
    serial: str
    certificate: str
    expires: date


class Entry(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The summary of one job that the index keeps and the lists show."""

    id: str
    procedure: str
    first: date
    last: date
    stage: str
    """That of its dossier; or `unfinished`, `aborted` or `damaged`."""
    simulated: bool = False
    details: dict[str, str] = {}
    numbers: tuple[str, ...] = ()
    """Those under which it has been issued, the latest last."""
    marks: tuple[Text, ...] = ()
    verdict: str | None = None
    headline: Headline | None = None
    due: date | None = None
    standards: tuple[UsedStandard, ...] = ()
    comparisons: tuple[Comparison, ...] = ()

    @property
    def instrument(self) -> str:
        """The key that the jobs of one instrument share; empty without a serial number.

        Simulated and real jobs never share one.
        """
        serial = plain_name(self.details.get("serial", ""))
        return serial and f"{self.procedure}/{self.simulated:d}/{serial}"

    @property
    def words(self) -> list[str]:
        """The words by which a search finds the job."""
        return [self.id, *self.numbers, str(self.last), *(self.details.get(name, "") for name in SEARCHED)]


def entry_of(store: Reader, record_id: str) -> Entry:
    """Summarise a record for the index. A record that cannot be read still gets an entry, which says so."""
    listing, _ = store.shelved(record_id)
    opened = date.fromisoformat(listing.opened[:10])
    try:
        return _sound_entry(dossier_of(store, record_id), opened)
    except Problem:
        details = {"serial": listing.serial}
        return Entry(
            id=record_id, procedure=listing.procedure, first=opened, last=opened, stage="damaged", details=details
        )


def _sound_entry(dossier: Dossier, opened: date) -> Entry:
    record = dossier.record
    facts, simulated = Facts.of(record, Laboratory(), ""), record.opened.simulated
    first, last = record.days or (opened, opened)
    headlines = (
        Headline(each.label, each.figure.text, each.unit, each.expanded_u.text if each.expanded_u else "")
        for each in facts.content.findings
    )
    stage = dossier.stage if record.status == "complete" else record.status
    standards = (
        UsedStandard(
            f"{simulated:d}/{plain_name(each.serial)}/{plain_name(each.model or each.name)}",
            *(each.name, each.serial, each.certificate, each.expires),
        )
        for each in record.standards
    )
    return Entry(
        id=record.id,
        procedure=record.opened.procedure,
        first=first,
        last=last,
        stage=stage,
        simulated=simulated,
        details=record.details,
        numbers=tuple(issue.number for issue in dossier.issues),
        marks=tuple(outcome.marks(facts.evaluation, record)),
        verdict=facts.verdict,
        headline=next(headlines, None),
        due=None if stage == "withdrawn" or outcome.is_incomplete(facts.evaluation, record) else facts.due,
        standards=tuple({each.key: each for each in standards}.values()),
        comparisons=_comparisons(record.closed.summary.get("result", {}) if record.closed else {}),
    )


def _comparisons(result: dict[str, Any]) -> tuple[Comparison, ...]:
    """The mean difference between each pair of references in a job's cross-check.

    The fills of one job share their references' errors, so U does not shrink with their number.
    """
    found = []
    for one, other in combinations(REFERENCES, 2):
        runs = [(run[one], run[other]) for run in result.get("cross_check", ()) if one in run and other in run]
        if runs := [(a, b) for a, b in runs if b["kg"] > 0]:
            difference_pct = fmean(100 * (a["kg"] - b["kg"]) / b["kg"] for a, b in runs)
            expanded_u_pct = fmean(100 * hypot(a["U_kg"], b["U_kg"]) / b["kg"] for a, b in runs)
            found.append(Comparison((one, other), difference_pct, expanded_u_pct))
    return tuple(found)
