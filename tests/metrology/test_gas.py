"""The product's gas equations against independent ones."""

import pytest
from CoolProp.CoolProp import PropsSI
from CoolProp.HumidAirProp import HAPropsSI

from hal.text import BadInput
from procedures.metrology.gas import MEDIA, air_g_l, dry_air_g_l, hydrogen_g_l, hydrogen_z, nitrogen_g_l

PRESSURES_MPA = [0.1, 0.5, *range(1, 101)]
TEMPERATURES_K = range(220, 501, 5)


def test_z_follows_the_reference_equation_over_the_whole_range():
    misses = (
        abs(hydrogen_z(p_mpa, t_k) / PropsSI("Z", "P", p_mpa * 1e6, "T", t_k, "Hydrogen") - 1)
        for p_mpa in PRESSURES_MPA
        for t_k in TEMPERATURES_K
    )
    assert max(misses) < 0.0002


@pytest.mark.parametrize(
    ("t_k", "p_mpa", "z", "mol_l"), [(300, 10, 1.05985282, 3.78267048), (400, 50, 1.24304763, 12.09449023)]
)
def test_z_and_density_meet_the_check_values_of_lemmon_huber_and_leachman(t_k, p_mpa, z, mol_l):
    assert hydrogen_z(p_mpa, t_k) == pytest.approx(z, rel=0.0003)
    assert hydrogen_g_l(p_mpa, t_k) == pytest.approx(mol_l * 2.01588, rel=0.0003)


@pytest.mark.parametrize(("equation", "fluid"), [(nitrogen_g_l, "Nitrogen"), (dry_air_g_l, "Air")])
def test_nitrogen_and_air_follow_their_reference_equations_over_the_whole_range(equation, fluid):
    misses = (
        abs(equation(p_mpa, t_k) / PropsSI("D", "P", p_mpa * 1e6, "T", t_k, fluid) - 1)
        for p_mpa in PRESSURES_MPA
        for t_k in TEMPERATURES_K
    )
    assert max(misses) < 0.00001


@pytest.mark.parametrize("medium", ["hydrogen", "nitrogen", "air"])
def test_each_medium_has_the_density_of_its_own_gas(medium):
    expected_g_l = PropsSI("D", "P", 35e6, "T", 288.15, medium.title())
    assert MEDIA[medium].density_g_l(35, 288.15) == pytest.approx(expected_g_l, rel=0.0003)


@pytest.mark.parametrize("equation", [hydrogen_z, hydrogen_g_l, nitrogen_g_l, dry_air_g_l])
@pytest.mark.parametrize(
    ("p_mpa", "t_k", "says"),
    [
        (35, 219.99, "220 K"),
        (35, 500.01, "500 K"),
        (35, 20, "220 K"),
        (35, float("nan"), "220 K"),
        (0.099, 300, "absolute"),
        (100.01, 300, "100 MPa"),
        (float("nan"), 300, "100 MPa"),
    ],
)
def test_a_state_outside_the_range_is_refused(equation, p_mpa, t_k, says):
    with pytest.raises(BadInput, match=says):
        equation(p_mpa, t_k)


@pytest.mark.parametrize(
    ("ambient_c", "ambient_kpa", "humidity_pct", "tolerance"),
    [
        *((c, kpa, pct, 0.0002) for c, kpa, pct in [(20, 101.325, 50), (15, 100, 30), (25, 100, 60)]),
        *((c, kpa, pct, 0.002) for c, kpa, pct in [(-10, 106, 10), (5, 86, 90), (40, 86, 90)]),
    ],
)
def test_air_density_follows_the_humid_air_model(ambient_c, ambient_kpa, humidity_pct, tolerance):
    volume = HAPropsSI("Vha", "T", ambient_c + 273.15, "P", ambient_kpa * 1000, "R", humidity_pct / 100)
    assert air_g_l(ambient_c, ambient_kpa, humidity_pct) == pytest.approx(1 / volume, rel=tolerance)
