"""What every screen has: a header with the title and the step, and a footer that says what each key does."""

from typing import NamedTuple

from firmware.panel import marks
from firmware.panel.canvas import HEIGHT, WIDTH, Canvas, Sprite
from firmware.panel.fonts import LINE, figure_face, small
from firmware.panel.wrapping import split, wrap
from hal.text import Text, Words, render

RULE, TOP, ROWS, FOOT = 12, 15, 3, 52
BODY = ROWS * LINE
TEXT_WIDTH = WIDTH - 4  # Leaves room for the scroll bar.
GAP = 4


class Look(NamedTuple):
    """What shapes every screen: the language, the step of the job, and whether the rig is simulated."""

    language: str
    step: tuple[int, int] = (0, 0)
    simulated: bool = False


class Hints(NamedTuple):
    """What the keys do now. A key that does nothing has no hint."""

    back: Text | None = None
    up: bool = False
    down: bool = False
    ok: Text | None = None
    arrows: Words | None = None


class Header:
    """The top line of a screen: its title, the step, and any warning sign or SIM mark."""

    def __init__(self, title: Words, look: Look, *, is_warning: bool = False) -> None:
        self._look, self._is_warning = look, is_warning
        self._step = "{}/{}".format(*look.step) if look.step[1] else ""
        corner = max(small().line(self._step).width, marks.tiny("SIM").width if look.simulated else 0)
        self._left = marks.WARNING.width + GAP if is_warning else 0
        width = WIDTH - self._left - is_warning - (corner + GAP if corner else 0)
        self._title, self.rest = split(" ".join(render(title, look.language).split()), width)

    def draw(self, canvas: Canvas) -> None:
        right, top = WIDTH - self._is_warning, int(self._is_warning)
        canvas.put(small().line(self._title), self._left, top)
        if self._look.simulated:
            for row, text in enumerate(filter(None, ("SIM", self._step))):
                mark = marks.tiny(text)
                canvas.put(mark, right - mark.width, top + (6 * row if self._step else 3))
        else:
            step = small().line(self._step)
            canvas.put(step, right - step.width, top)
        if self._is_warning:
            canvas.put(marks.WARNING, 2, 2)
            canvas.invert(0, 0, WIDTH, RULE + 2)
        else:
            canvas.fill(0, RULE, WIDTH, 1)


def draw_footer(canvas: Canvas, hints: Hints, language: str) -> int:
    """Draw the hints for the keys, and return where the hint for OK begins.

    Where room is short, the other keys keep their signs and lose their words.
    """

    def label(text: Words | None) -> Sprite:
        return small().line(render(text or "", language))

    canvas.dots(0, FOOT - 1, WIDTH)
    left, right = 0, WIDTH
    if hints.ok:
        ok = label(hints.ok)
        canvas.put(ok, WIDTH - ok.width, FOOT)
        right -= ok.width + 2 + marks.OK.width
        canvas.put(marks.OK, right, FOOT + 3)
        right -= GAP
    word = label(hints.arrows)
    arrows_width = marks.UP.width + 2 + word.width + GAP if hints.up or hints.down else 0
    if hints.back and marks.BACK.width <= right:
        back = label(hints.back)
        canvas.put(marks.BACK, 0, FOOT + 2)
        left = marks.BACK.width + 2
        if left + back.width + arrows_width <= right + GAP // 2:
            canvas.put(back, left, FOOT)
            left += back.width + GAP // 2
    if arrows_width:
        word = word if marks.UP.width + 2 + word.width <= right - left else label(None)
        x = (left + right - marks.UP.width - 2 - word.width) // 2 + 1
        for is_live, mark, y in ((hints.up, marks.UP, FOOT + 1), (hints.down, marks.DOWN, FOOT + 7)):
            if is_live:
                canvas.put(mark, x, y)
        canvas.put(word, x + marks.UP.width + 2, FOOT)
    return right


def warning_lines(warning: Text, language: str) -> list[str]:
    return wrap(warning.render(language), WIDTH - marks.WARNING.width - 2 * GAP)


def draw_warning(canvas: Canvas, line: str) -> None:
    """Draw one line of a warning in place of the footer."""
    canvas.clear(0, FOOT - 1, WIDTH, HEIGHT - FOOT + 1)
    canvas.put(marks.WARNING, 2, FOOT + 1)
    canvas.put(small().line(line), marks.WARNING.width + GAP + 1, FOOT)
    canvas.invert(0, FOOT - 1, WIDTH, HEIGHT - FOOT + 1)


def draw_lines(canvas: Canvas, lines: list[str], x: int = 0, y: int = TOP) -> None:
    for row, line in enumerate(lines):
        canvas.put(small().line(line), x, y + row * LINE)


def draw_scroll_bar(canvas: Canvas, index: int, count: int, y: int = TOP, height: int = BODY) -> None:
    if count > 1:
        height -= 2
        thumb = max(3, height // count)
        for dot in range(0, height, 2):
            canvas.fill(WIDTH - 1, y + dot, 1, 1)
        canvas.fill(WIDTH - 2, y + (height - thumb) * index // (count - 1), 2, thumb)


class Quantity:
    """A figure, as large as fits, with its unit on the same baseline."""

    def __init__(self, text: str, unit: str, width: int, height: int) -> None:
        self._unit = small().line(unit)
        beside = self._unit.width + 3 if unit else 0
        self._figure = figure_face(text, width - beside, height).line(text)
        self.width, self.height = self._figure.width + beside, self._figure.height

    def draw(self, canvas: Canvas, x: int, y: int) -> None:
        canvas.put(self._figure, x, y)
        draw_unit(canvas, self._unit, x + self.width - self._unit.width, y, self.height)


def draw_unit(canvas: Canvas, unit: Sprite, x: int, y: int, figure_height: int) -> None:
    canvas.put(unit, x, y if figure_height == LINE else y + figure_height - 10)
