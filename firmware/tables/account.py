"""The account of one reading of a file: what counted, what did not, and what stops it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from firmware.tables.cells import Line, Spot, at_cell, at_row, letters_of, on_sheet, quoted, spot_of, words_of
from firmware.tables.choices import Choices
from firmware.tables.packed import Packed
from hal.text import BadInput, Text
from procedures.record import Row

MOST_NOTICES = 200
MOST_LISTED = 2_000


class Source(NamedTuple):
    """The cells from which a row was read."""

    sheet: str
    """Empty where the file has only one."""
    spots: list[Spot]
    """Those of its readings."""
    places: Mapping[str, Spot]
    """The cell of each column, empty or not."""


@dataclass
class Table:
    """The rows that were read from a file, with the reader's notices and findings."""

    rows: Sequence[Row] = field(default_factory=list)
    """A list, unless there are thousands."""
    notices: list[Text] = field(default_factory=list)
    """What the file holds that was passed over, or was counted at the user's word."""
    findings: list[Text] = field(default_factory=list)
    """What the headings, titles and units were taken to mean."""
    sources: list[Source] = field(default_factory=list)
    """Of the first rows, in their order."""


class Account:
    """The collector of the rows, notices and findings while a file is read.

    It also decides whether a doubt stops it.
    """

    def __init__(self, choices: Choices, *, names_sheets: bool) -> None:
        self._choices, self._names_sheets = choices, names_sheets
        self._table = Table()
        self._rows = Packed(Row)
        self._untold = 0
        self.sheet = ""
        """The name of the sheet that is being read."""

    @property
    def shown_sheet(self) -> str:
        return self.sheet if self._names_sheets else ""

    @property
    def row_count(self) -> int:
        return len(self._rows)

    def count(self, cells: dict[str, str], spots: list[Spot], places: Mapping[str, Spot] | None = None) -> None:
        """Add a row that counts, with the addresses of its cells."""
        self._rows.append(Row(number=spots[0].row, cells=cells))
        if len(self._table.sources) < MOST_LISTED:
            self._table.sources.append(Source(self.shown_sheet, spots, places or {}))

    def table(self) -> Table:
        """The finished table. Raises `BadInput` if no row counts."""
        if not self._rows:
            raise BadInput(Text("the table has no rows that count"))
        self._table.rows = self._rows if len(self._rows) > MOST_LISTED else list(self._rows)
        if self._untold:
            self._table.notices.append(Text("and {count} more notices")(count=self._untold))
        return self._table

    def find(self, text: Text) -> None:
        """Add a finding: what a heading, a title or a unit was taken to mean."""
        if len(self._table.findings) < MOST_NOTICES:
            self._table.findings.append(on_sheet(self.shown_sheet, text))

    def notice(self, text: Text) -> None:
        notices, text = self._table.notices, on_sheet(self.shown_sheet, text)
        if len(notices) >= MOST_NOTICES:
            self._untold += 1
        elif text not in notices:
            notices.append(text)

    def pass_over(self, line: Line, why: Text | None = None) -> None:
        """Add a notice that a line was not counted."""
        words = Text("not counted: {words}")(words=quoted(words_of(line)))
        number = spot_of(line, min(line.cells)).row
        self.notice(at_row(number, Text("{words} ({why})")(words=words, why=why) if why else words))

    def refusal(self, spot: Spot, cause: Text) -> BadInput:
        """The error, for the caller to raise, that stops the reading at a cell."""
        return BadInput(on_sheet(self.shown_sheet, at_cell(spot, cause)))

    def is_forced(self, spot: Spot) -> bool:
        """Whether the user has said that this cell or its row counts. To name a whole column only lifts doubts."""
        return any(place.rows and place.holds(self.sheet, spot) for place in self._choices.count)

    def doubt(self, spot: Spot, cause: Text, *, is_of_column: bool = False) -> None:
        """Raise `BadInput` for a doubtful cell, unless the user has said to count it anyway."""
        if any(place.holds(self.sheet, spot) for place in self._choices.count):
            self.notice(at_cell(spot, Text("counted at your word: {cause}")(cause=cause)))
            return
        place = letters_of(spot.position) if is_of_column else str(spot)
        place = f'"{self.sheet}!{place}"' if self._names_sheets else place
        message = Text("{cause}. To read on as it stands, add --count {place}")
        raise BadInput(message(cause=self.refusal(spot, cause).text, place=place.replace('"', "'")))
