"""Units as people write them, and conversion between those of one kind."""

import re
import unicodedata
from decimal import Context, Decimal, localcontext
from functools import lru_cache
from typing import NamedTuple

from hal.text import BadInput, Text

# Far more digits than a reading has: only a quotient that never ends, such as L/min to L/s, is cut.
PRECISE = Context(prec=40)
ABSOLUTE = re.compile("absolute|abs|绝对压力|绝压|绝对|(?<=pa)a$|(?<=bar)a$")
GAUGE = re.compile("gauge|表压|相对压力|压力表[读示]|(pa|bar|psi)g$")
MASS = {"kg kgs 千克 公斤": "1", "g 克": "0.001", "mg 毫克": "0.000001", "t 吨": "1E3", "lb lbs": "0.45359237"}
VOLUME = {"l 升 dm3 litre litres liter liters": "1", "ml 毫升 cm3": "0.001", "m3 立方米": "1E3"}
TIME = {"s sec second seconds 秒": "1", "ms 毫秒": "0.001", "min minute minutes 分 分钟": "60", "h hr 时 小时": "3600"}
PER_HOUR = {"s sec 秒 每秒": 3600, "min 分 分钟 每分钟": 60, "h hr 时 小时 每小时": 1}
PRESSURE = {"mpa 兆帕": "1", "kpa 千帕": "0.001", "hpa mbar": "0.0001", "pa 帕": "0.000001", "bar 巴": "0.1"}
FRACTION = {
    "% pct percent vol% %vol %vv %h2 ×102": "1",
    "‰": "0.1",
    "%lel lel lel%": "0.04",
    "ppm ppmv μmolmol umolmol μll ×106 106molmol ×106molmol": "0.0001",
}
MONEY = {"yuan 元 ¥ cny rmb": "1", "角": "0.1", "fen 分": "0.01"}


class Unit(NamedTuple):
    """A unit's size and zero point, on the common scale of its kind."""

    size: Decimal
    zero: Decimal = Decimal(0)


def _sized(table: dict[str, str]) -> dict[str, Unit]:
    return {name: Unit(Decimal(size)) for names, size in table.items() for name in names.split()}


def _flows(amounts: dict[str, Unit]) -> dict[str, Unit]:
    periods = {name: count for names, count in PER_HOUR.items() for name in names.split()}
    return {name + period: Unit(unit.size * n) for name, unit in amounts.items() for period, n in periods.items()}


KINDS = (
    _sized(MASS),
    _sized(VOLUME),
    _sized(TIME),
    _sized(PRESSURE),
    _sized(FRACTION),
    _sized(MONEY),
    _sized({"k 开 kelvin": "1"})
    | dict.fromkeys(("°c", "oc", "c", "degc", "celsius", "摄氏度"), Unit(Decimal(1), Decimal("273.15"))),
    _flows(_sized(MASS)),
    # A normal litre is at 0 °C and 101.325 kPa. A "standard" one, as in SLPM, is at whatever its maker chose.
    _flows(_sized(VOLUME | {"nl": "1", "nm3": "1E3"})),
    {money + per: unit for money, unit in _sized(MONEY).items() for per in ("l", "升", "每升", "perl")},
)
UNITS = frozenset(name for kind in KINDS for name in kind)


def folded(text: str) -> str:
    """The text in lower case, with full-width characters made plain."""
    if text.isascii():
        return text.lower()
    plain = unicodedata.normalize("NFKC", text).casefold()
    return plain.replace("−", "-").replace("。", ".").replace("△", "δ").replace("∆", "δ")


@lru_cache(maxsize=1024)
def squashed(text: str) -> str:
    """What is left of a heading, word or unit when case, width, spaces and punctuation do not count."""
    return re.sub(r"""[\s_\-–—/\\()\[\]{}【】〔〕:,.*#$'"·、]""", "", folded(text))


@lru_cache(maxsize=256)
def unit_for(written: str, wanted: str) -> Unit | None:
    """The unit that is written, if it is of the same kind as `wanted`."""
    own = squashed(wanted)
    kind = next((kind for kind in KINDS if own in kind), {own: Unit(Decimal(1))})
    name = squashed(written)
    return kind.get(ABSOLUTE.sub("", name) or own if "mpa" in kind else name)


def is_unit(written: str) -> bool:
    """Whether the text is a unit of any kind that can be converted."""
    name = squashed(written)
    return name in UNITS or ABSOLUTE.sub("", name) in UNITS


def refusal(written: str, wanted: str) -> Text:
    """The message that says why a written unit cannot be converted."""
    if GAUGE.search(squashed(written)):
        return Text("this is a gauge pressure. Give the absolute pressure")
    return Text("the unit {written} cannot be converted to {wanted}")(written=repr(written), wanted=wanted or "1")


def convert(value: Decimal, written: str, wanted: str) -> Decimal:
    """Convert a value from the unit that is written to the one that is wanted. Raises `BadInput` if it cannot."""
    source, target = unit_for(written, wanted), unit_for(wanted, wanted)
    if source is None or target is None:
        raise BadInput(refusal(written, wanted))
    if source == target:
        return value
    with localcontext(PRECISE):
        return value * source.size / target.size + (source.zero - target.zero)
