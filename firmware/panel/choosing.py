"""The views of choices and menus. Only the options in sight are laid out, so a list of hundreds opens at once."""

from collections.abc import Iterator

from firmware.panel.canvas import WIDTH, Canvas
from firmware.panel.chrome import ROWS, TEXT_WIDTH, TOP, Header, Hints, Look, draw_lines, draw_scroll_bar
from firmware.panel.fonts import LINE, small
from firmware.panel.view import Answer, View, paged
from firmware.panel.wrapping import wrap
from hal.text import Text, Words, render
from procedures.operator import Choice, Home

PAD = 2
MOST_ABREAST = 4


class ChoiceView(View[Choice]):
    """The view of a choice. Under a question, a few short options stand abreast as buttons; others make a list."""

    fastest_repeat_s = 0.04

    def __init__(self, screen: Choice, look: Look) -> None:
        self.keys = list(screen.options)
        self.index = self.keys.index(screen.default) if screen.default in self.keys else 0
        self.is_marked = screen.default in self.keys or not screen.must_choose
        self._buttons: list[str] = []
        super().__init__(screen, look)

    @property
    def takes_ok(self) -> bool:
        return self.is_reading or (bool(self.keys) and self.is_marked)

    def tour(self) -> Iterator[None]:
        yield from super().tour()
        seen = set(self._in_sight())
        for index in range(0 if self._buttons else len(self.keys)):
            for part in range(self._parts(index)):
                if part or index not in seen:
                    self.index, self._first, self._part = index, index, part
                    seen.update(self._in_sight())
                    yield

    def _paginate(self) -> list[list[str]]:
        self._wrapped: dict[int, list[str]] = {}
        self._first = self._part = 0
        lines = self._lines()
        first = [self._option(index) for index in range(min(len(self.keys), MOST_ABREAST))]
        self._buttons = [option[0] for option in first]
        tallest = max(map(len, first), default=1)
        width = sum(small().line(button).width + 3 * PAD + 1 for button in self._buttons)
        if len(self.keys) > MOST_ABREAST or tallest > 1 or width > WIDTH or len(lines) + len(self.keys) <= ROWS:
            self._buttons = []
        pages = paged(lines, max(ROWS - tallest, 0))
        self._rows = ROWS - len(pages[-1])
        self._follow()
        return pages

    def _option(self, index: int) -> list[str]:
        if index not in self._wrapped:
            text = render(self.screen.options[self.keys[index]], self.look.language)
            self._wrapped[index] = wrap(text, TEXT_WIDTH - 2 * PAD) or [""]
        return self._wrapped[index]

    def _parts(self, index: int) -> int:
        """How many parts an option is shown in: more than one if it is taller than the list."""
        return -(-len(self._option(index)) // self._rows)

    def _in_sight(self) -> list[int]:
        """The first option, and those after it that show whole."""
        indices: list[int] = []
        rows = 0
        for index in range(self._first, len(self.keys)):
            rows += len(self._option(index))
            if rows > self._rows and indices:
                break
            indices.append(index)
        return indices

    def _follow(self) -> None:
        self._first = min(max(self._first, self.index - self._rows + 1), self.index)
        while self.keys and self.index not in self._in_sight():
            self._first += 1

    def _turn(self, step: int, is_repeat: bool) -> None:
        is_at_end = not 0 <= self.index - step < len(self.keys)
        if not self.is_marked:
            self.index, self.is_marked = 0 if step < 0 else len(self.keys) - 1, True
            self._follow()
        elif self.keys and 0 <= self._part - step < self._parts(self.index):
            self._part -= step
        elif is_at_end and is_repeat:
            return
        elif is_at_end and step > 0 and self.page:
            self.page -= 1
        elif self.keys:
            self.index, self._part = (self.index - step) % len(self.keys), 0
            self._follow()

    def _ok(self) -> Answer:
        return Answer(self.keys[self.index])

    def _draw(self, canvas: Canvas, back: Text | None) -> Hints:
        draw_lines(canvas, self.pages[-1])
        if self._buttons:
            self._draw_buttons(canvas)
        elif self.keys:
            self._draw_list(canvas)
        can_move = len(self.keys) > 1 or (bool(self.keys) and self._parts(0) > 1)
        if not self.is_marked:
            return Hints(back, True, True, arrows=Text("Pick one"))
        return Hints(back, can_move or self.page > 0, can_move, Text("Choose") if self.keys else None)

    def _draw_buttons(self, canvas: Canvas) -> None:
        labels = [small().line(button) for button in self._buttons]
        spare = (WIDTH - sum(label.width for label in labels)) // len(labels)
        x, y = 0, TOP + (ROWS - 1) * LINE - (self._rows > 1) * LINE // 2
        for index, label in enumerate(labels):
            canvas.put(label, x + spare // 2, y)
            if index == self.index and self.is_marked:
                canvas.invert(x, y - 1, label.width + spare, LINE + 1)
            x += label.width + spare

    def _draw_list(self, canvas: Canvas) -> None:
        top = y = TOP + (ROWS - self._rows) * LINE
        in_sight = self._in_sight()
        is_whole = len(in_sight) == len(self.keys) and self._parts(0) == 1
        chosen = (y, 0)
        for index in in_sight:
            start = self._part * self._rows if index == self.index else 0
            lines = self._option(index)[start : start + self._rows]
            draw_lines(canvas, lines, PAD, y)
            chosen = (y, len(lines)) if index == self.index else chosen
            y += len(lines) * LINE
        if in_sight[-1] + 1 < len(self.keys):
            draw_lines(canvas, self._option(in_sight[-1] + 1)[: ROWS - (y - TOP) // LINE], PAD, y)
        if self.is_marked:
            canvas.invert(0, chosen[0] - 1, WIDTH if is_whole else TEXT_WIDTH, chosen[1] * LINE + 1)
        if not is_whole:
            count = len(self.keys) + self._parts(self.index) - 1
            draw_scroll_bar(canvas, self.index + self._part, count, top, self._rows * LINE)


class HomeView(ChoiceView):
    """A menu that keeps its heading up to date."""

    glance_s = 1.0

    def __init__(self, screen: Home, look: Look) -> None:
        self._heading_now, self._heading = screen.heading, screen.heading()
        super().__init__(screen, look)

    def refresh(self) -> bool:
        before, self._heading, first = self._heading, self._heading_now(), self._first
        if self._heading != before:
            self.lay_out(self.look)
            self._first = first
            self._follow()
        return self._heading != before

    def _make_header(self) -> Header:
        return Header(self._heading[0], self.look)

    def _lines(self, *more: Words, width: int = TEXT_WIDTH) -> list[str]:
        return wrap(render(self._heading[1], self.look.language), width)
