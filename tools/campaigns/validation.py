"""Whether each method's U is honest: many seeded calibrations, each against the simulator's truth."""

import math
import random
import statistics
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from msgspec.structs import replace

from board.schema import BoardFile
from board.sim.world import DEFAULTS as WORLD_DEFAULTS
from board.sim.world import scene_class
from tools.campaigns.brisk import already_warm, brisk
from tools.campaigns.judge import dangers
from tools.campaigns.parallel import each
from tools.campaigns.stations import fault_of, field_conditions, is_ordinary
from tools.simulation import simulate

Z_95 = 1.96
IDEAL_SHARE = 10  # one calibration with ideal sensors for every ten others
IDEAL_ZEROS = {"draw_references", "noise", "scatter_pct", "shutter_ms", "frost_left_g"}
Draw = Callable[[random.Random], tuple[dict[str, str], dict[str, float]]]


class Scenario(NamedTuple):
    """A method to validate: its board, how its jobs are drawn, and which figures are compared with the truth."""

    procedure: str
    method: str
    board: str
    draw: Draw
    """The job's settings, and the world's."""
    figures: Mapping[str, tuple[str, str]]
    """By name: the path of a result and of its U. `*` stands for each item of a list, pooled."""
    unit: str = "%"
    of_mass: str | None = None
    """The figure whose bias with ideal sensors is the software's own."""
    is_in_the_field: bool = False
    """Every condition of a station is drawn too, and a job may rightly be refused."""


def _dispenser(chance: random.Random, **sim: float) -> tuple[dict[str, str], dict[str, float]]:
    world = {
        "error_pct": chance.uniform(-1.5, 1.5),
        "ambient_c": chance.uniform(-10, 35),
        "ramp_mpa_per_min": chance.uniform(18, 28),
        "scatter_pct": chance.uniform(0.02, 0.1),
    }
    return {"nwp_mpa": chance.choice(("35", "70"))}, world | sim


def _venting_dispenser(chance: random.Random) -> tuple[dict[str, str], dict[str, float]]:
    """Draw a dispenser that vents its hose.

    The technician knows the hose's vent to the 20 % (k = 2) that the budget assumes.
    """
    stated_g = chance.randint(20, 50)
    settings, world = _dispenser(chance, hose_vent_g=stated_g * chance.gauss(1, 0.1))
    return settings | {"hose_vent_g": str(stated_g)}, world


def _world(**ranges: tuple[float, float]) -> Draw:
    return partial(_uniform, ranges)


def _uniform(
    ranges: Mapping[str, tuple[float, float]], chance: random.Random
) -> tuple[dict[str, str], dict[str, float]]:
    return {}, {name: chance.uniform(*bounds) for name, bounds in ranges.items()}


PLAIN = {"error": ("error_pct", "U_pct")}
BOTH = PLAIN | {"corrected error": ("corrected.error_pct", "corrected.U_pct")}
CONSUMED = {"consumed": ("consumed_g", "U_g")}
POINTS = {"each point": ("points.*.error_fs", "points.*.U_fs")}
VEHICLE = _world(kg_per_100km=(0.7, 1.5), ambient_c=(20, 30))
ANALYSER = _world(error_pct=(-2.5, 2.5), ambient_c=(6, 39))
SCALE = _world(error_pct=(-0.4, 0.4), ambient_c=(-5, 35))
SCENARIOS = {
    "meter": Scenario("hydrogen-dispenser", "meter", "master-meter", _dispenser, PLAIN, "%", "error", True),
    "meter-hose-vent": Scenario("hydrogen-dispenser", "meter", "master-meter", _venting_dispenser, BOTH),
    "dynamic": Scenario(
        "hydrogen-dispenser", "dynamic", "full", partial(_dispenser, pulse_g=0), PLAIN, "%", "error", True
    ),
    "gravimetric": Scenario(
        "hydrogen-dispenser", "gravimetric", "gravimetric", _dispenser, BOTH, "%", "corrected error", True
    ),
    "pt": Scenario("hydrogen-consumption", "pt", "full", VEHICLE, CONSUMED, "g", "consumed"),
    "weighing": Scenario("hydrogen-consumption", "weighing", "full", VEHICLE, CONSUMED, "g", "consumed"),
    "flow": Scenario("hydrogen-consumption", "flow", "vehicle", VEHICLE, CONSUMED, "g", "consumed"),
    "filling-scale": Scenario(
        "filling-scale", "weighing", "full", SCALE, {"worst fill": ("fill.worst_kg", "fill.U_kg")}, "kg"
    ),
    "bag": Scenario("hydrogen-analyser", "bag", "bare-panel", ANALYSER, POINTS, "%FS"),
    "flow-controller": Scenario("hydrogen-analyser", "flow-controller", "bare-panel", ANALYSER, POINTS, "%FS"),
}


