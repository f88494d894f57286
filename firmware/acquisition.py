"""Polling each device: at its own rate while gas flows, and gently at rest."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from hal.parts import Source

RESTING_PERIOD_S = 1.0
MISSED_POLLS = 3


class Acquisition:
    def __init__(self, sources: Sequence[Source]) -> None:
        self._demands = 0
        self._naps: dict[str, asyncio.Future[None]] = {}
        for source in sources:
            for channel in source.channels:
                channel.max_age_s = MISSED_POLLS * max(source.period_s, RESTING_PERIOD_S)

    @contextmanager
    def attentive(self) -> Iterator[None]:
        self._demands += 1
        if self._demands == 1:
            for nap in self._naps.values():
                _wake(nap)
        try:
            yield
        finally:
            self._demands -= 1

    async def poll(self, source: Source) -> None:
        """One device's task."""
        loop = asyncio.get_running_loop()
        while True:
            started_s = loop.time()
            await source.poll()
            period_s = source.period_s if self._demands else max(source.period_s, RESTING_PERIOD_S)
            nap = self._naps[source.name] = loop.create_future()
            loop.call_at(started_s + period_s, _wake, nap)
            await nap


def _wake(nap: asyncio.Future[None]) -> None:
    if not nap.done():
        nap.set_result(None)
