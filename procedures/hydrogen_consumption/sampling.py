"""Recording a flow meter for the length of a drive."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from statistics import fmean
from typing import NamedTuple

from hal.channel import Channel, Sample
from hal.clock import now_s
from hal.text import Text
from procedures.hydrogen_consumption.flow import GRAMS_PER_UNIT
from procedures.hydrogen_consumption.row import VehicleRow
from procedures.record import Trace

BLOCK_S = 0.5
LOST_S = 1.5  # a meter is polled at least once a second


class Meter(NamedTuple):
    """A kind of flow meter: its channel, the key under which its flow is stored, and its standard in the board file."""

    channel: str
    column: str
    factor: Fraction
    """From the channel's unit to the column's."""
    standard: str
    role: Text

    @property
    def g_s_per_unit(self) -> float:
        """The factor from the channel's unit to g/s."""
        return float(self.factor * GRAMS_PER_UNIT[self.column])


METERS = {
    "mass": Meter("flow_kg_min", VehicleRow.mass_flow_g_s.key, Fraction(1000, 60), "meter", Text("Mass flow")),
    "volume": Meter(
        "volume_flow_l_s", VehicleRow.volume_flow_l_s.key, Fraction(1), "volume_meter", Text("Volume flow")
    ),
}


class FlowLog:
    """The trace of a flow meter during a drive.

    Means over half a second keep the record small and, unlike picking samples, lose no purge pulse.
    """

    def __init__(self, meter: Meter) -> None:
        self._factor, self._to_grams = float(meter.factor), meter.g_s_per_unit
        self._started_s = now_s()
        self._block: list[Sample] = []
        self._latest = Sample(0.0, self._started_s)
        self._times_s: list[float | None] = []
        self._flows: list[float | None] = []
        self.trace: Trace = {VehicleRow.time_s.key: self._times_s, meter.column: self._flows}
        self.grams = 0.0
        """For the live screen. The result comes from the trace."""

    def add(self, sample: Sample) -> None:
        if sample.t_s <= self._latest.t_s:
            return
        self.grams += (sample.value + self._latest.value) / 2 * (sample.t_s - self._latest.t_s) * self._to_grams
        if sample.t_s - self._latest.t_s > LOST_S:
            self._lose((self._latest.t_s + sample.t_s) / 2 if self._times_s else self._started_s)
        elif not self._times_s:
            self._append(self._started_s, sample.value)
        elif self._block and sample.t_s - self._block[0].t_s >= BLOCK_S:
            self._close_block()
        self._block.append(sample)
        self._latest = sample

    def finish(self) -> None:
        """End the trace at the present time."""
        if not self._times_s:
            self._lose(self._started_s)
        self._close_block()
        self._append(now_s(), None if now_s() - self._latest.t_s > LOST_S else self._latest.value)

    def _lose(self, t_s: float) -> None:
        self._close_block()
        self._append(t_s, None)

    def _close_block(self) -> None:
        if self._block:
            self._append(fmean(sample.t_s for sample in self._block), fmean(sample.value for sample in self._block))
            self._block = []

    def _append(self, t_s: float, value: float | None) -> None:
        time_s = round(t_s - self._started_s, 3)
        if not self._times_s or time_s != self._times_s[-1]:
            self._times_s.append(time_s)
            self._flows.append(None if value is None else round(value * self._factor, 6))


@contextmanager
def logging_flow(channel: Channel, meter: Meter) -> Iterator[FlowLog]:
    """Log a meter's samples for the length of the block."""
    log = FlowLog(meter)
    channel.listeners.append(log.add)
    try:
        yield log
    finally:
        channel.listeners.remove(log.add)
    log.finish()
