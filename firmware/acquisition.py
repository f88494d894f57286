"""Polling each device: at its own rate while gas flows, and gently at rest."""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from hal.parts import Scanner, Source

RESTING_PERIOD_S = 1.0
VENTING_PERIOD_S = 0.08
"""With the inlet shut no pressure can rise quickly, and a vent takes many minutes."""
MISSED_POLLS = 3


class Acquisition:
    """Polls the devices, and sets how often: at the fastest rate that anyone has asked for."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self.is_gas_path_open: Callable[[], bool] = lambda: False
        """While it is, no analyser is being read, and the current input is polled as at rest."""
        self._demands: list[float] = []
        self._least_period_s = RESTING_PERIOD_S
        self._naps: dict[int, asyncio.Future[None]] = {}
        for source in sources:
            for channel in source.channels:
                channel.max_age_s = MISSED_POLLS * max(source.period_s, RESTING_PERIOD_S)

    @contextmanager
    def attentive(self, least_period_s: float = 0.0) -> Iterator[None]:
        """Poll each device at its own rate for the length of the block, but no more often than `least_period_s`."""
        self._demands.append(least_period_s)
        if least_period_s < self._least_period_s:
            self._least_period_s = least_period_s
            for nap in self._naps.values():
                _wake(nap)
        try:
            yield
        finally:
            self._demands.remove(least_period_s)
            self._least_period_s = min(self._demands, default=RESTING_PERIOD_S)

    async def poll(self, source: Source) -> None:
        """Poll one device until cancelled. Each device runs this as a task of its own."""
        loop = asyncio.get_running_loop()
        scanner = source if isinstance(source, Scanner) else None
        is_analysers = [channel.name for channel in source.channels] == ["loop_ma"]

        def is_hurried() -> bool:
            return self._least_period_s <= source.period_s

        while True:
            started_s = loop.time()
            await source.poll()
            if scanner and is_hurried():
                await scanner.scan(is_hurried)
            is_resting = is_analysers and self.is_gas_path_open()
            period_s = max(source.period_s, RESTING_PERIOD_S if is_resting else self._least_period_s)
            nap = self._naps[id(source)] = loop.create_future()
            loop.call_at(started_s + period_s, _wake, nap)
            await nap


def _wake(nap: asyncio.Future[None]) -> None:
    if not nap.done():
        nap.set_result(None)
