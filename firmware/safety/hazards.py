"""What the sensors of the gas path must show, given which valves are open."""

import math
from collections import deque
from collections.abc import Collection, Iterator
from functools import partial

from firmware.acquisition import VENTING_PERIOD_S
from firmware.safety import causes
from firmware.safety.balance import Balance
from firmware.safety.causes import Trip
from firmware.safety.history import History
from firmware.safety.sensing import Look, metered_kg_min, reading
from firmware.safety.venting import EMPTY_MPA, RESPONSE_S, VENTED_SHARE, VentResponse, drains_cold
from hal.channel import STALE, SensorFault
from hal.facts import MAXIMUM_WORKING_SHARE
from hal.parts import HYDROGEN_VALVES, Hardware

__all__ = ["EMPTY_MPA", "MAXIMUM_WORKING_SHARE", "PRESSURES", "VENTED_SHARE", "Hazards", "Look"]

PRESSURES = ("line_mpa", "cylinder_mpa")
VENTING = frozenset({"cylinder", "vent"})
# How long each sensor may go without a good sample while gas flows, beyond two polls. A lost Modbus frame is common.
GRACE_S = {"line_mpa": 0.1, "cylinder_mpa": 0.1, "cylinder_c": 1.0, "line_c": 1.0, "flow_kg_min": 1.0, "total_kg": 1.0}
RESTING_GRACE_S = 4.0
TREND_PERIOD_S, TREND_S = 0.25, 4.0
SETTLING_S = 1.5  # after a valve has moved, for pressures to even out
TRICKLE_KG_MIN, USUAL_FLOW_KG_MIN = 0.05, 3.6
TRICKLE_S, OVERFLOW_S = 0.45, 0.25
SURGE_STEP_S, SURGE_STEPS, SURGE_GROWTH = 0.06, 3, 2.5
VENT_DROP_SHARE = 0.55  # The meter does not see a vent's flow. A quick one pulls the line down until the flow chokes.
PULSE_S = 1.2
MOVED_MPA = 1.0  # within TREND_S; several times what cooling after a fill can do
RISEN_MPA = 0.25  # of the cylinder, in the smallest fill
NO_GAS_S = 120.0
HEATING_MPA = 6.0  # a change of cylinder pressure that no working thermometer misses


