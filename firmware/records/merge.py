"""Taking other stores and exports into one store: an archive on a PC, or a rig that is given its backup."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from firmware.records import chain
from firmware.records.chain import RECORD_ID, Link
from firmware.records.database import DATABASE_FILE, Damaged, insert_link, put_record
from firmware.records.dossier import Dossier, clashes_of, dossier_of
from firmware.records.events import ABOUT, Issued, event_of
from firmware.records.export import MOST_EXPORT_BYTES, read_export
from firmware.records.kept_files import find_file, hash_of, keep_file
from firmware.records.reader import Reader
from firmware.records.salvage import salvaged
from firmware.records.sealed import Sealed, unseal
from firmware.records.store import MERGED, Store, as_json
from firmware.records.verify import Claims, claims_of
from hal.text import BadInput, Problem, Text

EXPORT_NAME = re.compile(f"{RECORD_ID.pattern}(~[0-9a-f]+)?")
"""An export is named after its record, with a further code where another record of that id was there first."""
CONFLICT = Text("Rig {code} has two histories at link {number}. Merge this one into a folder of its own")


@dataclass
class Merged:
    """The outcome of a merge."""

    records: list[str] = field(default_factory=list)
    """Those that are new or have grown."""
    findings: list[str] = field(default_factory=list)
    """What was left out, and why; and certificates that clash, or that came without their files."""


def sources_in(path: Path) -> list[Path]:
    """The stores and exports at a path: the path itself if it is one, or else all beneath it, as on a stick."""
    if path.is_file() or (path / DATABASE_FILE).is_file():
        return [path]
    path.stat()  # A path that is missing is named as such.
    stores = [file.parent for file in path.rglob(DATABASE_FILE)]
    exports = [file for file in path.rglob("*.json") if EXPORT_NAME.fullmatch(file.stem)]
    if not stores and not exports:
        raise BadInput(Text("{folder} holds no records")(folder=path))
    return sorted(stores) + sorted(exports)


def merge(store: Store, sources: Iterable[Path]) -> Merged:
    """Take the records and events of stores and exports into this store.

    Only what is sound is taken. Each source is one transaction, and merging it again changes nothing.
    """
    store.check_writable()
    merged, (last,) = Merged(), store.query("SELECT coalesce(max(rowid), 0) FROM links")[0]
    for source in sources:
        if source.resolve() == store.data.resolve():
            continue
        part = Merged()
        try:
            (_merge_store if source.is_dir() else _merge_export)(store, source, part)
        except (Problem, OSError) as error:
            part = Merged(findings=[f"nothing was taken: {error.text if isinstance(error, Problem) else error}"])
        merged.records += (record_id for record_id in part.records if record_id not in merged.records)
        merged.findings += (f"{source}: {finding}" for finding in part.findings)
    for (subject,) in store.query("SELECT DISTINCT subject FROM links WHERE rowid > ?", last):
        if subject.startswith(ABOUT):
            with suppress(Problem):  # A record that was left out has been named.
                faults = list(_faults_of_issues(store, dossier_of(store, subject.removeprefix(ABOUT))))
                merged.findings += (fault for fault in faults if fault not in merged.findings)
    return merged


def _faults_of_issues(store: Store, dossier: Dossier) -> Iterator[str]:
    yield from map(str, clashes_of(store, dossier))
    for issue in dossier.issues:
        if not all(find_file(store, sha256) for sha256 in issue.files.values()):
            yield f"Certificate {issue.number} came without all its files; merge a backup of the folder that issued it"


def _merge_export(store: Store, path: Path, merged: Merged) -> None:
    _, signed = read_export(path)
    sealed = unseal(signed.seal, signed.links)
    dossier = Dossier.of(sealed, signed.events)
    with store.writing():
        # Anyone can sign an event, so only the record's own rig and keys that this folder knows are listened to.
        known = {signed.seal.signer, *(claims_of(store).keys if dossier.links else ())}
        strangers = {chain.rig_code(link.signer) for link in signed.events if link.signer not in known}
        merged.findings += (f"events by key {code} were left out; merge a backup of its folder" for code in strangers)
        beside = {hash_of(content): content for content in _beside(path, dossier)}
        events = [link for link in signed.events if link.signer in known]
        if any([_take_record(store, sealed), *(_take_event(store, link, beside.get) for link in events)]):
            merged.records.append(signed.seal.record)
            store.audit(MERGED, source=_name(path), keys=signed.seal.signer, records=signed.seal.record)


def _beside(path: Path, dossier: Dossier) -> Iterator[bytes]:
    """The files of an export that may be its issued ones."""
    for file in path.parent.glob(f"{dossier.record.id}*") if dossier.issues else ():
        if file.suffix in (".pdf", ".xml") and file.stat().st_size < MOST_EXPORT_BYTES:
            yield file.read_bytes()


def _take_event(store: Store, link: Link, find: Callable[[str], bytes | None]) -> bool:
    """Take in a link that belongs to no record, and give whether it is new. An issue brings its files with it."""
    is_new = _take_link(store, link)
    if link.subject.startswith(ABOUT) and isinstance(event := event_of(link), Issued):
        for content in filter(None, map(find, event.files.values())):
            keep_file(store, content)
    return is_new


def _opened(path: Path, merged: Merged) -> Reader:
    """Open a store to take from. Of a damaged database, that is what can be salvaged."""
    with suppress(Damaged), ExitStack() as stack:
        source = stack.enter_context(Reader.open(path))
        if source.query("PRAGMA quick_check(1)") == [("ok",)]:
            stack.pop_all()
            return source
    merged.findings.append("the database is damaged, so its sound records were read page by page")
    return salvaged(path)


def _merge_store(store: Store, path: Path, merged: Merged) -> None:
    with _opened(path, merged) as source:
        claims = claims_of(source)  # Outside the transaction, where the source's damage would be taken for ours.
        with store.writing():
            changes = store.database.total_changes
            for part in _sound_parts(source, claims, merged.findings):
                if isinstance(part, Link):
                    _take_event(store, part, partial(find_file, source))
                elif _take_record(store, part):
                    merged.records.append(part.record.id)
            if store.database.total_changes > changes:
                keys = " ".join(sorted(claims.keys))
                store.audit(MERGED, source=_name(path), keys=keys, heads=as_json(claims.heads[:1]))


def _sound_parts(source: Reader, claims: Claims, findings: list[str]) -> Iterator[Sealed | Link]:
    """The records, and the links of no record. Damage costs only the part that it touches."""
    made = {chain.record_id(head.signer, n + 1) for head in claims.heads for n in range(head.record_count)}
    made |= claims.records
    for signer in sorted(claims.keys):
        try:
            for link in source.walk(signer):
                if RECORD_ID.fullmatch(link.subject):
                    made.add(link.subject)
                elif link.is_genuine:
                    yield link
                else:
                    findings.append(f"link {link.seq} ({link.subject}) was altered or moved")
        except Problem as problem:
            findings.append(f"chain {chain.rig_code(signer)} cannot be read to the end: {problem.text}")
    for record_id in sorted(made):
        try:
            yield source.sealed(record_id)
        except Problem as problem:
            findings.append(f"{record_id} was left out: {problem.text}")


def _take_record(store: Store, sealed: Sealed) -> bool:
    """Take in a record, and give whether the store lacked any of it."""
    taken = [_take_link(store, link) for link in sealed.links]
    if any(taken):
        held = store.links("subject = ?", sealed.record.id)
        if len(held) != len(sealed.links):
            raise Problem(CONFLICT(code=chain.rig_code(sealed.seal.signer), number=sealed.links[-1].seq))
        put_record(store.database, sealed.listing, sealed.seal)
    return any(taken)


def _take_link(store: Store, link: Link) -> bool:
    held = store.link(link.signer, link.seq)
    if held is None:
        insert_link(store.database, link)
    elif held.hash != link.hash:
        raise Problem(CONFLICT(code=chain.rig_code(link.signer), number=link.seq))
    return held is None


def _name(path: Path) -> str:
    return path.name.encode(errors="replace").decode()
