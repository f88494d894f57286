"""The report of commissioning. Each finished step stores the whole report anew, as a signed line of the audit trail."""

import hashlib
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, Literal

import msgspec

from firmware.records.chain import Link
from firmware.records.reader import EVENT, Reader, details_of
from firmware.records.store import Store, as_json
from hal.parts import Hardware
from hal.text import Text

SUBJECT = "commissioning"
Outcome = Literal["passed", "incomplete", "failed"]
OUTCOMES = {"passed": Text("Passed"), "incomplete": Text("Incomplete"), "failed": Text("Failed")}
NOT_WIRING = ("name", "standards", "scale")
"""These tables can change without undoing what was proved. A scale that is found is compared with its display."""


class Finding(msgspec.Struct, frozen=True):
    """The outcome of one check within a step of commissioning."""

    outcome: Outcome
    text: Text
    is_plain: bool = False
    """It only says that a part is in order, and is left out where room is short."""


class StepReport(msgspec.Struct, frozen=True):
    """What one step of commissioning found, and when."""

    title: Text
    at: datetime
    findings: list[Finding]
    bars_jobs: bool
    """Whether a fault here could give a wrong number or let gas out."""

    @property
    def outcome(self) -> Outcome:
        return worst([finding.outcome for finding in self.findings])


class Report(msgspec.Struct, frozen=True):
    """A rig's commissioning report: the steps that it needs, and the result of each that has been done."""

    rig: str
    wiring: str
    """A hash of the board file, less the tables in `NOT_WIRING`."""
    simulated: bool
    due: dict[str, Text]
    """The title of each step that this rig needs."""
    steps: dict[str, StepReport] = {}

    @property
    def outcome(self) -> Outcome:
        return worst([self.outcome_of(key) for key in self.due])

    def outcome_of(self, key: str) -> Outcome:
        return self.steps[key].outcome if key in self.steps else "incomplete"

    def faults(self, *, barring_only: bool = False) -> Iterator[Text]:
        """The failed findings of the steps that are due; with `barring_only`, just those that bar jobs."""
        for key, step in self.steps.items():
            if key in self.due and (step.bars_jobs or not barring_only):
                yield from (finding.text for finding in step.findings if finding.outcome == "failed")

    def under(self, wiring: str, due: dict[str, Text]) -> "Report":
        """The report as it holds for this wiring. Another board file undoes every pass, but no fault."""
        steps = {key: step for key, step in self.steps.items() if wiring == self.wiring or step.outcome == "failed"}
        return msgspec.structs.replace(self, wiring=wiring, due=due, steps=steps)

    def with_step(self, key: str, step: StepReport) -> "Report":
        """The report with a step's new result. A fault stands until its step is done again in full."""
        if key in self.steps and any(finding.outcome == "incomplete" for finding in step.findings):
            faults = [old for old in self.steps[key].findings if old.outcome == "failed" and old not in step.findings]
            step = msgspec.structs.replace(step, findings=[*faults, *step.findings])
        return msgspec.structs.replace(self, steps=self.steps | {key: step})


def worst(outcomes: list[Outcome]) -> Outcome:
    return "failed" if "failed" in outcomes else "incomplete" if "incomplete" in outcomes else "passed"


def latest_link(store: Reader) -> Link | None:
    """The signed line that holds the latest report. One that has been altered counts as none."""
    latest = "subject = ? AND kind = ? AND +signer = ? ORDER BY seq DESC LIMIT 1"
    return next((link for link in store.links(latest, SUBJECT, EVENT, store.signer) if link.is_genuine), None)


def report_in(link: Link) -> Report:
    return msgspec.json.decode(details_of(link)["report"], type=Report)


def wiring_of(settings: Mapping[str, Any]) -> str:
    wiring = {name: table for name, table in settings.items() if name not in NOT_WIRING}
    return hashlib.sha256(msgspec.json.encode(wiring, order="sorted")).hexdigest()


def standing_report(store: Reader, hardware: Hardware, due: Mapping[str, Text]) -> Report:
    """The latest stored report, as far as it holds for the rig's present board file; or an empty one."""
    facts, titles = hardware.facts, {key: title.fixed() for key, title in due.items()}
    report = Report(facts.serial, wiring_of(hardware.settings), facts.simulated, titles)
    if (link := latest_link(store)) is None or (last := report_in(link)).simulated != report.simulated:
        return report
    return msgspec.structs.replace(last.under(report.wiring, titles), rig=facts.serial)


def store_report(store: Store, report: Report, step: str) -> None:
    store.audit(SUBJECT, step=step, result=report.outcome, report=as_json(report))


def report_lines(report: Report, language: str) -> Iterator[str]:
    """The report as plain text."""
    result = OUTCOMES[report.outcome].render(language)
    yield f"{Text('Commissioning').render(language)} {report.rig}: {result}" + " (SIMULATED)" * report.simulated
    for key, title in report.due.items():
        step = report.steps.get(key)
        when = f" {step.at:%Y-%m-%d %H:%M}" if step else ""
        yield f"{title.render(language)}: {OUTCOMES[report.outcome_of(key)].render(language)}{when}"
        for finding in step.findings if step else ():
            mark = {"passed": "ok", "incomplete": "--", "failed": "FAULT"}[finding.outcome]
            yield f"  {mark:5}  {finding.text.render(language)}"
