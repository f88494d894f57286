"""The gas path: the dispenser's hose, the pipe behind the receptacle, the rig's line and its cylinder."""

import math
from collections.abc import Callable
from typing import NamedTuple

from board.sim.fluids import GASES, Blend
from board.sim.scenes.hydrogen_dispenser.dispenser import Dispenser
from board.sim.scenes.hydrogen_dispenser.frost import frost_after
from board.sim.scenes.hydrogen_dispenser.pipes import Pipe, escaping_g_s, evened, joined, part_of
from board.sim.scenes.hydrogen_dispenser.witness import Witness
from board.sim.vessel import Vessel, VesselState
from board.sim.world import World
from hal.clock import now_s
from hal.facts import Plumbing
from hal.text import BadInput, Text

KELVIN = 273.15
FLOWING_STEP_S, VENTING_STEP_S, RESTING_STEP_S = 0.1, 0.5, 2.0
CYLINDER_TYPES = {1: "steel", 3: "III", 4: "IV"}
DROP_MPA_AT_60_G_S = 1.5  # of hydrogen, between line and cylinder
HOSE_L = 0.5
PIPE_S, HOSE_S = 400.0, 300.0  # time constants with which they come to the air's temperature
PIPE_J_PER_K = 3600.0
LINE_SENSOR_S, CYLINDER_SENSOR_S = 24.0, 6.0  # not quite what the shipped boards assume, as in life
BURST_G_S, HAND_VENT_G_S = 60.0, 2.0  # of hydrogen at 35 MPa
RELIEF_SHARE = 0.99
BOTTLE_G_S_PER_MPA, BOTTLE_G_S = 60.0, 40.0


class Medium(NamedTuple):
    """A gas described by constant heat capacities. The plant itself works with `Blend`."""

    density_g_l: Callable[[float, float], float]
    pressure_mpa: Callable[[float, float], float]
    cv_j_g_k: float
    cp_j_g_k: float
    covolume_l_g: float


class State(NamedTuple):
    """What can be observed of the plant. Pressures are absolute, and the masses that passed are running totals."""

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
    receptacle_mpa: float = 0.0
    hose_mpa: float = 0.0
    metered_g: float = 0.0
    """Through the inlet, and so through the master meter."""
    dispensed_g: float = 0.0
    """Out of the dispenser's hose, by its nozzle or by a leak."""


class _Gas(NamedTuple):
    cylinder: VesselState
    line: Pipe
    receptacle: Pipe
    hose: Pipe


class _Feed(NamedTuple):
    """The supply of gas at the receptacle: the dispenser or the nitrogen bottle."""

    p_mpa: float
    t_k: float
    blend: Blend
    flow_g_s: Callable[[float], float]


