"""The fast path for reading a long log: its lines of plain numbers, of which nothing can be in doubt."""

import re
from decimal import Decimal

from firmware.tables.cells import Line
from firmware.tables.layouts import Heading, Slot
from firmware.tables.names import Names
from firmware.tables.numbers import Notation
from firmware.tables.units import convert, unit_for
from firmware.tables.vocabulary import role_of

SAMPLE = re.compile(r"-?[0-9]{1,9}(?:\.[0-9]{1,18})?")
FIGURES = "0123456789.-+:/ "


class Samples:
    """The reader of the plain lines of a table that has no groups, and one run in each line."""

    def __init__(self, headings: list[Heading], harmless: set[int]) -> None:
        self._headings = {heading.position: heading for heading in headings}
        self._harmless = harmless
        self._converted = {
            each.position
            for each in headings
            if each.unit and unit_for(each.unit, each.column.unit) != unit_for(each.column.unit, each.column.unit)
        }

    @classmethod
    def of(cls, slots: list[Slot], others: dict[int, str], notation: Notation, names: Names) -> "Samples | None":
        """The reader for a table; None if the table is not such a log."""
        roles = {position: role_of(text) for position, text in others.items()}
        is_plain = not any(each.words or each.is_group or each.is_set or each.is_total for each in names.columns)
        if not is_plain or len(slots) > 1 or notation.has_commas or "unit" in roles.values():
            return None
        harmless = {at for at, role in roles.items() if role in ("run", "worked", "condition", "unknown")}
        return cls(slots[0].headings, harmless)

    def values(self, line: Line) -> dict[str, Decimal] | None:
        """A line's numbers by column, in the columns' units; None if any cell needs a closer look."""
        values = {}
        for position, cell in line.cells.items():
            heading = self._headings.get(position)
            if cell.comment or cell.home:
                return None
            if heading is None:
                if position not in self._harmless or cell.text.strip(FIGURES):
                    return None
            elif cell.flaw or cell.sums or cell.is_repeat or cell.kind == "date" or not SAMPLE.fullmatch(cell.text):
                return None
            elif position in self._converted:
                values[heading.column.name] = convert(Decimal(cell.text), heading.unit, heading.column.unit)
            else:
                values[heading.column.name] = Decimal(cell.text)
        return values
