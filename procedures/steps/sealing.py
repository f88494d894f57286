"""The provisional result, and the deliberate step of sealing it. What a sealed result rests on cannot be corrected."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from hal.text import Text, Words
from procedures.content import Finding
from procedures.correcting import retract_unused_standards, worksheet
from procedures.job import Job, Replan
from procedures.operator import Back, Choice, Message, Spelling
from procedures.record import DETAILS, SEALED, Amended, Record, Row
from procedures.registry import procedure_of
from procedures.steps.asking import YES_NO, choose_or_correct, go_on_despite
from procedures.steps.review import void_run

PAIR = Text("{name}: {value}")
VERDICTS = {"pass": Text("Verdict: pass"), "fail": Text("Verdict: FAIL")}


class Provisional(NamedTuple):
    """A job's result as it stands."""

    lines: list[Words]
    missing: list[Text]
    invalid: list[Text]
    deviations: list[Text]

    @property
    def screen(self) -> Message:
        first, *more = self.lines or [Text("No result yet")]
        return Message("provisional", Text("Result so far"), first, more=more, is_warning=bool(self.invalid))


def amount(figure: str, unit: str) -> str:
    """A figure with its unit, if it has one."""
    return f"{figure} {unit}".strip()


def finding_lines(findings: Sequence[Finding]) -> Iterator[Words]:
    """The display's lines for these findings: each one's value, and then its U if it has one."""
    for finding in findings:
        yield PAIR(name=finding.label, value=amount(finding.figure.text, finding.unit))
        if finding.expanded_u:
            yield f"U = {amount(finding.expanded_u.text, finding.unit)}"


async def provisional(job: Job) -> Provisional:
    """Evaluate the record as it stands, on a worker thread."""
    record, later = job.record.copy(), worksheet(job).DUE_AFTER_SEALING
    procedure = procedure_of(record)

    def work_out() -> Provisional:
        evaluation = procedure.assess(record)
        missing = [text for text in evaluation.missing if text not in later]
        lines: list[Words] = [*[Text("INVALID")] * bool(evaluation.invalid), *[Text("INCOMPLETE")] * bool(missing)]
        if evaluation.verdict and not evaluation.invalid and (evaluation.failures or not missing):
            lines.append(VERDICTS["fail" if evaluation.failures else "pass"])
        lines += finding_lines(procedure.content(procedure.readings(record), evaluation, record).findings)
        lines += [*evaluation.failures, *evaluation.invalid]
        lines += [Text("Missing: {count}")(count=len(missing))] * bool(missing)
        lines += [Text("Deviations: {count}")(count=len(evaluation.deviations))] * bool(evaluation.deviations)
        return Provisional(lines, missing, evaluation.invalid, evaluation.deviations)

    return await asyncio.to_thread(work_out)


def run_label(job: Job, row: Row) -> Words:
    """A run in one line: its name, and its result against its limit, with "!" if it lies beyond."""
    sheet = worksheet(job)
    if not job.record.counts(row):
        return Text("{run} (not counted)")(run=sheet.name(row))
    outcome = sheet.outcome(row)
    limit = f"/{outcome.limit:f}" if outcome.limit else ""
    mark = "!" if outcome.limit and abs(float(outcome.figure)) > float(outcome.limit) else ""
    return Text("{number} {what}")(number=sheet.name(row), what=amount(f"{mark}{outcome.figure}{limit}", outcome.unit))


def is_sealed(record: Record, stage: str = "result") -> bool:
    return any(note.key == SEALED and note.values["stage"] == stage for note in record.notes)


async def seal(job: Job, stage: str = "result") -> None:
    """Show the result, and return once the operator has sealed it. A job with several results names each `stage`."""
    job.operator.step(0, 0)
    if is_sealed(job.record, stage):
        return
    await retract_unused_standards(job)
    for deviation in list(worksheet(job).deviations()):  # A correction may have brought one.
        await go_on_despite(job, deviation)
    options = {"overview": Text("Overview"), "finish": Text("Seal the result"), "void": Text("Void a run")}
    sure = Choice("seal_sure", Text("Seal the result?"), Text("It cannot be corrected after that."), YES_NO, "no")
    result = await provisional(job)
    await job.operator.tell(result.screen)
    if result.missing:
        lines = [PAIR(name=Text("Missing"), value=text) for text in result.missing]
        await job.operator.tell(Message("gaps", Text("INCOMPLETE"), more=lines, is_warning=True))
    if result.missing or result.invalid:
        sure = replace(sure, body=Text("It can then never be issued."))
    while True:
        choice = await choose_or_correct(job, Choice("accept", Text("All runs done"), options=options))
        with suppress(Back):
            if choice == "void":
                await _void_one(job)
                continue
            await _require_serial(job)
            if await job.operator.ask(sure, back=True) == "yes":
                break
    await job.note(SEALED, Text("Result sealed"), {"stage": stage, "rows": str(len(job.record.rows))})


async def _void_one(job: Job) -> None:
    record = job.record
    rows = {
        str(row.number): row
        for row in record.valid_rows()
        if not record.is_sealed(row) and worksheet(job).may_void(row)
    }
    choice = Choice("void_row", Text("Void which?"), options={key: run_label(job, row) for key, row in rows.items()})
    await void_run(job, rows[await job.operator.ask(choice, back=True)])
    raise Replan


async def _require_serial(job: Job) -> None:
    while not job.record.details.get("serial", "").strip():
        question = Spelling("serial", DETAILS["serial"], Text("A result needs one"))
        if serial := (await job.operator.ask(question, back=True)).strip():
            await job.write(Amended(details={"serial": serial}, by=job.rig.facts.serial))
