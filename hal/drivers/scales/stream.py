"""From a scale's bytes, starting anywhere, to its frames and their meaning."""

import re
from typing import NamedTuple

from hal.drivers.scales import codecs
from hal.drivers.scales.codecs import Outcome, Rejection, Weight
from hal.drivers.scales.description import Format
from hal.drivers.scales.fixed_frames import FrameFormat
from hal.drivers.scales.formats import load_format, stream_formats
from hal.drivers.scales.layouts import Layout, Lock
from hal.moved import keep_moved_names
from hal.text import Text

LONGEST_FRAME = 256
UNIT_NOT_YET_SENT = Rejection(Text("its unit is not known yet: let it settle, or set unit"), True)
TRY = Text("try {setting}")
EITHER_WAY = Text("it sends = frames, which run forwards or backwards: find the scale by the weight that it shows")
OWN_ADVICE = dict.fromkeys(("yaohua-forward", "yaohua-reversed"), EITHER_WAY) | {
    "toledo-clone": Text('zero it, and turn off ×10; only if it is no Toledo, try protocol = "toledo-clone"')
}
CLEAN_TEXT = Text("its text is clear, so baud and framing are right, but no run of like lines gives a weight")


class Frame(NamedTuple):
    """One piece of a stream: where it starts, its bytes, and what it says."""

    offset: int
    data: bytes
    outcome: Outcome


class Decoder:
    """Cuts one stream into frames, and reads them.

    Every weight has a unit: its own, else the last that the scale sent, else `unit`.

    `checksum` and `short` choose among a format's layouts, as for Toledo frames. `checksum=None` finds out frame by
    frame, in a whole capture. `decimals` places the point in a weight that is sent as a whole number.
    """

    def __init__(
        self,
        protocol: str | Format,
        unit: str | None = None,
        checksum: bool | None = True,
        short: bool = False,
        decimals: int = 0,
    ):
        self._format = form = load_format(protocol) if isinstance(protocol, str) else protocol
        self._pattern = re.compile(form.pattern(checksum, short))
        self._lock = Lock(form.is_anchored)
        self._unit, self._decimals = unit, decimals
        self._has_sent_unit = False
        self._rest = b""
        self._offset = 0

    @property
    def is_locked(self) -> bool:
        """Whether the stream's layout is known, so that a frame which does not keep to it is refused."""
        return self._lock.is_locked

    def feed(self, data: bytes) -> list[Frame]:
        """The frames that these bytes complete, and any debris between them."""
        frames = [
            self._finished(frame, layout is None or self._lock.admits(layout)) for frame, layout in self._cut(data)
        ]
        return frames + self.flush() if len(self._rest) > LONGEST_FRAME else frames

    def flush(self) -> list[Frame]:
        """Give up the unfinished frame, so that it is never joined to bytes from after a gap."""
        frames = self._debris(self._rest, 0, len(self._rest))
        self._rest, self._offset = b"", self._offset + len(self._rest)
        return frames

    def restart(self) -> None:
        """Drop the unfinished frame, and learn the layout again, after the scale has been out of reach."""
        self.flush()
        self._lock.forget()

    def decode(self, capture: bytes) -> list[Frame]:
        """The frames of a whole capture, whose end closes a last frame that has no terminator."""
        found = self._cut(capture)
        if isinstance(self._format, FrameFormat):
            last = self._pattern.search(self._rest + self._format.start)
            if last and last.end() <= len(self._rest):
                found += self._cut(self._format.start)
                self._rest = self._rest[:-1]
        verdicts = iter(self._lock.judge([layout for _, layout in found if layout]))
        return [self._finished(frame, layout is None or next(verdicts)) for frame, layout in found] + self.flush()

    def _cut(self, data: bytes) -> list[tuple[Frame, Layout | None]]:
        data, frames, used = self._rest + data, list[tuple[Frame, Layout | None]](), 0
        for found in self._pattern.finditer(data):
            frames += [(piece, None) for piece in self._debris(data, used, found.start())]
            outcome, layout = self._format.read(found[0])
            is_number = isinstance(outcome, Weight) or outcome is codecs.UNKNOWN_UNIT
            frames.append((Frame(self._offset + found.start(), found[0], outcome), layout if is_number else None))
            used = found.end()
        self._rest, self._offset = data[used:], self._offset + used
        return frames

    def _debris(self, data: bytes, start: int, end: int) -> list[Frame]:
        piece = data[start:end]
        return [Frame(self._offset + start, piece, codecs.TORN)] if piece.strip(b"\r\n") else []

    def _finished(self, frame: Frame, is_whole: bool) -> Frame:
        return frame._replace(outcome=self._with_unit(frame.outcome) if is_whole else codecs.TORN)

    def _with_unit(self, outcome: Outcome) -> Outcome:
        if isinstance(outcome, Rejection):
            if outcome is codecs.UNKNOWN_UNIT:
                self._unit = None
            return outcome
        outcome = with_point(outcome, self._decimals)
        if outcome.unit == codecs.MAYBE_A_UNIT:
            if self._has_sent_unit:
                return self._with_unit(codecs.UNKNOWN_UNIT)
            outcome = outcome._replace(unit=None)
        if outcome.unit:
            self._unit, self._has_sent_unit = outcome.unit, True
            return outcome
        if outcome.stable is None and self._has_sent_unit:  # Many balances blank the unit while the load moves.
            outcome = outcome._replace(stable=False)
        return outcome._replace(unit=self._unit) if self._unit else UNIT_NOT_YET_SENT


