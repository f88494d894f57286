"""What has been keyed in the calibration of an analyser, for the overview."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from hal.text import Text, Words
from procedures.hydrogen_analyser import settings
from procedures.hydrogen_analyser import specification as spec
from procedures.hydrogen_analyser.evaluate import CHECKS, error_fs
from procedures.hydrogen_analyser.planning import (
    keep_in_pct,
    plan_deviations,
    plan_of,
    reading_question,
    set_up_questions,
)
from procedures.hydrogen_analyser.row import AnalyserRow
from procedures.job import Job
from procedures.metrology.rounding import shown
from procedures.operator import Outcome, Question
from procedures.record import Row
from procedures.steps.asking import Asked
from procedures.worksheet import Cells, Reworked, Worksheet

UNPLANNED = Text("The set-up does not call for this gas here")
OTHER_UNIT = Text("It was keyed in another unit")
OTHER_LEVEL = Text("It was timed to 90 % of another value")


def not_conforming(key: str) -> Text:
    """The deviation for an inspection that failed."""
    return Text("{item}: does not conform")(item=CHECKS[key])


def _display_of(run: AnalyserRow) -> tuple[str, str]:
    """A run's reading as it was keyed, and the unit in which it was."""
    others = (AnalyserRow.reading_ppm, AnalyserRow.reading_lel)
    field = next((field for field in others if run.has(field)), AnalyserRow.reading_pct)
    return run.text(field), field.unit


def in_pct(cells: Cells) -> Cells:
    """The reading in per cent by volume, beside the display as it was keyed."""
    reading, unit = _display_of(AnalyserRow(cells))
    return {} if unit == "%" else {AnalyserRow.reading_pct.key: settings.to_pct(reading, unit)}


def outcome_of(job: Job, row: Row) -> Outcome:
    """The screen that shows a saved run: its response time, or its error against the reference limit."""
    run = AnalyserRow(row)
    if run.test == "response":
        body = Text("Reference: {limit} s")(limit=spec.RESPONSE_LIMIT_S)
        return Outcome("response_run", spec.TESTS["response"], body, run.seconds.text, AnalyserRow.seconds.unit)
    error = error_fs(run.reading_pct, run.standard_pct, Fraction(job.number("range_pct")))
    body = Text("{reading} for {standard} %")(reading=run.reading_pct.text, standard=run.standard_pct.text)
    return Outcome("run", Text("Error"), body, shown(error, signed=True), "%FS", spec.ERROR_LIMIT_FS)


def _steady_pct(run: AnalyserRow) -> Fraction:
    """The reading to 90 % of which a response was timed by the button; zero for one that was timed from the output."""
    return run.reading_pct if run.has(AnalyserRow.reading_pct) else Fraction(0)


class AnalyserWorksheet(Worksheet):
    """The worksheet of an analyser's calibration."""

    AMBIENT = spec.AMBIENT

    def set_up(self) -> Sequence[Asked]:
        return set_up_questions(self.job) if self.record.note("set_up") else ()

    def row_questions(self, row: Row) -> Sequence[Question]:
        run = AnalyserRow(row)
        _, unit = _display_of(run)
        question = reading_question(self.job, run.test, 0, unit)
        return [replace(question, body="")] if question.key in row.keyed else []

    def name(self, row: Row) -> Words:
        run = AnalyserRow(row)
        short = {"error": Text("Gas {n}")(n=run.gas), "repeatability": Text("Repeat"), "stability": Text("1 hour")}
        return short.get(run.test, "T90")

    def outcome(self, row: Row) -> Outcome:
        return outcome_of(self.job, row)

    def rework(self, row: Row, cells: Cells) -> Reworked:
        first, cells = self.record.original(row), {**cells, **in_pct(cells)}
        run, faults = AnalyserRow(cells), list(first.faults)
        if (run.test, run.gas) not in [(test, str(gas.number)) for test, gas in plan_of(self.job)]:
            faults.append(UNPLANNED)
        is_other_unit = self.record.settings_of(row).get("unit") != self.record.settings.get("unit")
        if is_other_unit and run.has(AnalyserRow.reading_pct):
            faults.append(OTHER_UNIT)
        if run.test == "response" and _steady_pct(run) != _steady_pct(AnalyserRow(first)):
            faults.append(OTHER_LEVEL)
        return cells, faults

    async def follow_up(self) -> None:
        await super().follow_up()
        if self.record.note("set_up"):
            await keep_in_pct(self.job)

    def deviations(self) -> Iterator[Text]:
        yield from super().deviations()
        yield from (not_conforming(key) for key in CHECKS if self.failed(key))
        if self.record.note("set_up"):
            yield from plan_deviations(plan_of(self.job))
