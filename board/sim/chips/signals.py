"""The analogue side of each sensor: a loop's volts or a Pt100's ohms, and the ways in which they go wrong."""

import random
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from board.sim.scene import Action
from board.sim.world import World
from hal.channel import QUANTITIES
from hal.drivers.current_loop import LoopConfig, TransmitterConfig
from hal.drivers.max31865 import Pt100Config
from hal.text import Text

OFFSET_MPA = 6.0
FLOATING_OHM = (90.0, 130.0)  # -25 to 77 °C, where no limit gives it away


class Signal:
    """A sensor's output, with the errors that the world gives it and never those on the board's certificate.

    `errors` bends it further, by pairs of a reading and its error there, in rising order.
    """

    def __init__(
        self, world: World, channel: str, errors: Sequence[tuple[float, float]] = (), *, broken: float, high: float
    ) -> None:
        self._world, self._channel = world, channel
        self._errors = tuple((reading - error, error) for reading, error in errors)
        self._label = label = QUANTITIES[channel].label
        self._stuck: float | None = None
        self._last: float | None = None
        self._offset = 0.0
        self.faults = {
            f"{channel}_open": Action(Text("{sensor}: break the wire")(sensor=label), partial(self._stick, broken)),
            f"{channel}_high": Action(Text("{sensor}: fail upscale")(sensor=label), partial(self._stick, high)),
            f"{channel}_frozen": Action(Text("{sensor}: freeze")(sensor=label), self._freeze),
        }

    def level(self) -> float:
        """The output at this instant, in volts or ohms."""
        if self._stuck is not None:
            return self._stuck
        value = self._sense() + self._offset
        self._last = level = self._transduce(value + self._bend(value) if self._errors else value)
        return level

    def mend(self) -> None:
        self._stuck, self._offset = None, 0.0

    def _sense(self) -> float:
        return self._world.sense(self._channel)

    def _bend(self, value: float) -> float:
        error = self._errors[0][1]
        for (low, low_error), (high, high_error) in pairwise(self._errors):
            error += (high_error - low_error) * min(1.0, max(0.0, (value - low) / (high - low)))
        return error

    def _transduce(self, value: float) -> float:
        raise NotImplementedError

    def _stick(self, level: float) -> None:
        self._stuck = level

    def _freeze(self) -> None:
        if self._stuck is None:
            self._stuck = self.level() if self._last is None else self._last


class LoopSignal(Signal):
    """A 4–20 mA loop's signal: the volts across its shunt."""

    def __init__(self, world: World, channel: str, config: LoopConfig) -> None:
        self._transmitter = transmitter = config if isinstance(config, TransmitterConfig) else None
        self._v_per_ma = config.shunt_ohm / 1000
        super().__init__(world, channel, broken=0.0, high=22 * self._v_per_ma)
        if transmitter:
            label = Text("{sensor}: read 6 MPa high")(sensor=self._label)
            self.faults[f"{channel}_offset"] = Action(label, self._shift)

    def _sense(self) -> float:
        is_absolute = self._transmitter and self._transmitter.absolute
        return super()._sense() + (self._world.true_value("ambient_kpa") / 1000 if is_absolute else 0)

    def _transduce(self, value: float) -> float:
        if transmitter := self._transmitter:
            value = 4 + 16 * value / transmitter.range_mpa
        return value * self._v_per_ma

    def _shift(self) -> None:
        self._offset = OFFSET_MPA


class Pt100Signal(Signal):
    """A Pt100's signal: its ohms, by IEC 60751."""

    def __init__(self, world: World, channel: str, config: Pt100Config) -> None:
        super().__init__(world, channel, broken=1e6, high=250.0)
        self._pick_up: random.Random | None = None

    def break_rtdin(self) -> None:
        """Break the RTDIN+ lead.

        With nothing to pull it away, the floating input reads anything at all, and the chip raises no flag.
        """
        self._pick_up = random.Random(self._world.random.random())

    def level(self) -> float:
        return self._pick_up.uniform(*FLOATING_OHM) if self._pick_up else super().level()

    def mend(self) -> None:
        super().mend()
        self._pick_up = None

    def _transduce(self, value: float) -> float:
        quartic = -4.183e-12 * (value - 100) * value**3 if value < 0 else 0
        return 100 * (1 + 3.9083e-3 * value - 5.775e-7 * value**2 + quartic)
