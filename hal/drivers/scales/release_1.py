"""The parsers of release 1, under their own names. Each reads by the shipped format that took its place."""

from collections.abc import Callable
from typing import Literal, NamedTuple, get_args

from hal.drivers.scales.codecs import Outcome
from hal.drivers.scales.formats import load_format

ProtocolName = Literal["mt-sics", "toledo", "sbi", "and", "yaohua", "yaohua-reversed", "yaohua-forward", "yaohua-a12"]


class Dialect(NamedTuple):
    """One protocol as release 1 described it: its parser, its frame and its requests."""

    parse: Callable[[bytes], Outcome]
    frame: bytes
    """A pattern for one whole frame."""
    request: bytes = b""
    tare_request: bytes = b""
    sends_unit: bool = True


def _dialect(name: str) -> Dialect:
    form = load_format(name)
    requests = form.request.encode("latin-1"), form.tare_request.encode("latin-1")
    return Dialect(lambda frame: form.read(frame)[0], form.pattern(None, False), *requests, form.sends_unit)


DIALECTS = {name: _dialect(name) for name in get_args(ProtocolName)}


def toledo(frame: bytes) -> Outcome:
    """What one frame of Toledo's continuous output says."""
    return DIALECTS["toledo"].parse(frame)


def a_and_d(frame: bytes) -> Outcome:
    """What one line such as `ST,GS,+  86.215kg` says, as A&D and many others send it."""
    return DIALECTS["and"].parse(frame)


def yaohua(frame: bytes) -> Outcome:
    """What one Yaohua frame with a checksum says."""
    return DIALECTS["yaohua"].parse(frame)


def yaohua_forward(frame: bytes) -> Outcome:
    """What one Yaohua `=` frame says, whose digits run forwards."""
    return DIALECTS["yaohua-forward"].parse(frame)


def yaohua_reversed(frame: bytes) -> Outcome:
    """What one Yaohua `=` frame says, whose digits run backwards."""
    return DIALECTS["yaohua-reversed"].parse(frame)


def yaohua_a12(frame: bytes) -> Outcome:
    """What one line of a Yaohua A12 indicator says."""
    return DIALECTS["yaohua-a12"].parse(frame)
