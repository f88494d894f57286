"""The firmware running on the simulated bench, with a scripted operator at its buttons."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from board.files import load_board
from board.schema import BoardFile
from board.sim.bench import Bench
from board.sim.scene import Scene
from board.sim.world import World
from firmware.app import App
from firmware.context import Context
from firmware.panel.panel import Panel
from firmware.safety.account import Kept
from firmware.safety.keeping import read_kept, write_kept
from hal.text import Problem
from procedures.gas import Contents
from procedures.operator import Live, Screen
from tools.hands import Hands
from tools.platforms import as_kept

DEFAULT_BOARD = "master-meter"


@dataclass
class Session:
    """The running firmware, its simulated bench, and the scripted operator who presses its keys."""

    bench: Bench
    app: App
    hands: Hands
    task: asyncio.Task[None]
    """The firmware; it ends on a shutdown or an upgrade."""
    screens: list[Screen] = field(default_factory=list)
    listeners: list[Callable[[Screen], None]] = field(default_factory=list)
    """Each is given every new screen, also after a power cut."""
    is_cut: bool = False

    def cut_power(self) -> None:
        self.is_cut = True
        self.world.scene.notice("", False)
        self.task.cancel()

    async def restore_power(self) -> None:
        """Start the firmware again in the same world, with the same card."""
        await asyncio.wait([self.task])
        await self.bench.power_cycle()
        presses, jobs = self.hands.presses, self.app.jobs
        self.app = App(self.bench.hardware, self.context.data, self.panel.language)
        self.app.jobs.remembers = jobs.remembers
        self.hands = Hands(self.bench.hold, self.panel)
        self.hands.presses, self.is_cut = presses, False
        self.task = asyncio.create_task(self.app.run(), name="firmware")
        self.panel.listeners.append(self.notice)

    def notice(self, screen: Screen) -> None:
        """Log a new screen, and tell the scene and the listeners of it."""
        self.screens.append(screen)
        self.world.scene.notice(screen.key, not isinstance(screen, Live))
        for listener in self.listeners:
            listener(screen)

    @property
    def world(self) -> World:
        return self.bench.world

    @property
    def panel(self) -> Panel:
        return self.app.panel

    @property
    def context(self) -> Context:
        return self.app.context


def remember_last_job(data: Path, world: World) -> None:
    """Give the card the account of the gas that a rig in this world would have kept from its last job.

    A card that tells of another gas is left as it is, so that the rig purges, as it would.
    """
    if world.facts.plumbing is None:
        return
    kept, gas = read_kept(data, world.facts.serial, None), world.scene.tagged_gas()
    if gas is None and world.scene.sense("dispenser_pulses") is None:  # The scene is not at a dispenser.
        return
    if gas is None or kept.contents.excess(gas) <= 1 or kept.contents == Contents():
        with suppress(Problem):
            write_kept(data, world.facts.serial, None, Kept(Contents.of(gas) if gas else Contents(), None, kept.cycles))


@asynccontextmanager
async def open_session(
    data: Path,
    board: str | BoardFile = DEFAULT_BOARD,
    *,
    scene: type[Scene] = Scene,
    sim: Mapping[str, float] | None = None,
    job: Mapping[str, str] | None = None,
    seed: int = 0,
    language: str | None = None,
    ptys: bool = False,
    make_bench: Callable[[BoardFile, World], Bench] | None = None,
) -> AsyncIterator[Session]:
    """Power up the simulated rig, and yield it at its first screen. Leaving the block cuts the power."""
    board = as_kept(load_board(board) if isinstance(board, str) else board, data)
    world = World(board.facts(simulated=True), scene, sim, job, seed)
    bench = make_bench(board, world) if make_bench else Bench(board, world, ptys=ptys)
    try:
        remember_last_job(data, bench.world)
        app = App(bench.hardware, data, language)
        # Simulated hours pass in seconds, so the records of an earlier simulation may lie in the future.
        bench.host.move_on_to(app.context.store.latest_time() or bench.host.now())
        session = Session(bench, app, Hands(bench.hold, app.panel), asyncio.create_task(app.run(), name="firmware"))
        app.panel.listeners.append(session.notice)
        try:
            first = asyncio.create_task(app.panel.changed())
            await asyncio.wait([first, session.task], return_when=asyncio.FIRST_COMPLETED)
            first.cancel()
            yield session
        finally:
            session.task.cancel()
            with suppress(asyncio.CancelledError):
                await session.task
    finally:
        bench.close()
