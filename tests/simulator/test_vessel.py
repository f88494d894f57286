"""The simulated cylinder, held against measured fills and a vent, CoolProp and the conservation laws.

Run with -s to print the table in docs/developer/simulated-cylinder.md.
"""

import math
from itertools import pairwise, product

import pytest
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq

from board.sim.fluids import GASES, Blend
from board.sim.vessel import KINDS, Geometry, Vessel, VesselState

HYDROGEN, NITROGEN = GASES["hydrogen"], GASES["nitrogen"]
ROOM_K, KELVIN = 293.15, 273.15


def ramp_fill(vessel, start, ambient_k, inflow_j_g, end_mpa, duration_s):
    """The states of a fill whose flow is steered to follow a straight pressure ramp."""
    states, steps = [start], round(duration_s / 0.1)

    def step(in_g):
        return vessel.step(states[-1], 0.1, ambient_k, in_g, HYDROGEN, inflow_j_g)

    for count in range(1, steps + 1):
        wanted_mpa = start.p_mpa + (end_mpa - start.p_mpa) * count / steps
        states.append(step(brentq(lambda in_g, p_mpa: step(in_g).p_mpa - p_mpa, 0, 20, (wanted_mpa,), xtol=1e-5)))
    return states


def dicken_fill_c(inlet_m):
    """Dicken and Mérida, doi:10.1080/10407780701634383: 9.3 to 35.2 MPa in 37 s, here as three straight ramps."""
    vessel = Vessel("III", 74, 43.75, geometry=Geometry(0.358, 0.004, 0.015, inlet_m))
    state, inflow_j_g = vessel.at_rest(HYDROGEN, 9.3, 293.4), HYDROGEN.enthalpy_j_g(43.8, 293.4)
    for end_mpa, duration_s in ((15.8, 4.1), (25.5, 13.2), (35.2, 19.9)):
        state = ramp_fill(vessel, state, 293.4, inflow_j_g, end_mpa, duration_s)[-1]
    return state.gas_k - KELVIN


def striednig_peak_c(bank_mpa, end_mpa, duration_s, inlet_m):
    """Striednig and others, doi:10.1016/j.ijhydene.2014.03.028: a steel cylinder filled from 5 MPa."""
    vessel = Vessel("steel", 23.5, 35, geometry=Geometry(0.254, 0.002, 0.014, inlet_m))
    start, inflow_j_g = vessel.at_rest(HYDROGEN, 5, 298), HYDROGEN.enthalpy_j_g(bank_mpa, 298)
    return max(each.gas_k for each in ramp_fill(vessel, start, 298, inflow_j_g, end_mpa, duration_s)) - KELVIN


def test_a_type_iii_fill_ends_at_the_measured_temperature():
    end_c = dicken_fill_c(KINDS["III"].inlet_m)
    print(f"\nDicken: {end_c:.1f} °C; with the bore as the inlet {dicken_fill_c(None):.1f} °C")
    assert end_c == pytest.approx(68.9, abs=5)


@pytest.mark.parametrize(
    ("mpa_per_min", "duration_s", "measured_c", "known_gap_k"),
    [(5, 181, 50.1, 5), (10, 95, 58.6, 6), (30, 32, 78.4, 10)],
)
def test_a_steel_fill_peaks_near_the_measured_temperature(mpa_per_min, duration_s, measured_c, known_gap_k):
    """A fill lasts until its measured temperature turns down. The two faster ramps miss the aim of 5 K."""
    end_mpa, inlet_m = 5 + mpa_per_min * duration_s / 60, KINDS["steel"].inlet_m
    peak_c, jet_c = (striednig_peak_c(35, end_mpa, duration_s, each) for each in (inlet_m, 0.005))
    hyddown_c = striednig_peak_c(48, 24, duration_s, inlet_m)
    print(f"\nStriednig {mpa_per_min}: {peak_c:.1f} °C; HydDown's pressures {hyddown_c:.1f}; 5 mm inlet {jet_c:.1f}")
    assert peak_c == pytest.approx(measured_c, abs=known_gap_k)
    assert hyddown_c == pytest.approx(measured_c, abs=5)


