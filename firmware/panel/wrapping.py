"""Breaking words into lines: English at spaces, Chinese between any two characters that punctuation allows."""

import re

from firmware.panel.fonts import small

OPENING = re.escape("（《〈「『【“‘([")
CLOSING = re.escape("，。、；：？！）》〉」』】”’％…,.;:?!)]%")
CHINESE = "\u2e80-\u9fff\uf900-\ufaff\uff00-\uffef"
UNIT = r"(?<=\d) (?:%|°C|(?:[kM]?Pa|k?g|m?L|min|m?s|mA|K)(?![A-Za-z]))"
PIECE = re.compile(
    rf"\s*[{OPENING}]*(?:[{CHINESE}]|(?:{UNIT}|(?<=\d)～|[^\s{CHINESE}“])+|\S)(?:[{CLOSING}]| [{CLOSING}](?![0-9]))*"
)
LETTER = re.compile(rf".[{CLOSING}]{{0,2}}")


def split(text: str, width: int) -> tuple[str, str]:
    """As much of a paragraph as fits on one line, and the rest."""
    advance = small().advance
    text = text.strip()
    room, end = width + 1, 0
    for piece in PIECE.finditer(text):
        if advance(piece[0]) <= room:
            room, end = room - advance(piece[0]), piece.end()
            continue
        if not end or advance(piece[0].lstrip()) > width + 1:
            for letter in LETTER.finditer(text, end):
                room -= advance(letter[0])
                if room < 0 and end:
                    break
                end = letter.end()
        break
    return text[:end].rstrip(), text[end:].lstrip()


def wrap(text: str, width: int) -> list[str]:
    """Break a text into lines of at most `width` pixels."""
    lines = []
    for paragraph in text.splitlines():
        rest = paragraph.strip()
        while rest:
            line, rest = split(rest, width)
            lines.append(line)
    return lines
