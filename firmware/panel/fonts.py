"""Glyphs, each rasterised once: WenQuanYi's bitmaps where they are installed, and Noto Sans SC for the rest."""

import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from string import digits

from PIL import Image, ImageDraw, ImageFont
from pylopdf_fonts_zh_cn import sans_path

from firmware.panel import marks
from firmware.panel.canvas import RAW_MODE, WIDTH, Sprite, block

BITMAP_FONT = Path("/usr/share/fonts/X11/misc/wenquanyi_9pt.pcf")  # Debian's xfonts-wqy.
LINE = 12
LARGE, MEDIUM = 18, 11
"""The heights of the largest and the smallest bold figures."""
NO_CHARACTER = "\U0010ffff"
MINUSES = "-−‑"
SUBSTITUTES = {"‘": "'", "’": "'", "⩽": "≤", "⩾": "≥"}
SHEET, BASELINE, MARGIN = (48, 48), 32, 8

Source = tuple[Path, int]
"""A font file, and a size in pixels."""


def is_wide(character: str) -> bool:
    return unicodedata.east_asian_width(character) in "WF"


@cache
def _font(source: Source) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(*source, layout_engine=ImageFont.Layout.BASIC)


def _sheet(source: Source, character: str) -> Image.Image:
    sheet = Image.new("1", SHEET)
    ImageDraw.Draw(sheet).text((MARGIN, BASELINE), character, 1, _font(source), anchor="ls")
    return sheet


@cache
def _blank(source: Source) -> bytes:
    """What a font draws for a character that it lacks."""
    return _sheet(source, NO_CHARACTER).tobytes()


class Face:
    """A typeface of one height, which sets text as sprites.

    Letters are set one pixel apart, digits all equally wide, and Chinese on a grid of `LINE`.

    A glyph comes from the first source that has it within `height`.
    """

    def __init__(
        self, narrow: Sequence[Source], wide: Sequence[Source], ascent: int, height: int, *, is_bold: bool = False
    ) -> None:
        self.height = height
        self._narrow, self._wide, self._ascent, self._is_bold = narrow, wide, ascent, is_bold
        self._gap = 2 if height > LINE else 1
        self._glyph = lru_cache(maxsize=2048)(self._find)
        self.line = lru_cache(maxsize=128)(self._set)
        self._digit_width = max(ink.width for digit in digits if (ink := self._ink(digit)))

    def advance(self, text: str) -> int:
        """The width of a text with the gap that follows it."""
        return sum([self._glyph(character).width for character in text])

    def _set(self, text: str) -> Sprite:
        x = bits = 0
        missing = ""
        for glyph in map(self._glyph, text):
            if x + glyph.width - self._gap <= WIDTH:
                bits |= glyph.bits << x
            x += glyph.width
            missing += glyph.missing
        return Sprite(max(x - self._gap, 0), self.height, bits, text, missing)

    def _find(self, character: str) -> Sprite:
        if character.isspace():
            return Sprite(self.height // 4, self.height, 0)
        if character in MINUSES:  # A hyphen is too short to be noticed as a sign.
            width, thickness = self.height // 2 - (not self._is_bold), 1 + self._is_bold
            bits = block(width, thickness) << (self._ascent // 2 + (not self._is_bold)) * WIDTH
            return Sprite(width + self._gap, self.height, bits)
        ink = self._ink(SUBSTITUTES.get(character, character))
        if ink is None:
            plain = unicodedata.normalize("NFKC", character)
            if plain == character:
                return marks.BOX._replace(width=marks.BOX.width + self._gap, missing=character)
            ink = self._set(plain)
        if is_wide(character):
            return ink._replace(width=max(LINE, ink.width + self._gap))
        width = max(self._digit_width, ink.width) if character in digits else ink.width
        # A decimal point must never be lost between its digits.
        width += 2 if character in ".:" and self.height == LINE else 0
        return Sprite(width + self._gap, self.height, ink.bits << (width - ink.width + 1) // 2)

    def _ink(self, character: str) -> Sprite | None:
        if unicodedata.category(character).startswith("C"):
            return None
        for source in self._wide if is_wide(character) else self._narrow:
            sheet = _sheet(source, character)
            box = sheet.getbbox()
            if box is None or box[3] - box[1] > self.height or sheet.tobytes() == _blank(source):
                continue
            left, top, right, bottom = box
            if self._is_bold and bottom > BASELINE + 2:
                return None  # Figures leave no room below the line.
            if is_wide(character):
                if right - left >= LINE and source != self._wide[-1]:
                    continue
                left = max(min(left, MARGIN), right - LINE + 1) if right - left < LINE else left
            top = min(top, BASELINE - self._ascent)
            if character not in "pq":  # Better a short tail than a raised p that reads as a capital.
                top = max(top, bottom - self.height)
            rows = sheet.crop((left, top, left + WIDTH, top + self.height))
            bits = int.from_bytes(rows.tobytes("raw", RAW_MODE), "little") & block(right - left, self.height)
            return Sprite(right - left + self._is_bold, self.height, bits | bits << self._is_bold)
        return None


@cache
def small() -> Face:
    """The small typeface, in which all words are set."""
    _figures()  # With the first screen, rather than once a valve is open.
    crisp = [(BITMAP_FONT, 12)] if BITMAP_FONT.exists() else []
    outline = [(sans_path(), size) for size in (12, 11, 10, 9)]
    return Face(crisp + outline[1:], crisp + outline[:3], 10, LINE)


@cache
def _figures() -> list[Face]:
    faces = [
        Face([(sans_path(), size), (sans_path(), size - 2)], [], height, height, is_bold=True)
        for size, height in ((24, LARGE), (19, 14), (15, MEDIUM))
    ]
    for face in faces:
        face.advance(digits + "+.:")
    _font.cache_clear()  # Each open size of the outline font holds 1 MB.
    return faces


def figure_face(text: str, width: int, height: int) -> Face:
    """The largest typeface in which a number fits."""
    for face in _figures():
        if face.height <= height and (sprite := face.line(text)).width <= width and not sprite.missing:
            return face
    return small()
