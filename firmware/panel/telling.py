"""The views of messages and of outcomes."""

from decimal import Decimal, InvalidOperation

from firmware.panel import marks
from firmware.panel.canvas import WIDTH, Canvas, bitmap
from firmware.panel.chrome import BODY, GAP, ROWS, TEXT_WIDTH, TOP, Header, Quantity, draw_lines, draw_scroll_bar
from firmware.panel.fonts import LARGE, LINE, small
from firmware.panel.view import View, kept_whole, paged
from firmware.panel.wrapping import wrap
from hal.text import Text
from procedures.operator import Changing, Message, Outcome

SCALE_WIDTH, OVERRUN = 41, 5
FIGURE_ROWS = 2


class MessageView(View[Message]):
    """The view of a message, whose words may change while it shows."""

    @property
    def is_live(self) -> bool:
        return isinstance(self.screen.more, Changing)

    def refresh(self) -> bool:
        before = self.pages
        self.lay_out(self.look)
        return self.pages != before

    def _make_header(self) -> Header:
        return Header(self.screen.title, self.look, is_warning=self.screen.is_warning)

    def _paginate(self) -> list[list[str]]:
        self._picture = bitmap(self.screen.picture)
        self._left = min(self._picture.width, BODY) + GAP if self.screen.picture else 0
        more, width = self.screen.more, TEXT_WIDTH - self._left
        if self.screen.is_warning:  # Half of a warning can say the opposite of the whole.
            return paged(kept_whole(self._paragraphs(*more, width=width)))
        return paged(self._lines(*more, width=width))

    def _draw_page(self, canvas: Canvas) -> None:
        if max(self._picture.width, self._picture.height) > BODY:
            canvas.flaws.append(f"clipped: a picture larger than {BODY} by {BODY}")
        else:
            canvas.put(self._picture, 0, TOP - 1 + (BODY - self._picture.height) // 2)
        draw_lines(canvas, self.pages[self.page], self._left)
        draw_scroll_bar(canvas, self.page, len(self.pages))


class OutcomeView(View[Outcome]):
    """The view of a result. Its figure takes two rows, after whatever is left of the title."""

    def _paginate(self) -> list[list[str]]:
        lines = self._lines()
        row = len(wrap(self._header.rest, TEXT_WIDTH))
        skipped = int(row % ROWS + FIGURE_ROWS > ROWS)
        self._figure_page, self._figure_row = divmod(row + skipped, ROWS)
        lines[row:row] = [""] * (skipped + FIGURE_ROWS if self.screen.figure else 0)
        self._has_spare_row = len(lines) < ROWS
        if self.look.simulated and self._has_spare_row:
            lines.append(Text("SIMULATED").render(self.look.language))
        return paged(lines)

    def _draw_page(self, canvas: Canvas) -> None:
        super()._draw_page(canvas)
        screen = self.screen
        if self.page != self._figure_page or not screen.figure:
            return
        y = TOP + self._figure_row * LINE
        limit = small().line(f"±{screen.limit:f}" if screen.limit else "")
        scale_width = max(SCALE_WIDTH, limit.width) if screen.limit else 0
        width = TEXT_WIDTH - (scale_width + 2 if screen.limit else 0)
        quantity = Quantity(screen.figure, screen.unit, width, LARGE)
        is_marked = self.look.simulated and not self._has_spare_row
        x = (width - quantity.width) // 2 if not screen.limit else 0
        top = y + 2 if not is_marked else y if self._figure_row else y - 1
        quantity.draw(canvas, x, top + (LARGE - quantity.height) // 2)
        if is_marked:
            canvas.put(marks.tiny("SIMULATED"), x, top + LARGE + 1)
        if screen.limit:
            middle = WIDTH - GAP - (scale_width + 1) // 2
            _draw_scale(canvas, middle, y, screen.figure, screen.limit)
            canvas.put(limit, middle - limit.width // 2, y + LINE)


def _draw_scale(canvas: Canvas, middle: int, y: int, figure: str, limit: Decimal) -> None:
    """A bar from zero, in a box whose ends are the limits. Any error beyond a limit visibly breaks out of the box."""
    half = SCALE_WIDTH // 2 - OVERRUN
    canvas.outline(middle - half, y + 1, 2 * half + 1, 9)
    canvas.fill(middle, y - 1, 1, 13)
    try:
        share = Decimal(figure.replace("−", "-")) / abs(limit)
        length = half + OVERRUN if abs(share) > 1 else round(abs(share) * half)
    except InvalidOperation:
        return
    canvas.fill(middle if share > 0 else middle - length, y + 3, length + 1, 5)
