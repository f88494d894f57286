"""Frost on the cylinder's pipework: it grows on cold metal, and afterwards melts and dries at the air's pace."""

import math

KELVIN = 273.15
GROWTH_G_PER_K_S = 0.001
DRYING_S = 1500.0  # in air of 22 °C and 50 %
MAGNUS_B, MAGNUS_C = 17.62, 243.12


def _saturation(air_c: float) -> float:
    """Water's vapour pressure, as a multiple of that at 0 °C, by the Magnus formula."""
    return math.exp(MAGNUS_B * air_c / (MAGNUS_C + air_c))


def frost_after(frost_g: float, dt_s: float, metal_k: float, air_c: float, humidity_pct: float) -> float:
    """The grams of frost after a step of time, in which it grows or dries."""
    humidity = min(0.99, max(0.01, humidity_pct / 100))
    vapour = math.log(humidity * _saturation(air_c))
    frost_point_c = min(0.0, MAGNUS_C * vapour / (MAGNUS_B - vapour))
    if (below_k := frost_point_c + KELVIN - metal_k) > 0:
        return frost_g + GROWTH_G_PER_K_S * below_k * dt_s
    thirst = (1 - humidity) * _saturation(air_c) / (0.5 * _saturation(22))
    return frost_g * math.exp(-thirst * dt_s / DRYING_S)
