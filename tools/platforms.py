"""The real-time loop, and a board opened on it."""

import asyncio
import gc
import logging
import selectors
import sys
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec.structs import replace

from board.files import check_standards, load_board
from board.schema import BoardFile
from firmware.records.found_scale import found_scale
from firmware.records.renewals import renewals_in, renewed
from firmware.safety.lateness import timing_callbacks
from hal.drivers.scales.driver import ScaleConfig
from hal.drivers.scales.formats import load_format
from hal.parts import Hardware
from hal.text import BadInput

T = TypeVar("T")
SIMULATED = "sim"
SWITCH_INTERVAL_S = 0.0001

log = logging.getLogger(__name__)


def run_in_real_time(main: Coroutine[Any, Any, T]) -> T:
    """Run a coroutine on a real-time event loop, with the interpreter tuned for the safety cycle.

    The loop uses `select`, which times out to the microsecond, where `epoll` rounds up to a millisecond.
    """
    with _tuned(), asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(selectors.SelectSelector())) as runner:
        return runner.run(main)


@contextmanager
def _tuned() -> Iterator[None]:
    """Tune the interpreter for a safety cycle on a small computer, until the block ends."""
    # After every system call, the loop waits this long for a busy worker to give the interpreter back (stock: 5 ms).
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    # A full collection stops every thread while it looks through all that has been imported.
    gc.freeze()
    try:
        with timing_callbacks():
            yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval_s)


def with_renewals(board: BoardFile, data: Path) -> BoardFile:
    """The board with the certificates that its standards have been given since, as the data folder keeps them."""
    try:
        standards = renewed(board.standards, renewals_in(data))
        if standards != board.standards:
            check_standards(board, standards)
    except BadInput as error:  # The rig must still start, and its older certificates are at worst expired.
        log.warning("the renewals no longer fit the board file, and are left out: %s", error.text)
        return board
    return replace(board, standards=standards)


def as_kept(board: BoardFile, data: Path) -> BoardFile:
    """The board with all that the data folder lays over it: renewed certificates, and a scale that was found."""
    board = with_renewals(board, data)
    if board.standards.scale and (found := found_scale(data, msgspec.json.decode(msgspec.json.encode(board.scale)))):
        try:
            with_scale = replace(board, scale=msgspec.convert(found, ScaleConfig))
            load_format(found["protocol"])
            check_standards(with_scale, board.standards)
        except (BadInput, msgspec.ValidationError) as error:
            log.warning("the scale that was found no longer fits the board file, and is left out: %s", error)
        else:
            return with_scale
    return board


def open_board(name: str, *, is_simulated: bool = False, data: Path | None = None) -> Hardware:
    """Open a board's hardware, real or simulated. Call it inside the running loop.

    With `data`, the renewed certificates and the found scale that are kept there apply.
    """
    board = as_kept(load_board(name), data) if data else load_board(name)
    if is_simulated or name == SIMULATED:
        from board.sim.bench import Bench
        from board.sim.world import World

        return Bench(board, World(board.facts(simulated=True))).hardware
    from board.build import build
    from board.pi import PiPlatform

    return build(board, PiPlatform())
