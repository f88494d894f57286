"""What has been keyed in the calibration of a dispenser, for the overview."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from hal.text import Text, Words
from procedures.hydrogen_dispenser import keying
from procedures.hydrogen_dispenser import specification as spec
from procedures.hydrogen_dispenser.evaluate import runs_among, series_of, was_adjusted
from procedures.hydrogen_dispenser.fitness import run_objections
from procedures.hydrogen_dispenser.keying import Keying
from procedures.hydrogen_dispenser.row import DispenserRow
from procedures.job import Job
from procedures.metrology.gas import MEDIA
from procedures.operator import Choice, Outcome, Question
from procedures.record import DRAFT, Note, Row
from procedures.registry import readings_of
from procedures.steps import hold, hold_entries
from procedures.steps.asking import YES_NO, Asked, questions_due, tick
from procedures.worksheet import Cells, Reworked, Worksheet

ADJUSTED = tick(
    "adjusted", Text("Adjustment"), Text("Adjust, then repeat?"), {"no": YES_NO["no"], "yes": YES_NO["yes"]}
)
WEIGHINGS = (DispenserRow.before_kg, DispenserRow.after_kg)


def set_up_questions(job: Job) -> list[Asked]:
    least_start = replace(spec.LEAST_START, body=Text("Dispenser's; 0 if none"))
    questions: list[Asked] = [spec.NWP, lambda _: _medium(job), spec.RESOLUTION, spec.RUN_COUNT, least_start]
    if job.method != "dynamic":
        mmq = replace(spec.MMQ_MASS, body=Text("Extra runs; 0 for none"))
        vent = replace(spec.HOSE_VENT, body=Text("Per fill; 0 if unknown"))
        return [*questions, vent, lambda answers: mmq if answers.get("medium") == "hydrogen" else None]
    if "dispenser_pulses" not in job.rig.channels:
        return [*questions, spec.ASKED_SYNC]
    pulse = replace(spec.PULSE, body=Text("0 if not wired"))
    return [*questions, pulse, lambda answers: None if float(answers[pulse.key]) else spec.ASKED_SYNC]


def _medium(job: Job) -> Choice | None:
    """The question for the medium, or None where it is not asked.

    Air is offered only to a cylinder that holds no hydrogen. A job that was set for air in advance is purged.
    """
    if job.rig.gas.contents.admits("air"):
        return spec.MEDIUM
    if job.presets.get("medium") == "air":
        return None
    options = {key: label for key, label in spec.MEDIUM.options.items() if key != "air"}
    return replace(spec.MEDIUM, body=Text("(For air, purge first)"), options=options)


def hold_of(job: Job) -> tuple[hold.Hold, hold.Density]:
    """The job's leak hold, and the density of its gas."""
    limits = hold.Hold(int(job.number("nwp_mpa")), spec.HOLD_S, spec.HOLD_LIMIT_MPA)
    return limits, MEDIA[job.record.settings["medium"]].density_g_l


class DispenserWorksheet(Worksheet):
    """The worksheet of a hydrogen dispenser's calibration."""

    AMBIENT = spec.AMBIENT
    STEERING = {  # noqa: RUF012 (it is never changed)
        "nwp_mpa": (hold.NOTE, DRAFT, "pressure_class", "reach"),
        "medium": (hold.NOTE, DRAFT),
    }

    def set_up(self) -> Sequence[Asked]:
        return set_up_questions(self.job) if self.record.note("set_up") else ()

    def note_questions(self, note: Note) -> Mapping[str, Question]:
        if note.key == "adjusted":
            later = [row for row in self.record.valid_rows() if series_of(row) == spec.AS_LEFT]
            return {"adjusted": ADJUSTED} if all(map(self.may_void, later)) else {}
        return hold_entries.questions(note) or super().note_questions(note)

    def rework_note(self, note: Note, values: Cells) -> Cells:
        return hold_entries.judged_again(self.job, note, values, *hold_of(self.job))

    def row_questions(self, row: Row) -> Sequence[Question]:
        run = DispenserRow(row)
        if not run.has_masses:
            return ()
        weighings = [field.question(decimals=4, high=999) for field in WEIGHINGS if run.was_keyed(field)]
        return [*questions_due(Keying(self.job).questions(row.cells, row.keyed), row.cells), *weighings]

    def name(self, row: Row) -> Words:
        series, zone = series_of(row), DispenserRow(row).zone
        alike = runs_among(self.record.runs(), series, zone)
        return f"{zone}-{alike.index(row) + 1}" + "'" * (series == spec.AS_LEFT)

    def outcome(self, row: Row) -> Outcome:
        return keying.outcome(row, self.name(row))

    def rework(self, row: Row, cells: Cells) -> Reworked:
        """Work a run out again.

        One that lacks either mass was spoilt as it was measured, and no correction mends that.
        """
        if not DispenserRow(cells).has_masses:
            return cells, row.faults
        then, now, entry = self.record.settings_of(row), self.record.settings, Keying(self.job)
        cells = {**cells, **entry.derived(cells)}
        others = [
            Text("It was made for {setting}: {value}")(
                setting=question.title, value=question.options[then[question.key]]
            )
            for question in (spec.NWP, spec.MEDIUM)
            if then[question.key] != now[question.key]
        ]
        if DispenserRow(cells).series == spec.AS_LEFT and not was_adjusted(readings_of(self.record)):
            others.append(Text("The dispenser was not adjusted"))
        return cells, others or list(entry.faults(cells))

    def may_void(self, row: Row) -> bool:
        """Whether a run may be voided.

        One that speaks against the reference stays, or the job could go on without it.
        """
        return not any(run_objections(readings_of(self.record), row))

    async def follow_up(self) -> None:
        await hold_entries.void_or_restore(self.job)

    def findings(self) -> dict[str, Text]:
        """What 7.2.1 has found wrong, by the key of each item."""
        message = Text("{item}: does not conform to 7.2.1")
        return {key: message(item=title) for key, title, _ in spec.CHECKLIST if self.failed(key)}

    def deviations(self) -> Iterator[Text]:
        yield from super().deviations()
        yield from self.findings().values()
        yield from hold_entries.deviations(self.record)
