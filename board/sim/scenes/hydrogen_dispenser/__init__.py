"""A hydrogen dispenser, the rig's gas path behind it, and what a technician does at the two."""

import asyncio
import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import ClassVar

from board.sim.scene import Action, Answer, Dial, Scene
from board.sim.scenes.hydrogen_dispenser.dispenser import Dispenser
from board.sim.scenes.hydrogen_dispenser.plant import KELVIN, Plant, State
from board.sim.world import World
from hal.text import BadInput, Text

EMPTY_KG = 118.0
HOSE_PULL_G = 35.0
ENDED_S = 20.0
FAILED_COOLER_C, FAILED_VAPORISER_C = 90.0, -220.0
_FIELD = {name: index for index, name in enumerate(State._fields)}


class Station(Scene):
    DEFAULTS: ClassVar[Mapping[str, float]] = {
        "error_pct": 0.6,
        "scatter_pct": 0.05,
        "leak_mpa_per_min": 0.0,
        "line_warmth_k": 0.2,
        "hose_vent_g": 0.0,
        "ramp_mpa_per_min": 22.0,
        "flow_limit_g_s": 60.0,
        "gas_c": 0.0,
        "cylinder_mpa": 1.0,
        "pulse_g": 1.0,
        "shutter_ms": 40.0,
        "adjust_pct": 0.0,
    }
    BOARDS: ClassVar[Mapping[str, str]] = {"gravimetric": "gravimetric", "dynamic": "full"}

    def __init__(self, world: World) -> None:
        super().__init__(world)
        if world.facts.plumbing is None:
            raise BadInput(Text("This board has no gas path"))
        self.plumbing = world.facts.plumbing
        self.dispenser = Dispenser(world)
        self.plant = Plant(world, self.plumbing, self.dispenser)
        self.is_connected = False
        self._step_kg = Decimal(world.job.get("dispenser_resolution_kg", "0.001"))
        self.photographs: list[Decimal] = []
        self.as_found_pct: float | None = None
        self._sensors = self._make_sensors()
        self.actions = {
            "connect": Action(Text("Connect the nozzle"), lambda: self._couple(True)),
            "start": Action(Text("Start the dispenser"), self.start),
            "start_slowly": Action(Text("Start a slow fill"), lambda: self.start(is_slow=True)),
            "stop": Action(Text("Stop the dispenser"), self.stop),
            "disconnect": Action(Text("Disconnect the nozzle"), lambda: self._couple(False)),
            "clear_frost": Action(Text("Wipe off the frost"), lambda: self.plant.interrupt(frost_g=0)),
            "adjust": Action(Text("Adjust the dispenser by"), self.adjust, "%"),
        }
        self.faults = {
            "leak": Action(Text("Leak in the line"), lambda: world.settings.update(leak_mpa_per_min=0.05)),
            "surge": Action(Text("Dispenser's regulator fails"), self.dispenser.surge),
            "hot_gas": Action(Text("Hot gas"), lambda: setattr(self.dispenser, "gas_c", FAILED_COOLER_C)),
            "cold_gas": Action(Text("Cryogenic gas"), lambda: setattr(self.dispenser, "gas_c", FAILED_VAPORISER_C)),
        }

    def _make_sensors(self) -> dict[str, Callable[[], float]]:
        plant = self.plant

        def field(name: str, less: float = 0.0) -> Callable[[], float]:
            index = _FIELD[name]
            return lambda: plant.value(index) - less

        nozzle_g = field("nozzle_g")

        def flow_kg_min() -> float:
            nozzle_g()  # brings the plant up to now
            return plant.flow_g_s * 0.06

        return {
            "line_mpa": field("line_mpa", plant.air_mpa),
            "cylinder_mpa": field("cylinder_mpa", plant.air_mpa),
            "line_c": field("line_sensor_k", KELVIN),
            "meter_c": field("line_sensor_k", KELVIN),
            "cylinder_c": field("cylinder_sensor_k", KELVIN),
            "total_kg": lambda: nozzle_g() / 1000,
            "flow_kg_min": flow_kg_min,
            "scale_kg": self._scale_kg,
            "dispenser_pulses": lambda: (
                self.dispenser.counted_g(nozzle_g()) / (self.world.settings["pulse_g"] or math.inf)
            ),
        }

    def sense(self, channel: str) -> float | None:
        sensor = self._sensors.get(channel)
        return sensor() if sensor else None

    def _scale_kg(self) -> float:
        plant = self.plant
        cylinder_g, p_mpa, frost_g = (plant.value(_FIELD[name]) for name in ("cylinder_g", "cylinder_mpa", "frost_g"))
        air_g_l = 3.47 * self.world.settings["ambient_kpa"] / (self.world.ambient_c + KELVIN)
        buoyancy_g = air_g_l * (self.plumbing.outer_l + plant.swelling_l_per_mpa * p_mpa)
        hose_g = HOSE_PULL_G * (1 + p_mpa / 35) if self.is_connected else 0.0
        # The scale was adjusted with steel weights, which the air lifts too.
        return EMPTY_KG + (cylinder_g + frost_g + hose_g - buoyancy_g) / 1000 / (1 - 1.2 / 8000)

    def valve_moved(self, name: str, is_open: bool) -> None:
        self.plant.interrupt()

    def output_set(self, name: str, on: bool) -> None:
        if name == "camera" and on:
            shutter_s = self.world.random.uniform(0, self.world.settings["shutter_ms"] / 1000)
            asyncio.get_running_loop().call_later(shutter_s, lambda: self.photographs.append(self.shown_kg()))

    def mend(self) -> None:
        self.plant.interrupt()
        self.world.settings["leak_mpa_per_min"] = 0.0
        self.dispenser.mend()

    def _couple(self, is_connected: bool) -> None:
        self.stop()
        self.is_connected = is_connected

    def start(self, is_slow: bool = False) -> None:
        if self.is_connected:
            self.plant.interrupt()
            self.photographs.clear()
            self.dispenser.start(self.plant.now().nozzle_g, is_slow)

    def stop(self) -> None:
        self.plant.interrupt()
        self.dispenser.stop()

    def adjust(self, by_pct: float) -> None:
        self.as_found_pct = self.world.settings["error_pct"]
        self.world.settings["error_pct"] += by_pct

    def shown_kg(self) -> Decimal:
        return round(self.dispenser.shown_g(self.plant.now().nozzle_g) / 1000 / float(self._step_kg)) * self._step_kg

    def face(self) -> dict[str, Dial]:
        state = Text("Dispensing hydrogen") if self.dispenser.is_running else Text("Ready")
        dials = {
            "mass": Dial(Text("Dispensed"), str(self.shown_kg()), "kg"),
            "state": Dial(Text("Dispenser"), state if self.is_connected else Text("Nozzle in its holder")),
            "class": Dial(Text("Pressure class"), f"H{self.dispenser.nwp_mpa:g}"),
            "dispenser_resolution_kg": Dial(Text("Dispenser's step"), str(self._step_kg), "kg"),
            "hose_vent_g": Dial(Text("Hose vent"), f"{self.world.settings['hose_vent_g']:g}", "g"),
            "pulse": Dial(Text("Mass per pulse"), f"{self.world.settings['pulse_g']:g}", "g"),
            "frost": Dial(Text("Frost"), f"{self.plant.now().frost_g:.1f}", "g"),
        }
        for number, shown_kg in enumerate(self.photographs, 1):
            dials[f"photo{number}"] = Dial(Text("Photo {number}")(number=number), str(shown_kg), "kg")
        return dials

    def truth(self) -> dict[str, float]:
        error_pct = self.world.settings["error_pct"]
        found = {} if self.as_found_pct is None else {"as_found.error_pct": self.as_found_pct}
        return {"error_pct": error_pct, "corrected.error_pct": error_pct} | found

    async def attend(self, key: str, args: Mapping[str, str]) -> Answer:
        if key in ("connect", "disconnect", "clear_frost", "stop"):
            await asyncio.sleep(5)
            self.actions[key].do()
        elif key in ("filling", "pressurising", "first_mark"):
            await self._fill(key)
        elif key == "second_mark":
            await self._until_flowing(62)
        elif key == "sampled":
            await self._until_ended()
        elif key in ("first_kg", "second_kg"):
            return self.photographs[int(args["number"]) - 1]
        elif key == "adjusted" and self.world.settings["adjust_pct"]:
            self.adjust(self.world.settings["adjust_pct"])
            return "yes"
        return self._look_up(key)

    def _look_up(self, key: str) -> Answer:
        if key == "dispenser_kg":
            return self.shown_kg()
        if key in ("hose_vent_g", "pulse_g") and key not in self.world.job:
            return Decimal(f"{self.world.settings[key]:g}")
        return None

    async def _fill(self, key: str) -> None:
        if not self.dispenser.is_running:
            await asyncio.sleep(1.5)
            self.start(is_slow=self.world.job.get("method") == "dynamic" and key != "pressurising")
        await (self._until_flowing(9) if key == "first_mark" else self._until_ended())

    async def _until_flowing(self, at_least_s: float) -> None:
        await asyncio.sleep(at_least_s)
        steady_s = 0.0
        while steady_s < 2 and self.dispenser.is_running:
            await asyncio.sleep(0.5)
            steady_s = steady_s + 0.5 if self.plant.flow_g_s > 2 else 0.0
        if not self.dispenser.is_running:
            await asyncio.sleep(ENDED_S)

    async def _until_ended(self) -> None:
        for _ in iter(lambda: self.dispenser.is_running, False):
            await asyncio.sleep(1)
        await asyncio.sleep(ENDED_S)


SCENE = Station
