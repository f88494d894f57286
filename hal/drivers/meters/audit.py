"""Whether a change in a meter's total is gas that passed."""

from typing import NamedTuple

from hal.text import Problem, Text

LONGEST_OUTAGE_S = 30.0
"""After longer, the meter may have restarted, and missed gas, without its total showing it."""
UPDATE_S = 0.2
"""Allowance for a meter that refreshes its registers at its own pace."""
ZERO_NOISE_KG = 0.002
STALL_S = 1.5
STALL_KG = 0.005
STALL_FLOW_KG_MIN = 0.05
FINE_STEPS = 10
COMPARE_KG = 0.5
COMPARE_GAP_S = 0.5
COMPARE_WITHIN_S = 120.0
"""So that an offset in the flow, which the total cuts off, never adds up to a disagreement."""
START_KG, START_KG_MIN, START_SHARE = 0.02, 0.03, 0.6
LAGGING_S = 1.0
"""The most by which a total may lag the flow."""
JUMPED = Text("its total was reset or jumped")
LOST = Text("it was out of reach while gas passed")
STALLED = Text("it shows flow, but its total stands still")
DISAGREES = Text("flow and total disagree: check their units and types")


class Reading(NamedTuple):
    """A meter's total and flow at one instant, and the smallest step that the total can show."""

    total_kg: float
    flow_kg_min: float
    step_kg: float
    t_s: float


class Audit:
    """Checks each change of a meter's total against its flow, to catch a reset, a jump, a stall or a wrong unit."""

    def __init__(self, max_flow_kg_min: float) -> None:
        self._max_flow_kg_min = max_flow_kg_min
        self._last: Reading | None = None
        self._stall: Reading | None = None
        self._by_total_kg = self._by_flow_kg = self._compared_s = 0.0
        self._start: Reading | None = None
        self._started_kg = 0.0

    def increment(self, now: Reading) -> tuple[float, float]:
        """The mass since the last reading, and the flow at which it passed.

        Raises `Problem` for a change that cannot be trusted, and then carries on from the new total.
        """
        last, self._last = self._last or now, now
        kg, seconds = now.total_kg - last.total_kg, now.t_s - last.t_s
        rounding_kg = 2 * max(now.step_kg, last.step_kg)
        minutes = (seconds + UPDATE_S) / 60
        most_kg = max(self._max_flow_kg_min, 2 * now.flow_kg_min, 2 * last.flow_kg_min) * minutes + rounding_kg
        # A net total may fall, but only as far as reverse flow explains.
        least_kg = 2 * min(0.0, now.flow_kg_min, last.flow_kg_min) * minutes - rounding_kg - ZERO_NOISE_KG
        if not least_kg <= kg <= most_kg:
            raise Problem(JUMPED)
        if seconds > LONGEST_OUTAGE_S and abs(kg) > rounding_kg:
            raise Problem(LOST)
        self._check_counting(now, rounding_kg)
        if seconds > COMPARE_GAP_S:
            return kg, max(abs(kg) * 60 / seconds, min(now.flow_kg_min, last.flow_kg_min))
        flow_kg_min = (now.flow_kg_min + last.flow_kg_min) / 2
        self._compare(kg, flow_kg_min, seconds)
        self._check_start(last, now, rounding_kg)
        # The total tells the flow of the moment better than a damped flow does, unless it moves in coarse steps.
        return kg, kg * 60 / seconds if abs(kg) > FINE_STEPS * rounding_kg and seconds else flow_kg_min

    def _check_counting(self, now: Reading, rounding_kg: float) -> None:
        # The flow is damped and the total is not, so a flow that is dying away proves nothing.
        stall = self._stall
        if (
            not stall
            or now.total_kg != stall.total_kg
            or min(now.flow_kg_min, stall.flow_kg_min) < max(0.8 * stall.flow_kg_min, STALL_FLOW_KG_MIN)
        ):
            self._stall = now
        elif (seconds := now.t_s - stall.t_s) >= STALL_S and now.flow_kg_min * seconds / 60 > STALL_KG + rounding_kg:
            raise Problem(STALLED)

    def _check_start(self, last: Reading, now: Reading, rounding_kg: float) -> None:
        """Raise `Problem` if the total has gained far less than the flow says, since gas began to flow.

        The damped flow cannot have added up to more than the total has gained. So a total that counts too little is
        found out in seconds, before even a small fill is over.
        """
        if min(now.flow_kg_min, last.flow_kg_min) < START_KG_MIN:
            self._start, self._started_kg = last, 0.0
        elif start := self._start:
            self._started_kg += min(last.flow_kg_min, now.flow_kg_min) * (now.t_s - last.t_s) / 60
            due_kg = self._started_kg - max(last.flow_kg_min, now.flow_kg_min) * LAGGING_S / 60 - rounding_kg
            is_short = due_kg > START_KG and 0 < now.total_kg - start.total_kg < START_SHARE * due_kg
            if is_short or due_kg > COMPARE_KG:
                self._start = None
            if is_short:
                raise Problem(DISAGREES)

    def _compare(self, kg: float, flow_kg_min: float, seconds: float) -> None:
        """Raise `Problem` if the mass by the total and the mass by the flow differ more than twofold.

        A wrong unit is out by a factor of 2.2 at least; damping, over half a kilogram, by far less.
        """
        self._by_total_kg += kg
        self._by_flow_kg += flow_kg_min * seconds / 60
        self._compared_s += seconds
        low_kg, high_kg = sorted((self._by_total_kg, self._by_flow_kg))
        if high_kg > COMPARE_KG or self._compared_s > COMPARE_WITHIN_S:
            self._by_total_kg = self._by_flow_kg = self._compared_s = 0.0
            if high_kg > max(COMPARE_KG, 2 * low_kg):
                raise Problem(DISAGREES)
