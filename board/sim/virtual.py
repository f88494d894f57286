"""An event loop whose clock jumps to the next timer, so that an hour's procedure runs in seconds."""

import asyncio
import selectors
from collections import deque
from collections.abc import Callable, Coroutine
from contextvars import Context, copy_context
from heapq import heappop, heappush
from itertools import count
from typing import Any, TypeVar

T = TypeVar("T")
RESOLUTION_S = 1e-9


class _Call:
    """A callback that waits its turn. A job makes millions, and asyncio's own handles cost twice as much."""

    __slots__ = ("args", "callback", "context", "due_s")

    def __init__(self, due_s: float, callback: Callable[..., object], args: tuple[Any, ...], context: Context) -> None:
        self.callback: Callable[..., object] | None = callback
        self.due_s, self.args, self.context = due_s, args, context

    def cancel(self) -> None:
        self.callback, self.args = None, ()

    def cancelled(self) -> bool:
        return self.callback is None

    def when(self) -> float:
        return self.due_s


class VirtualLoop(asyncio.SelectorEventLoop):
    """An event loop in virtual time.

    It is deterministic: it watches no file descriptor, and work for a thread is done on the spot and takes no time.
    """

    def __init__(self) -> None:
        self._now_s = 0.0
        self._due: deque[_Call] = deque()
        self._timers: list[tuple[float, int, _Call]] = []
        self._order = count()
        super().__init__(selectors.SelectSelector())

    def time(self) -> float:
        return self._now_s

    def stall(self, duration_s: float) -> None:
        """Let time pass while nothing runs, as a blocking call would."""
        self._now_s += duration_s

    def call_soon(self, callback: Callable[..., object], *args: Any, context: Any = None) -> Any:  # type: ignore[override]
        call = _Call(self._now_s, callback, args, copy_context() if context is None else context)
        self._due.append(call)
        return call

    def call_soon_threadsafe(self, callback: Callable[..., object], *args: Any, context: Any = None) -> Any:  # type: ignore[override]
        return self.call_soon(callback, *args, context=context)

    def call_at(self, when: float, callback: Callable[..., object], *args: Any, context: Any = None) -> Any:  # type: ignore[override]
        call = _Call(when, callback, args, copy_context() if context is None else context)
        heappush(self._timers, (when, next(self._order), call))
        return call

    def call_later(self, delay: float, callback: Callable[..., object], *args: Any, context: Any = None) -> Any:  # type: ignore[override]
        return self.call_at(self._now_s + delay, callback, *args, context=context)

    def run_in_executor(self, executor: Any, func: Callable[..., T], *args: Any) -> asyncio.Future[T]:  # type: ignore[override]
        future: asyncio.Future[T] = self.create_future()
        try:
            future.set_result(func(*args))
        except Exception as error:
            future.set_exception(error)
        return future

    def _run_once(self) -> None:
        """One turn of `run_forever`: jump to the next timer if nothing is due, then run all that is."""
        due, timers = self._due, self._timers
        if not due and not self._stopping:  # type: ignore[attr-defined]
            while timers and timers[0][2].callback is None:
                heappop(timers)
            if not timers:
                raise RuntimeError("deadlock: every task waits and no timer is set")
            if timers[0][0] > self._now_s:
                self._now_s = timers[0][0]
        end_s = self._now_s + RESOLUTION_S
        while timers and timers[0][0] < end_s:
            due.append(heappop(timers)[2])
        for _ in range(len(due)):
            call = due.popleft()
            if call.callback is not None:
                try:
                    call.context.run(call.callback, *call.args)
                except (SystemExit, KeyboardInterrupt):
                    raise
                except BaseException as error:
                    self.call_exception_handler({"message": f"Exception in {call.callback!r}", "exception": error})


def run_virtual(main: Coroutine[Any, Any, T]) -> T:
    """Run a coroutine to its end on a new `VirtualLoop`."""
    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        return runner.run(main)
