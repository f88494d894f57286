"""A filling scale with its weights, cylinders and control scales, and a technician who follows the panel."""

import asyncio
import statistics
from collections.abc import Mapping
from decimal import Decimal
from functools import partial
from typing import ClassVar

from board.sim.scene import Action, Answer, Dial, Scene
from board.sim.scenes.filling_scale.instrument import CORNERS, FillingScale, displayed
from board.sim.world import World
from hal.text import Text

UNIT_EXPONENTS = {"kg": 0, "g": 3, "t": -3}
INTERVALS_KG = [Decimal(digit).scaleb(power) for power in range(-3, 2) for digit in (1, 2, 5)]
USUAL_INTERVALS = 3000
HANDLING_S = 20.0
SMALL_WEIGHT_S = 2.0
MOST_SMALL_WEIGHTS = 15
PLATE = {
    "max_kg": (Text("Capacity, Max"), "kg"),
    "min_kg": (Text("Capacity, Min"), "kg"),
    "d_kg": (Text("Scale interval d"), "kg"),
    "class": (Text("Accuracy class"), ""),
    "fill_min": (Text("Time of one fill"), "min"),
    "warm_up_min": (Text("Warm-up still due"), "min"),
}
CONTROL_SCALES = {"separate": Text("Control scale"), "rig": Text("The rig's scale")}


def _nameplate(world: World) -> dict[str, str]:
    """The scale's nameplate: the job's settings, and values that suit them for whatever the job leaves open."""
    job, standards = world.job, world.facts.standards
    preset_kg = Decimal(job.get("preset_kg") or round(Decimal(job.get("max_kg", 150)) * 2 / 3, 1)).normalize()
    max_kg = Decimal(job.get("max_kg") or min(Decimal(5000), round(preset_kg * 3 / 2, 1))).normalize()
    d_kg = Decimal(job.get("d_kg") or next(d for d in INTERVALS_KG if max_kg / d <= USUAL_INTERVALS))
    scales = {"rig": standards.scale, "separate": standards.control_scale}
    control = next((name for name, scale in scales.items() if scale and preset_kg < scale.capacity_kg), "integrated")
    usual = {"unit": "kg", "class": "1", "fill_min": "5", "warm_up_min": "15", "readout": "changeover"}
    sizes = {"preset_kg": preset_kg, "max_kg": max_kg, "d_kg": d_kg, "min_kg": min(20 * d_kg, preset_kg)}
    return usual | {"control": control, "zero_tracking": "on"} | {key: f"{kg:f}" for key, kg in sizes.items()} | job


