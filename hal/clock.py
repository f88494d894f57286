"""The one clock: the event loop's monotonic time. Wall time only labels records."""

import asyncio


def now_s() -> float:
    return asyncio.get_running_loop().time()


async def sleep_until(t_s: float) -> None:
    """Sleep to an instant, so that a periodic task does not drift by its own running time."""
    await asyncio.sleep(t_s - now_s())
