"""A record's JSON export, which carries its own signatures and so can be verified alone."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from firmware.records.chain import Link, Seal, fingerprint
from firmware.records.dossier import Dossier
from firmware.records.result import recomputed_differences, result_object
from firmware.records.sealed import Sealed
from hal.moved import keep_moved_names
from hal.text import BadInput, Problem, Text
from procedures.record import FORMAT, Record

FORMATS = ("pdf", "csv", "xlsx", "dcc", "json")
MOST_EXPORT_BYTES = 64 << 20
SKIPPED = Text("A newer release wrote parts that are left out here: {parts}")
RECOMPUTED = Text("This release would compute other results than version {version} stored. The stored ones stand")


class Signed(msgspec.Struct, omit_defaults=True):
    """The signed part of an export: the record's seal, its links, and the links of its later events."""

    format: int
    seal: Seal
    links: list[Link]
    events: list[Link] = []


class _Export(msgspec.Struct):
    signed: Signed


def json_name(record_id: str) -> str:
    return f"{record_id}.json"


def json_export(sealed: Sealed, events: Sequence[Link] = ()) -> bytes:
    signed = Signed(FORMAT, sealed.seal, list(sealed.links), list(events))
    return msgspec.json.format(msgspec.json.encode(shown_object(sealed, events) | {"signed": signed})) + b"\n"


def shown_object(sealed: Sealed, events: Sequence[Link] = ()) -> dict[str, Any]:
    """The result object of a record, as the links of its later `events` have left it."""
    dossier = Dossier.of(sealed, events)
    issues = [
        {"number": issue.number, "date": str(issue.day), "standing": dossier.standing(issue)}
        | {"technician": issue.technician, "checker": issue.checker, "approver": issue.by}
        for issue in dossier.issues
    ]
    later = {"issues": issues, "remarks": list(map(str, dossier.record.remarks))}
    return result_object(dossier.record) | later | {"seal": seal_text(sealed), "skipped": list(sealed.skipped)}


def read_export(path: Path) -> tuple[dict[str, Any], Signed]:
    """What the file shows, and what is signed in it. Neither is checked yet."""
    if path.stat().st_size > MOST_EXPORT_BYTES:
        raise BadInput(Text("{file} is not a record's export ({cause})")(file=path, cause="> 64 MB"))
    try:
        shown = msgspec.json.decode(path.read_bytes().removeprefix(b"\xef\xbb\xbf"), type=dict[str, Any])
        return shown, msgspec.convert(shown, _Export).signed
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise BadInput(Text("{file} is not a record's export ({cause})")(file=path, cause=error)) from None


def seal_text(sealed: Sealed) -> str:
    """A record's seal as documents print it: the start of its hash, and its key's fingerprint."""
    return f"SHA-256 {sealed.seal.hash[:32]} / key {fingerprint(sealed.seal.signer)}"


def caveats(sealed: Sealed) -> list[Text]:
    """What a reader must know of a record that a newer release wrote."""
    return [SKIPPED(parts=", ".join(sealed.skipped))] if sealed.skipped else []


def as_presented(sealed: Sealed) -> Record:
    """The record, with any caveat about a newer release put first among its deviations."""
    return replace(sealed.record, deviations=[*caveats(sealed), *sealed.record.deviations])


def recomputed_notice(record: Record) -> Text | None:
    """A notice that this release would find other results for a closed record; None if it would not."""
    try:
        differs = bool(recomputed_differences(record))
    except (Problem, ArithmeticError, LookupError, ValueError):
        differs = True
    return (
        RECOMPUTED(version=(record.resumptions[-1] if record.resumptions else record.opened).version)
        if differs
        else None
    )


keep_moved_names(__name__)
