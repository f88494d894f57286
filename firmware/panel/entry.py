"""The views in which a number is keyed digit by digit, or counted up and down."""

from collections.abc import Hashable, Iterator
from decimal import Decimal
from string import digits

from firmware.panel.canvas import WIDTH, Canvas
from firmware.panel.chrome import TEXT_WIDTH, TOP, Hints, Look, Quantity, draw_lines, draw_unit
from firmware.panel.fonts import LINE, figure_face, small
from firmware.panel.view import BACK, CONFIRM, Answer, View
from firmware.panel.wheels import Wheels, room_below
from firmware.panel.wrapping import wrap
from hal.text import BadInput, Text
from procedures.operator import Number

SIGNS = "+-"


def _offered(screen: Number) -> Decimal | None:
    try:
        return None if screen.default is None else Decimal(screen.parse(screen.default))
    except BadInput:
        return None


def _places(screen: Number, *values: Decimal | None) -> int:
    """The screen's decimals, or more where a value that it must hold would otherwise be rounded."""
    return max([screen.decimals, *(len(f"{value:f}".partition(".")[2].rstrip("0")) for value in values if value)])


def _answer(screen: Number, value: Decimal) -> Answer:
    # Through `str`, so that a float bound of 0.1 means the 0.1 that is keyed.
    is_usual = screen.usual is None or Decimal(str(screen.usual[0])) <= value <= Decimal(str(screen.usual[1]))
    return Answer(f"{value:f}", is_unusual=not is_usual)


