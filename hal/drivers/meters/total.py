"""Mass from a meter's indications, corrected by its certificate."""

from hal.drivers.corrections import error_at
from hal.facts import MeterStandard


class Totaliser:
    """Sums increments in double precision, each corrected at the flow at which it passed."""

    def __init__(self, standard: MeterStandard) -> None:
        self._curve = tuple(sorted(standard.errors_pct))
        self.total_kg = 0.0

    def corrected(self, indicated: float, flow_kg_min: float) -> float:
        """The true mass or flow behind an indicated one."""
        return indicated / (1 + error_at(self._curve, abs(flow_kg_min)) / 100)

    def add(self, indicated_kg: float, flow_kg_min: float) -> float:
        """Count an increment, and return the new total."""
        self.total_kg += self.corrected(indicated_kg, flow_kg_min)
        return self.total_kg
