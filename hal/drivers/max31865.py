"""Pt100 thermometers on MAX31865 converters."""

import asyncio
import math
from collections.abc import Mapping
from typing import Annotated, Literal

import msgspec

from hal.channel import Channel
from hal.clock import now_s
from hal.drivers.buses import CHIP_SILENT, SpiDevice
from hal.drivers.corrections import ErrorTable, check_rising, error_at
from hal.facts import Section
from hal.text import Text

SPI_MODE, SPI_HZ = 1, 1_000_000
WRITE_CONFIG = 0x80
BIAS, ONE_SHOT, THREE_WIRE, FIND_FAULTS, CLEAR_FAULTS, FILTER_50_HZ = 0x80, 0x20, 0x10, 0x04, 0x02, 0x01
SETTLE_S, CONVERSION_S = 0.011, 0.066
A, B, C = 3.9083e-3, -5.775e-7, -4.183e-12  # IEC 60751
# Wider than any gas or liquid that the rig meets, and well inside what an open or a shorted sensor reads.
LOWEST_C, HIGHEST_C = -80.0, 200.0
BROKEN = Text("Pt100 open or shorted")
ERRATIC = Text("it leaps about: RTDIN+ may be broken")
LEAP_K, CALM_K, CALM_READINGS = 3.0, 1.5, 10
"""After a leap the chip converts again at once, and has to repeat itself. If not, it must stay calm for a while."""
USUAL_REFERENCES_OHM = (390, 400, 430, 470)


class Pt100Config(Section, frozen=True, kw_only=True):
    """One thermometer in a board file: its chip select, its wiring and its table of errors."""

    chip_select: int
    reference_ohm: Annotated[float, msgspec.Meta(ge=200, le=1000)] = 430.0
    wires: Literal[2, 3, 4] = 4
    mains_hz: Literal[50, 60] = 50
    errors_k: ErrorTable = ()

    def __post_init__(self) -> None:
        check_rising(self.errors_k, "errors_k")


def pt100_c(ohm: float) -> float:
    """A Pt100's temperature at this resistance, by the Callendar–Van Dusen equation inverted.

    Below 0 °C its quartic term is a correction that settles at once.
    """

    def quadratic(ratio: float) -> float:
        return (math.sqrt(max(0.0, A * A + 4 * B * (ratio - 1))) - A) / (2 * B)

    t_c = quadratic(ohm / 100)
    for _ in range(3 if t_c < 0 else 0):
        t_c = quadratic(ohm / 100 - C * (t_c - 100) * t_c**3)
    return t_c


class _Max31865:
    def __init__(self, name: str, device: SpiDevice, config: Pt100Config) -> None:
        self._device, self._config = device, config
        self._wiring = THREE_WIRE * (config.wires == 3) | FILTER_50_HZ * (config.mains_hz == 50)
        self.channel = Channel(name, resolution=config.reference_ohm / 32768 / (100 * A))
        self._has_missed_a_step = False
        self._last_c = math.nan
        self._calm_owed = 0
        self.is_in_doubt = False
        """Whether its last reading was a leap, which is not published unless the next agrees."""
        self.is_owed_a_retry = False
        """Whether it has just missed one conversion, which is no reason to withdraw its last."""

    def command(self, bits: int) -> None:
        try:
            self._device.transfer(bytes((WRITE_CONFIG, self._wiring | bits)))
        except OSError:
            self._has_missed_a_step = True

    def publish(self, t_s: float) -> None:
        try:
            _, config, high, low, *_, faults = self._device.transfer(bytes(9))
        except OSError:
            config = high = low = faults = 0
        t_c = pt100_c((high << 7 | low >> 1) * self._config.reference_ohm / 32768)
        if self._has_missed_a_step or config & ~ONE_SHOT != self._wiring | BIAS:
            self.is_owed_a_retry = not self.is_owed_a_retry and self.channel.peek() is not None
            if not self.is_owed_a_retry:
                self.channel.fail(CHIP_SILENT)
            self._has_missed_a_step = False
            return
        self.is_owed_a_retry = False
        if faults or low & 1 or not LOWEST_C <= t_c <= HIGHEST_C:
            self.channel.fail(BROKEN)
        elif self._is_credible(t_c):
            self.channel.publish(t_c - error_at(self._config.errors_k, t_c), t_s)

    def _is_credible(self, t_c: float) -> bool:
        """Whether a reading is steady enough to publish. Readings that keep leaping fail the channel.

        With its RTDIN+ lead broken, the chip raises no flag and converts whatever the floating input picks up.
        """
        step_k, self._last_c = abs(t_c - self._last_c), t_c
        if self.is_in_doubt or self._calm_owed:
            self._calm_owed = CALM_READINGS if step_k > CALM_K else max(0, self._calm_owed - 1)
            self.is_in_doubt = False
        else:
            self.is_in_doubt = step_k > LEAP_K
        if self._calm_owed:
            self.channel.fail(ERRATIC)
        return not (self.is_in_doubt or self._calm_owed)

    def reference_for(self, read_c: float, true_c: float) -> int | None:
        """The usual reference resistor, if any, with which this chip would read so at a true temperature."""
        read_ohm, true_ohm = (1 + A * t_c + B * t_c**2 for t_c in (read_c, true_c))
        fitted_ohm = self._config.reference_ohm * true_ohm / read_ohm
        others = (ohm for ohm in USUAL_REFERENCES_OHM if ohm != self._config.reference_ohm)
        return next((ohm for ohm in others if abs(fitted_ohm / ohm - 1) < 0.012), None)


class Thermometers:
    """All the Pt100s, converting together, as one `Source`.

    The bias is on only for a conversion: its 4 mA puts 1.5 mW into the sensor, which would warm it in still gas.
    """

    name = "MAX31865"
    period_s = 0.5
    advice = Text("Check each Pt100's leads, the wire jumpers and the chip select")

    def __init__(self, sensors: Mapping[str, tuple[SpiDevice, Pt100Config]]) -> None:
        self._chips = [_Max31865(name, *sensor) for name, sensor in sensors.items()]
        self.channels = [chip.channel for chip in self._chips]

    async def poll(self) -> None:
        await self._convert(self._chips)
        if doubtful := [chip for chip in self._chips if chip.is_in_doubt or chip.is_owed_a_retry]:
            await self._convert(doubtful)

    def explain(self, name: str, true_c: float) -> Text | None:
        """Why a thermometer may read what it does, when it is really at `true_c`."""
        chip = next(chip for chip in self._chips if chip.channel.name == name)
        if (read_c := chip.channel.peek()) is not None and (ohm := chip.reference_for(read_c, true_c)):
            return Text("Its MAX31865 seems to have a {ohm} Ω reference: check reference_ohm.")(ohm=ohm)
        return None

    async def _convert(self, chips: list[_Max31865]) -> None:
        for chip in chips:
            chip.command(BIAS | FIND_FAULTS)  # A broken sense lead shows only in this cycle.
        await asyncio.sleep(SETTLE_S)
        for chip in chips:
            chip.command(BIAS | ONE_SHOT)
        middle_s = now_s() + CONVERSION_S / 2
        await asyncio.sleep(CONVERSION_S)
        for chip in chips:
            chip.publish(middle_s)
            chip.command(CLEAR_FAULTS)
