"""A 4–20 mA output: the MCP4725, a 12-bit DAC on I²C, ahead of a voltage-to-current stage."""

from contextlib import suppress
from typing import Annotated, Literal

import msgspec

from hal.drivers.buses import I2cBus, Runner
from hal.facts import Section
from hal.text import Problem, Text

TOP_CODE = 4095
ATTEMPTS = 2
NO_ANSWER = Text("The current output does not answer. Check its wiring")


class CurrentOutputConfig(Section, frozen=True, kw_only=True):
    """The `[current_output]` table of a board file."""

    chip: Literal["mcp4725"]
    address: Annotated[int, msgspec.Meta(ge=0x60, le=0x67)] = 0x60
    zero_ma: Annotated[float, msgspec.Meta(ge=-1, le=4)] = 0.0
    """The current at code 0."""
    full_scale_ma: Annotated[float, msgspec.Meta(ge=20, le=40)]
    """The current at the top code."""


class Mcp4725:
    """An MCP4725 and its current stage, as a `CurrentOutput`."""

    def __init__(self, bus: I2cBus, config: CurrentOutputConfig, runner: Runner | None = None) -> None:
        """Make the driver, without sending anything.

        Renewals must go through the same `runner`, so that one cannot put back an earlier current.
        """
        self._bus, self._config, self._runner = bus, config, runner or Runner()
        self._code = 0

    def set_ma(self, current_ma: float) -> None:
        config = self._config
        if not config.zero_ma <= current_ma <= config.full_scale_ma:
            raise Problem(Text("The current output cannot give {current} mA")(current=f"{current_ma:g}"))
        self._code = round((current_ma - config.zero_ma) / (config.full_scale_ma - config.zero_ma) * TOP_CODE)
        try:
            self._runner.at_once(self.renew)
        except TimeoutError:
            raise Problem(NO_ANSWER) from None

    def renew(self) -> None:
        """Send the output again: after a reset the chip gives what its EEPROM holds, which at first is half scale."""
        for _ in range(ATTEMPTS):
            with suppress(OSError):
                self._bus.write(self._config.address, self._code.to_bytes(2))  # The top four bits clear: a fast write.
                return
        raise Problem(NO_ANSWER)
