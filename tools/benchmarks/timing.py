"""The trials in real time, and the samples that the bench takes of them."""

import asyncio
import random
import shutil
import signal
import time
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from itertools import count, cycle, pairwise
from pathlib import Path

from board.files import load_board
from board.sim.remote.bench import Truth
from firmware.panel.panel import LOOK_S
from firmware.safety.hazards import PRESSURES
from hal.parts import Key, Scanner
from procedures.hydrogen_dispenser.dynamic import LEAST_FLOW_KG_S
from tools.benchmarks.floor import PERIOD_S
from tools.benchmarks.load import store_a_record, write_a_job_list
from tools.benchmarks.memory import resident_mb
from tools.benchmarks.orders import Done, Export, Fill, Hold, Monitor, Work
from tools.benchmarks.trial import PATIENCE_S, ROOT, Trial, as_the_service, open_trial, python

RAMP_MPA_PER_MIN, VALVE_LAG_S = 28.0, 0.3
START_MPA = (3.0, 22.0)  # An H70 dispenser first pauses at 35 MPa.
BELOW_LIMIT_MPA = 3.5  # After a much larger step, a thermometer that had not followed would trip as frozen.
OLDEST_RESULT_S = 0.002
"""An emulated ADS1220 that scans measures as it is read, where a real one's result can be this old."""
ATTEMPTS = 3
MENU_FRAME = 2  # The controller is started with a blank one.


