"""A filling scale: a load cell under a platform, a rounded display, and a valve that shuts near the preset."""

import math
from decimal import Decimal

from board.sim.world import World
from hal.clock import now_s

CORNERS = {"centre": 0.0, "1": 0.2, "2": 1.0, "3": 0.6, "4": -0.4}
"""Each position's share of the error at the worst corner."""
CREEP_S = 900.0
EMPTY_SHARE = 0.45
"""Of the preset: an LPG cylinder weighs nearly as much as its gas."""
HOSE_D = 2.0


def displayed(kg: float, interval_kg: Decimal) -> Decimal:
    """A mass rounded to the nearest scale interval, a half going up."""
    return math.floor(kg / float(interval_kg) + 0.5) * interval_kg


class FillingScale:
    """The scale under test, and whatever stands on its platform."""

    def __init__(self, world: World, d_kg: Decimal, preset_kg: float, fill_s: float) -> None:
        self._world, self._fill_s = world, fill_s
        self.d_kg, self.preset_kg = d_kg, preset_kg
        self.is_tracking = False
        self.filled_kg: list[float] = []
        """The true gross mass of each fill."""
        self.presets_kg: list[float] = []
        self.small_weights = 0
        self._weights_kg, self._position = 0.0, "centre"
        self._cylinder_kg = self._gas_kg = 0.0
        self._has_hose = False
        self._zero_kg = self._scatter_kg = 0.0
        self._loaded_s = self._started_s = now_s()

    def empty(self) -> None:
        self._weights_kg = self._cylinder_kg = self._gas_kg = 0.0
        self._has_hose, self._position = False, "centre"
        self._disturb()

    def load(self, weights_kg: float) -> None:
        self._weights_kg = max(0.0, weights_kg)
        self._disturb()

    def move(self, position: str) -> None:
        self._position = position
        self._disturb()

    def put_cylinder(self) -> None:
        self._cylinder_kg, self._gas_kg = EMPTY_SHARE * self.preset_kg, 0.0
        self._disturb()

    def zero(self) -> None:
        """Press the Zero key or the Tare key, which act alike."""
        self._zero_kg += self.net_kg() - self._world.settings["zero_error_d"] * float(self.d_kg)

    def add_small_weight(self) -> None:
        if self.is_tracking and abs(self.net_kg()) < self.d_kg / 2:
            self._zero_kg += float(self.d_kg) / 10
        self.small_weights += 1

    def remove_small_weights(self) -> None:
        self.small_weights = 0

    def start_fill(self) -> None:
        settings = self._world.settings
        error_pct = self._world.random.gauss(settings["error_pct"], settings["fill_scatter_pct"] * settings["noise"])
        self.empty()
        self.put_cylinder()
        self.presets_kg.append(self.preset_kg)
        self.filled_kg.append(self.preset_kg * (1 + error_pct / 100))
        self._gas_kg, self._has_hose, self._started_s = self.filled_kg[-1] - self._cylinder_kg, True, now_s()

    @property
    def fill_left_s(self) -> float:
        return max(0.0, self._started_s + self._fill_s - now_s()) if self._has_hose else 0.0

    def unhook(self) -> None:
        """Take the hose off, which ends a fill that is still running."""
        self._gas_kg, self._has_hose = self._gas_now_kg(), False

    def take_cylinder(self) -> float:
        """Take the cylinder off the platform, and return its true mass."""
        gross_kg = self._cylinder_kg + self._gas_now_kg()
        self.empty()
        return gross_kg

    def net_kg(self) -> float:
        """The indication before it is rounded."""
        settings = self._world.settings
        load_kg = self._weights_kg + self._cylinder_kg + self._gas_now_kg()
        error_pct = settings["span_pct"] + settings["eccentric_pct"] * CORNERS[self._position]
        error_pct += settings["creep_pct"] * -math.expm1((self._loaded_s - now_s()) / CREEP_S)
        extra_kg = (self.small_weights / 10 + HOSE_D * self._has_hose) * float(self.d_kg)
        return load_kg * (1 + error_pct / 100) + extra_kg + self._scatter_kg - self._zero_kg

    def _gas_now_kg(self) -> float:
        return self._gas_kg * (1 - self.fill_left_s / self._fill_s)

    def _disturb(self) -> None:
        """Begin a new loading, and draw its scatter.

        Scatter belongs to a loading: a load at rest reads the same each time.
        """
        scatter_d = self._world.settings["scatter_d"] * self._world.settings["noise"]
        is_loaded = bool(self._weights_kg or self._cylinder_kg)
        self._scatter_kg = self._world.random.gauss(0, scatter_d * float(self.d_kg)) * is_loaded
        self._loaded_s, self.small_weights = now_s(), 0
