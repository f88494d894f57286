"""The ADS1115, a 16-bit converter on I²C."""

from hal.drivers.buses import I2cBus

RESULT, CONFIG = 0, 1
START = 0x80  # Reads back as 0 while a conversion runs.
AGAINST_GROUND = 0x40
RANGE_4V096_SINGLE_SHOT = 0x03
OTHER_RANGES = (0x0B, 0x01, 0x05, 0x07, 0x09)
"""±0.256 V comes first: a loop's current is then off scale, where 16 bits read 7FFF and 12 bits 7FF0."""
COMPARATOR_OFF = 0x03
FAST, SLOW = (7, 860), (1, 16)  # rate code, conversions a second


class Ads1115:
    """An ADS1115 as a `Converter`, making one conversion at a time.

    Continuous mode is no use here: after a change of input it returns the previous one for two conversions.
    """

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
        self.has_16_bits = False
        """Whether a result has used the lowest four bits, which a 12-bit chip that is sold as this one never does."""

    def start(self, number: int, range_bits: int | None = None) -> None:
        """Begin one conversion of this input.

        With `range_bits`, which is one of `OTHER_RANGES`, the result serves only to show how many bits the chip has.
        """
        # A busy chip ignores a start but shows the new input, so its late result would pass for that input's.
        if not self._is_idle and not self._bus.read(self._address, CONFIG, 2)[0] & START:
            raise OSError("the ADS1115 is still converting")
        self._command, self._is_idle = self._commands[number], False
        if range_bits is not None:
            self._command = bytes((CONFIG, self._command[1] & 0xF0 | range_bits, self._command[2]))
        self._bus.write(self._address, self._command)

    def result_v(self) -> float | None:
        high, low = self._bus.read(self._address, CONFIG, 2)
        if high | START != self._command[1] or low != self._command[2]:
            self.has_16_bits = False  # It may be another chip.
            raise OSError("the ADS1115 has lost its configuration")
        if not high & START:
            return None
        self._is_idle = True
        code = int.from_bytes(self._bus.read(self._address, RESULT, 2), signed=True)
        self.has_16_bits = self.has_16_bits or bool(code & 0x0F)
        return code * self.step_v
