"""A charge-pump relay: a train of edges pulls it in, and it falls out soon after the last."""

import asyncio
import math
from collections.abc import Callable

from hal.clock import now_s

HOLD_S = 0.1


class EmulatedChargePump:
    """A charge pump and its relay, which calls `on_enable` as it pulls in or falls out."""

    def __init__(self, on_enable: Callable[[bool], None]) -> None:
        self._on_enable = on_enable
        self._is_up = False
        self._empty_s = -math.inf

    def edge(self) -> None:
        """Take a change of the pin's level. One edge alone carries too little charge."""
        t_s = now_s()
        is_charged, self._empty_s = t_s < self._empty_s, t_s + HOLD_S
        if is_charged and not self._is_up:
            self._is_up = True
            self._on_enable(True)
            self._discharge(t_s)

    def _discharge(self, t_s: float) -> None:
        if t_s < self._empty_s:
            asyncio.get_running_loop().call_at(self._empty_s, self._discharge, self._empty_s)
        else:
            self._is_up = False
            self._on_enable(False)
