"""The simulated world's gases: hydrogen, nitrogen, air and their blends. They share no equation with the product.

Hydrogen follows Lemmon's equation in `gas`. Nitrogen and air follow a virial polynomial of our own,
Z = 1 + sum of c[i][j] (n / 10 mol/L)^(i + 1) (300 K / T)^j. Its coefficients are a linear least-squares fit of the
relative error in density to CoolProp, on a grid of 180 to 600 K and 0.05 to 150 MPa, with a twentieth of the weight
outside 200 to 400 K and 110 MPa. Inside those limits the density is within 0.01 %. The ideal-gas heat capacities,
viscosities and conductivities are least-squares fits to CoolProp too.

Where an equation ends, in the cold or at great density, Z and the residual energy keep their last values. The results
there are finite, continuous and ordered but not accurate, and nothing condenses.

Blends follow Bartlett's rule: pressures and energies add by mole fraction, each taken at the blend's molar density.
Pressures are absolute.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from board.sim import gas

J_PER_MOL_K = 8.314472
MPA_L_PER_MOL_K = J_PER_MOL_K / 1000
OXYGEN_IN_AIR = 0.2095
_TOLERANCE = 1e-11


class Properties(NamedTuple):
    """A gas at one density and temperature, with the slopes that a solver needs."""

    p_mpa: float
    energy_j_g: float
    cv_j_g_k: float
    mpa_per_k: float  # at constant density
    mpa_per_g_l: float  # at constant temperature


class _Departure(NamedTuple):
    """How a pure gas differs from an ideal one."""

    z: float
    energy_j_mol: float
    cv_over_r: float
    thermal_slope: float  # dp/dT over the ideal gas's
    density_slope: float  # dp/dn over the ideal gas's


@dataclass(frozen=True)
class _Species(ABC):
    """A pure gas. Its transport properties are a (T / 300 K)^0.75 + b d + c d³, with d in units of 10 mol/L."""

    g_mol: float
    cp_step: tuple[float, float, float, float]  # ideal cp/R as a logistic step: foot, height, middle (K), width (K)
    viscosity_upa_s: tuple[float, float, float]
    conductivity_mw_m_k: tuple[float, float, float]

    def ideal(self, t_k: float) -> tuple[float, float]:
        """The ideal gas's energy in J/mol, and its cv/R."""
        foot, height, middle_k, width_k = self.cp_step
        tail = math.exp((middle_k - t_k) / width_k)
        climbed_k = t_k - middle_k + width_k * math.log1p(tail)
        return J_PER_MOL_K * ((foot - 1) * t_k + height * climbed_k), foot - 1 + height / (1 + tail)

    @abstractmethod
    def departure(self, mol_l: float, t_k: float, near_mpa: float) -> _Departure:
        """The real gas at this molar density. `near_mpa` is a guess at the pressure, or zero."""


class _Hydrogen(_Species):
    """Hydrogen, by Lemmon's equation.

    That is a sum of powers of p and T, so its residual enthalpy is the same sum with other weights.
    """

    COLDEST_K, HIGHEST_MPA = 100.0, 160.0

    def density_g_l(self, p_mpa: float, t_k: float) -> float:
        held_k = max(t_k, self.COLDEST_K)
        z = gas.compression_factor(min(p_mpa * held_k / t_k, self.HIGHEST_MPA), held_k)
        return p_mpa / (z * gas.MPA_L_PER_G_K * t_k)

    def departure(self, mol_l: float, t_k: float, near_mpa: float) -> _Departure:
        held_k = max(t_k, self.COLDEST_K)
        cold, ideal_mpa = 100 / held_k, mol_l * MPA_L_PER_MOL_K * held_k
        p_mpa = min(near_mpa or ideal_mpa, self.HIGHEST_MPA)
        for _ in range(40):
            z, by_p, by_t, enthalpy, cp = 1.0, 0.0, 0.0, 0.0, 0.0
            for a, b, c in gas._TERMS:
                term = a * cold**b * p_mpa**c
                z += term
                by_p += c * term
                term *= b
                by_t -= term
                term /= c
                enthalpy += term
                cp += (1 - b) * term
            change_mpa = (ideal_mpa * z - p_mpa) * z / (z - by_p)
            too_dense = p_mpa == self.HIGHEST_MPA and change_mpa > 0
            if too_dense or abs(change_mpa) <= _TOLERANCE * p_mpa:
                break
            p_mpa = min(max(p_mpa + change_mpa, p_mpa / 2), self.HIGHEST_MPA)
        energy_j_mol = J_PER_MOL_K * held_k * (enthalpy - z + 1)
        if too_dense:
            return _Departure(z, energy_j_mol, 0.0, z, z)
        density_slope = z * z / (z - by_p)
        if t_k < held_k:
            return _Departure(z, energy_j_mol, 0.0, z, density_slope)
        expansion = 1 + by_t / z
        cv_over_r = cp + 1 - expansion * expansion * density_slope
        return _Departure(z, energy_j_mol, cv_over_r, expansion * density_slope, density_slope)


