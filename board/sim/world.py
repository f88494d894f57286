"""The seeded physical world behind the emulated devices, and the base of the scenes that it holds.

The world knows the truth; the firmware cannot read it. `World` and `Scene` each hold the other, so they share a module.
"""

import asyncio
import importlib
import math
import random
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import ClassVar, NamedTuple

from hal.clock import now_s
from hal.facts import RigFacts
from hal.text import BadInput, Text, Words

DEFAULTS = {
    "ambient_c": 22.0,
    "ambient_k_per_h": 0.0,
    "ambient_rh_pct": 50.0,
    "ambient_kpa": 100.8,
    "valve_lag_s": 0.3,
    "noise": 1.0,  # scales every sensor's noise; 0 makes the sensors ideal
    "draw_references": 0.0,  # 1 gives each reference an error drawn from its stated uncertainty
    "meter_drift_pct": 0.0,
    "meter_slope_pct": 0.0,  # the meter's error grows by this much for each tenfold of flow, and is nil at 2 kg/min
    "meter_zero_kg_min": 0.0,  # once gas has first flowed, the zero has moved by this much
    "meter_cutoff_kg_min": 0.0,  # less flow than this, with the zero's share in it, is neither shown nor counted
    "meter_damping_s": 0.0,  # the flow register follows the flow to 63 % in this time; the total is not damped
    "meter_delay_ms": 0.0,  # the lag of the total
    "line_sensor_gain": 1.0,  # the transmitter reads this share of the true gauge pressure
    "cylinder_sensor_gain": 1.0,
}
NOISE = {
    "line_mpa": 0.006,
    "cylinder_mpa": 0.006,
    "line_c": 0.015,
    "cylinder_c": 0.015,
    "nozzle_c": 0.015,
    "measure_c": 0.015,
    "flow_kg_min": 0.001,
    "loop_ma": 0.001,
    "ambient_c": 0.02,
}
SOLENOID_LAG_S = 0.02
LARGEST_SETTING = 1e5
UNSIGNED = ("_s", "_ms", "_g", "_mpa", "_kpa", "_mpa_per_min", "_cutoff_kg_min", "_gain", "_share")
"""Endings of the names of settings that cannot be negative."""
TRANSMITTER_GAINS = {"line_mpa": "line_sensor_gain", "cylinder_mpa": "cylinder_sensor_gain"}
SPAN_MPA = 70.0
"""Here a transmitter's offset and its span error each have half of the variance on its certificate."""


class Action(NamedTuple):
    """Something that a person does by hand, or a fault to inject. One with a `unit` takes a number."""

    label: Text
    do: Callable[..., None]
    unit: str | None = None


class Dial(NamedTuple):
    """One thing that a person can read: a display, a nameplate line, a thermometer, a lamp."""

    label: Text
    value: Words
    unit: str = ""


Answer = Decimal | str | None


class Scene:
    """What stands in front of the rig: an instrument under test, and the technician who handles it.

    Each module of `board.sim.scenes` is named after a procedure and has one subclass of this, as `SCENE`.
    """

    DEFAULTS: ClassVar[Mapping[str, float]] = {}
    """The `--sim` settings that this scene adds, `error_pct` among them."""
    BOARDS: ClassVar[Mapping[str, str]] = {}
    """The shipped board that demonstrates a method, where it is not `master-meter`."""

    def __init__(self, world: "World") -> None:
        self.world = world
        self.actions: dict[str, Action] = {}
        self.faults: dict[str, Action] = {}

    def sense(self, channel: str) -> float | None:
        """The true value now at a sensor, by its name in `hal.channel`; None leaves the sensor lying idle."""
        return None

    def valve_moved(self, name: str, is_open: bool) -> None:
        """React to a valve or solenoid of the rig that has finished moving."""

    def output_set(self, name: str, on: bool) -> None:
        """React to the rig's switching its camera output or its buzzer."""

    def mend(self) -> None:
        """Undo `faults`."""

    def face(self) -> dict[str, Dial]:
        """Everything that a person could read off the instrument and the hand tools now."""
        return {}

    def truth(self) -> dict[str, float]:
        """What a perfect calibration would have found, by dotted path into the `result` object."""
        return {}

    def tagged_gas(self) -> str | None:
        """The gas that the rig's last job left in its cylinder; None if it has been filled elsewhere since."""
        return None

    def witness(self) -> dict[str, float | bool]:
        """What the world saw of the gas, where there is any, by the names that `calrig demo --json` gives it."""
        return {}

    def notice(self, key: str, is_prompt: bool) -> None:
        """React to a change of screen. A prompt waits for an answer; any other screen goes by itself."""

    async def attend(self, key: str, args: Mapping[str, str]) -> Answer:
        """Do by hand what the prompt `key` asks, taking the time that it takes.

        Return the number to key in, the option to choose or the text to spell. None accepts what the panel offers.
        On a live screen, OK is pressed on return if the screen waits for it; if the screen ends first, this is
        cancelled.
        """
        return None


def scene_class(procedure: str) -> type[Scene]:
    """The scene for a procedure, by that procedure's id."""
    scene: type[Scene] = importlib.import_module(f"board.sim.scenes.{procedure.replace('-', '_')}").SCENE
    return scene


