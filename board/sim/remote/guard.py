"""The guard's own program under CPython, for a machine without MicroPython. `GuardProcess` starts it."""

import asyncio
import importlib
import io
import logging
import sys
import time
from types import SimpleNamespace


class _Reader:
    """MicroPython's `StreamReader`, which wraps a file."""

    def __init__(self, port: io.FileIO) -> None:
        self._port = port

    async def read(self, count: int) -> bytes:
        loop, is_readable = asyncio.get_running_loop(), asyncio.Event()
        loop.add_reader(self._port, is_readable.set)
        try:
            await is_readable.wait()
        finally:
            loop.remove_reader(self._port)
        return self._port.read(count)


def main() -> None:
    """Stand in for what only MicroPython has, and run the guard."""
    logging.disable()  # Standard error carries the pins.
    vars(time)["ticks_us"] = lambda: time.monotonic_ns() // 1000
    vars(asyncio)["StreamReader"] = _Reader
    # The guard polls its files, and a poll cannot see into a buffer.
    vars(sys)["stdin"] = SimpleNamespace(buffer=io.FileIO(0, closefd=False))
    sys.modules["machine"] = machine = importlib.import_module("board.sim.guard.unix.machine")
    vars(machine)["_inputs"] = machine._inputs.detach()
    importlib.import_module("board.guard.main").main()


if __name__ == "__main__":
    main()
