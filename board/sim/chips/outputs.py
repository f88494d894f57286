"""The MCP4725 behind the current output, and the MCP23008 behind the gas solenoids."""

from collections.abc import Callable


class EmulatedMcp4725:
    """An MCP4725 that reports each output that it is set to."""

    def __init__(self, on_output: Callable[[float], None]) -> None:
        """Start at code 0. `on_output` takes the output as a share of the top code's."""
        self._on_output = on_output
        self._code = 0

    def reset(self) -> None:
        """Reset as at power-on, to the code in its EEPROM, which leaves the factory at half scale."""
        self.write(b"\x08\x00")

    def write(self, data: bytes) -> None:
        if data[0] >> 6 == 0:  # A fast write; the next two bits power the output down.
            self._code = 0 if data[0] & 0x30 else int.from_bytes(data[:2])
            self._on_output(self._code / 4095)

    def read(self, register: int, count: int) -> bytes:
        return (b"\xc0" + (self._code << 4).to_bytes(2))[:count]


class EmulatedMcp23008:
    """An MCP23008 that reports each change of an output pin."""

    def __init__(self, on_pin: Callable[[int, bool], None]) -> None:
        self._on_pin = on_pin
        self._registers = bytearray(b"\xff" + bytes(10))
        self._levels = 0

    def reset(self) -> None:
        """Reset as at power-on: every pin becomes an input again."""
        self.write(b"\x00\xff" + bytes(10))

    def write(self, data: bytes) -> None:
        self._registers[data[0] : data[0] + len(data) - 1] = data[1:]
        before, self._levels = self._levels, self._registers[0x0A] & ~self._registers[0x00]
        for number in range(8):
            if (before ^ self._levels) >> number & 1:
                self._on_pin(number, bool(self._levels >> number & 1))

    def read(self, register: int, count: int) -> bytes:
        return bytes(self._registers[register : register + count])
