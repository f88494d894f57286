"""The overview of a job: all that has been keyed, each value open to correction, and the result so far."""

from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from firmware.context import Context
from firmware.menus.identity import ask_for_details, rig_author
from hal.text import Problem, Text, Words
from procedures import correcting
from procedures.correcting import Change, worksheet
from procedures.job import Job
from procedures.operator import Back, Choice, Live, Message, Number, Question
from procedures.record import Amended, Note, Row
from procedures.steps.asking import questions_due
from procedures.steps.conditions import is_air
from procedures.steps.review import void_run
from procedures.steps.sealing import PAIR, amount, provisional, run_label

Item = tuple[Words, Callable[[], Awaitable[None]]]
Items = Mapping[str, Item]
OVERVIEW, SET_UP, CHECKS, RUNS = Text("Overview"), Text("Set-up"), Text("Checks and air"), Text("Runs")
SEALED = Text("The result is sealed, so this cannot be changed.")


def shown_value(question: Question, value: str | None) -> Words:
    """An answer as its question would show it."""
    if not value:
        return "—"
    if isinstance(question, Choice):
        return question.options.get(value, value)
    return amount(value, question.unit) if isinstance(question, Number) else value


class Overview:
    """The lists from which a job's entries are reviewed and corrected. Back leaves each, and at last the overview."""

    def __init__(self, context: Context, job: Job) -> None:
        self.has_steered = False
        """Whether a setting was corrected that decides what the rig does with its gas."""
        self._context, self._job, self._operator = context, job, job.operator

    async def show(self) -> None:
        # The screen beneath keeps the job's own prompt from showing, and from taking a key, between two of these.
        with self._operator.watch(Live("overview_wait", OVERVIEW, Text("One moment"))), suppress(Back):
            await self._browse("overview", OVERVIEW, self._parts)

    async def _browse(self, key: str, title: Words, items: Callable[[], Items]) -> None:
        """Show a list that is made afresh after each visit to an item. Raises `Back` when the operator leaves it."""
        chosen = None
        while found := items():
            options = {name: label for name, (label, _) in found.items()}
            chosen = await self._operator.ask(Choice(key, title, "", options, chosen), back=True)
            with suppress(Back):
                try:
                    await found[chosen][1]()
                except Problem as problem:
                    screen = Message("not_corrected", Text("Not changed"), problem.text, is_warning=True)
                    await self._operator.tell(screen, back=True)
        await self._operator.tell(Message("overview_empty", title, Text("Nothing is saved yet")), back=True)

    def _parts(self) -> Items:
        serial = self._job.record.details.get("serial") or "—"
        return {
            "result": (Text("Result so far"), self._result),
            "runs": (RUNS, partial(self._browse, "overview_runs", RUNS, self._runs)),
            "set_up": (SET_UP, partial(self._browse, "overview_set_up", SET_UP, self._settings)),
            "checks": (CHECKS, partial(self._browse, "overview_checks", CHECKS, self._checks)),
            "identity": (PAIR(name=Text("Identity"), value=serial), self._identity),
            "gaps": (Text("Missing or invalid"), self._gaps),
        }

    async def _result(self) -> None:
        await self._operator.tell((await provisional(self._job)).screen, back=True)

    async def _gaps(self) -> None:
        found = await provisional(self._job)
        lines = [PAIR(name=Text("Invalid"), value=text) for text in found.invalid]
        lines += (
            [] if self._job.record.details.get("serial") else [PAIR(name=Text("Missing"), value=Text("Serial number"))]
        )
        lines += [PAIR(name=Text("Missing"), value=text) for text in found.missing]
        lines += [PAIR(name=Text("Deviation"), value=text) for text in found.deviations]
        screen = Message("gaps", Text("Missing or invalid"), more=lines or [Text("Nothing is missing")])
        await self._operator.tell(screen, back=True)

    async def _identity(self) -> None:
        if changed := await ask_for_details(self._context, self._job.record):
            await self._job.write(Amended(details=changed, by=rig_author(self._context, self._job.record)))

    def _settings(self) -> Items:
        settings = self._job.record.settings
        return {
            question.key: (_labelled(question, settings.get(question.key)), partial(self._correct_setting, question))
            for question in questions_due(worksheet(self._job).set_up(), settings)
        }

    async def _correct_setting(self, question: Question) -> None:
        """Ask for a setting again, and save the correction.

        Another answer can call for further questions, and make others idle.
        """
        record, sheet = self._job.record, worksheet(self._job)
        old = record.settings.get(question.key)
        if record.is_sealed():
            raise Problem(SEALED)
        if (new := await self._ask(question, old)) is None:
            return
        before = {each.key for each in questions_due(sheet.set_up(), record.settings)}
        answers = {key: record.settings[key] for key in before & record.settings.keys()} | {question.key: new}
        while unanswered := next((q for q in questions_due(sheet.set_up(), answers) if _lacks(q, answers)), None):
            offered = record.settings.get(unanswered.key, unanswered.default)
            answers[unanswered.key] = await self._operator.ask(replace(unanswered, default=offered), back=True)
        due = {each.key: answers[each.key] for each in questions_due(sheet.set_up(), answers)}
        is_steering = any(record.settings.get(key) != due[key] for key in due.keys() & sheet.STEERING.keys())
        await self._save(correcting.of_settings(due, sorted(before - due.keys())), question, old, new, is_steering)

    def _checks(self) -> Items:
        record, sheet = self._job.record, worksheet(self._job)
        items = {}
        for number, note in enumerate(record.notes, 1):
            for name, question in sheet.note_questions(note).items() if record.stands(note.key) else ():
                label = _labelled(question, note.values.get(name))
                if is_air(note.key) and note.at:
                    label = Text("{number} {what}")(number=f"{note.at:%H:%M}", what=label)
                items[f"{number}.{name}"] = label, partial(self._correct_note, note, name, question)
        return items

    async def _correct_note(self, note: Note, name: str, question: Question) -> None:
        if self._job.record.is_sealed(note):
            raise Problem(SEALED)
        if (new := await self._ask(question, note.values.get(name))) is not None:
            await self._save(correcting.of_note(note, name, new), question, note.values.get(name), new)

    def _runs(self) -> Items:
        record = self._job.record
        places = {record.original(row).number: row for row in record.runs()}
        return {
            str(place): (run_label(self._job, row), partial(self._visit_run, place)) for place, row in places.items()
        }

    def _run_at(self, place: int) -> Row:
        record = self._job.record
        return next(row for row in record.runs() if record.original(row).number == place)

    async def _visit_run(self, place: int) -> None:
        await self._browse("overview_run", worksheet(self._job).name(self._run_at(place)), partial(self._cells, place))

    def _cells(self, place: int) -> Items:
        record, sheet, row = self._job.record, worksheet(self._job), self._run_at(place)
        items: dict[str, Item] = {"outcome": (Text("Its result"), partial(self._outcome, row))}
        for question in () if row.number in record.voids else sheet.row_questions(row):
            label = _labelled(question, row.cells.get(question.key))
            items[question.key] = label, partial(self._correct_cell, row, question)
        if record.counts(row) and not record.is_sealed(row) and sheet.may_void(row):
            items["void"] = Text("Void and repeat"), partial(self._void, row)
        return items

    async def _outcome(self, row: Row) -> None:
        record = self._job.record
        if record.counts(row):
            await self._operator.tell(replace(worksheet(self._job).outcome(row), key="overview_outcome"), back=True)
        else:
            reasons = [record.voids[row.number]] if row.number in record.voids else row.faults
            await self._operator.tell(Message("not_counted", Text("Not counted"), more=reasons), back=True)

    async def _correct_cell(self, row: Row, question: Question) -> None:
        if self._job.record.is_sealed(row):
            raise Problem(SEALED)
        old = row.cells.get(question.key)
        if (new := await self._ask(question, old)) is not None:
            await self._save(correcting.of_run(row, question.key, new), question, old, new)

    async def _void(self, row: Row) -> None:
        await void_run(self._job, row)
        self._job.is_outdated = True

    async def _ask(self, question: Question, old: str | None) -> str | None:
        """Ask a question again, and give the new answer; None if it is the old one."""
        new = await self._operator.ask(replace(question, key="correction", default=old), back=True)
        is_same = new == old or (isinstance(question, Number) and old is not None and float(new) == float(old))
        return None if is_same else new

    async def _save(
        self, change: Change, question: Question, old: str | None, new: str, is_steering: bool = False
    ) -> None:
        """Say what the change does, and store it if the operator agrees. One that costs runs is not the default."""
        job = self._job
        lost = len(job.record.valid_rows()) - len((await correcting.rehearse(job, change)).record.valid_rows())
        body = Text("{old} → {new}")(old=shown_value(question, old), new=shown_value(question, new))
        if lost > 0:
            body = Text("{change}. Runs that then do not count: {count}")(change=body, count=lost)
        options = {"save": Text("Save"), "cancel": Text("Cancel")}
        sure = Choice("correct_sure", question.title, body, options, "cancel" if lost > 0 else "save")
        if await self._operator.ask(sure, back=True) == "save":
            self.has_steered |= is_steering
            await correcting.correct(job, change)


def _labelled(question: Question, value: str | None) -> Words:
    return PAIR(name=question.title, value=shown_value(question, value))


def _lacks(question: Question, answers: Mapping[str, str]) -> bool:
    is_closed = (
        isinstance(question, Choice) and question.key in answers and answers[question.key] not in question.options
    )
    return question.key not in answers or is_closed
