"""What every scale format has, whatever its kind, and the conditions on status bits that some of them use."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Annotated, Literal

from msgspec import Meta, field

from hal.drivers.scales import codecs
from hal.drivers.scales.codecs import Outcome, Rejection, Weight
from hal.drivers.scales.layouts import Layout
from hal.facts import Section

LINE = rb"(?<![^\r\n])[^\r\n]++(?=[\r\n])"
Bytes = Annotated[str, Meta(pattern=r"^[\x00-\xff]{0,64}$")]
Reading = tuple[Outcome, Layout | None]
"""What a frame says, and its layout where that is the only sign of a tear."""
Trouble = Literal[
    "overload", "underload", "out of range", "not zeroed", "expanded", "not a mass", "not a weight", "error"
]
TROUBLES: dict[Trouble, Rejection] = {
    "overload": codecs.OVERLOAD,
    "underload": codecs.UNDERLOAD,
    "out of range": codecs.OUT_OF_RANGE,
    "not zeroed": codecs.NOT_ZEROED,
    "expanded": codecs.EXPANDED,
    "not a mass": codecs.UNKNOWN_UNIT,
    "not a weight": codecs.NOT_A_WEIGHT,
    "error": codecs.scale_error("ERROR"),
}
BITS = re.compile(r"([a-z])(?:(1[0-5]|\d)(?:-(1[0-5]|\d))?)?(?:=(0x[0-9A-Fa-f]{1,4}|0|[1-9]\d{0,4}))?")
Status = Mapping[str, int]


class Format(Section, frozen=True, kw_only=True, tag_field="kind"):
    """A scale's format, as its file gives it."""

    name: str
    request: Bytes = ""
    """Asks for the weight now, stable or not. Empty for a scale that sends by itself."""
    tare_request: Bytes = ""
    """Asks what the tare is, and changes nothing."""

    @property
    def sends_unit(self) -> bool:
        """Whether any frame of this format can name the unit."""
        return True

    @property
    def is_anchored(self) -> bool:
        """Whether a frame that has lost its start is always seen to have."""
        return True

    def pattern(self, checksum: bool | None, short: bool) -> bytes:
        """A regular expression for one whole frame."""
        return LINE

    def read(self, frame: bytes) -> Reading:
        """What one frame says, and its layout where only that can show a tear."""
        raise NotImplementedError


class MtSicsFormat(Format, frozen=True, kw_only=True, tag="mt-sics"):
    """Mettler Toledo's MT-SICS, which is read by code and not by a description."""

    def read(self, frame: bytes) -> Reading:
        return codecs.mt_sics(frame), None


class SbiFormat(Format, frozen=True, kw_only=True, tag="sbi"):
    """Sartorius's SBI, which is read by code and not by a description."""

    def read(self, frame: bytes) -> Reading:
        return codecs.sbi(frame), None


class FlaggedFormat(Format, frozen=True, kw_only=True):
    """A format with status bits. Each key holds a condition, such as "b3", "c0-2=1" or "a4 and b4=0"."""

    negative: str = ""
    moving: str = ""
    net: str = ""
    refuse: dict[Trouble, str] = field(default_factory=dict)

    def conditions(self) -> Iterator[str]:
        yield from filter(None, (self.negative, self.moving, self.net, *self.refuse.values()))

    def check_conditions(self, names: str, bits: int) -> None:
        """Raise `ValueError` for a condition that names a status not in `names`, or does not fit in `bits` bits."""
        for condition in self.conditions():
            for name, shift, mask, value in (term for option in options(condition) for term in option):
                if shift >= bits or (value or 0) > min(mask, 2**bits - 1):
                    raise ValueError(f"{condition!r} can never hold: the bits of a status go from 0 to {bits - 1}")
                if name not in names:
                    raise ValueError(f"{condition!r} names the status {name}, which this format does not have")

    def trouble(self, status: Status) -> Rejection | None:
        """The first reason in `refuse` whose condition holds, if any."""
        return next((TROUBLES[name] for name, condition in self.refuse.items() if holds(condition, status)), None)

    def flagged(self, weight: Weight, status: Status) -> Weight:
        """The weight with its sign, stability and basis, as far as the status bits tell them."""
        return weight._replace(
            shown=-abs(weight.shown) if self.negative and holds(self.negative, status) else weight.shown,
            stable=not holds(self.moving, status) if self.moving else None,
            net=holds(self.net, status) if self.net else None,
        )


@cache
def options(condition: str) -> list[list[tuple[str, int, int, int | None]]]:
    """The alternatives of a condition. Each term is a status's name, a shift, a mask, and a value or None for any."""
    found = []
    for option in condition.split(" or "):
        terms = []
        for words in option.split(" and "):
            if not (term := BITS.fullmatch(words.replace(" ", ""))):
                raise ValueError(f'{condition!r} is not a condition such as "b3", "c0-2=1" or "a4 and b4=0"')
            low, high = sorted((int(term[2] or 0), int(term[3] or term[2] or 15)))
            terms.append((term[1], low, (2 << high - low) - 1, int(term[4], 0) if term[4] else None))
        found.append(terms)
    return found


def bits_of(field_name: str, status: Status) -> int:
    """The number in some bits of a status, such as "a0-2"."""
    name, shift, mask, _ = options(field_name)[0][0]
    return status[name] >> shift & mask


def holds(condition: str, status: Status) -> bool:
    """Whether the status bits meet a condition."""

    def is_met(name: str, shift: int, mask: int, value: int | None) -> bool:
        bits = status[name] >> shift & mask
        return bool(bits) if value is None else bits == value

    return any(all(is_met(*term) for term in option) for option in options(condition))
