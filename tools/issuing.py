"""The actions of `calrig records` that make or change a record: import, amend, revise, issue and withdraw."""

import argparse
import getpass
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from firmware.issuing import amending, issue
from firmware.issuing.importing import import_table
from firmware.records.dossier import dossier_of
from firmware.records.export import shown_object
from firmware.records.reader import Reader
from firmware.records.store import Store
from firmware.tables.writing import printable
from hal.text import BadInput, Text
from procedures import registry
from procedures.record import DETAILS
from tools.commands.evaluate import add_choices, choices_of
from tools.options import add_pairs, pairs, print_json
from tools.report import print_result
from tools.stores import issue_named, open_for_writing, resolved, show

PASSWORD_VARIABLE = "CALRIG_SIGNING_PASSWORD"


def add_actions(add: Callable[..., argparse.ArgumentParser]) -> None:
    """Add these actions to `calrig records`.

    `add` makes an action's parser from its name and its function.

    Each action's docstring is printed as its help.
    """

    def signed(
        name: str, action: Callable[[argparse.Namespace], int], *, needs_reason: bool
    ) -> argparse.ArgumentParser:
        command = add(name, action, has_id=True)
        command.add_argument("--by", metavar="NAME", help="who does it (default: your name on this computer)")
        command.add_argument("--reason", required=needs_reason, default="", metavar="TEXT", help="why; it is kept")
        return command

    command = add("import", _import)
    command.add_argument("procedure", metavar="PROCEDURE", help=", ".join(registry.IDS))
    command.add_argument("file", type=Path, metavar="FILE", help="a table of readings")
    command.add_argument("--method", metavar="M", help="default: the first method whose columns the file has")
    add_pairs(command, "--set", "a setting of the procedure")
    add_pairs(command, "--detail", f"one of {', '.join(DETAILS)}")
    add_choices(command)
    add_pairs(signed("amend", _amend, needs_reason=False), "--set", f"one of {', '.join(DETAILS)}")
    command = signed("date", _date, needs_reason=False)
    command.add_argument("first", metavar="DATE", help="the first day of work")
    command.add_argument("last", metavar="LAST", nargs="?", help="the last, if the job's length was wrong too")
    command = signed("add", _add, needs_reason=False)
    add_pairs(command, "--standard", f"of one standard: {', '.join(amending.STANDARD_FIELDS)}")
    add_pairs(command, "--set", "ambient_c, ambient_rh_pct, ambient_kpa, or one of a verification's inspections")
    command.add_argument("--remove", metavar="SERIAL", help="take off the standards of this serial number or name")
    signed("revise", _revise, needs_reason=True)
    command = add("issue", _issue, has_id=True)
    command.add_argument("--number", metavar="N", help="the institute's number (default: the next of its pattern)")
    for role in issue.Signers._fields:
        command.add_argument(f"--{role}", required=True, metavar="NAME")
    command.add_argument("--reason", default="", metavar="TEXT", help="why it supersedes an earlier issue")
    signed("withdraw", _withdraw, needs_reason=True)


@contextmanager
def _changing(arguments: argparse.Namespace) -> Iterator[tuple[Store, str]]:
    """Open the store for writing, and yield it with the record's id.

    A folder that lacks the record is left untouched.
    """
    with Reader.open(arguments.data) as reader:
        record_id = reader.sealed(resolved(reader, arguments.id)).record.id
    with open_for_writing(arguments.data) as store:
        yield store, record_id


def _author(arguments: argparse.Namespace) -> str:
    if arguments.by is not None:
        return str(arguments.by)
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        raise BadInput(Text("say who does this, with --by NAME")) from None


def _report(arguments: argparse.Namespace, store: Store, record_id: str, line: str, **more: object) -> int:
    dossier = dossier_of(store, record_id)
    lacks = list(map(str, issue.obstacles(store, dossier)))
    shown = shown_object(dossier.sealed, dossier.links) | {"audit_count": store.audit_count, "obstacles": lacks}
    show(arguments, shown | more, [f"{line}; audit counter {store.audit_count}"])
    return 0


