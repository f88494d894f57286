"""The cells of a row that may be a run, and their values."""

from dataclasses import dataclass, field
from decimal import Decimal

from firmware.tables.account import Account
from firmware.tables.cells import Cell, Line, Spot, about, quoted, spot_of
from firmware.tables.layouts import Heading, Slot
from firmware.tables.names import Names
from firmware.tables.numbers import Notation, elapsed_s, written
from firmware.tables.pooling import Number
from firmware.tables.totals import Totals
from firmware.tables.units import is_unit, refusal, unit_for
from firmware.tables.values import number_in, word_in
from firmware.tables.vocabulary import DITTO, is_nothing, plain, role_of
from hal.text import BadInput, Text

USUAL_RUNS = 3
"""The specifications ask for three runs or six, so that a fourth or a seventh number may well be their mean."""


@dataclass
class Candidate:
    """The cells of one slot in one line, which may prove to be a run."""

    line: Line
    slot: Slot
    readings: list[Heading]
    """The measured cells that it fills."""
    beside: dict[int, Cell]
    number: Number | None = None
    number_at: int | None = None
    odd_label: int | None = None
    """The position of a label that is neither a group nor a run number."""
    values: dict[str, Decimal] = field(default_factory=dict)

    @property
    def spot(self) -> Spot:
        return spot_of(self.line, self.readings[0].position)


