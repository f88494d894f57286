"""The OLED's frames, drawn with characters."""

from PIL.Image import Image

BRAILLE_BITS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))


def drawn(frame: Image, columns: int) -> str:
    """A display frame as text: in half blocks where the terminal is wide enough for them, else in braille dots."""
    pixels = frame.convert("L").tobytes()

    def is_lit(x: int, y: int) -> bool:
        return bool(pixels[y * frame.width + x])

    def block(x: int, y: int) -> str:
        return " ▀▄█"[is_lit(x, y) + 2 * is_lit(x, y + 1)]

    def dots(x: int, y: int) -> str:
        return chr(0x2800 + sum(is_lit(x + dx, y + dy) << bit for bit, (dx, dy) in enumerate(BRAILLE_BITS)))

    cell, width, height = (block, 1, 2) if columns >= frame.width + 2 else (dots, 2, 4)
    rows = ["".join(cell(x, y) for x in range(0, frame.width, width)) for y in range(0, frame.height, height)]
    edge = "─" * len(rows[0])
    return "\n".join([f"┌{edge}┐", *(f"│{row}│" for row in rows), f"└{edge}┘"])
