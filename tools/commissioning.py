"""Commissioning on the simulated bench: a scripted builder works the panel's own menu."""

import asyncio
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from board.schema import BoardFile
from board.sim.mistakes import faulty_bench
from board.sim.virtual import run_virtual
from board.sim.workshop import Builder, Workshop
from firmware.commissioning.report import Report
from firmware.commissioning.steps import current_report
from procedures.operator import Live, Screen
from tools.session import Session, open_session

LONGEST_S = 3600.0


def commission_simulated(
    board: BoardFile,
    data: Path,
    faults: Sequence[str] = (),
    steps: Sequence[str] = (),
    seed: int = 0,
    on_session: Callable[[Session], object] = lambda session: None,
) -> Report:
    """Commission a simulated rig built with these `faults`, in virtual time, and return the report.

    Without `steps`, it works them all.
    """

    async def main() -> Report:
        make_bench = partial(faulty_bench, names=faults)
        async with open_session(data, board, scene=Workshop, seed=seed, make_bench=make_bench) as session:
            on_session(session)
            report = await current_report(session.context)
            async with asyncio.timeout(LONGEST_S):
                await work_through(session, steps or (list(report.due) if report.steps else ["all"]))
            return await current_report(session.context)

    return run_virtual(main())


async def work_through(session: Session, choices: Sequence[str]) -> None:
    """From the home screen, choose each of these in the commissioning menu, and do as the rig says until it trips."""
    workshop, left = session.world.scene, list(choices)
    if not isinstance(workshop, Workshop):
        raise TypeError("commissioning is simulated in a workshop")
    builder, route = Builder(session.bench, workshop), {"menu": "system", "system": "commissioning"}
    while True:
        screen = await session.hands.next_screen()
        if screen.key in ("trip", "problem") or (screen.key == "commissioning" and not left):
            return
        if screen.key == "commissioning" or screen.key in route:
            await session.hands.answer(route.get(screen.key) or left.pop(0))
        else:
            await _attend(session, builder, screen)


async def _attend(session: Session, builder: Builder, screen: Screen) -> None:
    async def attend() -> None:
        answer = await builder.attend(screen.key, str(screen.title))
        if screen.key == "press_stop" or not (isinstance(screen, Live) and screen.ok is None):
            await asyncio.shield(session.hands.answer(answer))

    attending, panel, view = asyncio.create_task(attend()), session.panel, session.panel.view
    while panel.view is view:
        await panel.changed()
    attending.cancel()
