"""The guard's microseconds as loop time, and its pulse counts as samples."""

import math

from hal.channel import Channel
from hal.drivers.guard.config import PicoConfig
from hal.drivers.guard.wire import PULSES_PERIOD, TICKS_PERIOD, Status
from hal.drivers.meters.total import Totaliser
from hal.facts import Standards
from hal.text import BadInput, Text

DRIFT = 200e-6
"""The most that two crystals disagree; each is within about 50 ppm."""
QUIET_S = 1.0
"""Pulses further apart than this count as having stopped."""
MAX_AGE_S = QUIET_S + 2.0


def seconds_between(earlier_us: int, later_us: int) -> float:
    """The signed time from one of the guard's stamps to another, allowing for a wrap of its clock."""
    return ((later_us - earlier_us + TICKS_PERIOD // 2) % TICKS_PERIOD - TICKS_PERIOD // 2) / 1e6


class GuardClock:
    """Converts the guard's microseconds to loop time.

    The guard stamps a frame after it was sent, so every sending time is a lower bound on that stamp.

    The best bound so far is carried forward at the slowest rate that drift allows. One prompt frame then outweighs
    any number of late ones, and how long an answer takes to come back does not matter at all.
    """

    def __init__(self) -> None:
        self._ticks_us = 0
        self._t_s = -math.inf

    def observe(self, ticks_us: int, sent_s: float, received_s: float) -> None:
        """Take the guard's stamp on a report, with when its request was sent and when the report came."""
        carried_s = self._t_s + seconds_between(self._ticks_us, ticks_us) * (1 - DRIFT)
        self._ticks_us, self._t_s = ticks_us, min(max(sent_s, carried_s), received_s)

    def loop_time_s(self, ticks_us: int) -> float:
        return self._t_s + seconds_between(self._ticks_us, ticks_us)


class PulseTrain:
    """A count that carries on across wraps and restarts of the guard, with its time and its rate."""

    def __init__(self) -> None:
        self.count = 0
        self.t_s = -math.inf
        self.rate_hz = 0.0
        self._raw: int | None = None
        self._pulse_s = self._report_s = -math.inf

    def restart(self) -> None:
        self._raw, self._pulse_s = None, -math.inf

    def update(self, raw: int, pulse_s: float, report_s: float) -> bool:
        """Take a report, and say whether it makes a sample.

        One that falls between two pulses does not: its count is short of the truth by a fraction of a pulse, which
        would bend a line drawn through the samples.
        """
        new = 0 if self._raw is None else (raw - self._raw) % PULSES_PERIOD
        previous_s, self._report_s, self._raw = self._report_s, report_s, raw
        if new:
            # Between the two reports, whatever a stamp from before a long silence seems to say after wrapping.
            pulse_s = max(min(pulse_s, report_s), previous_s + 1e-6, self.t_s + 1e-6)
            self.rate_hz = new / (pulse_s - self._pulse_s)
            if pulse_s - self._pulse_s > QUIET_S:
                # The first pulses after a rest have all come since the previous report.
                self.rate_hz = max(self.rate_hz, (new - 1) / max(report_s - previous_s, 1e-3))
            self.count += new
            self.t_s = self._pulse_s = pulse_s
            return True
        quiet_s = report_s - self._pulse_s
        if quiet_s >= QUIET_S:
            self.rate_hz, self.t_s = 0.0, max(report_s, self.t_s)
            return True
        if quiet_s * self.rate_hz > 1:
            self.rate_hz = 1 / quiet_s
        return False


class PulseChannels:
    """The channels that the guard's pulse counts feed: the meter's mass and flow, and the dispenser's count."""

    def __init__(self, config: PicoConfig, standards: Standards) -> None:
        self._kg_per_pulse = config.meter_kg_per_pulse or 0.0
        self._totaliser = None
        if self._kg_per_pulse:
            if standards.meter is None:
                raise BadInput(Text("meter_kg_per_pulse needs a [standards.meter] table"))
            self._totaliser = Totaliser(standards.meter)
        self._total = Channel("total_kg", resolution=self._kg_per_pulse)
        self._flow = Channel("flow_kg_min")
        self._count = Channel("dispenser_pulses", resolution=1.0) if config.dispenser_pulses else None
        self.channels = [self._total, self._flow] if self._totaliser else []
        self.channels += [self._count] if self._count else []
        for channel in self.channels:
            channel.max_age_s = MAX_AGE_S
        self._clock = GuardClock()
        self._meter, self._dispenser = PulseTrain(), PulseTrain()

    def restart(self) -> None:
        """Mark a break in every channel: the guard has started again, and pulses may have gone uncounted."""
        self._clock = GuardClock()
        self._meter.restart()
        self._dispenser.restart()
        for channel in self.channels:
            channel.breaks += 1

    def update(self, status: Status, sent_s: float, received_s: float) -> None:
        """Publish the samples that one report of the guard gives."""
        self._clock.observe(status.now_us, sent_s, received_s)
        loop_time_s = self._clock.loop_time_s
        report_s = loop_time_s(status.now_us)
        if self._totaliser:
            meter, before = self._meter, self._meter.count
            is_sample = meter.update(status.meter_pulses, loop_time_s(status.meter_us), report_s)
            flow_kg_min = meter.rate_hz * self._kg_per_pulse * 60
            self._flow.publish(self._totaliser.corrected(flow_kg_min, flow_kg_min), report_s)
            if is_sample:
                total_kg = self._totaliser.add((meter.count - before) * self._kg_per_pulse, flow_kg_min)
                self._total.publish(total_kg, meter.t_s)
        if self._count and self._dispenser.update(status.dispenser_pulses, loop_time_s(status.dispenser_us), report_s):
            self._count.publish(self._dispenser.count, self._dispenser.t_s)
