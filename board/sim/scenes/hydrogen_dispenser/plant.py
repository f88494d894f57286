"""The rig's gas path: a line and a cylinder, with real gas, compression heating and heat exchange with their walls."""

import math
from collections.abc import Callable
from typing import NamedTuple

from board.sim import gas
from board.sim.scenes.hydrogen_dispenser.dispenser import Dispenser
from board.sim.world import World
from hal.clock import now_s
from hal.facts import Plumbing

KELVIN = 273.15
FLOWING_STEP_S, RESTING_STEP_S = 0.1, 2.0
WALL_J_PER_K_L = 700.0  # an aluminium-lined composite cylinder, for each litre that it holds
STIRRED_W_PER_K_L, STILL_W_PER_K_L, OUTSIDE_W_PER_K_L = 7.0, 1.8, 0.3
VENT_S, LINE_VENT_S = 70.0, 0.4  # time constants of choked flow through the vent
DROP_MPA_AT_60_G_S = 1.5
PIPE_S = 400.0
PIPE_G = 250.0  # this much gas brings the pipe most of the way to its own temperature
LINE_SENSOR_S, CYLINDER_SENSOR_S = 24.0, 6.0  # not quite what the shipped boards assume, as in life
FROST_G_PER_K_S = 0.001


class Medium(NamedTuple):
    density_g_l: Callable[[float, float], float]
    pressure_mpa: Callable[[float, float], float]
    cv_j_g_k: float
    cp_j_g_k: float
    covolume_l_g: float


def _abel_noble(g_mol: float, covolume_l_g: float) -> Medium:
    r = 0.0083145 / g_mol
    return Medium(
        lambda p, t: p / (r * t + covolume_l_g * p),
        lambda density, t: density * r * t / (1 - covolume_l_g * density),
        2500 * r,
        3500 * r,
        covolume_l_g,
    )


MEDIA = {
    "hydrogen": Medium(gas.density_g_l, gas.pressure_mpa, 10.18, 14.30, gas.COVOLUME_L_G),
    "nitrogen": _abel_noble(28.013, 0.0006),
    "air": _abel_noble(28.96, 0.0005),
}


class State(NamedTuple):
    """Pressures are absolute."""

    cylinder_g: float
    cylinder_mpa: float
    gas_k: float
    wall_k: float
    cylinder_sensor_k: float
    line_g: float
    line_mpa: float
    pipe_k: float
    line_sensor_k: float
    nozzle_g: float
    frost_g: float


