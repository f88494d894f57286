"""Correcting what was keyed in a leak hold or a check of the hose, and what that does to the runs."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from hal.text import Text
from procedures.job import Job
from procedures.operator import Choice, Number, Question
from procedures.record import Note, Record, Row
from procedures.steps import hold
from procedures.steps.hold import CHECK_NOTE, LEAKED, NOTE, THERMAL, Density, Hold

GAUGES = {
    "gauge1_mpa": Text("Gauge before the hold"),
    "gauge2_mpa": Text("Gauge after the hold"),
    "gauge3_mpa": Text("Gauge at the hose check"),
}
JOINTS = Choice(
    "joints", Text("Check each joint"), options={"yes": Text("No joint leaks"), "no": Text("A joint leaks")}
)
PASSED = ("tight", *THERMAL)


def questions(note: Note) -> dict[str, Question]:
    """The questions behind a hold's or a check's keyed values; none for any other note."""
    if note.key not in (NOTE, CHECK_NOTE):
        return {}
    found: dict[str, Question] = {
        name: Number(name, title, unit="MPa", decimals=2, high=Decimal("99.99")) for name, title in GAUGES.items()
    }
    return {name: question for name, question in (found | {"joints": JOINTS}).items() if name in note.keyed}


def judged_again(job: Job, note: Note, values: Mapping[str, str], limits: Hold, density: Density) -> Mapping[str, str]:
    """A hold's values with the finding that follows from them. Those of any other note stay as they are."""
    if note.key != NOTE:
        return values
    kept = {name: value for name, value in values.items() if name != "place"}
    found = {"finding": "not_held"}
    if note.trace:
        found = hold.judged(hold.change_of(note.trace, density, hold.line_lag_s(job)), values, limits)
    return kept | found | hold.gauges_apart(float(values["gauge1_mpa"]) - float(values["pressure_mpa"]), limits)


async def void_or_restore(job: Job) -> None:
    """Void the runs for which the holds, as now corrected, do not vouch, and restore those for which they do."""
    record, last_hold = job.record, None
    for note in list(record.notes):
        last_hold = note if note.key == NOTE else last_hold
        if note.key == CHECK_NOTE and last_hold and not record.is_sealed(note):
            await job.correct(note, note.values | hold.checked(note.values, last_hold.values))
    for row in record.runs():
        if record.is_sealed(row):
            continue
        if _has_leaked(record, row):
            if record.counts(row):
                await job.void(row, LEAKED)
        elif str(record.voids.get(row.number)) == str(LEAKED):
            await job.add(row.cells, keyed=row.keyed, faults=row.faults, replaces=row.number)


def deviations(record: Record) -> Iterator[Text]:
    """The deviations of holds that failed by temperature alone, and after which the job went on."""
    relied_on = [_hold_before(record, row) for row in record.valid_rows()]
    for note in record.notes:
        if note.key == NOTE and note.values["finding"] in THERMAL:
            deviation = hold.thermal_deviation(note.values)
            if note in relied_on or deviation.fixed() in record.deviations:
                yield deviation


def _hold_before(record: Record, row: Row) -> Note | None:
    holds = (note for note in reversed(record.notes) if note.key == NOTE)
    return next((note for note in holds if int(note.values["runs_before"]) < record.original(row).number), None)


def _has_leaked(record: Record, row: Row) -> bool:
    """Whether the hold before a run failed, or the first word on the hose after it is that it leaks."""
    if (before := _hold_before(record, row)) and before.values["finding"] not in PASSED:
        return True
    for note in record.notes:
        values = note.values
        if note.key in (NOTE, CHECK_NOTE) and int(values["runs_before"]) >= record.original(row).number:
            if values["finding"] in PASSED:
                return False
            if note.key == CHECK_NOTE or values.get("place") in ("hose", "joint"):
                return True
    return False
