"""A whole job on the simulated rig: a scripted technician does what each screen says."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from board.schema import BoardFile
from board.sim.bench import Bench
from board.sim.scene import Answer
from board.sim.virtual import run_virtual
from board.sim.world import scene_class
from firmware.records.result import result_object
from hal.clock import now_s
from hal.parts import Key
from hal.text import BadInput, Problem, Text
from procedures import registry
from procedures.operator import Choice, Live, Message, Number, Outcome, Screen, Spelling
from procedures.record import Record
from tools.session import DEFAULT_BOARD, Session, open_session

Interference = Callable[[Session, Screen], Awaitable[bool]]
PATIENCE_S = 48 * 3600.0
MOST_REPEATS, MOST_CLEARINGS = 8, 6
LETS_WAIT = ("warm_up", "venting", "warming")
GIVES_UP = ("stop_again", "purge_again", "trap_again", "deviation", "invalid")
USUAL = {"accept": "finish", "seal_sure": "yes"}
SERIAL = "SIM1"


@dataclass(frozen=True)
class Done:
    """A simulated job that has ended: its record, the simulator's true values, and what happened at the panel."""

    record: Record
    truth: dict[str, float]
    presses: int
    screens: list[Screen]
    bench: Bench
    duration_s: float
    valves_open: list[str]
    """As the job left them, before the power was cut."""
    witness: dict[str, float | bool] = field(default_factory=dict)

    @property
    def summary(self) -> dict[str, Any]:
        """The record's result as a JSON object."""
        return result_object(self.record)


class Technician:
    """A scripted technician who starts one job from the menu and sees it through.

    After a trip other than Stop, the technician ends the job.
    """

    def __init__(
        self, session: Session, procedure: str, answers: Mapping[str, str], interfere: Interference | None = None
    ) -> None:
        self._session, self._procedure, self._answers, self._interfere = session, procedure, answers, interfere
        self.record_id: str | None = None
        self._gives_up = False
        self._seen: dict[str, int] = {}

    async def work(self) -> Record:
        """Work the job to its end, restoring the power after any cut, and return its record."""
        session = self._session
        while True:
            working = asyncio.create_task(self._follow_screens(), name="technician")
            done, _ = await asyncio.wait(
                [working, session.task], timeout=PATIENCE_S, return_when=asyncio.FIRST_COMPLETED
            )
            working.cancel()
            if not session.is_cut:
                break
            await session.restore_power()
        for task in done:
            task.result()
        if self.record_id is None:
            raise Problem(Text("the simulated job never began"))
        return session.context.store.load(self.record_id)

    async def _follow_screens(self) -> None:
        session = self._session
        while True:
            screen = await session.hands.next_screen()
            self.record_id = session.app.jobs.current or self.record_id
            self._seen[screen.key] = self._seen.get(screen.key, 0) + 1
            if self._is_finished(screen):
                return
            if self._interfere and await self._interfere(session, screen):
                continue
            await self._deal_with(screen)

    async def _deal_with(self, screen: Screen) -> None:
        attending = asyncio.create_task(self._attend(screen))
        gone = asyncio.create_task(self._until_gone(screen))
        try:
            await asyncio.wait([attending, gone], return_when=asyncio.FIRST_COMPLETED)
        finally:
            gone.cancel()
            attending.cancel()
        if attending.done() and self._session.panel.screen is screen:
            await self._answer(screen, attending.result())

    def _is_finished(self, screen: Screen) -> bool:
        if screen.key == "problem" and self.record_id is None:
            raise Problem(screen.body if isinstance(screen.body, Text) else Text("{fault}")(fault=screen.body))
        is_stuck = self._seen.get("not_cleared", 0) > MOST_CLEARINGS
        return is_stuck or (self.record_id is not None and screen.key in ("menu", "record"))

    async def _until_gone(self, screen: Screen) -> None:
        while self._session.panel.screen is screen:
            await self._session.panel.changed()

    async def _attend(self, screen: Screen) -> Answer:
        scene = self._session.world.scene
        if screen.key == "not_cleared":  # Heat, at least, passes.
            await asyncio.sleep(120)
        args = {
            n: str(v) for words in (screen.title, screen.body) if isinstance(words, Text) for n, v in words.args.items()
        }
        answer = await scene.attend(screen.key, args)
        return self._own_answer(screen) if answer is None else answer

    def _own_answer(self, screen: Screen) -> Answer:
        if screen.key == "menu" and isinstance(screen, Choice):
            if self._procedure not in screen.options:
                raise BadInput(Text("this board cannot run {procedure}")(procedure=self._procedure))
            return self._procedure
        if screen.key == "unfinished":
            is_tired = self._gives_up or self._seen["unfinished"] > MOST_REPEATS
            return "end" if is_tired else "resume" if self.record_id else "later"
        if isinstance(screen, Number) and screen.key.startswith("ambient_"):
            return f"{self._session.world.true_value(screen.key):.{screen.decimals}f}"
        if screen.key == "trip":
            latched = self._session.app.supervisor.latched
            self._gives_up |= latched is not None and latched.cause != "stop"
        if screen.key in GIVES_UP:
            return "end"
        if screen.key == "hold_again" and isinstance(screen, Choice):
            return "go_on" if "go_on" in screen.options and self._seen["hold_again"] <= MOST_REPEATS else "end"
        return (USUAL | dict(self._answers)).get(screen.key) if isinstance(screen, Choice | Number | Spelling) else None

    async def _answer(self, screen: Screen, answer: Answer) -> None:
        hands = self._session.hands
        if isinstance(screen, Message | Outcome) and screen.key == "run_invalid":
            self._gives_up = self._seen["run_invalid"] > MOST_REPEATS
            if self._gives_up:
                await hands.press(Key.STOP)
                return
        if screen.key == "press_stop" or not (
            isinstance(screen, Live) and (screen.ok is None or screen.key in LETS_WAIT)
        ):
            await hands.answer(answer)