class Hazards:
    """The checks of the gas path's sensors against the limits, and against what the open valves should cause.

    The limits hold always. The rest holds while the gas path is in use, so a broken sensor never stops a urea job.
    """

    def __init__(self, hardware: Hardware, history: History) -> None:
        self._channels, self._samples = hardware.channels, history.samples
        self._value = partial(reading, hardware.channels)
        self._limits, self._plumbing = hardware.facts.limits, hardware.facts.plumbing
        self._lag_s = self._plumbing.valve_lag_s if self._plumbing else 0.0
        self._allowed_s = {
            channel.name: 2 * source.period_s + GRACE_S[channel.name]
            for source in hardware.sources
            for channel in source.channels
            if channel.name in GRACE_S
        }
        self._open: frozenset[str] = frozenset()
        meter = hardware.facts.standards.meter
        self._delay_s = meter.delay_ms / 1000 if meter else 0.0
        self._moved_s = self._trend_due_s = self._agreed_s = self._inlet_shut_s = -math.inf
        self._looks: deque[Look] = deque()
        self._as_moved: Look | None = None
        self._changed_at: dict[str, Look] = {}
        self._start_mpa = self._trapped_mpa = math.nan
        self._has_responded = self._is_held = False
        self._dry_openings = 0
        self._vent = VentResponse(self._plumbing)
        self._balance = Balance(self._plumbing) if self._plumbing else None
        self.medium = "hydrogen"
        """The gas by whose equation the balance is struck."""
        self.nwp_mpa: float | None = None
        self.limit_mpa = self.ceiling_mpa = 0.0
        self.set_working_pressure(None)

    def set_working_pressure(self, nwp_mpa: float | None) -> None:
        """Set the job's nominal working pressure, and the pressure limit that follows. None means no gas job."""
        self.nwp_mpa = nwp_mpa
        if self._balance:
            self._balance.restart(self._open, -math.inf)
        rating_mpa = self._plumbing.cylinder_rating_mpa if self._plumbing else math.inf
        working_mpa = MAXIMUM_WORKING_SHARE * (nwp_mpa or math.inf)
        self.limit_mpa = self.ceiling_mpa = min(self._limits.pressure_mpa, rating_mpa, working_mpa)

    def valves_moved(self, valves: Collection[str], t_s: float) -> None:
        """Restart the trend checks when the set of open hydrogen valves changes."""
        now_open = frozenset(valves).intersection(HYDROGEN_VALVES)
        if now_open != self._open:
            if "inlet" in self._open and t_s - self._moved_s > RESPONSE_S:
                self._dry_openings = 0 if self._has_responded else self._dry_openings + 1
            if "inlet" in self._open:
                self._inlet_shut_s = t_s
            if self._open == {"vent"}:
                self._vent.learn([sample for sample in self._samples["line_mpa"] if sample.t_s > self._moved_s])
            self._trapped_mpa = self._value(self._filled) if "inlet" in self._open else math.nan
            self._open, self._moved_s, self._has_responded = now_open, t_s, False
            self._start_mpa = self._value("line_mpa")
            self._as_moved = self._look(t_s)
            # A line that the dispenser has brought to pressure is being held, and no gas is due.
            self._has_responded = now_open == {"inlet"} and self._is_held
            self._is_held &= now_open <= {"inlet"}
            self.ceiling_mpa = self.limit_mpa
            self._vent.restart()
            self._looks.clear()
            if self._balance:
                self._balance.restart(now_open, t_s)

    def overpressure(self, name: str, p_mpa: float) -> Trip | None:
        if not p_mpa > self.ceiling_mpa:
            return None
        label = self._channels[name].quantity.label
        return causes.OVERPRESSURE(sensor=label, value=f"{p_mpa:.2f}", limit=f"{self.limit_mpa:g}")

    def check(self, t_s: float, is_wanted: bool) -> Trip | None:
        """The first of `findings`."""
        return next(iter(self.findings(t_s, is_wanted)), None)

    def findings(self, t_s: float, is_wanted: bool) -> list[Trip]:
        """Every trip that the sensors call for. `is_wanted` says that a gas-path valve is open or about to open."""
        is_in_use = is_wanted or self.nwp_mpa is not None
        found = [*self._silences(t_s), self._overflow(), self._surge()] if is_in_use else []
        if t_s >= self._trend_due_s:
            self._trend_due_s = t_s + TREND_PERIOD_S
            look = self._look(t_s)
            self._remember(look)
            found += self._beyond_limits(look)
            found += self._misbehaviour(look) if is_in_use else ()
        return [trip for trip in found if trip]

    def present(self, t_s: float) -> Trip | None:
        """Whatever is wrong now, however recently it was last looked for."""
        self._trend_due_s, self._dry_openings = t_s, 0
        return self.check(t_s, is_wanted=False)

    def against_relief(self, t_s: float) -> Trip | None:
        """What makes even venting after a trip unsafe, however long it has been so."""
        cylinder_c = self._value("cylinder_c")
        if "cylinder" in self._open and cylinder_c < self._limits.cylinder_min_c:
            return causes.TOO_COLD(value=f"{cylinder_c:.1f}")
        return causes.INLET_PASSES if self._is_trickling() else self._draining()

    def _look(self, t_s: float) -> Look:
        return Look(t_s, *map(self._value, Look._fields[1:]))

    def _draining(self) -> Trip | None:
        """The trip for a cylinder that empties and chills while only the line is being vented.

        With the cylinder valve stuck open, venting the line vents the cylinder too, and nobody minds its chill.
        """
        opened = self._as_moved if self._open == {"vent"} else None
        is_cold = opened and drains_cold(opened, self._value("cylinder_mpa"), self._limits.cylinder_min_c)
        return causes.CYLINDER_PASSES if is_cold else None

    def _metered_kg_min(self, span_s: float, since_s: float = -math.inf) -> float:
        return metered_kg_min(self._channels.get("total_kg"), self._samples.get("total_kg", ()), span_s, since_s)

    def _is_trickling(self) -> bool:
        """Whether gas passes the meter although the inlet has been shut for long enough to tell."""
        shut_s = self._inlet_shut_s + self._lag_s + self._delay_s + SETTLING_S - TRICKLE_S
        return "inlet" not in self._open and self._metered_kg_min(TRICKLE_S, shut_s) > TRICKLE_KG_MIN

    @property
    def _filled(self) -> str:
        """The sensor of the far end of what is open."""
        return "cylinder_mpa" if "cylinder" in self._open else "line_mpa"

    def _silences(self, t_s: float) -> Iterator[Trip]:
        for name, allowed_s in self._allowed_s.items():
            samples = self._samples[name]
            age_s = t_s - samples[-1].t_s if samples else math.inf
            if age_s <= min(allowed_s, RESTING_GRACE_S):
                continue
            if self._open == VENTING:
                allowed_s = max(allowed_s, 2 * VENTING_PERIOD_S + GRACE_S[name])
            is_flowing = self._open and t_s - self._moved_s > allowed_s
            if age_s > (allowed_s if is_flowing else RESTING_GRACE_S):
                try:
                    self._channels[name].sample()
                except SensorFault as fault:
                    yield causes.SENSOR(fault=fault.text)
                else:
                    yield causes.SENSOR(fault=SensorFault(self._channels[name], STALE).text)

    def _surge(self) -> Trip | None:
        """A line whose pressure keeps rising so fast that it would pass the limit before the inlet could shut.

        A start pulse is one step, not several. A surge gathers pace, so the projection allows for that.
        """
        samples = self._samples.get("line_mpa")
        if "inlet" not in self._open or not samples:
            return None
        last, least_mpa_s, steps = samples[-1], math.inf, 0
        for sample in reversed(samples):
            if sample.t_s - self._moved_s < 2 * self._lag_s + TREND_PERIOD_S:  # Volumes were still evening out.
                break
            if (seconds := last.t_s - sample.t_s) >= SURGE_STEP_S:
                least_mpa_s, last, steps = min(least_mpa_s, (last.value - sample.value) / seconds), sample, steps + 1
                if samples[-1].value + least_mpa_s * SURGE_GROWTH * (self._lag_s + SURGE_STEP_S) <= self.limit_mpa:
                    return None
                if steps == SURGE_STEPS:
                    return causes.SURGE(value=f"{samples[-1].value:.2f}", limit=f"{self.limit_mpa:g}")
        return None

    def _flow_kg_min(self) -> float:
        shown, metered = self._value("flow_kg_min"), self._metered_kg_min(OVERFLOW_S)
        return metered if metered > shown else shown

    def _overflow(self) -> Trip | None:
        flow_kg_min = self._flow_kg_min() if self._open else self._value("flow_kg_min")
        if flow_kg_min > self._limits.flow_kg_min:
            return causes.OVERFLOW(value=f"{flow_kg_min:.1f}", limit=f"{self._limits.flow_kg_min:g}")
        return None

    def _remember(self, look: Look) -> None:
        for name, value in zip(Look._fields[1:], look[1:], strict=True):
            if name not in self._changed_at or getattr(self._changed_at[name], name) != value:
                self._changed_at[name] = look
        if look.t_s - self._moved_s > self._lag_s + SETTLING_S:
            self._looks.append(look)
        while self._looks and look.t_s - self._looks[0].t_s > TREND_S:
            self._looks.popleft()

    def _rate_per_s(self, name: str, looks: int) -> float:
        if len(self._looks) < 2:
            return 0.0
        first, last = self._looks[-min(looks, len(self._looks))], self._looks[-1]
        rate: float = (getattr(last, name) - getattr(first, name)) / (last.t_s - first.t_s)
        return 0.0 if math.isnan(rate) else rate

    def _beyond_limits(self, look: Look) -> Iterator[Trip | None]:
        """The trips for the limits of temperature and pressure.

        A valve takes time to shut and a thermometer lags, so while gas flows each limit is met ahead of time.
        """
        cylinder_c = look.cylinder_c
        if "inlet" in self._open:
            rising_mpa_s = self._rate_per_s(self._filled, 3)
            self.ceiling_mpa = self.limit_mpa - max(0.0, rising_mpa_s) * (self._lag_s + TREND_PERIOD_S)
        if "cylinder" in self._open and self._plumbing:
            cylinder_c += self._rate_per_s("cylinder_c", 9) * 2 * (self._plumbing.cylinder_sensor_lag_s + self._lag_s)
        if max(cylinder_c, look.cylinder_c) > self._limits.cylinder_max_c:
            yield causes.TOO_HOT(value=f"{look.cylinder_c:.1f}")
        if min(cylinder_c, look.cylinder_c) < self._limits.cylinder_min_c:
            yield causes.TOO_COLD(value=f"{look.cylinder_c:.1f}")
        yield self.overpressure("line_mpa", look.line_mpa)
        yield self.overpressure("cylinder_mpa", look.cylinder_mpa)

    def _misbehaviour(self, look: Look) -> Iterator[Trip | None]:
        if frozen := self._frozen(look):
            yield causes.FROZEN(sensor=self._channels[frozen].quantity.label)
        yield self._draining()
        if self._looks:
            yield from (self._disagreement(look), self._passing(look), self._unresponsive(look))
        if self._balance:
            yield self._balance.check(look, self.medium)

    def _disagreement(self, look: Look) -> Trip | None:
        """The trip for line and cylinder pressures that stay apart while the cylinder valve is open.

        Pressure drop goes with the square of flow, and a start pulse is over before the meter has followed it.
        """
        drop_share = (self._flow_kg_min() / USUAL_FLOW_KG_MIN) ** 2
        allowed_mpa = self._limits.disagreement_mpa * (drop_share if drop_share > 1 else 1)
        if self._open == VENTING and look.line_mpa < look.cylinder_mpa:
            allowed_mpa = max(allowed_mpa, VENT_DROP_SHARE * look.cylinder_mpa)
        if "cylinder" not in self._open or not abs(look.line_mpa - look.cylinder_mpa) > allowed_mpa:
            self._agreed_s = look.t_s
        return causes.DISAGREEMENT if look.t_s - max(self._agreed_s, self._looks[0].t_s) > PULSE_S else None

    def _frozen(self, look: Look) -> str | None:
        """The name of a sensor that stands exactly still when it cannot."""
        for name in PRESSURES:
            since = self._changed_at[name]
            if look.t_s - since.t_s > self._limits.frozen_s:
                if all(s.value == getattr(since, name) for s in self._samples[name] if s.t_s > since.t_s):
                    return name
                self._changed_at[name] = look
        if "cylinder" not in self._open:
            return None
        if abs(look.cylinder_mpa - self._changed_at["cylinder_c"].cylinder_mpa) > HEATING_MPA:
            return "cylinder_c"
        since = max(self._changed_at["total_kg"], self._looks[0]) if self._looks else look
        return "total_kg" if "inlet" in self._open and look.cylinder_mpa - since.cylinder_mpa > MOVED_MPA else None

    def _passing(self, look: Look) -> Trip | None:
        first = self._looks[0]
        if self._is_trickling():
            return causes.INLET_PASSES
        if "cylinder" not in self._open and abs(look.cylinder_mpa - first.cylinder_mpa) > MOVED_MPA:
            return causes.CYLINDER_PASSES
        if self._open:
            return None
        # An open vent empties the line before the first look after a fill, so that look is held against the fill's end.
        has_collapsed = len(self._looks) == 1 and look.line_mpa < self._trapped_mpa - self._limits.disagreement_mpa
        return causes.LINE_PASSES if has_collapsed or abs(look.line_mpa - first.line_mpa) > MOVED_MPA else None

    def _unresponsive(self, look: Look) -> Trip | None:
        if self._dry_openings > 1:  # The operator gives up on a fill long before the time below; once may be a slip.
            self._dry_openings = 0
            return causes.NO_GAS
        if len(self._looks) == 1 and "cylinder" in self._open:  # The line has only now come to the cylinder's pressure.
            self._start_mpa = look.line_mpa
        if "inlet" in self._open:
            least_mpa = RISEN_MPA if "cylinder" in self._open else MOVED_MPA
            self._has_responded |= look.line_mpa - self._start_mpa > least_mpa
            self._is_held = self._has_responded and "cylinder" not in self._open
            return causes.NO_GAS if look.t_s - self._moved_s > NO_GAS_S and not self._has_responded else None
        return self._vent.check(look, with_cylinder="cylinder" in self._open) if "vent" in self._open else None
