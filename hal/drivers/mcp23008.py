"""The MCP23008 I²C expander, which gives the standard-gas solenoids the pins that the header lacks."""

from contextlib import suppress
from typing import NamedTuple

from hal.drivers.buses import I2cBus, Runner
from hal.text import Problem, Text

DIRECTION, LATCH = 0x00, 0x0A
ATTEMPTS = 2
NO_ANSWER = Text("The gas solenoids do not answer. Check the expander's wiring")


class Mcp23008:
    """An MCP23008 whose eight pins are all outputs."""

    def __init__(self, bus: I2cBus, address: int, runner: Runner | None = None) -> None:
        """Switch every output off.

        Renewals must go through the same `runner`, so that one cannot put back what has just been switched.
        """
        self._bus, self._address, self._runner = bus, address, runner or Runner()
        self._wanted = 0
        self._may_be_on = 0
        # The chip keeps its outputs through a crash of the firmware. An absent chip is reported when it is used.
        with suppress(Problem):
            self._send()

    def set(self, number: int, on: bool) -> None:
        """Switch one pin.

        Raises `Problem` if the chip does not answer, unless the pin is to be off and was never on.
        """
        bit = 1 << number
        was_wanted, self._wanted = self._wanted & bit, self._wanted | bit if on else self._wanted & ~bit
        if on or was_wanted or self._may_be_on & bit:
            try:
                self._runner.at_once(self._send)
            except TimeoutError:
                raise Problem(NO_ANSWER) from None

    def renew(self) -> None:
        """Send the outputs again, in case the chip has been reset. Raises `Problem` unless it then holds them."""
        self._send(is_read_back=True)

    def _send(self, *, is_read_back: bool = False) -> None:
        for _ in range(ATTEMPTS):
            wanted = self._wanted  # It can have changed during an attempt on a stuck bus.
            self._may_be_on |= wanted
            with suppress(OSError):
                self._bus.write(self._address, bytes((LATCH, wanted)))
                # A dip in the supply turns every pin back into an input.
                self._bus.write(self._address, bytes((DIRECTION, 0)))
                self._may_be_on = wanted
                if not is_read_back or self._bus.read(self._address, LATCH, 1)[0] == wanted:
                    return
        raise Problem(NO_ANSWER)


class ExpanderSwitch(NamedTuple):
    """One pin of the expander, as a `Switch`."""

    chip: Mcp23008
    number: int

    def set(self, on: bool) -> None:
        self.chip.set(self.number, on)
