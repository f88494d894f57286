"""Reading a file of readings: each sheet, each table on it, and what the asides around the table say."""

from collections.abc import Iterable, Sequence
from itertools import islice

from firmware.tables.account import Account
from firmware.tables.cells import Cell, Line, Spot, about, at_cell, at_row, on_sheet, quoted, spot_of, words_of
from firmware.tables.layouts import Heading, Slot
from firmware.tables.numbers import is_number
from firmware.tables.particulars import Particulars
from firmware.tables.pooling import Pooling
from firmware.tables.runs import Reading, Runs
from firmware.tables.scopes import Units
from firmware.tables.sections import Divider, Division, Section, is_label
from firmware.tables.sides import Sides
from firmware.tables.statements import groups_in, touches_runs, values_in
from firmware.tables.units import squashed
from firmware.tables.values import number_in
from firmware.tables.vocabulary import NOTE, PAGE, VOID_MENTION, WORKED, plain, role_of
from hal.text import BadInput, Text

MOST_ROWS = 200_000
MOST_RUNS = 2_000
"""Of a table with groups. Only a log is longer."""
POSITIONS_SOUGHT = 12
CLOSING_LINES = 5
"""The last lines of a log, which may be its totals. One further up would break the order of its times."""


class Forms:
    """The reader of all the tables of readings in one file."""

    def __init__(self, divider: Divider, divisions: Sequence[Division], account: Account, *, is_export: bool) -> None:
        self._divider, self._names, self._divisions, self._account = divider, divider.names, divisions, account
        has_groups = any(column.is_group for column in self._names.columns)
        self._most_rows = MOST_RUNS if has_groups else MOST_ROWS
        self._has_groups = has_groups
        pooling = Pooling(account, Particulars(self._names) if has_groups and not is_export else None)
        self._reading = Reading(self._names, account, Sides(account, has_groups=has_groups), pooling, is_export)
        self._units = Units(divisions, self._names, account)

    def read(self) -> None:
        """Read every sheet's runs into the account."""
        for division in self._divisions:
            self._account.sheet = division.sheet.name
            self._read_sheet(division)
        self._reading.sides.finish()

    def _read_sheet(self, division: Division) -> None:
        account, name = self._account, division.sheet.name
        for line in division.strays:
            cause = Text(
                "these numbers stand under no headings that are understood. Correct the headings, or delete them"
            )
            account.doubt(spot_of(line, min(line.cells)), cause)
        if not division.has_rows:
            if division.sheet.lines:
                account.notice(Text("not read, as it holds no readings"))
            self._check_asides([line for line in division.preamble if NOTE.match(plain(words_of(line)))], is_above=True)
            return
        if VOID_MENTION.search(plain(name)):
            account.doubt(Spot(1, 0), Text("the sheet's name says that it may not count. Choose with --sheet"))
        self._check_asides(division.preamble, is_above=True)
        name_line = Line(1, {0: Cell(name or " ")})
        of_sheet = groups_in(name_line, self._names) if name else {}
        for line in division.preamble:
            of_sheet |= self._lasting(groups_in(line, self._names))
        previous: tuple[Section, list[Runs]] | None = None
        self._reading.pooling.see_sheet(name)
        for section in division.sections:
            self._reading.pooling.see_particulars(
                [*(previous[0].tail if previous else division.preamble), *section.lead]
            )
            self._reading.pooling.see_asides([*([] if previous else [name_line, *division.preamble]), *section.lead])
            previous = section, self._read_section(division, section, of_sheet, previous)
            of_sheet |= self._lasting(previous[1][-1].titled)
        self._reading.pooling.see_closing(division.sections[-1].tail)

    def _lasting(self, groups: dict[str, str]) -> dict[str, str]:
        """The titles that stand over several tables, such as that of the runs after an adjustment."""
        return {
            each.name: groups[each.name]
            for each in self._names.columns
            if each.is_group and not each.is_required and each.name in groups
        }

    def _read_section(
        self,
        division: Division,
        section: Section,
        of_sheet: dict[str, str],
        previous: tuple[Section, list[Runs]] | None,
    ) -> list[Runs]:
        layout, account = section.layout, self._account
        if layout.fault:
            raise BadInput(on_sheet(account.shown_sheet, layout.fault))
        self._check_asides(section.lead, is_above=previous is None)
        titled = {name: word for line in section.lead for name, word in groups_in(line, self._names).items()}
        is_like = previous is not None and previous[0].layout.names == layout.names
        known = {squashed(words_of(line)) for line in (*division.preamble, *division.sections[0].lead)}
        between = [*(previous[0].tail if previous else ()), *section.lead]
        is_new_page = is_like and all(squashed(words_of(line)) in known or self._is_routine(line) for line in between)
        goes_on = is_new_page and all(
            squashed(words_of(line)) in known or self._breaks_nothing(line) for line in between
        )
        lacking = [each.name for each in self._names.columns if each.is_correction and each.name not in layout.names]
        self._reading.sides.lacking_correction = "".join(lacking[:1])
        readers = []
        for index, panel in enumerate(layout.panels):
            slots, others = self._settled(division, section, panel)
            runs = Runs(self._reading, slots, others, section.notation)
            runs.titled = of_sheet | titled
            if (
                previous
                and is_new_page
                and index < len(previous[1])
                and titled.items() <= previous[1][index].titled.items()
            ):
                runs.titled, runs.carried = previous[1][index].titled, previous[1][index].carried
                runs.stated = previous[1][index].stated
            self._take_values([*division.preamble, *section.lead], runs, division, section)
            self._reading.pooling.new_part(continues=goes_on and not index)
            self._read_rows(division, section, runs)
            readers.append(runs)
        self._check_asides(section.tail, is_above=False)
        return readers

    def _read_rows(self, division: Division, section: Section, runs: Runs) -> None:
        first_count = self._account.row_count
        for index, line in division.lines_of(section):
            if index in section.inner:
                self._read_inner(line, runs, division, section)
            elif index >= section.end - CLOSING_LINES or not runs.read_sample(line):
                runs.read(line)
            if self._account.row_count > self._most_rows:
                cause = Text("more than {limit} runs count. Keep those of one job")(limit=self._most_rows)
                raise self._account.refusal(spot_of(line, min(line.cells)), cause)
        runs.finish()
        if runs.titled and self._account.row_count > first_count:
            said = ", ".join(f"{name} = {word}" for name, word in runs.titled.items())
            self._account.find(Text("from titles: {values}")(values=said))

    def _read_inner(self, line: Line, runs: Runs, division: Division, section: Section) -> None:
        """Read an aside between two rows, which may be the title of the rows that follow."""
        self._check_asides([line], is_above=False)
        self._reading.pooling.see_asides([line])
        self._reading.pooling.see_particulars([line])
        is_stating = self._take_values([line], runs, division, section)
        if titled := groups_in(line, self._names):
            runs.finish()
            runs.titled, runs.carried = runs.titled | titled, {}
        elif not is_stating and not self._is_routine(line):
            runs.titled, runs.carried = self._lasting(runs.titled), {}
        if not is_stating and not self._breaks_nothing(line):
            self._reading.pooling.new_part()

    def _breaks_nothing(self, line: Line) -> bool:
        """Whether the runs of one group may go on after an aside. A signature, a date or a note may close a series."""
        return self._is_routine(line) and (not self._has_groups or bool(PAGE.search(plain(words_of(line)))))

    def _is_routine(self, line: Line) -> bool:
        """Whether an aside is one that any page may have, so that the titles above it still hold."""
        first = line.cells[min(line.cells)].text
        return is_label(first) or bool(WORKED.search(plain(first)))

    def _check_asides(self, lines: Iterable[Line], *, is_above: bool) -> None:
        for line in lines:
            if touches_runs(line, is_above=is_above):
                cause = Text(
                    "the note {words} may bear on which runs count. Mark those rows 作废 or void, and delete it"
                )
                self._account.doubt(spot_of(line, min(line.cells)), cause(words=quoted(words_of(line))))
            elif not is_above and not self._divider.is_title(line):
                self._account.pass_over(line)
            else:
                number = spot_of(line, min(line.cells)).row
                self._account.find(at_row(number, Text("title or particulars: {words}")(words=quoted(words_of(line)))))

    def _take_values(self, lines: Iterable[Line], runs: Runs, division: Division, section: Section) -> bool:
        """Give the rows the values that the lines state. False if they state none."""
        labels = {
            label: (column, word)
            for column in self._names.columns
            for word, spellings in column.stated_as.items()
            for label in spellings
        }
        found = [each for line in lines for each in values_in(line, labels)]
        for label, cell, spot in found:
            column, word = labels[label]
            unit = "" if not cell.text[-1].isdigit() else self._units.stated(column, division, section)
            try:
                value = number_in(cell, Heading(spot.position, column, unit), section.notation)
            except BadInput as error:
                raise self._account.refusal(spot, about(label, error.text)) from None
            runs.stated = runs.stated | {word: {column.name: f"{value:zf}"}}
            self._account.find(
                at_cell(spot, Text("{name} = {value} for {word}")(name=column.name, value=f"{value:zf}", word=word))
            )
        return bool(found)

    def _settled(self, division: Division, section: Section, panel: list[Slot]) -> tuple[list[Slot], dict[int, str]]:
        """The slots with the unit of every heading, and the headings that are not read."""
        others = {at: text for at, text in section.layout.others.items() if at in panel[0].sides}
        adopted = self._numbered_words(division, section, others)
        others = {at: text for at, text in others.items() if at not in {heading.position for heading in adopted}}
        headings = {each.position: each for slot in panel for each in (*slot.headings, *adopted)}
        has_rows = section.end > section.first
        for position, heading in sorted(headings.items()) if has_rows else ():
            headings[position] = heading = heading._replace(unit=self._units.of(heading, division, section))
            self._account.find(_explained(heading, spot_of(section.band.lines[-1], position)))
        if others and has_rows:
            self._account.notice(
                Text("columns not read: {names}")(names=", ".join(map(quoted, dict.fromkeys(others.values()))))
            )
        slots = [
            slot._replace(headings=[headings[each.position] for each in (*slot.headings, *adopted)]) for slot in panel
        ]
        return slots, others

    def _numbered_words(self, division: Division, section: Section, others: dict[int, str]) -> list[Heading]:
        """A column of run numbers that is really one of words, as the scale's 序号 with 中心, 1, 2, 3, 4 is."""
        absent = [each for each in self._names.columns if "1" in each.words and each.name not in section.layout.names]
        for position in (at for at, text in others.items() if role_of(text) == "run"):
            for _, line in islice(division.lines_of(section), POSITIONS_SOUGHT):
                cell = line.cells.get(position)
                for column in absent if cell and not is_number(cell) else ():
                    if cell and self._names.word(column, cell.text):
                        return [Heading(position, column, "", text=others[position])]
        return []


def _explained(heading: Heading, spot: Spot) -> Text:
    details = [heading.unit or heading.column.unit, heading.edge, *(f"{name} = {word}" for name, word in heading.given)]
    details += [f"#{abs(heading.run)}"] if heading.run else []
    meaning = ", ".join(filter(None, (heading.column.name, *details)))
    return Text("{cell} {heading} is {meaning}")(cell=spot, heading=quoted(heading.text), meaning=meaning)
