"""The last half minute of every channel: for judging trends, and to store with a trip."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence

from hal.channel import Sample
from hal.parts import Source
from procedures.record import Trace

KEPT_S = 30.0


class History:
    """The recent samples of every channel."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self.samples: dict[str, deque[Sample]] = {}
        for source in sources:
            for channel in source.channels:
                kept = self.samples[channel.name] = deque(maxlen=math.ceil(KEPT_S / source.period_s) + 50)
                channel.listeners.append(kept.append)

    def trace(self, t_s: float) -> Trace:
        """The samples before `t_s` as a trace, in which `t_s` is time 0.

        It is on the time stamps of the fastest channel; the others hold their value.
        """
        stamps = {name: [sample.t_s for sample in kept] for name, kept in self.samples.items()}
        recent = ([stamp_s for stamp_s in times if stamp_s >= t_s - KEPT_S] for times in stamps.values())
        grid = max(recent, key=len, default=[])
        trace: Trace = {"time_s": [round(stamp_s - t_s, 3) for stamp_s in grid]}
        for name, kept in self.samples.items():
            values = [None, *(round(sample.value, 5) for sample in kept)]
            trace[name] = [values[bisect_right(stamps[name], stamp_s)] for stamp_s in grid]
        return trace
