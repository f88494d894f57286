"""The workshop in which a rig is commissioned: no gas, a jug of warm water, and a builder who does as the rig says."""

import asyncio
import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import ClassVar

from board.sim.bench import Bench
from board.sim.links import MemoryLink
from board.sim.scene import Answer, Scene
from board.sim.serial.meter import EmulatedMeter
from board.sim.world import World
from hal.channel import QUANTITIES
from hal.clock import now_s
from hal.parts import Key

WATER_ABOVE_AIR_K, COOLING_S = 20.0, 60.0
ERRAND_S, PATIENCE_S = 2.0, 8.0
REACTION_S, REACTION_SCATTER_S = 0.22, 0.03
CHANNELS = {str(quantity.label): name for name, quantity in QUANTITIES.items()}


class Workshop(Scene):
    """The scene of commissioning: warm water for the probes, a load on the scale, and no gas."""

    DEFAULTS: ClassVar[Mapping[str, float]] = {"probe_lag_s": 3.0, "load_kg": 24.5}

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.moved: set[str] = set()
        """The valves and outputs that have worked since the builder last looked."""
        self.stir = asyncio.Event()
        """Is set by a beep, and by a valve that seats."""
        self._dipped_s: dict[str, float] = {}
        self._lifted: dict[str, tuple[float, float]] = {}

    def sense(self, channel: str) -> float | None:
        if channel in self._dipped_s or channel in self._lifted:
            return self.world.ambient_c + self._warmth_k(channel)
        # With no output of its own, the rig's input is fed from a calibrator.
        return {"scale_kg": self.world.settings["load_kg"], "loop_ma": self.world.current_output_ma or 12.0}.get(
            channel
        )

    def dip(self, channel: str | None) -> None:
        """Take any probe out of the water, and put this one in."""
        self._lifted |= {name: (now_s(), self._warmth_k(name)) for name in self._dipped_s}
        self._dipped_s = {channel: now_s()} if channel else {}

    def _warmth_k(self, channel: str) -> float:
        if channel in self._dipped_s:
            return WATER_ABOVE_AIR_K * -math.expm1(
                (self._dipped_s[channel] - now_s()) / self.world.settings["probe_lag_s"]
            )
        lifted_s, warmth_k = self._lifted[channel]
        return warmth_k * math.exp((lifted_s - now_s()) / COOLING_S)

    def valve_moved(self, name: str, is_open: bool) -> None:
        self.moved.add(name)
        if not is_open:
            self.stir.set()

    def output_set(self, name: str, on: bool) -> None:
        if on:
            self.moved.add(name)
            self.stir.set()


class Builder:
    """A simulated person who commissions the rig.

    The builder answers by what can be seen and heard on the bench, and knows nothing of what the rig expects.
    """

    def __init__(self, bench: Bench, workshop: Workshop) -> None:
        self._bench, self._world, self._workshop = bench, bench.world, workshop
        self._undo: Callable[[], object] = lambda: None
        self._resets = 0

    async def attend(self, key: str, title: str) -> Answer:
        """Do what the screen asks, and give its answer. On a live screen, returning means pressing OK."""
        if key in ("watch_valves", "watch_guard", "output_next", "shut_off_next"):
            self._workshop.moved.clear()
        elif key == "valves_next":
            self._resets = self._bench.chips.oled.resets
        elif key in ("replug_sensor", "undo_shut_off"):
            self._undo()
        elif key in ("dip_next", "step_done"):
            self._workshop.dip(None)
        elif key == "unplug_sensor":
            self._unplug(CHANNELS[title])
        elif key in ("time_beep", "time_valve"):
            await self._react()
        elif key in ("press_key", "close_trigger", "dip", "shut_off"):
            await asyncio.sleep(ERRAND_S + 3 * self._world.settings["valve_lag_s"])
            await self._work(key, title)
            await asyncio.sleep(PATIENCE_S)
        elif key == "dipped":
            await asyncio.Event().wait()
        return self._answer(key, title)

    async def _react(self) -> None:
        await asyncio.sleep(1.0)  # The last beep has to die away.
        self._workshop.stir.clear()
        await self._workshop.stir.wait()
        await asyncio.sleep(self._world.random.gauss(REACTION_S, REACTION_SCATTER_S))

    async def _work(self, key: str, title: str) -> None:
        bench, loop = self._bench, asyncio.get_running_loop()
        if key == "dip":
            self._workshop.dip(CHANNELS[title])
        elif key == "close_trigger":
            bench.set_contact("trigger", True)
            loop.call_later(0.3, bench.set_contact, "trigger", False)
        elif title.endswith(" button"):
            bench.hold(button := Key(title.split(maxsplit=1)[0].lower()), True)
            loop.call_later(0.15, bench.hold, button, False)
        elif contact := {"Emergency stop": "emergency_stop", "Hydrogen alarm": "hydrogen_alarm"}.get(title):
            bench.set_contact(contact, True)
            self._undo = lambda: bench.set_contact(contact, False)
        elif title == "Failed sensor":
            self._unplug("line_mpa")
        elif title == "Pressure switch":
            bench.instruments["guard"].faults["guard_overpressure"].do()
            self._undo = bench.instruments["guard"].mend
        elif isinstance(link := bench.links["guard"], MemoryLink):
            link.unplug()
            self._undo = link.replug

    def _unplug(self, channel: str) -> None:
        signal = self._bench.chips.signals[channel]
        signal.faults[f"{channel}_open"].do()
        self._undo = signal.mend

    def _answer(self, key: str, title: str) -> Answer:
        world, meter = self._world, self._bench.instruments.get("meter")
        valves = sorted(self._workshop.moved - {"buzzer", "camera"})
        if key == "which_valve":
            return "several" if len(valves) > 1 else valves[0] if valves else "none"
        figures = {
            "air_c": f"{world.ambient_c:.1f}",
            "milliammeter": f"{world.current_output_ma:.2f}",
            "scale_shows": f"{world.settings['load_kg']:g}",
            "meter_shows": f"{meter.total_kg:.3f}" if isinstance(meter, EmulatedMeter) else "0",
        }
        truths = {
            "all_shut": not world.open_valves,
            "valve_shut": bool(valves) and not world.open_valves,
            "guard_moved": bool(valves),
            "output_worked": title.split(maxsplit=1)[0].lower() in self._workshop.moved,
            "stayed_lit": self._bench.chips.oled.resets == self._resets,
        }
        return Decimal(figures[key]) if key in figures else "no" if truths.get(key) is False else None
