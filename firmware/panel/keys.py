"""Debouncing: turning a contact's bouncing edges into presses and repeats."""

import asyncio
from collections.abc import Callable

from hal.parts import Contact

QUIET_S = 0.03  # Switches bounce for 10 ms or less; no finger lifts and presses again within 30 ms.
HOLD_S = 0.5
FIRST_REPEAT_S = 0.3
QUICKENING = 0.85


class Button:
    """A debounced key that repeats while held. A press is a closing edge after `QUIET_S` of open contact.

    So the first edge acts at once, the shortest tap counts, and no edge is ever dropped for coming too soon.
    `on_repeat` returns the shortest time to the next repeat.
    """

    def __init__(self, contact: Contact, on_press: Callable[[float], None], on_repeat: Callable[[], float]) -> None:
        self._contact, self._on_press, self._on_repeat = contact, on_press, on_repeat
        self._is_down = contact.is_active
        self._opened_s = -QUIET_S
        self._timer: asyncio.TimerHandle | None = None
        contact.listen(self._on_edge)

    def _on_edge(self, is_active: bool, t_s: float) -> None:
        was_down, self._is_down = self._is_down, is_active
        if not is_active:
            self._opened_s = t_s
        elif not was_down and t_s - self._opened_s >= QUIET_S:
            self._look_again(HOLD_S, FIRST_REPEAT_S)
            self._on_press(t_s)
        elif self._timer is None:
            self._look_again(HOLD_S, FIRST_REPEAT_S)

    def _look_again(self, delay_s: float, interval_s: float) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(delay_s, self._on_timer, interval_s)

    def _on_timer(self, interval_s: float) -> None:
        self._timer = None
        if not self._contact.is_active:
            self._is_down = False  # Also where the release's edge was lost.
        elif self._is_down:
            interval_s = max(interval_s, self._on_repeat())
            self._look_again(interval_s, interval_s * QUICKENING)
