"""Waiting until one thermometer can speak for all the gas in the cylinder.

Pressure follows the gas's mean temperature, and the thermometer only its own spot. While the two drift apart, the
content that they imply seems to change although no gas moves. Settling ends when that drift has all but gone.
"""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

from hal.clock import now_s
from hal.text import Text
from procedures.metrology.gas import KELVIN, ROOM_K
from procedures.metrology.trend import slope_of, value_at
from procedures.operator import Gauge, Live, Operator
from procedures.record import Trace
from procedures.rig import Rig
from procedures.steps.trace import points, tracing

SHORTEST_S, LONGEST_S = 130.0, 1800.0
WINDOW_S, FIT_S, LOOK_S = 100.0, 15.0, 10.0
EVENING_S = 400.0
"""Uneven gas is taken to even out with this time constant or a shorter one."""
UNEVEN_SHARE = 0.0012  # of a full cylinder's content
DRIFT_SHARE_PER_S = 0.005 / 60  # of a full cylinder's pressure
Density = Callable[[float, float], float]
"""In g/L, of gauge pressure and kelvin."""


class Settled(NamedTuple):
    """The state of the cylinder's gas when settling ended, and how long that took."""

    p_mpa: float
    """Gauge."""
    t_k: float
    uneven_k: float
    """The most by which the thermometer may still be off the gas's mean."""
    duration_s: float


class Drift(NamedTuple):
    """How far the cylinder's gas still is from having settled."""

    uneven_k: float
    unrest: float
    """At most 1 once the gas has settled."""


def drift_of(trace: Trace, density: Density, full_mpa: float, uneven_share: float = UNEVEN_SHARE) -> Drift:
    """What the last `WINDOW_S` of a trace of the shut cylinder show."""
    end_s = trace["time_s"][-1] or 0.0
    pressures, temperatures = (
        [point for point in points(trace, name) if point[0] >= end_s - WINDOW_S]
        for name in ("cylinder_mpa", "cylinder_c")
    )
    p_mpa, t_k = pressures[-1][1], temperatures[-1][1] + KELVIN
    here = density(p_mpa, t_k)
    per_mpa, per_k = (density(p_mpa + 0.1, t_k) - here) / 0.1, density(p_mpa, t_k + 1) - here
    mpa_per_s = slope_of(pressures).per_s
    to_come_g_l = abs(per_mpa * mpa_per_s + per_k * slope_of(temperatures).per_s) * EVENING_S
    unrest = to_come_g_l / (uneven_share * density(full_mpa, ROOM_K)), abs(mpa_per_s) / (DRIFT_SHARE_PER_S * full_mpa)
    return Drift(to_come_g_l / abs(per_k), max(unrest))


async def settle(
    rig: Rig, operator: Operator, density: Density, full_mpa: float, uneven_share: float = UNEVEN_SHARE
) -> Settled:
    """Wait for equilibrium, or for half an hour at the most, and give the gas's state."""
    started_s, drift = now_s(), None
    gauge = Gauge(lines=[Text("Measuring the drift")])

    def is_settled() -> bool:
        return drift is not None and (drift.unrest <= 1 or now_s() - started_s >= LONGEST_S)

    with (
        tracing(rig.channels, ("cylinder_mpa", "cylinder_c"), 1.0) as trace,
        operator.watch(Live("settling", Text("Settling"), Text("Hands off the line"), lambda: gauge)),
    ):
        await asyncio.sleep(SHORTEST_S - LOOK_S)
        while not is_settled():
            await asyncio.sleep(LOOK_S)
            drift = drift_of(trace, density, full_mpa, uneven_share)
            line = Text("Drift {times} × limit")(times=f"{drift.unrest:.1f}")
            gauge = Gauge(lines=[line], share=1 / max(1.0, drift.unrest))
    operator.call()
    lag_s = rig.facts.plumbing.cylinder_sensor_lag_s if rig.facts.plumbing else 0.0
    t_s = now_s() - started_s - FIT_S / 2
    return Settled(
        value_at(points(trace, "cylinder_mpa"), t_s, FIT_S / 2),
        value_at(points(trace, "cylinder_c"), t_s, FIT_S / 2, lag_s) + KELVIN,
        drift_of(trace, density, full_mpa).uneven_k,
        now_s() - started_s,
    )
