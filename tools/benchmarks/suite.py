"""The whole benchmark, in order."""

import compileall
import importlib.util
import json
import os
import platform
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from board.sim.guard.process import find_micropython
from hal.children import last_words
from hal.text import PACKAGES, BadInput, Problem, Text
from tools.benchmarks import store_scaling
from tools.benchmarks.figures import Figure, figures
from tools.benchmarks.timing import Timing
from tools.benchmarks.trial import ROOT, python
from tools.platforms import run_in_real_time

ON_DISK = Path("/var/tmp")  # /tmp is often memory, where a sync costs nothing.


class Plan(NamedTuple):
    """How much the benchmark measures: the number of each kind of trial, and whether the slow parts are included."""

    fills: int
    rise_mpa: float
    """The ramp comes within 3 % of its rate in 5 MPa."""
    trips: int
    cut_offs: int
    is_whole: bool = False
    hold_s: float = 0.0


QUICK = Plan(fills=1, rise_mpa=5, trips=10, cut_offs=3)
FULL = Plan(fills=3, rise_mpa=6, trips=100, cut_offs=11, is_whole=True)


class Results(NamedTuple):
    """The benchmark's figures, and the conditions under which they were measured."""

    figures: list[Figure]
    conditions: dict[str, Any]


def measure(plan: Plan, board: str, tell: Callable[[str], None], interpreter: str | None = None) -> Results:
    """Run the benchmark by this plan.

    `tell` hears of each stage as it begins. With an `interpreter` for the firmware's process, only that is timed.
    """
    has_openhtf = plan.is_whole and not interpreter and importlib.util.find_spec("openhtf") is not None
    conditions = _machine() | {"openhtf": metadata.version("openhtf") if has_openhtf else None}
    for package in PACKAGES:  # As an installer does; a checkout may have no bytecode yet.
        compileall.compile_dir(package, quiet=2)
    if interpreter:
        conditions["firmware_python"] = _ready(interpreter)
    folder = ON_DISK if os.access(ON_DISK, os.W_OK) and "TMPDIR" not in os.environ else None
    with TemporaryDirectory(prefix="calrig-", dir=folder) as name:
        timing = Timing(board, Path(name), interpreter)
        run_in_real_time(_in_real_time(timing, plan, has_openhtf, tell))
        if plan.is_whole and not interpreter:
            timing.samples |= _at_full_speed(Path(name), tell)
    timing.samples["unwanted_trips"] = [len(timing.unwanted_trips)]
    return Results(
        figures(timing.samples, is_emulated=bool(interpreter)),
        conditions | timing.counts | {"unwanted_trips": timing.unwanted_trips},
    )


async def _in_real_time(timing: Timing, plan: Plan, has_openhtf: bool, tell: Callable[[str], None]) -> None:
    tell("filling")
    for _ in range(plan.fills):
        await timing.fill(plan.rise_mpa)
    if plan.is_whole:
        await timing.fill(plan.rise_mpa, is_loaded=False)
    if has_openhtf:
        tell("filling under OpenHTF's monitor")
        await timing.fill(plan.rise_mpa, "stock")
        await timing.fill(plan.rise_mpa, "tuned")
    tell("tripping")
    await timing.trips(plan.trips)
    if plan.hold_s:
        tell("holding a valve open")
        await timing.hold(plan.hold_s)
    rivals = {"libraries_start_s": "tools.benchmarks.libraries"} if has_openhtf else {}
    rivals |= {"openhtf_start_s": "tools.benchmarks.rival"} if has_openhtf else {}
    tell("killing and freezing the firmware")
    for _ in range(plan.cut_offs):
        await timing.cut_off()
        for name, module in rivals.items():  # Turn about with our own starts, so that other load falls on all alike.
            timing.samples[name].append(_start_s(module))


def _at_full_speed(scratch: Path, tell: Callable[[str], None]) -> dict[str, list[float]]:
    tell("running the demo")
    started_s = time.monotonic()
    _output("tools", "demo", "--data", scratch / "demo")
    demo_s = time.monotonic() - started_s
    tell("calibrating for 24 simulated hours, and filling a store")
    with ThreadPoolExecutor() as pool:  # A size and a ratio are not spoilt by company.
        day = pool.submit(_output, "tools.benchmarks.growth", scratch / "day")
        scaling = store_scaling.measure()
    return {
        "demo_s": [demo_s],
        "store_ratio": [each["ratio"] for each in scaling.values() if isinstance(each, dict)],
        "rss_day_mb": json.loads(day.result()),
    }


def _ready(interpreter: str) -> str:
    """Have another interpreter import the firmware once, which also leaves its bytecode. Gives its version."""
    try:
        command = python("tools.benchmarks.ready", interpreter=interpreter)
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", stdin=subprocess.DEVNULL)
        cause = last_words(done.stderr) or "it is not Python"
        if done.returncode == 0 and done.stdout.startswith("Python "):
            return done.stdout.strip()
    except OSError as error:
        cause = str(error.strerror)
    raise BadInput(Text("{python} cannot run the firmware: {cause}")(python=interpreter, cause=cause))


def _start_s(module: str) -> float:
    """How long a module takes to start in a new process. The module prints the time at which it is ready."""
    started_s = time.monotonic()
    return float(_output(module)) - started_s


def _output(module: str, *arguments: object) -> str:
    done = subprocess.run(python(module, *arguments), cwd=ROOT, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise Problem(Text("{module} failed: {cause}")(module=module, cause=last_words(done.stderr)))
    return done.stdout


def _machine() -> dict[str, Any]:
    lines = (line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines())
    facts = {name.strip(): value.strip() for name, _, value in lines}
    return {
        "machine": facts.get("Model") or facts.get("model name") or platform.machine(),
        "cores": os.cpu_count(),
        "load_average": round(os.getloadavg()[0], 2),
        "python": platform.python_version(),
        "guard": "MicroPython" if find_micropython() else "CPython",
    }
