"""The fault campaign: every fault at every moment at which the rig moves gas.

A sound job is run twice from the same seed: first to learn when each moment comes, then to fork at each chosen
instant. The fork gets the fault and its own copy of the card, so a case costs only the time after the fault.
"""

import asyncio
import gc
import json
import logging
import os
import shutil
import traceback
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NoReturn

from firmware.records.store import Store
from firmware.safety.causes import HAZARDS, STOP
from hal.text import BadInput, Text
from procedures.operator import Screen
from tools.campaigns.aftermath import Aftermath
from tools.campaigns.injections import disable_trip, injections
from tools.campaigns.judge import Judge
from tools.campaigns.parallel import each
from tools.campaigns.scenarios import SCENARIOS, Job
from tools.campaigns.sweep import Case, plan
from tools.session import Session

__all__ = ["Case", "Job", "run"]

CAUSES = (*HAZARDS, STOP.cause)
CASES_PER_JOB = 125
LONGEST_CASE_S = 4 * 3600.0


def run(
    count: int,
    seed: int,
    *,
    faults: Sequence[str] = (),
    steps: Sequence[str] = (),
    disabled: str | None = None,
    scenarios: Sequence[str] = (),
    is_sweep: bool = False,
) -> dict[str, Any]:
    """Run the fault campaign: `count` cases drawn from the sweep, or with `is_sweep` all of it.

    `faults`, `steps` and `scenarios` narrow the campaign; `disabled` is the cause of a trip to take out.
    """
    known = [plot.name for plot in SCENARIOS]
    for name in set(scenarios) - set(known):
        raise BadInput(Text("no scenario is called {name}; there are {known}")(name=name, known=", ".join(known)))
    if disabled and disabled not in CAUSES:
        raise BadInput(Text("{name} is not one of {known}")(name=repr(disabled), known=", ".join(CAUSES)))
    wanted = [(number, plot) for number, plot in enumerate(SCENARIOS) if not scenarios or plot.name in scenarios]
    if is_sweep:
        draws = [(seed + number, 0, plot) for number, plot in wanted]
    else:
        sizes = [min(CASES_PER_JOB, count - first) for first in range(0, count, CASES_PER_JOB)]
        draws = [(seed + n, size, wanted[(seed + n) % len(wanted)][1]) for n, size in enumerate(sizes)]
    jobs = [
        Job(own_seed, size, plot.method, plot.settings.get("nwp_mpa", ""), faults, steps, disabled, plot)
        for own_seed, size, plot in draws
    ]
    batches = [
        (job, cases[first : first + CASES_PER_JOB])
        for job, cases in zip(jobs, map(sorted, each(plan, jobs)), strict=True)
        for first in range(0, len(cases), CASES_PER_JOB)
    ]
    results = [result for found in each(strike, batches) for result in found]
    return {
        "cases": len(results),
        "seed": seed,
        "scenarios": dict(Counter(result["scenario"] for result in results)),
        "faults": dict(sorted(Counter(result["fault"] for result in results).items())),
        "steps": dict(sorted(Counter(result["step"] for result in results).items())),
        "trips": dict(Counter(result["trip"] for result in results).most_common()),
        "failures": [f"{result['name']}: {'; '.join(result['findings'])}" for result in results if result["findings"]],
    }


def strike(batch: tuple[Job, list[Case]]) -> list[dict[str, Any]]:
    """Work a sound job, and judge a fork of it for each case."""
    job, cases = batch
    logging.disable(logging.ERROR)  # The injected crashes are expected.
    with TemporaryDirectory() as scratch:
        forking = _Forking(job, cases, Path(scratch))
        try:
            with suppress(_AllForked):
                job.simulate(Path(scratch, "card"), forking.on_screen, forking.afterwards)
        finally:
            if forking.is_fork:  # It ended with no verdict, and must not go on as if it were the parent.
                traceback.print_exc()
                os._exit(1)
        return forking.results


class _AllForked(Exception):
    """Raised to end the sound job once every case has been forked from it."""


class _Forking:
    def __init__(self, job: Job, cases: list[Case], scratch: Path) -> None:
        self.results: list[dict[str, Any]] = []
        self._job, self._cases, self._scratch = job, cases, scratch
        self._verdict = scratch / "verdict.json"
        self._judge: Judge | None = None
        self._aftermath: Aftermath | None = None

    @property
    def is_fork(self) -> bool:
        return self._aftermath is not None

    async def on_screen(self, session: Session, screen: Screen) -> bool:
        if self._judge is None:
            self._judge = judge = Judge(session)
            for case in self._cases:
                asyncio.get_running_loop().call_at(case.t_s, self._fork, session, judge, case)
        if self._aftermath:
            return await self._aftermath.attend(session, screen)
        if len(self.results) == len(self._cases):
            raise _AllForked
        return False

    async def afterwards(self, session: Session) -> None:
        if self._aftermath:
            await self._aftermath.finish(session)

    def _fork(self, session: Session, judge: Judge, case: Case) -> None:
        if self.is_fork:
            return
        card, loop = self._scratch / "copy", asyncio.get_running_loop()
        shutil.copytree(session.context.data, card, ignore=shutil.ignore_patterns("*-shm"))
        gc.freeze()  # Or the fork's collector would touch, and so copy, every page.
        if child := os.fork():
            os.waitpid(child, 0)
            self._collect(case)
            shutil.rmtree(card)
            return
        asyncio._set_running_loop(loop)  # A fork forgets it.
        self._inherited = session.context.store  # Kept, since closing it here would touch the parent's card.
        session.context.store, session.context.data = Store(card, session.bench.host.now), card
        self._strike(session, judge, case)

    def _collect(self, case: Case) -> None:
        verdict, plot = self._verdict, self._job.plot
        found = json.loads(verdict.read_text()) if verdict.exists() else {"trip": "", "findings": ["it crashed"]}
        name = f"{plot.name}, seed {self._job.seed}, {case}"
        self.results.append(found | {"name": name, "scenario": plot.name, "fault": case.fault, "step": case.step})
        verdict.unlink(missing_ok=True)

    def _strike(self, session: Session, judge: Judge, case: Case) -> None:
        loop = asyncio.get_running_loop()

        def conclude(*more: str) -> NoReturn:
            try:
                findings = [*judge.findings(case.fault, case.t_s, case.faults[1:]), *more]
                self._verdict.write_text(json.dumps({"trip": next(iter(judge.trips), "none"), "findings": findings}))
            except Exception:
                traceback.print_exc()
            os._exit(0)

        self._aftermath = Aftermath(self._job, case, judge, conclude)
        loop.call_later(LONGEST_CASE_S, conclude, "the job never ended")
        if self._job.disabled:
            disable_trip(self._job.disabled)
        judge.strike()
        faults = injections(session)
        if case.second:
            loop.call_later(case.delay_s, faults[case.second])
        faults[case.fault]()
