"""One frame of each scale protocol as a weight, or as the reason why it is none. Pure functions, in exact decimals."""

import re
from decimal import Decimal
from functools import reduce
from operator import xor
from typing import Literal, NamedTuple

from hal.text import Text

Unit = Literal["kg", "g", "mg", "t", "lb", "oz"]
KG_PER_UNIT = {
    "kg": Decimal(1),
    "g": Decimal("1e-3"),
    "mg": Decimal("1e-6"),
    "t": Decimal("1e3"),
    "lb": Decimal("0.45359237"),
    "oz": Decimal("0.028349523125"),
}


class Weight(NamedTuple):
    """What a frame says. A field that its protocol lacks is None."""

    shown: Decimal
    unit: str | None
    stable: bool | None = None
    net: bool | None = None
    tare: Decimal | None = None

    @property
    def kg(self) -> Decimal:
        return self.shown * KG_PER_UNIT[self.unit or ""]


class Rejection(NamedTuple):
    reason: Text
    is_state: bool = False
    """The scale itself says that it has no weight to give; otherwise this frame merely is not one."""
    tare: Decimal | None = None


Outcome = Weight | Rejection

TORN = Rejection(Text("incomplete or damaged frame"))
BAD_CHECKSUM = Rejection(Text("wrong checksum"))
NOT_A_WEIGHT = Rejection(Text("the line is not a weight"))
OVERLOAD = Rejection(Text("overload"), True)
UNDERLOAD = Rejection(Text("underload"), True)
OUT_OF_RANGE = Rejection(Text("overload or underload"), True)
BUSY = Rejection(Text("busy or switched off"), True)
UNKNOWN_UNIT = Rejection(Text("unknown unit: set it to kg"), True)
NOT_ZEROED = Rejection(Text("not zeroed since power-up"), True)
EXPANDED = Rejection(Text("turn off the ×10 display"), True)
SCALE_ERROR = Text("it reports {code}")

NUMBER = r"\d{1,12}(?:[.,]\d{0,9})?"


def _text(frame: bytes) -> str:
    """A line without the XON, XOFF and ACK that a scale may put anywhere in it."""
    return frame.translate(None, b"\x11\x13\x06").decode("ascii", "replace")


def _number(text: str) -> Decimal:
    return Decimal(text.replace(" ", "").replace(",", "."))


def _weight(number: str, unit: str, stable: bool | None, net: bool | None = None) -> Outcome:
    return Weight(_number(number), unit, stable, net) if unit in KG_PER_UNIT else UNKNOWN_UNIT


def _error(code: str) -> Rejection:
    return Rejection(SCALE_ERROR(code=code), True)


def _xor(data: bytes) -> bytes:
    return b"%02X" % reduce(xor, data, 0)


def mt_sics(frame: bytes) -> Outcome:
    line = _text(frame).rstrip(" ")
    if found := re.fullmatch(rf"S +([SD]) +(-?{NUMBER}) +([!-~]+)", line):
        return _weight(found[2], found[3], found[1] == "S")
    if found := re.fullmatch(rf"TA +A +(-?{NUMBER}) +[!-~]+", line):
        return NOT_A_WEIGHT._replace(tare=_number(found[1]))
    if found := re.fullmatch(r"S +([-+I])", line):
        return {"+": OVERLOAD, "-": UNDERLOAD, "I": BUSY}[found[1]]
    if re.fullmatch(r"S +[SD] +[-\d:.]+ +lb:oz", line):
        return UNKNOWN_UNIT
    if line == "ET":
        return Rejection(Text("it cannot read the rig: check baud and framing"), True)
    if found := re.fullmatch(r"(E[SL])|S +S +(Error +\w+)", line):
        return _error(found[1] or found[2])
    return NOT_A_WEIGHT if re.fullmatch(r"(?!S )[A-Z@][A-Z\d]* [A-Z+-]( [ -~]*)?", line) else TORN


