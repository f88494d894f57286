"""A screen while it shows: its state, what the keys do to it, and its picture. Views know neither time nor pins."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from firmware.panel.canvas import Canvas
from firmware.panel.chrome import ROWS, TEXT_WIDTH, Header, Hints, Look, draw_footer, draw_lines, draw_scroll_bar
from firmware.panel.wrapping import wrap
from hal.text import Text, Words, render
from procedures.operator import Screen

S = TypeVar("S", bound=Screen)

BACK, MORE, CONFIRM = Text("Back"), Text("More"), Text("Confirm")


@dataclass(frozen=True)
class Answer:
    """What the operator has confirmed with OK."""

    text: str = ""
    is_unusual: bool = False


class View(Generic[S]):
    """The base of every screen's view: pages of words, with the controls on the last."""

    fastest_repeat_s = 0.6
    """How fast a held key may come to repeat."""
    glance_s: float | None = None
    """How often a view that is not live wants to be refreshed, if it does."""

    def __init__(self, screen: S, look: Look) -> None:
        self.screen = screen
        self.page = 0
        self.lay_out(look)

    def lay_out(self, look: Look) -> None:
        self.look = look
        self._header = self._make_header()
        self.pages = self._paginate()
        self.page = min(self.page, len(self.pages) - 1)

    @property
    def is_reading(self) -> bool:
        return self.page < len(self.pages) - 1

    @property
    def stage(self) -> Hashable:
        """A mark that changes when OK brings up something to be looked at before the next OK."""
        return self.page

    @property
    def takes_ok(self) -> bool:
        return True

    @property
    def is_live(self) -> bool:
        """Whether it changes by itself, and so has to be refreshed."""
        return False

    def refresh(self) -> bool:
        """Catch up with whatever it shows. True if it would look different."""
        return False

    def turn(self, step: int, *, is_repeat: bool = False) -> None:
        """Act on Up, which is +1, or on Down, which is -1."""
        if self.is_reading:
            self._turn_page(step)
        else:
            self._turn(step, is_repeat)

    def ok(self) -> Answer | None:
        if not self.is_reading:
            return self._ok()
        self.page += 1
        return None

    def back(self) -> bool:
        """Step back within the screen, if there is anywhere to go."""
        return False

    def draw(self, back: Text | None) -> Canvas:
        """Draw the present page. `back` says what Back does where the view has no use for it."""
        canvas = Canvas()
        self._header.draw(canvas)
        if self.is_reading:
            self._draw_page(canvas)
            hints = Hints(back, self.page > 0, True, MORE)
        else:
            hints = self._draw(canvas, back)
        draw_footer(canvas, hints, self.look.language)
        return canvas

    def tour(self) -> Iterator[None]:
        """Pause at each state that shows something new, as a reader would scroll."""
        yield
        while self.is_reading:
            self.ok()
            yield

    def _make_header(self) -> Header:
        return Header(self.screen.title, self.look)

    def _lines(self, *more: Words, width: int = TEXT_WIDTH) -> list[str]:
        return [line for paragraph in self._paragraphs(*more, width=width) for line in paragraph]

    def _paragraphs(self, *more: Words, width: int) -> list[list[str]]:
        texts = (render(words, self.look.language) for words in (self._header.rest, self.screen.body, *more))
        return [wrap(paragraph, width) for text in texts for paragraph in text.splitlines()]

    def _paginate(self) -> list[list[str]]:
        return paged(self._lines(), ROWS - 1)

    def _turn_page(self, step: int) -> None:
        self.page = min(max(self.page - step, 0), len(self.pages) - 1)

    def _turn(self, step: int, is_repeat: bool) -> None:
        self._turn_page(step)

    def _ok(self) -> Answer | None:
        return Answer()

    def _draw_page(self, canvas: Canvas) -> None:
        draw_lines(canvas, self.pages[self.page])
        draw_scroll_bar(canvas, self.page, len(self.pages))

    def _draw(self, canvas: Canvas, back: Text | None) -> Hints:
        self._draw_page(canvas)
        return Hints(back, up=self.page > 0, ok=Text("Continue"))


def paged(lines: list[str], last_rows: int = ROWS) -> list[list[str]]:
    """Cut lines into full pages, and a last one of at most `last_rows`."""
    pages = [lines[start : start + ROWS] for start in range(0, len(lines), ROWS)]
    return pages if pages and len(pages[-1]) <= last_rows else [*pages, []]


def kept_whole(paragraphs: list[list[str]]) -> list[str]:
    """The lines of some paragraphs, with blank ones added so that no page break cuts one that would fit on a page."""
    lines: list[str] = []
    for paragraph in paragraphs:
        room = -len(lines) % ROWS
        lines += [""] * room * (room < len(paragraph) <= ROWS) + paragraph
    return lines
