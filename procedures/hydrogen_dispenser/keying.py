"""What is keyed once a fill has been measured, what follows from it, and saving the run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial

from hal.text import Text, Words
from procedures import correcting
from procedures.evaluation import Readings
from procedures.hydrogen_dispenser import specification as spec
from procedures.hydrogen_dispenser.evaluate import error_pct, run_flags
from procedures.hydrogen_dispenser.fitness import run_objections
from procedures.hydrogen_dispenser.row import DispenserRow
from procedures.job import Abort, Job, Replan
from procedures.metrology.rounding import shown
from procedures.operator import Message, Number, Outcome
from procedures.procedure import defaults_of
from procedures.record import Row, Trace
from procedures.steps.asking import Asked, form
from procedures.steps.review import take_row
from procedures.typed_row import Numeric

Cells = Mapping[str, str]
PHOTOGRAPH = Text("Photo {number}")
PLAUSIBLE_SHARE = Decimal("0.05")
HEAVIEST_G_L = {"hydrogen": 50, "nitrogen": 600, "air": 600}
MMQ_SHARES = (Decimal("0.7"), Decimal("1.5"))
PULSE_SHARE = Decimal("0.0005")
NO_MASS = Text("No mass was delivered.")


class _Untrustworthy(Exception):
    """Raised when a run that is being saved shows that the reference cannot be trusted."""

    def __init__(self, objection: Text, cells: Cells) -> None:
        self.objection, self.cells = objection, cells


def settings_of(job: Job) -> Readings:
    """The job's settings, without rows."""
    return Readings(job.method, defaults_of(spec.SETTINGS) | job.record.settings, [])


def _reference_kg(run: DispenserRow) -> Decimal:
    """The reference mass, even where it is nothing or less: such a run is still saved, as one that does not count."""
    return Decimal(run.text(DispenserRow.reference_kg))


