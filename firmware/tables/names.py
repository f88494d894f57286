"""The ways to write the name of a column, and the words that a column may hold."""

import difflib
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from firmware.tables.cells import about, quoted
from firmware.tables.units import folded, refusal, squashed, unit_for
from hal.text import Text
from procedures.procedure import Column

LONGEST_HEADING = 100
UNIT_LIKE = re.compile(r"\s*[(\[/_,【]|\s+[^\s\d]{1,4}$|\s*(gauge|表压)")
# What a heading may call the figure that an instrument shows.
SHOWN = re.compile("显示值|示值|读数|测量值|测得值|质量|体积|readings?|indication")
COUNTED = re.compile("[累总][计积]?[量值]?|底数|值$|totals?|totali[sz]er|counter")


def spellings_of(label: Text) -> list[str]:
    """A label in English, in Chinese, and in both together in either order."""
    english, chinese = label.render("en"), label.render("zh")
    return [english, chinese, chinese + english, english + chinese]


def is_measured(column: Column) -> bool:
    """Whether the column holds what is read off in a run."""
    return not (column.words or column.is_group or column.is_set)


class Names:
    """The names of the columns of one kind of table."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        self._named: dict[str, list[Column]] = {}
        for column in columns:
            spellings = (column.name, _stem(column), *spellings_of(column.label), *column.headings)
            for spelling in dict.fromkeys(filter(None, map(squashed, spellings))):
                self._named.setdefault(spelling, []).append(column)
        self._words = {
            column.name: {squashed(each): word for word, others in column.words.items() for each in (*others, word)}
            for column in columns
        }
        self.matches = lru_cache(maxsize=2048)(self._matches)

    def spellings(self, column: Column) -> list[str]:
        """Every spelling of a column's name, squashed, longest first."""
        return sorted((name for name, named in self._named.items() if column in named), key=len, reverse=True)

    def words(self, column: Column) -> dict[str, str]:
        """The column's words, by each of their spellings, squashed."""
        return self._words[column.name]

    def word(self, column: Column, text: str) -> str | None:
        """The column's own word for a text; None if the text is none of its words."""
        if not column.words or re.fullmatch(r"-\d+|\d*[.,]\d*[1-9]\d*", text):
            return None
        return self._words[column.name].get(squashed(re.sub(r"(?<=\d)[.,]0+$", "", text)))

    def groups_in(self, text: str) -> dict[str, str]:
        """The group of which the text is the word, by its column."""
        return {each.name: word for each in self.columns if each.is_group and (word := self.word(each, text))}

    def by_owner(self, text: str, *, is_total: bool) -> list[Column]:
        """The columns that the text names by their instrument, with another word for what it shows, or with none."""
        owner = SHOWN.sub("", COUNTED.sub("", squashed(text)) if is_total else squashed(text))
        named = (columns for name, columns in self._named.items() if owner and SHOWN.sub("", name) == owner)
        return list({column.name: column for columns in named for column in columns if column.unit}.values())

    def near_miss(self, text: str, present: set[str]) -> Text | None:
        """The complaint about a heading that nearly names an absent column; None if it does not.

        A column that is there after all, misspelt or in a strange unit, must not pass as left out.
        """
        for column, rest in self._splits(text):
            if column.name not in present and column.unit and UNIT_LIKE.match(rest):
                unit = rest.strip(" /_,").removeprefix("(").removesuffix(")")
                return about(quoted(text), refusal(unit, column.unit))
        absent = {name: column for name, named in self._named.items() for column in named if column.name not in present}
        if close := difflib.get_close_matches(squashed(text[:LONGEST_HEADING]), absent, n=1, cutoff=0.87):
            return about(quoted(text), Text("unknown heading; did you mean {name}?")(name=absent[close[0]].name))
        return None

    def _splits(self, text: str) -> Iterator[tuple[Column, str]]:
        """Each column whose heading begins the text, longest first, with the rest of the text."""
        plain = folded(text)
        if len(plain) <= LONGEST_HEADING and any(map(str.isalpha, plain)):
            heads = {squashed(plain[:end]): end for end in range(len(plain), 0, -1)}
            yield from ((column, plain[end:]) for head, end in heads.items() for column in self._named.get(head, ()))

    def _matches(self, text: str) -> list[tuple[Column, str]]:
        """The columns that a heading could be, with the unit that it gives."""
        found: dict[str, tuple[Column, str]] = {}
        shortest_rest = None
        for column, rest in self._splits(text):
            unit = squashed(rest).removeprefix("单位")
            if unit and not (column.unit and unit_for(unit, column.unit)):
                continue
            if column.name != _stem(column) and squashed(text) == squashed(column.name) + unit:
                if unit and unit_for(unit, column.unit) != unit_for(column.unit, column.unit):
                    continue  # It gives two different units.
                return [(column, column.unit)]
            if shortest_rest in (None, rest):
                shortest_rest, found[column.name] = rest, (column, unit)
        return list(found.values())


def _stem(column: Column) -> str:
    """The column's name without its unit."""
    words = column.name.split("_")
    for count in range(1, len(words) if column.unit else 0):
        if unit_for("".join(words[count:]), column.unit):
            return "_".join(words[:count])
    return column.name
