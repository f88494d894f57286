"""One-bit drawing. A picture is one integer, with pixel (x, y) at bit 128·y + x, so to draw is to shift and OR."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from PIL import Image

WIDTH, HEIGHT = 128, 64
WHOLE = (1 << WIDTH * HEIGHT) - 1
RAW_MODE = "1;R"  # Pillow's name for eight pixels a byte, the leftmost in the lowest bit.


class Sprite(NamedTuple):
    """A small one-bit picture, with the text that it shows, if any."""

    width: int
    height: int
    bits: int
    text: str = ""
    missing: str = ""
    """The characters of `text` that are drawn as boxes."""


def bitmap(rows: Sequence[str]) -> Sprite:
    """A sprite from one string a row, with `#` for a lit pixel."""
    bits = sum(1 << y * WIDTH + x for y, row in enumerate(rows) for x, mark in enumerate(row[:WIDTH]) if mark == "#")
    return Sprite(max(map(len, rows), default=0), len(rows), bits)


@lru_cache(maxsize=128)
def block(width: int, height: int) -> int:
    """The bits of a filled rectangle in the top left corner."""
    row = (1 << max(width, 0)) - 1
    return sum(row << y * WIDTH for y in range(height))


def to_image(bits: int) -> Image.Image:
    return Image.frombytes("1", (WIDTH, HEIGHT), bits.to_bytes(WIDTH * HEIGHT // 8, "little"), "raw", RAW_MODE)


class Canvas:
    """One frame of the display, which also notes whatever could not be drawn properly."""

    def __init__(self) -> None:
        self.bits = 0
        self.texts: list[str] = []
        self.flaws: list[str] = []

    def put(self, sprite: Sprite, x: int, y: int) -> None:
        """Draw a sprite, and note a flaw if it is clipped, or is text that lacks a glyph or overlaps something."""
        bits = sprite.bits
        if x < 0 or y < 0 or x + sprite.width > WIDTH or y + sprite.height > HEIGHT:
            self.flaws.append(f"clipped: {sprite.text or 'a picture'}")
            x, y = max(x, 0), max(y, 0)
            bits &= block(WIDTH - x, HEIGHT - y)
        bits <<= y * WIDTH + x
        if sprite.text:
            self.texts.append(sprite.text)
            self.flaws += [f"no glyph for U+{ord(character):04X} in: {sprite.text}" for character in sprite.missing]
            if bits & self.bits:
                self.flaws.append(f"overdrawn: {sprite.text}")
        self.bits |= bits

    def fill(self, x: int, y: int, width: int, height: int) -> None:
        self.bits |= block(width, height) << y * WIDTH + x & WHOLE

    def invert(self, x: int, y: int, width: int, height: int) -> None:
        self.bits ^= block(width, height) << y * WIDTH + x & WHOLE

    def clear(self, x: int, y: int, width: int, height: int) -> None:
        self.bits &= ~(block(width, height) << y * WIDTH + x)

    def outline(self, x: int, y: int, width: int, height: int) -> None:
        self.bits |= (block(width, height) ^ block(width - 2, height - 2) << WIDTH + 1) << y * WIDTH + x & WHOLE

    def dots(self, x: int, y: int, width: int) -> None:
        """Draw a dotted horizontal line."""
        self.bits |= (1 << width) // 3 << y * WIDTH + x
