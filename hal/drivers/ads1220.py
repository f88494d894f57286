"""The ADS1220, a 24-bit converter on SPI, with its internal reference."""

from hal.drivers.buses import SpiDevice
from hal.parts import Contact

SPI_MODE, SPI_HZ = 1, 2_000_000
START, READ_DATA, READ_REGISTERS, WRITE_REGISTERS = 0x08, 0x10, 0x23, 0x43
AGAINST_GROUND_UNAMPLIFIED = 0x81
# Registers 1 and 2, and the seconds that one conversion takes. Only 20 a second rejects 50 and 60 Hz.
FAST, SLOW = (0xC0, 0x00, 0.00105), (0x00, 0x10, 0.0502)
CONTINUOUS = 0x04  # in register 1
ASK_REGISTERS = bytes((READ_REGISTERS, 0, 0, 0, 0))
ASK_DATA = bytes((READ_DATA, 0, 0, 0))
ASK_ALL = ASK_DATA + ASK_DATA + ASK_REGISTERS
AGREEING_CODES = 2048  # 0.5 mV. A new result can come between two readings, so they need not be equal.


class Ads1220:
    """An ADS1220 as a `Converter`, which can also scan its inputs.

    No register says that a result is ready, so the chip's DRDY output has a pin of its own.
    """

    name = "ADS1220"
    step_v = 2.048 / 2**23

    def __init__(self, device: SpiDevice, ready: Contact, *, fast: bool) -> None:
        self._device, self._ready = device, ready
        rate, mains, self.conversion_s = FAST if fast else SLOW
        self._settings = [bytes((AGAINST_GROUND_UNAMPLIFIED | number << 4, rate, mains, 0)) for number in range(4)]
        self._scan_settings = [bytes((mux, rate | CONTINUOUS, mains, 0)) for mux, *_ in self._settings]
        self._setting = self._settings[0]

    def start(self, number: int) -> None:
        """Convert this input once."""
        self._begin(self._settings[number])

    def start_scan(self, number: int) -> None:
        """Convert this input again and again, so that a fresh result is waiting whenever `turn_to` comes for it."""
        self._begin(self._scan_settings[number])

    def turn_to(self, number: int) -> float | None:
        """Take the latest result of a scan and go on with this input, all in one transfer.

        None if there is no result, or if two readings of it disagree, as they do when a bit is spoilt.
        """
        # DRDY rises for some microseconds before each new result, so one look can miss it.
        if not (self._ready.is_active or self._ready.is_active):
            return None
        held, self._setting = self._setting, self._scan_settings[number]
        answer = self._device.transfer(b"%b%c%b%c" % (ASK_ALL, WRITE_REGISTERS, self._setting, START))
        if answer[9:13] != held:
            raise OSError("the ADS1220 has lost its configuration")
        code, again = int.from_bytes(answer[1:4], signed=True), int.from_bytes(answer[5:8], signed=True)
        return code * self.step_v if abs(code - again) <= AGREEING_CODES else None

    def _begin(self, setting: bytes) -> None:
        if self._ready.is_active:
            self._device.transfer(ASK_DATA)  # An unread result holds DRDY low.
        self._setting = setting
        self._device.transfer(bytes((WRITE_REGISTERS, *setting, START)))

    def result_v(self) -> float | None:
        if not self._ready.is_active:
            return None
        code = int.from_bytes(self._device.transfer(ASK_DATA)[1:], signed=True)
        # Reading the data raises DRDY. If it stays low, it is shorted and has said nothing.
        if self._ready.is_active or self._device.transfer(ASK_REGISTERS)[1:] != self._setting:
            raise OSError("the ADS1220 has lost its configuration")
        return code * self.step_v
