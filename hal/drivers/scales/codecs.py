"""What a scale's frame can mean, in exact decimals, and the two protocols that are dialogues: MT-SICS and SBI."""

import re
from decimal import Decimal
from functools import reduce
from operator import xor
from typing import Literal, NamedTuple

from hal.moved import keep_moved_names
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

    @property
    def last_digit_kg(self) -> Decimal:
        return KG_PER_UNIT[self.unit or ""].scaleb(int(self.shown.as_tuple().exponent))


class Rejection(NamedTuple):
    """Why a frame gives no weight."""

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

MAYBE_A_UNIT = "?"
"""In place of a unit: a letter that is a flag if the scale never sends units, and otherwise an unknown unit."""
NUMBER = r"\d{1,12}(?:[.,]\d{0,9})?"


def _text(frame: bytes) -> str:
    """A line without the XON, XOFF and ACK that a scale may put anywhere in it."""
    return frame.translate(None, b"\x11\x13\x06").decode("ascii", "replace")


def _number(text: str) -> Decimal:
    return Decimal(text.replace(" ", "").replace(",", "."))


def _weight(number: str, unit: str, stable: bool | None, net: bool | None = None) -> Outcome:
    return Weight(_number(number), unit, stable, net) if unit in KG_PER_UNIT else UNKNOWN_UNIT


def scale_error(code: str) -> Rejection:
    """The rejection for an error code that the scale itself reports."""
    return Rejection(SCALE_ERROR(code=code), True)


def xor_check(data: bytes) -> bytes:
    """The exclusive-or of these bytes, as the two hexadecimal digits that a Yaohua indicator sends."""
    return b"%02X" % reduce(xor, data, 0)


def mt_sics(frame: bytes) -> Outcome:
    """What one line of Mettler Toledo's MT-SICS says."""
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
        return scale_error(found[1] or found[2])
    return NOT_A_WEIGHT if re.fullmatch(r"(?!S )[A-Z@][A-Z\d]* [A-Z+-]( [ -~]*)?", line) else TORN


def sbi(frame: bytes) -> Outcome:
    """What one line of Sartorius's SBI says. A moving reading has a blank unit, so its `unit` is None."""
    line = _text(frame)
    if found := re.fullmatch(r"(?:Stat)? *(H|High|L|Low|C|Cal\.\w+\.|OFF|(?:E|Err|ERR) +\d+|[A-Z]{3}\.ERR) *", line):
        word = found[1]
        if word.startswith("E") or word.endswith("ERR"):
            return scale_error(word)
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


keep_moved_names(__name__)
