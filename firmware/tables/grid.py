"""Building the sheets of a workbook row by row, within the limits, whichever format it is in."""

from collections.abc import Iterator
from typing import NamedTuple

from firmware.tables.cells import MOST_COLUMNS, Cell, Limits, Line, Sheet, Spot, at_row, too_long, too_wide
from firmware.tables.packed import Packed
from hal.text import BadInput, Text

MOST_SHEETS = 256
MOST_COMMENTS = 5_000
PACKED_TIMES = 8
HIDDEN = Text("the row is hidden. Show it, or delete it")
STRUCK = Text("it is struck through. Delete the row, or the stroke")
TOO_MANY = Text("the sheet has too many cells")
UNCALCULATED = Cell("=", flaw=Text("its formula has no stored result. Open the file and save it again"))


class Merge(NamedTuple):
    """A merged cell: its first and last rows, from 1, and its first and last positions, from 0."""

    top: int
    bottom: int
    left: int
    right: int


def error_cell(error: str) -> Cell:
    return Cell(error, flaw=Text("it holds the error {error}. Mend its formula")(error=error))


class Book:
    """The builder of a workbook's sheets. It holds those read so far, and the one that is being read."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.sheets: list[Sheet] = []
        self._lines = Packed(Line)
        self._merges: list[Merge] = []
        self._comments: dict[int, dict[int, str]] = {}
        self._comment_count = 0
        # Repeats, merges and shared strings let a small file stand for any number of cells.
        self._room_bytes = PACKED_TIMES * limits.megabytes << 20
        self._room_merged = 16 * limits.rows

    def add_row(self, number: int, cells: dict[int, Cell], *, is_hidden: bool = False) -> None:
        if not cells:
            return
        if max(number, len(self._lines) + 1) > self.limits.rows:
            raise too_long(self.limits)
        if max(cells) >= MOST_COLUMNS:
            raise too_wide(number)
        if is_hidden:
            cells = {position: cell._replace(flaw=HIDDEN) for position, cell in cells.items()}
        self._keep(self._lines, Line(number, cells))

    def merge(self, merge: Merge) -> None:
        if len(self._merges) >= self.limits.rows:
            raise BadInput(TOO_MANY)
        self._merges.append(merge)

    def comment(self, spot: Spot, text: str) -> None:
        self._comment_count += 1
        if self._comment_count > MOST_COMMENTS:
            raise BadInput(TOO_MANY)
        self._comments.setdefault(spot.row, {})[spot.position] = " ".join(text.split())[:200]

    def end_sheet(self, name: str) -> None:
        """Finish the sheet that is being read, with its merged cells and comments applied."""
        if len(self.sheets) >= MOST_SHEETS:
            raise BadInput(Text("it has more than {limit} sheets")(limit=MOST_SHEETS))
        lines = self._lines
        if self._merges or self._comments:
            lines = Packed(Line)
            for line in self._merged():
                self._keep(lines, self._commented(line))
        lines.seal()
        self._room_bytes -= lines.size_bytes
        self.sheets.append(Sheet(name, lines))
        self._lines, self._merges, self._comments = Packed(Line), [], {}

    def _keep(self, lines: Packed[Line], line: Line) -> None:
        lines.append(line)
        if lines.size_bytes > self._room_bytes:
            raise BadInput(at_row(line.number, TOO_MANY))

    def _merged(self) -> Iterator[Line]:
        """The sheet's lines with their merges applied.

        A merged cell knows its width, and stands in each of its rows that holds anything else.
        """
        waiting = sorted(self._merges, reverse=True)
        running: list[tuple[Merge, Cell]] = []
        for number, stored in self._lines:
            cells = dict(stored)
            running = [(merge, cell) for merge, cell in running if merge.bottom >= number]
            while waiting and waiting[-1].top <= number:
                merge = waiting.pop()
                if merge.top == number and (first := cells.get(merge.left)):
                    running.append((merge, first._replace(span=min(merge.right + 1, MOST_COLUMNS) - merge.left)))
            self._room_merged -= len(running)
            if self._room_merged < 0:
                raise BadInput(at_row(number, TOO_MANY))
            for merge, cell in running:
                for covered in range(merge.left + 1, merge.left + cell.span):
                    cells.pop(covered, None)
                cells[merge.left] = cell._replace(is_repeat=number > merge.top)
            yield Line(number, dict(sorted(cells.items())))

    def _commented(self, line: Line) -> Line:
        for position, text in self._comments.get(line.number, {}).items():
            nearest = min(line.cells, key=lambda filled: abs(filled - position))
            line.cells[nearest] = line.cells[nearest]._replace(comment=text)
        return line
