"""Saving a run, showing it, and letting the operator correct or void it. Nothing is ever erased."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress

from hal.text import Text, Words
from procedures.job import Job
from procedures.operator import Back, Choice, Message, Outcome
from procedures.record import Row, Trace
from procedures.steps.asking import Asked, form

REASONS = {
    "misread": Text("Reading in doubt"),
    "handling": Text("Handling error"),
    "leak": Text("Leak or spill"),
    "instrument": Text("Instrument fault"),
    "disturbed": Text("Outside disturbance"),
}
Cells = Mapping[str, str]


async def take_row(
    job: Job,
    cells: Cells,
    questions: Sequence[Asked],
    outcome: Callable[[Row], Outcome],
    *,
    answers: Cells | None = None,
    keyed: Iterable[str] = (),
    derive: Callable[[Cells], Cells] = lambda cells: {},
    faults: Callable[[Cells], Iterable[Text]] = lambda cells: (),
    trace: Trace | None = None,
) -> Row:
    """Ask for the rest of a row, save it, and only then show its outcome.

    Each answer becomes the cell of its question's key; pass `answers` if the questions have been asked already.
    `keyed` names any of `cells` that were keyed too. `derive` adds cells that follow from the others, and `faults`
    says why the row does not count. Callers repeat until the record has enough valid rows.
    """
    answers = await form(job.operator, questions) if answers is None else answers
    replaces = None
    while True:
        whole = {**cells, **answers}
        whole |= derive(whole)
        row = await job.add(whole, keyed=[*keyed, *answers], faults=faults(whole), replaces=replaces, trace=trace)
        corrected = await _review(job, row, outcome, questions, answers)
        if corrected is None:
            return row
        answers, replaces = corrected, row.number


async def _review(
    job: Job, row: Row, outcome: Callable[[Row], Outcome], questions: Sequence[Asked], answers: Cells
) -> Cells | None:
    """Show a saved run, for the operator to keep, correct or void. Returns the corrected answers, if there are any."""
    options = {"keep": Text("Keep it")}
    options |= {"correct": Text("Correct my entry")} if answers else {}
    options |= {} if row.faults else {"void": Text("Void and repeat")}
    options |= {"overview": Text("Overview")}
    screen: Message | Outcome
    if row.faults:
        screen = Message("run_invalid", Text("Invalid: redo"), more=row.faults, is_warning=True)
    else:
        screen = outcome(row)
    while True:
        with suppress(Back):
            await job.operator.tell(screen, back=True)
            return None
        with suppress(Back):
            choice = await job.operator.ask(Choice("review", Text("This run"), options=options), back=True)
            if choice == "correct":
                corrected = await form(job.operator, questions, answers, back=True)
                if corrected == answers:
                    continue
                return corrected
            if choice == "void":
                await void_run(job, row)
            if choice == "overview":
                await job.overview()
                continue
            return None


async def void_run(job: Job, row: Row) -> None:
    """Ask for the reason, and void the run. Raises `Back` if the operator thinks better of it."""
    reason = await job.operator.ask(
        Choice("void_reason", Text("Why void it?"), options=REASONS, must_choose=True), back=True
    )
    await job.void(row, REASONS[reason])


async def is_accepted(job: Job, describe: Callable[[Row], Words], **cells: str) -> bool:
    """Offer a last chance to void a run with these cells. False if one was voided, and so has to be repeated."""
    options = {"finish": Text("Finish the job"), "void": Text("Void a run")}
    while await job.operator.ask(Choice("accept", Text("All runs done"), options=options)) == "void":
        rows = {str(row.number): row for row in job.record.valid_rows(**cells)}
        choice = Choice("void_row", Text("Void which?"), options={key: describe(row) for key, row in rows.items()})
        with suppress(Back):
            await void_run(job, rows[await job.operator.ask(choice, back=True)])
            return False
    return True
