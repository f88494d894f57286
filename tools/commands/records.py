"""`calrig records`: list, show, verify, export and merge the records of a data folder, a backup or an archive.

`issuing` has the actions that change a record. Each action's docstring is printed as its help.
"""

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from firmware.issuing.export import export, presented
from firmware.records import chain
from firmware.records.database import DATABASE_FILE
from firmware.records.dossier import dossier_of
from firmware.records.durable import write_durably
from firmware.records.export import FORMATS, recomputed_notice, seal_text, shown_object
from firmware.records.merge import merge, sources_in
from firmware.records.reader import Reader
from firmware.records.result import result_object
from firmware.records.sealed import Listing
from firmware.records.summary import day_of, earlier_results
from firmware.records.trail import line_of
from firmware.records.verify_sources import verify_paths
from firmware.tables.writing import printable
from hal.moved import keep_moved_names
from hal.text import BadInput, Problem, Text
from tools import issuing
from tools.options import add_data, add_json, print_json
from tools.report import aligned, print_result
from tools.stores import issue_named, open_for_writing, resolved, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)

    def add(name: str, action: Callable[[argparse.Namespace], int], *, has_id: bool = False) -> argparse.ArgumentParser:
        command = actions.add_parser(name, help=action.__doc__, description=action.__doc__)
        command.set_defaults(action=action)
        if has_id:
            command.add_argument(
                "id", metavar="ID", help="a record's id, its running number, a certificate's number, or `latest`"
            )
        add_data(command)
        add_json(command)
        return command

    add("list", _list).add_argument("--limit", type=int, default=-1, metavar="N", help="only the latest N")
    add("show", _show, has_id=True)
    command = add("verify", _verify)
    command.add_argument("paths", nargs="*", type=Path, metavar="PATH", help="exports or backups, in place of --data")
    command.add_argument("--pub", action="append", default=[], type=Path, metavar="FILE", help="a rig's public key")
    command = add("export", _export, has_id=True)
    command.add_argument("--format", action="append", choices=FORMATS, help="may be repeated (default: pdf)")
    command.add_argument("--out", type=Path, default=Path(), metavar="DIR", help="where to write (default: here)")
    issuing.add_actions(add)
    add("audit", _audit)
    add("merge", _merge).add_argument("paths", nargs="+", type=Path, metavar="PATH", help="backups, exports or sticks")
    add("key", _key).add_argument("--out", type=Path, metavar="FILE", help="write the public key here")


def run(arguments: argparse.Namespace) -> int:
    return int(arguments.action(arguments))


def _list(arguments: argparse.Namespace) -> int:
    """list the records, newest first"""
    with Reader.open(arguments.data) as store:
        found = [_listed(store, listing) for listing in store.listings(arguments.limit)]
    rows = [
        [
            *(each["record"], each["date"], each["procedure"], each["status"], each["verdict"] or ""),
            *(each["details"].get(name, "") for name in ("serial", "customer")),
            each["number"] or "",
            each.get("problem") or "SIMULATED" * each["simulated"],
        ]
        for each in found
    ]
    headings = ["Record", "Date", "Procedure", "Status", "Verdict", "Serial", "Customer", "Issued as", ""]
    show(arguments, {"records": found}, aligned([headings, *rows]) if rows else ["No records"])
    return int(any("problem" in each for each in found))


def _listed(store: Reader, listing: Listing) -> dict[str, Any]:
    line = {"record": listing.id, "date": "", "procedure": listing.procedure, "simulated": bool(listing.simulated)}
    try:
        dossier = dossier_of(store, listing.id)
        record = dossier.record
    except Problem as problem:
        return line | {
            "status": "unsound",
            "verdict": None,
            "details": {},
            "number": None,
            "problem": str(problem.text),
        }
    return line | {
        "date": day_of(record),
        "procedure": record.opened.procedure,
        "simulated": record.opened.simulated,
        "status": record.status,
        "verdict": result_object(record)["verdict"] if record.closed and record.closed.summary else None,
        "details": record.details,
        "number": dossier.current and dossier.current.number,
    }


def _show(arguments: argparse.Namespace) -> int:
    """show a record's result, with the same instrument's earlier ones"""
    with Reader.open(arguments.data) as store:
        dossier = dossier_of(store, resolved(store, arguments.id))
        sealed, earlier = dossier.sealed, earlier_results(store, dossier.sealed)
    if arguments.json:
        print_json(shown_object(sealed, dossier.links) | {"earlier": [each._asdict() for each in earlier]})
        return 0
    record = presented(dossier)
    print_result(record)
    for issue in dossier.issues:
        print(
            printable(f"\nIssued as {issue.number} on {issue.day}, approved by {issue.by}: {dossier.standing(issue)}")
        )
    for remark in filter(None, (*record.remarks, recomputed_notice(record))):
        print("\n" + printable(str(remark)))
    if earlier:
        print("\nEarlier results of this instrument")
        print("\n".join(f"  {line}" for line in aligned([("Record", "Date", "Result", "Drift since", ""), *earlier])))
    print(f"\n{seal_text(sealed)}")
    return 0