def toledo(frame: bytes) -> Outcome:
    """STX, three status bytes, the weight, the tare unless the form is short, CR, and perhaps a checksum."""
    found = re.fullmatch(rb"\x02([\x00-\x7f]{3})([ \d]{6})([ \d]{6})?\r([\x00-\xff]?)", frame)
    if not found:
        return TORN
    if found[4] and sum(frame) & 0x7F:
        return BAD_CHECKSUM
    a, b, c = found[1]
    for is_set, rejection in ((b & 0x04, OUT_OF_RANGE), (b & 0x40, NOT_ZEROED), (c & 0x10, EXPANDED)):
        if is_set:
            return rejection
    unit = {0: "kg" if b & 0x10 else "lb", 1: "g", 2: "t"}.get(c & 0x07)
    if unit is None:
        return UNKNOWN_UNIT
    digits, tare_digits = found[2].lstrip(), (found[3] or b"").lstrip() or b"0"
    if not (digits.isdigit() and tare_digits.isdigit()):
        return TORN
    # Codes 0 and 1 announce fixed trailing zeros, which are already among the digits.
    exponent = min(0, 2 - (a & 0x07))
    shown = Decimal(-int(digits) if b & 0x02 else int(digits)).scaleb(exponent)
    tare = Decimal(int(tare_digits)).scaleb(exponent) if found[3] else None
    return Weight(shown, unit, not b & 0x08, bool(b & 0x01), tare)


def sbi(frame: bytes) -> Outcome:
    """A moving reading has a blank unit, so its `unit` is None."""
    line = _text(frame)
    if found := re.fullmatch(r"(?:Stat)? *(H|High|L|Low|C|Cal\.\w+\.|OFF|(?:E|Err|ERR) +\d+|[A-Z]{3}\.ERR) *", line):
        word = found[1]
        if word.startswith("E") or word.endswith("ERR"):
            return _error(word)
        return {"H": OVERLOAD, "L": UNDERLOAD}.get(word[0], BUSY)
    label, body = (line[:6].rstrip(), line[6:]) if len(line) >= 20 else (None, line)
    # A verified balance brackets the digit that is finer than its verification interval.
    found = re.fullmatch(rf"([-+ ] *{NUMBER})(?: |\[(\d)\])(?=.{{3}}$)([!-~]*) *", body)
    if not found or len(body) not in ((14, 15) if found[2] else (14,)):
        return TORN
    if label not in (None, "N", "G", "G#", "B"):
        return NOT_A_WEIGHT
    number, net = found[1] + (found[2] or ""), None if label is None else label == "N"
    return _weight(number, found[3], True, net) if found[3] else Weight(_number(number), None, False, net)


def a_and_d(frame: bytes) -> Outcome:
    """The balances' format, or the indicators' with its second header."""
    line = _text(frame)
    if re.match(r"OL[,;]", line):
        return UNDERLOAD if "-" in line else OVERLOAD
    if found := re.fullmatch(r"EC,(E\d\d?)", line):
        return _error(found[1])
    found = re.fullmatch(r"(ST|US|QT)[,;](?:(GS|NT|TR)[,;](.{8})(.{2,3})|(.{9})(.{3}))", line)
    if not found:
        return TORN
    header, kind, number, unit = found[1], found[2], found[3] or found[5], found[4] or found[6]
    if not (re.fullmatch(rf"[-+] *{NUMBER}", number) and re.fullmatch(r" *[A-Za-z%]+ ?", unit)):
        return TORN
    if header == "QT":
        return UNKNOWN_UNIT
    if kind == "TR":
        return NOT_A_WEIGHT
    return _weight(number, unit.strip(), header == "ST", kind == "NT" if kind else None)


def yaohua(frame: bytes) -> Outcome:
    found = re.fullmatch(rb"\x02([-+]\d{6})([0-4])([0-9A-F]{2})\x03", frame)
    if not found:
        return TORN
    if found[3] != _xor(frame[1:9]):
        return BAD_CHECKSUM
    return Weight(Decimal(int(found[1])).scaleb(-int(found[2])), None)


def yaohua_forward(frame: bytes) -> Outcome:
    if len(frame) != 9 or not re.fullmatch(rb"=[-0]\d+(\.\d+)?", frame):
        return TORN
    return Weight(Decimal(frame[1:].decode()), None)


def yaohua_reversed(frame: bytes) -> Outcome:
    return yaohua_forward(frame[:1] + frame[:0:-1])


def yaohua_a12(frame: bytes) -> Outcome:
    if len(frame) != 13:
        return TORN
    if frame[11:] != _xor(frame[:11]):
        return BAD_CHECKSUM
    line = _text(frame[:11])
    if found := re.fullmatch(r"W([GN])( *-? *\d+(?:\.\d+)?)([ a-z][a-z])", line):
        return _weight(found[2], found[3].strip(), None, found[1] == "N")
    return {"OL": OVERLOAD, "LO": UNDERLOAD}.get(line.strip(), TORN)