class World:
    """Air, valves, contacts and the errors of the rig's own instruments, around one scene at a time.

    `job` holds what is true of the job by arrangement, such as the method and the nameplate's pressure class.
    """

    def __init__(
        self,
        facts: RigFacts,
        scene: type[Scene] = Scene,
        settings: Mapping[str, float] | None = None,
        job: Mapping[str, str] | None = None,
        seed: int = 0,
    ) -> None:
        known = DEFAULTS | dict(scene.DEFAULTS)
        for name in settings or {}:
            if name not in known:
                message = Text("--sim {name} is not a setting of this simulation; it has {known}")
                raise BadInput(message(name=name, known=", ".join(sorted(known))))
        for name, value in (settings or {}).items():
            least = 0 if name.endswith(UNSIGNED) else -LARGEST_SETTING
            if not least <= value <= (1 if name.endswith("_share") else LARGEST_SETTING):
                raise BadInput(Text("--sim {name} cannot be {value}")(name=name, value=f"{value:g}"))
        self.facts = facts
        self.job = dict(job or {})
        self.settings = known | dict(settings or {})
        self._chosen = dict(settings or {})
        self.random = random.Random(seed)
        self._noise = random.Random(seed + 0x5EED)
        self.coils: dict[str, bool] = {}
        self.open_valves: set[str] = set()
        self.stuck_valves: set[str] = set()
        self.current_output_ma = 0.0
        """What the rig's 4–20 mA output drives into the instrument under test."""
        self.overrides: dict[str, float] = {}
        """Sensors that report this value whatever the truth."""
        self.gains: dict[str, float] = {}
        self.offsets: dict[str, float] = {}
        self.faults: dict[str, Action] = {}
        """Faults of the rig's own parts; the bench adds those of buses and chips."""
        self._started_s = now_s()
        self._drawn_pct: dict[str, float] = {}
        self._draw_reference_errors(random.Random(f"span {seed}"))
        self._set_gains()
        self.scene = scene(self)

    def change_scene(self, scene: type[Scene]) -> None:
        """Carry the rig to another instrument."""
        self.settings = DEFAULTS | dict(scene.DEFAULTS) | self._chosen
        self._set_gains()
        self.scene = scene(self)

    def reference_error(self, expanded_u: float) -> float:
        """The error of a reference with this uncertainty at k = 2: none, unless `draw_references` is set."""
        return self.random.gauss(0, expanded_u / 2) * self.settings["draw_references"]

    def _draw_reference_errors(self, spans: random.Random) -> None:
        standards = self.facts.standards
        if standards.meter:
            self._drawn_pct["meter"] = self.reference_error(standards.meter.u_pct)
        if standards.volume_meter:
            self.gains["volume_flow_l_s"] = 1 + self.reference_error(standards.volume_meter.u_pct) / 100
        if standards.pressure:
            u_mpa = standards.pressure.u_mpa / math.sqrt(2)
            for name in TRANSMITTER_GAINS:
                self.offsets[name] = self.reference_error(u_mpa)
                self._drawn_pct[name] = 100 * spans.gauss(0, u_mpa / 2) / SPAN_MPA * self.settings["draw_references"]
        if standards.temperature:
            names = ("line_c", "cylinder_c", "nozzle_c", "measure_c")
            self.offsets |= {name: self.reference_error(standards.temperature.u_k) for name in names}

    def _set_gains(self) -> None:
        meter_pct = self.settings["meter_drift_pct"] + self._drawn_pct.get("meter", 0.0)
        self.gains |= dict.fromkeys(("flow_kg_min", "total_kg"), 1 + meter_pct / 100)
        for name, setting in TRANSMITTER_GAINS.items():
            self.gains[name] = self.settings[setting] * (1 + self._drawn_pct.get(name, 0.0) / 100)

    @property
    def ambient_c(self) -> float:
        return self.settings["ambient_c"] + self.settings["ambient_k_per_h"] * (now_s() - self._started_s) / 3600

    def true_value(self, channel: str) -> float:
        """The true value at a sensor: the scene's, or else what the sensor has when it lies idle."""
        value = self.scene.sense(channel)
        if value is not None:
            return value
        if channel.endswith("_c"):
            return self.ambient_c
        return 4.0 if channel == "loop_ma" else self.settings.get(channel, 0.0)

    def sense(self, channel: str) -> float:
        """What an emulated instrument measures, before it quantises: the truth with its own error and noise."""
        if channel in self.overrides:
            return self.overrides[channel]
        value = self.true_value(channel) * self.gains.get(channel, 1.0) + self.offsets.get(channel, 0.0)
        return value + self.noise(channel)

    def noise(self, channel: str) -> float:
        """One draw of a sensor's noise."""
        # A sum of two uniform draws is close enough to normal, and several times cheaper.
        draw = self._noise.random
        return (draw() - draw()) * math.sqrt(6) * NOISE.get(channel, 0.0) * self.settings["noise"]

    def energise(self, valve: str, on: bool) -> None:
        """Give a valve's coil power or take it away, and move the valve after its lag.

        A coil has power only with both its pin and the enable line.
        """
        if self.coils.get(valve, False) != on:
            self.coils[valve] = on
            lag_s = SOLENOID_LAG_S if "gas" in valve else self.settings["valve_lag_s"]
            asyncio.get_running_loop().call_later(lag_s, self.move_valve, valve, on)

    def move_valve(self, valve: str, is_open: bool) -> None:
        """Open or shut a valve at once, unless it is stuck, and tell the scene."""
        if valve not in self.stuck_valves and is_open != (valve in self.open_valves):
            self.scene.valve_moved(valve, is_open)
            (self.open_valves.add if is_open else self.open_valves.discard)(valve)
