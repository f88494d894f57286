"""Ending cleanly on SIGTERM or Ctrl-C."""

import asyncio
import signal
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any


async def until_stopped(work: Coroutine[Any, Any, None]) -> None:
    """Run `work` until it ends, or SIGTERM or Ctrl-C cancels it. This returns once it has cleaned up."""
    task = asyncio.create_task(work)
    with suppress(NotImplementedError):  # On Windows, asyncio itself cancels on Ctrl-C.
        for stop in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(stop, task.cancel)
    with suppress(asyncio.CancelledError):
        await task
