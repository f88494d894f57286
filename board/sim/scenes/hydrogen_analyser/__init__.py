"""A hydrogen analyser, with the board's standard gases, a bag for each, and a flow controller."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import ClassVar

from board.sim.scene import Action, Answer, Dial, Scene
from board.sim.scenes.hydrogen_analyser.analyser import Analyser
from board.sim.world import World
from hal.text import Text, Words

BAG_L = 17.0
STALE_AIR_L = 0.5
LEFT_BY_A_PURGE = 0.02
REACTION_S, GLANCE_S = 0.15, 1.0
UNITS_PER_PCT = {"ppm": 10_000, "lel": 25}
NUMBERS = {f"gas{number}": number for number in range(1, 6)}
CHORES = {"purge_bag": 40.0, "fill_bag": 20.0, "set_flow": 8.0}
"""Prompts that name an action, and the seconds that it takes."""
ROUTINES = {
    "zero_by_hand": ("feed_zero_gas", "settle", "zero", "stop_gas"),
    "zero": ("settle", "zero"),
    "feed": ("feed", "settle"),
    "steady": ("settle",),
    "return_to_zero": ("stop_gas", "settle"),
    "gas_shut_off": ("settle",),
}


@dataclass
class Gas:
    """One standard gas, and the state of its bag."""

    true_pct: float
    stale_air_l: float = STALE_AIR_L
    delivered_pct: float = 0.0
    """What comes down its hose: air, until its bag is filled or the flow controller connected."""


class AnalyserScene(Scene):
    """The scene of a hydrogen analyser's calibration."""

    DEFAULTS: ClassVar[Mapping[str, float]] = {"error_pct": 1.2, "t90_s": 5.0, "drift_pct_per_h": 0.0}
    BOARDS: ClassVar[Mapping[str, str]] = {"bag": "full", "flow-controller": "full"}

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.analyser = Analyser(world)
        self._gases = {
            gas.number: Gas(gas.hydrogen_pct * (1 + world.reference_error(gas.u_pct) / 100))
            for gas in world.facts.standards.gases
        }
        self._in_hand = min(self._gases, default=0)
        self._inlet: Words = Text("Room air")
        self.actions = {
            "feed_zero_gas": Action(Text("Feed zero gas"), partial(self._admit, None, Text("Zero gas"))),
            "zero": Action(Text("Zero the analyser"), self.analyser.set_zero),
            **{f"take_gas{n}": Action(Text("Take gas {n}")(n=n), partial(self._take, n)) for n in self._gases},
        }
        if self._gases:
            self.actions |= {
                "purge_bag": Action(Text("Purge its bag"), self._purge),
                "fill_bag": Action(Text("Fill its bag"), self._fill),
                "set_flow": Action(Text("Connect it to the flow controller"), self._connect),
                "feed": Action(Text("Feed it by hand"), lambda: self._admit_gas(self._in_hand)),
            }
        self.actions["stop_gas"] = Action(Text("Stop the gas"), self._stop_gas)

    def sense(self, channel: str) -> float | None:
        return self.analyser.loop_ma if channel == "loop_ma" else None

    def valve_moved(self, name: str, is_open: bool) -> None:
        if "gas" not in name:
            return
        flowing = self._open_solenoids() - {name} | ({name} if is_open else set())
        gases = [self._gases.get(NUMBERS.get(valve, 0)) for valve in flowing]
        if len(flowing) > 1:  # They share the analyser's flow alike.
            self._inlet = Text("Several gases")
            self.analyser.admit(sum(gas.delivered_pct for gas in gases if gas) / len(gases))
        elif flowing == {"zero_gas"}:
            self.actions["feed_zero_gas"].do()
        elif any(gases):
            self._admit_gas(NUMBERS[min(flowing)])
        else:
            self._admit(None, Text("Room air"))

    def _open_solenoids(self) -> set[str]:
        return {valve for valve in self.world.open_valves if "gas" in valve}

    def _stop_gas(self) -> None:
        """Stop the gas by hand, which does nothing to a solenoid."""
        if not self._open_solenoids():
            self._admit(None, Text("Room air"))

    def face(self) -> dict[str, Dial]:
        return {
            "reading_pct": Dial(Text("Analyser shows"), f"{self.analyser.display_pct:zf}", "%"),
            "inlet": Dial(Text("At its inlet"), self._inlet),
            "in_hand": Dial(Text("Gas in hand"), str(self._in_hand)),
            "range_pct": Dial(Text("Top of range"), f"{self.analyser.range_pct:f}", "%"),
            "resolution_pct": Dial(Text("Display step"), f"{self.analyser.resolution_pct:f}", "%"),
            "warm_up_min": Dial(Text("Warm-up"), self.world.job.get("warm_up_min", "15"), "min"),
            "flow_ml_min": Dial(Text("Sample flow"), self.world.job.get("flow_ml_min", "500"), "mL/min"),
        }

    def truth(self) -> dict[str, float]:
        range_pct, chosen = float(self.analyser.range_pct), self.world.job.get("gases", "12345")
        used = (g for g in self.world.facts.standards.gases if g.hydrogen_pct <= range_pct and str(g.number) in chosen)
        true_pct = sorted(self._gases[gas.number].true_pct for gas in used)
        errors_fs = [value * self.world.settings["error_pct"] / range_pct for value in true_pct]
        return {f"points.{index}.error_fs": error_fs for index, error_fs in enumerate(errors_fs)}

    async def attend(self, key: str, args: Mapping[str, str]) -> Answer:
        if dial := self.face().get(key):
            return Decimal(str(dial.value))
        name, _, unit = key.rpartition("_")
        if unit in UNITS_PER_PCT:
            return Decimal(str(self.face()[f"{name}_pct"].value)) * UNITS_PER_PCT[unit]
        if f"take_gas{args.get('n')}" in self.actions:
            self.actions[f"take_gas{args['n']}"].do()
        if key in CHORES:
            await asyncio.sleep(CHORES[key])
            self.actions[key].do()
        elif key == "response_start":
            self.actions["feed"].do()
        elif key == "response_stop":
            target_pct = Decimal(args["target"]) / UNITS_PER_PCT.get(args["unit"].lstrip("%").lower(), 1)
            await _until(lambda: self.analyser.display_pct >= target_pct, 0.1)
            await asyncio.sleep(REACTION_S)
        else:
            await asyncio.sleep(GLANCE_S if key in ("gas_flows", "return_to_zero") else 0)
            for step in ROUTINES.get(key, ()):
                if step == "settle":
                    await _until(lambda: self.analyser.is_steady, 1.0)
                else:
                    self.actions[step].do()
        flows = bool(self._open_solenoids())
        answers = {
            "gas_flows": "yes" if flows else "no",
            "return_to_zero": "no" if flows else None,
            "solenoid_again": "end",
        }
        return answers.get(key)

    def _take(self, number: int) -> None:
        self._in_hand = number

    def _purge(self) -> None:
        gas = self._gases[self._in_hand]
        gas.stale_air_l, gas.delivered_pct = gas.stale_air_l * LEFT_BY_A_PURGE, 0.0

    def _fill(self) -> None:
        gas = self._gases[self._in_hand]
        gas.delivered_pct = gas.true_pct * (1 - gas.stale_air_l / BAG_L)

    def _connect(self) -> None:
        gas = self._gases[self._in_hand]
        gas.delivered_pct = gas.true_pct

    def _admit_gas(self, number: int) -> None:
        self._admit(self._gases[number], Text("Gas {n}")(n=number))

    def _admit(self, gas: Gas | None, name: Words) -> None:
        self._inlet = name
        self.analyser.admit(gas.delivered_pct if gas else 0.0)


async def _until(is_so: Callable[[], bool], look_s: float) -> None:
    while True:
        await asyncio.sleep(look_s)
        if is_so():
            return


SCENE = AnalyserScene
