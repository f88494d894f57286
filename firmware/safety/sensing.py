"""The sensors of the gas path as the safety checks read them: NaN for whatever is absent or faulty.

NaN fails every comparison, so no check acts on it. The check for silent sensors speaks for it instead.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hal.channel import Channel, Sample


class Look(NamedTuple):
    """The readings of the gas path at one moment."""

    t_s: float
    line_mpa: float
    cylinder_mpa: float
    cylinder_c: float
    total_kg: float


def reading(channels: Mapping[str, Channel], name: str) -> float:
    """A channel's latest value; NaN if it is absent or faulty."""
    value = channels[name].peek() if name in channels else None
    return math.nan if value is None else value


def metered_kg_min(total: Channel | None, samples: Sequence[Sample], span_s: float, since_s: float) -> float:
    """The flow of late by the meter's total, which unlike its flow is not damped, less what rounding could add.

    NaN unless the samples since `since_s` cover `span_s`.
    """
    if total is None or total.peek() is None:
        return math.nan
    last = samples[-1]
    first = next((sample for sample in reversed(samples) if last.t_s - sample.t_s >= span_s), None)
    if first is None or first.t_s < since_s:
        return math.nan
    return 60 * (last.value - first.value - total.resolution) / (last.t_s - first.t_s)
