"""4–20 mA loops, read as the voltage across a shunt and judged by NAMUR NE43."""

import asyncio
import math
from collections.abc import Mapping
from typing import Annotated, Protocol

import msgspec

from hal.channel import STANDARD_ATMOSPHERE_MPA, Channel
from hal.drivers.ads1115 import OTHER_RANGES, Ads1115
from hal.drivers.buses import CHIP_SILENT, Exchange, Runner
from hal.drivers.corrections import ErrorTable, check_rising, error_at
from hal.facts import Positive, Section
from hal.text import Text

LOWEST_MA, HIGHEST_MA = 3.8, 20.5
LOOP_LOW = Text("under 3.8 mA; check the loop")
LOOP_HIGH = Text("over 20.5 mA; check the sensor")
TWELVE_BITS = Text("a 12-bit chip, not an ADS1115")
# Looks at a busy converter before it counts as dead. Its oscillator is good to 10 %, so one is normally enough.
LOOKS = 3
WAIT_FACTOR = 1.15
RETRIES = 2  # A valve's coil can spoil a transfer or two, and that is no reason to withdraw a pressure.
LEAP_MA = 0.04  # 0.25 % of the span
LIVE_V = 0.03  # An open loop reads zero in every range, on any chip.


class LoopConfig(Section, frozen=True, kw_only=True):
    """A 4–20 mA loop in a board file: the converter's input, and the shunt across it."""

    input: Annotated[int, msgspec.Meta(ge=0, le=3)]
    shunt_ohm: Annotated[float, msgspec.Meta(ge=10)]


class TransmitterConfig(LoopConfig, frozen=True, kw_only=True):
    """A pressure transmitter's loop in a board file, with its range and its table of errors."""

    range_mpa: Positive
    """The pressure at 20 mA; 4 mA is zero."""
    absolute: bool = False
    errors_mpa: ErrorTable = ()

    def __post_init__(self) -> None:
        check_rising(self.errors_mpa, "errors_mpa")


class Converter(Protocol):
    """A four-input converter, used one conversion at a time, so that a result cannot belong to another input."""

    name: str
    conversion_s: float
    step_v: float

    def start(self, number: int) -> None:
        """Begin one conversion of this input."""

    def result_v(self) -> float | None:
        """The result in volts, or None while the conversion runs.

        Raises `OSError` unless the chip still holds what `start` wrote.
        """


class _Loop:
    def __init__(self, name: str, config: LoopConfig, step_v: float) -> None:
        self.input = config.input
        self.was_answering = False
        self._last_v = math.nan
        self._ma_per_v = 1000 / config.shunt_ohm
        self._transmitter = transmitter = config if isinstance(config, TransmitterConfig) else None
        step = step_v * self._ma_per_v * (transmitter.range_mpa / 16 if transmitter else 1)
        self.channel = Channel(name, resolution=step, absolute=bool(transmitter and transmitter.absolute))

    def has_leapt(self, volts: float) -> bool:
        """Whether a pressure is so far from the last that a bit may have been spoilt, which no converter can tell."""
        return self._transmitter is not None and abs(volts - self._last_v) * self._ma_per_v > LEAP_MA

    def publish(self, volts: float, t_s: float) -> None:
        self._last_v = volts
        value = volts * self._ma_per_v
        if not LOWEST_MA <= value <= HIGHEST_MA:
            self.channel.fail(LOOP_LOW if value < LOWEST_MA else LOOP_HIGH)
            return
        if transmitter := self._transmitter:
            value = (value - 4) / 16 * transmitter.range_mpa
            value -= error_at(transmitter.errors_mpa, value) + STANDARD_ATMOSPHERE_MPA * transmitter.absolute
        self.channel.publish(value, t_s)


class CurrentLoops:
    """The loops on one converter, as one `Source`."""

    advice = Text("Check the converter's wiring, the 24 V loop supply and each shunt")

    def __init__(
        self, converter: Converter, loops: Mapping[str, LoopConfig], period_s: float, runner: Runner | None = None
    ) -> None:
        self.name = converter.name
        self.period_s = period_s
        self._converter, self._runner = converter, runner or Runner()
        self._loops = [_Loop(name, config, converter.step_v) for name, config in loops.items()]
        self.channels = [loop.channel for loop in self._loops]
        self._time = asyncio.get_running_loop().time

    async def poll(self) -> None:
        for loop, outcome in zip(self._loops, await self._runner.run(self._read_all()), strict=True):
            if isinstance(outcome, Text):
                loop.channel.fail(outcome)
            else:
                loop.publish(*outcome)

    def _read_all(self) -> Exchange[list[tuple[float, float] | Text]]:
        outcomes = []
        for loop in self._loops:
            outcome = yield from self._read(loop.input)
            for _ in range(RETRIES if loop.was_answering else 0):
                if outcome is CHIP_SILENT:
                    yield self._converter.conversion_s * WAIT_FACTOR  # A conversion may have begun.
                    outcome = yield from self._read(loop.input)
            if not isinstance(outcome, Text) and loop.has_leapt(outcome[0]):
                second = yield from self._read(loop.input)
                outcome = outcome if isinstance(second, Text) else second
            loop.was_answering = outcome is not CHIP_SILENT
            outcomes.append(outcome)
        return outcomes

    def _read(self, number: int) -> Exchange[tuple[float, float] | Text]:
        """The volts at one input and their time, or why there are none."""
        converter = self._converter
        try:
            converter.start(number)
            middle_s = self._time() + converter.conversion_s / 2
            loop_v = yield from self._result_v()
            is_counterfeit = (
                isinstance(converter, Ads1115)
                and not converter.has_16_bits
                and loop_v > LIVE_V
                and not (yield from self._shows_16_bits(converter, number))
            )
        except OSError:
            return CHIP_SILENT
        return TWELVE_BITS if is_counterfeit else (loop_v, middle_s)

    def _result_v(self) -> Exchange[float]:
        for _ in range(LOOKS):
            yield self._converter.conversion_s * WAIT_FACTOR
            if (volts := self._converter.result_v()) is not None:
                return volts
        raise TimeoutError

    def _shows_16_bits(self, converter: Ads1115, number: int) -> Exchange[bool]:
        """Whether the chip uses its lowest four bits in some other range.

        A quiet signal can rest on a round code, but not in every range.
        """
        for range_bits in OTHER_RANGES:
            converter.start(number, range_bits)
            yield from self._result_v()
            if converter.has_16_bits:
                return True
        return False
