"""Dynamic sampling: the meter's total at the very instants when the dispenser is read."""

import asyncio
import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from hal.channel import Sample
from hal.clock import now_s
from hal.text import Text, Words
from procedures.hydrogen_dispenser.specification import SHORTEST_WINDOW_S
from procedures.job import Job
from procedures.operator import Gauge, Live, Watch
from procedures.steps.filling import STILL_S, Fill, is_said_to_end, until_said_to_end
from procedures.steps.reading import gathering

__all__ = ["Mark", "Marker", "gathering", "pulse_marks", "total_at"]

KINK_SKEW_S = 0.002
"""The share of the rig's skew that a change of flow between two polls may take."""
LEAST_FLOW_KG_S = 0.1 / 60  # the master meter's range, 6.2.1
FROZEN_S = 3.0
LEAST_WINDOW_S = 10.0
BEFORE_STOP_S = 11.0
"""In a fill too fast for 60 s, the second reading is asked for this long before the call to stop."""
AWAIT_TOTALS_S = 2.0


class Mark(NamedTuple):
    """One dynamic reading: an instant, and the meter's total then."""

    t_s: float
    total_kg: float
    pulses: float = 0.0
    photograph: int = 0
    """Which of this fill's photographs shows the dispenser then. A reading that was turned down took one too."""


def total_at(totals: Sequence[Sample], t_s: float) -> float | None:
    """The meter's total at an instant, by a straight line between two polls.

    It is None unless the flow was steady from the poll before to the one after.
    """
    after = bisect_right(totals, t_s, key=lambda sample: sample.t_s)
    if not 2 <= after <= len(totals) - 2:
        return None
    around = totals[after - 2 : after + 2]
    flows_kg_s = [(b.value - a.value) / (b.t_s - a.t_s) for a, b in pairwise(around)]
    _, start, end, _ = around
    worst_kg = (max(flows_kg_s) - min(flows_kg_s)) * (end.t_s - start.t_s) / 4
    if min(flows_kg_s) < LEAST_FLOW_KG_S or worst_kg > KINK_SKEW_S * flows_kg_s[1]:
        return None
    return start.value + flows_kg_s[1] * (t_s - start.t_s)


def pulse_marks(totals: Sequence[Sample], pulses: Sequence[Sample], delay_s: float) -> list[Mark]:
    """The first and the last of the dispenser's pulses that came in steady flow."""
    edges = [edge for earlier, edge in pairwise(pulses) if edge.value > earlier.value]
    marks = [Mark(e.t_s, kg, e.value) for e in edges if (kg := total_at(totals, e.t_s + delay_s)) is not None]
    return [marks[0], marks[-1]] if len(marks) > 1 else []


class Marker:
    """Takes the two readings at OK or at the trigger input, while the fill goes on."""

    def __init__(
        self, job: Job, totals: Sequence[Sample], delay_s: float, gauge: Callable[[], Gauge], fill: Fill | None = None
    ) -> None:
        self.marks: list[Mark] = []
        self._job, self._totals, self._delay_s, self._gauge, self._fill = job, totals, delay_s, gauge, fill
        self._remark: Words = ""
        self._photographs = 0

    async def attend(self) -> None:
        """Take both readings, then show the fill.

        It returns if the operator says that the dispenser has ended the fill.
        """
        operator = self._job.operator
        while len(self.marks) < 2:
            if self._left_s() > 0:
                with operator.watch(Live("sampling", Text("Reading 2"), gauge=self._waiting)):
                    while self._left_s() > 0 and not self._has_ended():  # noqa: ASYNC110
                        await asyncio.sleep(0.2)
                operator.call()
            key, title = ("second_mark", Text("Reading 2")) if self.marks else ("first_mark", Text("Reading 1"))
            with operator.watch(Live(key, title, gauge=self._due, ok=Text("Read now"))) as watch:
                t_s = await self._edge(watch)
            if self._has_ended():
                if await is_said_to_end(operator):
                    return
                continue
            self._job.rig.fire_camera()
            self._photographs += 1
            await self._freeze(t_s, title)
        await until_said_to_end(operator, Live("sampled", Text("Both read"), gauge=self._gauge, ok=Text("If it ends")))

    async def _edge(self, watch: Watch) -> float:
        sources = [asyncio.ensure_future(edge) for edge in (watch.pressed(), self._job.rig.triggered())]
        try:
            done, _ = await asyncio.wait(sources, return_when=asyncio.FIRST_COMPLETED)
            return min(source.result() for source in done)
        finally:
            for source in sources:
                source.cancel()

    async def _freeze(self, t_s: float, title: Text) -> None:
        metered_s = t_s + self._delay_s
        while self._totals[-2].t_s <= metered_s and now_s() < metered_s + AWAIT_TOTALS_S:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
        total_kg = total_at(self._totals, metered_s)
        self._remark = "" if total_kg is not None else Text("Flow unsteady: again")
        if total_kg is not None:
            self.marks.append(Mark(t_s, total_kg, photograph=self._photographs))
            frozen = Gauge(
                f"{total_kg - self._totals[0].value:.4f}",
                "kg",
                [Text("Meter, photo {number}")(number=self._photographs)],
            )
            with self._job.operator.watch(Live("frozen", title, gauge=lambda: frozen)):
                await asyncio.sleep(FROZEN_S)

    def _left_s(self) -> float:
        """The time until the second reading is due."""
        if not self.marks:
            return 0.0
        since_s = now_s() - self.marks[0].t_s
        to_stop_s = self._fill.left_s - BEFORE_STOP_S if self._fill else math.inf
        return max(LEAST_WINDOW_S - since_s, min(SHORTEST_WINDOW_S - since_s, to_stop_s))

    def _has_ended(self) -> bool:
        """Whether there has been no flow for longer than any pause."""
        return self._fill is not None and self._fill.still_s > STILL_S

    def _waiting(self) -> Gauge:
        return replace(self._gauge(), lines=[Text("Wait {seconds} s")(seconds=math.ceil(max(0.0, self._left_s())))])

    def _due(self) -> Gauge:
        line = Text("No flow: OK ends it") if self._has_ended() else self._remark
        return replace(self._gauge(), lines=[line]) if line else self._gauge()
