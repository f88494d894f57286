"""A fuel cell vehicle on a dynamometer, fed from a test tank that stands on the scale, through the flow meter."""

import asyncio
import random
import re
from collections.abc import Mapping
from decimal import Decimal
from functools import partial
from typing import ClassVar

from board.sim.scene import Action, Answer, Dial, Scene
from board.sim.scenes.hydrogen_consumption.tank import Tank
from board.sim.scenes.hydrogen_consumption.vehicle import MASS_KG, Vehicle
from board.sim.world import World
from hal.clock import now_s
from hal.text import Text

LITRES_PER_GRAM = 1 / 0.089885  # the real gas at 0 °C and 101.325 kPa
LINE_PULL_KG = 0.004
HEEL_G_L = 1.0  # the vehicle stalls with this left in the tank
STEP_S, FLUSH_G = 1.0, 1.0
STILL_MPA, STILL_MIN = 0.02, 10
HANDLING_S = 20.0
SOAKED_K = 0.6
PATIENCE_MIN = 180


class ConsumptionScene(Scene):
    """The scene of a test of a vehicle's hydrogen consumption."""

    DEFAULTS: ClassVar[Mapping[str, float]] = {
        "kg_per_100km": 1.0,
        "tank_mpa": 35.0,
        "tank_warm_k": 2.0,
        "soak_time_constant_s": 900.0,
        "stem_share": 0.0,  # the tank's thermometer sees the air by this share, and the gas by the rest
    }
    BOARDS: ClassVar[Mapping[str, str]] = {"weighing": "full", "flow": "vehicle"}

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.tank = Tank(world)
        self._vehicle = Vehicle(world.job.get("vehicle", "light"), max(0.0, world.settings["kg_per_100km"]))
        self._random = random.Random(world.random.random())
        scale = world.facts.standards.scale
        self._scale_gain = 1 + world.reference_error(scale.u_kg) / self.tank.gross_kg if scale else 1.0
        self._at_s, self._driven_s, self._used_g, self._metered_g = now_s(), 0.0, 0.0, 0.0
        self._is_connected = self._is_driving = False
        self.actions = {
            "connect": Action(Text("Connect the tank"), partial(self._set_connected, True)),
            "flush": Action(Text("Let gas through the meter"), self._flush),
            "drive": Action(Text("Open the gas and drive the cycle"), self._drive),
            "shut": Action(Text("Stop and shut the gas"), self._shut),
            "disconnect": Action(Text("Take the line off"), partial(self._set_connected, False)),
            "refill": Action(Text("Refill the tank"), self._refill),
        }

    def sense(self, channel: str) -> float | None:
        self._advance()
        match channel:
            case "cylinder_mpa":
                return self.tank.gauge_mpa
            case "cylinder_c":
                return self.tank.sensor_c
            case "scale_kg":
                return self.tank.weighed_kg * self._scale_gain + LINE_PULL_KG * self._is_connected
            case "flow_kg_min":
                return self._flow_g_s * 60 / 1000
            case "volume_flow_l_s":
                return self._flow_g_s * LITRES_PER_GRAM
            case "total_kg":
                return self._metered_g / 1000
        return None

    def face(self) -> dict[str, Dial]:
        self._advance()
        sense, job, vehicle = self.world.sense, self.world.job, self._vehicle
        return {
            "speed_km_h": Dial(Text("Speed"), f"{vehicle.km_h(self._driven_s) * self._is_driving:.0f}", "km/h"),
            "distance_km": Dial(Text("Distance driven"), f"{vehicle.km(self._driven_s):.3f}", "km"),
            "gauge_mpa": Dial(Text("Gauge pressure"), f"{sense('cylinder_mpa'):z.2f}", "MPa"),
            "tank_c": Dial(Text("Tank temperature"), f"{sense('cylinder_c'):z.1f}", "°C"),
            "air_c": Dial(Text("Air temperature"), f"{sense('ambient_c'):z.1f}", "°C"),
            "mass_kg": Dial(Text("Mass of the tank"), self._scale_display(), "kg"),
            "volume_l": Dial(Text("Tank volume"), f"{self.tank.volume_l:g}", "L"),
            "volume_u_l": Dial(Text("U of the volume"), f"{self.tank.volume_u_l:g}", "L"),
            "swelling_l_per_mpa": Dial(Text("Tank swelling"), f"{self.tank.swelling_l_per_mpa:g}", "L/MPa"),
            "outer_l": Dial(Text("Air that it displaces"), f"{self.tank.outer_l:.1f}", "L"),
            "vin": Dial(Text("VIN"), job.get("vin", "LSM00000000000001")),
            "test_mass_kg": Dial(Text("Test mass"), job.get("test_mass_kg", f"{MASS_KG:g}"), "kg"),
            "cycle_km": Dial(Text("Length of one cycle"), f"{vehicle.km(vehicle.duration_s):.3f}", "km"),
            "run_in_km": Dial(Text("Run-in distance"), job.get("run_in_km", "3200"), "km"),
            "recent_km": Dial(Text("In the last 7 days"), job.get("recent_km", "350"), "km"),
        }

    def truth(self) -> dict[str, float]:
        self._advance()
        km = self._vehicle.km(self._driven_s)
        is_measured = km and "distance_km" not in self.world.job
        return {"consumed_g": self._used_g} | ({"kg_per_100km": self._used_g / 10 / km} if is_measured else {})

    async def attend(self, key: str, args: Mapping[str, str]) -> Answer:
        name = "mass_kg" if key in ("before_kg", "after_kg") else re.sub("[12]_", "_", key)
        if dial := self.face().get(name):
            return (
                self.world.job.get(key, str(dial.value))
                if key == "vin"
                else Decimal(self.world.job.get(key, str(dial.value)))
            )
        if key in ("connect", "disconnect", "flush"):
            await asyncio.sleep(HANDLING_S)
            self.actions[key].do()
        elif key == "drive":
            self.actions["drive"].do()
            await asyncio.sleep(self._vehicle.duration_s - self._driven_s + STEP_S)
            self.actions["shut"].do()
        elif key == "soak_by_eye":
            await self._watch_the_soak()
        elif key == "soak":
            await asyncio.sleep(60 * PATIENCE_MIN)
        return "go_on" if key == "not_soaked" else None

    async def _watch_the_soak(self) -> None:
        gauges_mpa: list[float] = []
        for _ in range(PATIENCE_MIN):
            gauges_mpa.append(self._reading("gauge_mpa"))
            is_still = len(gauges_mpa) > STILL_MIN and abs(gauges_mpa[-1] - gauges_mpa[-1 - STILL_MIN]) < STILL_MPA
            if is_still and abs(self._reading("tank_c") - self._reading("air_c")) <= SOAKED_K:
                return
            await asyncio.sleep(60)

    def _reading(self, dial: str) -> float:
        return float(str(self.face()[dial].value))

    @property
    def _flow_g_s(self) -> float:
        return self._vehicle.flow_g_s(self._driven_s) if self._is_driving else 0.0

    def _scale_display(self) -> str:
        scale = self.world.facts.standards.scale
        if scale is None:
            return "---"
        kg = self.world.sense("scale_kg") + self._random.gauss(0, scale.repeatability_kg) * self.world.settings["noise"]
        return f"{round(kg / scale.interval_kg) * Decimal(repr(scale.interval_kg)):f}"

    def _advance(self) -> None:
        while (step_s := min(STEP_S, now_s() - self._at_s)) > 1e-6:
            drawn_g = 0.0
            if self._is_driving:
                drawn_g = self._vehicle.drawn_g(self._driven_s + step_s) - self._used_g
                if self.tank.grams - drawn_g < HEEL_G_L * self.tank.volume_l:
                    self._is_driving, drawn_g = False, 0.0
                else:
                    self._driven_s += step_s
            self._used_g += drawn_g
            self._metered_g += drawn_g
            self.tank.step(step_s, drawn_g)
            self._at_s += step_s

    def _set_connected(self, is_connected: bool) -> None:
        self._shut()
        self._is_connected = is_connected

    def _flush(self) -> None:
        self._metered_g += FLUSH_G * self._is_connected

    def _drive(self) -> None:
        self._advance()
        if self._is_connected and not (self._is_driving and self._driven_s < self._vehicle.duration_s):
            self._is_driving, self._driven_s, self._used_g = True, 0.0, 0.0

    def _shut(self) -> None:
        self._advance()
        self._is_driving = False

    def _refill(self) -> None:
        self._shut()
        self.tank.refill()


SCENE = ConsumptionScene
