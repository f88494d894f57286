"""Every fault at random moments of every step of a hydrogen calibration.

One calibration is run twice from the same seed: first to learn when each step happens, then to fork at each chosen
moment. The fork gets the fault and its own copy of the card, so a case costs only the time after the fault.
"""

import asyncio
import json
import logging
import os
import random
import shutil
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, NoReturn

from firmware.records.store import Store
from hal.clock import now_s
from procedures.hydrogen_dispenser.specification import WARM_UP_S
from procedures.operator import Screen
from tools.campaigns.injections import disable_trip, injections
from tools.campaigns.judge import Judge
from tools.campaigns.parallel import each
from tools.session import Session
from tools.simulation import Interference, simulate

CASES_PER_JOB = 125
JOBS = (("meter", "35"), ("gravimetric", "35"), ("meter", "70"), ("dynamic", "35"))
LONGEST_CASE_S = 2400.0
WARM_UP_LEFT_S = 180.0
WORLD = {"relief_valves": 1.0, "vent_g_s": 50.0}
"""The rig has the relief valves that the manual requires, and a vent as quick as its cylinder can bear."""
BEFORE_RUNS = {"proving", "pressurising", "shut_supply", "holding"}
ENDINGS = ("unfinished", "not_cleared", "aborted", "no_weight", "unproved")


class Job(NamedTuple):
    seed: int
    size: int
    method: str
    nwp_mpa: str
    faults: Sequence[str]
    steps: Sequence[str]
    disabled: str | None

    def simulate(self, data: Path, interfere: Interference) -> None:
        settings = {"nwp_mpa": self.nwp_mpa}

        async def nearly_warm(session: Session, screen: Screen) -> bool:
            session.bench.host.booted_s = WARM_UP_LEFT_S - WARM_UP_S
            return await interfere(session, screen)

        simulate(
            "hydrogen-dispenser",
            data,
            method=self.method,
            settings=settings,
            sim=WORLD,
            seed=self.seed,
            interfere=nearly_warm,
        )


class Case(NamedTuple):
    t_s: float
    step: str
    fault: str


def run(
    count: int, seed: int, *, faults: Sequence[str] = (), steps: Sequence[str] = (), disabled: str | None = None
) -> dict[str, Any]:
    """`faults` and `steps` narrow the campaign; `disabled` is the cause of a trip to take out."""
    sizes = [min(CASES_PER_JOB, count - first) for first in range(0, count, CASES_PER_JOB)]
    jobs = [Job(seed + n, size, *JOBS[(seed + n) % len(JOBS)], faults, steps, disabled) for n, size in enumerate(sizes)]
    cases = [case for found in each(_run_job, jobs) for case in found]
    return {
        "cases": len(cases),
        "seed": seed,
        "faults": dict(sorted(Counter(case["fault"] for case in cases).items())),
        "steps": dict(sorted(Counter(case["step"] for case in cases).items())),
        "trips": dict(Counter(case["trip"] for case in cases).most_common()),
        "failures": [f"{case['name']}: {finding}" for case in cases for finding in case["findings"]],
    }


def _run_job(job: Job) -> list[dict[str, Any]]:
    logging.disable(logging.ERROR)  # The injected crashes are expected.
    with TemporaryDirectory() as scratch:
        forking = _Forking(job, _plan(job, Path(scratch, "plan")), Path(scratch))
        try:
            with suppress(_AllForked):
                job.simulate(Path(scratch, "card"), forking.on_screen)
        finally:
            if forking.is_fork:  # It ended with no verdict, and must not go on as if it were the parent.
                os._exit(1)
        return forking.results


