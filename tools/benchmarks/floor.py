"""A bare asyncio loop at 50 Hz: what this machine and this Python can do at best. It ends with its input."""

import asyncio
import sys
import time

from tools.platforms import run_in_real_time

PERIOD_S = 0.02


async def tick() -> list[float]:
    """Wake once a period until standard input has data or ends, and return the time of each waking."""
    loop, cycles_s = asyncio.get_running_loop(), list[float]()
    ended = asyncio.Event()
    loop.add_reader(sys.stdin, ended.set)
    due_s = loop.time()
    while not ended.is_set():
        due_s = (due_s if loop.time() - due_s < PERIOD_S else loop.time()) + PERIOD_S
        await asyncio.sleep(due_s - loop.time())
        cycles_s.append(time.monotonic())
    return cycles_s


if __name__ == "__main__":
    print(*run_in_real_time(tick()))