class Plant:
    """The gas in the whole path, as time passes.

    It integrates one step ahead and interpolates, so a sensor can be read at any instant for almost nothing.
    """

    def __init__(self, world: World, plumbing: Plumbing, dispenser: Dispenser) -> None:
        self.world, self.plumbing, self.dispenser = world, plumbing, dispenser
        settings = world.settings
        self.medium = GASES[world.job.get("medium", "hydrogen")]
        self.cylinder_l = plumbing.cylinder_l + world.reference_error(plumbing.cylinder_u_l)
        self.line_l = max(plumbing.line_l / 2, plumbing.line_l + world.reference_error(plumbing.line_u_l))
        self.swelling_l_per_mpa = plumbing.swelling_l_per_mpa * (
            1 + world.reference_error(plumbing.swelling_u_pct) / 100
        )
        self.air_mpa = settings["ambient_kpa"] / 1000
        self.flow_g_s = 0.0
        self.witness = Witness()
        self.peak_mpa = 0.0
        """Of line and cylinder. The witness's peak also takes in the pipe before the inlet."""
        self.hottest_k, self.coldest_k = 0.0, math.inf
        self.is_invited = self.is_bottle_open = self.is_hand_vent_open = self.has_burst = self.has_chilled = False
        self._vessel = Vessel(
            _cylinder_type(settings["cylinder_type"]),
            self.cylinder_l,
            plumbing.cylinder_rating_mpa,
            self.swelling_l_per_mpa,
            settings["stratification_k"],
        )
        t_k, air_mpa, held = world.ambient_c + KELVIN, self.air_mpa, self._first_contents()
        cylinder = self._vessel.at_rest(held, settings["cylinder_mpa"] + air_mpa, t_k)
        line, receptacle = (Pipe.at(litres, air_mpa, t_k, held) for litres in (self.line_l, settings["receptacle_l"]))
        self._gas_from = self._gas = _Gas(cylinder, line, receptacle, Pipe.at(HOSE_L, air_mpa, t_k, self.medium))
        self._from = self._to = State(
            cylinder.mass_g, cylinder.p_mpa, t_k, t_k, t_k, line.g, air_mpa, t_k, t_k, 0.0, 0.0, air_mpa, air_mpa
        )
        self._from_s = self._to_s = now_s()
        self._losing_g_s = 0.0

    @property
    def contents(self) -> Blend:
        return self._gas.cylinder.blend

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
        """Drop the rest of the step that was worked out ahead, because something is about to change."""
        state = self.now()
        if now_s() < self._to_s:
            share = (now_s() - self._from_s) / (self._to_s - self._from_s)
            was, ahead = self._gas_from, self._gas
            cylinder = VesselState(*(a + (b - a) * share for a, b in zip(was.cylinder, ahead.cylinder, strict=True)))
            self._gas = _Gas(cylinder, *(_between(a, b, share) for a, b in zip(was[1:], ahead[1:], strict=True)))
            self.witness.lost_g -= self._losing_g_s * (self._to_s - now_s())
        self._gas_from = self._gas
        self._from = self._to = state._replace(**changes)
        self._from_s = self._to_s = now_s()
        self._observe()

    def burst(self) -> None:
        """Open a joint in the line. The dispenser sees its pressure fall, and stops."""
        self.has_burst = True
        self.dispenser.stop("fault")

    def _first_contents(self) -> Blend:
        given = [self.world.settings[name] for name in ("cylinder_hydrogen_pct", "cylinder_air_pct")]
        if max(given) < 0:
            return self.medium
        hydrogen_pct, air_pct = (max(0.0, pct) for pct in given)
        if hydrogen_pct + air_pct > 100:
            raise BadInput(Text("--sim cylinder_hydrogen_pct and cylinder_air_pct add up to more than 100"))
        return Blend.by_volume(hydrogen_pct, air_pct)

    def _observe(self) -> None:
        was, witness = self._to, self.witness
        self.peak_mpa = max(self.peak_mpa, was.line_mpa - self.air_mpa, was.cylinder_mpa - self.air_mpa)
        witness.peak_mpa = max(witness.peak_mpa, self.peak_mpa, was.receptacle_mpa - self.air_mpa)
        self.hottest_k, self.coldest_k = max(self.hottest_k, was.gas_k), min(self.coldest_k, was.gas_k)
        if self.is_invited:
            witness.disconnect_mpa = max(witness.disconnect_mpa, was.line_mpa - self.air_mpa)
        for blend in (self._gas.cylinder.blend, self._gas.line.blend, self._gas.receptacle.blend):
            witness.look_at(blend)

    def _step_s(self) -> float:
        has_just_changed = self._from is self._to
        if self.dispenser.is_running or self.is_bottle_open or self.has_burst or has_just_changed:
            return FLOWING_STEP_S
        return VENTING_STEP_S if self.world.open_valves or self.is_hand_vent_open else RESTING_STEP_S

    def _step(self) -> None:
        self._observe()
        was, gas, settings = self._to, self._gas, self.world.settings
        if 0 < settings["burst_at_mpa"] <= was.cylinder_mpa - self.air_mpa and not self.has_burst:
            self.burst()
        dt_s, air_k = self._step_s(), self.world.ambient_c + KELVIN
        is_inlet_open = "inlet" in self.world.open_valves
        pipe_k = _towards(was.pipe_k, air_k, dt_s / PIPE_S)
        line, receptacle = gas.line.holding(gas.line.g, pipe_k), gas.receptacle.holding(gas.receptacle.g, pipe_k)
        line = joined(line, receptacle) if is_inlet_open else line
        feed = self._feed(dt_s, line.p_mpa if is_inlet_open else receptacle.p_mpa, air_k)
        hose, leaked_g = self._hose(feed, line if is_inlet_open else receptacle, air_k, dt_s)

        in_g = 0.0
        if not is_inlet_open:
            receptacle, hose, in_g = self._topped_up(receptacle, hose, feed)
        if "cylinder" in self.world.open_valves:
            line, cylinder, through_g = self._with_cylinder(line, feed if is_inlet_open else None, air_k, dt_s)
        else:
            line = self._leaked(line, hose if is_inlet_open else None, dt_s).bled(self._holes_g_s(), dt_s, self.air_mpa)
            line, hose, through_g = self._topped_up(line, hose, feed) if is_inlet_open else (line, hose, 0.0)
            cylinder = self._alone(gas.cylinder, air_k, dt_s)
        in_g += through_g
        if is_inlet_open:
            line, receptacle = part_of(line, self.line_l), part_of(line, receptacle.volume_l)
            through_g -= receptacle.g - gas.receptacle.g
        else:
            receptacle = self._relieved(receptacle, 1.25 * self.dispenser.nwp_mpa)
            line = self._relieved(line, self.plumbing.cylinder_rating_mpa)
        self.flow_g_s = through_g / dt_s
        self._gas_from, self._gas = gas, _Gas(cylinder, line, receptacle, hose)
        self._from, self._from_s, self._to_s = was, self._to_s, self._to_s + dt_s
        self._to = State(
            cylinder.mass_g,
            cylinder.p_mpa,
            cylinder.gas_k,
            cylinder.outer_k,
            _towards(was.cylinder_sensor_k, cylinder.gas_k + cylinder.uneven_k, dt_s / CYLINDER_SENSOR_S),
            line.g,
            line.p_mpa,
            line.t_k,
            _towards(was.line_sensor_k, line.t_k, dt_s / LINE_SENSOR_S),
            was.nozzle_g + in_g,
            frost_after(was.frost_g, dt_s, min(line.t_k, was.wall_k), air_k - KELVIN, settings["ambient_rh_pct"]),
            receptacle.p_mpa,
            hose.p_mpa,
            was.metered_g + through_g,
            was.dispensed_g + (0.0 if self.is_bottle_open else in_g + leaked_g),
        )

    def _feed(self, dt_s: float, behind_mpa: float, air_k: float) -> _Feed | None:
        if self.is_bottle_open:
            return _Feed(self.world.settings["nitrogen_mpa"] + self.air_mpa, air_k, GASES["nitrogen"], _bottle_g_s)
        dispenser = self.dispenser
        offered_mpa = dispenser.hose_mpa(dt_s, behind_mpa, "inlet" in self.world.open_valves)
        return _Feed(offered_mpa, dispenser.gas_c + KELVIN, self.medium, dispenser.flow_g_s) if offered_mpa else None

    def _hose(self, feed: _Feed | None, behind: Pipe, air_k: float, dt_s: float) -> tuple[Pipe, float]:
        """The hose after this step, and what a running dispenser has counted of its leak."""
        hose, hole_g_s = self._gas.hose, self.world.settings["hose_leak_g_s"]
        if self.dispenser.is_running:
            p_mpa = feed.p_mpa if feed else behind.p_mpa
            leaked_g = escaping_g_s(hole_g_s, p_mpa, behind.t_k, self.medium, self.air_mpa) * dt_s
            return Pipe.at(HOSE_L, p_mpa, behind.t_k, self.medium), leaked_g
        if self.dispenser.is_hose_vented:
            return hose if hose.p_mpa == self.air_mpa else hose.brought_to(self.air_mpa), 0.0
        return hose.holding(hose.g, _towards(hose.t_k, air_k, dt_s / HOSE_S)).bled(hole_g_s, dt_s, self.air_mpa), 0.0

    def _topped_up(self, pipe: Pipe, hose: Pipe, feed: _Feed | None) -> tuple[Pipe, Pipe, float]:
        """A dead-ended pipe and the hose after gas has come in at the receptacle, and the mass that came.

        The receptacle's check valve lets gas in and never out.
        """
        if feed and feed.p_mpa > pipe.p_mpa:
            warmth_k = self.world.settings["line_warmth_k"] * (feed.p_mpa - pipe.p_mpa) / self.dispenser.nwp_mpa
            fuller = pipe.holding(pipe.g, pipe.t_k + warmth_k).brought_to(feed.p_mpa, feed.blend)
            return fuller, hose, fuller.g - pipe.g
        if self.dispenser.is_supply_shut and hose.p_mpa > pipe.p_mpa:
            hose, pipe, moved_g = evened(hose, pipe)
            return pipe, hose, moved_g
        return pipe, hose, 0.0

    def _leaked(self, line: Pipe, hose: Pipe | None, dt_s: float) -> Pipe:
        """The line after a step of its slow leak.

        The leak is sized by the fall that it causes, so it is larger where a trapped hose feeds it.
        """
        fall_mpa = self.world.settings["leak_mpa_per_min"] * dt_s / 60
        if not fall_mpa or line.p_mpa <= self.air_mpa:
            return line
        if hose and self.dispenser.is_supply_shut and hose.p_mpa >= line.p_mpa - fall_mpa:
            fall_mpa *= 1 + hose.volume_l / line.volume_l
        return line.brought_to(max(self.air_mpa, line.p_mpa - fall_mpa))

    def _relieved(self, pipe: Pipe, limit_mpa: float) -> Pipe:
        """A pipe after its relief valve has acted, where the world has them.

        The valve lets out what warming or a dead-ended dispenser adds.
        """
        lift_mpa = RELIEF_SHARE * limit_mpa + self.air_mpa
        return pipe.brought_to(lift_mpa) if self.world.settings["relief_valves"] and pipe.p_mpa > lift_mpa else pipe

    def _holes_g_s(self) -> float:
        return self.world.settings["vent_g_s"] * ("vent" in self.world.open_valves) + BURST_G_S * self.has_burst

    def _alone(self, cylinder: VesselState, air_k: float, dt_s: float) -> VesselState:
        self._losing_g_s = 0.0
        return self._vessel.step(cylinder, dt_s, air_k, out_g=self._by_hand_g(cylinder, dt_s))

    def _by_hand_g(self, cylinder: VesselState, dt_s: float) -> float:
        if not self.is_hand_vent_open:
            return 0.0
        return escaping_g_s(HAND_VENT_G_S, cylinder.p_mpa, cylinder.gas_k, cylinder.blend, self.air_mpa) * dt_s

    def _with_cylinder(
        self, line: Pipe, feed: _Feed | None, air_k: float, dt_s: float
    ) -> tuple[Pipe, VesselState, float]:
        """The line open to the cylinder, the cylinder, and the mass that came in."""
        was, holes_g_s = self._gas.cylinder, self._holes_g_s()
        held = was.blend
        in_g = feed.flow_g_s(feed.p_mpa - was.p_mpa) * dt_s if feed else 0.0
        out_g = escaping_g_s(holes_g_s, was.p_mpa, was.gas_k, held, self.air_mpa) * dt_s
        out_g = min(out_g, was.mass_g / 2)
        self._count_loss(max(0.0, out_g - in_g), holes_g_s, dt_s)
        net_g = in_g - out_g
        passing, passing_k = (feed.blend, feed.t_k) if feed and net_g > 0 else (held, was.gas_k)
        self.has_chilled |= net_g > 0 and passing_k < KELVIN
        pipe_k = _towards(line.t_k, max(passing_k, 225.0), abs(net_g) * passing.cp_j_g_k / PIPE_J_PER_K)
        drop_mpa = DROP_MPA_AT_60_G_S * net_g * abs(net_g) / (60 * dt_s) ** 2 * GASES["hydrogen"].g_mol / passing.g_mol
        line_mpa = max(self.air_mpa, was.p_mpa + max(drop_mpa, -0.5 * was.p_mpa))
        # Whatever the line held goes ahead of the gas that follows it.
        ahead = line.blend.mixed(line.g, passing, in_g) if in_g and passing != line.blend else line.blend
        after = line._replace(t_k=pipe_k).flushed(passing, abs(net_g)).brought_to(line_mpa, passing)
        gained_g = net_g - (after.g - line.g)
        inflow_j_g = ahead.enthalpy_j_g(line_mpa, passing_k if in_g else pipe_k) if gained_g > 0 else 0.0
        leaving_g = max(0.0, -gained_g) + self._by_hand_g(was, dt_s)
        return after, self._vessel.step(was, dt_s, air_k, max(0.0, gained_g), ahead, inflow_j_g, leaving_g), in_g

    def _count_loss(self, out_g: float, holes_g_s: float, dt_s: float) -> None:
        """Add to the witness's count the gas that leaves by a burst or a stuck vent.

        A vent that is closing on time is still the rig's doing; one that has stuck open is not.
        """
        is_stuck = "vent" in self.world.stuck_valves and not self.world.coils.get("vent")
        unwanted_g_s = holes_g_s if is_stuck else BURST_G_S * self.has_burst
        self._losing_g_s = out_g * unwanted_g_s / holes_g_s / dt_s if holes_g_s else 0.0
        self.witness.lost_g += self._losing_g_s * dt_s


def _cylinder_type(number: float) -> str:
    if number not in CYLINDER_TYPES:
        raise BadInput(Text("--sim cylinder_type is 1 for steel, 3 or 4"))
    return CYLINDER_TYPES[int(number)]


def _bottle_g_s(head_mpa: float) -> float:
    return max(0.0, min(BOTTLE_G_S, BOTTLE_G_S_PER_MPA * head_mpa))


def _towards(value: float, goal: float, time_constants: float) -> float:
    return goal + (value - goal) * math.exp(-time_constants)


def _between(was: Pipe, ahead: Pipe, share: float) -> Pipe:
    if was == ahead:
        return was
    return ahead.holding(was.g + (ahead.g - was.g) * share, was.t_k + (ahead.t_k - was.t_k) * share)
