"""Reading the runs out of the rows of one table, and telling them from the rows that are not runs."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from firmware.tables.account import Account
from firmware.tables.candidates import Candidate, RowCells
from firmware.tables.cells import Line, Spot, spot_of
from firmware.tables.layouts import Slot, listed
from firmware.tables.names import Names, is_measured
from firmware.tables.numbers import Notation, is_number
from firmware.tables.pooling import Number, Pooling
from firmware.tables.samples import Samples
from firmware.tables.sides import Sides
from firmware.tables.totals import Likeness, Totals
from firmware.tables.vocabulary import (
    NAMED_RUN,
    RUN_CODE,
    is_of_the_row,
    is_summary,
    plain,
    points_elsewhere,
    role_of,
    run_number,
    says_count,
    says_void,
    voided_run,
)
from hal.text import Text

FEWEST_SAMPLES = 4
"""In a shorter log, an even ramp is the sum of the samples before it."""
EXPORTED = re.compile(r"raw\..*|.* (?:Keyed cells|Row of the record|Date and time)")
AUTHOR = re.compile(r"^[^:：]{1,20}[:：] ")
"""What a spreadsheet writes on the first line of a comment."""
SUMMARY = Text("a total or a mean")
LIKE_SUMMARY = Text(
    "this row equals the sum or the mean of those above. Label it 平均 or mean, or write 计入 beside it"
)


@dataclass
class Reading:
    """What the readers of all the tables of a file share."""

    names: Names
    account: Account
    sides: Sides
    pooling: Pooling
    is_export: bool = False
    """Whether the file is one that the rig wrote, in which no row is a mean."""


@dataclass
class _History:
    """The runs so far in one slot."""

    group: tuple[str, ...] = ()
    of_group: Totals = field(default_factory=Totals)
    of_table: Totals = field(default_factory=Totals)
    numbered: int = 0
    labelled: int = 0
    labels: Counter[int] = field(default_factory=Counter)
    """How many runs have a label in each position."""


class Runs:
    """The reader of one table, or of one of several that stand side by side."""

    def __init__(self, reading: Reading, slots: list[Slot], others: dict[int, str], notation: Notation) -> None:
        self._reading, self._account, self._names = reading, reading.account, reading.names
        self._slots, self._others = slots, others
        self._cells = RowCells(slots, others, notation, self._names, self._account)
        self._side_headings = {
            id(slot): frozenset(text for at, text in others.items() if at not in slot.foreign) for slot in slots
        }
        self._headings = {heading.position: heading for slot in slots for heading in slot.headings}
        self._shared = {at for at in self._headings if all(at not in slot.foreign for slot in slots)}
        self._labels = [each for at, each in self._headings.items() if each.column.is_group and at in self._shared]
        self._key_names = [each.name for each in self._names.columns if each.is_group or each.is_set]
        self._group_names = [each.name for each in self._names.columns if each.is_group]
        self._histories = [_History() for _ in slots]
        self._samples = Samples.of(slots, others, notation, self._names)
        self._suspect: Spot | None = None
        """A run that may be a bare mean. Another run of its group, or a labelled mean, clears it."""
        self.titled: dict[str, str] = {}
        """What the titles give to the rows."""
        self.carried: dict[str, str] = {}
        """The groups that earlier rows gave."""
        self.stated: dict[str, dict[str, str]] = {}
        """The values that asides give to the rows of a group, by its word."""

    def read(self, line: Line) -> None:
        """Read one row of the table: count its runs, pass it over, or refuse it."""
        line = self._cells.spelt_out(line)
        if not line.cells:
            return
        odd_label = self._take_groups(line)
        candidates = list(self._candidates(line))
        for candidate, history in candidates:
            candidate.odd_label = odd_label
            self._read_number(candidate)
            if not self._is_marked_off(candidate):
                self._read_run(candidate, history)
        if not candidates:
            self._read_blank(line, odd_label)
        if odd_label is not None:  # It may have hidden a new group, as R2 (void) does.
            self.carried = {}

    def read_sample(self, line: Line) -> bool:
        """Count a line of a log by the short way. False if it is not one, or needs a closer look."""
        values = self._samples and self._samples.values(line)
        if not values:
            return False
        self._histories[0].of_group.add(values)
        self._cells.above = line.cells
        self._reading.sides.count_row(self._side_headings[id(self._slots[0])])
        spots = [Spot(line.number, position) for position in self._headings if position in line.cells]
        self._account.count({name: f"{value:zf}" for name, value in values.items()}, spots)
        return True

    def finish(self) -> None:
        """End a group or a table, and doubt its last run if that may be an unlabelled mean."""
        if self._suspect:
            self._account.doubt(self._suspect, LIKE_SUMMARY)
        self._suspect = None

    def _take_groups(self, line: Line) -> int | None:
        """Carry on the groups that the line names. Returns the position of a label that is not a group."""
        found, odd_label = {}, None
        for heading in (each for each in self._labels if each.position in line.cells):
            cell = line.cells[heading.position]
            if self._names.word(heading.column, cell.text) or (not heading.column.words and is_number(cell)):
                found[heading.column.name] = self._cells.text(line, heading)
            else:
                odd_label = heading.position
        worded = [each.column.name for each in self._labels if each.column.words and each.column.name in found]
        changed = [name for name in worded if found[name] != self.carried.get(name)]
        # A new word ends the groups within it, which stand to its right, and any that is a number.
        order = [each.column.name for each in self._labels]
        outer = order[: order.index(changed[0])] if changed else order
        kept = [
            each.column.name
            for each in self._labels
            if each.column.name in outer and (each.column.words or not changed)
        ]
        self.carried = {name: word for name, word in self.carried.items() if name in kept} | found
        return odd_label

    def _candidates(self, line: Line) -> Iterator[tuple[Candidate, _History]]:
        cells = line.cells
        filled = [each for at, each in self._headings.items() if at in cells and is_measured(each.column)]
        fresh = {each.position for each in filled if not cells[each.position].is_repeat}
        own = fresh - self._shared
        for slot, history in zip(self._slots, self._histories, strict=True):
            if (own - slot.foreign) if own else (fresh and slot is self._slots[0]):
                readings = [each for each in filled if each.position not in slot.foreign]
                readings.sort(key=lambda each: each.position in self._shared)
                beside = {at: cell for at, cell in cells.items() if at not in self._headings and at not in slot.foreign}
                yield Candidate(line, slot, readings, beside), history

    def _read_blank(self, line: Line, odd_label: int | None) -> None:
        """Read a row without readings. It is a blank row of a form, unless it says something."""
        if odd_label is not None and not is_summary(text := line.cells[odd_label].text) and not says_void(text):
            self._cells.text(line, self._headings[odd_label])
        said = [
            at
            for at, cell in line.cells.items()
            if not (
                cell.is_repeat
                or cell.flaw
                or at in self._headings
                or role_of(self._others.get(at, "")) in ("run", "worked")
            )
        ]
        for position in said:
            cell = line.cells[position]
            if not self._others.get(position) and is_number(cell) and position > min(self._headings):
                self._reading.sides.see("", cell, spot_of(line, position), ())
            elif role_of(self._others.get(position, "备注")) == "remark" and points_elsewhere(cell.text):
                self._reading.sides.remark(cell.text, spot_of(line, position))
        if said:
            self._account.pass_over(line, Text("it has no readings"))

    def _read_number(self, candidate: Candidate) -> None:
        """Find the run's number, over its column or beside it."""
        for position, cell in candidate.beside.items():
            heading, text = self._others.get(position, ""), cell.text
            is_index = not heading and position < min(self._headings) and text.isdecimal()
            if not (
                is_index
                or role_of(heading) == "run"
                or (text[-1] in "次0123456789" and NAMED_RUN.fullmatch(plain(text)))
            ):
                continue
            if number := _number_in(text):
                if not cell.is_repeat:
                    candidate.number, candidate.number_at = number, position
                candidate.beside = {at: each for at, each in candidate.beside.items() if at != position}
            else:
                candidate.odd_label = position
        if (candidate.slot.run or 0) > 0:
            candidate.number, candidate.number_at = ("", candidate.slot.run or 0), None

    def _is_marked_off(self, candidate: Candidate) -> bool:
        """Whether a label, a remark or a formula says that the candidate is not a run."""
        line, account = candidate.line, self._account
        cells = {at: cell for at, cell in line.cells.items() if at not in candidate.slot.foreign}
        marks = [(at, cell.text) for at, cell in cells.items() if not cell.text[-1].isdigit() and not cell.flaw]
        is_export, others = self._reading.is_export, self._others
        marks = [(at, text) for at, text in marks if is_export or is_summary(text) or is_of_the_row(others.get(at, ""))]
        marks += [(at, AUTHOR.sub("", cell.comment)) for at, cell in cells.items() if cell.comment]
        sums = {cells[each.position].sums for each in candidate.readings}
        is_formula = "down" in sums or ("across" in sums and (candidate.slot.run or 0) < 0)
        last = max(each.position for each in candidate.readings)
        for position, text in marks:
            is_label = position == candidate.odd_label or (position <= last and not candidate.number)
            is_void = says_void(text) or ("", voided_run(text)) == candidate.number
            why = SUMMARY if is_label and is_summary(text) else Text("marked void") if is_void else None
            if why and not account.is_forced(spot_of(line, position)):
                self._suspect = None if why is SUMMARY else self._suspect
                account.pass_over(line, why)
                return True
        if is_formula and not account.is_forced(candidate.spot):
            self._suspect = None
            account.pass_over(line, SUMMARY)
            return True
        return False

    def _read_run(self, candidate: Candidate, history: _History) -> None:
        line, slot = candidate.line, candidate.slot
        cells = self.titled | self.carried | self._cells.values(candidate, self._labels)
        for name, word in slot.given:
            if name in self.carried and self.carried[name] != word:
                cause = Text("its heading says {heading}, and its row says {row}. Keep one")
                raise self._account.refusal(candidate.spot, cause(heading=word, row=self.carried[name]))
            cells[name] = word
        for word in [word for word in self.stated if word in cells.values()]:
            cells = self.stated[word] | cells
        group = tuple(cells.get(name, "") for name in self._group_names)
        if group != history.group:
            self.finish()
            history.group, history.of_group = group, Totals()
        if self._is_worked_out(candidate, history):
            self._account.pass_over(line, Text("it equals the sum or the mean of the rows above"))
            return
        self._check_labels(candidate, history, cells)
        self._check_figures(candidate, history)
        key = tuple(cells.get(name, "") for name in self._key_names)
        self._check_beside(candidate, key)
        at = candidate.readings[0].position if candidate.number_at is None else candidate.number_at
        self._reading.pooling.see_run(key, candidate.number if any(key) else None, spot_of(line, at))
        history.of_group.add(candidate.values)
        if self._group_names:
            history.of_table.add(candidate.values)
        history.numbered += candidate.number is not None
        history.labelled += any(each.position in line.cells for each in self._labels)
        history.labels.update(each.position for each in self._labels if each.position in line.cells)
        is_turned = line.cells[candidate.readings[0].position].home  # Then an empty cell has no address.
        places = {each.column.name: spot_of(line, each.position) for each in slot.headings if not is_turned}
        self._account.count(cells, [spot_of(line, each.position) for each in candidate.readings], places)

    def _is_worked_out(self, candidate: Candidate, history: _History) -> bool:
        """Whether the row's numbers show it to be a sum or a mean. Where they only suggest it, it becomes a suspect."""
        line = candidate.line
        self._suspect = None
        labels = (each for each in candidate.slot.headings if each.column.words or each.column.is_group)
        is_named = any(each.position in line.cells and not line.cells[each.position].is_repeat for each in labels)
        is_named &= candidate.odd_label is None
        like = self._likeness(candidate, history, is_named=is_named)
        if (
            like is None
            or self._account.is_forced(candidate.spot)
            or any(says_count(each.text) for each in candidate.beside.values())
        ):
            return False
        count = history.of_table.count or history.of_group.count
        has_label = any(each.position in line.cells for each in self._labels)
        is_unlike = candidate.odd_label is not None or (not candidate.number and history.numbered == count)
        is_unlike |= not candidate.number and not has_label and history.labelled == count
        is_progression = any(each.is_set and history.of_group.varies(each.name) for each in self._names.columns)
        if like.is_coarse and not (is_unlike and like.is_sum):
            is_suspect = not (candidate.number or is_named or like.is_trivial) and len(candidate.readings) > 1
        elif not self._group_names or (is_unlike and not like.is_trivial):
            return not like.is_trivial
        elif candidate.number or like.is_trivial or (is_progression and is_named):
            is_suspect = like.is_sum and not is_progression
        elif like.is_rare and not (is_named or is_progression or like.is_finer):
            return True
        else:
            is_suspect = like.is_sum or like.is_rare or like.is_finer or (not is_named and len(candidate.readings) > 1)
        self._suspect = candidate.spot if is_suspect else None
        return False

    def _likeness(self, candidate: Candidate, history: _History, *, is_named: bool) -> Likeness | None:
        if self._reading.is_export or (not self._group_names and history.of_group.count < FEWEST_SAMPLES):
            return None
        like = history.of_group.likeness(candidate.values)
        return like or (None if is_named or not self._group_names else history.of_table.likeness(candidate.values))

    def _check_labels(self, candidate: Candidate, history: _History, cells: dict[str, str]) -> None:
        line, account, odd = candidate.line, self._account, candidate.odd_label
        if odd in self._headings and odd is not None and not account.is_forced(spot_of(line, odd)):
            self._cells.text(line, self._headings[odd])
        for column in (each for each in self._names.columns if each.words and each.is_required):
            heading = next((each for each in self._labels if each.column is column), None)
            if column.name not in cells and heading:
                raise account.refusal(spot_of(line, heading.position), Text("{column} is empty")(column=column.name))
            if column.name not in cells:
                cause = Text("these headings are missing: {names}. Add the column, or a title such as {word}")
                raise account.refusal(candidate.spot, cause(names=listed([column]), word=next(iter(column.words))))
        count = history.of_table.count
        is_told = any(says_count(cell.text) for cell in candidate.beside.values())
        if odd is None and not candidate.number and 1 < count == history.numbered and not is_told:
            cause = Text("this row has no number, and the runs above it have. Number it, or label it 平均 or mean")
            account.doubt(candidate.spot, cause)

    def _check_figures(self, candidate: Candidate, history: _History) -> None:
        """Doubt a row that may be worked out from its group in some other way: a range, a maximum, a cut mean."""
        above, cells = history.of_group, candidate.line.cells
        is_told = any(says_count(cell.text) for cell in candidate.beside.values())
        if self._reading.is_export or not self._group_names or not above.count or is_told:
            return
        is_bare = any(1 < count == history.of_table.count and at not in cells for at, count in history.labels.items())
        measured = {each.column.name for each in candidate.readings}
        values = {name: value for name, value in candidate.values.items() if name in measured}
        is_progression = any(each.is_set and above.varies(each.name) for each in self._names.columns)
        if is_bare and not candidate.number:
            cause = Text("this row has no label, and the runs above it have. Give it theirs, or label it 平均 or mean")
            self._account.doubt(candidate.spot, cause)
        elif above.is_spread(values):
            cause = Text("this row may be the range or the deviation of those above. Label it 极差, or delete it")
            self._account.doubt(candidate.spot, cause)
        elif not is_progression and above.is_unlikely_mean(candidate.values):
            self._suspect = candidate.spot

    def _check_beside(self, candidate: Candidate, key: tuple[str, ...]) -> None:
        line, sides = candidate.line, self._reading.sides
        sides.count_row(self._side_headings[id(candidate.slot)])
        for position, cell in candidate.beside.items():
            heading, spot = self._others.get(position, ""), spot_of(line, position)
            if self._reading.is_export and EXPORTED.fullmatch(heading):
                continue
            if position == candidate.odd_label:
                sides.remark(cell.text, spot)
            elif position not in self._cells.unit_positions and not self._voids_a_neighbour(cell.text):
                sides.see(heading, cell, spot, key)
        for position, cell in line.cells.items():
            if cell.comment and position not in candidate.slot.foreign:
                sides.remark(cell.comment, spot_of(line, position))

    def _voids_a_neighbour(self, remark: str) -> bool:
        """Whether the remark voids another run of the same line."""
        return any((slot.run or 0) > 0 and slot.run == voided_run(remark) for slot in self._slots)


def _number_in(text: str) -> Number | None:
    if (number := run_number(text)) is not None:
        return "", number
    code = RUN_CODE.fullmatch(plain(text))
    return (code[1], int(code[2])) if code else None
