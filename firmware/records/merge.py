"""Taking other stores and exports into one store: an archive on a PC, or a rig that is given its backup."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from firmware.records import chain
from firmware.records.chain import RECORD_ID, Link
from firmware.records.database import DATABASE_FILE, insert_link, put_record
from firmware.records.export import read_export
from firmware.records.reader import Reader
from firmware.records.sealed import Sealed, unseal
from firmware.records.store import MERGED, Store, as_json
from firmware.records.verify import Claims, claims_of
from hal.text import BadInput, Problem, Text

CONFLICT = Text("Rig {code} has two histories at link {number}. Merge this one into a folder of its own")


@dataclass
class Merged:
    records: list[str] = field(default_factory=list)
    """Those that are new or have grown."""
    findings: list[str] = field(default_factory=list)
    """What was left out, and why."""


def sources_in(path: Path) -> list[Path]:
    """A store or an export as it is; of any other folder, such as a stick, the stores and exports beneath it."""
    if path.is_file() or (path / DATABASE_FILE).is_file():
        return [path]
    path.stat()  # A path that is missing is named as such.
    stores = [file.parent for file in path.rglob(DATABASE_FILE)]
    exports = [file for file in path.rglob("*.json") if RECORD_ID.fullmatch(file.stem)]
    if not stores and not exports:
        raise BadInput(Text("{folder} holds no records")(folder=path))
    return sorted(stores) + sorted(exports)


def merge(store: Store, sources: Iterable[Path]) -> Merged:
    """Only what is sound is taken. Each source is one transaction, and merging it again changes nothing."""
    store.check_writable()
    merged = Merged()
    for source in sources:
        if source.resolve() == store.data.resolve():
            continue
        part = Merged()
        try:
            (_merge_store if source.is_dir() else _merge_export)(store, source, part)
        except Problem as problem:
            part = Merged(findings=[f"nothing was taken: {problem.text}"])
        merged.records += (record_id for record_id in part.records if record_id not in merged.records)
        merged.findings += (f"{source}: {finding}" for finding in part.findings)
    return merged


def _merge_export(store: Store, path: Path, merged: Merged) -> None:
    _, signed = read_export(path)
    sealed = unseal(signed.seal, signed.links)
    with store.writing():
        if _take_record(store, sealed):
            merged.records.append(signed.seal.record)
            store.audit(MERGED, source=_name(path), keys=signed.seal.signer, records=signed.seal.record)


def _merge_store(store: Store, path: Path, merged: Merged) -> None:
    with Reader.open(path) as source:
        claims = claims_of(source)  # Outside the transaction, where the source's damage would be taken for ours.
        with store.writing():
            changes = store.database.total_changes
            for part in _sound_parts(source, claims, merged.findings):
                if isinstance(part, Link):
                    _take_link(store, part)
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
    """Whether the store lacked any of it."""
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
