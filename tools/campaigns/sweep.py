"""Planning the fault campaign: the moments of a sound job, and a case for each fault at each of them."""

import random
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations, count, islice, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from hal.clock import now_s
from hal.text import Problem, Text
from procedures.operator import Screen
from tools.campaigns.injections import injections
from tools.campaigns.scenarios import Job
from tools.session import Session

RESTS = ("disconnect", "resting")
"""Screens that are struck although every valve is shut: gas has just stopped, or somebody may uncouple a hose."""
SHORTEST_S, EDGE_S = 0.1, 3.0
DELAYS_S = (0.0, 2.0, 30.0)
Span = tuple[float, float]


class Case(NamedTuple):
    """One case of the fault campaign: a fault, and the time and the screen at which it strikes."""

    t_s: float
    step: str
    fault: str
    valves: str = ""
    """Those that are open in the sound job."""
    second: str | None = None
    delay_s: float = 0.0
    """These two are a further fault, and how long after the first it strikes."""

    @property
    def faults(self) -> tuple[str, ...]:
        return (self.fault, self.second) if self.second else (self.fault,)

    def __str__(self) -> str:
        second = f", then {self.second} {self.delay_s:.1f} s later" if self.second else ""
        return f"{self.fault} at {self.t_s:.2f} s in {self.step} ({self.valves or 'shut'}){second}"


class Moment(NamedTuple):
    """A screen, and the valves that are open while it shows."""

    step: str
    valves: str


class _Seen(Exception):
    """Raised to end the survey once the part of the job that is to be struck is over."""


def plan(job: Job) -> list[Case]:
    """List a job's cases. Each has a seed of its own, so narrowing a sweep to one case gives that case again."""
    names, spans = _survey(job)
    rounds = (list(_round(job, names, spans, number)) for number in count())
    first = next(rounds)
    if not (job.size and first):
        return first
    random.Random(job.seed).shuffle(first)
    while len(first) < job.size:
        first += next(rounds)
    return list(islice(first, job.size))


def _round(job: Job, names: Sequence[str], spans: Mapping[Moment, Sequence[Span]], number: int) -> Iterator[Case]:
    def chance_of(*parts: object) -> random.Random:
        return random.Random(repr((job.seed, number, *parts)))

    cases = []
    if job.plot.has_pairs:
        for pair in combinations(names, 2):
            chance = chance_of(pair)
            moment, (fault, second) = chance.choice(sorted(spans)), chance.sample(pair, 2)
            delay_s = chance.uniform(0, chance.choice(DELAYS_S))
            cases.append(Case(_instant_s(spans[moment], chance), moment.step, fault, moment.valves, second, delay_s))
    else:
        for moment, within in spans.items():
            cases += [
                Case(_instant_s(within, chance_of(moment, name)), moment.step, name, moment.valves) for name in names
            ]
    for case in cases:
        is_named = not job.faults or set(case.faults) <= set(job.faults)
        if is_named and (not job.steps or case.step in job.steps):
            yield case


def _instant_s(spans: Sequence[Span], chance: random.Random) -> float:
    """Draw an instant in one of these spans.

    It falls as often near the start or the end of a span as anywhere in it, since that is where valves are on their
    way.
    """
    from_s, to_s = chance.choice(spans)
    edge_s = min(EDGE_S, to_s - from_s)
    return chance.uniform(*chance.choice(((from_s, to_s), (from_s, from_s + edge_s), (to_s - edge_s, to_s))))


def _survey(job: Job) -> tuple[list[str], dict[Moment, list[Span]]]:
    """Work the sound job once, for the names of its faults and the spans of its moments."""
    plot = job.plot
    sessions: list[Session] = []
    shown: list[tuple[float, str]] = []

    async def note(session: Session, screen: Screen) -> bool:
        if not sessions:
            sessions.append(session)
            session.listeners.append(lambda screen: shown.append((now_s(), screen.key)))
        if screen.key == plot.last:
            raise _Seen
        if screen.key == "aborted" or (screen.key == "trip" and plot.upset != "stop"):
            words = " ".join(map(str, (screen.title, screen.body, *getattr(screen, "more", ()))))
            raise Problem(Text("{name} went wrong with no fault: {words}")(name=plot.name, words=words))
        return False

    with TemporaryDirectory() as data, suppress(_Seen):
        job.simulate(Path(data), note)
    bench = sessions[0].bench
    from_s = [t_s for t_s, key in shown if plot.first in (None, key)][plot.skips]
    pins = [(t_s, name, level) for t_s, name, level in bench.pin_history if name in bench.hardware.valves]
    events = sorted([*pins, *((t_s, key, None) for t_s, key in shown)], key=lambda event: event[0])
    spans: dict[Moment, list[Span]] = defaultdict(list)
    step, high = "", set[str]()
    for (t_s, name, level), (next_s, *_) in pairwise(events):
        if level is None:
            step = name
        else:
            (high.add if level else high.discard)(name.rstrip("12345"))
        if (high or step in RESTS) and t_s >= from_s and next_s - t_s > SHORTEST_S:
            spans[Moment(step, "+".join(sorted(high)))].append((t_s, next_s))
    return list(injections(sessions[0])), spans
