"""What each specification's package provides, as `PROCEDURE`."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from hal.text import BadInput, Text
from procedures.content import Content
from procedures.evaluation import Evaluation, Readings
from procedures.job import Job
from procedures.operator import Question
from procedures.record import IMPORTED, Record
from procedures.rig import Rig
from procedures.typed_row import TypedRow
from procedures.worksheet import Worksheet


@dataclass(frozen=True)
class Column:
    """A column of a table of readings. Its `label`, in either language, is a heading for it too."""

    name: str
    label: Text
    unit: str = ""
    """Another unit of the same kind in a heading is converted to this one."""
    headings: Sequence[str] = ()
    """Further headings, without units, such as those of the specification's forms."""
    words: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For a column of words and not numbers: each value, and its other spellings."""
    is_required: bool = True
    """Whether the table must have the column. `evaluate` decides about empty cells."""
    is_group: bool = False
    """Written once for a group of rows: an empty cell repeats the one above."""
    is_set: bool = False
    """Chosen for a run and not read off, such as a load: a row that holds nothing else is a blank row of a form."""
    is_total: bool = False
    """Read off a counter, so that a table may give the totals at the start and at the end instead."""
    is_duration: bool = False
    """Timed with a stopwatch, so that 1:19 is minutes and seconds."""
    is_correction: bool = False
    """Changes the result where it is given. Without it, no unknown column of numbers passes as harmless."""
    stated_as: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For the rows of a group, by its word: the labels with which a form states the value once, above the table."""


@dataclass(frozen=True)
class Method:
    """One way of carrying out a procedure, with the columns of its table and a test of whether a rig can do it."""

    id: str
    title: Text
    columns: Sequence[Column]
    is_supported: Callable[[Rig], bool] = lambda rig: True


@dataclass(frozen=True)
class Basis:
    """The specification, as a certificate must cite it."""

    code: str
    title: Text
    remark: Text | None = None
    """That it is a draft, or bears no number."""


def defaults_of(settings: Sequence[Question]) -> dict[str, str]:
    """The default of each of these settings that has one, by key."""
    return {question.key: question.default for question in settings if question.default is not None}


@dataclass(frozen=True)
class Procedure:
    """All that the firmware knows of one specification: its methods, settings, evaluation, sequence and pages."""

    id: str
    title: Text
    """The instrument or object, short enough for the menu."""
    basis: Basis
    document: Literal["calibration", "test", "verification"]
    methods: Sequence[Method]
    """The first is the default."""
    settings: Sequence[Question]
    """All that `--set` accepts; `default` is the default."""
    evaluate: Callable[[Readings], Evaluation]
    """Pure. Takes any partial set of rows, even none; raises `BadInput` only for an impossible one."""
    sequence: Callable[[Job], Awaitable[None]]
    content: Callable[[Readings, Evaluation, Record | None], Content]
    """The record is None for a table of readings."""
    interval_months: int | None = 12
    leave: Callable[[Job], Awaitable[None]] | None = None
    """Makes the rig safe once the record is closed, however the job ended."""
    is_check: Callable[[Readings], bool] = lambda readings: False
    """Whether the job only checks an instrument that is in service, and so gives it no new validity."""
    worksheet: type[Worksheet] = Worksheet
    inspections: Callable[[Readings], Mapping[str, Question]] = lambda readings: {}
    """What a verdict needs besides a table of readings, by the key of each note: a tick, or a number."""
    metered_methods: Sequence[str] = ()
    """The methods whose result can rest on the rig's own flow meter."""
    row: type[TypedRow] = TypedRow
    """Declares every value that a run stores."""

    def method(self, method_id: str | None) -> Method:
        """The method of this id, or the default one for None. Raises `BadInput` for an unknown id."""
        for method in self.methods:
            if method_id in (None, method.id):
                return method
        message = Text("{procedure} has no method {method}; it has {known}")
        raise BadInput(message(procedure=self.id, method=repr(method_id), known=", ".join(m.id for m in self.methods)))

    def checked(self, settings: Mapping[str, str]) -> dict[str, str]:
        """Parse users' settings, refusing each by name if it is unknown or out of range."""
        questions = {question.key: question for question in self.settings}
        for name in settings.keys() - questions.keys():
            message = Text("{procedure} has no setting {name}; it has {known}")
            raise BadInput(message(procedure=self.id, name=repr(name), known=", ".join(questions)))
        return {name: questions[name].parse(value) for name, value in settings.items()}

    @property
    def defaults(self) -> dict[str, str]:
        return defaults_of(self.settings)

    def readings(self, record: Record) -> Readings:
        """What `evaluate` takes from a record: its settings, the rows that count, and its notes."""
        notes = {note.key: note for note in record.notes}
        is_table = IMPORTED in notes and not any("passed" in note.values for note in record.notes)
        settings = self.defaults | record.settings
        return Readings(record.opened.method, settings, record.valid_rows(), None if is_table else notes)

    def assess(self, record: Record) -> Evaluation:
        """Evaluate a record from its raw readings, with the deviations noted on site."""
        evaluation = self.evaluate(self.readings(record))
        found_now = [text for text in evaluation.deviations if text.fixed() not in record.deviations]
        expired = [cited.expiry for cited in record.expired_standards()]
        evaluation.invalid = expired + evaluation.invalid
        # An earlier release stored as a deviation some of what is now invalid.
        invalid = [str(text) for text in evaluation.invalid]
        evaluation.deviations = [text for text in record.deviations + found_now if str(text) not in invalid]
        if evaluation.invalid and evaluation.verdict:
            evaluation.verdict = "incomplete"
        return evaluation

    def summary(self, record: Record) -> dict[str, Any]:
        """A record's result object, as the command line prints it."""
        return self.assess(record).summary(self.id, record.opened.method)
