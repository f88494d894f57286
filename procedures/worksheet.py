"""What the operator has keyed in a job, and what follows from it. The overview corrects a job through this."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import ClassVar

from hal.text import Text, Words
from procedures.job import Job
from procedures.operator import Outcome, Question
from procedures.record import Note, Row
from procedures.steps.asking import Asked, tick
from procedures.steps.conditions import AIR, Ranges, is_air, outside
from procedures.steps.waiting import short_warm_up

Cells = Mapping[str, str]
Reworked = tuple[Cells, Sequence[Text]]
"""A run's cells, and why it does not count."""


class Worksheet:
    """A job's keyed values, the questions behind them, and the means of working a run out again.

    Each procedure has a subclass. As it stands, it knows the air, the ticks and the warm-up.
    """

    AMBIENT: ClassVar[Ranges] = {}
    STEERING: ClassVar[Mapping[str, Sequence[str]]] = {}
    """Settings that decide what the rig does with its gas, and the keys of the notes that lapse with each."""
    DUE_AFTER_SEALING: ClassVar[Collection[Text]] = ()
    """What a provisional result may lack and still be whole."""

    def __init__(self, job: Job) -> None:
        self.job, self.record = job, job.record

    def set_up(self) -> Sequence[Asked]:
        """The questions that have given the settings so far."""
        return ()

    def note_questions(self, note: Note) -> Mapping[str, Question]:
        """The question for each of a note's values that can be corrected, by the value's name."""
        if is_air(note.key):
            return {question.key: question for question in AIR if question.key in note.keyed}
        is_tick = "passed" in note.keyed and note == self.record.note(note.key)
        return {"passed": tick("passed", note.label)} if is_tick else {}

    def rework_note(self, note: Note, values: Cells) -> Cells:
        """A note's values, worked out again from the keyed ones among these."""
        return values

    def row_questions(self, row: Row) -> Sequence[Question]:
        """The question for each cell of a run that can be corrected. Its key is the cell's name."""
        return ()

    def name(self, row: Row) -> Words:
        """What a run is called in a list, in a few letters."""
        return str(row.number)

    def outcome(self, row: Row) -> Outcome:
        """The result of a run that counts, against its limit."""
        return Outcome("saved", self.name(row))

    def rework(self, row: Row, cells: Cells) -> Reworked:
        """A run worked out again from these cells, under the settings as they are now."""
        return cells, row.faults

    def sharing(self, row: Row, name: str) -> Sequence[Row]:
        """The runs for which this cell was keyed once, this one among them."""
        return [row]

    def may_void(self, row: Row) -> bool:
        """Whether the operator may take this run out of the result."""
        return True

    def lapses(self, setting: str) -> Sequence[str]:
        """The keys of the notes that have to be made again if this setting is corrected."""
        if setting == "warm_up_min" and not self.record.rows:
            return ("warm_up",)
        return self.STEERING.get(setting, ())

    async def follow_up(self) -> None:
        """Bring settings and notes that were worked out from others up to date."""
        for deviation in self._short_warm_up():
            await self.job.deviate(deviation)

    def deviations(self) -> Iterator[Text]:
        """The deviations that follow from keyed values and that `evaluate` does not find.

        A correction can take one away.
        """
        for note in self.record.notes:
            yield from outside(note.values, self.AMBIENT) if is_air(note.key) else ()
        yield from self._short_warm_up()

    def failed(self, key: str) -> bool:
        """Whether this inspection is on record as not conforming."""
        note = self.record.note(key)
        return note is not None and note.values["passed"] == "no"

    def _short_warm_up(self) -> list[Text]:
        note = self.record.note("warm_up")
        if note is None or not self.record.stands("warm_up") or "warm_up_min" not in self.record.settings:
            return []
        return short_warm_up(int(note.values["minutes"]), 60 * float(self.job.number("warm_up_min")))