def test_a_type_iv_vent_cools_as_measured():
    """De Miguel and others, doi:10.1016/j.ijhydene.2015.06.038: 1.8 g/s from 70 MPa, coldest as read at 462 s."""
    vessel = Vessel("IV", 29, 87.5, geometry=Geometry(0.23, 0.005, 0.0195))
    states = [vessel.at_rest(HYDROGEN, 70, 298.15)]
    for _ in range(4800):
        states.append(vessel.step(states[-1], 0.1, 298.15, out_g=0.18))
    print(f"\nde Miguel: {states[4620].gas_k - KELVIN:.1f} °C; at 480 s {states[-1].gas_k - KELVIN:.1f} °C")
    assert (states[2340].gas_k, states[4620].gas_k) == pytest.approx((255, 224), abs=5)
    assert states[4620].outer_k == pytest.approx(291, abs=2)


def test_gas_cold_enough_to_condense_stays_within_the_range_of_the_equations():
    vessel = Vessel("IV", 5, 87.5)
    state = vessel.step(
        vessel.at_rest(NITROGEN, 0.1, ROOM_K), 0.02, ROOM_K, 200, NITROGEN, NITROGEN.enthalpy_j_g(40, 53)
    )
    assert 50 <= state.gas_k < PropsSI("Tcrit", "nitrogen")
    assert state.p_mpa == pytest.approx(NITROGEN.pressure_mpa(state.mass_g / 5, state.gas_k), rel=1e-5)


@pytest.mark.parametrize("name", GASES)
def test_a_sudden_vent_is_isentropic(name):
    vessel = Vessel("IV", 36, 87.5, swelling_l_per_mpa=0.008)
    state = vessel.at_rest(GASES[name], 70, 330)
    out_g = state.mass_g * 0.4 / 50
    for _ in range(50):
        state = vessel.step(state, 1e-6, 330, out_g=out_g)
    entropy = PropsSI("S", "P", 70e6, "T", 330, name)
    assert state.gas_k == pytest.approx(PropsSI("T", "P", state.p_mpa * 1e6, "S", entropy, name), abs=0.3)
    assert state.gas_k < 270


@pytest.mark.parametrize("name", GASES)
def test_a_sudden_fill_keeps_the_enthalpy_of_the_bank(name):
    vessel, gas = Vessel("III", 36, 87.5), GASES[name]
    start = vessel.at_rest(gas, 5, ROOM_K)
    end = vessel.step(start, 0, ROOM_K, 4 * start.mass_g, gas, gas.enthalpy_j_g(90, 233))
    energy_j_kg = (PropsSI("U", "P", 5e6, "T", ROOM_K, name) + 4 * PropsSI("H", "P", 90e6, "T", 233, name)) / 5
    assert end.gas_k == pytest.approx(PropsSI("T", "D", end.mass_g / 36, "U", energy_j_kg, name), abs=0.3)


@pytest.mark.parametrize("kind", KINDS)
def test_the_heat_that_the_gas_loses_is_found_in_the_wall(kind):
    vessel = Vessel(kind, 36, 87.5)
    state = start = vessel.at_rest(HYDROGEN, 50, ROOM_K)._replace(gas_k=350)
    for _ in range(100):
        state = vessel.step(state, 0.1, state.outer_k)
    before_j_kg, after_j_kg = (PropsSI("U", "D", each.mass_g / 36, "T", each.gas_k, "H2") for each in (start, state))
    gained_j = sum(j_k * (t_k - ROOM_K) for j_k, t_k in zip(vessel.node_j_k, state.wall_k, strict=True))
    assert gained_j == pytest.approx((before_j_kg - after_j_kg) * state.mass_g / 1000, rel=0.003)
    assert gained_j > 10_000


@pytest.mark.parametrize(("kind", "blend"), list(product(KINDS, [*GASES.values(), Blend.by_volume(60, 10)])))
def test_a_cylinder_at_rest_stays_put(kind, blend):
    vessel = Vessel(kind, 36, 87.5, 0.008, 5)
    for p_mpa, dt_s in product((0.1, 2.3, 35, 87.5), (0.02, 2)):
        state = vessel.at_rest(blend, p_mpa, ROOM_K)
        assert vessel.step(state, dt_s, ROOM_K) == state


