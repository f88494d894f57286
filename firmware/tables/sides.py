"""The cells beside the readings. Each is shown to be harmless, or stops the reading."""

import re
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field

from firmware.tables.account import Account
from firmware.tables.cells import Cell, Spot, quoted
from firmware.tables.dates import day_in
from firmware.tables.gauges import says_gauge
from firmware.tables.numbers import is_number
from firmware.tables.units import is_unit, squashed
from firmware.tables.vocabulary import (
    ALL_WELL,
    ANOTHER_ROW,
    NO,
    TROUBLE,
    VERDICT,
    VOID_MENTION,
    Role,
    is_of_the_row,
    plain,
    role_of,
    says_count,
    says_void,
)
from hal.text import Text

MOST_VALUES = 8
"""A column with more different numbers than this in one group holds measurements, not the names of groups."""
MOST_GROUPS = 1_000
LONGEST_NAME = 24
MOMENT = re.compile(r"[\d\s:./年月日时分秒tz+~-]{4,}(?:[ap]m)?")
# These move a little during any job, and come back to the same value without meaning anything by it.
DRIFTING = re.compile("温度|湿度|气压|大气|时间|时刻|流[量速]|temp|humidity|time|flow")
FIGURE = re.compile(r"(?:[a-z]{1,4} ?=|[±≤≥<>≈~]) ?[-+±]?\d.{0,16}|[=#].*")
CHOICE = re.compile(
    r"计入|有效(?!期|数字|容积)|取舍|[采选]用|参[与加]|纳入|保留|\b(?:valid|use[d]?|counts?|included?)\b"
)
"""A heading that asks whether the run counts."""
CONFORMITY = re.compile(r"合格|符合|超差|结论|误差|^(?:结果|单项)?判定(?:结果)?$|\bverdict\b")
YES = re.compile("[是√✓]|y(?:es)?|true|采用|保留|取")
MARK = re.compile("[是否√✓×]|yes|no|true|false")
CODE = re.compile(r"([a-z]*)(\d+) ?[a-z#]*")
OF_WHAT = Text("{remark} may be said of {heading} and not of the run. Write it under 备注 or Remarks, or delete it")
REMARK = Text(
    "the remark {remark} is not understood. Write 作废 or void to leave the run out, or 计入 or count to keep it"
)
DIVIDES = Text(
    "the column {heading} divides the rows into groups, such as {first} and {second}. "
    "Put each group in a file of its own, or leave rows out with --skip"
)


@dataclass
class _Column:
    """What one column has held on the rows that count."""

    heading: str
    sheet: str
    spot: Spot
    first: str
    rows: int = 0
    is_text: bool = False
    values: dict[Hashable, Counter[str]] = field(default_factory=dict)
    days: list[str] = field(default_factory=list)
    """The first two."""