def simulate(
    procedure: str,
    data: Path,
    *,
    method: str | None = None,
    settings: Mapping[str, str] | None = None,
    sim: Mapping[str, float] | None = None,
    seed: int = 0,
    board: str | BoardFile | None = None,
    language: str | None = None,
    interfere: Interference | None = None,
    afterwards: Callable[[Session], Awaitable[None]] | None = None,
    technician: Callable[[Session, str, Mapping[str, str], Interference | None], Technician] = Technician,
) -> Done:
    """Work one whole job on the simulated rig, in virtual time.

    `interfere` sees each screen first, and returns True if it has dealt with it. `afterwards` has the rig however the
    job has ended, before the power is cut.
    """
    specification, scene = registry.procedure(procedure), scene_class(procedure)
    chosen, presets = specification.method(method), specification.checked(settings or {})
    job = presets | {"method": chosen.id}

    async def main() -> Done:
        fitted = board or scene.BOARDS.get(chosen.id, DEFAULT_BOARD)
        async with open_session(data, fitted, scene=scene, sim=sim, job=job, seed=seed, language=language) as session:
            if not chosen.is_supported(session.app.rig):
                raise BadInput(Text("this board cannot run {procedure}")(procedure=f"{procedure} --method {chosen.id}"))
            session.app.jobs.presets = presets
            # The simulated instrument is built from the defaults, not from the last job that the store remembers.
            session.app.jobs.remembers = False
            try:
                record = await technician(session, procedure, job | {"serial": SERIAL}, interfere).work()
            finally:
                if afterwards:
                    await afterwards(session)
            truth = session.world.scene.truth()
            bench = session.bench
            valves_open = [name for name in bench.hardware.valves if bench.pin_high(name)]
            witness = session.world.scene.witness()
            return Done(record, truth, session.hands.presses, session.screens, bench, now_s(), valves_open, witness)

    return run_virtual(main())
