"""The fill of one run, and all that the rig's instruments saw of it."""

import asyncio
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from hal.channel import Sample
from hal.facts import MeterStandard
from hal.text import Text
from procedures.hydrogen_dispenser import metering
from procedures.hydrogen_dispenser import specification as spec
from procedures.hydrogen_dispenser.cylinder import Cylinder, within
from procedures.hydrogen_dispenser.dynamic import Mark, Marker, pulse_marks
from procedures.hydrogen_dispenser.metering import Zero
from procedures.hydrogen_dispenser.row import DispenserRow
from procedures.job import Job
from procedures.metrology.gas import KELVIN
from procedures.metrology.rounding import shown
from procedures.operator import Live
from procedures.record import Trace
from procedures.steps.filling import Fill, Filled
from procedures.steps.reading import fresh, gathering
from procedures.steps.trace import tracing
from procedures.steps.valving import empty_line

TRACED = ("cylinder_mpa", "line_mpa", "cylinder_c", "line_c", "flow_kg_min", "total_kg")
TRACE_PERIOD_S = 0.5
CALL_AT_SHARE, BACKSTOP_SHARE = 0.45, 0.94  # of the end window
SHORT_OF_MPA = 1.0  # of where a dispenser is known to end by itself
QUIET_S, DAMPINGS = 3.0, 5