class Sides:
    """The judge of the columns that are not read, over all the tables of a file."""

    def __init__(self, account: Account, *, has_groups: bool) -> None:
        self._account, self._has_groups = account, has_groups
        self._columns: dict[str, _Column] = {}
        self._rows: Counter[frozenset[str]] = Counter()
        self.lacking_correction = ""
        """The name of a column that would change the result, and that the table being read does not have."""

    def count_row(self, headings: frozenset[str]) -> None:
        """Take note of a row that counts, and has these headings beside it."""
        self._rows[headings] += 1

    def remark(self, text: str, spot: Spot) -> None:
        """Doubt a remark, unless it says that all is well or that its row counts."""
        if not (ALL_WELL.fullmatch(plain(text).rstrip(".")) or says_count(text)):
            self._account.doubt(spot, REMARK(remark=quoted(text)))

    def see(self, heading: str, cell: Cell, spot: Spot, group: Hashable) -> None:
        """Judge a cell of a row that counts."""
        role, is_numeric = role_of(heading), is_number(cell)
        words, is_choice = plain(cell.text), bool(CHOICE.search(plain(heading)))
        if role == "worked" and (is_choice or (MARK.fullmatch(words) and not CONFORMITY.search(plain(heading)))):
            role = "unknown"
        if self._has_groups and role in ("condition", "unknown"):
            self._see_day(heading, cell, spot)
        if not heading and is_numeric:
            cause = Text("a number stands under no heading. Give it one, unless it follows a decimal comma")
            self._account.doubt(spot, cause, is_of_column=True)
        elif VOID_MENTION.search(plain(heading)):
            if not NO.fullmatch(plain(cell.text)):
                self._account.doubt(spot, REMARK(remark=quoted(f"{heading}: {cell.text}")))
        elif says_void(words) and not is_numeric and heading and not is_of_the_row(heading):
            self._account.doubt(spot, OF_WHAT(remark=quoted(cell.text), heading=quoted(heading)))
        elif is_choice and not (is_numeric or YES.fullmatch(words) or ALL_WELL.fullmatch(words) or says_count(words)):
            self._account.doubt(spot, REMARK(remark=quoted(f"{heading}: {cell.text}")))
        elif is_numeric and role in ("identity", "unknown"):
            self._see_number(heading, cell, spot, group)
        elif not (is_numeric and role != "remark") and not _is_harmless(role, cell):
            self._see_text(heading, role, cell, spot)
        elif role != "worked" and not DRIFTING.search(plain(heading)):
            self._tally(self._column(heading, cell, spot), cell, group)

    def _see_day(self, heading: str, cell: Cell, spot: Spot) -> None:
        is_dated = plain(heading).endswith(("日期", "date"))
        if day := day_in(cell.text) or (cell.text.split()[0] if is_dated else ""):
            days = self._columns.setdefault(heading, _Column(heading, self._account.sheet, spot, cell.text)).days
            if day not in days and len(days) < 2:
                days.append(day)

    def _see_text(self, heading: str, role: Role, cell: Cell, spot: Spot) -> None:
        words = plain(cell.text)
        is_telling = VOID_MENTION.search(words) or TROUBLE.search(words) or says_gauge(words) or is_unit(words)
        is_tick = role == "remark" and words in ("√", "✓", "是", "yes", "true", "1")
        if not heading or (is_telling and role != "identity") or (role in ("remark", "worked") and not is_tick):
            self.remark(cell.text, spot)
        elif role == "identity" or not (ALL_WELL.fullmatch(words) or says_count(words)):
            column = self._column(heading, cell, spot)
            column.is_text |= role != "identity"
            self._keep_to_one(column, cell, spot)

    def _see_number(self, heading: str, cell: Cell, spot: Spot, group: Hashable) -> None:
        column = self._column(heading, cell, spot)
        if role_of(heading) == "identity":
            self._keep_to_one(column, cell, spot)
        elif self.lacking_correction:
            cause = Text("the column {heading} is not understood. If it is {name}, head it so")
            self._account.doubt(spot, cause(heading=quoted(heading), name=self.lacking_correction), is_of_column=True)
        else:
            self._tally(column, cell, group)

    def _tally(self, column: _Column, cell: Cell, group: Hashable) -> None:
        if self._has_groups and (group in column.values or len(column.values) < MOST_GROUPS):
            seen = column.values.setdefault(group, Counter())
            if len(seen) <= MOST_VALUES:
                seen[cell.text] += 1

    def _column(self, heading: str, cell: Cell, spot: Spot) -> _Column:
        column = self._columns.get(heading)
        if column is None:
            column = self._columns[heading] = _Column(heading, self._account.sheet, spot, cell.text)
        column.rows += 1
        return column

    def _keep_to_one(self, column: _Column, cell: Cell, spot: Spot) -> None:
        if squashed(cell.text) != squashed(column.first):
            cause = DIVIDES(heading=quoted(column.heading), first=quoted(column.first), second=quoted(cell.text))
            self._account.doubt(spot, cause, is_of_column=True)
            column.first = cell.text

    def finish(self) -> None:
        """Judge what shows only when all the rows have been seen."""
        for column in self._columns.values():
            self._account.sheet = column.sheet
            rows = sum(count for headings, count in self._rows.items() if column.heading in headings)
            if column.is_text and column.rows < rows:  # It marks some rows and not others.
                self._account.doubt(column.spot, REMARK(remark=quoted(f"{column.heading}: {column.first}")))
            divided = [list(seen) for seen in column.values.values() if _divides(seen, column.heading)]
            for first, second, *_ in [column.days] if len(column.days) > 1 else divided:
                cause = DIVIDES(heading=quoted(column.heading), first=quoted(first), second=quoted(second))
                self._account.doubt(column.spot, cause, is_of_column=True)


def _is_harmless(role: Role, cell: Cell) -> bool:
    words = plain(cell.text)
    if role == "remark":
        return False
    if role == "person":
        return len(words) <= LONGEST_NAME and not any(
            each.search(words) for each in (VOID_MENTION, TROUBLE, ANOTHER_ROW)
        )
    if role == "worked":
        return cell.kind == "date" or bool(FIGURE.fullmatch(words) or VERDICT.fullmatch(words))
    if role == "condition" and re.fullmatch(r"[a-z\d#.~/ -]*\d[a-z\d#.~/ -]*", words):
        return True
    return role != "identity" and (cell.kind == "date" or bool(MOMENT.fullmatch(words)) or words.startswith("="))


def _divides(seen: Counter[str], heading: str) -> bool:
    """Whether the values of one group look like the names of smaller groups: few, and each used again."""
    if not 1 < len(seen) <= MOST_VALUES:
        return False
    codes = [match for text in seen if (match := CODE.fullmatch(plain(text)))]
    if max(seen.values()) > 1 and len(codes) == len(seen):
        numbers = [int(code[2][:18]) for code in codes]
        if role_of(heading) == "unknown" or any(code[1] for code in codes) or max(numbers) >= 2 * min(numbers):
            return True
    is_small = all(re.fullmatch(r"\d", text) for text in seen)
    return min(seen.values()) > 1 or (is_small and (max(seen.values()) > 1 or seen.keys() == {"0", "1"}))
