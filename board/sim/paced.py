"""Virtual time that keeps step with the wall clock, or with a multiple of it."""

import asyncio
import selectors
import time

from board.sim.virtual import VirtualLoop

MOST_LAG_S = 0.05
"""A machine that falls further behind lets the time go. It never races to catch up."""
GLANCE_S = 0.002
IDLE_S = 1.0


class _PacedSelector(selectors.SelectSelector):
    def __init__(self) -> None:
        super().__init__()
        self.now_s, self.speed = 0.0, 1.0
        self._due_s = self._looked_s = time.monotonic()

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        step_s, wall_s = IDLE_S if timeout is None else timeout, time.monotonic()
        self._due_s = max(self._due_s, wall_s - MOST_LAG_S)
        wait_s = self._due_s + step_s / self.speed - wall_s
        events = []
        if wait_s > GLANCE_S or wall_s > self._looked_s + GLANCE_S:
            events = super().select(max(0.0, wait_s))
            self._looked_s = time.monotonic()
        if events:
            step_s = min(step_s, max(0.0, self._looked_s - self._due_s) * self.speed)
        self._due_s += step_s / self.speed
        self.now_s += step_s
        return events


class PacedLoop(asyncio.SelectorEventLoop):
    """An event loop whose virtual clock keeps step with the wall clock, times `speed`.

    Signals and other threads reach it. A busy machine slows its clock, so the firmware never misses a deadline.
    """

    run_in_executor = VirtualLoop.run_in_executor  # type: ignore[assignment]

    def __init__(self) -> None:
        self._paced = _PacedSelector()
        super().__init__(self._paced)

    def time(self) -> float:
        return self._paced.now_s

    @property
    def speed(self) -> float:
        """Seconds of loop time in a second of the wall clock, as far as the machine keeps up."""
        return self._paced.speed

    @speed.setter
    def speed(self, speed: float) -> None:
        self._paced.speed = speed
