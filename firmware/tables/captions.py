"""What the headings over one column say together: which column it is, its unit, and which run it belongs to."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import combinations, permutations
from typing import Literal, NamedTuple

from firmware.tables.cells import Cell, about, quoted
from firmware.tables.names import COUNTED, LONGEST_HEADING, SHOWN, Names
from firmware.tables.numbers import written
from firmware.tables.units import GAUGE, convert, is_unit, refusal, squashed, unit_for
from firmware.tables.vocabulary import NAMED_RUN, VOID_MENTION, WORKED, count_of, is_summary, plain, run_number
from hal.text import Text
from procedures.procedure import Column

Edge = Literal["", "start", "end"]
Given = tuple[tuple[str, str], ...]
EDGES: dict[Edge, re.Pattern[str]] = {
    "start": re.compile(
        r"[起初开]始|(?:加[注氢气]|充装|试验|测量)前|[起初始](?=[值读示码数])|\b(?:start|initial|begin|before|前|起|始|初)\b"
    ),
    "end": re.compile(
        r"终[止了]|结束|最终|(?:加[注氢气]|充装|试验|测量)后|[终末止](?=[值读示码数])|\b(?:end|final|stop|after|后|止|终|末)\b"
    ),
}
UNIT_START = re.compile(r"^|(?<=[\s(\[/_,:【])|(?<=[\u3400-\u9fff])(?=[^\u3400-\u9fff]|[千毫兆公克升秒元摄])")
# Any short word in this place is taken for a unit, so that one that is not known is refused and not overlooked.
STRANGE_UNIT = re.compile(r"[(\[/]\s*([a-z°]{1,5}|[斤两磅钱]|市斤|盎司|加仑|[×x]\s*10.*?)\s*[)\]]?$")
SYMBOL = re.compile(r"[a-zδ]{1,3}\d?|(?:计量)?单位|units?|数?值|数据")
MINUTES_SECONDS = re.compile(r"[(/ ]*(?:分[:./]?秒|min[:.]s|m+[:.]s+)\)?$")
TWO_UNITS = Text("two different units are given. Keep one")


class Piece(NamedTuple):
    """One cell of a heading, taken apart."""

    text: str
    name: str = ""
    """What is left when the rest is taken off."""
    unit: str = ""
    run: int | None = None
    edge: Edge = ""
    given: Given = ()
    """The values that it gives to other columns, as R(1) does to the zone."""
    whole_name: str = ""
    """The name with the word for its edge."""


class Caption(NamedTuple):
    """What the headings over one column mean: the column, its unit, its run, and any values that they give."""

    column: Column | None
    unit: str = ""
    run: int | None = None
    edge: Edge = ""
    given: Given = ()
    is_weak: bool = False
    """Whether it yields to another heading for the same column."""
    fault: Text | None = None


class Captions:
    """The reader of the headings of one kind of table."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self.piece = lru_cache(maxsize=2048)(self._piece)
        self.caption = lru_cache(maxsize=2048)(self._caption)

    def _piece(self, text: str) -> Piece:
        if found := self.names.matches(text):
            return Piece(text, text, found[0][1], whole_name=text)
        rest = plain(text)
        if len(rest) > LONGEST_HEADING:
            return Piece(text, rest, whole_name=rest)
        if given := tuple(self.names.groups_in(text).items()) or self._moment(text):
            return Piece(text, given=given)
        rest, unit = without_unit(rest)
        rest, run = self._without_run(rest)
        if not unit:
            rest, unit = without_unit(_trimmed(rest.replace("()", "")))
        rest, given = self._without_group(rest)
        for column, own_unit in self.names.matches(rest):
            if own_unit and unit and unit_for(unit, column.unit) != unit_for(own_unit, column.unit):
                return Piece(text, text, whole_name=text)  # It gives two units, and so names no column.
            unit = unit or own_unit
        for edge, pattern in EDGES.items():
            if pattern.search(words := rest.replace("_", " ")):
                return Piece(text, _trimmed(pattern.sub("", words)), unit, run, edge, given, rest)
        return Piece(text, _trimmed(rest), unit, run, "", given, _trimmed(rest))

    def _moment(self, text: str) -> Given:
        """The value that a heading such as 30min gives to the column of the minutes at which readings are due."""
        column = next((each for each in self.names.columns if each.is_set and unit_for("s", each.unit)), None)
        parts = written(Cell(text))
        if not (column and parts and unit_for(parts.unit, "s") and re.fullmatch(r"\d+(\.\d+)?", parts.digits)):
            return ()
        return ((column.name, f"{convert(Decimal(parts.digits), parts.unit, column.unit):f}"),)

    def _without_run(self, text: str) -> tuple[str, int | None]:
        if (run := run_number(text)) is not None:
            return "", run
        if match := NAMED_RUN.search(text):
            return text[: match.start()] + text[match.end() :], count_of(match[match.lastindex or 1])
        match = re.fullmatch(r"(.*?)[ _(#-]*(\d{1,2})\)?", text)
        if match and not self.names.matches(text) and (self.names.matches(match[1]) or SHOWN.search(match[1])):
            return match[1], int(match[2])
        return text, None

    def _without_group(self, text: str) -> tuple[str, Given]:
        if self.names.matches(text):
            return text, ()
        for column in (each for each in self.names.columns if each.is_group):
            for spelling, word in self.names.words(column).items():
                rest = squashed(text).replace(spelling, "", 1)
                is_distinct = not column.is_required and not spelling.isascii()
                is_around = spelling[-1].isdigit() and self.names.matches(rest)
                if rest != squashed(text) and (not rest or is_distinct or is_around):
                    is_label = rest in self.names.spellings(column)
                    return "" if is_label else rest, ((column.name, word),)
        return text, ()

    def _caption(self, texts: tuple[str, ...], title: str) -> Caption:
        """Read the headings over one column.

        The texts are in order from the top. The title stands over the whole table, and may complete a name.
        """
        pieces = [self.piece(text) for text in texts]
        run = next((piece.run for piece in reversed(pieces) if piece.run is not None), None)
        given = tuple(sorted(dict(pair for piece in pieces for pair in piece.given).items()))
        found, used, edge, is_weak = self._columns(pieces, self.piece(title))
        left = [(index, piece.name) for index, piece in enumerate(pieces) if piece.name and index not in used]
        worked = [index for index, name in left if WORKED.search(name) or is_summary(name)]
        if not found or max(worked, default=-1) > min(used, default=0):
            return Caption(None, run=run, given=given)
        lower = [name for index, name in left if index > min(used, default=0) and not _is_filler(name)]
        unit, fault = _unit(pieces, found[0])
        if len(found) > 1:
            message = Text("the heading {heading} could be {names}")
            fault = message(heading=quoted(" ".join(texts)), names=" / ".join(column.name for column in found))
        elif lower or any(VOID_MENTION.search(name) for _, name in left):
            message = Text("the heading {heading} is not understood. Head the column {name} alone, or delete it")
            fault = message(heading=quoted(" ".join(texts)), name=found[0].name)
        return Caption(found[0], unit, run, edge, given, is_weak or bool(worked), fault)

    def _columns(self, pieces: list[Piece], over: Piece) -> tuple[list[Column], Sequence[int], Edge, bool]:
        """The columns that the pieces could name, the pieces used, the edge, and whether the name is a loose one."""
        title = over.whole_name
        edge: Edge = next((piece.edge for piece in reversed(pieces) if piece.edge), "")
        for used, name in _joinings([piece.name for piece in pieces]) if edge else ():
            found = self._named(name, is_joined=len(used) > 1) or self.names.by_owner(name, is_total=True)
            if totals := [column for column in found if column.is_total]:
                return totals, used, edge, False
        whole_names = [piece.whole_name for piece in pieces]
        for used, name in _joinings(whole_names):
            if found := self._named(name, is_joined=len(used) > 1):
                return found, used, "", False
        is_measure = any(piece.unit or piece.run is not None or piece.given for piece in pieces)
        for used, name in _joinings(whole_names):
            found = self._named(title + name) or self._named(name + title)
            if found := found or (
                self.names.by_owner(name, is_total=False) if is_measure or SHOWN.search(name) else []
            ):
                return found, used, "", True
        return self._by_run(pieces, over), (), "", False

    def _named(self, name: str, *, is_joined: bool = True) -> list[Column]:
        """The columns of a name. One that was put together must not end in what is then taken for a unit."""
        return [column for column, unit in self.names.matches(name) if not (unit and is_joined)]

    def _by_run(self, pieces: list[Piece], title: Piece) -> list[Column]:
        """The column of a heading that gives only a run's number.

        A heading such as 第1次（s） is of the column that the title names, or of the only one in that unit.
        """
        if any(piece.name or piece.given for piece in pieces) or all(piece.run is None for piece in pieces):
            return []
        units = {squashed(piece.unit) for piece in pieces if piece.unit}
        found = [column for column, _ in self.names.matches(title.whole_name) if column.unit]
        found = found or [column for column in self.names.columns if {squashed(column.unit)} == units]
        if not found and not units and title.given:  # Under the name of a test, the runs are what the instrument shows.
            found = [column for column, _ in self.names.matches("示值")]
        return found if len(found) == 1 else []


