"""One run: 7.2.2.2.1 (4) to (6), and 7.2.2.2.2 likewise."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal

from hal.text import Text
from procedures.evaluation import Readings
from procedures.hydrogen_dispenser import specification as spec
from procedures.hydrogen_dispenser.cylinder import Cylinder
from procedures.hydrogen_dispenser.delivery import TRACED, Delivery
from procedures.hydrogen_dispenser.dynamic import LEAST_WINDOW_S, Mark
from procedures.hydrogen_dispenser.evaluate import error_pct, run_flags
from procedures.hydrogen_dispenser.fitness import run_objections
from procedures.hydrogen_dispenser.metering import Zero
from procedures.job import Abort, Job
from procedures.metrology.rounding import shown
from procedures.operator import Choice, Message, Number, Outcome
from procedures.record import Row
from procedures.steps.asking import YES_NO, Asked, form
from procedures.steps.filling import Filled
from procedures.steps.reading import Reading
from procedures.steps.review import take_row

__all__ = ["TRACED", "Run"]

PHOTOGRAPH = Text("Photo {number}")
PLAUSIBLE_SHARE = Decimal("0.05")
HEAVIEST_G_L = {"hydrogen": 50, "nitrogen": 600, "air": 600}
MOST_APPROACHES = 8
LEAST_RISE_MPA = 2.0
SAME_REACH_SHARE = 0.9
MMQ_SHARES = (Decimal("0.7"), Decimal("1.5"))
PULSE_SHARE = Decimal("0.0005")
NO_MASS = Text("No mass was delivered.")


class _Untrustworthy(Exception):
    def __init__(self, objection: Text, cells: Mapping[str, str]) -> None:
        self.objection, self.cells = objection, cells


@dataclass
class Run:
    job: Job
    cylinder: Cylinder
    zone: spec.Zone
    series: str
    title: Text
    settings: Readings
    """The job's settings, without rows."""
    cells: dict[str, str] = field(default_factory=dict)
    keyed: list[str] = field(default_factory=list)
    faults: list[Text] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)

    @property
    def _by_pulses(self) -> bool:
        return self.job.method == "dynamic" and bool(self.settings.setting("pulse_g"))

    async def measure(self) -> None:
        """Raises `Abort` if the run shows that the reference cannot be trusted."""
        channels = self.job.rig.channels
        is_weighed = self.job.method == "gravimetric" or "scale_kg" in channels
        self.cells = {"series": self.series, "zone": self.zone.name}
        await self._prepare(is_weighed)
        sources = [channels[name] for name in ("total_kg", "scale_kg", "dispenser_pulses") if name in channels]
        breaks, zero = [source.breaks for source in sources], self.cylinder.zero
        delivery = Delivery(self.job, self.cylinder, self.zone, self.title, self.cells)
        await self._judge_ending(await delivery.take(by_pulses=self._by_pulses), delivery)
        if not self.faults:
            await self._take_end_state(is_weighed)
        zero = await delivery.reckon(zero, self.cylinder.zero)
        for source, count in zip(sources, breaks, strict=True):
            if source.breaks != count:
                self.faults.append(Text("{sensor} was reset during the run.")(sensor=source.quantity.label))
        await self._save(delivery, [] if self.faults else self._conclude(delivery, zero))

    async def _prepare(self, is_weighed: bool) -> None:
        """Pressure drifts as the gas comes to the wall's temperature, so it is looked at last of all."""
        for _ in range(MOST_APPROACHES):
            await self.cylinder.bring_to(self.zone)
            if self.cylinder.needs_rinsing() or not self._is_at_start(margin_mpa=0.5):
                continue
            if is_weighed:
                await self.cylinder.begin_weighing(1)
            self.cells |= await self.cylinder.settle(1)
            if is_weighed:
                self._keep_weight("before_kg", *await self.cylinder.weigh(1))
            if not self._is_at_start():
                continue
            await self.cylinder.connect()
            body = Text("Zero the dispenser. Press OK, then start it.")
            if self.job.method == "dynamic":
                body = Text("Zero the dispenser. Press OK, then start a slow fill.")
            elif self.job.method == "meter" and "total_kg" not in self.job.rig.channels:
                body = Text("Zero the dispenser and the meter. Press OK, then start.")
            await self.job.operator.tell(Message("zero", self.title, body))
            if self._is_at_start():
                return
        raise Abort(Text("The cylinder could not be brought to the start pressure of {zone}.")(zone=self.zone.name))

    def _is_at_start(self, margin_mpa: float = 0.0) -> bool:
        self.cells["start_mpa"] = f"{self.cylinder.pressure_mpa:.3f}"
        low_mpa, high_mpa = self.cylinder.start_window_mpa(self.zone)
        return low_mpa - margin_mpa <= float(self.cells["start_mpa"]) <= high_mpa + margin_mpa

    async def _take_end_state(self, is_weighed: bool) -> None:
        if is_weighed:
            await self.cylinder.begin_weighing(2)
        self.cells |= await self.cylinder.settle(2)
        if is_weighed:
            self._keep_weight("after_kg", *await self.cylinder.weigh(2))
            # Frost only ever adds to a weighing, so that on one offsets that on the other.
            self.cells["frost_u_g"] = max(self.cells["frost1_u_g"], self.cells["frost2_u_g"], key=float)

    def _keep_weight(self, column: str, weight: Reading, cells: Mapping[str, str]) -> None:
        self.cells |= {column: weight.text, **cells}
        self.keyed = [name for name in self.keyed if name != column] + [column] * weight.is_keyed

    async def _judge_ending(self, filled: Filled, delivery: Delivery) -> None:
        """Whether the way in which the fill ended spoils the run."""
        low_mpa, high_mpa = self.zone.end_mpa
        message = Text("It ended at {value} MPa, outside {low}–{high}.")
        outside = message(value=shown(filled.end_mpa), low=low_mpa, high=high_mpa)
        if filled.ended_by == "rig":
            question = Choice(
                "has_total", Text("The rig shut"), Text("Stop the dispenser. Does it show a total?"), YES_NO
            )
            if await self.job.operator.ask(question) == "no":
                self.faults.append(Text("The dispenser shows no total. Stop it sooner."))
            elif delivery.was_hose_full:
                self.faults.append(Text("The dispenser ran on after the rig had shut."))
        if self.zone.name == spec.MMQ:
            return
        if filled.end_mpa < filled.start_mpa + LEAST_RISE_MPA:
            self.faults.append(NO_MASS)
        elif filled.end_mpa > high_mpa or (filled.end_mpa < low_mpa and not await self._is_reach(filled, outside)):
            self.faults.append(outside)

    async def _is_reach(self, filled: Filled, outside: Text) -> bool:
        """Whether a fill that ended short is all that the station can do. The operator is asked once."""
        note = self.job.record.note("reach")
        if note and filled.end_mpa >= SAME_REACH_SHARE * float(note.values["cylinder_mpa"]):
            return True
        options = {"again": Text("Repeat it"), "go_on": Text("No higher")}
        if await self.job.operator.ask(Choice("short_fill", Text("Ended early"), outside, options)) == "again":
            return False
        await self.job.note("reach", Text("The station goes no higher"), {"cylinder_mpa": f"{filled.end_mpa:.2f}"})
        return True

    async def _save(self, delivery: Delivery, questions: list[Asked]) -> None:
        job, earlier = self.job, len(self.job.record.rows)
        answers = await form(job.operator, questions)
        if "reference_kg" in answers and (objection := self._objection(self.cells | answers)):
            more = [Text("Check what you keyed.")]
            await job.operator.tell(Message("check_entry", Text("Run flagged"), objection, more=more, is_warning=True))
            answers = await form(job.operator, questions, answers)

        def faults(cells: Mapping[str, str]) -> Iterator[Text]:
            if objection := self._objection(cells):
                raise _Untrustworthy(objection, cells)
            return self._faults(cells)

        try:
            await take_row(
                job,
                self.cells,
                questions,
                self._outcome,
                answers=answers,
                keyed=self.keyed,
                derive=self._derive,
                faults=faults,
                trace=delivery.trace,
            )
        except _Untrustworthy as found:
            # There is no review, or the run that shows the fault could be voided and the job go on.
            replaces = len(job.record.rows) if len(job.record.rows) > earlier else None
            await job.add(found.cells, keyed=[*self.keyed, *answers], replaces=replaces, trace=delivery.trace)
            raise Abort(Text("{run}: {flag}")(run=self.title, flag=found.objection)) from None
        row = job.record.rows[-1]
        if not row.faults and (flags := list(run_flags(self.settings, row))):
            await job.operator.tell(Message("flagged", Text("Run flagged"), more=flags, is_warning=True))
        elif self._pulse_fault(row.cells):
            await self._mend_pulse_value()

    def _objection(self, cells: Mapping[str, str]) -> Text | None:
        """What a run that would otherwise count shows against the reference."""
        whole = {**cells, **self._derive(cells)}
        so_far = replace(self.settings, rows=self.job.record.valid_rows())
        return None if any(self._faults(whole)) else next(run_objections(so_far, Row(number=0, cells=whole)), None)

    def _conclude(self, delivery: Delivery, zero: Zero) -> list[Asked]:
        """Settle the reference, and say what is left to key in."""
        if self.job.method == "dynamic":
            return self._conclude_window(delivery, zero)
        if self.job.method == "gravimetric":
            self.cells["reference_kg"] = f"{Decimal(self.cells['after_kg']) - Decimal(self.cells['before_kg']):f}"
        elif "meter_kg" in self.cells:
            self.cells["reference_kg"] = self.cells["meter_kg"]
        else:
            meter = self._mass("reference_kg", Text("Master meter"), None, "reference_resolution_kg")
            return [
                meter,
                lambda keyed: self._mass("dispenser_kg", Text("Dispenser reading"), Decimal(keyed["reference_kg"])),
            ]
        return [self._mass("dispenser_kg", Text("Dispenser reading"), Decimal(self.cells["reference_kg"]))]

    def _conclude_window(self, delivery: Delivery, zero: Zero) -> list[Asked]:
        self.marks = delivery.marks
        if len(self.marks) < 2 or (window_s := self.marks[1].t_s - self.marks[0].t_s) < LEAST_WINDOW_S:
            if not self._by_pulses:
                self.faults.append(Text("No two readings in steady flow. Fill more slowly."))
                return []
            self.faults.append(Text("The dispenser's pulses did not come in steady flow."))
        else:
            first, second = self.marks
            counted_kg = second.total_kg - first.total_kg - zero.kg_s * window_s
            # The pipe before the inlet fills in step with the cylinder.
            unmetered = float(self.cells.get("receptacle_g", 0)) / 1000 / max(counted_kg, float(self.cells["meter_kg"]))
            reference_kg = Decimal(f"{counted_kg * (1 + unmetered):.5f}")
            self.cells |= {"reference_kg": f"{reference_kg:f}", "window_s": f"{window_s:.3f}"}
        if self._by_pulses:
            pulse_g = self.job.number("pulse_g")
            self.cells |= {"pulse_g": f"{pulse_g:f}", "fill_pulses": str(delivery.pulse_count)}
            if not self.faults:
                count = round(second.pulses - first.pulses)
                self.cells |= {"pulses": str(count), "dispenser_kg": f"{count * pulse_g / 1000:f}"}
            return [self._mass("display_kg", Text("Dispenser reading"), Decimal(self.cells["meter_kg"]))]

        def ask_second(answers: Mapping[str, str]) -> Number:
            title = PHOTOGRAPH(number=second.photograph)
            return self._mass("second_kg", title, reference_kg, above=Decimal(answers["first_kg"]))

        return [self._mass("first_kg", PHOTOGRAPH(number=first.photograph), None), ask_second]

    def _mass(
        self,
        key: str,
        title: Text,
        near_kg: Decimal | None,
        resolution: str = "dispenser_resolution_kg",
        above: Decimal = Decimal(0),
    ) -> Number:
        """The reference decides only what is asked about twice; it is never offered."""
        step_kg = Decimal(self.settings.settings[resolution]).normalize()
        most_kg = self.settings.setting("cylinder_l") * HEAVIEST_G_L[self.settings.settings["medium"]] / 1000
        usual = None
        if near_kg is not None:
            usual = above + near_kg * (1 - PLAUSIBLE_SHARE), above + near_kg * (1 + PLAUSIBLE_SHARE)
        high = 10 ** len(str(int(most_kg))) - step_kg
        return Number(key, title, unit="kg", decimals=max(0, -int(step_kg.as_tuple().exponent)), high=high, usual=usual)

    def _derive(self, cells: Mapping[str, str]) -> dict[str, str]:
        if "second_kg" in cells:
            return {"dispenser_kg": f"{Decimal(cells['second_kg']) - Decimal(cells['first_kg']):f}"}
        is_by_eye = self.job.method == "meter" and "total_kg" not in self.job.rig.channels
        return {"meter_kg": cells["reference_kg"]} if is_by_eye and "reference_kg" in cells else {}

    def _faults(self, cells: Mapping[str, str]) -> Iterator[Text]:
        yield from self.faults
        if any(Decimal(cells.get(column, 1)) <= 0 for column in ("dispenser_kg", "reference_kg")):
            yield NO_MASS
        elif self.zone.name == spec.MMQ and "reference_kg" in cells:
            wanted_kg, (least, most) = self.job.number("mmq_kg"), MMQ_SHARES
            if not least * wanted_kg <= Decimal(cells["reference_kg"]) <= most * wanted_kg:
                yield Text("{value} kg is too far from {wanted} kg.")(value=cells["reference_kg"], wanted=wanted_kg)
        if fault := self._pulse_fault(cells):
            yield fault

    def _pulse_fault(self, cells: Mapping[str, str]) -> Text | None:
        """The pulses of the whole fill have to add up to the dispenser's display, within a step of each."""
        if "display_kg" not in cells:
            return None
        pulse_kg, display_kg = Decimal(cells["pulse_g"]) / 1000, Decimal(cells["display_kg"])
        counted_kg = int(cells["fill_pulses"]) * pulse_kg
        allowed_kg = pulse_kg + Decimal(self.settings.settings["dispenser_resolution_kg"]) + PULSE_SHARE * display_kg
        if abs(counted_kg - display_kg) <= allowed_kg:
            return None
        message = Text("{count} pulses make {counted} kg, but the display shows {display} kg.")
        return message(count=cells["fill_pulses"], counted=shown(counted_kg, "0.001"), display=display_kg)

    async def _mend_pulse_value(self) -> None:
        job = self.job
        body = Text("Check the dispenser's plate; 0 for photos")
        question = replace(spec.PULSE, key="pulse_again", body=body, default=f"{job.number('pulse_g'):f}")
        values = {"pulse_g": await job.operator.ask(question)}
        if not Decimal(values["pulse_g"]):
            values["sync_ms"] = await job.operator.ask(spec.ASKED_SYNC)
        await job.set(values)

    def _outcome(self, row: Row) -> Outcome:
        body = Text("Saved: {dispenser}/{reference}")(
            dispenser=row.cells["dispenser_kg"], reference=shown(Decimal(row.cells["reference_kg"]), "0.001")
        )
        limit_pct = spec.MMQ_LIMIT_PCT if self.zone.name == spec.MMQ else spec.ERROR_LIMIT_PCT
        return Outcome("run_saved", self.title, body, shown(error_pct(row), signed=True), "%", limit_pct)
