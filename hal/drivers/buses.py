"""The two chip buses, at the level of bytes. A transfer blocks, and fails with `OSError`.

One on SPI is always short. One on I²C takes about a second to fail when a chip holds the clock down, so a driver
gathers its transfers into an `Exchange`, which a platform can run away from the loop.
"""

import asyncio
import time
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, TypeVar

from hal.channel import CHIP_SILENT as CHIP_SILENT

T = TypeVar("T")
STUCK_S = 0.05
"""A write of a few bytes that has not ended by then is on a stuck bus. The guard allows twice as long."""
Exchange = Generator[float, None, T]
"""Some transfers with one chip. It yields each wait between them, in seconds, and must not touch a channel."""


class I2cBus(Protocol):
    """An I²C bus. Each call is one transaction, so several threads can share the bus."""

    def write(self, address: int, data: bytes) -> None: ...

    def read(self, address: int, register: int, count: int) -> bytes:
        """Set the chip's register pointer and read from there, after a repeated start."""


class SpiDevice(Protocol):
    """One chip on the SPI bus."""

    def transfer(self, data: bytes) -> bytes:
        """Exchange bytes within one assertion of the chip select. An absent chip reads as all zeros or all ones."""


class Runner:
    """Runs one chip's exchanges on the loop, which suits a bus that never stalls."""

    async def run(self, exchange: Exchange[T]) -> T:
        try:
            while True:  # noqa: ASYNC110
                await asyncio.sleep(next(exchange))
        except StopIteration as end:
            return end.value  # type: ignore[no-any-return]

    def at_once(self, transfers: Callable[[], None]) -> None:
        """Make transfers whose outcome cannot be awaited, as when a valve is switched. Raises `TimeoutError`."""
        transfers()

    def close(self) -> None:
        """Release what the runner holds. This one holds nothing."""


class ThreadRunner(Runner):
    """Runs one chip's exchanges in turn on a thread of its own, so that a stuck bus holds up nothing else."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "i2c")

    async def run(self, exchange: Exchange[T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, _to_its_end, exchange)

    def at_once(self, transfers: Callable[[], None]) -> None:
        self._thread.submit(transfers).result(STUCK_S)

    def close(self) -> None:
        self._thread.shutdown(wait=False)  # What is still queued may be a valve's shutting.


def _to_its_end(exchange: Exchange[T]) -> T:
    try:
        while True:
            time.sleep(next(exchange))
    except StopIteration as end:
        return end.value  # type: ignore[no-any-return]
