"""The units that the lines around a table mention, and what each is the unit of."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from firmware.tables.bands import NUMBERING
from firmware.tables.cells import Cell, Line, Spot, spot_of, words_of
from firmware.tables.numbers import is_number
from firmware.tables.units import is_unit, squashed
from firmware.tables.vocabulary import FOOTER, HAN, NOTE, PARTICULAR, WORKED, is_nothing, plain

UNIT_LABEL = re.compile(r"单位|\bunits?\b")
# 单位 also means an organisation, as in 委托单位, and the name of one is longer than a unit's.
ANY_UNIT = re.compile(
    rf"(?<!\w)(?:(?:计量|质量|(压力|温度))?单位|units?)\s*[:=为]\s*([^\s,;()_{HAN}]+|[{HAN}]{{1,2}}(?![{HAN}:]))"
)
ORGANISATION = re.compile(
    r"(?:委托|制造|送[检校]|证书|使用|受检|[校检][准定测])单位:?\S*|\S*(?:公司|集团|[厂站院所局]\b)"
)
TITLE = re.compile("记录(?!编?号)|数据|表$")
TOKEN = re.compile(
    rf"(?:[a-zμ]{{1,2}}3?|μ?u?mol|yuan|元)/(?:\d*[a-z]+|[{HAN}]+)|[a-zμ°%‰×][a-z\d%-]*|[克升元]/[秒分升]|[{HAN}]+"
)
AROUND_UNIT = re.compile(r"^.*(?:[以为用按是]|单位)|(?:计量?|为单位|表示|记录|(?<=[为是]克)数)$")
AFTER_NUMBER = re.compile(r"[\d_][ )]*$")
SPELT_UNIT = re.compile("(?<![/每])(?:千克|公斤|毫升|兆帕|千帕|摄氏度)(?![/每])")
FOREIGN_UNITS = frozenset(
    ("斤", "市斤", "磅", "盎司", "加仑", "oz", "gal", "psi", "psia", "atm", "kgf", "kg/cm", "°f", "华氏度")
)
"""Units that are not converted. They are known only so that a title which gives one is refused."""
DOUBTFUL_UNITS = frozenset(("c", "oc", "h", "时", "分", "开", "角", "巴", "second", "percent"))
SCALED = re.compile(r"[×*] ?10(?!-?[26]\b)")
MOLE_FRACTION = re.compile(r"(?:[×x*] ?)?10\^?-([26]) ?mol/mol")
GENERAL = re.compile(
    r"^(?:备注|附注|说明|注|notes?|remarks?)\d*|(?:计量|称量)?单位|[本下上]?表[中内]|[本下上]表|以[上下]|所有|全部|各项?|一律"
    r"|数[据值]|示值|读数|测[量得]值|质量|重量|体积|浓度|采?用|[均皆都以为按是的及和]"
    r"|\b(?:units?|all|the|are|is|in|of|given|values?|readings?|mass(?:es)?|weights?|volumes?|cylinder)\b|[^\w]"
)
"""The words by which a statement speaks of a table's numbers at large."""
TITULAR = re.compile(r"氢气|消耗量|称[重量]法?|电子(?:秤|天平)|测量|校准|检定|试验|误差|重复性|\br\d\b|\bq\d\b")
RESULT = re.compile(
    r"消耗量|差值|(?<!允许)[误偏]差|平均|均值|合计|装料质量|实际体积|\b(?:consumption|difference|mean)\b"
)
OWN_VALUE = re.compile(r"[ )\]]*[:=] ?(?:[-+±≤≥<>]? ?\d|[/—-]+(?: |$))")
SURROUNDINGS = re.compile("环境|大气|湿度|室温")


class Mention(NamedTuple):
    """A unit that a line around a table names, and where."""

    unit: str
    spot: Spot
    subject: str = ""
    """What it is said to be the unit of; empty for the table's numbers at large."""
    is_figure: bool = False
    """Whether it is the unit of a single figure, which at most suggests that of the readings."""


def subject_of(words: str) -> str:
    """What a statement is about, once the words for a table's numbers at large are taken out."""
    return squashed(GENERAL.sub("", words))


