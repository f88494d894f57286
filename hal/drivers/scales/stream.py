"""From a scale's bytes, starting anywhere, to its frames and their meaning."""

import re
from collections.abc import Callable
from typing import Literal, NamedTuple

from hal.drivers.scales import codecs
from hal.drivers.scales.codecs import Outcome, Rejection, Weight
from hal.text import Text

ProtocolName = Literal["mt-sics", "toledo", "sbi", "and", "yaohua", "yaohua-reversed", "yaohua-forward", "yaohua-a12"]
LONGEST_FRAME = 256
CR, STX = b"\r", b"\x02"
UNIT_NOT_YET_SENT = Rejection(Text("moving, and its unit is not known yet"), True)


class Dialect(NamedTuple):
    parse: Callable[[bytes], Outcome]
    frame: bytes
    """A pattern for one whole frame."""
    request: bytes = b""
    """Asks for the weight now, stable or not."""
    tare_request: bytes = b""
    """Asks what the tare is, and changes nothing."""
    sends_unit: bool = True


LINE = rb"(?<![^\r\n])[^\r\n]++(?=[\r\n])"
# With no terminator and no checksum, only the next start byte shows that a frame had the right length.
UP_TO_NEXT_EQUALS = rb"=[^=]*+(?==)"
DIALECTS: dict[str, Dialect] = {
    "mt-sics": Dialect(codecs.mt_sics, LINE, b"SI\r\n", b"TA\r\n"),
    "toledo": Dialect(codecs.toledo, rb"\x02[^\x02\r]{%d}\r"),
    "sbi": Dialect(codecs.sbi, LINE, b"\x1bP\r\n"),
    "and": Dialect(codecs.a_and_d, LINE, b"Q\r\n"),
    "yaohua": Dialect(codecs.yaohua, rb"\x02[^\x02\x03]*+\x03", sends_unit=False),
    "yaohua-reversed": Dialect(codecs.yaohua_reversed, UP_TO_NEXT_EQUALS, sends_unit=False),
    "yaohua-forward": Dialect(codecs.yaohua_forward, UP_TO_NEXT_EQUALS, sends_unit=False),
    "yaohua-a12": Dialect(codecs.yaohua_a12, LINE),
}
# A Toledo checksum can be any byte, STX and CR included. If it may be absent, an STX is one only when another follows.
TOLEDO_CHECKSUM = {True: rb"[\x00-\xff]", False: b"", None: rb"(?:[^\x02]|\x02(?=\x02))?"}


class Frame(NamedTuple):
    offset: int
    data: bytes
    outcome: Outcome


class Decoder:
    """Every weight that comes out has a unit: its own, else the last that the scale sent, else `unit`.

    `checksum` and `short` describe Toledo frames. `checksum=None` finds out frame by frame, in a whole capture.
    """

    def __init__(self, protocol: str, unit: str | None = None, checksum: bool | None = True, short: bool = False):
        dialect = DIALECTS[protocol]
        pattern = dialect.frame
        if protocol == "toledo":
            pattern = pattern % (9 if short else 15) + TOLEDO_CHECKSUM[checksum]
        self._parse = dialect.parse
        self._pattern = re.compile(pattern)
        self._unit = unit
        self._rest = b""
        self._offset = 0

    def feed(self, data: bytes) -> list[Frame]:
        """The frames that these bytes complete, and any debris between them."""
        data, frames, used = self._rest + data, [], 0
        for found in self._pattern.finditer(data):
            frames += self._debris(data, used, found.start())
            frames.append(Frame(self._offset + found.start(), found[0], self._with_unit(self._parse(found[0]))))
            used = found.end()
        self._rest, self._offset = data[used:], self._offset + used
        return frames + self.flush() if len(self._rest) > LONGEST_FRAME else frames

    def flush(self) -> list[Frame]:
        """Give up the unfinished frame, so that it is never joined to bytes from after a gap."""
        frames = self._debris(self._rest, 0, len(self._rest))
        self._rest, self._offset = b"", self._offset + len(self._rest)
        return frames

    def decode(self, capture: bytes) -> list[Frame]:
        """A whole capture, whose end closes a last `=` frame."""
        frames = self.feed(capture)
        if self._pattern.pattern == UP_TO_NEXT_EQUALS and b"=" in self._rest:
            return frames + self.feed(b"=")
        return frames + self.flush()

    def _debris(self, data: bytes, start: int, end: int) -> list[Frame]:
        piece = data[start:end]
        return [Frame(self._offset + start, piece, codecs.TORN)] if piece.strip(b"\r\n") else []

    def _with_unit(self, outcome: Outcome) -> Outcome:
        if isinstance(outcome, Rejection):
            if outcome is codecs.UNKNOWN_UNIT:
                self._unit = None
            return outcome
        if outcome.unit:
            self._unit = outcome.unit
            return outcome
        return outcome._replace(unit=self._unit) if self._unit else UNIT_NOT_YET_SENT


def diagnose(protocol: str, data: bytes) -> Text | None:
    """The setting that would make sense of bytes that gave no weight, if there is one."""

    def weighs(name: str, data: bytes, checksum: bool | None = None, short: bool = False) -> bool:
        return any(isinstance(frame.outcome, Weight) for frame in Decoder(name, "kg", checksum, short).decode(data))

    seven_bits = bytes(byte & 0x7F for byte in data)
    if seven_bits != data and weighs(protocol, seven_bits):
        parities = {byte.bit_count() % 2 for byte in data}
        setting = f'framing = "{"7N2" if len(parities) > 1 else "7O1" if 1 in parities else "7E1"}"'
    elif protocol == "toledo" and (weighs(protocol, data) or weighs(protocol, data, short=True)):
        short = not weighs(protocol, data)
        checksum = 2 * data.count(CR + STX) < data.count(CR)
        setting = f"checksum = {checksum}, short = {short}".lower()
    elif weighs(protocol, data):
        return None  # Only slow. A positive `=` frame would also pass for the other variant.
    elif other := next((name for name in DIALECTS if name != protocol and weighs(name, data)), None):
        setting = f'protocol = "{other}"'
    else:
        return None
    return Text("try {setting}")(setting=setting)
