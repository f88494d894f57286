"""One run: 7.2.2.2.1 (4) to (6), and 7.2.2.2.2 likewise."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from hal.channel import Sample
from hal.text import Text
from procedures.evaluation import Readings
from procedures.hydrogen_dispenser import specification as spec
from procedures.hydrogen_dispenser.corrections import density_g_l
from procedures.hydrogen_dispenser.cylinder import Cylinder, within
from procedures.hydrogen_dispenser.dynamic import Mark, Marker, gathering, pulse_marks
from procedures.hydrogen_dispenser.evaluate import error_pct, run_flags
from procedures.job import Job
from procedures.metrology.gas import KELVIN
from procedures.metrology.rounding import shown
from procedures.operator import Message, Number, Outcome
from procedures.record import Row, Trace
from procedures.steps.asking import Asked
from procedures.steps.reading import Reading, fresh
from procedures.steps.review import take_row
from procedures.steps.trace import tracing
from procedures.steps.valving import progress, receive, until_ended

TRACED = ("cylinder_mpa", "line_mpa", "cylinder_c", "line_c", "flow_kg_min", "total_kg")
PHOTOGRAPH = Text("Photo {number}")
TRACE_PERIOD_S = 0.5
END_AT_SHARE = 0.6
PLAUSIBLE_SHARE = Decimal("0.05")
HEAVIEST_G_L = {"hydrogen": 50, "nitrogen": 600, "air": 600}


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

    async def measure(self) -> None:
        channels, method = self.job.rig.channels, self.job.method
        is_weighed = method == "gravimetric" or "scale_kg" in channels
        self.cells = {"series": self.series, "zone": self.zone.name}
        await self._prepare(is_weighed)
        sources = [channels[name] for name in ("total_kg", "scale_kg", "dispenser_pulses") if name in channels]
        breaks = [source.breaks for source in sources]
        trace = await self._fill()
        if is_weighed:
            self._keep_weight("after_kg", *await self.cylinder.weigh(2))
        for source, count in zip(sources, breaks, strict=True):
            if source.breaks != count:
                self.faults.append(Text("{sensor} was reset during the run.")(sensor=source.quantity.label))
        questions = self._conclude()
        row = await take_row(
            self.job,
            self.cells,
            questions,
            self._outcome,
            keyed=self.keyed,
            derive=self._derive,
            faults=self._faults,
            trace=trace,
        )
        if not row.faults and (flags := list(run_flags(self.settings, row))):
            await self.job.operator.tell(Message("flagged", Text("Run flagged"), more=flags, is_warning=True))

    async def _prepare(self, is_weighed: bool) -> None:
        """Pressure drifts as the gas comes to the wall's temperature, so it is looked at last of all."""
        while True:
            needs_filling = self.cylinder.pressure_mpa < self.zone.start_mpa[0]
            await self.cylinder.bring_to(self.zone)
            self.cells |= await self.cylinder.settle(1, has_filled=needs_filling)
            if not self._is_at_start():
                continue
            if is_weighed:
                self._keep_weight("before_kg", *await self.cylinder.weigh(1))
            await self.cylinder.connect()
            body = Text("Zero the dispenser. Press OK, then start it.")
            if self.job.method == "dynamic":
                body = Text("Zero the dispenser. Press OK, then start a slow fill.")
            elif self.job.method == "meter" and "total_kg" not in self.job.rig.channels:
                body = Text("Zero the dispenser and the meter. Press OK, then start.")
            await self.job.operator.tell(Message("zero", self.title, body))
            if self._is_at_start():
                return

    def _is_at_start(self) -> bool:
        self.cells["start_mpa"] = f"{self.cylinder.pressure_mpa:.3f}"
        return self.zone.start_mpa[0] <= Decimal(self.cells["start_mpa"]) <= self.zone.start_mpa[1]

    def _keep_weight(self, column: str, weight: Reading, cells: Mapping[str, str]) -> None:
        self.cells |= {column: weight.text, **cells}
        self.keyed = [name for name in self.keyed if name != column] + [column] * weight.is_keyed

    async def _fill(self) -> Trace:
        rig, meter = self.job.rig, self.job.rig.facts.standards.meter
        total = rig.channels.get("total_kg")
        start_kg = await fresh(total) if total else 0.0
        self.cells |= self.cylinder.line_state(1)
        with tracing(rig.channels, TRACED, TRACE_PERIOD_S) as trace:
            with gathering(rig.channels.get("flow_kg_min")) as flows:
                self.cells["end_mpa"] = f"{await self._receive(meter.delay_ms / 1000 if meter else 0):.3f}"
            self.job.operator.call()
            self.cells |= await self.cylinder.settle(2) | self.cylinder.line_state(2)
        if total and meter:
            self.cells["meter_kg"] = shown(await fresh(total) - start_kg, Decimal(repr(meter.resolution_kg)))
            self.cells["meter_step_kg"] = f"{total.resolution:.7f}"
        if (peak_kg_min := self._peak_flow_kg_min(flows, trace)) is not None:
            self.cells["peak_flow_kg_min"] = f"{peak_kg_min:z.2f}"
        return trace

    async def _receive(self, delay_s: float) -> float:
        rig, target_mpa = self.job.rig, within(self.zone.end_mpa, END_AT_SHARE)
        gauge = progress(rig, "cylinder_mpa", target_mpa)
        with (
            gathering(rig.channels.get("total_kg")) as totals,
            gathering(rig.channels.get("dispenser_pulses")) as pulses,
        ):
            if self.job.method == "dynamic" and not self.settings.setting("pulse_g"):
                marker = Marker(self.job, totals, delay_s, gauge)
                self.marks = marker.marks
                return await receive(rig, target_mpa, marker.attend())
            end_mpa = await receive(rig, target_mpa, until_ended(self.job.operator, "filling", self.title, gauge))
        self.marks = pulse_marks(totals, pulses, delay_s) if self.job.method == "dynamic" else []
        return end_mpa

    def _peak_flow_kg_min(self, flows: Sequence[Sample], trace: Trace) -> float | None:
        """With no meter, from the cylinder's pressure; its thermometer lags, which errs on the high side."""
        if flows:
            return max(sample.value for sample in flows)
        states = zip(trace["cylinder_mpa"], trace["cylinder_c"], strict=True)
        densities = [density_g_l(self.settings, p + 0.1, t + KELVIN) if p and t else None for p, t in states]
        gains = [b - a for a, b in zip(densities, densities[2:], strict=False) if a and b]
        return max(gains) * self.settings.setting("cylinder_l") / (2 * TRACE_PERIOD_S) * 0.06 if gains else None

    def _conclude(self) -> list[Asked]:
        """Settle the reference, and say what is left to key in."""
        if self.job.method == "dynamic":
            return self._conclude_window()
        if self.job.method == "gravimetric":
            self.cells["reference_kg"] = f"{Decimal(self.cells['after_kg']) - Decimal(self.cells['before_kg']):f}"
        elif "meter_kg" in self.cells:
            self.cells["reference_kg"] = self.cells["meter_kg"]
        else:
            meter = self._mass("reference_kg", Text("Master meter"), None, "reference_resolution_kg")
            return [self._mass("dispenser_kg", Text("Dispenser reading"), None), meter]
        return [self._mass("dispenser_kg", Text("Dispenser reading"), Decimal(self.cells["reference_kg"]))]

    def _conclude_window(self) -> list[Asked]:
        if len(self.marks) < 2 or self.marks[1].t_s - self.marks[0].t_s < spec.SHORTEST_WINDOW_S:
            self.faults.append(Text("No two readings 60 s apart. Fill more slowly."))
            return []
        first, second = self.marks
        reference_kg = Decimal(f"{second.total_kg - first.total_kg:.5f}")
        self.cells |= {"reference_kg": f"{reference_kg:f}", "window_s": f"{second.t_s - first.t_s:.3f}"}
        if self.settings.setting("pulse_g"):
            count = round(second.pulses - first.pulses)
            self.cells |= {"pulses": str(count), "dispenser_kg": f"{count * self.job.number('pulse_g') / 1000:f}"}
            return []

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
        if "second_kg" not in cells:
            return {}
        return {"dispenser_kg": f"{Decimal(cells['second_kg']) - Decimal(cells['first_kg']):f}"}

    def _faults(self, cells: Mapping[str, str]) -> Iterator[Text]:
        yield from self.faults
        low_mpa, high_mpa = self.zone.end_mpa
        if not low_mpa <= Decimal(cells["end_mpa"]) <= high_mpa:
            message = Text("It ended at {value} MPa, outside {low}–{high}.")
            yield message(value=shown(Decimal(cells["end_mpa"])), low=low_mpa, high=high_mpa)
        if any(Decimal(cells.get(column, 1)) <= 0 for column in ("dispenser_kg", "reference_kg")):
            yield Text("No mass was delivered.")

    def _outcome(self, row: Row) -> Outcome:
        body = Text("Saved: {dispenser}/{reference}")(
            dispenser=row.cells["dispenser_kg"], reference=shown(Decimal(row.cells["reference_kg"]), "0.001")
        )
        return Outcome("run_saved", self.title, body, shown(error_pct(row), signed=True), "%", spec.ERROR_LIMIT_PCT)