class FillingScaleScene(Scene):
    """The scene of a filling scale's calibration."""

    DEFAULTS: ClassVar[Mapping[str, float]] = {
        "error_pct": 0.12,
        "fill_scatter_pct": 0.03,
        "span_pct": 0.01,
        "eccentric_pct": 0.08,
        "creep_pct": 0.005,
        "zero_error_d": 0.15,
        "scatter_d": 0.1,
    }
    BOARDS: ClassVar[Mapping[str, str]] = {"weighing": "full"}

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._plate = plate = _nameplate(world)
        fill_s = float(plate["fill_min"]) * 60
        self.scale = scale = FillingScale(world, Decimal(plate["d_kg"]), float(plate["preset_kg"]), fill_s)
        scale.is_tracking = plate["zero_tracking"] == "on"
        standards = world.facts.standards
        self._weights_gain = 1 + self._within(standards.weights.mpe_pct if standards.weights else 0) / 100
        listed = {"separate": standards.control_scale, "rig": standards.scale}
        self._controls = {name: standard for name, standard in listed.items() if standard}
        self._control_errors_kg = {name: self._within(standard.mpe_kg) for name, standard in self._controls.items()}
        self._carried_kg: dict[str, float] = {}
        places = {n: Text("Position {n}")(n=n) for n in CORNERS} | {"centre": Text("Centre")}
        move, carry = Text("Move the load: {place}"), Text("Carry the cylinder to: {scale}")
        self.actions = {
            "empty": Action(Text("Empty the platform"), scale.empty),
            "zero": Action(Text("Press Zero or Tare"), scale.zero),
            "load": Action(Text("Put weights on"), lambda kg: scale.load(kg * self._weights_gain), "kg"),
            **{f"move_{n}": Action(move(place=place), partial(scale.move, n)) for n, place in places.items()},
            "add_small": Action(Text("Add a small weight"), scale.add_small_weight),
            "remove_small": Action(Text("Take the small weights off"), scale.remove_small_weights),
            "cylinder": Action(Text("Put an empty cylinder on"), scale.put_cylinder),
            "preset": Action(Text("Set the preset"), self._set_preset, "kg"),
            "fill": Action(Text("Start a fill"), self._start_fill),
            "unhook": Action(Text("Take the hose off"), scale.unhook),
            **{f"carry_{n}": Action(carry(scale=CONTROL_SCALES[n]), partial(self._carry, n)) for n in self._controls},
        }
        if plate["zero_tracking"] != "none":
            self.actions["tracking"] = Action(Text("Switch zero tracking"), self._switch_tracking)

    def _within(self, mpe: float) -> float:
        return self.world.random.uniform(-mpe, mpe) * self.world.settings["draw_references"]

    def _set_preset(self, preset_kg: float) -> None:
        self.scale.preset_kg = max(preset_kg, float(self.scale.d_kg))

    def _switch_tracking(self) -> None:
        self.scale.is_tracking = not self.scale.is_tracking

    def _start_fill(self) -> None:
        self._carried_kg = {}
        self.scale.start_fill()

    def _carry(self, control: str) -> None:
        gross_kg = self.scale.take_cylinder() or sum(self._carried_kg.values())
        self._carried_kg = {control: gross_kg} if gross_kg else {}

    def _control_kg(self, control: str) -> float:
        return self._carried_kg[control] + self._control_errors_kg[control] if control in self._carried_kg else 0.0

    def sense(self, channel: str) -> float | None:
        return self._control_kg("rig") if channel == "scale_kg" else None

    def face(self) -> dict[str, Dial]:
        scale, unit = self.scale, self._plate["unit"]
        step_kg = scale.d_kg / 10 if self._plate["readout"] == "fine" else scale.d_kg
        tracking = Text("Operating") if scale.is_tracking else Text("Not operating")
        shown = displayed(scale.net_kg(), step_kg).scaleb(UNIT_EXPONENTS[unit])
        dials = {
            "display": Dial(Text("Scale's display"), f"{shown:f}", unit),
            "added_kg": Dial(Text("Added weights"), f"{scale.small_weights * scale.d_kg / 10:f}", "kg"),
            "valve": Dial(Text("Filling valve"), Text("Filling") if scale.fill_left_s else Text("Stopped")),
            "tracking": Dial(Text("Zero tracking"), tracking if "tracking" in self.actions else Text("Not fitted")),
            "preset_kg": Dial(Text("Preset value"), f"{scale.preset_kg:g}", "kg"),
        }
        for name, standard in self._controls.items():
            shown = displayed(self._control_kg(name), Decimal(repr(standard.interval_kg)))
            dials[name] = Dial(CONTROL_SCALES[name], f"{shown:f}", "kg")
        return dials | {key: Dial(label, self._plate[key], unit) for key, (label, unit) in PLATE.items()}

    def truth(self) -> dict[str, float]:
        fills = list(zip(self.scale.filled_kg, self.scale.presets_kg, strict=True))
        deviations_kg = [gross_kg - preset_kg for gross_kg, preset_kg in fills]
        if not deviations_kg:
            return {}
        worst_kg = max(deviations_kg, key=abs)
        return {
            "fill.mean_kg": statistics.fmean(deviations_kg),
            "fill.worst_kg": worst_kg,
            "fill.worst_pct": max((100 * (gross_kg / preset_kg - 1) for gross_kg, preset_kg in fills), key=abs),
        }

    async def attend(self, key: str, args: Mapping[str, str]) -> Answer:
        if key.startswith("indication_"):
            self._do("remove_small")
            return self._read("display")
        if key == "own_preset_kg":  # Each cylinder's tare is stamped on it.
            self._do("preset", round(float(self._plate["preset_kg"]) * self.world.random.uniform(0.98, 1.02), 1))
            return self._read("preset_kg")
        if key == "added_kg":
            return await self._find_changeover()
        if key == "control_kg":
            return self._read(self._control())
        if key in ("tracking_on", "tracking_off") and self.scale.is_tracking != (key == "tracking_on"):
            self._do("tracking")
        if key in ("preload", "zero", "tare", "load", "position", "fill"):
            await self._prepare(key, args)
        if key in ("unhook", "carry"):
            await asyncio.sleep(self.scale.fill_left_s + HANDLING_S)
            self._do("unhook" if key == "unhook" else f"carry_{self._control()}")
        return self._plate.get(key)

    def _do(self, action: str, *number: float) -> None:
        self.actions[action].do(*number)

    def _read(self, dial: str) -> str:
        return str(self.face()[dial].value)

    def _control(self) -> str:
        return self._plate["control"] if self._plate["control"] in self._controls else "rig"

    async def _prepare(self, key: str, args: Mapping[str, str]) -> None:
        self._do("empty")
        await asyncio.sleep(HANDLING_S)
        if key == "tare":
            self._do("cylinder")
        self._do("zero")
        if key == "fill":
            self._do("fill")
        if "load" in args:
            self._do("load", float(args["load"]))
        if key == "position":
            self._do(f"move_{args.get('n', 'centre')}")
        if key == "preload":
            await asyncio.sleep(HANDLING_S)
            self._do("empty")

    async def _find_changeover(self) -> str:
        self._do("remove_small")
        before = self._read("display")
        while self._read("display") == before and self.scale.small_weights < MOST_SMALL_WEIGHTS:
            await asyncio.sleep(SMALL_WEIGHT_S)
            self._do("add_small")
        return self._read("added_kg")


SCENE = FillingScaleScene
