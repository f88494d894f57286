"""Checking a whole store, or one export, and naming what is wrong."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec

from firmware.records import chain
from firmware.records.chain import HEAD_FILE, RECORD_ID, Head, Link
from firmware.records.database import explained, transaction
from firmware.records.dossier import Dossier, clashes_of, dossier_of
from firmware.records.export import SKIPPED, read_export, shown_object
from firmware.records.kept_files import find_file
from firmware.records.reader import START, Reader, details_of
from firmware.records.result import COMPARED, differences, recomputed_differences
from firmware.records.sealed import Sealed, Unsound, unseal
from firmware.records.store import HEAD_LOST, KEY_REPLACED, MERGED, SET_ASIDE
from hal.text import Problem
from procedures.registry import IDS

BEYOND = 1 << 63


@dataclass
class Report:
    """The outcome of a verification. `findings` are the faults."""

    findings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    """What the reader should know, though nothing is shown to be wrong."""
    records: int = 0
    signers: set[str] = field(default_factory=set)
    """The keys that signed the records."""


@dataclass
class Claims:
    """What a store's own chain says that it holds, and what the chains that it took in say in turn."""

    keys: set[str] = field(default_factory=set)
    heads: list[Head] = field(default_factory=list)
    records: set[str] = field(default_factory=set)


def claims_of(store: Reader) -> Claims:
    """Gather the keys, heads and records that a store vouches for, following its merges and changes of key."""
    with explained():
        head = chain.read_head(store.data / HEAD_FILE)
    claims = Claims({store.signer} - {""}, [head] if head else [])
    due = list(claims.keys)
    while due:
        for link in store.links("subject IN (?, ?) AND +signer = ?", MERGED, KEY_REPLACED, due.pop()):
            details = details_of(link) if link.is_genuine else {}
            due += set(details.get("keys", "").split()) - claims.keys
            claims.keys.update(due)
            claims.heads += msgspec.json.decode(details.get("heads", "[]"), type=list[Head])
            claims.records.update(details.get("records", "").split())
    return claims


def verify_store(store: Reader, trusted: Collection[str] = ()) -> Report:
    """Check every chain, record and issued file of a store.

    `trusted` are the public keys that may have signed the records; without any, the folder's word is taken.
    """
    report = Report()
    try:
        claims = claims_of(store)
        if not any(head.signer == store.signer for head in claims.heads[:1]):
            report.findings.append(f"{HEAD_FILE} is missing or altered, so the latest entries may have been removed")
        expected = set(claims.records)
        for signer in sorted({*store.signers(), *(head.signer for head in claims.heads)}):
            if signer in claims.keys:
                expected |= _check_chain(store, signer, [h for h in claims.heads if h.signer == signer], report)
            else:
                report.findings.append(f"there are entries by a key that was never merged in: {signer}")
        listings = {listing.id: listing for listing in store.listings()}
        for record_id in sorted(expected | listings.keys()):
            if record_id not in listings and not store.links("subject = ? LIMIT 1", record_id):
                report.findings.append(f"Record {record_id} was removed or lost")
            elif (sealed := _sound(store, record_id, report)) is not None:
                _check_later(store, sealed, report)
                if sealed.listing != listings.get(record_id) and not sealed.skipped:
                    _check_listing(store, record_id, report)
    except Problem as problem:
        report.findings.append(f"{store.data} cannot be read to the end: {problem.text}")
    _check_signers(report, trusted)
    return report


def verify_export(path: Path, trusted: Collection[str] = ()) -> Report:
    """Check an export's signatures, and that its readable part says what the signed part does."""
    shown, signed = read_export(path)
    report = Report(records=1)
    try:
        sealed = unseal(signed.seal, signed.links)
        dossier = Dossier.of(sealed, signed.events)
    except Problem as problem:
        report.findings.append(str(problem.text))
        return report
    _check_record(dossier, report)
    report.findings += (
        f"Record {sealed.record.id}: `{key}` in the file is not what the signed entries say"
        for key in _misstated(shown, dossier)
    )
    _check_signers(report, trusted)
    return report


def _check_chain(store: Reader, signer: str, heads: list[Head], report: Report) -> set[str]:
    """Checks one key's links, and gives the ids of the records that it shows to have been made."""
    name = f"Chain {chain.rig_code(signer)}"
    ids: set[str] = set()
    gaps: list[range] = []
    starts, last = [1], None
    for link in store.walk(signer):
        if RECORD_ID.fullmatch(link.subject):
            ids.add(link.subject)
        elif not link.is_genuine:
            report.findings.append(f"{name}: link {link.seq} ({link.subject}) was altered or moved")
        else:
            starts += [link.seq] if link.kind == START else []
            _note_event(link, name, report)
        if link.seq != (following := last.seq + 1 if last else 1):
            gaps.append(range(following, link.seq))
        elif last and link.previous != last.hash and link.is_genuine and last.is_genuine:
            report.findings.append(f"{name}: link {link.seq} ({link.subject}) does not follow from the one before")
        last = link
    gaps.append(range(last.seq + 1 if last else 1, BEYOND))
    # The rig's own chain may be ahead of its head. Another's may have gaps beyond its head: single exports.
    ends = [*heads, last.head] if last and last.is_genuine and signer == store.signer else heads
    report.findings += (f"{name}: {finding}" for finding in dict.fromkeys(_shortfalls(store, ends, starts, gaps)))
    made = max((end.record_count for end in ends), default=0)
    return ids | {chain.record_id(signer, number + 1) for number in range(made)}


