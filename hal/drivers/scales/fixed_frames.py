"""Scale formats whose frames have a start byte and a fixed length."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from typing import Annotated, Literal

from msgspec import Meta, field

from hal.drivers.scales import codecs
from hal.drivers.scales.codecs import KG_PER_UNIT, Outcome, Unit, Weight
from hal.drivers.scales.description import FlaggedFormat, Reading, Status, bits_of, holds
from hal.drivers.scales.layouts import Layout

CELL = re.compile(r"<[0-9A-Fa-f]{2}>|[WTSUK?a-z]")
TEXT_NUMBER = re.compile(rb" *([-+]?) *(\d+\.?\d*|\.\d+)")
ANY, STATUSES = rb"[\x00-\xff]", frozenset("?abcdefghijklmnopqrstuvwxyz")
Cells = tuple[int | str, ...]
"""Each byte of a frame: its fixed value, or the letter of what it holds."""


@cache
def cells_of(layout: str) -> Cells:
    """What each byte of a frame holds, by its layout in a format file. Raises `ValueError` for a bad layout."""
    if CELL.sub("", layout) or not layout.startswith("<") or "W" not in layout:
        raise ValueError(
            f"the layout {layout!r} must start with a fixed byte such as <02>, and go on with one sign for each byte: "
            "W weight, T tare, S sign, U unit, K checksum, ? anything, a to z a status, <0D> a fixed byte"
        )
    return tuple(int(cell[1:3], 16) if len(cell) > 1 else cell for cell in CELL.findall(layout))


class FrameFormat(FlaggedFormat, frozen=True, kw_only=True, tag="frame"):
    """A format of fixed-length frames, described byte by byte."""

    layouts: Annotated[tuple[Annotated[str, Meta(max_length=200)], ...], Meta(min_length=1, max_length=8)]
    digits: Literal["text", "reversed", "bcd", "bcd-reversed"] = "text"
    checksum: Literal["xor", "sum"] | None = None
    decimals: str = ""
    """The bits that count the decimals, where the weight has no point of its own."""
    decimals_less: Annotated[int, Meta(ge=0, le=9)] = 0
    """The count that stands for no decimals. A smaller one announces zeros that are already among the digits."""
    units: dict[Unit, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.checksum and not any("K" in layout for layout in self.layouts):
            raise ValueError("checksum is set, but no layout has a K for it")
        for layout in self.layouts:
            cells = cells_of(layout)
            self.check_conditions("".join(cell for cell in cells if isinstance(cell, str)), 8)
            if cells.count("K") not in (0, {"xor": 2, "sum": 1, None: 0}[self.checksum]):
                raise ValueError('a layout has KK for checksum = "xor", or K for checksum = "sum"')
            if cells[0] != self.start[0]:
                raise ValueError("every layout must start with the same byte")

    def conditions(self) -> Iterator[str]:
        yield from super().conditions()
        yield from filter(None, (self.decimals, *self.units.values()))

    @property
    def sends_unit(self) -> bool:
        return bool(self.units) or "U" in cells_of(self.layouts[0])

    @property
    def start(self) -> bytes:
        """The byte with which every frame starts."""
        return bytes.fromhex(self.layouts[0][1:3])

    def has_choice(self, letter: str) -> bool:
        """Whether the checksum (K) or the tare (T) is sent or not, as the scale is set."""
        return len({letter in cells_of(layout) for layout in self.layouts}) > 1

    def pattern(self, checksum: bool | None, short: bool) -> bytes:
        """A regular expression for one whole frame.

        With `checksum=None`, a frame is taken with its checksum wherever it seems to have one.
        """
        chosen = [cells_of(layout) for layout in self.layouts]
        for letter, is_sent in (("K", checksum), ("T", not short)):
            if is_sent is not None:
                chosen = [cells for cells in chosen if (letter in cells) == is_sent] or chosen
        return b"|".join(self._pattern(cells, checksum is None) for cells in sorted(chosen, key=len, reverse=True))

    def _pattern(self, cells: Cells, is_unsure: bool) -> bytes:
        start, fixed = re.escape(self.start), [cell for cell in cells if isinstance(cell, int)]
        ends = b"" if self.digits.startswith("bcd") else re.escape(bytes(fixed[1:][-1:])) + rb"\r\n"
        pieces = [re.escape(bytes([cell])) if isinstance(cell, int) else b"[^%s%s]" % (start, ends) for cell in cells]
        if len(fixed) > 1:  # A second fixed byte marks the frame, so that a status can have any value.
            pieces = [ANY if str(cell) in STATUSES else piece for cell, piece in zip(cells, pieces, strict=True)]
        if self.checksum == "sum" and "K" in cells:
            # The sum can be any byte. If it may be absent, a start byte is the sum only when another follows.
            pieces[cells.index("K")] = b"(?:[^%s]|%s(?=%s))" % (start, start, start) if is_unsure else ANY
        elif not isinstance(cells[-1], int):
            pieces.append(rb"(?=[\r\n]*%s)" % start)  # Only the next start shows that this frame had its length.
        return b"".join(pieces)

    def read(self, frame: bytes) -> Reading:
        for cells in map(cells_of, self.layouts):
            if len(cells) == len(frame) and all(c == b for c, b in zip(cells, frame, strict=True) if type(c) is int):
                # Where nothing marks the end, a frame that has lost a byte may pass for a shorter kind.
                is_open = not isinstance(cells[-1], int) and "K" not in cells
                return self._outcome(cells, frame), Layout(
                    len(frame), len(frame), len(frame), True
                ) if is_open else None
        return codecs.TORN, None

    def _outcome(self, cells: Cells, frame: bytes) -> Outcome:
        def part(letter: str) -> bytes:
            return bytes(byte for cell, byte in zip(cells, frame, strict=True) if cell == letter)

        def field_of(letter: str) -> bytes:
            """The bytes of one field, with any fixed point that stands among them."""
            first, last = cells.index(letter), len(cells) - cells[::-1].index(letter)
            inside = zip(cells[first:last], frame[first:last], strict=True)
            return bytes(byte if cell == letter else ord(".") for cell, byte in inside if cell in (letter, *b".,"))

        if "K" in cells and (
            sum(frame) & 0x7F if self.checksum == "sum" else part("K") != codecs.xor_check(frame[1 : cells.index("K")])
        ):
            return codecs.BAD_CHECKSUM
        status = {cell: byte for cell, byte in zip(cells, frame, strict=True) if isinstance(cell, str)}
        if trouble := self.trouble(status):
            return trouble
        unit = next((unit for unit, condition in self.units.items() if holds(condition, status)), "")
        unit = unit or part("U").decode("latin-1").strip().lower()
        if self.sends_unit and unit not in KG_PER_UNIT:
            return codecs.UNKNOWN_UNIT
        shown = self._number(field_of("W"), status)
        tare = self._number(field_of("T"), status) if part("T").strip() else Decimal(0)
        if shown is None or tare is None or part("S") not in b"-+ 0":
            return codecs.TORN
        weight = Weight(-shown if part("S") == b"-" else shown, unit or None, tare=tare if "T" in cells else None)
        return self.flagged(weight, status)

    def _number(self, data: bytes, status: Status) -> Decimal | None:
        data = data[::-1] if self.digits.endswith("reversed") else data
        found = TEXT_NUMBER.fullmatch(data.hex().encode() if self.digits.startswith("bcd") else data)
        if not found or (self.decimals and b"." in found[2]):
            return None
        decimals = max(0, bits_of(self.decimals, status) - self.decimals_less) if self.decimals else 0
        return Decimal((found[1] + found[2]).decode()).scaleb(-decimals) if decimals <= 9 else None
