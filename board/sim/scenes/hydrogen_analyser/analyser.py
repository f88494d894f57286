"""An analyser that sucks in gas: a delay in its hose, a first-order sensor, a zero, a span error and noise."""

import math
import random
from decimal import Decimal
from typing import NamedTuple

from board.sim.world import World
from hal.clock import now_s
from hal.text import BadInput, Text

T90_S = (1, 60)  # a slower one would not settle before a solenoid shuts off
DELAY_SHARE = 0.2  # of T90
FIRST_ZERO_PCT = 0.04
NOISE_PCT = 0.002
NOISE_SHARE = 0.0012
LOOP_MA = (3.8, 20.5)  # NAMUR NE 43


class Change(NamedTuple):
    """The arrival of a new gas at the sensor."""

    t_s: float
    from_pct: float
    to_pct: float


class Analyser:
    """The analyser under test, with its display and its 4–20 mA output."""

    def __init__(self, world: World) -> None:
        if not T90_S[0] <= world.settings["t90_s"] <= T90_S[1]:
            message = Text("{name} is {value}; it must be a number from {low} to {high}")
            raise BadInput(message(name="t90_s", value=f"{world.settings['t90_s']:g}", low=T90_S[0], high=T90_S[1]))
        self._settings = world.settings
        self.range_pct = Decimal(world.job.get("range_pct", "10"))
        self.resolution_pct = Decimal(world.job.get("resolution_pct", "0.01")).normalize()
        self._random = random.Random(world.random.random())
        self._on_s = now_s()
        self._changes = [Change(self._on_s, 0.0, 0.0)]
        self._zero_pct = FIRST_ZERO_PCT

    def admit(self, hydrogen_pct: float) -> None:
        """Put a gas to the inlet. It reaches the sensor after the hose's delay."""
        arrives_s = now_s() + DELAY_SHARE * self._settings["t90_s"]
        self._changes.append(Change(arrives_s, self._sensed_pct(arrives_s), hydrogen_pct))

    def set_zero(self) -> None:
        self._zero_pct = -self._sensed_pct(now_s()) * self._gain

    @property
    def is_steady(self) -> bool:
        """Whether the reading looks steady: within a fifth of a display step of where it is going."""
        return abs(self._sensed_pct(now_s()) - self._changes[-1].to_pct) < float(self.resolution_pct) / 5

    @property
    def display_pct(self) -> Decimal:
        return round(self._indication_pct() / float(self.resolution_pct)) * self.resolution_pct

    @property
    def loop_ma(self) -> float:
        return min(max(4 + 16 * self._indication_pct() / float(self.range_pct), LOOP_MA[0]), LOOP_MA[1])

    @property
    def _gain(self) -> float:
        hours = (now_s() - self._on_s) / 3600
        return 1 + (self._settings["error_pct"] + self._settings["drift_pct_per_h"] * hours) / 100

    def _indication_pct(self) -> float:
        value = self._sensed_pct(now_s()) * self._gain + self._zero_pct
        return value + self._random.gauss(0, NOISE_PCT + NOISE_SHARE * abs(value)) * self._settings["noise"]

    def _sensed_pct(self, t_s: float) -> float:
        change = next(change for change in reversed(self._changes) if change.t_s <= t_s)
        time_constant_s = (1 - DELAY_SHARE) * self._settings["t90_s"] / math.log(10)
        return change.to_pct + (change.from_pct - change.to_pct) * math.exp((change.t_s - t_s) / time_constant_s)
