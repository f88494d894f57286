"""Live screens. Nobody scrolls while watching one, so it takes the roomiest layout in which everything fits."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from firmware.panel.canvas import HEIGHT, WIDTH, Canvas
from firmware.panel.chrome import BODY, FOOT, GAP, RULE, TOP, Header, Hints, Look, Quantity, draw_footer
from firmware.panel.fonts import LARGE, LINE, MEDIUM, small
from firmware.panel.view import View
from firmware.panel.wrapping import wrap
from hal.text import Text, render
from procedures.operator import Gauge, Live

BAR_HEIGHT, NARROWEST_BAR, NARROWEST_PLOT = 8, 20, 32
PLOT_RANGE = 1.25
"""The plot's edge, in limits."""
Row = tuple[str, ...]


class Layout(NamedTuple):
    """One way to arrange a live screen."""

    figure_height: int
    has_footer: bool
    """The footer holds the countdown and the bar. Without it, the header's rule is the bar."""
    is_paired: bool = False
    """Two short lines share a row."""


LAYOUTS = (
    Layout(LARGE, True),
    Layout(LARGE, True, True),
    Layout(MEDIUM, True),
    Layout(MEDIUM, True, True),
    Layout(LARGE, False),
    Layout(MEDIUM, False),
    Layout(MEDIUM, False, True),
)


