"""The simulated world's hydrogen. It is deliberately not the product's equation, so that each checks the other.

Lemmon, Huber and Leachman, J. Res. NIST 113 (2008) 341. Pressures are absolute.
"""

MPA_L_PER_G_K = 0.008314472 / 2.01588
_TERMS = (
    (0.05888460, 1.325, 1.0),
    (-0.06136111, 1.87, 1.0),
    (-0.002650473, 2.5, 2.0),
    (0.002731125, 2.8, 2.0),
    (0.001802374, 2.938, 2.42),
    (-0.001150707, 3.14, 2.63),
    (0.9588528e-4, 3.37, 3.0),
    (-0.1109040e-6, 3.75, 4.0),
    (0.1264403e-9, 4.0, 5.0),
)
COVOLUME_L_G = 0.00769


def compression_factor(p_mpa: float, t_k: float) -> float:
    cold = 100 / t_k
    z = 1.0
    for a, b, c in _TERMS:
        z += a * cold**b * p_mpa**c
    return z


def density_g_l(p_mpa: float, t_k: float) -> float:
    return p_mpa / (compression_factor(p_mpa, t_k) * MPA_L_PER_G_K * t_k)


def pressure_mpa(density_g_l: float, t_k: float) -> float:
    """The pressure at this density and temperature.

    Z is nearly linear in pressure, with the covolume for its slope, so three corrections settle it.
    """
    ideal_mpa = density_g_l * MPA_L_PER_G_K * t_k
    free_share = 1 - density_g_l * COVOLUME_L_G
    p_mpa = ideal_mpa / free_share
    for _ in range(3):
        p_mpa += (ideal_mpa * compression_factor(p_mpa, t_k) - p_mpa) / free_share
    return p_mpa