class RowCells:
    """The reader of the cells in the rows of one table."""

    def __init__(
        self, slots: list[Slot], others: dict[int, str], notation: Notation, names: Names, account: Account
    ) -> None:
        self._sides, self._notation, self._names, self._account = slots[0].sides, notation, names, account
        self._headings = {heading.position: heading for slot in slots for heading in slot.headings}
        self.unit_positions = [at for at, text in others.items() if role_of(text) == "unit"]
        self._worked = [at for at, text in others.items() if role_of(text) == "worked"]
        self._bare: dict[int, Spot] = {}
        """The first number in each column that has no unit from anywhere."""
        self._written: dict[str, str] = {}
        """A cell for each unit that is written after a number."""
        self.above: dict[int, Cell] = {}
        """The cells of the latest row, and the latest unit in each column of units."""

    def spelt_out(self, line: Line) -> Line:
        """This table's cells of the line, less the dashes, and with each ditto as what it repeats."""
        cells = {}
        for position, cell in line.cells.items():
            if position not in self._sides:
                continue
            if not cell.text[-1].isdigit():
                if DITTO.fullmatch(plain(cell.text)) and position in self.above:
                    cell = self.above[position]._replace(home=cell.home, is_repeat=False, flaw=cell.flaw)
                elif is_nothing(cell.text):
                    continue
            cells[position] = cell
        units = {at: self.above[at] for at in self.unit_positions if at in self.above}
        self.above = units | cells
        return Line(line.number, cells)

    def values(self, candidate: Candidate, labels: list[Heading]) -> dict[str, str]:
        """The row's own values, less the `labels` of its groups. The numbers are kept in the candidate too."""
        line, cells = candidate.line, {}
        edges: dict[str, dict[str, Decimal]] = {}
        for heading in candidate.slot.headings:
            if heading.position not in line.cells or heading in labels:
                continue
            if heading.column.words:
                cells[heading.column.name] = self.text(line, heading)
            elif heading.edge:
                edges.setdefault(heading.column.name, {})[heading.edge] = self.number(line, heading)
            else:
                candidate.values[heading.column.name] = self.number(line, heading)
        for name, ends in edges.items():
            spot = spot_of(line, next(each.position for each in candidate.readings if each.column.name == name))
            if len(ends) < 2 or ends["end"] < ends["start"]:
                raise self._account.refusal(spot, about(name, Text("give a start total and a larger end total")))
            difference = ends["end"] - ends["start"]
            if candidate.values.setdefault(name, difference) != difference:
                cause = Text("the end less the start is {difference}, and the row says {value}. Correct one")
                raise self._account.refusal(
                    spot, about(name, cause(difference=difference, value=candidate.values[name]))
                )
        self._check_units(candidate)
        if (candidate.slot.run or 0) < -1:
            self._check_alike(candidate)
        return cells | {name: f"{value:zf}" for name, value in candidate.values.items()}

    def _check_units(self, candidate: Candidate) -> None:
        """Refuse a number without a unit if a like number of the table is written in another than the template's."""
        line = candidate.line
        headings = {each.position: each for each in candidate.slot.headings if each.column.unit}
        for position in (at for at in (*headings, *self._worked) if at in line.cells):
            cell, heading = line.cells[position], headings.get(position)
            if not (parts := written(cell)):
                continue
            if parts.unit:
                if is_unit(parts.unit):
                    self._written.setdefault(parts.unit, cell.text)
            elif heading and not (heading.unit or self._row_unit(heading)) and elapsed_s(cell) is None:
                self._bare.setdefault(position, spot_of(line, position))
        for unit, text in self._written.items():
            for position, spot in self._bare.items():
                column = self._headings[position].column
                if unit_for(unit, column.unit) not in (None, unit_for(column.unit, column.unit)):
                    cause = Text("it has no unit, and {other} has one. Write the unit in each heading")
                    raise self._account.refusal(spot, about(column.name, cause(other=quoted(text))))

    def _check_alike(self, candidate: Candidate) -> None:
        """Doubt a number that may be a mean, or is unlike the others under its heading.

        Under a merged heading with no numbers, only its value shows that a number is one more run.
        """
        line = candidate.line
        for heading in (each for each in candidate.readings if each.run):
            value = self.number(line, heading)
            lefts = (self._headings[heading.position + step] for step in range((heading.run or 0) + 1, 0))
            earlier = [self.number(line, each) for each in lefts if each.position in line.cells]
            totals = Totals()
            for number in earlier:
                totals.add({"": number})
            like = totals.likeness({"": value})
            following = self._headings.get(heading.position + 1)
            is_last = following is None or following.run != (heading.run or 0) - 1
            if like and is_last and not like.is_trivial and (like.is_finer or len(earlier) % USUAL_RUNS == 0):
                cause = Text("{value} may be the mean of the numbers before it. Write the number of its run over each")
                self._account.doubt(spot_of(line, heading.position), cause(value=value), is_of_column=True)
            elif earlier and abs(value - earlier[0]) > max(abs(value), abs(earlier[0])) / 2:
                cause = Text(
                    "{value} is unlike the first number under its heading. Write the number of its run over each"
                )
                self._account.doubt(spot_of(line, heading.position), cause(value=value), is_of_column=True)

    def text(self, line: Line, heading: Heading) -> str:
        """A cell's value as it is stored: its column's own word, or a number in the column's unit."""
        if not heading.column.words:
            return f"{self.number(line, heading):zf}"
        try:
            return word_in(line.cells[heading.position], heading.column, self._names)
        except BadInput as error:
            raise self._refusal(line, heading, error.text) from None

    def number(self, line: Line, heading: Heading) -> Decimal:
        try:
            return number_in(line.cells[heading.position], heading, self._notation, self._row_unit(heading))
        except BadInput as error:
            raise self._refusal(line, heading, error.text) from None

    def _refusal(self, line: Line, heading: Heading, cause: Text) -> BadInput:
        return self._account.refusal(spot_of(line, heading.position), about(heading.column.name, cause))

    def _row_unit(self, heading: Heading) -> str:
        """What the columns of units say of this column. Each of several is for the numbers on its left."""
        positions = self.unit_positions
        if len(positions) > 1:
            positions = [at for at in positions if at > heading.position][:1]
        unit = self.above[positions[0]].text if positions and positions[0] in self.above else ""
        if unit and not is_unit(unit) and heading.column.unit:
            raise BadInput(refusal(unit, heading.column.unit))
        return unit if unit and unit_for(unit, heading.column.unit) else ""