class LiveView(View[Live]):
    """The view of a live screen: a figure, lines of text, a countdown, a progress bar and a plot."""

    def __init__(self, screen: Live, look: Look) -> None:
        self.gauge = Gauge()
        self.is_pressed = False
        self.beat = 0
        """Counts seconds in pairs. Lines for which there is no room take turns by it."""
        self.is_crowded = False
        super().__init__(screen, look)

    @property
    def takes_ok(self) -> bool:
        return self.screen.ok is not None and not self.is_pressed

    @property
    def is_live(self) -> bool:
        return True

    def refresh(self) -> bool:
        """Read the gauge. True if it would look different."""
        gauge = self.screen.gauge()
        share, remaining_s = gauge.share, gauge.remaining_s
        if share is not None:
            share = math.floor(min(max(share, 0), 1) * WIDTH) / WIDTH if math.isfinite(share) else 0
        if remaining_s is not None:
            remaining_s = max(math.ceil(remaining_s - 1e-6), 0) if math.isfinite(remaining_s) else None
        gauge = Gauge(
            gauge.figure, gauge.unit, tuple(gauge.lines), share, remaining_s, tuple(gauge.plot), gauge.plot_limit
        )
        is_new, self.gauge = gauge != self.gauge, gauge
        return is_new

    def _make_header(self) -> Header:
        return Header(self.screen.title, self.look, is_warning=self.screen.is_warning)

    def _paginate(self) -> list[list[str]]:
        self._fixed = self._lines(width=WIDTH)
        # A layout once given up is not tried again, or a figure that changes width would make the screen jump.
        self._outgrown: set[Layout] = set()
        return [[]]

    def draw(self, back: Text | None) -> Canvas:
        gauge, clock = self.gauge, _clock(self.gauge.remaining_s)
        if not gauge.figure:
            gauge, clock = replace(gauge, figure=clock, unit=""), ""
        lines = [line for words in gauge.lines for line in wrap(render(words, self.look.language), WIDTH)]
        needs_footer = self.screen.ok is not None
        if _has_plot(gauge):
            layouts = [Layout(MEDIUM, needs_footer, is_paired) for is_paired in (False, True)]
        else:
            layouts = [layout for layout in LAYOUTS if layout.has_footer or not needs_footer]
        for layout in [layout for layout in layouts[:-1] if layout not in self._outgrown] + layouts[-1:]:
            canvas = Canvas()
            self._header.draw(canvas)
            self._draw_body(canvas, layout, gauge, lines, self._draw_progress(canvas, layout, clock, back))
            if not self.is_crowded:
                break
            self._outgrown.add(layout)
        return canvas

    def _draw_progress(self, canvas: Canvas, layout: Layout, clock: str, back: Text | None) -> str:
        """Draw the footer, the countdown and the progress bar. Returns the countdown if it found no place here."""
        share, left, right = self.gauge.share, 0, 0
        if layout.has_footer:
            hints = Hints(None if clock or share is not None else back, ok=self.screen.ok if self.takes_ok else None)
            right = draw_footer(canvas, hints, self.look.language)
            if clock and small().line(clock).width <= right:
                canvas.put(small().line(clock), 0, FOOT)
                left, clock = small().line(clock).width + GAP, ""
        if share is not None and right - left >= NARROWEST_BAR:
            canvas.outline(left, FOOT + 2, right - left, BAR_HEIGHT + 1)
            canvas.fill(left + 2, FOOT + 4, int(share * (right - left - 4)), BAR_HEIGHT - 3)
        elif share is not None:
            canvas.clear(0, RULE, WIDTH, 1)
            canvas.dots(0, RULE, WIDTH)
            canvas.fill(0, RULE, int(share * WIDTH), 2)
        return clock

    def _draw_body(self, canvas: Canvas, layout: Layout, gauge: Gauge, lines: list[str], clock: str) -> None:
        spare = BODY if layout.has_footer else HEIGHT - TOP
        countdown = small().line(clock)
        width = WIDTH - (countdown.width + GAP if clock else 0)
        quantity = Quantity(gauge.figure, gauge.unit, width, layout.figure_height)
        figure_height = 0 if not gauge.figure else LINE if quantity.height <= LINE else quantity.height + 4
        spare -= figure_height
        above: list[Row] = [(line,) for line in self._fixed]
        below = _rows(lines, layout.is_paired)
        is_plot_beside = (
            _has_plot(gauge)
            and spare < (len(above) + len(below) + 1) * LINE
            and bool(gauge.figure)
            and width - quantity.width - GAP >= NARROWEST_PLOT
        )
        has_plot_below = _has_plot(gauge) and not is_plot_beside
        above, below = self._ration(canvas, above, below, spare // LINE - has_plot_below)
        spare -= (len(above) + len(below)) * LINE
        margin = 0 if has_plot_below else spare // 2
        y = _draw_rows(canvas, above, TOP + (0 if above or not gauge.figure else margin), is_centred=False)
        y += margin if above else 0
        if gauge.figure:
            is_centred = not clock and not _has_plot(gauge)
            quantity.draw(canvas, (WIDTH - quantity.width) // 2 * is_centred, y + (figure_height > LINE))
        canvas.put(countdown, WIDTH - countdown.width, y + max(quantity.height - 9, 0) * (figure_height > LINE))
        if is_plot_beside:
            _draw_plot(canvas, gauge, quantity.width + GAP, y, width - quantity.width - GAP, LINE - 1)
        y = _draw_rows(canvas, below, y + figure_height, is_centred=not _has_plot(gauge) and not clock)
        if has_plot_below:
            _draw_plot(canvas, gauge, 0, y + 1, WIDTH, spare - 2)

    def _ration(self, canvas: Canvas, above: list[Row], below: list[Row], room: int) -> tuple[list[Row], list[Row]]:
        rows = above + below
        self.is_crowded = len(rows) > room
        if not self.is_crowded:
            return above, below
        canvas.flaws += [f"no room for: {' '.join(row)}" for row in rows[room:]]
        room = max(room, 1)
        start = self.beat % math.ceil(len(rows) / room) * room
        return [], rows[start : start + room]


def _clock(remaining_s: float | None) -> str:
    return "" if remaining_s is None else "{:02}:{:02}".format(*divmod(int(remaining_s), 60))


def _has_plot(gauge: Gauge) -> bool:
    return bool(gauge.plot or gauge.plot_limit)


def _rows(lines: list[str], is_paired: bool) -> list[Row]:
    rows: list[Row] = []
    for line in lines:
        if is_paired and rows and len(rows[-1]) == 1 and small().advance(rows[-1][0] + line) + 2 * GAP <= WIDTH:
            rows[-1] += (line,)
        else:
            rows.append((line,))
    return rows


def _draw_rows(canvas: Canvas, rows: list[Row], y: int, *, is_centred: bool) -> int:
    for row in rows:
        first, *others = map(small().line, row)
        canvas.put(first, (WIDTH - first.width) // 2 if is_centred and not others else 0, y)
        for other in others:
            canvas.put(other, WIDTH - other.width, y)
        y += LINE
    return y


def _draw_plot(canvas: Canvas, gauge: Gauge, left: int, top: int, width: int, height: int) -> None:
    """Draw the gauge's plot and its limits.

    Each column spans the values that fall in it, so that no spike is lost between columns.
    """
    values: Sequence[float] = [value for value in gauge.plot if math.isfinite(value)]
    edge = gauge.plot_limit * PLOT_RANGE if gauge.plot_limit > 0 else max(map(abs, values), default=0) or 1
    middle = (height - 1) / 2

    def row(value: float) -> int:
        return top + round(middle - min(max(value / edge, -1), 1) * middle)

    if gauge.plot_limit > 0:
        canvas.dots(left, row(gauge.plot_limit), width)
        canvas.dots(left, row(-gauge.plot_limit), width)
    columns = min(width, len(values))
    for column in range(columns):
        span = values[max(column * len(values) // columns - 1, 0) : (column + 1) * len(values) // columns]
        high, low = row(max(span)), row(min(span))
        canvas.fill(left + column, high, 1, low - high + 1)