class Keying:
    """Asks for the keyed values of a measured fill, works out what follows from them, and saves the run."""

    def __init__(self, job: Job) -> None:
        self._job, self._settings = job, settings_of(job)

    def questions(self, cells: Cells, keyed: Sequence[str] = ()) -> list[Asked]:
        """The questions for a fill with these cells, of which `keyed` were keyed."""
        run = DispenserRow({**cells, **self._weighed(cells)})
        if run.has(DispenserRow.fill_pulses):
            return [self._mass(DispenserRow.display_kg, run.meter_kg.decimal)]
        if run.has(DispenserRow.second_photo):

            def ask_second(answers: Cells) -> Number:
                above_kg, title = DispenserRow(answers).first_kg.decimal, PHOTOGRAPH(number=run.second_photo)
                return replace(self._mass(DispenserRow.second_kg, _reference_kg(run), above=above_kg), title=title)

            first = replace(self._mass(DispenserRow.first_kg, None), title=PHOTOGRAPH(number=run.first_photo))
            return [first, ask_second]
        if run.has(DispenserRow.reference_kg) and DispenserRow.reference_kg.key not in keyed:
            return [self._mass(DispenserRow.dispenser_kg, _reference_kg(run))]
        meter = self._mass(DispenserRow.reference_kg, None, "reference_resolution_kg")
        return [
            replace(meter, title=Text("Master meter")),
            lambda answers: self._mass(DispenserRow.dispenser_kg, _reference_kg(DispenserRow(answers))),
        ]

    async def save(
        self, title: Text, cells: Cells, keyed: Sequence[str], faults: Sequence[Text] = (), trace: Trace | None = None
    ) -> None:
        """Ask for the rest of a run, and save it. Raises `Abort` if it shows that the reference cannot be trusted."""
        job, earlier = self._job, len(self._job.record.rows)
        questions = self.questions(cells) if not faults or DispenserRow.fill_pulses.key in cells else []
        answers = await form(job.operator, questions)
        if DispenserRow.reference_kg.key in answers and (objection := self._objection({**cells, **answers})):
            more = [Text("Check what you keyed.")]
            await job.operator.tell(Message("check_entry", Text("Run flagged"), objection, more=more, is_warning=True))
            answers = await form(job.operator, questions, answers)

        def all_faults(whole: Cells) -> list[Text]:
            if not faults and (objection := self._objection(whole)):
                raise _Untrustworthy(objection, whole)
            return [*faults, *self.faults(whole)]

        try:
            await take_row(
                job,
                cells,
                questions,
                partial(outcome, title=title),
                answers=answers,
                keyed=keyed,
                derive=(lambda _: {}) if faults else self.derived,
                faults=all_faults,
                trace=trace,
            )
        except _Untrustworthy as found:
            # There is no review, or the run that shows the fault could be voided and the job go on.
            replaces = len(job.record.rows) if len(job.record.rows) > earlier else None
            await job.add(found.cells, keyed=[*keyed, *answers], replaces=replaces, trace=trace)
            raise Abort(Text("{run}: {flag}")(run=title, flag=found.objection)) from None
        row = job.record.rows[-1]
        if not row.faults and (flags := list(run_flags(self._settings, row))):
            await job.operator.tell(Message("flagged", Text("Run flagged"), more=flags, is_warning=True))
        elif self._pulse_fault(DispenserRow(row)):
            await self._mend_pulse_value()

    def derived(self, cells: Cells) -> dict[str, str]:
        """The cells that follow from the keyed ones and the settings."""
        run = DispenserRow(cells)
        if run.has(DispenserRow.second_kg):
            return {DispenserRow.dispenser_kg.key: f"{run.second_kg.decimal - run.first_kg.decimal:f}"}
        if run.has(DispenserRow.pulses):
            pulse_g = Decimal(self._settings.settings["pulse_g"]) or run.pulse_g.decimal
            dispenser_kg = int(run.pulses) * pulse_g / 1000
            return {DispenserRow.pulse_g.key: f"{pulse_g:f}", DispenserRow.dispenser_kg.key: f"{dispenser_kg:f}"}
        is_by_eye = self._job.method == "meter" and "total_kg" not in self._job.rig.channels
        if is_by_eye and run.has(DispenserRow.reference_kg):
            return {DispenserRow.meter_kg.key: run.text(DispenserRow.reference_kg)}
        return self._weighed(cells)

    def faults(self, cells: Cells) -> Iterator[Text]:
        """Why a run that was measured soundly does not count with these values."""
        run, masses = DispenserRow(cells), (DispenserRow.dispenser_kg, DispenserRow.reference_kg)
        if any(Decimal(run.text(mass)) <= 0 for mass in masses if run.has(mass)):
            yield NO_MASS
        elif run.zone == spec.MMQ and run.has(DispenserRow.reference_kg):
            wanted_kg, (least, most) = Decimal(self._settings.settings["mmq_kg"]), MMQ_SHARES
            if not least * wanted_kg <= run.reference_kg.decimal <= most * wanted_kg:
                yield Text("{value} kg is too far from {wanted} kg.")(value=run.reference_kg.text, wanted=wanted_kg)
        if fault := self._pulse_fault(run):
            yield fault

    def _weighed(self, cells: Cells) -> dict[str, str]:
        run = DispenserRow(cells)
        if self._job.method != "gravimetric" or not run.has(DispenserRow.after_kg):
            return {}
        return {DispenserRow.reference_kg.key: f"{run.after_kg.decimal - run.before_kg.decimal:f}"}

    def _objection(self, cells: Cells) -> Text | None:
        """What a run that would otherwise count shows against the reference."""
        whole = {**cells, **self.derived(cells)}
        so_far = replace(self._settings, rows=self._job.record.valid_rows())
        return None if any(self.faults(whole)) else next(run_objections(so_far, Row(number=0, cells=whole)), None)

    def _mass(
        self,
        field: Numeric,
        near_kg: Decimal | None,
        resolution: str = "dispenser_resolution_kg",
        above: Decimal = Decimal(0),
    ) -> Number:
        """The question for a mass. The reference decides only what is asked about twice; it is never offered."""
        settings = self._settings
        step_kg = Decimal(settings.settings[resolution]).normalize()
        most_kg = settings.setting("cylinder_l") * HEAVIEST_G_L[settings.settings["medium"]] / 1000
        usual = None
        if near_kg is not None:
            usual = above + near_kg * (1 - PLAUSIBLE_SHARE), above + near_kg * (1 + PLAUSIBLE_SHARE)
        high = 10 ** len(str(int(most_kg))) - step_kg
        return field.question(decimals=max(0, -int(step_kg.as_tuple().exponent)), high=high, usual=usual)

    def _pulse_fault(self, run: DispenserRow) -> Text | None:
        """Why a run's pulses cannot be trusted.

        The pulses of the whole fill have to add up to the dispenser's display, within a step of each.
        """
        if not run.has(DispenserRow.display_kg):
            return None
        pulse_kg, display_kg = run.pulse_g.decimal / 1000, run.display_kg.decimal
        counted_kg = int(run.fill_pulses) * pulse_kg
        allowed_kg = pulse_kg + Decimal(self._settings.settings["dispenser_resolution_kg"]) + PULSE_SHARE * display_kg
        if abs(counted_kg - display_kg) <= allowed_kg:
            return None
        message = Text("{count} pulses make {counted} kg, but the display shows {display} kg.")
        return message(count=run.fill_pulses.text, counted=shown(counted_kg, "0.001"), display=display_kg)

    async def _mend_pulse_value(self) -> None:
        """Ask for the mass of a pulse again.

        With the right value the fill counts after all, since its pulses are on record.
        """
        job = self._job
        body = Text("Check the dispenser's plate; 0 for photos")
        question = replace(spec.PULSE, key="pulse_again", body=body, default=f"{job.number('pulse_g'):f}")
        values = {"pulse_g": await job.operator.ask(question)}
        if not Decimal(values["pulse_g"]):
            values["sync_ms"] = await job.operator.ask(spec.ASKED_SYNC)
        if Decimal(values["pulse_g"]) != job.number("pulse_g"):
            await correcting.correct(job, correcting.of_settings(values))
            raise Replan


def outcome(row: Row, title: Words) -> Outcome:
    """The screen that shows a saved run's error against its limit."""
    run = DispenserRow(row)
    body = Text("Saved: {dispenser}/{reference}")(
        dispenser=run.dispenser_kg.text, reference=shown(run.reference_kg, "0.001")
    )
    limit_pct = spec.MMQ_LIMIT_PCT if run.zone == spec.MMQ else spec.ERROR_LIMIT_PCT
    return Outcome("run_saved", title, body, shown(error_pct(row), signed=True), "%", limit_pct)
