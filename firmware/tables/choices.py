"""What the user says of a file that the reader would not decide alone: count this, leave that out."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from firmware.tables.cells import Line, Sheet, Spot, position_of, quoted
from firmware.tables.packed import Packed
from firmware.tables.units import folded
from hal.text import BadInput, Text

PLACE = re.compile(r"([a-z]{1,2})?(?:(\d{1,7})(?:[-:](\d{1,7}))?)?")


class Place(NamedTuple):
    """A cell, some rows or a column, on one sheet or on all."""

    sheet: str
    position: int | None
    rows: range | None

    def holds(self, sheet: str, spot: Spot) -> bool:
        is_in_rows = self.rows is None or spot.row in self.rows
        return self.sheet in ("", sheet) and self.position in (None, spot.position) and is_in_rows


@dataclass(frozen=True)
class Choices:
    """The user's `--count`, `--skip` and `--sheet` for one file."""

    count: Sequence[Place] = ()
    """What counts although the reader is in doubt of it, or would pass it over."""
    skip: Sequence[Place] = ()
    """What is read as if it were empty."""
    sheets: Sequence[str] = ()
    """The only sheets to read, if any are named."""

    @classmethod
    def of(cls, count: Sequence[str] = (), skip: Sequence[str] = (), sheets: Sequence[str] = ()) -> "Choices":
        """Parse places as people write them: E4, 4, 4-6 or E, with `Sheet!` in front where it matters."""
        return cls([*_places(count)], [*_places(skip)], sheets)

    def applied(self, sheets: Sequence[Sheet]) -> list[Sheet]:
        """The sheets that are to be read, without what is to be skipped."""
        known = [sheet.name for sheet in sheets]
        for name in (*self.sheets, *(place.sheet for place in (*self.count, *self.skip) if place.sheet)):
            if name not in known:
                message = Text("it has no sheet {name}; it has {known}")
                raise BadInput(message(name=quoted(name), known=", ".join(map(quoted, filter(None, known))) or "—"))
        chosen = [sheet for sheet in sheets if not self.sheets or sheet.name in self.sheets]
        return [self._without_skipped(sheet) for sheet in chosen] if self.skip else chosen

    def _without_skipped(self, sheet: Sheet) -> Sheet:
        lines = Packed(Line)
        for number, cells in sheet.lines:
            skipped = {at for at in cells for place in self.skip if place.holds(sheet.name, Spot(number, at))}
            if len(skipped) < len(cells):
                lines.append(Line(number, {at: cell for at, cell in cells.items() if at not in skipped}))
        return sheet._replace(lines=lines)


def _places(texts: Sequence[str]) -> Iterator[Place]:
    for text in texts:
        sheet, _, rest = text.rpartition("!")
        for part in folded(rest).split(","):
            match = PLACE.fullmatch(part.strip())
            rows = range(int(match[2]), int(match[3] or match[2]) + 1) if match and match[2] else None
            if not match or not match[0] or (rows is not None and not rows):
                message = Text("{value} is not a cell, a row or a column. Write it as E4, 4, 4-6, E or Sheet1!E4")
                raise BadInput(message(value=quoted(text)))
            yield Place(sheet, position_of(match[1]) if match[1] else None, rows)