def units_in(line: Line) -> Iterator[Mention]:
    """The units that may bear on a table. That of a particular, such as 温度: __ °C or 皮重(g): 500, does not."""
    positions = sorted(line.cells)
    cells = [Cell(""), *(line.cells[position] for position in positions), Cell(""), Cell("")]
    whole = plain(words_of(line))
    is_legend = bool(re.search("压力 ?:", whole)) and not SURROUNDINGS.search(whole) and not re.search(r"[\d_]", whole)
    for index, position in enumerate(positions):
        preceding, cell, following, further = cells[index : index + 4]
        text, spot = _words(cell.text), spot_of(line, position)
        owner = _owner(cells[1].text) if index and (is_unit(text) or text.startswith("单位")) else ""
        if label := UNIT_LABEL.search(text):
            said = text if squashed(text[label.end() :]) else f"{text.rstrip(':= ')}:{_words(following.text)}"
            said = ORGANISATION.sub(" ", said)
            found = list(_units(said, spot, is_explicit=True)) or [
                Mention(unit, spot, subject_of(of)) for of, unit in ANY_UNIT.findall(said) if not is_nothing(unit)
            ]
            yield from (each._replace(subject=each.subject or owner) for each in found)
        elif NOTE.match(text) or not _is_field(text, preceding, following):
            found = list(_units(text, spot, is_legend=is_legend))
            yield from (each._replace(subject=each.subject or owner) for each in found)
            yield from (Mention(unit, spot) for unit in SCALED.findall(text))
        elif not is_unit(text):
            yield from (each._replace(is_figure=True) for each in _units(text, spot))
        if RESULT.search(text) and not PARTICULAR.search(text):
            figure = " ".join([text, *(plain(each.text) for each in (following, further) if _is_amount(each))])
            units = (unit for unit in TOKEN.findall(figure) if is_unit(unit) and unit not in DOUBTFUL_UNITS)
            yield from (Mention(unit, spot, is_figure=True) for unit in units)


def _words(text: str) -> str:
    words = plain(text)
    if not NOTE.match(words):  # In a title, a space before 单位 ends what came before it.
        words = plain(re.sub(rf"(?<=[{HAN}]{{2}})\s+(?=(?:计量)?单位)", ";", text))
    return MOLE_FRACTION.sub(lambda match: "ppm" if match[1] == "6" else "%", words)


def _owner(first: str) -> str:
    """What a unit in a cell of its own belongs to, by the first cell of the line: 整备质量 | 1850 | 单位 | kg."""
    label = plain(first).rstrip(":= ")
    is_apart = ":" in label or is_unit(label) or is_nothing(label) or PARTICULAR.search(label) or FOOTER.match(label)
    return "" if is_apart else _subject(label, is_note=False)


def _is_amount(cell: Cell) -> bool:
    return is_number(cell) or is_unit(cell.text)


def _is_field(text: str, preceding: Cell, following: Cell) -> bool:
    """Whether the cell is the label or the value of one particular, and so does not give the table's unit."""
    label = plain(preceding.text)
    is_worked = WORKED.search(text) and (text.endswith(":") or preceding.text or following.text)
    is_value = is_unit(text) and (is_number(preceding) or PARTICULAR.search(label) or FOOTER.match(label))
    has_value = is_number(following) or is_nothing(following.text)
    return bool(has_value or is_value or (is_worked and not TITLE.search(text)))


def _units(text: str, spot: Spot, *, is_explicit: bool = False, is_legend: bool = False) -> Iterator[Mention]:
    for match in TOKEN.finditer(text):
        token, before = AROUND_UNIT.sub("", match[0]), text[: match.start()]
        if within := SPELT_UNIT.search(match[0]) if match[0] == token and not is_unit(token) else None:
            token = within[0]
        if not (is_unit(token) or token in FOREIGN_UNITS) or (token == match[0] and AFTER_NUMBER.search(before)):
            continue
        label = re.split(r"[,;]|(?<=[^:(]) ", before.rstrip(" :(/["))[-1]
        is_listed = "单位" in label or (label == "温度" and (is_legend or "单位" in before))
        is_field = not is_listed and (PARTICULAR.search(label) or FOOTER.match(label)) and not TITLE.search(label)
        is_marked = token != match[0] or re.search(r"(?:^|[(\[/【以为:]|\bin) ?$", before)
        if is_field or not (is_explicit or (token not in DOUBTFUL_UNITS and (is_marked or len(token) > 1))):
            continue
        subject = _subject(before + match[0][: match[0].rfind(token)], is_note=bool(NOTE.match(text)))
        has_value = bool(OWN_VALUE.match(text, match.end())) and not is_explicit
        yield Mention(token, spot, subject, is_figure=has_value)


def _subject(before: str, *, is_note: bool) -> str:
    """What the words before a unit give it to. A table's title gives it to the table."""
    clause = re.split(r"[,;]|(?<![a-z])(?<=[^:(]) |(?<=[a-z]) (?=[^a-z])", NUMBERING.sub("", before).rstrip(" :(/["))[
        -1
    ]
    if is_note or re.search("[以为]", clause):
        return subject_of(clause)
    if re.search(r"记录(?!编?号)|(?:校准|检定|(?:试验|测量|校准|检定|原始)数据)表?$|(?:计量|[:(])单位$", clause):
        return ""
    return subject_of(TITULAR.sub("", clause))
