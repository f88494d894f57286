"""Weighing indicators and transmitters that keep their weight in Modbus registers."""

import math
from decimal import Decimal
from typing import Literal

from hal.drivers.meters.modbus import RegisterReader
from hal.drivers.meters.registers import ByteOrder, Entry, Figure, Function, to_number
from hal.drivers.scales import codecs
from hal.drivers.scales.codecs import Outcome, Rejection, Weight
from hal.drivers.scales.description import FlaggedFormat
from hal.text import Text

IMPOSSIBLE = Rejection(Text("an impossible weight: check its type and byte order"), True)


class ModbusFormat(FlaggedFormat, frozen=True, kw_only=True, tag="modbus"):
    """The registers in which an indicator keeps its weight and its status."""

    function: Function = 3
    first_register: Literal[0, 1]
    """The number that the maker's manual gives to wire address 0."""
    byte_order: ByteOrder = "ABCD"
    weight: Figure
    status: Entry | None = None
    """One register, whose bits the conditions call s0 to s15."""

    def __post_init__(self) -> None:
        self.check_conditions("s" if self.status else "", 16)
        for entry in filter(None, (self.weight, self.status)):
            if not 0 <= entry.register - self.first_register <= 0x10000 - entry.registers:
                raise ValueError(f"there is no register {entry.register} counting from {self.first_register}")

    @property
    def sends_unit(self) -> bool:
        return False

    @property
    def counts(self) -> bool:
        """Whether the weight is a whole number that does not say where its point is."""
        return "int" in self.weight.type and self.weight.scale == 1

    async def ask(self, reader: RegisterReader) -> tuple[Outcome, float]:
        """The weight, without its unit, and when it was asked for. Raises `Problem` or `OSError`."""
        figure, entry = self.weight, self.status
        address, function = figure.register - self.first_register, figure.function or self.function
        # A status that lies next to the weight is read with it, so that sign and weight are of one instant.
        place = entry.register - figure.register if entry and (entry.function or self.function) == function else None
        before, after = int(place == -1), int(place == figure.registers)
        data, t_s = await reader.read(address - before, figure.registers + before + after, function)
        word = data[:2] if before else data[-2:]
        if entry and not (before or after):
            word, _ = await reader.read(entry.register - self.first_register, 1, entry.function or self.function)
        status = {"s": int.from_bytes(word)}
        number = to_number(
            data[2 * before :][: 2 * figure.registers], figure.byte_order or self.byte_order, figure.type
        )
        if not math.isfinite(number):
            return codecs.scale_error(str(number)), t_s
        if number and not 1e-9 < abs(number) < 1e12:
            return IMPOSSIBLE, t_s
        shown = Decimal(number if isinstance(number, int) else f"{number:.7g}") * Decimal(str(figure.scale)).normalize()
        return self.trouble(status) or self.flagged(Weight(shown, None), status), t_s
