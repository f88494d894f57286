"""A BME280 with the factory constants of the data sheet's worked example."""

from collections.abc import Callable

from hal.clock import now_s
from hal.drivers.bme280 import Trim

TRIM_1 = bytes.fromhex("706b436718fc7d8e43d6d00b270b8c00f9ff8c3cf8c67017004b")
TRIM_2 = bytes.fromhex("6a01001329031e")
UNMEASURED = bytes.fromhex("8000008000008000")
MEASUREMENT_S = 0.0093


def _raw(compensate: Callable[[float], float], value: float, bits: int) -> int:
    """The code that compensates to this value. The curves are nearly straight, so two Newton steps reach it."""
    raw = float(1 << bits - 1)
    for _ in range(2):
        here = compensate(raw)
        raw += (value - here) / (compensate(raw + 1) - here)
    return min(max(round(raw), 0), (1 << bits) - 1)


class EmulatedBme280:
    """A BME280's registers, which measure the world's air."""

    def __init__(self, sense: Callable[[str], float]) -> None:
        self._sense = sense
        self._trim = Trim(TRIM_1, TRIM_2)
        self._registers = bytearray(256)
        self._registers[0x88:0xA2], self._registers[0xE1:0xE8], self._registers[0xD0] = TRIM_1, TRIM_2, 0x60
        self.reset()

    def reset(self) -> None:
        self._registers[0xF2] = self._registers[0xF4] = 0
        self._registers[0xF7:0xFF] = self._result = UNMEASURED
        self._ready_s = 0.0

    def become_bmp280(self) -> None:
        """Identify as a BMP280, the cheaper chip that is often sent in its place."""
        self._registers[0xD0] = 0x58

    def write(self, data: bytes) -> None:
        for register, value in zip(data[::2], data[1::2], strict=True):
            self._registers[register] = value
            if register == 0xF4 and value & 3 in (1, 2):
                self._result, self._ready_s = self._measure(), now_s() + MEASUREMENT_S

    def read(self, register: int, count: int) -> bytes:
        if now_s() >= self._ready_s:
            self._registers[0xF7:0xFF] = self._result
        return bytes(self._registers[register : register + count])

    def _measure(self) -> bytes:
        trim, t_c = self._trim, self._sense("ambient_c")
        raw_t = _raw(trim.temperature_c, t_c, 20)
        raw_p = _raw(lambda raw: trim.pressure_kpa(raw, t_c), self._sense("ambient_kpa"), 20)
        raw_h = _raw(lambda raw: trim.humidity_pct(raw, t_c), self._sense("ambient_rh_pct"), 16)
        humidity = raw_h.to_bytes(2) if self._registers[0xF2] & 7 else UNMEASURED[6:]
        return (raw_p << 4).to_bytes(3) + (raw_t << 4).to_bytes(3) + humidity
