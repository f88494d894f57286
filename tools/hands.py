"""A scripted person at the panel, who looks at what it shows and works it through the buttons alone."""

import asyncio
import math
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any
from weakref import WeakSet

from firmware.panel.choosing import ChoiceView
from firmware.panel.entry import CounterView, NumberView
from firmware.panel.live import LiveView
from firmware.panel.panel import LONG_BACK_S, Panel
from firmware.panel.spelling import END, LETTERS, LONGEST_CODE, SpellingView
from firmware.panel.view import View
from hal.clock import now_s
from hal.parts import Key
from hal.text import BadInput, Text
from procedures.operator import Screen

TAP_S, PAUSE_S, GLANCE_S = 0.08, 0.17, 0.02
MOST_TAPS = 2
"""For more steps than this, a person holds the key."""
MOST_CARRIED = 25


class _Gone(Exception):
    """Raised when the screen that is being answered goes away by itself."""


class Hands:
    """A scripted operator who answers the panel's screens by pressing its keys, at a person's pace."""

    def __init__(self, hold: Callable[[Key, bool], None], panel: Panel) -> None:
        self.presses = 0
        self._hold, self._panel = hold, panel
        self._returned: WeakSet[View[Any]] = WeakSet()
        panel.listeners.append(self._on_screen)

    async def press(self, key: Key) -> None:
        """Tap a key once there has been time to look at the screen. Stop waits for nothing."""
        if key is not Key.STOP:
            await self._look()
        await self._push(key)

    async def bounce(self, key: Key) -> None:
        """Tap a key at once, with no look at the screen, as a glove might by accident."""
        await self._push(key)

    async def open_overview(self) -> None:
        """Hold Back until the overview shows, or it is plain that it will not."""
        await self._look()
        end_s = now_s() + 2 * LONG_BACK_S
        await self._push(
            Key.BACK, lambda: now_s() < end_s and not (self._panel.screen and self._panel.screen.key == "overview")
        )

    async def next_screen(self) -> Screen:
        """Wait for the next screen on top. Each is returned once for each time it is put to the operator."""
        return (await self._view(lambda view: view not in self._returned)).screen

    async def until(self, key: str) -> Screen:
        """Wait, touching nothing, until this screen is on top."""
        return (await self._view(lambda view: view.screen.key == key)).screen

    async def answer(self, value: str | Decimal | None = None) -> None:
        """Complete the screen on top; None accepts what it offers, or else its first option.

        Raises `BadInput` for what cannot be keyed.
        """
        view = await self._view(lambda view: True)
        text = f"{value:f}" if isinstance(value, Decimal) else value
        try:
            await self._complete(view, text)
        except _Gone:
            return
        if isinstance(view, NumberView | CounterView) and self._panel.screen and self._panel.screen.key == "unusual":
            await self.answer("keep")

    def _on_screen(self, _: Screen) -> None:
        view = self._panel.view
        if view and not isinstance(view, LiveView):
            self._returned.discard(view)  # A question that was covered still wants its answer.

    async def _view(self, is_wanted: Callable[[View[Any]], bool]) -> View[Screen]:
        while (view := self._panel.view) is None or not is_wanted(view):
            await self._panel.changed()
        self._returned.add(view)
        return view

    async def _complete(self, view: View[Any], text: str | None) -> None:
        if isinstance(view, LiveView) and not view.takes_ok:
            if view.screen.key == "press_stop":
                await self._tap(view, Key.STOP)
            while self._panel.view is view:
                await self._panel.changed()
            return
        while view.is_reading:
            await self._tap(view, Key.OK)
        if isinstance(view, NumberView):
            await self._key_number(view, view.screen.parse(f"{view.value:f}" if text is None else text))
        elif text is None and isinstance(view, ChoiceView) and not view.is_marked:
            await self._choose(view, 0)
        elif text is not None and isinstance(view, ChoiceView):
            await self._choose(view, view.keys.index(text if text in view.keys else view.screen.parse(text)))
        elif text is not None and isinstance(view, CounterView):
            await self._count(view, Decimal(view.screen.parse(text)))
        elif text is not None and isinstance(view, SpellingView):
            await self._spell(view, text)
        await self._tap(view, Key.OK)

    async def _choose(self, view: ChoiceView, index: int) -> None:
        count = len(view.keys)
        if not view.is_marked:
            await self._tap(view, Key.UP if index and index == count - 1 else Key.DOWN)
        down, up = (index - view.index) % count, (view.index - index) % count
        # Only a tap goes round the end of the list, and Up from the first option returns to a long question.
        if index > view.index and view.index == 0 and not view.page and up < min(down, MOST_TAPS + 1):
            await self._tap(view, Key.UP)
        elif index < view.index and view.index == count - 1 and down < min(up, MOST_TAPS + 1):
            await self._tap(view, Key.DOWN)
        await self._move(view, lambda: view.index - index)

    async def _count(self, view: CounterView, value: Decimal) -> None:
        if (value - view.value) % view.step:
            raise _cannot_key(view, f"{value:f}")
        await self._move(view, lambda: int((value - view.value) / view.step))

    async def _key_number(self, view: NumberView, text: str) -> None:
        value = Decimal(text)
        if view.is_whole and view.value == value:
            return
        if round(value, view.decimals) != value:
            raise _cannot_key(view, text)
        if view.carried_step:
            await self._turn_counter(view, value)
        else:
            await self._set_wheels(view, view.cells_for(value))
            await self._tap(view, Key.OK)

    async def _turn_counter(self, view: NumberView, value: Decimal) -> None:
        """Set wheels that carry, going back to a higher one first if the number is far off."""
        while view.cursor and (step := view.carried_step) and abs(value - view.value) > MOST_CARRIED * step:
            await self._tap(view, Key.BACK)
        while not view.is_whole:
            if step := view.carried_step:
                await self._move(view, partial(_turns_left, view, value, step))
            await self._tap(view, Key.OK)

    async def _spell(self, view: SpellingView, text: str) -> None:
        if view.is_offered and text == view.screen.default:
            return
        kept = "".join(view.cells)
        is_foreign = (c == END or (c not in LETTERS and c != kept[i : i + 1]) for i, c in enumerate(text))
        if len(text) > LONGEST_CODE or any(is_foreign):
            raise _cannot_key(view, text)
        await self._set_wheels(view, text + END)

    async def _set_wheels(self, view: NumberView | SpellingView, cells: str) -> None:
        """Turn each character of an entry to match `cells`, leaving the cursor on the last one."""
        if view.is_offered:
            await self._tap(view, Key.UP)
        while view.cursor:
            await self._tap(view, Key.BACK)
        for place, cell in enumerate(cells):
            if place:
                await self._tap(view, Key.OK)
            if view.cells[place] != cell and view.cells[place] not in view.wheel:
                await self._tap(view, Key.UP)
            if view.cells[place] != cell:
                await self._turn_wheel(view, cell)

    async def _turn_wheel(self, view: NumberView | SpellingView, cell: str) -> None:
        wheel, half = view.wheel, len(view.wheel) // 2
        await self._move(
            view, lambda: (wheel.index(cell) - wheel.index(view.cells[view.cursor]) + half) % len(wheel) - half
        )

    async def _move(self, view: View[Any], steps: Callable[[], int]) -> None:
        """Work Up or Down until `steps`, the presses of Up that remain, is zero."""
        while left := steps():
            key = Key.UP if left > 0 else Key.DOWN
            await self._attend(view)
            if abs(left) <= MOST_TAPS:
                await self._push(key)
            else:
                await self._push(key, lambda: self._panel.view is view and steps() * left > 0)

    async def _tap(self, view: View[Any], key: Key) -> None:
        await self._attend(view)
        await self._push(key)

    async def _attend(self, view: View[Any]) -> None:
        await self._look()
        if self._panel.view is not view:
            raise _Gone

    async def _look(self) -> None:
        if self._panel.is_asleep:
            await self._push(Key.UP)
        while (wait_s := self._panel.ready_s + GLANCE_S - now_s()) > 0:  # noqa: ASYNC110 (a new screen puts the moment off)
            await asyncio.sleep(wait_s + GLANCE_S)

    async def _push(self, key: Key, is_wanted: Callable[[], bool] = lambda: False) -> None:
        self.presses += 1
        self._hold(key, True)
        try:
            await asyncio.sleep(TAP_S)
            while is_wanted():  # noqa: ASYNC110 (a person watches the display)
                await asyncio.sleep(GLANCE_S)
        finally:
            self._hold(key, False)
        await asyncio.sleep(PAUSE_S)


def _turns_left(view: NumberView, value: Decimal, step: Decimal) -> int:
    return math.floor(value / step) - math.floor(view.value / step)


def _cannot_key(view: View[Any], text: str) -> BadInput:
    return BadInput(
        Text("{name} is {value}, which the panel's keys cannot enter")(name=view.screen.key, value=repr(text))
    )
