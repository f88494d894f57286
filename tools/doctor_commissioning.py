"""Commissioning from a terminal, and printing its report: `calrig doctor --commission` and `--report`."""

import argparse
import asyncio
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import msgspec

from board.files import load_board
from firmware.app import App
from firmware.commissioning.report import Report, latest_link, report_in, report_lines, wiring_of
from firmware.commissioning.steps import current_report, steps_for
from firmware.menus.commissioning import not_passed, take_steps
from firmware.records import chain
from firmware.records.reader import Reader
from firmware.safety.causes import Trip
from hal.parts import Hardware
from hal.text import BadInput, Problem, Text
from procedures.operator import Back, Live
from procedures.record import Trace
from tools.console import Console, screen_lines
from tools.options import print_json
from tools.platforms import as_kept, open_board, run_in_real_time

FIRST_READINGS_S = 2.0


def run(arguments: argparse.Namespace) -> int:
    """Commission the rig or read its stored report, and print that. Returns 1 unless every step asked for passed."""
    if arguments.report:
        with Reader.open(arguments.data) as store:
            link = latest_link(store)
        if link is None:
            raise Problem(Text("{folder} holds no report of commissioning")(folder=arguments.data))
        report, board = report_in(link), as_kept(load_board(arguments.board), arguments.data)
        report = report.under(wiring_of(msgspec.json.decode(msgspec.json.encode(board))), report.due)
    elif arguments.simulate:
        report = _simulated(arguments)
    else:
        with _kept_for_its_owner(arguments.data):
            report = run_in_real_time(_on_the_rig(arguments))
    _print(report, arguments)
    steps = arguments.step or report.due
    return int(any(report.outcome_of(step) != "passed" for step in steps))


def _simulated(arguments: argparse.Namespace) -> Report:
    from tools.commissioning import commission_simulated
    from tools.session import Session

    def follow(session: Session) -> None:
        _check_steps(session.bench.hardware, arguments.step)
        if not arguments.json:
            session.listeners.append(
                lambda screen: print(*screen_lines(screen, arguments.lang), sep=" ·", file=sys.stderr)
            )

    return commission_simulated(load_board(arguments.board), arguments.data, arguments.fault, arguments.step, 0, follow)


def _check_steps(hardware: Hardware, steps: Sequence[str]) -> None:
    known = steps_for(hardware)
    for step in (step for step in steps if step not in known):
        raise BadInput(Text("{name} is not one of {known}")(name=repr(step), known=", ".join(known)))


async def _on_the_rig(arguments: argparse.Namespace) -> Report:
    hardware = open_board(arguments.board, data=arguments.data)
    try:
        _check_steps(hardware, arguments.step)
        return await commission_from_console(App(hardware, arguments.data, arguments.lang), arguments.step)
    finally:
        hardware.close()


async def commission_from_console(app: App, steps: Sequence[str]) -> Report:
    """Work the commissioning steps from the terminal, and return the report.

    The rig runs as it always does, but is asked and answered on the terminal. A trip or Back ends the work.
    """
    console = Console(app.panel.language, app.supervisor.consent, app.panel.call)
    reports: list[Report] = []

    async def work() -> None:
        await asyncio.sleep(FIRST_READINGS_S)
        with suppress(Back):
            report = await current_report(app.context)
            await take_steps(app.context, console, list(steps) or not_passed(report) or list(report.due))

    async def attend() -> None:
        def on_trip(trip: Trip, trace: Trace) -> None:
            announce(trip, trace)
            print(f"\n{trip.text.render(app.panel.language)}", file=sys.stderr)
            working.cancel()

        working = asyncio.create_task(work())
        announce, app.supervisor.on_trip = app.supervisor.on_trip, on_trip
        with app.panel.watch(Live("doctor", "calrig", "doctor")):
            try:
                await asyncio.wait([working])
            finally:
                working.cancel()
        if not working.cancelled() and (error := working.exception()):
            if not isinstance(error, Problem):
                raise error
            print(f"calrig: {error.text}", file=sys.stderr)
        reports.append(await current_report(app.context))

    try:
        await app.run(attend)
    finally:
        console.close()
    return reports[0]


@contextmanager
def _kept_for_its_owner(data: Path) -> Iterator[None]:
    """When run as root, give the data folder's files back to the folder's owner afterwards.

    Files that root makes in the service's folder would lock the service out of its own records.
    """
    owner = data.stat() if data.is_dir() and os.geteuid() == 0 else None
    try:
        yield
    finally:
        if owner:
            for path in data.iterdir():
                os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def _print(report: Report, arguments: argparse.Namespace) -> None:
    with Reader.open(arguments.data) as store:
        link = latest_link(store)
    signed = (
        {"key": chain.fingerprint(link.signer), "audit_count": link.audit_count, "hash": link.hash} if link else None
    )
    if not arguments.json:
        print(*report_lines(report, arguments.lang), sep="\n")
        if signed:
            print(f"Signed as line {signed['audit_count']} of the audit trail, by key {signed['key']}")
        return
    steps = {
        key: {
            "result": report.outcome_of(key),
            "findings": [
                {"result": finding.outcome, "text": finding.text.render(arguments.lang)}
                for finding in (report.steps[key].findings if key in report.steps else ())
            ],
        }
        for key in report.due
    }
    faults = [fault.render(arguments.lang) for fault in report.faults()]
    summary = {"ok": report.outcome == "passed", "result": report.outcome, "simulated": report.simulated}
    print_json({**summary, "faults": faults, "steps": steps, "signed": signed})