@dataclass
class Delivery:
    """One fill, which gathers its cells, its trace and its dynamic readings as it goes."""

    job: Job
    cylinder: Cylinder
    zone: spec.Zone
    title: Text
    cells: dict[str, str] = field(default_factory=dict)
    trace: Trace = field(default_factory=dict)
    marks: list[Mark] = field(default_factory=list)
    pulse_count: int = 0
    was_hose_full: bool = False
    _totals: Sequence[Sample] = ()
    _flows: Sequence[Sample] = ()

    @property
    def _meter(self) -> MeterStandard | None:
        return self.job.rig.facts.standards.meter if "total_kg" in self.job.rig.channels else None

    async def take(self, *, by_pulses: bool) -> Filled:
        """Take the fill, read the meter once it is quiet, and leave the line empty."""
        rig, meter = self.job.rig, self._meter
        channels = rig.channels
        self.cells |= self.cylinder.line_state(1) | await self._own_total(1)
        with (
            tracing(channels, TRACED, TRACE_PERIOD_S) as self.trace,
            gathering(channels.get("total_kg")) as totals,
            gathering(channels.get("flow_kg_min")) as flows,
            gathering(channels.get("dispenser_pulses")) as pulses,
            rig.attentive(),
        ):
            if meter:
                totals.append(channels["total_kg"].sample())
                flows.append(channels["flow_kg_min"].sample())
            filled = await self._receive(totals, by_pulses)
            with self.job.operator.watch(Live("resting", Text("Inlet shut"), Text("Stop the dispenser"))):
                await asyncio.sleep(
                    QUIET_S + (DAMPINGS * meter.longest_damping_s + meter.delay_ms / 1000 if meter else 0)
                )
            self.cells |= self.cylinder.line_state(2) | await self._own_total(2)
        self._totals, self._flows = totals, flows
        if by_pulses and pulses:
            self.marks = pulse_marks(totals, pulses, meter.delay_ms / 1000 if meter else 0)
            self.pulse_count = round(pulses[-1].value - pulses[0].value)
        self.cells |= {DispenserRow.end_mpa.key: f"{filled.end_mpa:.3f}", DispenserRow.ended_by.key: filled.ended_by}
        self.cells |= self._before_inlet()
        self.was_hose_full = not await empty_line(rig, self.job.operator)
        return filled

    async def _own_total(self, number: int) -> dict[str, str]:
        """The cell of what the meter's own display shows, before the fill (1) or after it (2)."""
        channels = self.job.rig.channels
        if "total_kg" in channels:
            await fresh(channels["total_kg"])
        if "meter_total_kg" not in channels:
            return {}
        return {DispenserRow.meter1_kg.at(number).key: f"{channels['meter_total_kg'].read():.4f}"}

    async def _receive(self, totals: Sequence[Sample], by_pulses: bool) -> Filled:
        job, meter = self.job, self._meter
        fill = Fill(
            job.rig, job.operator, within(self.zone.end_mpa, CALL_AT_SHARE), within(self.zone.end_mpa, BACKSTOP_SHARE)
        )
        if self.zone.name == spec.MMQ:
            fill = Fill(
                job.rig, job.operator, float(job.number("mmq_kg")), fill.backstop_mpa, level=self._delivered_kg()
            )
        if job.method != "dynamic" or by_pulses:
            return await fill.receive(fill.shown("filling", self.title))
        if (reach_mpa := self._reach_mpa()) is not None:  # The second reading has to come before the dispenser ends.
            fill.aim = min(fill.aim, reach_mpa - SHORT_OF_MPA)
        marker = Marker(job, totals, meter.delay_ms / 1000 if meter else 0, fill.gauge, fill)
        self.marks = marker.marks
        return await fill.receive(marker.attend())

    def _reach_mpa(self) -> float | None:
        note = self.job.record.note("reach") if self.job.record.stands("reach") else None
        return float(note.values["cylinder_mpa"]) if note else None

    def _delivered_kg(self) -> Callable[[], float | None]:
        """A function that gives the mass delivered since this call.

        It goes by the meter or, roughly, by the cylinder's pressure and temperature.
        """
        channels = self.job.rig.channels

        def held_kg() -> float | None:
            if "total_kg" in channels:
                return channels["total_kg"].peek()
            p_mpa, t_c = channels["cylinder_mpa"].peek(), channels["cylinder_c"].peek()
            if p_mpa is None or t_c is None:
                return None
            return self.cylinder.density_g_l(p_mpa, t_c + KELVIN) * float(self.job.number("cylinder_l")) / 1000

        start_kg = held_kg() or 0.0
        return lambda: None if (kg := held_kg()) is None else kg - start_kg

    def _before_inlet(self) -> dict[str, str]:
        """The cell of the gas that stays before the inlet.

        The pipe behind the receptacle was empty, and is now as full as the line.
        """
        plumbing, run = self.job.rig.facts.plumbing, DispenserRow(self.cells)
        if plumbing is None or not run.has(DispenserRow.line2_mpa):
            return {}
        before = self.cylinder.density_g_l(float(run.line1_mpa), float(run.line1_k))
        after = self.cylinder.density_g_l(float(run.line2_mpa), float(run.line2_k))
        return {DispenserRow.receptacle_g.key: f"{(after - before) * plumbing.before_inlet_l:z.2f}"}

    async def reckon(self, before: Zero, after: Zero) -> Zero:
        """Work out the metered mass, and what is uncertain in it, from the meter's zero before and after."""
        meter, zero = self._meter, metering.zero_between(before, after)
        steps = metering.strides(self._totals, zero.kg_s)
        if meter is None or not steps:
            self._keep_peak(self._peak_by_pressure_kg_min())
            if self.job.method == "meter":  # Nothing is known of the zero of a meter that is read by eye.
                self.cells[DispenserRow.hidden_g.key] = (
                    f"{1000 * spec.METER_RANGE_KG_MIN[0] * (self.trace['time_s'][-1] or 0) / 60:.1f}"
                )
            return zero
        first, last, channels = self._totals[0], self._totals[-1], self.job.rig.channels
        seconds, counted_kg = last.t_s - first.t_s, last.value - first.value
        mass_kg = counted_kg - zero.kg_s * seconds + float(DispenserRow(self.cells).receptacle_g or 0) / 1000
        outside_g = 1000 * metering.outside_kg(steps, meter)
        self.cells |= {
            DispenserRow.meter_kg.key: shown(mass_kg, Decimal(repr(meter.resolution_kg))),
            DispenserRow.meter_step_kg.key: f"{channels['total_kg'].resolution:.7f}",
            DispenserRow.counted_kg.key: f"{counted_kg:.4f}",
            DispenserRow.counted_s.key: f"{seconds:.1f}",
            DispenserRow.zero1_g_min.key: f"{60_000 * before.kg_s:+z.2f}",
            DispenserRow.zero2_g_min.key: f"{60_000 * after.kg_s:+z.2f}",
            DispenserRow.zero_g.key: f"{1000 * zero.kg_s * seconds:+z.2f}",
            DispenserRow.zero_u_g.key: f"{1000 * zero.u_kg_s * seconds:.2f}",
            DispenserRow.outside_g.key: f"{outside_g:.1f}",
            DispenserRow.outside_u_g.key: f"{metering.OUTSIDE_U * outside_g:.2f}",
        }
        has_register = "meter_total_kg" in channels
        damping_s = metering.damping_s(self._totals, self._flows) if has_register else None
        damping_s = damping_s and max(0.0, damping_s + meter.delay_ms / 1000)
        self.cells |= {} if damping_s is None else {DispenserRow.damping_s.key: f"{damping_s:.2f}"}
        seen = metering.cut_off_of(self._flows if has_register else (), damping_s)
        if zero.is_hidden:
            flowing_s = sum(step.seconds for step in steps if step.kg)
            hidden_kg_min = metering.hidden_kg_min(meter, seen, has_flow_register=has_register)
            self.cells[DispenserRow.hidden_g.key] = f"{1000 * hidden_kg_min * flowing_s / 60:.1f}"
        for deviation in metering.misstated(meter, damping_s, seen):
            await self.job.deviate(deviation)
        self._keep_peak(max(*(sample.value for sample in self._flows), *(step.kg_min for step in steps)))
        return zero

    def _keep_peak(self, peak_kg_min: float) -> None:
        if math.isfinite(peak_kg_min):
            self.cells[DispenserRow.peak_flow_kg_min.key] = f"{peak_kg_min:z.2f}"

    def _peak_by_pressure_kg_min(self) -> float:
        """The greatest flow on a rig with no meter, from the cylinder's pressure.

        Its thermometer lags, which errs on the high side.
        """
        states = zip(self.trace["cylinder_mpa"], self.trace["cylinder_c"], strict=True)
        densities = [self.cylinder.density_g_l(p, t + KELVIN) if p and t else None for p, t in states]
        gains = [b - a for a, b in zip(densities, densities[2:], strict=False) if a and b]
        return max(gains, default=math.nan) * float(self.job.number("cylinder_l")) / (2 * TRACE_PERIOD_S) * 0.06
