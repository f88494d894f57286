"""The ADS1115, ADS1220 and MAX31865, register by register. Each keeps its old result until a conversion has ended."""

import asyncio
import math
from collections.abc import Callable, Mapping

Inputs = Mapping[int, Callable[[], float]]


class _Converter:
    def __init__(self) -> None:
        self.is_silent = False
        self.slowness = 1.0
        """Conversion time as a share of the nominal one."""
        self._time = asyncio.get_running_loop().time
        self._old = self._new = 0
        self._ready_s = -math.inf

    def _convert(self, share: float, bits: int, duration_s: float) -> None:
        """Begin a conversion of an input that is this share of full scale."""
        t_s, top = self._time(), 1 << bits
        if t_s >= self._ready_s:
            self._old = self._new
        code = round(share * top)
        self._new = top - 1 if code >= top else -top if code < -top else code
        self._ready_s = t_s + duration_s * self.slowness

    def _code(self) -> int:
        return self._new if self._time() >= self._ready_s else self._old


class EmulatedAds1115(_Converter):
    """An ADS1115 on I²C, making single conversions."""

    RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
    RATES_HZ = (8, 16, 32, 64, 128, 250, 475, 860)
    PAIRS = ((0, 1), (0, 3), (1, 3), (2, 3))

    def __init__(self, inputs: Inputs) -> None:
        super().__init__()
        self._inputs = [inputs.get(number, float) for number in range(4)]
        self.is_counterfeit = False
        """A 12-bit chip under this name: the lowest four bits of its result are always zero."""
        self.reset()

    def reset(self) -> None:
        self._config, self._old, self._new, self._ready_s = 0x0583, 0, 0, -math.inf

    def write(self, data: bytes) -> None:
        if self.is_silent:
            raise OSError("no acknowledgement")
        if len(data) != 3 or data[0] != 1:
            return
        self._config = config = (data[1] & 0x7F) << 8 | data[2]
        if data[1] & 0x80 and self._time() >= self._ready_s:  # A start has no effect while a conversion runs.
            mux, inputs = config >> 12, self._inputs
            volts = inputs[mux - 4]() if mux >= 4 else inputs[self.PAIRS[mux][0]]() - inputs[self.PAIRS[mux][1]]()
            self._convert(volts / self.RANGES_V[config >> 9 & 7], 15, 1 / self.RATES_HZ[config >> 5 & 7])

    def read(self, register: int, count: int) -> bytes:
        if self.is_silent:
            raise OSError("no acknowledgement")
        if register == 1:
            return (self._config | (self._time() >= self._ready_s) << 15).to_bytes(2)
        return (self._code() & (~0x0F if self.is_counterfeit else ~0)).to_bytes(2, signed=True)


class EmulatedAds1220(_Converter):
    """An ADS1220 on SPI, with its inputs against ground and its internal reference.

    In continuous mode it measures at the moment of being read. A real chip's result is up to two conversions older.
    """

    RATES_HZ = (20, 45, 90, 175, 330, 600, 1000, 1000)

    def __init__(self, inputs: Inputs) -> None:
        super().__init__()
        self._inputs = inputs
        self.reset()

    def reset(self) -> None:
        self._registers, self._is_unread, self._is_running = bytearray(4), False, False

    def drdy(self) -> bool:
        """The level of the DRDY pin: low from the end of a conversion until its result is read."""
        return self.is_silent or not (self._is_unread and self._time() >= self._ready_s)

    def transfer(self, data: bytes) -> bytes:
        if self.is_silent:
            return bytes(len(data))
        reply = b""
        while len(reply) < len(data):
            reply += b"\0" + self._obey(data[len(reply)], data[len(reply) + 1 :])
        return reply[: len(data)]

    def _obey(self, command: int, rest: bytes) -> bytes:
        first, count = command >> 2 & 3, (command & 3) + 1
        if command >> 4 == 1:
            if self._is_running and self._time() >= self._ready_s:
                self._convert(self._share(), 23, 0.0)
                self._restart()
            self._is_unread &= self._time() < self._ready_s
            return self._code().to_bytes(3, signed=True)
        if command >> 4 == 2:
            return bytes(self._registers[first : first + count])
        if command >> 4 == 4:
            self._registers[first : first + count] = rest[:count]
            self._is_running &= bool(self._registers[1] & 0x04)
            if self._is_running:
                self._restart()
            return bytes(count)
        if command >> 1 == 4:
            self._is_running, self._is_unread = bool(self._registers[1] & 0x04), True
            if self._is_running:
                self._restart()
            else:
                self._convert(self._share(), 23, 1 / self.RATES_HZ[self._registers[1] >> 5])
        return b""

    def _restart(self) -> None:
        """Begin the next of a series of conversions."""
        t_s = self._time()
        if t_s >= self._ready_s:
            self._old = self._new
        self._ready_s = t_s + self.slowness / self.RATES_HZ[self._registers[1] >> 5]

    def _share(self) -> float:
        gain = 1 << (self._registers[0] >> 1 & 7)
        return self._inputs.get((self._registers[0] >> 4) - 8, float)() * gain / 2.048


class EmulatedMax31865(_Converter):
    """A MAX31865 on SPI. It reads low until its bias has settled."""

    SETTLING_S = 0.0105

    def __init__(self, ohms: Callable[[], float], reference_ohm: float) -> None:
        super().__init__()
        self._ohms, self._reference_ohm = ohms, reference_ohm
        self.reset()

    def reset(self) -> None:
        self._config = 0
        self._biased_s = math.inf

    def transfer(self, data: bytes) -> bytes:
        if self.is_silent:
            return bytes(len(data))
        if data[0] == 0x80:
            self._configure(data[1])
            return bytes(len(data))
        code = self._code()
        is_over = code == 0x7FFF  # the high threshold as it is at power-on
        registers = bytes((self._config, code >> 7, code << 1 & 0xFF | is_over, 0xFF, 0xFF, 0, 0, is_over << 7))
        return b"\0" + registers[data[0] : data[0] + len(data) - 1]

    def _configure(self, config: int) -> None:
        t_s = self._time()
        self._biased_s = min(self._biased_s, t_s) if config & 0x80 else math.inf
        self._config = config & 0xD1  # The other bits start something, and clear themselves.
        if config & 0x20:
            settled = min(1.0, max(0.0, (t_s - self._biased_s) / self.SETTLING_S))
            self._convert(settled * self._ohms() / self._reference_ohm, 15, 0.0625 if config & 1 else 0.052)
