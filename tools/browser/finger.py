"""Passing key presses from the browser page to the simulated bench's contacts."""

import asyncio
from collections import deque
from collections.abc import Callable

from firmware.panel.keys import HOLD_S, QUIET_S
from firmware.panel.panel import LOOK_S
from hal.clock import now_s

LEASE_S = 0.9 * HOLD_S
"""A key comes up unless the page keeps saying that it is held. So a release that is lost or late repeats nothing."""
STEP_S = 0.02
MOST_WAITING = 16


class Finger:
    """A queue of the page's key presses, played on the bench one at a time and in order.

    Each lasts long enough for the debouncer, however the requests bunch up.
    """

    def __init__(self, hold: Callable[[str, bool], None]) -> None:
        self.down: str | None = None
        self._hold = hold
        self._waiting: deque[str] = deque(maxlen=MOST_WAITING)
        self._has_work = asyncio.Event()
        self._latest: str | None = None
        self._until_s = self._busy_until_s = 0.0

    @property
    def is_pressing(self) -> bool:
        return bool(self.down or self._waiting)

    @property
    def is_busy(self) -> bool:
        """Whether a press is under way, or so recent that a second would count as a double one."""
        return self.is_pressing or now_s() < self._busy_until_s

    def press(self, name: str) -> None:
        self._waiting.append(name)
        self._latest, self._until_s = name, now_s() + LEASE_S
        self._has_work.set()

    def keep(self, name: str) -> None:
        """Renew the hold on the latest key, unless it has already lapsed."""
        if name == self._latest and now_s() < self._until_s:
            self._until_s = now_s() + LEASE_S

    def release(self, name: str) -> None:
        if name == self._latest:
            self._until_s = 0.0

    async def run(self) -> None:
        """Play the queued presses until cancelled."""
        while await self._has_work.wait():
            self.down = name = self._waiting.popleft()
            self._hold(name, True)
            await asyncio.sleep(STEP_S)
            while not self._waiting and now_s() < self._until_s:  # noqa: ASYNC110 (the lease moves)
                await asyncio.sleep(STEP_S)
            self._hold(name, False)
            self.down, self._busy_until_s = None, now_s() + LOOK_S
            await asyncio.sleep(QUIET_S + STEP_S)
            if not self._waiting:
                self._has_work.clear()
