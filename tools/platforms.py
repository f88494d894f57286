"""The real-time loop, and a board opened on it."""

import asyncio
import selectors
from collections.abc import Coroutine
from typing import Any, TypeVar

from board.files import load_board
from hal.parts import Hardware

T = TypeVar("T")
SIMULATED = "sim"


def run_in_real_time(main: Coroutine[Any, Any, T]) -> T:
    """On `select`, which times out to the microsecond, where `epoll` rounds up to a millisecond."""
    with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(selectors.SelectSelector())) as runner:
        return runner.run(main)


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
