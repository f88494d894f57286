"""Timing of the loop's callbacks, so that a trip for lateness can name what held the loop up."""

import asyncio
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

SLOW_S = 0.01
RECENT_S = 3.0
"""The guard's trip can take a second or two to be heard of."""


class _Slow(NamedTuple):
    duration_s: float
    ended_s: float
    name: str


_slow: deque[_Slow] = deque(maxlen=50)


@contextmanager
def timing_callbacks() -> Iterator[None]:
    """Time every callback in this process. asyncio's debug mode does that too, at many times the cost."""
    run, clock = asyncio.Handle._run, time.monotonic

    def timed(handle: Any) -> None:
        callback, started_s = handle._callback, clock()
        run(handle)
        if (ended_s := clock()) - started_s > SLOW_S:
            _slow.append(_Slow(ended_s - started_s, ended_s, _name(callback)))

    asyncio.Handle._run = timed  # type: ignore[method-assign,assignment]
    try:
        yield
    finally:
        asyncio.Handle._run = run  # type: ignore[method-assign]
        _slow.clear()


def slowest_callback() -> str:
    """Describe the slowest callback of the last few seconds, for the audit trail.

    If none was slow, the process itself was kept waiting.
    """
    recent = [slow for slow in _slow if time.monotonic() - slow.ended_s < RECENT_S]
    if not recent:
        return f"none over {1000 * SLOW_S:.0f} ms"
    slowest = max(recent)
    return f"{slowest.name}, {1000 * slowest.duration_s:.0f} ms"


def _name(callback: Any) -> str:
    """A callback's name. A task's step is named by the task, and by the function in which it then waits."""
    task = getattr(callback, "__self__", None)
    if not isinstance(task, asyncio.Task):
        return str(getattr(callback, "__qualname__", type(callback).__name__))
    where = "its end"
    step: Any = task.get_coro()
    while frame := getattr(step, "cr_frame", None):
        if not frame.f_globals["__name__"].startswith("asyncio"):
            where = f"{frame.f_code.co_qualname}:{frame.f_lineno}"
        step = getattr(step, "cr_await", None)
    return f"task {task.get_name()} up to {where}"
