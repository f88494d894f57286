"""A board that simulates quickly, for work that needs hundreds of whole jobs and no fast reactions."""

from msgspec.structs import replace

from board.files import load_board
from board.schema import BoardFile
from hal.drivers.guard.config import NoGuardConfig
from procedures.operator import Screen
from tools.session import Session

CYCLE_HZ = 4.0
REFRESH_S = 20.0
WARM_S = 3600.0


def brisk(name: str, *, meter_hz: float = 2.0) -> BoardFile:
    """Load a board with the same instruments and standards, but polled and supervised slowly.

    That rules out a guard.
    """
    board = load_board(name)
    return replace(
        board,
        limits=replace(board.limits, cycle_hz=CYCLE_HZ),
        guard=NoGuardConfig() if board.guard else None,
        display=replace(board.display, refresh_s=REFRESH_S),
        meter=replace(board.meter, poll_hz=meter_hz) if board.meter else None,
    )


async def already_warm(session: Session, screen: Screen) -> bool:
    """Skip the warm-up by giving the rig an hour's uptime. Pass it as `simulate`'s `interfere`."""
    session.bench.host.booted_s = min(session.bench.host.booted_s, -WARM_S)
    return False
