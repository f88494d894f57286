"""Mass from a meter's indications, corrected by its certificate."""

from bisect import bisect
from collections.abc import Sequence

from hal.facts import MeterStandard


def error_pct(curve: Sequence[tuple[float, float]], flow_kg_min: float) -> float:
    """A meter's error at a flow: linear between the sorted points of its certificate, and level beyond them."""
    if not curve:
        return 0.0
    flow_kg_min = abs(flow_kg_min)
    above = bisect(curve, flow_kg_min, key=lambda point: point[0])
    if above in (0, len(curve)):
        return curve[max(above - 1, 0)][1]
    (low, low_pct), (high, high_pct) = curve[above - 1], curve[above]
    return low_pct + (high_pct - low_pct) * (flow_kg_min - low) / (high - low)


class Totaliser:
    """Sums increments in double precision, each corrected at the flow at which it passed."""

    def __init__(self, standard: MeterStandard) -> None:
        self._curve = sorted(standard.errors_pct)
        self.total_kg = 0.0

    def corrected(self, indicated: float, flow_kg_min: float) -> float:
        """The true mass or flow behind an indicated one."""
        return indicated / (1 + error_pct(self._curve, flow_kg_min) / 100)

    def add(self, indicated_kg: float, flow_kg_min: float) -> float:
        """Count an increment, and return the new total."""
        self.total_kg += self.corrected(indicated_kg, flow_kg_min)
        return self.total_kg
