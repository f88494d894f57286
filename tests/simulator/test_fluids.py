"""The simulator's gases, held against CoolProp."""

import math
from itertools import pairwise, product

import pytest
from CoolProp.CoolProp import PropsSI

from board.sim.fluids import GASES, Blend

PRESSURES_MPA = (0.05, 0.1, 1, 3.3, 7, 11, 15, 21, 27, 35, 45, 57, 70, 87.5, 101, 110)
TEMPERATURES_K = (200, 203, 212, 233, 258, 293.15, 322, 358, 381, 400)
WORKING_RANGE = list(product(PRESSURES_MPA, TEMPERATURES_K))
BLENDS = {
    **GASES,
    "purged": Blend.by_volume(99.9, 0.01),
    "even": Blend.by_volume(40, 30),
    "lean": Blend.by_volume(5, 0),
}


def coolprop(quantity, name, p_mpa, t_k):
    return PropsSI(quantity, "P", p_mpa * 1e6, "T", t_k, name)


@pytest.mark.parametrize(("name", "tolerance"), [("hydrogen", 2.5e-4), ("nitrogen", 1e-4), ("air", 1e-4)])
def test_density_matches_coolprop(name, tolerance):
    for p_mpa, t_k in WORKING_RANGE:
        assert GASES[name].density_g_l(p_mpa, t_k) == pytest.approx(coolprop("D", name, p_mpa, t_k), rel=tolerance)


@pytest.mark.parametrize("name", GASES)
def test_enthalpy_matches_coolprop_to_the_worth_of_a_third_of_a_kelvin(name):
    gas = GASES[name]
    for p_mpa, t_k in WORKING_RANGE:
        expected_j_g = (coolprop("H", name, p_mpa, t_k) - coolprop("H", name, 0.1, 300)) / 1000
        rise_j_g = gas.enthalpy_j_g(p_mpa, t_k) - gas.enthalpy_j_g(0.1, 300)
        assert rise_j_g == pytest.approx(expected_j_g, abs=gas.cp_j_g_k / 3)


@pytest.mark.parametrize("name", GASES)
def test_slopes_and_transport_properties_match_coolprop(name):
    gas = GASES[name]
    assert gas.cp_j_g_k == pytest.approx(coolprop("C", name, 0.01, 298) / 1000, rel=0.002)
    for p_mpa, t_k in product((0.1, 10, 35, 87.5), (233, 293, 358)):
        density_g_l = gas.density_g_l(p_mpa, t_k)
        assert gas.properties(density_g_l, t_k)[2:] == pytest.approx(
            (
                coolprop("O", name, p_mpa, t_k) / 1000,
                coolprop("d(P)/d(T)|D", name, p_mpa, t_k) / 1e6,
                coolprop("d(P)/d(D)|T", name, p_mpa, t_k) / 1e6,
            ),
            rel=0.01,
        )
        expected = coolprop("V", name, p_mpa, t_k), coolprop("L", name, p_mpa, t_k)
        assert gas.transport(density_g_l, t_k) == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize("name", BLENDS)
def test_pressure_and_density_are_inverse_and_ordered_even_in_a_fault(name):
    gas, pressures_mpa = BLENDS[name], (0.001, 0.1, *range(1, 151, 3), 150)
    for t_k in (50, 53, 77, 99, 101, 126, 150, 179, 181, 200, 293, 473, 600):
        densities_g_l = [gas.density_g_l(p_mpa, t_k) for p_mpa in pressures_mpa]
        assert all(0 < low < high for low, high in pairwise(densities_g_l))
        assert [gas.pressure_mpa(each, t_k) for each in densities_g_l] == pytest.approx(pressures_mpa, rel=1e-9)


@pytest.mark.parametrize("name", BLENDS)
def test_warmer_gas_has_more_enthalpy_even_in_a_fault(name):
    for p_mpa in (0.05, 5, 35, 87.5, 150):
        enthalpies_j_g = [BLENDS[name].enthalpy_j_g(p_mpa, t_k) for t_k in range(50, 601, 10)]
        assert all(math.isfinite(low) and low < high for low, high in pairwise(enthalpies_j_g))


@pytest.mark.parametrize("name", BLENDS)
def test_a_vacuum_has_no_pressure(name):
    assert BLENDS[name].pressure_mpa(0, 293) == BLENDS[name].density_g_l(0, 293) == 0


@pytest.mark.parametrize(("hydrogen_pct", "tolerance"), [(5, 0.005), (50, 0.02), (99, 0.001)])
def test_hydrogen_in_nitrogen_is_near_coolprop(hydrogen_pct, tolerance):
    name = f"Hydrogen[{hydrogen_pct / 100}]&Nitrogen[{1 - hydrogen_pct / 100}]"
    for p_mpa in (0.1, 2, 10, 35, 70):
        expected_g_l = PropsSI("D", "P|gas", p_mpa * 1e6, "T", 293, name)
        assert Blend.by_volume(hydrogen_pct, 0).density_g_l(p_mpa, 293) == pytest.approx(expected_g_l, rel=tolerance)


def test_a_blend_by_volume_has_those_mole_fractions():
    blend = Blend.by_volume(40, 10)
    assert sum(blend) == pytest.approx(1)
    assert (blend.hydrogen_share, blend.oxygen_share) == pytest.approx((0.4, 0.02095))
    assert blend.g_mol == pytest.approx(0.4 * 2.016 + 0.5 * 28.013 + 0.1 * 28.965, rel=1e-4)
    assert Blend.by_volume(100, 0) == GASES["hydrogen"]


@pytest.mark.parametrize("percentages", [(70, 40), (-1, 0), (0, -1)])
def test_an_impossible_blend_is_refused(percentages):
    with pytest.raises(ValueError, match="No gas is"):
        Blend.by_volume(*percentages)


def test_mixing_goes_by_mass():
    assert GASES["hydrogen"].mixed(1, Blend(0, 0.5, 0.5), 4) == pytest.approx((0.2, 0.4, 0.4))
    assert GASES["air"].mixed(0, GASES["nitrogen"], 2) == GASES["nitrogen"]
    assert GASES["air"].mixed(0, GASES["nitrogen"], 0) == GASES["air"]
