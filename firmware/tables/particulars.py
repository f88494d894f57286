"""Whether the lines between two stretches of runs leave them one job, of one instrument in one state."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from firmware.tables.bands import NUMBERING
from firmware.tables.cells import Cell, Line
from firmware.tables.dates import DAY, day_in
from firmware.tables.mentions import units_in
from firmware.tables.names import Names
from firmware.tables.numbers import is_number
from firmware.tables.sections import is_label
from firmware.tables.statements import groups_in
from firmware.tables.units import folded, is_unit, squashed
from firmware.tables.vocabulary import (
    ALL_WELL,
    BOILERPLATE,
    HAN,
    NOTE,
    PAGE,
    PERSON,
    VERDICT,
    WORKED,
    is_nothing,
    is_summary,
)

SPREAD = re.compile(rf"(?<![{HAN}]{{2}})(?<=[{HAN}]) (?=[{HAN}])| (?=[:=])")
LABEL = r"(?:(?<![a-z])[a-z]+ )?[^\s:=,;\d][^\s:=,;]{0,23}[:=]"
FIELD = re.compile(rf"({LABEL})((?:(?!(?<=[ :]){LABEL})[^,;])*)")
VARYING = re.compile(
    rf"{PERSON}|温度|湿度|气压|环境|时间|时刻|流[量速]|^(?:计量|质量|压力)?单位$|(?:起始|终止|初始|开始|结束)压力|标准[气值]"
    r"|\b(?:units?|ambient|temp\w*|humidity|time|flow|page)\b"
)
"""The labels whose values may change within one job."""
GENERAL = re.compile(
    r"[大中小高低]流量|^[大中小高低]$|原始|(?:记录表?|数据|工作表|sheet)\d?$|记录|数据|示值|读数|次数|序号|^run$|试验|测试|校准|检定|测量|结果|项目|流量|以下空白|[点区表]"
    r"|tests?|readings?|results?|records?|data|theend|[☑☒■√✓□☐=]"
)
FLOW = re.compile(r"(?:[\d.~ -]+|\([\d.~ -]+\) ?)(?:(?:kg|g|l)/(?:min|s|h)|%? ?qmax)")
ADJUSTMENT = re.compile(r"复[校检测]|(?:仪表)?(?:系数|\bk) ?[:=为]? ?[\d.]+")
RESULT = re.compile(r"相对|绝对|扩展|最大|的|[-+±]?\d+\.\d+ ?%?")
BRACKETED = re.compile(r"\(([^()]*)\)")


class Said(NamedTuple):
    """One thing that a line around the runs states: a label and its value."""

    label: str
    """Empty for a title or a note, which has only its words."""
    value: str


class Particulars:
    """The titles, notes and labelled values seen so far, above the runs and below them."""

    def __init__(self, names: Names) -> None:
        self._names = names
        self._above: set[Said] = set()
        self._below: set[Said] = set()
        self._sheet: str | None = None
        self._stated = {label for each in names.columns for labels in each.stated_as.values() for label in labels}
        known = {
            spelling
            for column in names.columns
            for spelling in (*names.words(column), *names.spellings(column))
            if len(spelling) > (1 if not spelling.isascii() or spelling[-1].isdigit() else 3)
        }
        self._known = re.compile("|".join(map(re.escape, sorted(known | self._stated, key=len, reverse=True))))

    def is_another_sheet(self, name: str) -> bool:
        """Whether the name sets the sheet apart from the first one with runs, by more than its group."""
        rest = self._rest(PAGE.sub("", folded(name)))
        if self._sheet is None:
            self._sheet = rest
            self._above.add(Said("", rest))
        return rest not in ("", self._sheet)

    def news(self, lines: Iterable[Line], *, is_above: bool, is_below: bool) -> list[Line]:
        """The lines that differ from what was said in the like place, or that stand between runs and are unknown."""
        said = [(line, each) for line in lines for each in self._said_in(line)]
        places = [self._above] * is_above + [self._below] * is_below
        earlier = set[Said]().union(*places)
        labels = {each.label for each in earlier if each.label}
        for place in places:
            place.update(each for _, each in said)
        is_between = is_above and is_below
        return [
            line
            for line, each in said
            if each not in earlier and (each.label in labels or (is_between and not is_label(each.label)))
        ]

    def _said_in(self, line: Line) -> Iterator[Said]:
        texts = [_words(cell.text) for _, cell in sorted(line.cells.items()) if not cell.is_repeat]
        groups = groups_in(line, self._names)
        if any(each.is_group and not each.is_required and each.name in groups for each in self._names.columns):
            texts = [ADJUSTMENT.sub("", text) for text in texts]
        while texts:
            text = texts.pop(0)
            if texts and (text.endswith((":", "=")) or (is_label(text) and ":" not in text)) and ":" not in texts[0]:
                text = f"{text.rstrip(':=')}:{texts.pop(0)}"
            if note := NOTE.match(text):
                rest = BOILERPLATE.sub("", text[note.end() :]).strip(" :.")
                is_unit_note = not re.search("[,;]", rest) and any(
                    not each.subject for each in units_in(Line(0, {0: Cell(text)}))
                )
                if not (is_unit_note or _is_idle(rest) or re.fullmatch("本?记录", rest)):
                    yield Said("", squashed(rest))
                continue
            for label, value in FIELD.findall(text):
                yield from self._field(label[:-1], value.strip())
            yield from self._title(FIELD.sub(" ", text).strip(), is_alone=len(line.cells) == 1)

    def _field(self, label: str, value: str) -> Iterator[Said]:
        if day := day_in(value):
            yield Said(label if is_label(label) and not VARYING.search(label) else "日期", day)
        elif not self._rest(label):
            yield from self._title(value, is_alone=True)
        elif label.endswith(("号", "名称")) or not (
            VARYING.search(label) or WORKED.search(label) or is_summary(label) or _is_idle(value)
        ):
            yield Said(label, squashed(value))

    def _title(self, text: str, *, is_alone: bool) -> Iterator[Said]:
        """What a title states, if anything.

        A cell among others may be a heading of a table of results, which sets nothing apart.
        """
        if day := day_in(text):
            yield Said("日期", day)
            text = DAY.sub("", text).strip(" 日")
        if _is_idle(text) or is_number(Cell(text)) or is_unit(text) or is_summary(text):
            return
        if WORKED.search(text):
            if not is_alone:
                return
            text = RESULT.sub("", text)
        if (number := NUMBERING.match(text)) and not re.fullmatch(r"\d+ ?", number[0]):  # Not the 1 of 1号机.
            text = text[number.end() :]
        rest = WORKED.sub("", self._rest(text))
        if rest and not VARYING.fullmatch(rest) and not re.fullmatch("[年月日]+", rest):
            yield Said("", rest)

    def _rest(self, text: str) -> str:
        """What is left of a title without its groups, its units and the words that any title has."""
        text = BRACKETED.sub(lambda match: "" if is_unit(match[1]) else match[0], FLOW.sub("", text))
        head, _, last = text.rpartition("/")
        return GENERAL.sub("", self._known.sub("", squashed(head if is_unit(last) else text)))


def _words(text: str) -> str:
    return PAGE.sub("", SPREAD.sub("", " ".join(folded(text).split()))).strip()


def _is_idle(text: str) -> bool:
    return not squashed(text) or is_nothing(text) or bool(ALL_WELL.fullmatch(text) or VERDICT.fullmatch(text))