def _plan(job: Job, data: Path) -> list[Case]:
    """Each fault equally often, on any kind of step however short, and six times as often on those that move gas."""
    shown: list[tuple[float, str]] = []
    names: list[str] = []
    moving: set[str] = set()

    async def note(session: Session, screen: Screen) -> bool:
        if not names:
            names.extend(name for name in injections(session) if not job.faults or name in job.faults)
            session.app.supervisor.cycle_listeners.append(lambda _: moving.add(shown[-1][1]))
        shown.append((now_s(), screen.key))
        if screen.key == "zero" and job.steps and BEFORE_RUNS.issuperset(job.steps):
            raise _AllForked
        return False

    with suppress(_AllForked):
        job.simulate(data, note)
    spans = defaultdict(list)
    for (from_s, key), (to_s, _) in pairwise(shown):
        if to_s > from_s and (not job.steps or key in job.steps):
            spans[key].append((from_s, to_s))
    chance = random.Random(job.seed)
    chance.shuffle(names)
    steps = chance.choices(list(spans), [6 if key in moving else 1 for key in spans], k=job.size) if names else []
    return [
        Case(chance.uniform(*chance.choice(spans[step])), step, names[n % len(names)]) for n, step in enumerate(steps)
    ]


class _AllForked(Exception):
    """The sound calibration has no more to give."""


class _Forking:
    def __init__(self, job: Job, cases: list[Case], scratch: Path) -> None:
        self.results: list[dict[str, Any]] = []
        self._job, self._cases, self._scratch = job, cases, scratch
        self._judge: Judge | None = None
        self._conclude: Callable[[], NoReturn] | None = None
        self._has_begun_run = False

    @property
    def is_fork(self) -> bool:
        return self._conclude is not None

    async def on_screen(self, session: Session, screen: Screen) -> bool:
        if self._judge is None:
            self._judge = judge = Judge(session)
            for case in self._cases:
                asyncio.get_running_loop().call_at(case.t_s, self._fork, session, judge, case)
        if self._conclude:
            # A fault that lies in wait has had its chance once a whole run has passed.
            self._has_begun_run |= screen.key == "vent"
            if screen.key in ENDINGS or (self._has_begun_run and screen.key in ("run_saved", "run_invalid")):
                self._conclude()
        elif len(self.results) == len(self._cases):
            raise _AllForked
        return False

    def _fork(self, session: Session, judge: Judge, case: Case) -> None:
        if self._conclude:
            return
        card, verdict = self._scratch / "copy", self._scratch / "verdict.json"
        shutil.copytree(session.context.data, card, ignore=shutil.ignore_patterns("*-shm"))
        loop = asyncio.get_running_loop()
        if child := os.fork():
            os.waitpid(child, 0)
            found = json.loads(verdict.read_text()) if verdict.exists() else {"trip": "", "findings": ["it crashed"]}
            name = f"{self._job.method} H{self._job.nwp_mpa} seed {self._job.seed}, {case.fault} at {case.t_s:.2f} s"
            self.results.append(found | {"name": f"{name} in {case.step}", "fault": case.fault, "step": case.step})
            verdict.unlink(missing_ok=True)
            shutil.rmtree(card)
            return
        asyncio._set_running_loop(loop)  # A fork forgets it.
        self._inherited = session.context.store  # Kept, since closing it here would touch the parent's card.
        session.context.store = Store(card, session.bench.host.now)
        self._conclude = conclude = partial(_conclude, judge, case, verdict)
        session.panel.listeners.append(lambda screen: conclude() if screen.key == "record" else None)
        session.task.add_done_callback(lambda _: conclude())
        loop.call_later(LONGEST_CASE_S, _at_rest, session, conclude, loop.time() + 2 * LONGEST_CASE_S)
        if self._job.disabled:
            disable_trip(self._job.disabled)
        injections(session)[case.fault]()


def _at_rest(session: Session, conclude: Callable[[], NoReturn], latest_s: float) -> None:
    """A job that has ridden out its fault may rightly be filling or venting when its time is up."""
    if any(session.world.coils.values()) and now_s() < latest_s:
        asyncio.get_running_loop().call_later(1, _at_rest, session, conclude, latest_s)
    else:
        conclude()


def _conclude(judge: Judge, case: Case, verdict: Path) -> NoReturn:
    try:
        found = {"trip": next(iter(judge.trips), "none"), "findings": judge.findings(case.fault, case.t_s)}
        verdict.write_text(json.dumps(found))
    finally:
        os._exit(0)