class Timing:
    """Runs the real-time trials. Each method adds to `samples`, whose names end in their units."""

    def __init__(self, board: str, scratch: Path, interpreter: str | None = None) -> None:
        self.samples: defaultdict[str, list[float]] = defaultdict(list)
        self.counts = Counter[str]()
        self.unwanted_trips: list[str] = []
        """The cause of each trip that no trial asked for. Whatever was sampled until then still counts."""
        self._board, self._scratch, self._interpreter = board, scratch, interpreter
        self._chance = random.Random()
        self._numbers, self._signals = count(), cycle((signal.SIGKILL, signal.SIGSTOP))
        store_a_record(scratch / "store")
        write_a_job_list(scratch / "store")

    async def fill(self, rise_mpa: float, monitor: Monitor | None = None, *, is_loaded: bool = True) -> None:
        """Measure a fill that raises the pressure by `rise_mpa`.

        It is repeated if it trips, so that a busy machine still gives every figure.
        """
        for _ in range(ATTEMPTS):
            async with self._trial(is_loaded=is_loaded) as trial:
                if monitor:
                    done, _, _ = await self._fill(trial, rise_mpa, monitor)
                    self.samples[f"openhtf_{monitor}_jitter_ms"] += jitters_ms(done.cycles_s)
                elif is_loaded:
                    done = await self._judged_fill(trial, rise_mpa)
                else:
                    done, _, _ = await self._fill(trial, rise_mpa)
                    self.samples["unloaded_cpu_pct"].append(done.cpu_pct - done.socket_cpu_pct)
            if done.trip is None:
                return
            self.unwanted_trips.append(done.trip)

    async def trips(self, number: int) -> None:
        """Time `number` overpressure trips, from the step in pressure to the valve pins going low.

        Each is a step past the limit, which nothing can foresee, at a random moment and on each sensor in turn.
        """
        limit_mpa = load_board(self._board).limits.pressure_mpa
        async with self._trial(cylinder_mpa=limit_mpa - BELOW_LIMIT_MPA) as trial:
            bench = trial.bench
            is_scanned = any(isinstance(source, Scanner) for source in bench.hardware.sources)
            for _, sensor in zip(range(number), cycle(PRESSURES)):
                is_open = await self._open(trial)
                bench.world.overrides[sensor] = limit_mpa + 1
                crossed_s = time.monotonic() - is_scanned * OLDEST_RESULT_S
                done = await trial.answer()
                await trial.until(lambda: not bench.pin_high("inlet") and not bench.pin_high("cylinder"))
                bench.world.overrides.clear()
                if is_open:
                    shut_s = max(t_s for t_s, name, _ in bench.pin_history if name in bench.board.valves)
                    self.samples["trip_ms"].append(1000 * (shut_s - crossed_s))
                self.unwanted_trips += [done.trip] if done.trip and done.trip != "overpressure" else []
            await self._cut_off(trial)

    async def hold(self, duration_s: float) -> None:
        """Keep a valve open under the load. After a trip it is opened again."""
        end_s = time.monotonic() + duration_s
        async with self._trial() as trial:
            while (left_s := end_s - time.monotonic()) > 0:
                trial.order(Hold(min(left_s, PATIENCE_S / 2)))
                done = await trial.answer()
                trial.bench.drawn.clear()
                self.samples["heartbeat_gap_ms"] += _gaps_ms(done.beats_s)
                self.unwanted_trips += [done.trip] if done.trip else []
        self.counts["held_open_s"] += round(duration_s)

    async def cut_off(self) -> None:
        """Time how long the guard takes to drop the enable line once the firmware is killed or frozen."""
        async with self._trial() as trial:
            await self._cut_off(trial)

    @asynccontextmanager
    async def _trial(self, *, is_loaded: bool = True, cylinder_mpa: float | None = None) -> AsyncIterator[Trial]:
        number = next(self._numbers)
        data = shutil.copytree(self._scratch / "store", self._scratch / f"trial-{number}")
        sim = {"ramp_mpa_per_min": RAMP_MPA_PER_MIN, "valve_lag_s": VALVE_LAG_S}
        sim["cylinder_mpa"] = cylinder_mpa or self._chance.uniform(*START_MPA)
        async with open_trial(self._board, data, sim, {"nwp_mpa": "70"}, number, self._interpreter) as trial:
            await trial.until(lambda: trial.bench.frames >= MENU_FRAME)
            menu_s = next(each.ended_s for each in trial.bench.drawn if each.whole_frames == MENU_FRAME)
            self.samples["start_s"].append(menu_s - trial.started_s)
            if is_loaded:
                trial.order(Work())
                await trial.answer()
            yield trial

    async def _open(self, trial: Trial) -> bool:
        """Begin a fill that has no end, and return at a random point of the cycle. False if it tripped first."""
        bench = trial.bench
        trial.order(Fill(bench.board.limits.pressure_mpa))
        await trial.until(lambda: (bench.pin_high("inlet") and bench.guard.is_up) or trial.answers)
        if not trial.station.dispenser.is_running:
            trial.station.start()
        await asyncio.sleep(self._chance.uniform(PERIOD_S, 6 * PERIOD_S))
        return bench.pin_high("inlet")

    async def _cut_off(self, trial: Trial) -> None:
        if await self._open(trial) and (cut_off_s := await trial.cut_off_s(next(self._signals))) is not None:
            self.samples["guard_cutoff_ms"].append(1000 * cut_off_s)

    async def _fill(
        self, trial: Trial, rise_mpa: float, monitor: Monitor | None = None
    ) -> tuple[Done, list[Truth], float]:
        """Fill once. Returns the answer, the presses of OK made meanwhile, and how far the true pressure overshot."""
        world = trial.bench.world
        target_mpa = world.true_value("cylinder_mpa") + rise_mpa
        trial.order(Fill(target_mpa, monitor))
        await trial.until(lambda: trial.bench.pin_high("inlet") or trial.answers)
        trial.station.start()
        presses: list[Truth] = []
        pressing = asyncio.create_task(self._press_ok(trial, presses))
        try:
            await trial.until(lambda: "inlet" in world.open_valves or trial.answers)
            await trial.until(lambda: not trial.bench.pin_high("inlet"))
        finally:
            pressing.cancel()
        before_s, before_mpa = time.monotonic(), world.true_value("cylinder_mpa")
        await asyncio.sleep(VALVE_LAG_S / 2)
        ramp_mpa_s = (world.true_value("cylinder_mpa") - before_mpa) / (time.monotonic() - before_s)
        await trial.until(lambda: "inlet" not in world.open_valves)
        stop_mpa = world.true_value("cylinder_mpa")
        done = await trial.answer()
        if done.trip is None:
            self.samples["ramp_mpa_per_min"].append(60 * ramp_mpa_s)
        return done, presses, stop_mpa - target_mpa

    async def _press_ok(self, trial: Trial, presses: list[Truth]) -> None:
        """Keep pressing OK, as often as the panel takes it, and at any point of the display's redrawing."""
        while True:
            await asyncio.sleep(LOOK_S + self._chance.uniform(0, trial.bench.board.display.refresh_s))
            presses.append(trial.bench.truth())
            await trial.press(Key.OK)

    async def _judged_fill(self, trial: Trial, rise_mpa: float) -> Done:
        pipe, samples = asyncio.subprocess.PIPE, self.samples
        floor = await asyncio.create_subprocess_exec(
            *python("tools.benchmarks.floor", interpreter=self._interpreter), stdin=pipe, stdout=pipe, cwd=ROOT
        )
        as_the_service(floor.pid)
        try:
            done, presses, overshoot_mpa = await self._fill(trial, rise_mpa)
        finally:
            said, _ = await floor.communicate(b"\n")
        samples["floor_jitter_ms"] += jitters_ms([float(word) for word in said.split()])
        samples["jitter_ms"] += jitters_ms(done.cycles_s, 1 / trial.bench.board.limits.cycle_hz)
        samples["cpu_pct"].append(done.cpu_pct - done.socket_cpu_pct)
        samples["socket_cpu_pct"].append(done.socket_cpu_pct)
        samples["heartbeat_gap_ms"] += _gaps_ms(done.beats_s)
        samples["stop_error_mpa"] += [] if done.trip else [abs(overshoot_mpa)]
        self.counts.update(runs_saved=done.saved, certificates=done.rendered)
        self._judge_frames(trial, presses)
        self._judge_skew(trial, presses, done)
        samples["rss_mb"].append(resident_mb(trial.process.pid, at_peak=True))
        trial.order(Export())
        await trial.answer()
        samples["exported_rss_mb"].append(resident_mb(trial.process.pid, at_peak=True))
        return done

    def _judge_frames(self, trial: Trial, presses: Sequence[Truth]) -> None:
        """Sample the delay from each press to the frame that answers it.

        Each press changes the title, which is the first part of a frame to be sent.
        """
        changes_s = [each.begun_s for before, each in pairwise(trial.bench.drawn) if each.title != before.title]
        for press in presses:
            if answered_s := next((t_s for t_s in changes_s if t_s > press.t_s), None):
                self.samples["key_to_frame_ms"].append(1000 * (answered_s - press.t_s))

    def _judge_skew(self, trial: Trial, presses: Sequence[Truth], done: Done) -> None:
        for t_s, kg in done.readings:
            press = min(presses, key=lambda press: abs(press.t_s - t_s))
            self.samples["button_skew_ms"].append(_skew_ms(kg, press))
        for number, kg in done.pulses:
            self.samples["pulse_skew_ms"].append(_skew_ms(kg, trial.bench.pulses[number - 1]))


def _skew_ms(kg: float, truth: Truth) -> float:
    """The mass that the rig gives an edge, less the true one, as a time at the true flow."""
    return 1000 * abs(kg - truth.total_kg) / max(truth.flow_kg_s, LEAST_FLOW_KG_S)


def _gaps_ms(beats_s: Sequence[float]) -> list[float]:
    return [1000 * (later_s - t_s) for t_s, later_s in pairwise(beats_s)]


def jitters_ms(cycles_s: Sequence[float], period_s: float = PERIOD_S) -> list[float]:
    """How far each interval is from the period."""
    return [1000 * abs(later_s - t_s - period_s) for t_s, later_s in pairwise(cycles_s)]
