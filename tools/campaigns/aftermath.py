"""What the technician does once a fault of the campaign has struck, and when the case is over."""

import asyncio
import random
import sys
from collections.abc import Callable
from typing import NoReturn

from hal.parts import Key
from procedures.operator import Live, Outcome, Screen
from tools.campaigns.judge import Judge
from tools.campaigns.scenarios import DISPENSER, Job
from tools.campaigns.sweep import Case
from tools.session import Session
from tools.simulation import SERIAL, Technician

REMEDIES = {(): 6, ("line",): 2, ("cylinder",): 2}
"""What is tried from the menu of a trip before it is cleared, and how often."""
MENDS_SHARE, RESUMES_SHARE, VENTS_SHARE = 0.4, 0.05, 0.15
VENTING_S, AFTER_DEATH_S = 20.0, 10.0
MOST_INVALID = 2


class Aftermath:
    """A technician who by chance vents, has the rig mended, and ends or resumes the job."""

    def __init__(self, job: Job, case: Case, judge: Judge, conclude: Callable[[], NoReturn]) -> None:
        self._job, self._case, self._judge, self._conclude = job, case, judge, conclude
        self._chance = chance = random.Random(str(case))
        remedies = chance.choices(list(REMEDIES), list(REMEDIES.values()))[0] if job.plot.procedure == DISPENSER else ()
        self._choices = [*remedies, "clear", "clear"]
        self._mends, self._resumes = chance.random() < MENDS_SHARE, chance.random() < RESUMES_SHARE
        self._invalid_runs = 0
        self._is_next_job = False

    async def attend(self, session: Session, screen: Screen) -> bool:
        """Deal with a screen after the fault, or conclude the case. False leaves the screen to the usual technician."""
        if self._is_over(screen):
            self._conclude()
        answer = self._answer(session, screen)
        if isinstance(screen, Live) and screen.key == "venting" and self._judge.was_noticed:
            await asyncio.sleep(VENTING_S)
            if session.panel.screen is screen:
                await session.hands.press(Key.OK)
            return True
        if answer:
            await session.hands.answer(answer)
        return bool(answer)

    async def finish(self, session: Session) -> None:
        """Conclude the case once its job has ended, first starting another job if a stuck valve is still unnoticed.

        A valve that stuck after gas last tested it has to be found by the next job, before its nozzle goes on.
        """
        if (error := sys.exception()) and not session.task.done():
            raise error
        self._judge.end_job()
        if session.task.done():  # The firmware has died, and the gas goes on without it.
            await asyncio.sleep(AFTER_DEATH_S)
            self._conclude()
        if self._judge.has_unnoticed_valve and self._job.plot.procedure == DISPENSER:
            self._is_next_job = True
            while session.panel.screen and session.panel.screen.key != "menu":
                await session.hands.press(Key.BACK if session.panel.screen.key == "record_action" else Key.OK)
            await session.hands.answer(DISPENSER)
            answers = self._job.settings | {"method": self._job.plot.method, "serial": SERIAL}
            await Technician(session, DISPENSER, answers, self.attend).work()
        self._conclude()

    def _is_over(self, screen: Screen) -> bool:
        judge = self._judge
        if self._is_next_job:
            return screen.key in ("connect", "aborted", "trip")
        self._invalid_runs += screen.key == "run_invalid"
        if screen.key == "tripped" or self._invalid_runs > MOST_INVALID:
            return not self._choices or self._invalid_runs > MOST_INVALID
        if screen.key == "no_weight":  # The technician could only try again.
            return True
        if screen.key == "not_cleared":
            return not self._mends
        has_result = isinstance(screen, Outcome) or screen.key in ("tight", self._job.plot.last)
        return has_result and not (judge.has_unnoticed_valve or judge.has_wrong_run)

    def _answer(self, session: Session, screen: Screen) -> str | None:
        judge = self._judge
        if screen.key == "tripped":
            if self._choices[0] == "clear" and self._mends:
                session.bench.mend()
                session.bench.hold(Key.STOP, False)
            return self._choices.pop(0)
        if screen.key == "unfinished":
            is_cut = "power_cut" in self._case.faults and self._chance.random() < 1 / 2
            resumes, self._resumes = self._resumes or is_cut or judge.has_wrong_run, False
            return "resume" if resumes else "end"
        if screen.key == "transport":
            return "vent" if self._chance.random() < VENTS_SHARE else "keep"
        return "button" if screen.key == "timing" else None  # as offered, once the analyser's output has failed
