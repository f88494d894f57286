"""Short codes, spelt letter by letter."""

from collections.abc import Hashable
from string import ascii_uppercase, digits

from firmware.panel import marks
from firmware.panel.canvas import WIDTH, Canvas
from firmware.panel.chrome import ROWS, TEXT_WIDTH, Hints, Look, draw_lines
from firmware.panel.fonts import LINE, small
from firmware.panel.view import Answer, paged
from firmware.panel.wheels import Wheels, room_below
from hal.text import Text
from procedures.operator import Spelling

END = "\n"
"""The mark that ends a code."""
LETTERS = END + digits + ascii_uppercase + "#_/.-"
LONGEST_CODE = 40


class SpellingView(Wheels[Spelling]):
    """The view in which a code is spelt letter by letter.

    Every wheel has an end mark; OK on it takes what stands before it.
    """

    fastest_repeat_s = 0.15
    wheel = LETTERS

    def __init__(self, screen: Spelling, look: Look) -> None:
        default = (screen.default or "").replace(END, " ")
        super().__init__(screen, look, default + END, is_offered=bool(default))

    @property
    def is_whole(self) -> bool:
        return self.is_offered or self.cells[self.cursor] == END

    @property
    def stage(self) -> Hashable:
        return self.page, self.is_whole

    def _paginate(self) -> list[list[str]]:
        default = (self._offer or "").strip()
        self._is_default_long = small().line(default).width > TEXT_WIDTH - 2 * LINE
        return paged(self._lines(default if self._is_default_long else ""), ROWS - 1)

    def _turn(self, step: int, is_repeat: bool) -> None:
        cell = self.cells[self.cursor]
        if self.is_offered:
            self.is_offered = False
        elif cell not in LETTERS:
            self.cells[self.cursor] = END
        elif self.cursor < LONGEST_CODE or cell != END:
            self.cells[self.cursor] = LETTERS[(LETTERS.index(cell) + step) % len(LETTERS)]

    def _ok(self) -> Answer | None:
        if self.is_offered:
            return Answer(self.screen.default or "")
        if self.is_whole:
            return Answer("".join(self.cells[: self.cursor]))
        self.cursor += 1
        if self.cursor == len(self.cells):
            self.cells.append(END)
        return None

    def _draw(self, canvas: Canvas, back: Text | None) -> Hints:
        draw_lines(canvas, self.pages[-1])
        top, height = room_below(self.pages[-1])
        y = top + (height - LINE) // 2
        if height > LINE:
            canvas.outline(0, y - 3, WIDTH, LINE + 5)
        text = "".join(self.cells)
        if self.is_offered:
            canvas.put(small().line(_fitted(text.strip(), TEXT_WIDTH - 2, keep_end=True)), 3, y)
            return self._hints(back, is_last=True)
        before = small().line(_fitted(text[: self.cursor], TEXT_WIDTH - 2 * LINE, keep_end=True))
        canvas.put(before, 3, y)
        x = before.width + 4
        cell = marks.END if self.is_whole else small().line(text[self.cursor])
        width = max(cell.width, marks.END.width) + 2
        canvas.put(cell, x + (width - cell.width) // 2, y + (2 if self.is_whole else 0))
        canvas.invert(x, y - 1, width, LINE + 1)
        after = text[self.cursor :].partition(END)[0][1:]
        canvas.put(small().line(_fitted(after, TEXT_WIDTH - x - width, keep_end=False)), x + width + 1, y)
        return self._hints(back, is_last=self.is_whole)


def _fitted(text: str, width: int, *, keep_end: bool) -> str:
    """The part of a long code that is nearest to the cursor."""
    advance = small().advance
    if advance(text) <= width:
        return text
    text = text[-LONGEST_CODE:] if keep_end else text[:LONGEST_CODE]
    while text and advance(text + "…") > width:
        text = text[1:] if keep_end else text[:-1]
    return ("…" + text if keep_end else text + "…") if advance("…") <= width else ""