@dataclass(frozen=True)
class _Virial(_Species):
    """A gas whose Z is a polynomial in density and inverse temperature."""

    coefficients: Sequence[tuple[float, float, float, float, float]]

    COLDEST_K, DENSEST_MOL_L = 180.0, 29.0

    def departure(self, mol_l: float, t_k: float, near_mpa: float) -> _Departure:
        held_k = max(t_k, self.COLDEST_K)
        cold, dense = 300 / held_k, min(mol_l, self.DENSEST_MOL_L) / 10
        z, by_n, by_t, energy, cv, power = 1.0, 0.0, 0.0, 0.0, 0.0, 1.0
        for order, (c0, c1, c2, c3, c4) in enumerate(self.coefficients, 1):
            power *= dense
            term = power * (c0 + cold * (c1 + cold * (c2 + cold * (c3 + cold * c4))))
            slope = power * cold * (c1 + cold * (2.0 * c2 + cold * (3.0 * c3 + cold * 4.0 * c4)))
            z += term
            by_n += order * term
            by_t -= slope
            energy += slope / order
            cv -= power * cold * cold * (2.0 * c2 + cold * (6.0 * c3 + cold * 12.0 * c4)) / order
        if t_k < held_k:
            by_t = cv = 0.0
        if mol_l > self.DENSEST_MOL_L:
            by_n = 0.0
        return _Departure(z, J_PER_MOL_K * held_k * energy, cv, z + by_t, z + by_n)


_HYDROGEN = _Hydrogen(2.01588, (1.6393, 1.8824, 82.64, 61.22), (8.815, 0.648, 0.133), (187.1, 19.80, 2.993))
_NITROGEN = _Virial(
    28.01348,
    (3.4993, 0.1660, 539.3, 66.02),
    (17.73, 5.324, 2.820),
    (25.86, 13.24, 3.794),
    (
        (0.401989211, -0.297876353, -0.17574612, 0.0299618536, -0.0035724364),
        (-0.0570887415, 0.700064771, -1.03522722, 0.68576395, -0.15571965),
        (0.426329197, -1.68641716, 2.5219379, -1.6249129, 0.377753321),
        (-0.480299106, 2.07734253, -3.06445909, 1.92031114, -0.436055102),
        (0.264358343, -1.15267899, 1.727399, -1.08504321, 0.243036262),
        (-0.0678047, 0.303765692, -0.457293219, 0.289019865, -0.0641930464),
        (0.00661178143, -0.0306780946, 0.0466453006, -0.029630012, 0.00653752893),
    ),
)
_AIR = _Virial(
    28.96546,
    (3.4870, 0.2309, 519.5, 80.17),
    (18.54, 4.416, 2.765),
    (26.21, 12.62, 3.429),
    (
        (0.348065042, -0.19592204, -0.331725361, 0.12888102, -0.0261459264),
        (0.204458143, -0.260786485, 0.429069687, -0.252305398, 0.0507937046),
        (-0.374670094, 1.21100508, -1.95923492, 1.25234782, -0.253645594),
        (0.737191002, -2.32492412, 3.69743408, -2.39464429, 0.509500882),
        (-0.740207473, 2.39642075, -3.67421572, 2.34790988, -0.509332899),
        (0.395183375, -1.26785303, 1.89705145, -1.20050984, 0.262376034),
        (-0.107531807, 0.334607001, -0.486217422, 0.304726831, -0.0667104086),
        (0.0120224597, -0.0356190124, 0.0496685997, -0.0306272243, 0.00667671125),
    ),
)