def _verify(arguments: argparse.Namespace) -> int:
    """check signatures, the chain and the results; exit with 1 on any finding"""
    trusted = [_public_key(path) for path in arguments.pub]
    survey = verify_paths(arguments.paths or [_store_in(arguments.data)], trusted)
    findings, keys = survey.findings, sorted(map(chain.fingerprint, survey.signers))
    files = f"Files: {survey.files}, of which {survey.unsigned} bear no signature. " * bool(arguments.paths)
    lines = [
        *(f"FINDING  {finding}" for finding in findings),
        *(f"Notice   {notice}" for notice in survey.notices),
        *(f"Key      {key}" for key in keys),
        f"{files}Records checked: {survey.records}. " + (f"Findings: {len(findings)}." if findings else "All sound."),
    ]
    shown = {"ok": not findings, "records": survey.records, "findings": findings, "notices": survey.notices}
    show(arguments, shown | {"keys": keys, "files": survey.files, "unsigned_files": survey.unsigned}, lines)
    return int(bool(findings))


def _store_in(data: Path) -> Path:
    if not (data / DATABASE_FILE).is_file():
        raise BadInput(Text("{folder} holds no records")(folder=data))
    return data


def _export(arguments: argparse.Namespace) -> int:
    """write a record's documents or data: the issued bytes, or else drafts"""
    with Reader.open(arguments.data) as store:
        dossier = dossier_of(store, resolved(store, arguments.id))
        issue = issue_named(dossier, arguments.id)
        formats = arguments.format or ["pdf"]
        files = [str(path) for each in formats for path in export(store, dossier.sealed, each, arguments.out, issue)]
    issue = issue or dossier.current
    standing = dossier.standing(issue) if issue else "not issued"
    if standing != "current" or dossier.stage == "changed":
        state: str = "amended since it was issued; issue it again" if standing == "current" else standing
        state = "withdrawn, so these are drafts" if not issue and dossier.issues else state
        print(printable(f"calrig: {issue.number if issue else dossier.record.id} is {state}"), file=sys.stderr)
    shown = {"record": dossier.record.id, "files": files, "number": issue and issue.number, "standing": standing}
    show(arguments, shown, files)
    return 0


def _audit(arguments: argparse.Namespace) -> int:
    """list the audit trail, oldest first"""
    with Reader.open(arguments.data) as store:
        links = [link for signer in store.signers() for link in reversed(store.trail(signer=signer))]
        counter = store.audit_count
    trail = [(chain.rig_code(link.signer) if link.is_genuine else "ALTERED", line_of(link)) for link in links]
    rows = [
        [rig, str(line.counter), line.at[:19], line.event, ", ".join(map("=".join, line.brief.items()))]
        for rig, line in trail
    ]
    shown = {"audit_count": counter, "events": [{"rig": rig} | line._asdict() for rig, line in trail]}
    show(arguments, shown, aligned([["Rig", "No.", "Time", "Event", "Details"], *rows]))
    return int(not all(line.is_sound for _, line in trail))


def _merge(arguments: argparse.Namespace) -> int:
    """take the sound records of backups and exports into --data, which is made if need be"""
    sources = _sources(arguments.paths)
    with open_for_writing(arguments.data) as store:
        merged = merge(store, sources)
    lines = [*(f"FINDING  {finding}" for finding in merged.findings), f"Records new or extended: {len(merged.records)}"]
    show(arguments, {"records": merged.records, "findings": merged.findings}, lines)
    return int(bool(merged.findings))


def _key(arguments: argparse.Namespace) -> int:
    """print the public key and its fingerprint"""
    signer = _public_key(arguments.data / chain.PUBLIC_FILE)
    pem, fingerprint = chain.public_pem(signer), chain.fingerprint(signer)
    if arguments.out and arguments.out.exists() and arguments.out.read_bytes() != pem:
        raise BadInput(Text("{file} exists, and a key is never overwritten")(file=arguments.out))
    if arguments.out:
        write_durably(arguments.out, pem)
    lines = [f"Fingerprint {fingerprint}", *pem.decode().splitlines()]
    show(arguments, {"fingerprint": fingerprint, "public_key": pem.decode()}, lines)
    return 0


def _sources(paths: Sequence[Path]) -> list[Path]:
    return [source for path in paths for source in sources_in(path)]


def _public_key(path: Path) -> str:
    if signer := chain.read_signer(path):
        return signer
    raise BadInput(Text("{file} is missing, or is not an Ed25519 public key in PEM form")(file=path))


keep_moved_names(__name__)
