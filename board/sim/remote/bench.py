"""The bench, for a firmware in another process, with the guard's own program in a third."""

import asyncio
import math
import sys
from pathlib import Path
from typing import NamedTuple

from board.schema import BoardFile
from board.sim.bench import Bench
from board.sim.coriolis import Coriolis
from board.sim.guard.process import GuardProcess, find_micropython
from board.sim.remote.server import Server
from board.sim.world import World

DISPENSER_PIN = 11
WIRING_PERIOD_S = 0.01
HEADER_BOX = (0, 0, 128, 8)


class Drawn(NamedTuple):
    """A transfer to the display, and how it left it."""

    begun_s: float
    ended_s: float
    title: bytes
    """The top rows of pixels."""
    whole_frames: int


class Truth(NamedTuple):
    """The meter's count and the true flow at one instant."""

    t_s: float
    total_kg: float
    flow_kg_s: float


def guard_process() -> GuardProcess:
    """The guard's process: under MicroPython where that is installed, else the same source under this interpreter."""
    return (
        GuardProcess() if find_micropython() else GuardProcess([sys.executable, "-u", "-m", "board.sim.remote.guard"])
    )


class ServedBench(Bench):
    """A bench that serves one `RemotePlatform` at `path`.

    Make it inside a real-time loop, with the guard already running.
    """

    def __init__(self, board: BoardFile, world: World, guard: GuardProcess, path: Path) -> None:
        super().__init__(board, world, ptys=True)
        self.hardware.close()  # The drivers that count are the other process's, and they need the ports.
        self.guard = guard
        self._meter = Coriolis(world)
        self._meter.total_kg()  # It counts from its first look.
        self.drawn: list[Drawn] = []
        self.pulses: list[Truth] = []
        """One for each pulse that the dispenser has sent."""
        terminals = {name: pty.path for name, pty in self.ptys.items()} | {"guard": guard.path}
        self.server = Server(self, {port.path: terminals[name] for name, port in board.ports.items()}, path)
        self.server.on_display = self._on_display
        self._wiring = asyncio.create_task(self._follow_guard())

    def truth(self) -> Truth:
        """What the meter has counted by this instant, with its own errors, which are no skew; and the true flow."""
        return Truth(self._time(), self._meter.total_kg(), self.world.true_value("flow_kg_min") / 60)

    def close(self) -> None:
        self._wiring.cancel()
        self.server.close()
        super().close()

    def _on_display(self, t_s: float) -> None:
        self.drawn.append(Drawn(t_s, self._time(), self.frame().crop(HEADER_BOX).tobytes(), self.frames))

    async def _follow_guard(self) -> None:
        """Keep the guard's process wired to the bench.

        The guard's enable line powers the coils, and the dispenser's pulses go to its input as they fall due.
        """
        has_pulses = bool(self.board.pico and self.board.pico.dispenser_pulses)
        count, counted_s = 0.0, self._time()
        while True:
            self._meter.total_kg()  # Its zero moves from the moment at which it sees gas first flow.
            if self.guard.is_up != self._is_guard_up:
                self._guard_changed(self.guard.is_up)
            before, before_s = count, counted_s
            count, counted_s = self.world.true_value("dispenser_pulses") if has_pulses else 0.0, self._time()
            while len(self.pulses) + 1 <= count:
                self.guard.set_input(DISPENSER_PIN, True)
                self.pulses.append(self.truth())
                self.guard.set_input(DISPENSER_PIN, False)
            next_s = (1 - count % 1) * (counted_s - before_s) / (count - before) if count > before else math.inf
            await asyncio.sleep(min(next_s, WIRING_PERIOD_S))
