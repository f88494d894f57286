"""Time-stamped samples. A stale or faulty one can never be read as a number."""

import math
from collections.abc import Callable
from typing import NamedTuple

from hal.clock import now_s
from hal.text import Problem, Text


class Quantity(NamedTuple):
    """How a measured quantity is shown: its label, its unit and its number of decimals."""

    label: Text
    unit: str
    decimals: int


QUANTITIES = {
    # Pressures are gauge. An absolute transmitter is read less one standard atmosphere: see `Channel.absolute`.
    "line_mpa": Quantity(Text("Line pressure"), "MPa", 2),
    "cylinder_mpa": Quantity(Text("Cylinder pressure"), "MPa", 2),
    "line_c": Quantity(Text("Line temperature"), "°C", 1),
    "cylinder_c": Quantity(Text("Cylinder temperature"), "°C", 1),
    "flow_kg_min": Quantity(Text("Flow"), "kg/min", 2),
    # Mass through the meter since the rig started, corrected by the meter's certificate. Use differences only.
    "total_kg": Quantity(Text("Metered mass"), "kg", 4),
    # What the meter's own display shows, for commissioning.
    "meter_total_kg": Quantity(Text("Meter total"), "kg", 3),
    "meter_c": Quantity(Text("Meter temperature"), "°C", 1),
    "volume_flow_l_s": Quantity(Text("Volume flow"), "L/s", 3),
    "scale_kg": Quantity(Text("Scale"), "kg", 4),
    "ambient_c": Quantity(Text("Air temperature"), "°C", 1),
    "ambient_rh_pct": Quantity(Text("Humidity"), "%", 0),
    "ambient_kpa": Quantity(Text("Air pressure"), "kPa", 1),
    "loop_ma": Quantity(Text("Current input"), "mA", 3),
    "nozzle_c": Quantity(Text("Nozzle temperature"), "°C", 1),
    "measure_c": Quantity(Text("Measure temperature"), "°C", 1),
    # A running count, stamped with the time of its latest pulse while pulses arrive.
    "dispenser_pulses": Quantity(Text("Dispenser pulses"), "", 0),
}
STANDARD_ATMOSPHERE_MPA = 0.101325
NO_READING = Text("no reading yet")
STALE = Text("readings have stopped")
CHIP_SILENT = Text("the chip does not answer")
NOT_A_NUMBER = Text("the value is not a number")


class Sample(NamedTuple):
    """One value of a channel, with its time."""

    value: float
    t_s: float
    """When the quantity had this value, as nearly as the driver can tell; not when the answer arrived."""
    stable: bool | None = None
    """For a scale: its own flag or, where the protocol has none, the driver's judgement."""


class SensorFault(Problem):
    """A channel has no value that can be trusted. The message names the sensor and the reason."""

    def __init__(self, channel: "Channel", reason: Text) -> None:
        super().__init__(Text("{sensor}: {reason}")(sensor=channel.quantity.label, reason=reason))


class Channel:
    """The latest sample of one quantity. A driver publishes; everything else reads."""

    def __init__(self, name: str, *, resolution: float = 0.0, absolute: bool = False) -> None:
        self.name = name
        self.quantity = QUANTITIES[name]
        self.resolution = resolution
        """The smallest step that the source can show now, in the channel's unit; 0 where it is negligible."""
        self.absolute = absolute
        self.max_age_s = 2.0
        self.breaks = 0
        """Counts events that spoil a difference of two samples, such as a total that reset."""
        self.listeners: list[Callable[[Sample], None]] = []
        self._sample: Sample | None = None
        self._fault = NO_READING

    def publish(self, value: float, t_s: float, stable: bool | None = None) -> None:
        """Take a new sample, and pass it to the listeners. A value that is not finite fails the channel."""
        if not math.isfinite(value):
            self.fail(NOT_A_NUMBER)
            return
        self._sample = sample = Sample(value, t_s, stable)
        for listener in self.listeners:
            listener(sample)

    def fail(self, reason: Text) -> None:
        """Withdraw the value until the next good sample. `reason` completes "Line pressure: ..."."""
        self._sample, self._fault = None, reason

    def sample(self) -> Sample:
        """The latest sample; raises `SensorFault` if it is faulty or too old."""
        sample = self._sample
        if sample is None:
            raise SensorFault(self, self._fault)
        if now_s() - sample.t_s > self.max_age_s:
            raise SensorFault(self, STALE)
        return sample

    def read(self) -> float:
        """The latest value; raises `SensorFault` if it is faulty or too old."""
        return self.sample().value

    def peek(self) -> float | None:
        """The value for a display or a trace: None where `read` would raise."""
        sample = self._sample
        return None if sample is None or now_s() - sample.t_s > self.max_age_s else sample.value

    def shown(self) -> str:
        """The value with its unit, or dashes."""
        value = self.peek()
        number = "---" if value is None else f"{value:z.{self.quantity.decimals}f}"
        return f"{number} {self.quantity.unit}".rstrip()

    def absolute_mpa(self, gauge_mpa: float, ambient_kpa: float) -> float:
        """A reading of this pressure channel as an absolute pressure."""
        return gauge_mpa + (STANDARD_ATMOSPHERE_MPA if self.absolute else ambient_kpa / 1000)