def _shortfalls(store: Reader, ends: list[Head], starts: list[int], gaps: list[range]) -> Iterator[str]:
    for end in ends:
        start = max((seq for seq in starts if seq <= end.seq), default=1)
        for gap in gaps:
            if missing := range(max(gap.start, start), min(gap.stop, end.seq + 1)):
                yield f"links {missing[0]} to {missing[-1]} were removed or lost"
        if (link := store.link(end.signer, end.seq)) and link.is_genuine and link.hash != end.last:
            yield f"link {end.seq} is not the one that the head names"


def _note_event(link: Link, name: str, report: Report) -> None:
    when = f"{name}: at {link.at[:19]}"
    if link.subject == HEAD_LOST:
        report.findings.append(f"{when} the head was missing, so entries after link {link.seq - 1} may have been cut")
    elif link.subject == SET_ASIDE:
        report.notices.append(f"{when} a damaged store was set aside ({details_of(link).get('cause')})")
    elif link.subject == KEY_REPLACED:
        report.notices.append(f"{when} this key took over from an earlier one")


def _sound(store: Reader, record_id: str, report: Report) -> Sealed | None:
    report.records += 1
    try:
        return store.sealed(record_id)
    except Unsound as unsound:
        report.findings.append(str(unsound.text))
    except Problem as problem:
        report.findings.append(f"Record {record_id} cannot be read: {problem.text}")
    return None


def _check_listing(store: Reader, record_id: str, report: Report) -> None:
    """Report a record whose line in the index was altered.

    It looks again, in one transaction: the firmware may have added to the record meanwhile.
    """
    with transaction(store.database):
        if store.sealed(record_id).listing != store.shelved(record_id)[0]:
            report.findings.append(f"Record {record_id}: its line in the index was altered")


def _check_later(store: Reader, sealed: Sealed, report: Report) -> None:
    try:
        dossier = dossier_of(store, sealed.record.id, sealed)
    except Unsound as unsound:
        report.findings.append(str(unsound.text))
        return
    _check_record(dossier, report)
    report.findings += (str(clash) for clash in clashes_of(store, dossier) if str(clash) not in report.findings)
    for issue in dossier.issues:
        lost = [name for name, sha256 in issue.files.items() if find_file(store, sha256) is None]
        report.findings += (f"Certificate {issue.number}: the issued {name} was altered or lost" for name in lost)


def _check_record(dossier: Dossier, report: Report) -> None:
    """Note a record's signers and remarks, and recompute its result.

    A signed result that this release would compute otherwise has not been tampered with, so that is a notice.
    """
    sealed, record, name = dossier.sealed, dossier.record, f"Record {dossier.record.id}"
    report.signers |= {sealed.seal.signer, *(link.signer for link in dossier.links)}
    report.notices += (f"{name}: {remark}" for remark in record.remarks)
    if sealed.skipped:
        report.notices.append(f"{name}: {SKIPPED(parts=', '.join(sealed.skipped))}")
    if record.opened.procedure not in IDS:
        report.notices.append(f"{name}: not recomputed, as this release lacks {record.opened.procedure}")
        return
    try:
        found = recomputed_differences(record)
    except (Problem, ArithmeticError, LookupError, ValueError) as error:
        found = [f"its readings cannot be evaluated: {getattr(error, 'text', None) or repr(error)}"]
    if found:
        more = f" (and {len(found) - 1} more)" if len(found) > 1 else ""
        advice = "The record is as it was signed, and its stored result stands unless it is revised"
        report.notices.append(f"{name}: under this release, {found[0]}{more}. {advice}")


def _misstated(shown: dict[str, Any], dossier: Dossier) -> Iterator[str]:
    """The keys of an export's readable part that its signed part does not bear out."""
    record = dossier.record
    is_stored = bool(record.closed and record.closed.summary)
    signed = msgspec.json.decode(msgspec.json.encode(shown_object(dossier.sealed, dossier.links)))
    del signed["skipped"]  # That depends on the release that reads it.
    shown = {"invalid": [], "issues": [], "remarks": []} | shown  # Release 1 wrote no such keys.
    for key, value in signed.items():
        if is_stored or key in ("procedure", "method", "record", "status", "simulated", "details", "seal", "issues"):
            is_same = shown.get(key) == value
        else:  # An unfinished record is evaluated by whichever release exports it.
            is_same = key not in COMPARED or (key in shown and not any(differences(shown[key], value)))
        if not is_same:
            yield key


def _check_signers(report: Report, trusted: Collection[str]) -> None:
    if trusted:
        strangers = sorted(report.signers - set(trusted))
        report.findings += (f"Signed by a key that was not given: {chain.fingerprint(key)}" for key in strangers)
    elif report.signers:
        report.notices.append("No --pub was given: compare each key with the fingerprint that its rig shows")
