"""A Coriolis meter's measurement: what it makes of the true flow, for its registers and its pulse output alike."""

import math
from collections import deque

from board.sim.scene import Scene
from board.sim.world import World
from hal.clock import now_s

TRUE_AT_KG_MIN = 2.0
"""The flow at which the meter's curve passes through no error."""
LEVEL_BELOW_KG_MIN = 0.02


class Coriolis:
    """A meter with the errors that the world's `meter_` settings give it. It knows nothing of its certificate.

    It works only when it is looked at, from the change of the true total since the last look, so that it shows the
    same however often it is polled.
    """

    def __init__(self, world: World) -> None:
        self._world = world
        self._scene: Scene | None = None
        self._t_s = self._true_kg = self._true_kg_min = 0.0
        self._has_flowed = False
        self._damped_kg_min = self._counted_kg = 0.0
        self._counts: deque[tuple[float, float]] = deque()
        """Pairs of a time and the count then, as far back as the total lags."""

    def flow_kg_min(self) -> float:
        """The flow that it shows: damped and noisy, or exactly nothing below the cut-off."""
        self._look()
        world = self._world
        if "flow_kg_min" in world.overrides:
            return world.overrides["flow_kg_min"]
        shown_kg_min = self._damped_kg_min + world.offsets.get("flow_kg_min", 0.0)
        if abs(shown_kg_min) < world.settings["meter_cutoff_kg_min"]:
            return 0.0
        return shown_kg_min + world.noise("flow_kg_min")

    def total_kg(self) -> float:
        """The net mass that it had counted one delay ago, since the first look."""
        self._look()
        if "total_kg" in self._world.overrides:
            return self._world.overrides["total_kg"]
        then_s, counts = self._t_s - self._world.settings["meter_delay_ms"] / 1000, self._counts
        from_s, from_kg = counts[0]
        if len(counts) == 1 or then_s <= from_s:
            return from_kg
        to_s, to_kg = counts[1]
        return from_kg + (to_kg - from_kg) * (then_s - from_s) / (to_s - from_s)

    def _look(self) -> None:
        world, t_s = self._world, now_s()
        is_same_scene = self._scene is world.scene
        if is_same_scene and t_s <= self._t_s:
            return
        true_kg, true_kg_min = world.true_value("total_kg"), world.true_value("flow_kg_min")
        if is_same_scene:
            self._catch_up(t_s, true_kg - self._true_kg, true_kg_min)
        else:  # A new scene counts from its own zero.
            self._scene, self._has_flowed = world.scene, bool(true_kg or true_kg_min)
            self._t_s, self._counts = t_s, deque([(t_s, self._counted_kg)])
        if not (is_same_scene and world.settings["meter_damping_s"]):
            self._damped_kg_min = self._indicated_kg_min(true_kg_min, "flow_kg_min")
        self._true_kg, self._true_kg_min = true_kg, true_kg_min
        then_s, counts = t_s - world.settings["meter_delay_ms"] / 1000, self._counts
        while len(counts) > 1 and counts[1][0] <= then_s:
            counts.popleft()

    def _catch_up(self, t_s: float, passed_kg: float, now_kg_min: float) -> None:
        """Count the mass that has passed since the last look.

        The flow is taken to have stepped from its last value to this one, at the instant that explains the mass. Where
        no instant does, it is taken to have been steady.
        """
        seconds, was_kg_min = t_s - self._t_s, self._true_kg_min
        mean_kg_min = passed_kg * 60 / seconds
        if was_kg_min < mean_kg_min < now_kg_min or was_kg_min > mean_kg_min > now_kg_min:
            step_s = self._t_s + seconds * (now_kg_min - mean_kg_min) / (now_kg_min - was_kg_min)
            self._measure(was_kg_min, min(step_s, t_s))
            self._measure(now_kg_min, t_s)
        else:
            self._measure(mean_kg_min, t_s)

    def _measure(self, true_kg_min: float, until_s: float) -> None:
        """Follow and count a steady flow."""
        settings, seconds = self._world.settings, until_s - self._t_s
        if true_kg_min:
            self._has_flowed = True
        if damping_s := settings["meter_damping_s"]:
            aim_kg_min = self._indicated_kg_min(true_kg_min, "flow_kg_min")
            self._damped_kg_min = aim_kg_min + (self._damped_kg_min - aim_kg_min) * math.exp(-seconds / damping_s)
        counted_kg_min = self._indicated_kg_min(true_kg_min, "total_kg")
        if abs(counted_kg_min) >= settings["meter_cutoff_kg_min"]:
            self._counted_kg += counted_kg_min * seconds / 60
        self._t_s = until_s
        self._counts.append((until_s, self._counted_kg))

    def _indicated_kg_min(self, true_kg_min: float, channel: str) -> float:
        """A flow with the meter's gain, curve and zero, before damping and cut-off."""
        settings = self._world.settings
        kg_min = true_kg_min * self._world.gains.get(channel, 1.0)
        if kg_min and (slope_pct := settings["meter_slope_pct"]):
            kg_min *= 1 + slope_pct / 100 * math.log10(max(abs(true_kg_min), LEVEL_BELOW_KG_MIN) / TRUE_AT_KG_MIN)
        return kg_min + settings["meter_zero_kg_min"] if self._has_flowed else kg_min