def test_a_purge_conserves_mass_and_keeps_the_pressure_consistent():
    vessel = Vessel("IV", 36, 87.5, swelling_l_per_mpa=0.008)
    state = start = vessel.at_rest(NITROGEN, 0.5, ROOM_K)
    inflow_j_g = HYDROGEN.enthalpy_j_g(90, 233)
    for count in range(1, 301):
        ahead = vessel.step(state, 0.2, ROOM_K, 8, HYDROGEN, inflow_j_g, 2)
        state = VesselState(*((was + will) / 2 for was, will in zip(state, ahead, strict=True)))
        assert state.mass_g == pytest.approx(start.mass_g + 3 * count, rel=1e-13)
        density_g_l = ahead.mass_g / (36 + 0.008 * (ahead.p_mpa - 0.1))
        assert ahead.p_mpa == pytest.approx(ahead.blend.pressure_mpa(density_g_l, ahead.gas_k), rel=1e-7)
    # A stirred tank that loses a quarter of its inflow keeps (m0 / m)^(1/3) of its first gas.
    assert state.nitrogen_g == pytest.approx(start.mass_g * (start.mass_g / state.mass_g) ** (1 / 3), rel=0.005)


@pytest.mark.parametrize(("kind", "name", "inflow_k"), list(product(KINDS, GASES, (53, 233, 473))))
def test_a_blast_into_an_empty_cylinder_settles_without_ringing(kind, name, inflow_k):
    vessel, inflow = Vessel(kind, 10, 87.5, 0.002), GASES[name]
    state = vessel.at_rest(HYDROGEN, 0.1, ROOM_K)
    for _ in range(10):
        state = vessel.step(state, 0.1, ROOM_K, 20, inflow, inflow.enthalpy_j_g(90, inflow_k))
        assert 40 < state.gas_k < 800
        density_g_l = state.mass_g / vessel.swollen_l(state.p_mpa)
        assert state.p_mpa == pytest.approx(state.blend.pressure_mpa(density_g_l, state.gas_k), rel=1e-5)
    gaps_k = [abs(state.gas_k - ROOM_K)]
    for _ in range(30):
        state = vessel.step(state, 2, ROOM_K)
        gaps_k.append(abs(state.gas_k - ROOM_K))
    assert all(later < earlier for earlier, later in pairwise(gaps_k))


@pytest.mark.parametrize("kind", KINDS)
def test_the_length_of_the_step_hardly_matters(kind):
    vessel, inflow_j_g, ends_k = Vessel(kind, 36, 87.5), HYDROGEN.enthalpy_j_g(90, 233), []
    for dt_s in (0.02, 2):
        state = vessel.at_rest(HYDROGEN, 0.1, ROOM_K)
        for _ in range(round(100 / dt_s)):
            state = vessel.step(state, dt_s, ROOM_K, 10 * dt_s, HYDROGEN, inflow_j_g)
        ends_k.append(state.gas_k)
    assert ends_k[0] == pytest.approx(ends_k[1], abs=0.5)


@pytest.mark.parametrize("kind", KINDS)
def test_a_cylinder_comes_to_the_temperature_of_the_air(kind):
    vessel = Vessel(kind, 36, 87.5)
    state = vessel.at_rest(HYDROGEN, 35, 330)
    for _ in range(500):
        state = vessel.step(state, 1000, ROOM_K)
    assert (state.gas_k, *state.wall_k) == pytest.approx([ROOM_K] * 8, abs=0.001)


@pytest.mark.parametrize("stratification_k", [8, -8])
def test_unevenness_builds_with_the_gas_moved_and_fades_at_rest(stratification_k):
    vessel = Vessel("IV", 36, 87.5, stratification_k=stratification_k)
    state = vessel.at_rest(HYDROGEN, 35, ROOM_K)
    moved_g = 0.075 * state.mass_g
    state = vessel.step(state, 1000, ROOM_K, moved_g, HYDROGEN, HYDROGEN.enthalpy_j_g(35, ROOM_K), moved_g)
    assert state.uneven_k == pytest.approx(stratification_k * (1 - 1 / math.e))
    assert vessel.step(state, 300, ROOM_K).uneven_k == pytest.approx(state.uneven_k / math.e)


@pytest.mark.parametrize("flows_g", [{"out_g": 100}, {"out_g": -1}, {"in_g": -1}])
def test_an_impossible_flow_is_refused(flows_g):
    vessel = Vessel("III", 36, 87.5)
    with pytest.raises(ValueError, match="cannot take"):
        vessel.step(vessel.at_rest(HYDROGEN, 0.1, ROOM_K), 0.1, ROOM_K, **flows_g)


@pytest.mark.parametrize(("kind", "volume_l", "message"), [("V", 36, "III, IV, steel"), ("IV", 0, "above zero")])
def test_an_impossible_cylinder_is_refused(kind, volume_l, message):
    with pytest.raises(ValueError, match=message):
        Vessel(kind, volume_l, 87.5)
