"""Writing a record's files to a folder: the issued bytes if it has been issued, and otherwise drafts."""

import io
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from firmware.records.chain import Seal
from firmware.records.dossier import Dossier, dossier_of, links_for_export
from firmware.records.durable import make_folder, write_durably
from firmware.records.events import Issued
from firmware.records.export import MOST_EXPORT_BYTES, caveats, json_export, json_name, read_export, seal_text
from firmware.records.kept_files import hash_of, kept_file
from firmware.records.laboratory import Laboratory, laboratory
from firmware.records.reader import Reader
from firmware.records.sealed import Sealed
from hal.text import BadInput, Text
from procedures.record import Record

if TYPE_CHECKING:
    from firmware.documents.facts import Issue

KEPT = {"pdf": ".pdf", "dcc": ".dcc.xml"}
"""The formats whose bytes are kept at issue, and how their names end."""


def export(store: Reader, sealed: Sealed, file_format: str, folder: Path, issue: Issued | None = None) -> list[Path]:
    """Write a record's files in one format to a folder, and give their paths.

    Each file appears whole or not at all, never in place of another record's. Raises `OSError` if a write fails.

    `issue` chooses one that is no longer in force, whose files then say so in their names.
    """
    dossier = dossier_of(store, sealed.record.id, sealed)
    files = files_of(store, dossier, file_format, issue)
    make_folder(folder)
    stem = stem_in(folder, sealed)
    paths = {folder / name.replace(sealed.record.id, stem, 1): content for name, content in files.items()}
    for path, content in paths.items():
        _move_earlier_issue(dossier, path)
        write_durably(path, content)
    return list(paths)


def _move_earlier_issue(dossier: Dossier, path: Path) -> None:
    """Rename an issued file at `path` that is no longer in force, so that it is kept under a name that says so."""
    if dossier.issues and path.is_file() and path.stat().st_size < MOST_EXPORT_BYTES:
        sha256 = hash_of(path.read_bytes())
        for issue in (issue for issue in dossier.issues if sha256 in issue.files.values()):
            ending, suffix = next(each for each in KEPT.values() if path.name.endswith(each)), _suffix(dossier, issue)
            if suffix not in path.name:
                path.replace(path.with_name(path.name.removesuffix(ending) + suffix + ending))


def _suffix(dossier: Dossier, issue: Issued) -> str:
    """The suffix in the file names of an issue; empty for the latest that is in force."""
    return "" if issue == dossier.current else f"-{dossier.standing(issue)}-{dossier.issues.index(issue) + 1}"


def files_of(
    store: Reader, dossier: Dossier, file_format: str, issue: Issued | None = None, *, as_draft: bool = False
) -> dict[str, bytes]:
    """The names and contents of a record's files in one format. `as_draft` shows what a further issue would say."""
    sealed, issue = dossier.sealed, None if as_draft else issue or dossier.current
    if file_format == "json":
        return {json_name(sealed.record.id): json_export(sealed, links_for_export(store, dossier))}
    if issue and file_format in KEPT:
        ending, suffix = KEPT[file_format], _suffix(dossier, issue)
        kept = {name: sha256 for name, sha256 in issue.files.items() if name.endswith(ending)}
        return {
            Path(name).name.removesuffix(ending) + suffix + ending: kept_file(store, name, sha256)
            for name, sha256 in kept.items()
        }
    from firmware.documents.export import render

    is_issued = issue is not None and issue == dossier.current and issue.state == dossier.state
    particulars = particulars_of(dossier, issue) if issue and is_issued else None
    return render(presented(dossier), file_format, issuer_of(store, sealed), seal_text(sealed), particulars)


def particulars_of(dossier: Dossier, issue: Issued) -> "Issue":
    """The number, date and signers of an issue, as its documents print them."""
    from firmware.documents.facts import Issue

    first_at = dossier.issues[0].at if dossier.issues and dossier.issues[0] != issue else None
    return Issue(
        issue.number, issue.day, issue.technician, issue.checker, issue.by, issue.supersedes, issue.reason, first_at
    )


def presented(dossier: Dossier, *, is_draft: bool = True) -> Record:
    """The record with all that its documents have to remark."""
    remarks = [*caveats(dossier.sealed), *dossier.record.remarks]
    if is_draft and dossier.issues and not dossier.current:
        remarks.append(Text("Its certificate {number} has been withdrawn.")(number=dossier.issues[-1].number))
    return replace(dossier.record, remarks=remarks)


def issuer_of(store: Reader, sealed: Sealed) -> Laboratory:
    """This folder's laboratory; in an archive that has none, that of the rig which made the record."""
    own = laboratory(store)
    return (
        own if own.name or sealed.seal.signer == store.signer else _filled(own, laboratory(store, sealed.seal.signer))
    )


def _filled(own: Laboratory, rigs: Laboratory) -> Laboratory:
    """This folder's laboratory with its gaps filled from the rig's. Whatever this folder has set prevails."""
    if not rigs.name:
        return own
    procedures = {
        name: {key: own.procedures[name][key] or value for key, value in values.items()}
        for name, values in rigs.procedures.items()
    }
    given = {name: value for name, value in vars(own).items() if value}
    return replace(replace(rigs, **given), procedures=procedures)


def stem_in(folder: Path, sealed: Sealed) -> str:
    """How a record's files are named in a folder: by its id, unless a different record of that id is there.

    A card that was put back from a copy gives out its ids again. The later export then has a code after the id.
    """
    record_id = sealed.record.id
    seal, seals = Seal(signer=sealed.seal.signer, record=record_id), []
    for link in sealed.links:
        seal = seal.extended(link)
        seals.append(seal.hash[:32].encode())
    stems = [record_id, f"{record_id}~{sealed.links[0].hash[:8]}"]
    for stem in stems:
        there = [*folder.glob(f"{stem}.*"), *folder.glob(f"{stem}-[a-z]*.*")]
        if all(_bears(path, seals) for path in there):
            return stem
    return f"{record_id}~{sealed.seal.hash[:16]}"


def _bears(path: Path, seals: list[bytes]) -> bool:
    """Whether a file is of this record as it is now or once was. Every format has the record's seal in it."""
    if not path.is_file() or path.stat().st_size > MOST_EXPORT_BYTES:
        return False
    if path.suffix == ".json":
        try:
            return read_export(path)[1].seal.hash[:32].encode() in seals
        except BadInput:  # What is no record is no loss.
            return True
    content = path.read_bytes()
    if path.suffix == ".xlsx":
        import zipfile  # On a rig, only the exporting process needs it.

        with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(io.BytesIO(content)) as book:
            content = b"".join(
                map(book.read, {"xl/sharedStrings.xml", "xl/worksheets/sheet1.xml"} & set(book.namelist()))
            )
    return not content or any(seal in content for seal in seals)
