"""The real-time loop, and a board opened on it."""

import asyncio
import gc
import selectors
import sys
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from board.files import load_board
from hal.parts import Hardware

T = TypeVar("T")
SIMULATED = "sim"
SWITCH_INTERVAL_S = 0.0001


def run_in_real_time(main: Coroutine[Any, Any, T]) -> T:
    """On `select`, which times out to the microsecond, where `epoll` rounds up to a millisecond."""
    with _tuned(), asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(selectors.SelectSelector())) as runner:
        return runner.run(main)


@contextmanager
def _tuned() -> Iterator[None]:
    """The interpreter, set for a safety cycle on a small computer."""
    # After every system call, the loop waits this long for a busy worker to give the interpreter back (stock: 5 ms).
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    # A full collection stops every thread while it looks through all that has been imported.
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval_s)


def open_board(name: str, *, is_simulated: bool = False) -> Hardware:
    """Call it inside the running loop."""
    board = load_board(name)
    if is_simulated or name == SIMULATED:
        from board.sim.bench import Bench
        from board.sim.world import World

        return Bench(board, World(board.facts(simulated=True))).hardware
    from board.build import build
    from board.pi import PiPlatform

    return build(board, PiPlatform())
