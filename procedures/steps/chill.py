"""The chill of a cylinder that is being vented. Expansion cools its gas, and the thermometer lags behind."""

from collections import deque
from collections.abc import Sequence

from hal.channel import STANDARD_ATMOSPHERE_MPA, Channel, Sample, SensorFault
from hal.text import Text
from procedures.metrology.gas import KELVIN

COOLING_LOOKS = 8
EXPANSION_EXPONENT = 0.29
"""With no heat from the wall, hydrogen's, nitrogen's and air's temperature go with this power of their pressure."""
UNSEEN_SHARE = 0.95  # No working thermometer misses the chill of a fall to this share of the pressure.


class Chill:
    """Forecasts the temperature of a venting cylinder's gas.

    `samples` are the thermometer's, and grow while this is in use.
    """

    def __init__(self, pressure: Channel, thermometer: Channel, samples: Sequence[Sample], ahead_s: float) -> None:
        self._pressure, self._thermometer, self._samples, self._ahead_s = pressure, thermometer, samples, ahead_s
        self._recent = deque([thermometer.sample()], maxlen=COOLING_LOOKS)
        self._seen = 0
        self._moved_mpa, self._lead_k = pressure.read(), 0.0

    def restart(self) -> None:
        """Forget the trend so far, which says nothing once the vent is about to open."""
        self._look()
        self._recent, self._lead_k = deque([self._recent[-1]], maxlen=COOLING_LOOKS), 0.0

    def heading_c(self) -> float:
        """The temperature that the gas is heading for.

        While the thermometer stands still, the gas is taken to have cooled as fast as it can.
        """
        cooled_share: float = min(1.0, self._look()) ** EXPANSION_EXPONENT
        return (self._recent[-1].value + KELVIN) * cooled_share - KELVIN + self._lead_k

    def check_thermometer(self) -> None:
        """Raises `SensorFault` if the thermometer has stood still through a fall of pressure, and ever since."""
        if self._look() < UNSEEN_SHARE:
            raise SensorFault(self._thermometer, Text("the reading is stuck"))

    def _look(self) -> float:
        """The share of the pressure that is left since the thermometer last moved."""
        p_mpa, sample = self._pressure.read(), self._thermometer.sample()
        has_moved = any(each.value != self._recent[-1].value for each in self._samples[self._seen :])
        self._seen = len(self._samples)
        self._recent.append(sample)
        if has_moved:
            first = self._recent[0]
            rate_k_s = (sample.value - first.value) / (sample.t_s - first.t_s)
            self._moved_mpa, self._lead_k = p_mpa, min(0.0, rate_k_s) * self._ahead_s
        return max(0.0, p_mpa + STANDARD_ATMOSPHERE_MPA) / (self._moved_mpa + STANDARD_ATMOSPHERE_MPA)