class Plant:
    """Integrates one step ahead and interpolates, so a sensor can be read at any instant for almost nothing."""

    def __init__(self, world: World, plumbing: Plumbing, dispenser: Dispenser) -> None:
        self.world, self.plumbing, self.dispenser = world, plumbing, dispenser
        self.medium = MEDIA[world.job.get("medium", "hydrogen")]
        self.cylinder_l = plumbing.cylinder_l + world.reference_error(plumbing.cylinder_u_l)
        self.line_l = max(plumbing.line_l / 2, plumbing.line_l + world.reference_error(plumbing.line_u_l))
        self.swelling_l_per_mpa = plumbing.swelling_l_per_mpa * (
            1 + world.reference_error(plumbing.swelling_u_pct) / 100
        )
        self.air_mpa = world.settings["ambient_kpa"] / 1000
        self.flow_g_s = 0.0
        self.peak_mpa, self.hottest_k, self.coldest_k = 0.0, 0.0, math.inf
        t_k, p_mpa = world.ambient_c + KELVIN, world.settings["cylinder_mpa"] + self.air_mpa
        cylinder_g = self.medium.density_g_l(p_mpa, t_k) * self._volume_l(p_mpa)
        line_g = self.medium.density_g_l(self.air_mpa, t_k) * self.line_l
        self._from = self._to = State(cylinder_g, p_mpa, t_k, t_k, t_k, line_g, self.air_mpa, t_k, t_k, 0.0, 0.0)
        self._from_s = self._to_s = now_s()

    def value(self, index: int) -> float:
        """One field of the state now."""
        t_s = now_s()
        while t_s > self._to_s:
            self._step()
        if t_s == self._to_s:
            return self._to[index]
        start = self._from[index]
        return start + (self._to[index] - start) * (t_s - self._from_s) / (self._to_s - self._from_s)

    def now(self) -> State:
        return State(*map(self.value, range(len(State._fields))))

    def interrupt(self, **changes: float) -> None:
        """Something is about to change: drop the rest of the step that was worked out ahead."""
        self._from = self._to = self.now()._replace(**changes)
        self._from_s = self._to_s = now_s()

    def _volume_l(self, p_mpa: float) -> float:
        return self.cylinder_l + self.swelling_l_per_mpa * (p_mpa - self.air_mpa)

    def _step(self) -> None:
        was, valves = self._to, self.world.open_valves
        self.peak_mpa = max(self.peak_mpa, was.line_mpa - self.air_mpa, was.cylinder_mpa - self.air_mpa)
        self.hottest_k, self.coldest_k = max(self.hottest_k, was.gas_k), min(self.coldest_k, was.gas_k)
        dt_s = FLOWING_STEP_S if valves or self.dispenser.is_running else RESTING_STEP_S
        ambient_k = self.world.ambient_c + KELVIN
        hose_mpa = self.dispenser.hose_mpa(dt_s, was.line_mpa, "inlet" in valves)
        hose_mpa = hose_mpa if "inlet" in valves else 0.0
        inlet_k = self.dispenser.gas_c + KELVIN
        pipe_k = ambient_k + (was.pipe_k - ambient_k) * math.exp(-dt_s / PIPE_S)
        if "cylinder" in valves:
            in_g = self.dispenser.flow_g_s(hose_mpa - was.cylinder_mpa) * dt_s
            out_g = was.cylinder_g * (1 - self.air_mpa / was.cylinder_mpa) * dt_s / VENT_S if "vent" in valves else 0.0
            pipe_k += (max(inlet_k, 225.0) - pipe_k) * min(1, in_g * self.medium.cp_j_g_k / 14.3 / PIPE_G)
            drop_mpa = DROP_MPA_AT_60_G_S * (in_g - out_g) * abs(in_g - out_g) / (60 * dt_s) ** 2
            line_mpa = max(self.air_mpa, was.cylinder_mpa + max(drop_mpa, -0.02 * was.cylinder_mpa))
            line_g = self.medium.density_g_l(line_mpa, pipe_k) * self.line_l
            gained_g = in_g - out_g - (line_g - was.line_g)
        else:
            gained_g = 0.0
            pipe_k += self.world.settings["line_warmth_k"] * max(0, hose_mpa - was.line_mpa) / self.dispenser.nwp_mpa
            line_g, line_mpa, in_g = self._closed_line(was, hose_mpa, pipe_k, dt_s)
        self.flow_g_s = in_g / dt_s
        cylinder_g, cylinder_mpa, gas_k, wall_k = self._cylinder(was, gained_g, inlet_k, ambient_k, dt_s)
        self._from, self._from_s, self._to_s = was, self._to_s, self._to_s + dt_s
        self._to = State(
            cylinder_g,
            cylinder_mpa,
            gas_k,
            wall_k,
            gas_k + (was.cylinder_sensor_k - gas_k) * math.exp(-dt_s / CYLINDER_SENSOR_S),
            line_g,
            line_mpa,
            pipe_k,
            pipe_k + (was.line_sensor_k - pipe_k) * math.exp(-dt_s / LINE_SENSOR_S),
            was.nozzle_g + in_g,
            was.frost_g + FROST_G_PER_K_S * max(0.0, KELVIN - min(pipe_k, wall_k)) * dt_s,
        )

    def _closed_line(self, was: State, hose_mpa: float, pipe_k: float, dt_s: float) -> tuple[float, float, float]:
        """The line's mass and pressure with the cylinder valve shut, and the mass that came in."""
        p_mpa = self.medium.pressure_mpa(was.line_g / self.line_l, pipe_k)
        kept_mpa = max(min(p_mpa, self.air_mpa), p_mpa - self.world.settings["leak_mpa_per_min"] * dt_s / 60)
        if "vent" in self.world.open_valves:
            kept_mpa = self.air_mpa + (kept_mpa - self.air_mpa) * math.exp(-dt_s / LINE_VENT_S)
        kept_g = was.line_g if kept_mpa == p_mpa else self.medium.density_g_l(kept_mpa, pipe_k) * self.line_l
        if hose_mpa <= kept_mpa:
            return kept_g, kept_mpa, 0.0
        line_g = self.medium.density_g_l(hose_mpa, pipe_k) * self.line_l
        return line_g, hose_mpa, line_g - kept_g

    def _cylinder(
        self, was: State, gained_g: float, inlet_k: float, ambient_k: float, dt_s: float
    ) -> tuple[float, float, float, float]:
        """The first law for a vessel: gas brings its enthalpy in, and does work on the way out."""
        medium, cylinder_g, volume_l = self.medium, was.cylinder_g + gained_g, self._volume_l(was.cylinder_mpa)
        if gained_g > 0:
            enthalpy_j_g = medium.cp_j_g_k * inlet_k + 1000 * medium.covolume_l_g * was.cylinder_mpa
            heat_j = gained_g * (enthalpy_j_g - medium.cv_j_g_k * was.gas_k)
        else:
            heat_j = gained_g * 1000 * was.cylinder_mpa * volume_l / was.cylinder_g
        gas_j_k = cylinder_g * medium.cv_j_g_k
        gas_k = was.gas_k + heat_j / gas_j_k
        contact_w_k = self.cylinder_l * (STIRRED_W_PER_K_L if abs(gained_g) > dt_s else STILL_W_PER_K_L)
        to_wall_j = gas_j_k * (gas_k - was.wall_k) * (1 - math.exp(-contact_w_k * dt_s / gas_j_k))
        to_air_j = OUTSIDE_W_PER_K_L * self.cylinder_l * (was.wall_k - ambient_k) * dt_s
        gas_k -= to_wall_j / gas_j_k
        wall_k = was.wall_k + (to_wall_j - to_air_j) / (WALL_J_PER_K_L * self.cylinder_l)
        return cylinder_g, medium.pressure_mpa(cylinder_g / volume_l, gas_k), gas_k, wall_k
