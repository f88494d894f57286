"""A test tank: it cools as gas leaves, soaks back towards the air, and swells a little with pressure."""

import math

from board.sim import gas
from board.sim.world import World

KELVIN = 273.15
GRUENEISEN = 0.50  # d(ln T)/d(ln ρ) at constant entropy, for hydrogen near 35 MPa and room temperature
SENSOR_LAG_S = 20.0
EMPTY_KG_PER_L, OUTER_SHARE = 0.75, 1.5


class Tank:
    """The tank that feeds the vehicle, with its gas and its thermometer."""

    def __init__(self, world: World) -> None:
        self._world, plumbing = world, world.facts.plumbing
        self.volume_l = float(world.job.get("volume_l", plumbing.cylinder_l if plumbing else 52.3))
        self.volume_u_l = float(world.job.get("volume_u_l", plumbing.cylinder_u_l if plumbing else 0.1))
        self.swelling_l_per_mpa = float(
            world.job.get("swelling_l_per_mpa", plumbing.swelling_l_per_mpa if plumbing else 0)
        )
        usual_l = plumbing.outer_l if plumbing and "volume_l" not in world.job else 0.0
        self.outer_l = float(world.job.get("outer_l", usual_l or OUTER_SHARE * self.volume_l))
        self._true_l = self.volume_l + world.reference_error(self.volume_u_l)
        self.refill()

    def refill(self) -> None:
        """Fill the tank to its starting pressure, which leaves it warm."""
        settings = self._world.settings
        self.gas_c = self._world.ambient_c + settings["tank_warm_k"]
        self.sensor_c = self._tip_c
        self._p_mpa = max(0.0, settings["tank_mpa"]) + settings["ambient_kpa"] / 1000
        self.grams = self._swollen_l * gas.density_g_l(self._p_mpa, self.gas_c + KELVIN)

    def step(self, duration_s: float, drawn_g: float) -> None:
        """Let time pass, and draw gas. The step must be short beside the thermometer's lag."""
        if drawn_g:
            self.gas_c = (self.gas_c + KELVIN) * (1 - drawn_g / self.grams) ** GRUENEISEN - KELVIN
            self.grams -= drawn_g
        soak_s = max(1e-3, self._world.settings["soak_time_constant_s"])
        self.gas_c -= (self._world.ambient_c - self.gas_c) * math.expm1(-duration_s / soak_s)
        self.sensor_c -= (self._tip_c - self.sensor_c) * math.expm1(-duration_s / SENSOR_LAG_S)

    @property
    def gauge_mpa(self) -> float:
        """The gas's gauge pressure. Swelling is slight, so the volume at the last pressure serves."""
        self._p_mpa = gas.pressure_mpa(self.grams / self._swollen_l, self.gas_c + KELVIN)
        return self._p_mpa - self._world.settings["ambient_kpa"] / 1000

    @property
    def gross_kg(self) -> float:
        return EMPTY_KG_PER_L * self.volume_l + self.grams / 1000

    @property
    def weighed_kg(self) -> float:
        """What a true scale shows, which was adjusted with steel weights. The air lifts both."""
        air_g_l = 3.47 * self._world.settings["ambient_kpa"] / (self._world.ambient_c + KELVIN)
        return (self.gross_kg - air_g_l * (self.outer_l + self._swollen_l - self._true_l) / 1000) / (1 - 1.2 / 8000)

    @property
    def _tip_c(self) -> float:
        """What the thermometer settles to: its stem conducts heat to the air."""
        return self.gas_c + self._world.settings["stem_share"] * (self._world.ambient_c - self.gas_c)

    @property
    def _swollen_l(self) -> float:
        return self._true_l + self.swelling_l_per_mpa * self._p_mpa
