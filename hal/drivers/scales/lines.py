"""The tolerant reader of lines that hold one number, with perhaps a unit and a few words around it."""

import re
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta, field

from hal.drivers.scales import codecs
from hal.drivers.scales.codecs import Rejection, Unit, Weight
from hal.drivers.scales.description import LINE, Format, Reading
from hal.drivers.scales.layouts import Layout

Meaning = Literal[
    "stable", "moving", "gross", "net", "not a weight", "overload", "underload", "error", "not a mass", "nothing"
]
USUAL_WORDS: dict[Meaning, str] = {
    "stable": "ST S STABLE",
    "moving": "US U SD D M MO ? UNSTABLE MOTION",
    "gross": "GS G B GW WW WG GROSS 毛重",
    "net": "NT N NW WN NET 净重",
    "not a weight": "TR T TA TI PT TW TARE 皮重",
    "overload": "OL O OC H OF OFL OVER HIGH FULL ^",
    "underload": "UL L LO V LOW UNDER",
    "error": "E EC ER ERR ERROR",
    "not a mass": "QT PC PCS %",
    "nothing": "SI SU SUI W WT WEIGHT Z ZR CZ BZ 重量",
}
MEANINGS = {word: meaning for meaning, words in USUAL_WORDS.items() for word in words.split()}
UNITS = {"kg": "kg", "kgs": "kg", "mg": "mg", "lb": "lb", "lbs": "lb", "oz": "oz", "gram": "g", "grams": "g"}
UNITS |= {"公斤": "kg", "千克": "kg", "克": "g"}
ALSO_UNITS = ("N", "G")
"""Net and gross, but in the place of the unit perhaps newtons and grams."""
NUMBER = re.compile(r"(?:[0-9]+(?:\.[0-9]*|,[0-9]{1,4}(?![0-9]))?|\.[0-9]+)(?:\[[0-9]\])?")
WORD = re.compile(r"[^\W\d_]+|[?^%]")
MARKS = re.compile(r"[- \t,;:=+*()<>$#\x01-\x04]*")
YAOHUA_TARE = re.compile(r"^(wt|WT(?=-?\d))")
"""Elsewhere WT stands for the weight."""
ABBREVIATED = re.compile(r"(?<=[A-Za-z])\.(?!\d)")
MOST_DIGITS = 15


