"""One trial: the firmware's process from start to kill, on a fresh bench with a fresh guard."""

import asyncio
import os
import signal
import sys
import time
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec

from board.files import load_board
from board.sim.remote.bench import ServedBench, guard_process
from board.sim.scenes.hydrogen_dispenser import Station
from board.sim.world import World
from hal.parts import Key
from hal.text import PACKAGES, Problem, Text
from tools.benchmarks.orders import Done, Order, Shown
from tools.hands import TAP_S

ROOT = PACKAGES[0].parent
PATIENCE_S = 60.0
LOOK_S = 0.005
LONGEST_LINE = 1 << 24
SERVICE_NICE = -10  # as in calrig.service
BENCH_PRIORITY, GUARD_PRIORITY = 20, 21


def python(module: str, *arguments: object, interpreter: str | None = None) -> list[str]:
    """The command for one of our modules. Run it in `ROOT`, so that it is this very code.

    Another interpreter brings its own libraries, and may have been told to ignore the working directory.
    """
    if interpreter:
        start = f"import runpy, sys; sys.path.insert(0, {str(ROOT)!r}); runpy.run_module({module!r}, None, '__main__')"
        return [interpreter, "-c", start, *map(str, arguments)]
    return [sys.executable, "-m", module, *map(str, arguments)]


def as_the_service(pid: int) -> None:
    """Give a process that has just been started the service's priority, where the user may."""
    with suppress(PermissionError, ProcessLookupError):
        os.setpriority(os.PRIO_PROCESS, pid, SERVICE_NICE)


class Trial:
    """The firmware's process under test, its bench, and the messages that it has sent."""

    def __init__(self, bench: ServedBench, process: asyncio.subprocess.Process, started_s: float) -> None:
        assert isinstance(bench.world.scene, Station)
        self.bench, self.station, self.process, self.started_s = bench, bench.world.scene, process, started_s
        self.screens: list[str] = []
        self.answers: list[Done] = []

    def order(self, order: Order) -> None:
        assert self.process.stdin
        self.answers.clear()
        self.process.stdin.write(msgspec.json.encode(order) + b"\n")

    async def answer(self) -> Done:
        await self.until(lambda: self.answers)
        return self.answers[0]

    async def until(self, condition: Callable[[], object]) -> None:
        """Wait for a condition. Raises `Problem` if the process ends first, or after `PATIENCE_S`."""
        end_s = time.monotonic() + PATIENCE_S
        while not condition():
            if self.process.returncode is not None or time.monotonic() > end_s:
                raise Problem(Text("the firmware under test has stopped answering"))
            await asyncio.sleep(LOOK_S)

    async def press(self, key: Key) -> None:
        self.bench.hold(key, True)
        await asyncio.sleep(TAP_S)
        self.bench.hold(key, False)

    async def cut_off_s(self, how: signal.Signals) -> float | None:
        """Kill or freeze the firmware, and return how long the guard took to drop the enable line.

        Returns None if the line was not up to begin with.
        """
        guard, sent_s = self.bench.guard, time.monotonic()
        self.process.send_signal(how)
        async with asyncio.timeout(PATIENCE_S):
            while guard.is_up:  # noqa: ASYNC110 (a thread hears the guard)
                await asyncio.sleep(LOOK_S)
        fell_s = guard.transitions[-1].t_s if guard.transitions else 0.0
        return fell_s - sent_s if fell_s > sent_s else None

    async def listen(self) -> None:
        """Collect the process's messages in `screens` and `answers`, until its output ends."""
        assert self.process.stdout
        async for line in self.process.stdout:
            message = msgspec.json.decode(line, type=Shown | Done)
            if isinstance(message, Shown):
                self.screens.append(message.key)
            else:
                self.answers.append(message)


@contextmanager
def _ahead_of_the_firmware(guard_pid: int) -> Iterator[None]:
    """Give the bench and the guard real-time priority, where the user may: they stand for parts that never wait."""
    with suppress(PermissionError):
        for pid, priority in ((guard_pid, GUARD_PRIORITY), (0, BENCH_PRIORITY)):
            os.sched_setscheduler(pid, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(priority))
    try:
        yield
    finally:
        with suppress(PermissionError):
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


@asynccontextmanager
async def open_trial(
    board_name: str,
    data: Path,
    sim: Mapping[str, float],
    job: Mapping[str, str],
    seed: int = 0,
    interpreter: str | None = None,
) -> AsyncIterator[Trial]:
    """Start the firmware's process on a bench at a hydrogen dispenser, with the nozzle on.

    It yields as the process starts, and kills it at the end.
    """
    board = load_board(board_name)
    async with AsyncExitStack() as stack:
        socket = Path(stack.enter_context(TemporaryDirectory(prefix="calrig-")), "bench")
        world = World(board.facts(simulated=True), Station, sim, job, seed)
        world.scene.actions["connect"].do()
        bench = stack.enter_context(closing(ServedBench(board, world, stack.enter_context(guard_process()), socket)))
        stack.enter_context(_ahead_of_the_firmware(bench.guard.process.pid))
        started_s, pipe = time.monotonic(), asyncio.subprocess.PIPE
        command = python("tools.benchmarks.firmware", board_name, socket, data, interpreter=interpreter)
        process = await asyncio.create_subprocess_exec(
            *command, stdin=pipe, stdout=pipe, cwd=ROOT, limit=LONGEST_LINE, process_group=0
        )
        as_the_service(process.pid)
        trial = Trial(bench, process, started_s)
        listening = asyncio.create_task(trial.listen())
        try:
            yield trial
        finally:
            listening.cancel()
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)  # With its typesetter.
            await process.wait()