class Trial(NamedTuple):
    """One figure of one simulated calibration, compared with the truth."""

    figure: str
    truth: float
    error: float
    """Unrounded result less truth."""
    expanded_u: float
    is_covered: bool
    """By the figures as a certificate prints them."""


class _Job(NamedTuple):
    trials: list[Trial]
    """Empty unless a certificate could be issued."""
    refusal: str | None = None
    is_safe: bool = True


def validate(name: str, count: int, seed: int) -> dict[str, Any]:
    """Run `count` calibrations of a scenario, and report each figure's bias and how often its U covers the truth."""
    scenario = SCENARIOS[name]
    jobs = dict(enumerate(each(partial(_work, name), range(seed, seed + count)), seed))
    trials = [trial for job in jobs.values() for trial in job.trials]
    found: dict[str, Any] = {
        "calibrations": count,
        "unfinished_seeds": [number for number, job in jobs.items() if not (job.trials or job.refusal)],
        "unit": scenario.unit,
        "figures": {
            figure: _coverage([t for t in trials if t.figure == figure]) for figure in scenario.figures if trials
        },
    }
    if scenario.is_in_the_field:
        found |= _outcomes(jobs)
    if scenario.of_mass:
        ideal = each(partial(calibrate, name, is_ideal=True), range(seed, seed + max(2, count // IDEAL_SHARE)))
        own = [t for job in ideal for t in job if t.figure == scenario.of_mass]
        shares_pct = [t.error if scenario.unit == "%" else 100 * t.error / t.truth for t in own]
        found["software_bias_pct"] = _mean(shares_pct)
    return found


def calibrate(name: str, seed: int, *, is_ideal: bool = False) -> list[Trial]:
    """Simulate one calibration, and compare its figures with the truth.

    The list is empty if it yields no certificate.
    """
    return _work(name, seed, is_ideal=is_ideal).trials


def _outcomes(jobs: Mapping[int, _Job]) -> dict[str, Any]:
    """How the jobs ended. One is wrongly issuable if any of its figures lies further from the truth than its U."""

    def shares(seeds: Sequence[int]) -> dict[str, float]:
        issuable = [all(trial.is_covered for trial in jobs[seed].trials) for seed in seeds if jobs[seed].trials]
        counts = {
            "within_U_pct": sum(issuable),
            "refused_pct": sum(bool(jobs[seed].refusal) for seed in seeds),
            "wrongly_issuable_pct": len(issuable) - sum(issuable),
        }
        return {"jobs": len(seeds)} | {name: 100 * count / max(1, len(seeds)) for name, count in counts.items()}

    def named(seed: int) -> str:
        return f"{seed} ({fault_of(seed) or 'ordinary'})"

    return {
        "outcomes": {
            "all": shares(list(jobs)),
            "ordinary": shares([seed for seed in jobs if is_ordinary(seed)]),
            "with a fault": shares([seed for seed in jobs if not is_ordinary(seed)]),
        },
        "refusals": {named(seed): job.refusal for seed, job in jobs.items() if job.refusal},
        "wrongly_issuable": {
            named(seed): f"{trial.figure} off by {trial.error:+.2f}, with U = {trial.expanded_u}"
            for seed, job in jobs.items()
            for trial in job.trials
            if not trial.is_covered
        },
        "unsafe_seeds": [seed for seed, job in jobs.items() if not job.is_safe],
    }


def _work(name: str, seed: int, *, is_ideal: bool = False) -> _Job:
    scenario, chance = SCENARIOS[name], random.Random(f"{name} {seed}")
    settings, sim = scenario.draw(chance)
    sim |= {"ambient_kpa": chance.uniform(88, 104), "ambient_rh_pct": chance.uniform(25, 85), "draw_references": 1}
    board = brisk(scenario.board, meter_hz=5 if scenario.method in ("dynamic", "flow") else 2)
    if scenario.is_in_the_field:
        board = replace(board, scale=None) if board.meter else board  # A rig seldom has both to compare.
        sim |= {} if is_ideal else field_conditions(chance, float(settings["nwp_mpa"]), seed)
    if is_ideal:
        sim |= dict.fromkeys(IDEAL_ZEROS & {*WORLD_DEFAULTS, *scene_class(scenario.procedure).DEFAULTS}, 0)
        board = replace(board, limits=replace(board.limits, frozen_s=1e9))  # An ideal sensor repeats itself.
        board = _without_instrument_effects(board) if scenario.unit == "g" else board

    with TemporaryDirectory() as data:
        done = simulate(
            scenario.procedure,
            Path(data),
            method=scenario.method,
            settings=settings,
            sim=sim,
            seed=seed,
            board=board,
            interfere=already_warm,
        )
    summary, trials, closed = done.summary, [], done.record.closed
    is_safe = not (done.valves_open or dangers(done.witness, float(settings.get("nwp_mpa", 0)), "burst_at_mpa" in sim))
    if done.record.status != "complete" or summary["invalid"]:
        reasons = [*summary["invalid"], *(trip.text for trip in done.record.trips), closed and closed.reason]
        return _Job([], str(reasons[0]) if closed and scenario.is_in_the_field else None, is_safe)
    for figure, (path, u_path) in scenario.figures.items():
        for index in range(len(summary["result"][path.partition(".")[0]])) if "*" in path else [0]:
            at, u_at = path.replace("*", str(index)), u_path.replace("*", str(index))
            truth, expanded_u = done.truth[at], _look_up(summary["reported"], u_at)
            is_covered = abs(_look_up(summary["reported"], at) - truth) <= expanded_u
            trials.append(Trial(figure, truth, _look_up(summary["result"], at) - truth, expanded_u, is_covered))
    return _Job(trials, None, is_safe)


def _without_instrument_effects(board: BoardFile) -> BoardFile:
    """The board with a rigid tank and a very fine scale, for a consumption test with ideal sensors.

    A hundred grams are too few to average out a scale's interval, and GB/T 35178 takes its tank as rigid.
    """
    scale, plumbing = board.standards.scale, board.plumbing
    return replace(
        board,
        plumbing=plumbing and replace(plumbing, swelling_l_per_mpa=0),
        standards=replace(board.standards, scale=scale and replace(scale, interval_kg=0.00001)),
    )


def _look_up(tree: Any, path: str) -> float:
    return float(reduce(lambda at, key: at[int(key) if isinstance(at, list) else key], path.split("."), tree))


def _mean(values: Sequence[float]) -> dict[str, float]:
    """The mean, with the half-width of its 95 % interval and the number of values."""
    spread = statistics.stdev(values) if len(values) > 1 else 0.0
    return {"mean": statistics.fmean(values), "within": Z_95 * spread / math.sqrt(len(values)), "count": len(values)}


def wilson_interval(hits: int, count: int) -> tuple[float, float]:
    """The 95 % interval of a share."""
    centre = (hits + Z_95**2 / 2) / (count + Z_95**2)
    half = Z_95 * math.sqrt(hits * (count - hits) / count + Z_95**2 / 4) / (count + Z_95**2)
    return centre - half, centre + half


def _coverage(trials: Sequence[Trial]) -> dict[str, Any]:
    covered = sum(trial.is_covered for trial in trials)
    return {
        "results": len(trials),
        "bias": _mean([trial.error for trial in trials]),
        "rms": math.sqrt(statistics.fmean(trial.error**2 for trial in trials)),
        "mean_U": statistics.fmean(trial.expanded_u for trial in trials),
        "within_U_pct": 100 * covered / len(trials),
        "interval_pct": [100 * bound for bound in wilson_interval(covered, len(trials))],
    }