class Blend(NamedTuple):
    """A gas, as mass fractions that add up to one."""

    hydrogen: float
    nitrogen: float
    air: float

    @classmethod
    def by_volume(cls, hydrogen_pct: float, air_pct: float) -> "Blend":
        """The blend with these mole percentages, and nitrogen for the rest."""
        nitrogen_pct = 100 - hydrogen_pct - air_pct
        if min(hydrogen_pct, air_pct) < 0 or nitrogen_pct < -1e-9:
            raise ValueError(f"No gas is {hydrogen_pct} % hydrogen and {air_pct} % air.")
        return cls.by_mass(hydrogen_pct * _HYDROGEN.g_mol, max(nitrogen_pct, 0) * _NITROGEN.g_mol, air_pct * _AIR.g_mol)

    @classmethod
    def by_mass(cls, hydrogen_g: float, nitrogen_g: float, air_g: float) -> "Blend":
        """The blend that these masses make."""
        mass_g = hydrogen_g + nitrogen_g + air_g
        return cls(hydrogen_g / mass_g, nitrogen_g / mass_g, air_g / mass_g)

    def mixed(self, own_g: float, other: "Blend", other_g: float) -> "Blend":
        """The blend that `own_g` of this gas makes with `other_g` of another."""
        if not other_g or other == self:
            return self
        return Blend.by_mass(*(own * own_g + added * other_g for own, added in zip(self, other, strict=True)))

    @property
    def g_mol(self) -> float:
        """The mean molar mass."""
        return _recipe(self)[0]

    @property
    def hydrogen_share(self) -> float:
        """The mole fraction of hydrogen."""
        return self.hydrogen * self.g_mol / _HYDROGEN.g_mol

    @property
    def oxygen_share(self) -> float:
        """The mole fraction of oxygen."""
        return OXYGEN_IN_AIR * self.air * self.g_mol / _AIR.g_mol

    @property
    def cp_j_g_k(self) -> float:
        """The ideal gas's heat capacity at room temperature."""
        return 14.30 * self.hydrogen + 1.040 * self.nitrogen + 1.005 * self.air

    def pressure_mpa(self, density_g_l: float, t_k: float) -> float:
        """The pressure at this density and temperature."""
        return self.properties(density_g_l, t_k).p_mpa

    def density_g_l(self, p_mpa: float, t_k: float) -> float:
        """The density at this pressure and temperature."""
        if not (self.nitrogen or self.air):
            return _HYDROGEN.density_g_l(p_mpa, t_k)
        ideal_g_l = p_mpa * self.g_mol / (MPA_L_PER_MOL_K * t_k)
        # Newton's method, inside a bracket because the slope jumps where an equation ends. Z is never below 0.25.
        low_g_l, high_g_l, density_g_l = 0.0, 4 * ideal_g_l, ideal_g_l / (1 + 2 * p_mpa / t_k)
        for _ in range(80):
            there = self.properties(density_g_l, t_k, p_mpa)
            change_g_l = (p_mpa - there.p_mpa) / there.mpa_per_g_l
            if abs(change_g_l) <= 1e-7 * density_g_l:
                return density_g_l + change_g_l
            low_g_l, high_g_l = (density_g_l, high_g_l) if change_g_l > 0 else (low_g_l, density_g_l)
            density_g_l += change_g_l
            if not low_g_l < density_g_l < high_g_l:
                density_g_l = (low_g_l + high_g_l) / 2
        return density_g_l

    def enthalpy_j_g(self, p_mpa: float, t_k: float) -> float:
        """The real gas's enthalpy. Its zero is arbitrary, and the same as that of `Properties.energy_j_g`."""
        density_g_l = self.density_g_l(p_mpa, t_k)
        return self.properties(density_g_l, t_k, p_mpa).energy_j_g + 1000 * p_mpa / density_g_l

    def properties(self, density_g_l: float, t_k: float, near_mpa: float = 0.0) -> Properties:
        """Pressure, energy and their slopes. A good guess at the pressure in `near_mpa` saves time."""
        g_mol, shares = _recipe(self)
        mol_l = density_g_l / g_mol
        z = energy_j_mol = cv_over_r = thermal_slope = density_slope = 0.0
        for species, share in shares:
            ideal_j_mol, ideal_cv_over_r = species.ideal(t_k)
            real = species.departure(mol_l, t_k, near_mpa)
            z += share * real.z
            energy_j_mol += share * (ideal_j_mol + real.energy_j_mol)
            cv_over_r += share * (ideal_cv_over_r + real.cv_over_r)
            thermal_slope += share * real.thermal_slope
            density_slope += share * real.density_slope
        return Properties(
            z * mol_l * MPA_L_PER_MOL_K * t_k,
            energy_j_mol / g_mol,
            cv_over_r * J_PER_MOL_K / g_mol,
            thermal_slope * mol_l * MPA_L_PER_MOL_K,
            density_slope * MPA_L_PER_MOL_K * t_k / g_mol,
        )

    def transport(self, density_g_l: float, t_k: float) -> tuple[float, float]:
        """The viscosity in Pa s and the conductivity in W/(m K): within 6 % for a pure gas, and rough for a blend."""
        g_mol, shares = _recipe(self)
        warm, dense = math.pow(t_k / 300, 0.75), density_g_l / g_mol / 10
        upa_s = mw_m_k = 0.0
        for species, share in shares:
            a, b, c = species.viscosity_upa_s
            upa_s += share * (a * warm + dense * (b + c * dense * dense))
            a, b, c = species.conductivity_mw_m_k
            mw_m_k += share * (a * warm + dense * (b + c * dense * dense))
        return upa_s * 1e-6, mw_m_k * 1e-3


@lru_cache(maxsize=32)
def _recipe(blend: Blend) -> tuple[float, tuple[tuple[_Species, float], ...]]:
    """A blend's molar mass, and the mole fraction of each gas that is present."""
    present = [
        (each, part / each.g_mol) for each, part in zip((_HYDROGEN, _NITROGEN, _AIR), blend, strict=True) if part
    ]
    g_mol = 1 / sum(mol_g for _, mol_g in present)
    return g_mol, tuple((each, mol_g * g_mol) for each, mol_g in present)


GASES = {"hydrogen": Blend(1.0, 0.0, 0.0), "nitrogen": Blend(0.0, 1.0, 0.0), "air": Blend(0.0, 0.0, 1.0)}
