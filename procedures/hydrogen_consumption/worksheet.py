"""What has been keyed in a consumption test, and what follows from it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from hal.text import BadInput, Text, Words
from procedures.evaluation import Evaluation
from procedures.hydrogen_consumption import soak
from procedures.hydrogen_consumption.drive import distance_questions
from procedures.hydrogen_consumption.evaluate import CONSUMED, evaluate
from procedures.hydrogen_consumption.preparation import VEHICLE_QUESTIONS, readings_of, set_up_questions
from procedures.hydrogen_consumption.row import VehicleRow
from procedures.job import Job
from procedures.metrology.gas import air_g_l
from procedures.operator import Number, Outcome, Question
from procedures.record import Note, Record, Row, Trace
from procedures.steps.asking import Asked
from procedures.worksheet import Cells, Reworked, Worksheet

WEIGHINGS = tuple(
    field.question(decimals=4, low=Decimal("0.1"), high=999, title=Text("Mass of the tank"), body=when)
    for field, when in ((VehicleRow.before_kg, Text("Before the test")), (VehicleRow.after_kg, Text("After the test")))
)
OTHER_METER = Text("It was measured with the other meter")


def air_key(n: int, run: object) -> str:
    """The key of the note on the air at the first or the second weighing of a run."""
    return f"conditions_weighing{n}_run{run}"


def unfinished_start(record: Record) -> Note | None:
    """The start of a run that has no row yet."""
    start = record.note("start")
    saved = {VehicleRow(row).run for row in record.rows}
    return None if start is None or VehicleRow(start.values).run in saved else start


def questions_for(keyed: Collection[str]) -> list[Number]:
    """The questions behind these keyed cells."""
    every = (*soak.questions(1).values(), *soak.questions(2).values(), *WEIGHINGS)
    return [question for question in every if question.key in keyed]


def derived(job: Job, cells: Cells, keyed: Sequence[str]) -> dict[str, str]:
    """The standard's quantities, from what the instruments showed."""
    if job.method == "pt":
        return soak.absolute(job, cells, list(keyed), 1) | soak.absolute(job, cells, list(keyed), 2)
    if job.method != "weighing":
        return {}
    run, found = VehicleRow(cells), {}
    for n, field, scale_kg in (1, VehicleRow.before_g, run.before_kg), (2, VehicleRow.after_g, run.after_kg):
        found[field.key] = f"{scale_kg.decimal.scaleb(3):f}"
        if note := job.record.note(air_key(n, run.run)):
            air = (float(note.values[name]) for name in ("ambient_c", "ambient_kpa", "ambient_rh_pct"))
            found[VehicleRow.air1_g_l.at(n).key] = f"{air_g_l(*air):.5f}"
    return found


def evaluated(job: Job, row: Row) -> Evaluation:
    """The result of the job if this row were its test."""
    return evaluate(readings_of(job, row))


def faults_of(job: Job, cells: Cells, trace: Trace, number: int | None = None) -> list[Text]:
    """Why a test with these cells and this trace does not count."""
    try:
        evaluation = evaluated(job, Row(number=number or len(job.record.rows) + 1, cells=dict(cells), trace=trace))
    except BadInput as error:
        return [error.text]
    return [Text("The meter gave no readings")] if evaluation.missing else []


def outcome_of(job: Job, row: Row) -> Outcome:
    """The screen that shows a saved test's consumption."""
    figures = evaluated(job, row).figures
    has_gap = "gap_s" in figures and figures["gap_s"].value
    body = Text("U {u} g; gap {gap} s")(u=figures["U_g"].text, gap=figures["gap_s"].text) if has_gap else None
    return Outcome("result", CONSUMED, body or f"U = {figures['U_g'].text} g", figures["consumed_g"].text, "g")


def _when(question: Number) -> Number:
    """A reading's question as a list needs it, with a title that says whether it was before the test or after."""
    is_before = "1_" in question.key or question.key.startswith("before")
    title = Text("{what}, before") if is_before else Text("{what}, after")
    return replace(question, title=title(what=question.title), body="")


class ConsumptionWorksheet(Worksheet):
    """The worksheet of a consumption test."""

    STEERING = {"meter": ("draft",)}  # noqa: RUF012 (it is never changed)

    def set_up(self) -> Sequence[Asked]:
        groups = {"set_up": set_up_questions(self.job), "mileage": VEHICLE_QUESTIONS}
        asked = [question for key, group in groups.items() if self.record.note(key) for question in group]
        return [*asked, *(distance_questions(self.job) if self.record.note("speed") else ())]

    def note_questions(self, note: Note) -> Mapping[str, Question]:
        if note == unfinished_start(self.record):
            return {question.key: _when(question) for question in questions_for(note.keyed)}
        return super().note_questions(note)

    def row_questions(self, row: Row) -> Sequence[Question]:
        was_driven = VehicleRow(row).drive_s is not None
        return [_when(question) for question in questions_for(row.keyed)] if was_driven else []

    def name(self, row: Row) -> Words:
        return Text("Test {n}")(n=VehicleRow(row).run)

    def outcome(self, row: Row) -> Outcome:
        return outcome_of(self.job, row)

    def rework(self, row: Row, cells: Cells) -> Reworked:
        """Work a test out again. One that has been repeated since is left as it is, for only one can count."""
        if VehicleRow(cells).drive_s is None or (row != self.record.runs()[-1] and cells == row.cells):
            return cells, row.faults
        if self.record.settings_of(row).get("meter") != self.record.settings.get("meter"):
            return cells, [OTHER_METER]
        cells = {**cells, **derived(self.job, cells, row.keyed)}
        return cells, faults_of(self.job, cells, row.trace, self.record.original(row).number)

    async def follow_up(self) -> None:
        """Bring up to date the two notes that repeat settings for the log."""
        settings = self.record.settings
        for note in filter(None, map(self.record.note, ("mileage", "speed"))):
            await self.job.correct(note, {name: settings.get(name, value) for name, value in note.values.items()})