def _joinings(names: list[str]) -> Iterator[tuple[Sequence[int], str]]:
    """The names joined in every order: the most of them first, and then the lowest."""
    indexes = [index for index in reversed(range(len(names))) if names[index]]
    for count in range(min(len(indexes), 3), 0, -1):
        for used in combinations(indexes, count):
            yield from ((used, " ".join(names[index] for index in order)) for order in permutations(used))


def _trimmed(text: str) -> str:
    return text.strip(" ([/_,:【") if squashed(text) else ""


def _is_filler(name: str) -> bool:
    """Whether a lower heading adds nothing to the one above: a symbol, a general word, or a translation."""
    return bool(SYMBOL.fullmatch(squashed(name))) or not COUNTED.sub("", SHOWN.sub("", squashed(name)))


def without_unit(text: str) -> tuple[str, str]:
    """A folded heading less the unit at its end, and that unit."""
    if match := MINUTES_SECONDS.search(text):
        return text[: match.start()], "s"
    for start in (match.start() for match in UNIT_START.finditer(text)):
        if is_unit(text[start:]):
            return _trimmed(re.sub(r"(?:单位|\bunits?|\bin)[:为 ]*$", "", text[:start])), squashed(text[start:])
    match = STRANGE_UNIT.search(text)
    if match and not any(pattern.fullmatch(match[1]) for pattern in EDGES.values()):
        return _trimmed(text[: match.start()]), match[1]
    return text, ""


def _unit(pieces: list[Piece], column: Column) -> tuple[str, Text | None]:
    """The one unit that the pieces give, or why there is none."""
    if not column.unit:
        return "", None
    heading = quoted(" ".join(piece.text for piece in pieces))
    if unit_for("pa", column.unit) and any(GAUGE.search(squashed(piece.text)) for piece in pieces):
        return "", about(heading, refusal("gauge", column.unit))
    units = [piece.unit for piece in pieces if piece.unit]
    fitting = {size: unit for unit in units if (size := unit_for(unit, column.unit))}
    if len(fitting) > 1:
        return "", about(heading, TWO_UNITS)
    # An upper heading may reach over a column of another kind that has a unit of its own.
    if units and not unit_for(units[-1], column.unit):
        return "", about(heading, refusal(units[-1], column.unit))
    return next(iter(fitting.values()), ""), None