class LineFormat(Format, frozen=True, kw_only=True, tag="line"):
    """A format of text lines, each with one number."""

    begins: tuple[str, ...] = ()
    """Every line starts with one of these words."""
    words: dict[Meaning, tuple[str, ...]] = field(default_factory=dict)
    units: dict[str, Unit] = field(default_factory=dict)
    """These two add to the usual words and units, or give one another meaning."""
    checksum: Literal["xor"] | None = None
    """A line that ends in two hexadecimal digits is checked by them."""
    length: Annotated[int, Meta(ge=2, le=200)] | None = None
    ignore: tuple[Annotated[int, Meta(ge=1)], int] | None = None
    """The first and the last of some bytes that may have any value, counted from 1."""

    def __post_init__(self) -> None:
        if self.ignore and not self.ignore[0] <= self.ignore[1] <= (self.length or 0):
            raise ValueError("ignore needs the line's length, and must lie within it")
        for word in (*self.begins, *self.units, *(word for words in self.words.values() for word in words)):
            if not WORD.fullmatch(word):
                raise ValueError(f"{word!r} is not one word: give letters alone, with no digits, commas or dots")

    @property
    def is_anchored(self) -> bool:
        return bool(self.begins)

    def pattern(self, checksum: bool | None, short: bool) -> bytes:
        if self.ignore is None or self.length is None:
            return LINE
        first, last = self.ignore
        counts = first - 1, last - first + 1, self.length - last
        return rb"(?<![^\r\n])[^\r\n]{%d}[\x00-\xff]{%d}[^\r\n]{%d}(?=[\r\n])" % counts

    def read(self, frame: bytes) -> Reading:
        if self.length not in (None, len(frame)):
            return codecs.TORN, None
        if self.ignore:
            frame = frame[: self.ignore[0] - 1] + frame[self.ignore[1] :]
        frame = frame.translate(None, b"\x11\x13\x06")  # A scale may put XON, XOFF and ACK anywhere.
        line = ABBREVIATED.sub("", _text(frame.lstrip(b"\0\f")))
        if self.checksum and re.search(rb"[0-9A-F]{2}\Z", frame):
            if frame[-2:] != codecs.xor_check(frame[:-2]):
                return codecs.BAD_CHECKSUM, None
            return self._read(line[:-2], len(line))
        return self._read(line, len(line))

    def _read(self, line: str, length: int) -> Reading:
        words, line = WORD.findall(line), YAOHUA_TARE.sub("TR", line)
        is_clean = MARKS.fullmatch(WORD.sub("", NUMBER.sub("", line)).replace(".", "")) and not line.startswith("=")
        begins = tuple(word.upper() for word in self.begins)
        if not is_clean or (begins and not (words and words[0].upper().startswith(begins))):
            return codecs.TORN, None
        number = self._number(line)
        before = line[: number.start()] if number else line
        if trouble := _trouble(line, self._meanings(WORD.findall(before))):
            return trouble, None
        if number is None:
            return codecs.TORN, None
        return self._weigh(line, number, length)

    def _number(self, line: str) -> re.Match[str] | None:
        """The one number in a line. A digit or two ahead of the header or of the sign are an address or a flag."""
        *others, number = [None, *NUMBER.finditer(line)]
        if number is None or line.count("-") + line.count("+") > 1 or len(number[0]) > MOST_DIGITS:
            return None
        if "." in NUMBER.sub("", line) or len(others) > 2:
            return None
        if tag := others[-1] if others else None:
            between = line[tag.end() : number.start()]
            is_field = (
                line[: tag.start()].endswith(",") and between.startswith(",") if tag.start() else WORD.search(between)
            )
            is_apart = re.search("[-+]", between) or (self.begins and is_field)
            return number if is_apart and len(tag[0]) <= 2 and tag[0].isdigit() else None
        return number

    def _weigh(self, line: str, number: re.Match[str], length: int) -> Reading:
        before, after = line[: number.start()], line[number.end() :]
        unit, rest = self._unit(WORD.findall(before), WORD.findall(after))
        words = [*WORD.findall(before), *rest]
        meanings = self._meanings(words)
        strange = tuple(word for word in words if None in self._meanings([word]))
        first_word = WORD.search(after)
        layout = Layout(
            length,
            number.end(),
            number.end() + (first_word.start() if first_word and unit else 0),
            bool(re.search(r"(^| ) $", before) or re.match("0[0-9]", number[0]) or (unit and after[:3] == "   ")),
            strange,
            unit,
        )
        if trouble := _trouble(line, meanings):
            return trouble, None
        if not unit and rest and (rest[0] in strange or (rest[0] in ALSO_UNITS and len(words) > len(rest))):
            return codecs.UNKNOWN_UNIT, layout
        if not unit and rest and rest[0] in ALSO_UNITS:
            unit = codecs.MAYBE_A_UNIT
        if strange and (self.begins or not unit or max(map(len, strange)) > 2):
            return codecs.NOT_A_WEIGHT, None
        shown = Decimal(re.sub(r"[\[\]]", "", number[0]).replace(",", "."))
        stable = False if "moving" in meanings else True if "stable" in meanings else None
        net = True if "net" in meanings else False if "gross" in meanings else None
        return Weight(-shown if "-" in line else shown, unit, stable, net), layout

    def _unit(self, before: list[str], after: list[str]) -> tuple[str | None, list[str]]:
        """The unit, which is the first word after the number, and the words that are left."""
        if not after:
            return None, []
        word, *rest = after
        # A capital G stands for gross too. It is a unit only where another word gives the state of the scale.
        is_gram = word == "g" or (
            word == "G" and self._meanings(before + rest) & {"stable", "moving"} and "?" not in rest
        )
        if unit := self.units.get(word) or UNITS.get(word.lower()) or ("g" if is_gram else "t" if word == "t" else ""):
            return unit, rest
        if word[:2] in ("kg", "lb") and None not in self._meanings([word[2:]]):
            return word[:2], [word[2:], *rest]
        return None, after

    def _meanings(self, words: list[str]) -> set[Meaning | None]:
        """None stands for a word that is not known. Words of two letters may be run together, as in STGS."""
        known = MEANINGS | {word.upper(): meaning for meaning, own in self.words.items() for word in own}
        found: set[Meaning | None] = set()
        for word in map(str.upper, words):
            pairs = [word[at : at + 2] for at in range(0, len(word), 2)]
            is_joined = word not in known and len(word) % 2 == 0 and all(pair in known for pair in pairs)
            found.update(map(known.get, pairs if is_joined else [word]))
        return found


def _text(frame: bytes) -> str:
    try:
        return frame.decode()
    except UnicodeDecodeError:
        return frame.decode("gb2312", "replace")


def _trouble(line: str, meanings: set[Meaning | None]) -> Rejection | None:
    if "error" in meanings and "overload" not in meanings:
        return codecs.scale_error(line.removeprefix("EC,").strip()[:12])
    if meanings & {"overload", "underload"}:
        return codecs.UNDERLOAD if "underload" in meanings or "-" in line else codecs.OVERLOAD
    if "not a mass" in meanings:
        return codecs.UNKNOWN_UNIT
    return codecs.NOT_A_WEIGHT if "not a weight" in meanings else None
