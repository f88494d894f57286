"""Switches and contacts on the header, through a gpiozero pin factory."""

import asyncio
from collections.abc import Callable
from typing import Any

# An edge that claims to be older than this was stamped by some other clock than the factory's.
OLDEST_EDGE_S = 1.0


class PinSwitch:
    """An active-high output.

    It is never handed to gpiozero's `close`, which removes the pull and leaves the pin floating near 1.5 V.
    """

    def __init__(self, factory: Any, number: int) -> None:
        self._pin = factory.pin(number)
        # The pull outlives the process, and holds the pin once the kernel has released it.
        self._pin.function = "input"
        self._pin.pull = self._pin.info.pull or "down"
        self._pin.output_with_state(False)

    def set(self, on: bool) -> None:
        self._pin.state = on


class PinContact:
    """A contact between a pulled-up pin and ground. A normally closed one is also active when its wire breaks."""

    def __init__(self, factory: Any, number: int, *, normally_closed: bool = False) -> None:
        self._loop = asyncio.get_running_loop()
        self._factory = factory
        self._active_level = normally_closed
        self._listeners: list[Callable[[bool, float], None]] = []
        self._pin = factory.pin(number)
        self._pin.input_with_pull("up")
        self._pin.bounce = None  # lgpio's debouncing would swallow a short tap on Stop.
        self._pin.edges = "both"

    @property
    def is_active(self) -> bool:
        return bool(self._pin.state) == self._active_level

    def listen(self, listener: Callable[[bool, float], None]) -> None:
        self._listeners.append(listener)
        self._pin.when_changed = self._on_edge

    def close(self) -> None:
        self._pin.when_changed = None

    def _on_edge(self, ticks: float, level: int) -> None:
        """Pass an edge, with its loop time, to the listeners on the loop.

        This runs on lgpio's thread, some time after the kernel stamped the edge.
        """
        age_s = self._factory.ticks_diff(self._factory.ticks(), ticks)
        t_s = self._loop.time() - (age_s if 0 <= age_s < OLDEST_EDGE_S else 0)
        if not self._loop.is_closed():
            for listener in self._listeners:
                self._loop.call_soon_threadsafe(listener, bool(level) == self._active_level, t_s)
