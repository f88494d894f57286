"""A Pico on the simulated bench: the guard's own logic, on loop time."""

import asyncio
import math
from collections.abc import Callable

from board.guard import PROTOCOL, VERSION
from board.guard.logic import PULSES_MASK, TICKS_MASK, TIMEOUT_US, Guard
from board.sim.coriolis import Coriolis
from board.sim.scene import Action
from board.sim.world import World
from hal.clock import now_s
from hal.drivers.guard.config import PicoConfig
from hal.text import Text

CRYSTAL_ERROR = 30e-6
SWITCH_MARGIN = 1.02
"""The pressure switch is set above the board's limit, so that the supervisor trips first."""
BOOT_S = 0.25


class _PulseOutput:
    """Whole pulses of a continuous count, and the time of the latest, worked out when they are asked for."""

    def __init__(self, sense: Callable[[], float]) -> None:
        self._sense = sense
        self._level: float | None = None
        self._count = self._t_s = self._pulse_s = 0.0

    def read(self, t_s: float) -> tuple[int, float]:
        level = self._sense()
        if self._level is not None and level > self._level:
            rise = level - self._level
            before, self._count = self._count, self._count + rise
            if math.floor(self._count) > before:
                self._pulse_s = t_s - (t_s - self._t_s) * (self._count % 1) / rise
        self._level, self._t_s = level, t_s
        return math.floor(self._count), self._pulse_s


class EmulatedPico:
    """The guard as a serial device, with its contacts and pulse inputs wired to the world."""

    def __init__(self, world: World, config: PicoConfig, on_enable: Callable[[bool], None]) -> None:
        self.faults = {
            "guard_silent": Action(Text("Unplug the guard's cable"), self._fall_silent),
            "guard_restart": Action(Text("Restart the guard"), self.restart),
            "guard_overpressure": Action(Text("Open the pressure switch"), self._open_switch),
            "guard_old_protocol": Action(Text("Load old guard code"), self._load_old_code),
        }
        self._world = world
        self._config = config
        self._coriolis = Coriolis(world)
        self._on_enable = on_enable
        self._loop = asyncio.get_running_loop()
        self._send: Callable[[bytes], None] = lambda data: None
        self._is_silent = self._is_old = self._is_switch_open = self._is_stopped = self._is_timing = False
        self._boots = 0
        self._boot(0.0)

    def attach(self, send: Callable[[bytes], None]) -> None:
        self._send = send

    def receive(self, data: bytes) -> None:
        t_s = self._loop.time()
        if self._is_silent or t_s < self._started_s:
            return
        if not self._guard.is_up:
            self._watch()
        self._guard.receive(data, self._ticks_us(t_s))
        if not self._is_timing:
            self._time_heartbeat()

    def set_emergency_stop(self, pressed: bool) -> None:
        self._is_stopped = pressed
        self._watch()

    def mend(self) -> None:
        """Undo every fault. A latch stays, as it would."""
        self._is_silent = self._is_switch_open = False
        if self._is_old:
            self._is_old = False
            self.restart()
        self._watch()

    def _boot(self, delay_s: float) -> None:
        self._boots += 1
        self._started_s = now_s() + delay_s
        sense, kg_per_pulse = self._world.sense, self._config.meter_kg_per_pulse
        self._meter = _PulseOutput(lambda: self._coriolis.total_kg() / kg_per_pulse) if kg_per_pulse else None
        self._dispenser = _PulseOutput(lambda: sense("dispenser_pulses")) if self._config.dispenser_pulses else None
        age = int(self._is_old)
        self._guard = Guard(self._on_enable, self._write, self._read_pulses, self._boots, PROTOCOL - age, VERSION - age)

    def _ticks_us(self, t_s: float) -> int:
        return int((t_s - self._started_s) * (1e6 + 1e6 * CRYSTAL_ERROR)) & TICKS_MASK

    def _write(self, data: bytes) -> None:
        if not self._is_silent:
            self._send(data)

    def _read_pulses(self) -> tuple[int, ...]:
        return self._read(self._meter) + self._read(self._dispenser)

    def _read(self, output: _PulseOutput | None) -> tuple[int, int]:
        if output is None:
            return 0, 0
        count, pulse_s = output.read(self._loop.time())
        return count & PULSES_MASK, self._ticks_us(pulse_s)

    def _watch(self) -> None:
        world = self._world
        is_over = self._is_switch_open or world.true_value("line_mpa") > world.facts.limits.pressure_mpa * SWITCH_MARGIN
        self._guard.watch(self._ticks_us(self._loop.time()), self._is_stopped, is_over)

    def _time_heartbeat(self) -> None:
        """Set a timer for when the latest heartbeat would run out, if the line is up. It wakes for nothing else."""
        self._is_timing = self._guard.is_up
        if self._is_timing:
            age_us = (self._ticks_us(self._loop.time()) - self._guard.beat_us) & TICKS_MASK
            self._loop.call_later((TIMEOUT_US - age_us) / 1e6, self._wake)

    def _wake(self) -> None:
        self._watch()
        self._time_heartbeat()

    def _fall_silent(self) -> None:
        self._is_silent = True

    def restart(self) -> None:
        if self._guard.is_up:
            self._on_enable(False)
        self._boot(BOOT_S)

    def _open_switch(self) -> None:
        self._is_switch_open = True
        self._watch()

    def _load_old_code(self) -> None:
        self._is_old = True
        self.restart()
