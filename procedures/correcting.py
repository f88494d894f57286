"""Putting a keyed value right, with all that follows from it. The old value stays on record."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import msgspec

from hal.text import Text
from procedures.job import Job
from procedures.record import Entry, Note, Record, Retracted, Row, Settings
from procedures.registry import procedure_of
from procedures.worksheet import Worksheet

Change = Callable[[Job], Awaitable[None]]
"""Writes the corrected value, and nothing that merely follows from it."""
MOST_PASSES = 3  # One run can move the limits for another, as the fastest delivery of urea does.


class Rehearsal(NamedTuple):
    """What a change would write, and the record as it would then be."""

    entries: list[Entry]
    record: Record


def worksheet(job: Job) -> Worksheet:
    """The worksheet of the job's procedure."""
    return procedure_of(job.record).worksheet(job)


def of_settings(values: Mapping[str, str], drops: Sequence[str] = ()) -> Change:
    """The change that corrects these settings, and drops those that no longer apply."""

    async def change(job: Job) -> None:
        changed = {name: value for name, value in values.items() if job.record.settings.get(name) != value}
        lapses = tuple(key for name in changed for key in worksheet(job).lapses(name))
        await job.write(Settings(values=changed, corrects=True, drops=tuple(drops), lapses=lapses))

    return change


def of_note(note: Note, name: str, value: str) -> Change:
    """The change that corrects one value of a note."""
    return lambda job: job.correct(note, worksheet(job).rework_note(note, note.values | {name: value}))


def of_run(row: Row, name: str, value: str) -> Change:
    """The change that corrects one cell of a run, and of every run for which it was keyed once."""

    async def change(job: Job) -> None:
        for each in worksheet(job).sharing(row, name):
            cells, faults = worksheet(job).rework(each, each.cells | {name: value})
            await job.add(cells, keyed=dict.fromkeys([*each.keyed, name]), faults=faults, replaces=each.number)

    return change


async def rehearse(job: Job, change: Change) -> Rehearsal:
    """Make a change on a copy of the record. Raises `Problem` if the record could then not be evaluated."""
    rehearsal = Rehearsal([], job.record.copy())

    async def keep(entry: Entry) -> None:
        rehearsal.entries.append(entry)
        rehearsal.record.apply(entry)

    trial = replace(job, record=rehearsal.record, save=keep, save_together=None, adding=asyncio.Lock())
    await change(trial)
    await reconcile(trial)
    found_before, found_now = await asyncio.to_thread(lambda: (_deviations(job), _deviations(trial)))
    if lapsed := tuple(text for text in trial.record.deviations if str(text) in found_before - found_now):
        await trial.write(Retracted(deviations=lapsed))
    return rehearsal


async def correct(job: Job, change: Change) -> None:
    """Store a change and all that follows from it, or nothing."""
    async with job.adding:
        entries = (await rehearse(job, change)).entries
        job.is_outdated = True
        await job.write_together(entries)


async def reconcile(job: Job) -> None:
    """Work out again whatever rests on keyed values, and store what comes out differently."""
    record = job.record
    for _ in range(MOST_PASSES):
        await worksheet(job).follow_up()
        count = len(record.rows)
        for row in record.runs():
            if row.number in record.voids or record.is_sealed(row):
                continue
            cells, faults = worksheet(job).rework(row, row.cells)
            if cells != row.cells or list(map(str, faults)) != list(map(str, row.faults)):
                await job.add(cells, keyed=row.keyed, faults=faults, replaces=row.number)
        if len(record.rows) == count:
            return


async def retract_unused_standards(job: Job) -> None:
    """Take off the record the standards that only a mistaken set-up called for. All the others must have been cited."""
    standards = job.record.standards if job.record.corrections else []
    if unused := tuple(cited for cited in standards if msgspec.structs.replace(cited, at=None) not in job.cited):
        await job.write(Retracted(standards=unused))


def _deviations(job: Job) -> set[str]:
    procedure = procedure_of(job.record)
    found: list[Text] = [*procedure.evaluate(procedure.readings(job.record)).deviations, *worksheet(job).deviations()]
    return set(map(str, found))
