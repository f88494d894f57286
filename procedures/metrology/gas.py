"""Densities of the calibration media. Pressures are absolute, and outside its range each equation refuses."""

import math
from collections.abc import Callable
from typing import NamedTuple

from hal.text import BadInput, Text
from procedures.metrology.helmholtz import DRY_AIR, NITROGEN

KELVIN = 273.15
ROOM_K = 288.15  # Contents are compared, and a cylinder's working pressure is defined, at 15 °C.
GAS_CONSTANT = 0.0083145  # MPa·L/(mol·K), as GB/T 35178 has it
HYDROGEN_G_MOL = 2.016
LOWEST_MPA, HIGHEST_MPA = 0.1, 100.0
LOWEST_K, HIGHEST_K = 220.0, 500.0

# GB/T 35178 Table A.1: rows are powers of p in MPa, columns are powers of 100 K / T.
HYDROGEN_Z = (
    (1.00018, -0.0022546, 0.01053, -0.013205),
    (-0.00067291, 0.028051, -0.024126, -0.0058663),
    (0.000010817, -0.00012653, 0.00019788, 0.00085677),
    (-1.4368e-07, 1.2171e-06, 7.7563e-07, -1.7418e-05),
    (1.2441e-09, -8.965e-09, -1.6711e-08, 1.4697e-07),
    (-4.4709e-12, 3.0271e-11, 6.3329e-11, -4.6974e-10),
)


def _check_range(p_mpa: float, t_k: float) -> None:
    if not LOWEST_K <= t_k <= HIGHEST_K:
        message = Text("{value} K is outside the gas equation's 220 K to 500 K")
        raise BadInput(message(value=f"{t_k:g}"))
    if not LOWEST_MPA <= p_mpa <= HIGHEST_MPA:
        message = Text("{value} MPa is outside the gas equation's 0.1 MPa to 100 MPa, absolute")
        raise BadInput(message(value=f"{p_mpa:g}"))


def hydrogen_z(p_mpa: float, t_k: float) -> float:
    """Hydrogen's compression factor, by formula A.2 of GB/T 35178."""
    _check_range(p_mpa, t_k)
    return sum(v * p_mpa**i * (100 / t_k) ** j for i, row in enumerate(HYDROGEN_Z) for j, v in enumerate(row))


def hydrogen_g_l(p_mpa: float, t_k: float) -> float:
    return HYDROGEN_G_MOL * p_mpa / (hydrogen_z(p_mpa, t_k) * GAS_CONSTANT * t_k)


def nitrogen_g_l(p_mpa: float, t_k: float) -> float:
    """The density of nitrogen, by the reference equation of Span et al. (2000)."""
    _check_range(p_mpa, t_k)
    return NITROGEN.density_g_l(p_mpa, t_k)


def dry_air_g_l(p_mpa: float, t_k: float) -> float:
    """The density of dry compressed air, by the reference equation of Lemmon et al. (2000)."""
    _check_range(p_mpa, t_k)
    return DRY_AIR.density_g_l(p_mpa, t_k)


def air_g_l(ambient_c: float, ambient_kpa: float, humidity_pct: float) -> float:
    """The density of moist air, by the approximation of OIML R 111-1, E.3: good to 0.02 % in ordinary weather."""
    return (3.4848 * ambient_kpa - 0.009 * humidity_pct * math.exp(0.061 * ambient_c)) / (KELVIN + ambient_c)


class Medium(NamedTuple):
    """A gas that a calibration is made with, and its equation of density."""

    label: Text
    density_g_l: Callable[[float, float], float] | None
    """Of pressure and temperature. None: nothing is compensated or corrected for this gas, and the record says so."""


MEDIA = {
    "hydrogen": Medium(Text("Hydrogen"), hydrogen_g_l),
    "nitrogen": Medium(Text("Nitrogen"), nitrogen_g_l),
    "air": Medium(Text("Air"), dry_air_g_l),
}


def nearest_g_l(medium: str, gauge_mpa: float, t_k: float) -> float:
    """A density for judging drift and balance. Beyond its equation's range, it goes on as an ideal gas."""
    p_mpa, density = max(gauge_mpa, 0.0) + LOWEST_MPA, MEDIA[medium].density_g_l
    if density is None or not (math.isfinite(p_mpa) and t_k > 0):
        return math.nan
    inside_mpa, inside_k = min(p_mpa, HIGHEST_MPA), min(max(t_k, LOWEST_K), HIGHEST_K)
    return density(inside_mpa, inside_k) * p_mpa / inside_mpa * inside_k / t_k
