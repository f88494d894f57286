"""The reference equations of state of nitrogen and dry air, solved for density.

Each gives the residual Helmholtz energy as a sum of terms n·δ^d·τ^t·exp(−δ^c), where δ is the density over the
reducing density and τ is the reducing temperature over the temperature. A term with c = 0 has no exponential.
The coefficients are as CoolProp's fluid files list them.
"""

import math
from collections.abc import Sequence

GAS_CONSTANT = 0.00831451  # MPa·L/(mol·K), the value with which both equations were fitted
CROWDING = 0.25
"""The first guess takes the molecules to fill this share of the volume at the reducing density."""
CONVERGED = 1e-6
"""Newton's method squares its error, so a step of this share of the density leaves about 1e-12."""
MOST_STEPS = 20

Term = tuple[float, int, float, int]
"""n, d, t and c."""


class Equation:
    """One gas's equation of state, for use from 220 K to 500 K and up to 100 MPa. `gas` checks that range."""

    def __init__(self, g_mol: float, reducing_k: float, reducing_mol_l: float, terms: Sequence[Term]) -> None:
        self._g_mol, self._reducing_k, self._reducing_mol_l = g_mol, reducing_k, reducing_mol_l
        self._groups: dict[int, list[tuple[float, float, float]]] = {}
        for n, d, t, c in terms:
            self._groups.setdefault(c, []).append((n, float(d), float(t)))

    def density_g_l(self, p_mpa: float, t_k: float) -> float:
        """The density at an absolute pressure, by Newton's method on p = ρ·R·T·Z."""
        tau = self._reducing_k / t_k
        isotherm = [(c, [(n * tau**t, d) for n, d, t in terms]) for c, terms in self._groups.items()]
        ideal = p_mpa / (GAS_CONSTANT * t_k * self._reducing_mol_l)
        delta = ideal / (1 + CROWDING * ideal)
        for _ in range(MOST_STEPS):
            z, slope = _compression(isotherm, delta)
            step = (delta * z - ideal) / (z + slope)
            delta -= step
            if abs(step) < CONVERGED * delta:
                return delta * self._reducing_mol_l * self._g_mol
        raise ArithmeticError(f"the equation of state gives no density at {p_mpa:g} MPa and {t_k:g} K")


def _compression(isotherm: Sequence[tuple[int, Sequence[tuple[float, float]]]], delta: float) -> tuple[float, float]:
    """The compression factor Z = 1 + δ·∂α/∂δ, and δ·∂Z/∂δ."""
    z, slope = 1.0, 0.0
    for c, terms in isotherm:
        total = first = second = 0.0
        for factor, d in terms:
            term = factor * delta**d
            total += term
            first += term * d
            second += term * d * d
        power = delta**c if c else 0.0
        decay, rate = math.exp(-power), c * power
        z += decay * (first - rate * total)
        slope += decay * (second - 2 * rate * first + rate * (rate - c) * total)
    return z, slope


# Span, Lemmon, Jacobsen, Wagner and Yokozeki, J. Phys. Chem. Ref. Data 29 (2000) 1361. Its last four terms shape the
# critical region and are left out: above 200 K, each is less than 1e-25.
NITROGEN = Equation(
    g_mol=28.01348,
    reducing_k=126.192,
    reducing_mol_l=11.1839,
    terms=(
        (0.924803575275, 1, 0.25, 0),
        (-0.492448489428, 1, 0.875, 0),
        (0.661883336938, 2, 0.5, 0),
        (-1.92902649201, 2, 0.875, 0),
        (-0.0622469309629, 3, 0.375, 0),
        (0.349943957581, 3, 0.75, 0),
        (0.564857472498, 1, 0.5, 1),
        (-1.61720005987, 1, 0.75, 1),
        (-0.481395031883, 1, 2, 1),
        (0.421150636384, 3, 1.25, 1),
        (-0.0161962230825, 3, 3.5, 1),
        (0.172100994165, 4, 1, 1),
        (0.00735448924933, 6, 0.5, 1),
        (0.0168077305479, 6, 3, 1),
        (-0.00107626664179, 7, 0, 1),
        (-0.0137318088513, 7, 2.75, 1),
        (0.000635466899859, 8, 0.75, 1),
        (0.00304432279419, 8, 2.5, 1),
        (-0.0435762336045, 1, 4, 2),
        (-0.0723174889316, 2, 6, 2),
        (0.0389644315272, 3, 6, 2),
        (-0.021220136391, 4, 3, 2),
        (0.00408822981509, 5, 3, 2),
        (-5.51990017984e-05, 8, 6, 2),
        (-0.0462016716479, 4, 16, 3),
        (-0.00300311716011, 5, 11, 3),
        (0.0368825891208, 5, 15, 3),
        (-0.0025585684622, 8, 12, 3),
        (0.00896915264558, 3, 12, 4),
        (-0.0044151337035, 5, 7, 4),
        (0.00133722924858, 6, 4, 4),
        (0.000264832491957, 9, 16, 4),
    ),
)

# Lemmon, Jacobsen, Penoncello and Friend, J. Phys. Chem. Ref. Data 29 (2000) 331. The molar mass is that of real
# dry air, with its carbon dioxide (CIPM-2007), which is 0.024 % more than that of the paper's mixture of three gases.
DRY_AIR = Equation(
    g_mol=28.96546,
    reducing_k=132.6312,
    reducing_mol_l=10.4477,
    terms=(
        (0.118160747229, 1, 0, 0),
        (0.713116392079, 1, 0.33, 0),
        (-1.61824192067, 1, 1.01, 0),
        (0.0714140178971, 2, 0, 0),
        (-0.0865421396646, 3, 0, 0),
        (0.134211176704, 3, 0.15, 0),
        (0.0112626704218, 4, 0, 0),
        (-0.0420533228842, 4, 0.2, 0),
        (0.0349008431982, 4, 0.35, 0),
        (0.000164957183186, 6, 1.35, 0),
        (-0.101365037912, 1, 1.6, 1),
        (-0.17381369097, 3, 0.8, 1),
        (-0.0472103183731, 5, 0.95, 1),
        (-0.0122523554253, 6, 1.25, 1),
        (-0.146629609713, 1, 3.6, 2),
        (-0.0316055879821, 3, 6, 2),
        (0.000233594806142, 11, 3.25, 2),
        (0.0148287891978, 1, 3.5, 3),
        (-0.00938782884667, 3, 15, 3),
    ),
)
