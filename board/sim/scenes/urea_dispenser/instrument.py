"""A urea dispenser and the measure that it fills. Mass is what is conserved between them."""

import math

from board.sim.world import World
from hal.clock import now_s
from hal.facts import MeasureStandard

EMPTYING_S = 40.0
WARMING_SHARE = 0.15
"""How far the liquid in the measure has moved towards the air's temperature."""
PROBE_LAG_S = 12.0
AIM_SHARE = 0.002
"""How closely a delivery is stopped at the measure's nominal volume."""


def density_kg_l(liquid_c: float) -> float:
    """The density of the urea solution AUS 32.

    It is a parabola through the densities that the regulation's drafters measured at 15, 20 and 25 °C.
    """
    return 1.088638 - 5.0e-4 * (liquid_c - 20) - 1.96e-6 * (liquid_c - 20) ** 2


class Station:
    """The dispenser under test, and the standard measure under its nozzle."""

    def __init__(self, world: World, measure: MeasureStandard, qmax_l_min: float) -> None:
        self._world, self._measure, self._qmax_l_min = world, measure, qmax_l_min
        error_pct = world.random.uniform(-measure.mpe_pct, measure.mpe_pct) * world.settings["draw_references"]
        self._capacity_gain = 1 + error_pct / 100
        self._held_l = 0.0
        """What was in the measure when the nozzle or the drain last moved; litres are at the nozzle's temperature."""
        self._flow_l_s = self._wanted_l = self._delivered_l = self._error_pct = 0.0
        self._is_draining = False
        self._since_s = self._wetted_s = now_s()

    def error_pct(self, flow_share: float) -> float:
        """The dispenser's error at this share of Qmax.

        A worn meter slips more as the flow falls; `low_flow_pct` is what that adds at 0.4 Qmax.
        """
        settings = self._world.settings
        return settings["error_pct"] + settings["low_flow_pct"] * max(0.0, 0.9 - flow_share) / 0.5

    def open_nozzle(self, flow_l_min: float) -> None:
        """Start a sale. The nozzle shuts by itself once the measure is full."""
        self.shut_nozzle()
        settings, random = self._world.settings, self._world.random
        flow_l_min = max(0.0, min(flow_l_min, self._qmax_l_min * settings["site_flow_pct"] / 100))
        full_l = self._measure.nominal_l * (1 + random.uniform(-AIM_SHARE, AIM_SHARE))
        self._flow_l_s, self._wanted_l, self._delivered_l = flow_l_min / 60, max(0.0, full_l - self._held_l), 0.0
        self._wetted_s = now_s() + 0.9 * self.delivery_left_s
        scatter_pct = settings["scatter_pct"] * settings["noise"]
        self._error_pct = random.gauss(self.error_pct(flow_l_min / self._qmax_l_min), scatter_pct)

    def shut_nozzle(self) -> None:
        self._settle()
        self._flow_l_s = 0.0

    def set_drain(self, is_open: bool) -> None:
        self._settle()
        self._is_draining = is_open

    def _settle(self) -> None:
        fresh_l, self._held_l = self._fresh_l(), self._content_l()
        self._delivered_l += fresh_l
        self._since_s = now_s()

    def _fresh_l(self) -> float:
        return min(self._flow_l_s * (now_s() - self._since_s), self._wanted_l - self._delivered_l)

    def _content_l(self) -> float:
        drained_l = self._is_draining * self._measure.nominal_l * (now_s() - self._since_s) / EMPTYING_S
        return max(0.0, self._held_l + self._fresh_l() - drained_l)

    @property
    def delivery_left_s(self) -> float:
        return (self._wanted_l - self._delivered_l - self._fresh_l()) / self._flow_l_s if self._flow_l_s else 0.0

    @property
    def counted_l(self) -> float:
        return (self._delivered_l + self._fresh_l()) * (1 + self._error_pct / 100)

    @property
    def nozzle_c(self) -> float:
        return self._world.settings["liquid_c"]

    @property
    def measure_c(self) -> float:
        return self.nozzle_c + WARMING_SHARE * (self._world.ambient_c - self.nozzle_c)

    @property
    def probe_c(self) -> float:
        """The temperature of the measure's probe.

        It hangs in the air until the liquid, near the end of a delivery, reaches it.
        """
        if self._content_l() < 0.9 * self._measure.nominal_l:
            return self._world.ambient_c
        left_share = math.exp(min(0.0, self._wetted_s - now_s()) / PROBE_LAG_S)
        return self.measure_c + (self._world.ambient_c - self.measure_c) * left_share

    @property
    def neck_mm(self) -> float:
        """Where the liquid stands; far below zero until it reaches the neck."""
        measure = self._measure
        liquid_l = self._content_l() * density_kg_l(self.nozzle_c) / density_kg_l(self.measure_c)
        swelling = math.exp(measure.expansion_per_k * (self.measure_c - 20))
        return measure.nominal_mm + (liquid_l / swelling / self._capacity_gain - measure.nominal_l) / measure.l_per_mm