def _import(arguments: argparse.Namespace) -> int:
    """make a record from a table of readings, marked as keyed"""
    procedure = registry.procedure(arguments.procedure)
    given = pairs(arguments.set), pairs(arguments.detail), arguments.method, choices_of(arguments)
    with open_for_writing(arguments.data) as store:
        record_id, notices = import_table(store, procedure, arguments.file, *given)
        dossier = dossier_of(store, record_id)
        lacks = list(map(str, issue.obstacles(store, dossier)))
    for notice in notices:
        print(printable(f"calrig: {arguments.file}: {notice}"), file=sys.stderr)
    if arguments.json:
        print_json(shown_object(dossier.sealed) | {"notices": list(map(str, notices)), "obstacles": lacks})
    else:
        print_result(dossier.record)
        print(
            "\nBefore it can be issued (see `records add`, `date` and `amend`)",
            *(f"  - {printable(each)}" for each in lacks),
            sep="\n",
        )
    return 0


def _amend(arguments: argparse.Namespace) -> int:
    """add or correct a record's details; the old ones stay, and the audit trail shows it"""
    if not (details := amending.checked_details(pairs(arguments.set))):
        raise BadInput(Text("say what to amend, with --set NAME=VALUE"))
    with _changing(arguments) as (store, record_id):
        amending.amend(store, record_id, details, _author(arguments), arguments.reason)
        return _report(arguments, store, record_id, f"Amended {record_id}")


def _date(arguments: argparse.Namespace) -> int:
    """correct the date of a job, or give that of a table"""
    first, last = amending.day_of_text(arguments.first), arguments.last and amending.day_of_text(arguments.last)
    with _changing(arguments) as (store, record_id):
        amending.redate(store, record_id, first, last, _author(arguments), arguments.reason)
        return _report(arguments, store, record_id, f"Dated {record_id} {first}")


def _add(arguments: argparse.Namespace) -> int:
    """give a record that came from a table a standard, its conditions or its inspections"""
    standards = [amending.standard_of(pairs(arguments.standard))] if arguments.standard else []
    if not (standards or arguments.set or arguments.remove):
        raise BadInput(Text("say what to add, with --standard NAME=VALUE or --set NAME=VALUE"))
    with _changing(arguments) as (store, record_id):
        cited = dossier_of(store, record_id).record.standards
        removed = [each for each in cited if arguments.remove in (each.serial, each.name)]
        if arguments.remove and not removed:
            known = ", ".join(each.serial for each in cited)
            raise BadInput(Text("{name} is not one of {known}")(name=repr(arguments.remove), known=known))
        amending.supplement(
            store, record_id, _author(arguments), standards, pairs(arguments.set), removed, arguments.reason
        )
        return _report(arguments, store, record_id, f"Added to {record_id}")


def _revise(arguments: argparse.Namespace) -> int:
    """compute a closed record's result again with this release, as a marked revision"""
    with _changing(arguments) as (store, record_id):
        changes = amending.revise(store, record_id, _author(arguments), arguments.reason)
        return _report(
            arguments, store, record_id, f"Revised {record_id}; {len(changes)} figures changed", changes=changes
        )


def _issue(arguments: argparse.Namespace) -> int:
    """issue a record's certificate, and keep its bytes; issuing again supersedes"""
    signers = issue.Signers(arguments.technician, arguments.checker, arguments.approver)
    password = os.environ.get(PASSWORD_VARIABLE, "")
    with _changing(arguments) as (store, record_id):
        event = issue.issue(store, record_id, signers, arguments.number, reason=arguments.reason, password=password)
        line = f"Issued {record_id} as {event.number}" + (
            f", in place of {event.supersedes}" if event.supersedes else ""
        )
        return _report(arguments, store, record_id, line, number=event.number, supersedes=event.supersedes)


def _withdraw(arguments: argparse.Namespace) -> int:
    """withdraw the certificate that is in force"""
    with _changing(arguments) as (store, record_id):
        named = issue_named(dossier_of(store, record_id), arguments.id)
        number = named.number if named else None
        event = issue.withdraw(store, record_id, _author(arguments), arguments.reason, number)
        return _report(arguments, store, record_id, f"Withdrew {event.number}", number=event.number)
