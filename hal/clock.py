"""The one clock: the event loop's monotonic time. Wall time only labels records."""

import asyncio
import threading


class _Thread(threading.local):
    loop: asyncio.AbstractEventLoop | None = None


_thread = _Thread()


def now_s() -> float:
    """The running loop's time. The loop is remembered, since before Python 3.12 asking for it is a system call."""
    loop = _thread.loop
    if loop is None or not loop.is_running():
        loop = _thread.loop = asyncio.get_running_loop()
    return loop.time()


async def sleep_until(t_s: float) -> None:
    """Sleep to an instant, so that a periodic task does not drift by its own running time."""
    await asyncio.sleep(t_s - now_s())