def _draw_value(canvas: Canvas, lines: list[str], value: Decimal, unit: str) -> None:
    top, height = room_below(lines)
    quantity = Quantity(f"{value:f}", unit, WIDTH, height - 1)
    quantity.draw(canvas, (WIDTH - quantity.width) // 2, top + (height - quantity.height - 1) // 2)


class NumberView(Wheels[Number]):
    """The view in which a number is keyed digit by digit.

    After the last digit the whole number is shown once more, and only then taken.
    """

    fastest_repeat_s = 0.3

    def __init__(self, screen: Number, look: Look) -> None:
        default = _offered(screen)
        self.decimals = _places(screen, default)
        self._integers = len(str(max(abs(int(screen.low)), abs(int(screen.high)))))
        self._is_signed = screen.low < 0
        self.is_refused = False
        self._carries = default is None and screen.near is not None
        start = (screen.near if self._carries else default) or Decimal(0)
        super().__init__(screen, look, self.cells_for(start), is_offered=default is not None)
        if self._carries:
            self.cursor = min(
                max(len(self.cells) - 1 - self.decimals - screen.first_step.adjusted(), 0), len(self.cells) - 1
            )

    def cells_for(self, value: Decimal) -> str:
        figures = f"{abs(value):.{self.decimals}f}".replace(".", "").zfill(self._integers + self.decimals)
        return (SIGNS[value < 0] if self._is_signed else "") + figures

    @property
    def wheel(self) -> str:
        return SIGNS if self._is_signed and self.cursor == 0 else digits

    @property
    def value(self) -> Decimal:
        value = Decimal(f"{''.join(self.cells)}E-{self.decimals}")
        return value or abs(value)

    @property
    def carried_step(self) -> Decimal | None:
        """What one turn of this wheel adds to the number, where the wheels carry as a counter's do."""
        is_figure = self._carries and not self.is_whole and self.wheel is digits
        return Decimal(1).scaleb(len(self.cells) - 1 - self.cursor - self.decimals) if is_figure else None

    @property
    def is_whole(self) -> bool:
        """Whether the whole number is being shown for confirmation, with no digit under the cursor."""
        return self.is_offered or self.cursor == len(self.cells)

    @property
    def stage(self) -> Hashable:
        return self.page, self.is_whole, self.is_refused and self.cursor == 0

    def tour(self) -> Iterator[None]:
        yield from super().tour()
        if self.is_offered:
            self.edit()
            yield

    def edit(self) -> None:
        self.cursor, self.is_offered = 0, False

    def _turn(self, step: int, is_repeat: bool) -> None:
        if self.is_whole:
            self.edit()
        elif self.carried_step:
            value = self.value + step * self.carried_step
            if abs(value) < 10**self._integers and (value >= 0 or self._is_signed):
                self.cells = list(self.cells_for(value))
        else:
            self.cells[self.cursor] = self.wheel[(self.wheel.index(self.cells[self.cursor]) + step) % len(self.wheel)]

    def _ok(self) -> Answer | None:
        if self.is_whole:
            return _answer(self.screen, self.value)
        self.cursor += 1
        if self.is_whole:
            self.is_refused = not self.screen.low <= self.value <= self.screen.high
            if self.is_refused:
                self.edit()
        return None

    def _draw(self, canvas: Canvas, back: Text | None) -> Hints:
        lines = self.pages[-1]
        if self.is_refused and not self.is_whole:
            low, high = (f"{Decimal(bound):f}" for bound in (self.screen.low, self.screen.high))
            refusal = Text("Must be {low} to {high}")(low=low, high=high)
            lines = wrap(refusal.render(self.look.language), TEXT_WIDTH)
            draw_lines(canvas, lines, 2)
            canvas.invert(0, TOP - 1, WIDTH, len(lines) * LINE + 1)
        else:
            draw_lines(canvas, lines)
        if self.is_whole:
            _draw_value(canvas, lines, self.value, self.screen.unit)
        else:
            self._draw_wheels(canvas, *room_below(lines))
        return self._hints(back, is_last=self.is_whole)

    def _draw_wheels(self, canvas: Canvas, top: int, height: int) -> None:
        point = len(self.cells) - self.decimals
        shown = [*self.cells[:point], *["."] * bool(self.decimals), *self.cells[point:]]
        unit = small().line(self.screen.unit)
        beside = unit.width + 3 if unit.text else 0
        face = figure_face(
            "0" * len(self.cells) + "." * bool(self.decimals), WIDTH - beside - len(shown) - 4, height - 1
        )
        widths = [face.advance("." if cell == "." else "0") + 1 for cell in shown]
        x, y = max((WIDTH - sum(widths) - beside) // 2, 0), top + (height - face.height - 1) // 2
        for place, (cell, width) in enumerate(zip(shown, widths, strict=True)):
            glyph = face.line(cell)
            canvas.put(glyph, x + (width - glyph.width) // 2, y)
            if place == self.cursor + (self.cursor >= point):
                margin = 2 if height > LINE else 1
                canvas.invert(x, y - margin, width, face.height + 2 * margin)
            x += width
        if unit.text:
            draw_unit(canvas, unit, x + 3, y, face.height)


class CounterView(View[Number]):
    """The view in which Up and Down count a number in fixed steps. It stops at the ends of its range."""

    fastest_repeat_s = 0.06

    def __init__(self, screen: Number, look: Look, step: Decimal) -> None:
        default = _offered(screen)
        start = Decimal(min(max(0, screen.low), screen.high)) if default is None else default
        grain = Decimal(1).scaleb(-_places(screen, step, start))
        self.step, self.value = step.quantize(grain), start.quantize(grain)
        super().__init__(screen, look)

    def _turn(self, step: int, is_repeat: bool) -> None:
        if self._can_turn(step):
            self.value += step * self.step

    def _can_turn(self, step: int) -> bool:
        return self.screen.low <= self.value + step * self.step <= self.screen.high

    def _ok(self) -> Answer:
        return _answer(self.screen, self.value)

    def back(self) -> bool:
        if self.is_reading or not self.page:
            return False
        self.page = 0
        return True

    def _draw(self, canvas: Canvas, back: Text | None) -> Hints:
        draw_lines(canvas, self.pages[-1])
        _draw_value(canvas, self.pages[-1], self.value, self.screen.unit)
        arrows = f"±{self.step:f}"
        return Hints(BACK if self.page else back, self._can_turn(1), self._can_turn(-1), CONFIRM, arrows)
