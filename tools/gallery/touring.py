"""One power-up of the simulated rig, worked through its buttons by a list of cues."""

import asyncio
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from board.schema import BoardFile
from board.sim.mistakes import faulty_bench
from board.sim.scene import Scene
from board.sim.workshop import Workshop
from board.sim.world import scene_class
from hal.parts import Key
from hal.text import Problem, Text
from procedures import registry
from procedures.operator import Screen
from tools.campaigns.brisk import WARM_S
from tools.commissioning import work_through
from tools.gallery.album import Album
from tools.gallery.props import Keyed
from tools.session import Session, open_session
from tools.simulation import Technician

PATIENCE_S, GLANCE_S = 900.0, 0.05
SERIAL = "A2417"

Act = str | Key | float | Callable[[Session], object]
"""An answer to give, a key to press, seconds to wait, or something to do to the bench."""
Cue = tuple[str, *tuple[Act, ...]]
"""When the screen with this key next shows, do these. Unless one is an answer or a key, it then gets its usual one."""


@dataclass(frozen=True)
class Tour:
    """A script for one power-up of the simulated rig: its board, its world and its cues.

    With a `procedure`, the simulated technician works a job between the cues. The last cue cuts the power.
    """

    chapter: str
    board: BoardFile
    cues: Sequence[Cue]
    procedure: str | None = None
    settings: Mapping[str, str] = field(default_factory=dict)
    """The technician's answers, `method` among them."""
    sim: Mapping[str, float] = field(default_factory=dict)
    card: str | None = None
    """Tours that name the same card share their records."""
    before: Callable[[Path], object] | None = None
    """Is given the card before the power comes on."""
    mistakes: Sequence[str] = ()
    """What is wrong with the rig as it is built."""
    commissions: Sequence[str] = ()
    """The simulated builder first works these items of the commissioning menu."""


class _Over(Exception):
    pass


async def take(tour: Tour, card: Path, album: Album) -> None:
    """Follow a tour, keeping its screens in the album. Raises `Problem` if a cue's screen never comes."""
    cues = deque(tour.cues)

    async def follow_cue(session: Session, screen: Screen) -> bool:
        if screen.key != cues[0][0]:
            return False
        acts = cues.popleft()[1:]
        for act in acts:
            await _perform(session, act)
        if not cues:
            raise _Over
        return any(isinstance(act, str | Key) for act in acts) or session.panel.screen is not screen

    (scene, job), make_bench = _scene_and_job(tour), partial(faulty_bench, names=tour.mistakes)
    if tour.before:
        tour.before(card)
    async with open_session(card, tour.board, scene=scene, sim=tour.sim, job=job, make_bench=make_bench) as session:
        session.bench.host.booted_s = -WARM_S
        album.follow(session.panel, tour.chapter)
        with suppress(_Over, TimeoutError):
            if tour.commissions:
                await work_through(session, tour.commissions)
            if tour.procedure:
                await Technician(session, tour.procedure, job | {"serial": SERIAL}, follow_cue).work()
            async with asyncio.timeout(PATIENCE_S):
                while True:
                    await asyncio.sleep(GLANCE_S)
                    screen = session.panel.screen
                    if screen and not await follow_cue(session, screen) and session.panel.screen is screen:
                        if screen.key == "menu":  # The tour has lost its way.
                            break
                        await session.hands.answer()
    if cues:
        raise Problem(Text("the tour of {chapter} never came to {key}")(chapter=tour.chapter, key=cues[0][0]))


def _scene_and_job(tour: Tour) -> tuple[type[Scene], dict[str, str]]:
    if not tour.procedure:
        return Workshop if tour.commissions else Scene, dict(tour.settings)
    method = registry.procedure(tour.procedure).method(tour.settings.get("method"))
    return scene_class(tour.procedure), {**tour.settings, "method": method.id}


async def _perform(session: Session, act: Act) -> None:
    if isinstance(act, Key):
        await session.hands.press(act)
    elif isinstance(act, str):
        await session.hands.answer(act)
    elif callable(act):
        if isinstance(answer := act(session), Keyed):
            await session.hands.answer(answer)
    else:
        await asyncio.sleep(act)
