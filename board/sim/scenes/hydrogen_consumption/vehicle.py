"""A fuel cell vehicle on a dynamometer: its speed, and the hydrogen that it draws, second by second."""

from itertools import accumulate, pairwise

# Corners of the speed trace, in seconds and km/h.
URBAN = (
    *((0, 0), (11, 0), (15, 15), (23, 15), (28, 0), (49, 0), (61, 32), (85, 32)),
    *((96, 0), (117, 0), (143, 50), (155, 50), (163, 35), (176, 35), (188, 0), (195, 0)),
)
EXTRA_URBAN = (
    *((0, 0), (20, 0), (61, 70), (111, 70), (119, 50), (188, 50), (201, 70), (251, 70)),
    *((286, 100), (316, 100), (336, 120), (346, 120), (362, 80), (370, 50), (380, 0), (400, 0)),
)
BUS_STOP = ((0, 0), (62, 0), (80, 30), (110, 30), (122, 0), (150, 0), (180, 45), (203, 45), (219, 0))
CYCLES = {"light": (*[URBAN] * 4, EXTRA_URBAN), "heavy": [BUS_STOP] * 6}
"""The bus cycle is a likeness with the right duration, not the standard's own trace."""

MASS_KG = 1900.0
ROLLING_N = 190.0
DRAG_N_S2_M2 = 0.42
IDLE_W = 600.0
STACK_LAG_S = 2.0


class Vehicle:
    """A vehicle's speed, distance and use of hydrogen at each time in its drive cycle.

    Road load gives the flow its shape; `kg_per_100km` gives it its size.
    """

    def __init__(self, kind: str, kg_per_100km: float) -> None:
        legs = (leg for part in CYCLES[kind] for leg in pairwise(part))
        self._km_h = [v0 + (v1 - v0) * t / (t1 - t0) for (t0, v0), (t1, v1) in legs for t in range(t1 - t0)] + [0.0]
        self.duration_s = len(self._km_h) - 1
        self._km = [0.0, *accumulate((v0 + v1) / 2 / 3600 for v0, v1 in pairwise(self._km_h))]
        demand_w = [_power_w(v0 / 3.6, (v1 - v0) / 3.6) for v0, v1 in pairwise(self._km_h)]
        stack_w = list(accumulate(demand_w, lambda now, asked: now + (asked - now) / STACK_LAG_S, initial=0.0))
        joules = [0.0, *accumulate((w0 + w1) / 2 for w0, w1 in pairwise(stack_w))]
        g_per_joule = 10 * kg_per_100km * self._km[-1] / joules[-1]
        self._g_s, self._g = ([value * g_per_joule for value in values] for values in (stack_w, joules))

    def km_h(self, t_s: float) -> float:
        return _between(self._km_h, t_s)

    def km(self, t_s: float) -> float:
        return _between(self._km, t_s)

    def flow_g_s(self, t_s: float) -> float:
        return _between(self._g_s, t_s) if t_s < self.duration_s else 0.0

    def drawn_g(self, t_s: float) -> float:
        return _between(self._g, t_s)


def _power_w(speed_m_s: float, acceleration_m_s2: float) -> float:
    force_n = ROLLING_N + DRAG_N_S2_M2 * speed_m_s**2 + MASS_KG * acceleration_m_s2
    return IDLE_W + max(0.0, force_n * speed_m_s)


def _between(each_second: list[float], t_s: float) -> float:
    whole = int(t_s)
    if whole >= len(each_second) - 1:
        return each_second[-1]
    return each_second[whole] + (each_second[whole + 1] - each_second[whole]) * (t_s - whole)
