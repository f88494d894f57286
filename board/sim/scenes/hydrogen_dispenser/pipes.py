"""The small volumes of the gas path, and the holes through which gas leaves them."""

import math
from typing import NamedTuple

from board.sim.fluids import GASES, Blend

HYDROGEN_G_MOL = GASES["hydrogen"].g_mol


class Pipe(NamedTuple):
    """A length of pipe or hose whose gas is at the temperature of its wall. Pressure is absolute."""

    volume_l: float
    g: float
    p_mpa: float
    t_k: float
    blend: Blend

    @classmethod
    def at(cls, volume_l: float, p_mpa: float, t_k: float, blend: Blend) -> "Pipe":
        """A pipe that is filled to this pressure."""
        return cls(volume_l, blend.density_g_l(p_mpa, t_k) * volume_l, p_mpa, t_k, blend)

    def holding(self, g: float, t_k: float | None = None, blend: Blend | None = None) -> "Pipe":
        """This pipe with another mass of gas, and perhaps another temperature or blend."""
        t_k, blend = t_k or self.t_k, blend or self.blend
        if (g, t_k, blend) == (self.g, self.t_k, self.blend):
            return self
        return Pipe(self.volume_l, g, blend.pressure_mpa(g / self.volume_l, t_k), t_k, blend)

    def brought_to(self, p_mpa: float, source: Blend | None = None) -> "Pipe":
        """This pipe at another pressure, having taken in gas from `source` or let its own out."""
        blend = self.blend
        if source is not None and source != blend and p_mpa > self.p_mpa:
            added_g = self.volume_l * (source.density_g_l(p_mpa, self.t_k) - source.density_g_l(self.p_mpa, self.t_k))
            blend = blend.mixed(self.g, source, added_g)
        return Pipe.at(self.volume_l, p_mpa, self.t_k, blend)

    def flushed(self, source: Blend, passed_g: float) -> "Pipe":
        """This pipe after so much gas has gone through it, at the same pressure."""
        if source == self.blend or passed_g <= 0:
            return self
        blend = source if passed_g > 20 * self.g else self.blend.mixed(self.g, source, passed_g)
        if max(abs(ours - theirs) for ours, theirs in zip(blend, source, strict=True)) < 1e-6:
            blend = source
        return Pipe.at(self.volume_l, self.p_mpa, self.t_k, blend)

    def bled(self, hole_g_s: float, dt_s: float, air_mpa: float) -> "Pipe":
        """This pipe after a time with a hole open to the air."""
        if not hole_g_s or self.p_mpa <= air_mpa + 1e-6:
            return self
        rate_per_s = escaping_g_s(hole_g_s, self.p_mpa, self.t_k, self.blend, air_mpa) / self.g
        rate_per_s *= self.p_mpa / (self.p_mpa - air_mpa)
        return self.brought_to(air_mpa + (self.p_mpa - air_mpa) * math.exp(-rate_per_s * dt_s))


def escaping_g_s(hole_g_s: float, p_mpa: float, t_k: float, blend: Blend, air_mpa: float) -> float:
    """Choked flow through a hole that passes `hole_g_s` of hydrogen at 35 MPa and 20 °C."""
    return hole_g_s * max(0.0, p_mpa - air_mpa) / 35 * math.sqrt(blend.g_mol / HYDROGEN_G_MOL * 293.15 / t_k)


def evened(one: Pipe, other: Pipe) -> tuple[Pipe, Pipe, float]:
    """Two pipes once a valve between them is open, and the grams that went from the first to the second."""
    if one.p_mpa < other.p_mpa:
        other, one, moved_g = evened(other, one)
        return one, other, -moved_g
    moved_g = 0.0
    for _ in range(12):
        if abs(one.p_mpa - other.p_mpa) < 1e-4:
            break
        # A real gas is stiffer than an ideal one, so half of the ideal step never overshoots by much.
        step_g = 0.5 * (one.p_mpa - other.p_mpa) / (one.p_mpa / one.g * (1 + one.volume_l / other.volume_l))
        blend = other.blend if other.blend == one.blend or step_g < 0 else other.blend.mixed(other.g, one.blend, step_g)
        one, other = one.holding(one.g - step_g), other.holding(other.g + step_g, blend=blend)
        moved_g += step_g
    return one, other, moved_g


def joined(one: Pipe, other: Pipe) -> Pipe:
    """Two pipes of one temperature as a single volume."""
    blend = one.blend if one.blend == other.blend else one.blend.mixed(one.g, other.blend, other.g)
    whole = Pipe(one.volume_l + other.volume_l, one.g + other.g, one.p_mpa, one.t_k, blend)
    is_even = one.p_mpa == other.p_mpa and one.blend == other.blend
    return whole if is_even else whole._replace(p_mpa=blend.pressure_mpa(whole.g / whole.volume_l, whole.t_k))


def part_of(whole: Pipe, volume_l: float) -> Pipe:
    """One part of a joined volume, with its share of the gas."""
    return Pipe(volume_l, whole.g * volume_l / whole.volume_l, whole.p_mpa, whole.t_k, whole.blend)
