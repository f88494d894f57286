"""The firmware on the simulated bench, with a pair of hands at its buttons."""

import asyncio
from collections.abc import AsyncIterator, Mapping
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
from procedures.operator import Live, Screen
from tools.hands import Hands

DEFAULT_BOARD = "master-meter"


@dataclass
class Session:
    bench: Bench
    app: App
    hands: Hands
    task: asyncio.Task[None]
    """The firmware; it ends on a shutdown or an upgrade."""
    screens: list[Screen] = field(default_factory=list)

    @property
    def world(self) -> World:
        return self.bench.world

    @property
    def panel(self) -> Panel:
        return self.app.panel

    @property
    def context(self) -> Context:
        return self.app.context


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
) -> AsyncIterator[Session]:
    """Power the rig up, and give it over at its first screen. Leaving the block cuts the power."""
    board = load_board(board) if isinstance(board, str) else board
    bench = Bench(board, World(board.facts(simulated=True), scene, sim, job, seed), ptys=ptys)
    try:
        app = App(bench.hardware, data, language)
        # Simulated hours pass in seconds, so the records of an earlier simulation may lie in the future.
        bench.host.set_clock(max(bench.host.now(), app.context.store.latest_time() or bench.host.now()))
        session = Session(bench, app, Hands(bench.hold, app.panel), asyncio.create_task(app.run(), name="firmware"))
        app.panel.listeners.append(session.screens.append)
        app.panel.listeners.append(lambda screen: bench.world.scene.notice(screen.key, not isinstance(screen, Live)))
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
