"""One run of a hydrogen dispenser: 7.2.2.2.1 (4) to (6), and 7.2.2.2.2 likewise."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hal.moved import keep_moved_names
from hal.text import Text
from procedures.evaluation import Readings
from procedures.hydrogen_dispenser import specification as spec
from procedures.hydrogen_dispenser.cylinder import Cylinder
from procedures.hydrogen_dispenser.delivery import Delivery
from procedures.hydrogen_dispenser.dynamic import LEAST_WINDOW_S, Mark
from procedures.hydrogen_dispenser.keying import NO_MASS, Keying
from procedures.hydrogen_dispenser.metering import Zero
from procedures.hydrogen_dispenser.row import DispenserRow
from procedures.job import Abort, Job
from procedures.metrology.rounding import shown
from procedures.operator import Message
from procedures.record import Trace
from procedures.steps.asking import YES_NO, tick
from procedures.steps.drafts import keep_draft
from procedures.steps.filling import Filled
from procedures.steps.reading import Reading
from procedures.typed_row import Numeric

MOST_APPROACHES = 8
LEAST_RISE_MPA = 2.0
SAME_REACH_SHARE = 0.9


@dataclass
class Run:
    """One run in progress, from bringing the cylinder to its start pressure to saving the row."""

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
        """Make the run and save it. Raises `Abort` if the run shows that the reference cannot be trusted."""
        is_weighed = self.job.method == "gravimetric" or "scale_kg" in self.job.rig.channels
        self.cells = {DispenserRow.series.key: self.series, DispenserRow.zone.key: self.zone.name}
        await self._prepare(is_weighed)
        with self.job.measuring():
            trace = await self._fill(is_weighed)
            if self.faults:
                await Keying(self.job).save(self.title, self.cells, self.keyed, self.faults, trace)
                return
            await keep_draft(self.job, self.cells, self.keyed, trace)
        await Keying(self.job).save(self.title, self.cells, self.keyed)

    async def _fill(self, is_weighed: bool) -> Trace:
        channels = self.job.rig.channels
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
        if not self.faults:
            self._conclude(delivery, zero)
        return delivery.trace

    async def _prepare(self, is_weighed: bool) -> None:
        """Bring the cylinder to the start of the zone, and take its state there.

        Pressure drifts as the gas comes to the wall's temperature, so it is looked at last of all.
        """
        for _ in range(MOST_APPROACHES):
            await self.cylinder.bring_to(self.zone)
            if self.cylinder.needs_rinsing() or not self._is_at_start(margin_mpa=0.5):
                continue
            if is_weighed:
                await self.cylinder.begin_weighing(1)
            self.cells |= await self.cylinder.settle(1)
            if is_weighed:
                self._keep_weight(DispenserRow.before_kg, *await self.cylinder.weigh(1))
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
        self.cells[DispenserRow.start_mpa.key] = start_mpa = f"{self.cylinder.pressure_mpa:.3f}"
        low_mpa, high_mpa = self.cylinder.start_window_mpa(self.zone)
        return low_mpa - margin_mpa <= float(start_mpa) <= high_mpa + margin_mpa

    async def _take_end_state(self, is_weighed: bool) -> None:
        if is_weighed:
            await self.cylinder.begin_weighing(2)
        self.cells |= await self.cylinder.settle(2)
        if is_weighed:
            self._keep_weight(DispenserRow.after_kg, *await self.cylinder.weigh(2))
            # Frost only ever adds to a weighing, so that on one offsets that on the other.
            so_far = DispenserRow(self.cells)
            self.cells[DispenserRow.frost_u_g.key] = max(so_far.frost1_u_g, so_far.frost2_u_g).text

    def _keep_weight(self, field: Numeric, weight: Reading, cells: Mapping[str, str]) -> None:
        self.cells |= {field.key: weight.text, **cells}
        self.keyed = [name for name in self.keyed if name != field.key] + [field.key] * weight.is_keyed

    async def _judge_ending(self, filled: Filled, delivery: Delivery) -> None:
        """Add a fault if the way in which the fill ended spoils the run."""
        low_mpa, high_mpa = self.zone.end_mpa
        message = Text("It ended at {value} MPa, outside {low}–{high}.")
        outside = message(value=shown(filled.end_mpa), low=low_mpa, high=high_mpa)
        if filled.ended_by == "rig":
            question = tick(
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
        note = self.job.record.note("reach") if self.job.record.stands("reach") else None
        if note and filled.end_mpa >= SAME_REACH_SHARE * float(note.values["cylinder_mpa"]):
            return True
        options = {"again": Text("Repeat it"), "go_on": Text("No higher")}
        if await self.job.operator.ask(tick("short_fill", Text("Ended early"), outside, options)) == "again":
            return False
        await self.job.note("reach", Text("The station goes no higher"), {"cylinder_mpa": f"{filled.end_mpa:.2f}"})
        return True

    def _conclude(self, delivery: Delivery, zero: Zero) -> None:
        """Settle the reference, as far as the rig measures it."""
        if self.job.method == "dynamic":
            self._conclude_window(delivery, zero)
        elif self.job.method == "meter" and (so_far := DispenserRow(self.cells)).has(DispenserRow.meter_kg):
            self.cells[DispenserRow.reference_kg.key] = so_far.meter_kg.text

    def _conclude_window(self, delivery: Delivery, zero: Zero) -> None:
        self.marks = delivery.marks
        if self._by_pulses:
            self.cells |= {
                DispenserRow.pulse_g.key: f"{self.job.number('pulse_g'):f}",
                DispenserRow.fill_pulses.key: str(delivery.pulse_count),
            }
        if len(self.marks) < 2 or (window_s := self.marks[1].t_s - self.marks[0].t_s) < LEAST_WINDOW_S:
            by_eye = Text("No two readings in steady flow. Fill more slowly.")
            self.faults.append(
                Text("The dispenser's pulses did not come in steady flow.") if self._by_pulses else by_eye
            )
            return
        first, second = self.marks
        counted_kg = second.total_kg - first.total_kg - zero.kg_s * window_s
        # The pipe before the inlet fills in step with the cylinder.
        so_far = DispenserRow(self.cells)
        unmetered = float(so_far.receptacle_g or 0) / 1000 / max(counted_kg, float(so_far.meter_kg))
        self.cells |= {
            DispenserRow.reference_kg.key: f"{counted_kg * (1 + unmetered):.5f}",
            DispenserRow.window_s.key: f"{window_s:.3f}",
        }
        if self._by_pulses:
            self.cells[DispenserRow.pulses.key] = str(round(second.pulses - first.pulses))
        else:
            self.cells |= {
                DispenserRow.first_photo.key: str(first.photograph),
                DispenserRow.second_photo.key: str(second.photograph),
            }


keep_moved_names(__name__)
