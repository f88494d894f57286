"""The mass balance: whether gas is leaving the rig by a way that it did not open."""

import math
from collections import deque
from typing import NamedTuple

from firmware.safety import causes
from firmware.safety.causes import Trip
from firmware.safety.sensing import Look
from firmware.safety.venting import VentPace
from hal.channel import QUANTITIES
from hal.facts import Plumbing
from procedures.metrology.gas import KELVIN, nearest_g_l

FALL_S, FALL_MPA, FALL_SHARE = 1.5, 0.3, 0.012
"""Within this time, gas that only cools never loses so much pressure, plus this share of it."""
CYLINDER = QUANTITIES["cylinder_mpa"].label
LINE_FALL_MPA = 1.0
SLACK_MPA, CONTENT_SHARE, METERED_SHARE = 0.5, 0.05, 0.06
"""The balance may be out by the gas of this pressure, and by these shares: uneven gas, lag and a drifted meter."""
KEPT_S = 2.0


class _Mark(NamedTuple):
    surplus_g: float
    """What the cylinder holds, less what the meter has counted."""
    metered_g: float


class Balance:
    """The check for leaks: a sudden fall of pressure, too quick a vent, or a mass that the meter disagrees with."""

    def __init__(self, plumbing: Plumbing) -> None:
        self._plumbing = plumbing
        self._valves: frozenset[str] = frozenset()
        self._from_s = -math.inf
        self._looks: deque[Look] = deque()
        self._most: _Mark | None = None
        self._least: _Mark | None = None
        self._medium = ""
        self._pace = VentPace(self._medium)

    def restart(self, valves: frozenset[str], t_s: float) -> None:
        """Begin afresh with these valves open, once they have had time to move."""
        self._valves, self._from_s = valves, t_s + self._plumbing.valve_lag_s
        if valves == {"inlet"}:  # The line first shares its gas with the pipe before the inlet.
            self._from_s += self._plumbing.valve_lag_s + FALL_S / 2
        self._looks.clear()
        self._most = self._least = None
        self._pace.restart(self._from_s)

    def check(self, look: Look, medium: str) -> Trip | None:
        """Take in one look at the gas path, and give the trip that it calls for, if any."""
        if medium != self._medium:
            self._medium, self._pace = medium, VentPace(medium)
            self.restart(self._valves, look.t_s)
        if look.t_s < self._from_s:
            return None
        self._looks.append(look)
        while look.t_s - self._looks[0].t_s > KEPT_S:
            self._looks.popleft()
        if self._valves >= {"cylinder", "vent"}:
            found = self._pace.check(look)
        else:
            found = self._falls(look) or self._is_unbalanced(look)
        if found:
            self.restart(self._valves, look.t_s)
        return found

    def _falls(self, look: Look) -> Trip | None:
        recent = [each for each in self._looks if look.t_s - each.t_s <= FALL_S]
        if "cylinder" in self._valves:
            highest_mpa = max(each.cylinder_mpa for each in recent)
            has_fallen = highest_mpa - look.cylinder_mpa > FALL_MPA + FALL_SHARE * highest_mpa
        else:
            has_fallen = (
                "inlet" in self._valves and max(each.line_mpa for each in recent) - look.line_mpa > LINE_FALL_MPA
            )
        return causes.FALLING if has_fallen else None

    def _is_unbalanced(self, look: Look) -> Trip | None:
        first, plumbing = self._looks[0], self._plumbing
        if look.t_s - first.t_s < KEPT_S / 2:
            return None
        warming_k_s = (look.cylinder_c - first.cylinder_c) / (look.t_s - first.t_s)
        gas_k = look.cylinder_c + KELVIN + warming_k_s * plumbing.cylinder_sensor_lag_s
        content_g = plumbing.cylinder_l * nearest_g_l(self._medium, look.cylinder_mpa, gas_k)
        is_filling = self._valves >= {"inlet", "cylinder"}
        is_metered = is_filling and not math.isnan(look.total_kg)
        if is_metered != (is_filling and not math.isnan(first.total_kg)) or math.isnan(content_g):
            self._most = self._least = None
            return None
        metered_g = 1000 * look.total_kg if is_metered else 0.0
        mark = _Mark(content_g - metered_g, metered_g)
        most, least = self._most, self._least = max(self._most or mark, mark), min(self._least or mark, mark)
        slack_g = plumbing.cylinder_l * nearest_g_l(self._medium, SLACK_MPA, gas_k) + CONTENT_SHARE * content_g
        if (lost_g := most.surplus_g - mark.surplus_g) > slack_g + METERED_SHARE * (metered_g - most.metered_g):
            is_stuck = all(each.cylinder_mpa == look.cylinder_mpa for each in self._looks)
            return causes.FROZEN(sensor=CYLINDER) if is_stuck else causes.MISSING(mass=f"{lost_g:.0f}")
        gained_g = mark.surplus_g - least.surplus_g
        if (is_metered or not is_filling) and gained_g > slack_g + METERED_SHARE * (metered_g - least.metered_g):
            return causes.UNCOUNTED(mass=f"{gained_g:.0f}")
        return None
