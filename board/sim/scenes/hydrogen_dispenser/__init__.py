"""A hydrogen dispenser, the rig's gas path behind it, and what a technician does at the two."""

import asyncio
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict
from decimal import Decimal
from typing import ClassVar

from board.sim.scene import Action, Answer, Dial, Scene
from board.sim.scenes.hydrogen_dispenser.dispenser import Dispenser
from board.sim.scenes.hydrogen_dispenser.plant import KELVIN, Plant, State
from board.sim.scenes.hydrogen_dispenser.technician import Technician
from board.sim.world import World
from hal.text import BadInput, Text

EMPTY_KG = 118.0
HOSE_PULL_G = 35.0
GAUGE_GAIN = 1.004
HISSING_G_S = 1.0  # A smaller leak, inside the dispenser's cabinet, is not found at the joints.
INVITATIONS = ("disconnect",)
ENDINGS = {
    "stopped": Text("Ready"),
    "complete": Text("Fill complete"),
    "refused": Text("Start pressure too low"),
    "fault": Text("Fault: no total"),
}
FAILED_COOLER_C, FAILED_VAPORISER_C = 90.0, -220.0
_FIELD = {name: index for index, name in enumerate(State._fields)}


class Station(Scene):
    """The scene of a hydrogen dispenser's calibration."""

    DEFAULTS: ClassVar[Mapping[str, float]] = {
        "error_pct": 0.6,
        "scatter_pct": 0.05,
        "leak_mpa_per_min": 0.0,
        "line_warmth_k": 0.2,
        "hose_vent_g": 0.0,
        "ramp_mpa_per_min": 22.0,
        "flow_limit_g_s": 60.0,
        "gas_c": -17.5,
        "hose_leak_g_s": 0.0,
        "end_mpa": 0.0,
        "least_start_mpa": 0.0,
        "faults_on_block": 0.0,
        "slow_mode": 1.0,
        "cylinder_mpa": 3.0,
        "cylinder_type": 3.0,
        "cylinder_hydrogen_pct": -1.0,
        "cylinder_air_pct": -1.0,
        "nitrogen_mpa": 3.0,
        "receptacle_l": 0.01,
        "stratification_k": 1.5,
        "vent_g_s": 20.0,
        "frost_left_g": 0.5,
        "burst_at_mpa": 0.0,
        "relief_valves": 0.0,
        "meter_damping_s": 0.4,
        "meter_zero_kg_min": 0.001,
        "reaction_s": 1.0,
        "pause_s": 0.0,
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
        self._meter_zeroed_g = 0.0
        self.as_found_pct: float | None = None
        self._sensors = self._make_sensors()
        self.actions = {
            "connect": Action(Text("Connect the nozzle"), lambda: self._couple(True)),
            "start": Action(Text("Start the dispenser"), self.start),
            "start_slowly": Action(Text("Start a slow fill"), lambda: self.start(is_slow=True)),
            "stop": Action(Text("Stop the dispenser"), self.stop),
            "shut_supply": Action(Text("Shut the valve before the dispenser"), self._shut_supply),
            "open_supply": Action(Text("Stop the dispenser and reopen its valve"), self.stop),
            "disconnect": Action(Text("Disconnect the nozzle"), lambda: self._couple(False)),
            "clear_frost": Action(Text("Wipe off the frost"), self._wipe),
            "connect_nitrogen": Action(Text("Connect and open the nitrogen"), lambda: self._feed_nitrogen(True)),
            "shut_nitrogen": Action(Text("Shut the nitrogen"), lambda: self._feed_nitrogen(False)),
            "hand_valve": Action(Text("Open or shut the hand valve"), self._turn_hand_valve),
            "adjust": Action(Text("Adjust the dispenser by"), self.adjust, "%"),
        }
        self.faults = {
            "leak": Action(Text("Leak in the line"), lambda: world.settings.update(leak_mpa_per_min=0.05)),
            "burst": Action(Text("A joint in the line opens"), self._burst),
            "hose_leak": Action(Text("Leak in the hose"), lambda: world.settings.update(hose_leak_g_s=0.25)),
            "surge": Action(Text("Dispenser's regulator fails"), self.dispenser.surge),
            "hot_gas": Action(Text("Hot gas"), lambda: setattr(self.dispenser, "gas_c", FAILED_COOLER_C)),
            "cold_gas": Action(Text("Cryogenic gas"), lambda: setattr(self.dispenser, "gas_c", FAILED_VAPORISER_C)),
        }
        self._technician = Technician(self)

    def _make_sensors(self) -> dict[str, Callable[[], float]]:
        plant = self.plant

        def field(name: str, less: float = 0.0) -> Callable[[], float]:
            index = _FIELD[name]
            return lambda: plant.value(index) - less

        metered_g, dispensed_g = field("metered_g"), field("dispensed_g")

        def flow_kg_min() -> float:
            metered_g()  # brings the plant up to now
            return plant.flow_g_s * 0.06

        return {
            "line_mpa": field("line_mpa", plant.air_mpa),
            "cylinder_mpa": field("cylinder_mpa", plant.air_mpa),
            "line_c": field("line_sensor_k", KELVIN),
            "meter_c": field("line_sensor_k", KELVIN),
            "cylinder_c": field("cylinder_sensor_k", KELVIN),
            "total_kg": lambda: metered_g() / 1000,
            "flow_kg_min": flow_kg_min,
            "scale_kg": self._scale_kg,
            "dispenser_pulses": lambda: (
                self.dispenser.counted_g(dispensed_g()) / (self.world.settings["pulse_g"] or math.inf)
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
        self.world.settings.update(leak_mpa_per_min=0.0, burst_at_mpa=0.0, hose_leak_g_s=0.0)
        self.plant.has_burst = False
        self.dispenser.mend()

    def _couple(self, is_connected: bool) -> None:
        self.stop()
        self.is_connected = is_connected

    def _burst(self) -> None:
        self.plant.interrupt()
        self.plant.burst()

    def _shut_supply(self) -> None:
        if self.dispenser.is_running:
            self.plant.interrupt()
            self.dispenser.shut_supply()

    def _feed_nitrogen(self, is_open: bool) -> None:
        self._couple(False)
        self.plant.is_bottle_open = is_open

    def _turn_hand_valve(self) -> None:
        self.plant.interrupt()
        self.plant.is_hand_vent_open = not self.plant.is_hand_vent_open

    def _wipe(self) -> None:
        """Wipe off the frost. After a cold fill some is left, however well it is wiped."""
        left_g = self.world.settings["frost_left_g"]
        self.plant.interrupt(frost_g=left_g if self.plant.has_chilled else min(left_g, self.plant.now().frost_g))
        self.plant.has_chilled = False

    def start(self, is_slow: bool = False) -> None:
        if self.is_connected:
            self.plant.interrupt()
            self.photographs.clear()
            self._meter_zeroed_g = self.plant.now().metered_g
            self.dispenser.start(self.plant.now().dispensed_g, is_slow)

    def stop(self) -> None:
        self.plant.interrupt()
        self.dispenser.stop()
        self.plant.is_bottle_open = False

    def adjust(self, by_pct: float) -> None:
        """Change the dispenser's error by this much, and keep the earlier error as the one found."""
        self.as_found_pct = self.world.settings["error_pct"]
        self.world.settings["error_pct"] += by_pct

    def shown_kg(self) -> Decimal:
        return round(self.dispenser.shown_g(self.plant.now().dispensed_g) / 1000 / float(self._step_kg)) * self._step_kg

    def metered_kg(self) -> Decimal:
        """The display of a master meter that is read by eye, and was zeroed with the dispenser."""
        counted_g = (self.plant.now().metered_g - self._meter_zeroed_g) * self.world.gains["total_kg"]
        return Decimal(f"{counted_g / 1000:.3f}")

    def gauge_mpa(self) -> Decimal:
        """The dispenser's own gauge, on its hose."""
        return Decimal(f"{max(0.0, self.plant.now().hose_mpa - self.plant.air_mpa) * GAUGE_GAIN:.2f}")

    def is_hissing(self) -> bool:
        """Whether a leak is large enough to be found at the joints."""
        return self.plant.has_burst or self.world.settings["hose_leak_g_s"] >= HISSING_G_S

    def face(self) -> dict[str, Dial]:
        state = Text("Dispensing hydrogen") if self.dispenser.is_running else ENDINGS[self.dispenser.ending]
        has_total = self.dispenser.is_running or self.dispenser.ending != "fault"
        dials = {
            "mass": Dial(Text("Dispensed"), str(self.shown_kg()) if has_total else "----", "kg"),
            "gauge": Dial(Text("Dispenser's gauge"), str(self.gauge_mpa()), "MPa"),
            "state": Dial(Text("Dispenser"), state if self.is_connected else Text("Nozzle in its holder")),
            "class": Dial(Text("Pressure class"), f"H{self.dispenser.nwp_mpa:g}"),
            "dispenser_resolution_kg": Dial(Text("Dispenser's step"), str(self._step_kg), "kg"),
            "hose_vent_g": Dial(Text("Hose vent"), f"{self.world.settings['hose_vent_g']:g}", "g"),
            "least_start_mpa": Dial(Text("Least start pressure"), f"{self.world.settings['least_start_mpa']:g}", "MPa"),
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

    def tagged_gas(self) -> str | None:
        is_usual = max(self.world.settings["cylinder_hydrogen_pct"], self.world.settings["cylinder_air_pct"]) < 0
        return self.world.job.get("medium", "hydrogen") if is_usual else None

    def witness(self) -> dict[str, float | bool]:
        self.plant.interrupt()
        return asdict(self.plant.witness)

    def notice(self, key: str, is_prompt: bool) -> None:
        self._technician.is_at_prompt = is_prompt
        if self.plant.is_invited != (key in INVITATIONS):
            self.plant.interrupt()
            self.plant.is_invited = key in INVITATIONS

    async def attend(self, key: str, args: Mapping[str, str]) -> Answer:
        return await self._technician.attend(key, args)


SCENE = Station
