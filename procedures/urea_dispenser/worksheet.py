"""What has been keyed in a verification, for the overview."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from hal.text import Words
from procedures.operator import Outcome, Question, Spelling
from procedures.record import Note, Row
from procedures.registry import readings_of
from procedures.steps.asking import Asked
from procedures.steps.conditions import is_air
from procedures.urea_dispenser import inputs, keying
from procedures.urea_dispenser import specification as spec
from procedures.urea_dispenser.attachments import set_point_question
from procedures.urea_dispenser.row import LIQUID_TEMPERATURES, UreaRow
from procedures.urea_dispenser.temperatures import PROBE_OUT, faults_of
from procedures.worksheet import Cells, Reworked, Worksheet


class UreaWorksheet(Worksheet):
    """The worksheet of a urea dispenser's verification."""

    AMBIENT = spec.AMBIENT
    DUE_AFTER_SEALING = tuple(spec.SEALS.values())

    def set_up(self) -> Sequence[Asked]:
        return inputs.SET_UP if self.record.note("set_up") else ()

    def note_questions(self, note: Note) -> Mapping[str, Question]:
        if note.key == "trial" and note == self.record.note("trial"):
            return {"dispenser_l": replace(keying.dispenser_question(self.job), title=note.label)}
        if "number" in note.keyed:
            return {"number": Spelling(note.key, note.label)}
        set_point = {"signal_c": set_point_question(note.key)} if note.key in spec.ALARMS else {}
        return {**set_point, **super().note_questions(note)}

    def row_questions(self, row: Row) -> Sequence[Question]:
        job, run = self.job, UreaRow(row)
        if not run.has(UreaRow.dispenser_l):
            return ()
        return [
            keying.dispenser_question(job),
            *([keying.paid_question(job)] if keying.is_paid_for(job) else []),
            keying.measure_question(job, run.has(UreaRow.neck_mm)),
            *(keying.temperature_question(job, field) for field in LIQUID_TEMPERATURES if run.was_keyed(field)),
        ]

    def name(self, row: Row) -> Words:
        point = UreaRow(row).point
        alike = [each for each in self.record.runs() if UreaRow(each).point == point]
        return f"{point}-{alike.index(row) + 1}"

    def outcome(self, row: Row) -> Outcome:
        return keying.outcome(readings_of(self.record), row, self.name(row))

    def rework(self, row: Row, cells: Cells) -> Reworked:
        if not UreaRow(cells).has(UreaRow.dispenser_l):
            return cells, row.faults
        readings = readings_of(self.record)
        others = replace(readings, rows=[each for each in readings.rows if each != row])
        cells = {**cells, **keying.derived(self.job, readings, cells)}
        first = self.record.original(row)
        airs = [note for note in self.record.notes if is_air(note.key) and note.at and first.at and note.at <= first.at]
        was_out = str(PROBE_OUT) in map(str, first.faults)
        doubts = faults_of(airs[-1].values if airs else {}, first.cells, cells, was_out=was_out)
        return cells, doubts or keying.faults_among(others, cells)

    async def follow_up(self) -> None:
        if trial := self.record.note("trial"):
            flow_l_min = keying.site_qmax_l_min(trial.values["dispenser_l"], trial.values["seconds"])
            await self.job.set({"site_qmax_l_min": flow_l_min})
