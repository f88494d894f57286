"""The ADS1115, a 16-bit converter on I²C."""

from hal.drivers.buses import I2cBus

RESULT, CONFIG = 0, 1
START = 0x80  # Reads back as 0 while a conversion runs.
AGAINST_GROUND = 0x40
RANGE_4V096_SINGLE_SHOT = 0x03
COMPARATOR_OFF = 0x03
FAST, SLOW = (7, 860), (1, 16)  # rate code, conversions a second


class Ads1115:
    """Continuous mode is no use here: after a change of input it returns the previous one for two conversions."""

    name = "ADS1115"
    step_v = 4.096 / 32768

    def __init__(self, bus: I2cBus, address: int, *, fast: bool) -> None:
        self._bus, self._address = bus, address
        code, per_s = FAST if fast else SLOW
        self.conversion_s = 1 / per_s
        self._commands = [
            bytes((CONFIG, START | AGAINST_GROUND | number << 4 | RANGE_4V096_SINGLE_SHOT, code << 5 | COMPARATOR_OFF))
            for number in range(4)
        ]
        self._command = self._commands[0]
        self._is_idle = False

    def start(self, number: int) -> None:
        # A busy chip ignores a start but shows the new input, so its late result would pass for that input's.
        if not self._is_idle and not self._bus.read(self._address, CONFIG, 2)[0] & START:
            raise OSError("the ADS1115 is still converting")
        self._command, self._is_idle = self._commands[number], False
        self._bus.write(self._address, self._command)

    def result_v(self) -> float | None:
        high, low = self._bus.read(self._address, CONFIG, 2)
        if high | START != self._command[1] or low != self._command[2]:
            raise OSError("the ADS1115 has lost its configuration")
        if not high & START:
            return None
        self._is_idle = True
        return int.from_bytes(self._bus.read(self._address, RESULT, 2), signed=True) * self.step_v