def with_point(weight: Weight, decimals: int) -> Weight:
    """A weight that was sent as a whole number, with this many of its digits behind the point."""
    is_whole = weight.shown.as_tuple().exponent == 0
    return weight._replace(shown=weight.shown.scaleb(-decimals)) if decimals and is_whole else weight


def variants(form: Format) -> list[dict[str, bool]]:
    """The settings of `checksum` and `short` that make a difference to a format, the most telling first."""
    found: list[dict[str, bool]] = [{}]
    for name, letter, values in (("checksum", "K", (True, False)), ("short", "T", (False, True))):
        if isinstance(form, FrameFormat) and form.has_choice(letter):
            found = [{**settings, name: value} for settings in found for value in values]
    return found


def seven_bits(data: bytes) -> tuple[bytes, str]:
    """Bytes that were taken as 8N1 from a line of seven data bits, as they were sent, and that line's framing."""
    odd = sum(byte.bit_count() % 2 for byte in data) / max(1, len(data))
    return bytes(byte & 0x7F for byte in data), "7O1" if odd > 0.95 else "7E1" if odd < 0.05 else "7N2"


def diagnose(protocol: str | Format, data: bytes) -> Text | None:
    """What would make sense of bytes that gave no weight, if anything."""
    form = load_format(protocol) if isinstance(protocol, str) else protocol

    def weights(form: Format, data: bytes, checksum: bool | None = None, short: bool = False) -> int:
        return sum(isinstance(frame.outcome, Weight) for frame in Decoder(form, "kg", checksum, short).decode(data))

    def best(form: Format, data: bytes) -> dict[str, bool] | None:
        counts = [(weights(form, data, **each) * (1.5 if each.get("checksum") else 1), each) for each in variants(form)]
        count, settings = max(counts, key=lambda pair: pair[0])
        return settings if count else None

    plain, framing = seven_bits(data)
    if plain != data and best(form, plain) is not None and best(form, data) is None:
        return TRY(setting=f'framing = "{framing}"')
    if (settings := best(form, data)) is not None:  # With no settings to change, the scale was only slow.
        return TRY(setting=", ".join(f"{n} = {v}".lower() for n, v in settings.items())) if settings else None
    for heard, more in ((data, ""), (plain, f', framing = "{framing}"')):
        if other := next((name for name in stream_formats() if best(load_format(name), heard) is not None), None):
            return OWN_ADVICE.get(other) or TRY(setting=f'protocol = "{other}"{more}')
    return CLEAN_TEXT if is_text(data) else None


def is_text(data: bytes) -> bool:
    """Whether these bytes are too clean to have come at the wrong baud rate."""
    return (
        len(data) >= 8
        and len(re.findall(rb"[ -~\r\n\t\x02\x03]", data)) > 0.95 * len(data)
        and bool(re.search(rb"[0-9]", data))
    )


keep_moved_names(__name__)
