"""What the page knows of each scene: what a screen wants done or read, when time may run fast, and what to draw."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import ClassVar, Generic, NamedTuple, TypeVar

from board.sim.scene import Scene
from board.sim.scenes.filling_scale import FillingScaleScene
from board.sim.scenes.hydrogen_analyser import AnalyserScene
from board.sim.scenes.hydrogen_consumption import ConsumptionScene
from board.sim.scenes.hydrogen_dispenser import Station
from board.sim.scenes.urea_dispenser import SPARE_MEASURE, UreaDispenserScene
from hal.text import Text
from procedures.operator import Live, Screen

S = TypeVar("S", bound=Scene)
Args = Mapping[str, str]

WATCHABLE = 10.0
"""The speed at which a fill can still be followed by eye."""
WARNING_S = 4.0
"""Real time comes back this long before a stopwatch must be stopped."""
COUNTDOWN_S = 6.0
"""Real time comes back this long before the call to end a fill, and so before the rig's warning beep."""


class Cue(NamedTuple):
    """What a screen wants of the person at the page: actions to do, a dial to read, or advice to follow."""

    actions: Sequence[str] = ()
    """In the order in which they are due."""
    dial: str = ""
    number: float | None = None
    """For the one of those actions that takes a number."""
    advice: Text | None = None
    repeated: str = ""
    """An action to be done as often as the person judges right."""


class Guide(Generic[S]):
    """The page's guide to a scene: its cues, its speed limits and its drawing.

    This base serves a scene that has no guide of its own: names match the screen's key, and only countdowns run fast.
    """

    DRAWING = "piping"
    PLOTS: ClassVar[Sequence[Sequence[str]]] = (("cylinder_mpa", "line_mpa"), ("flow_kg_min",))
    DIALS: ClassVar[Args] = {}

    def __init__(self, scene: S) -> None:
        self.scene = scene

    def cue(self, key: str, args: Args) -> Cue:
        """What to do or read at the screen with this key. `args` are the values in the screen's words."""
        return Cue([key], self.DIALS.get(key, key))

    def top_speed(self, screen: Screen) -> float:
        """How many times faster than real time the simulation may run while this screen shows."""
        is_wait = isinstance(screen, Live) and (screen.ok is None or screen.key in ("warm_up", "venting", "soak"))
        return math.inf if is_wait else 1

    def shapes(self) -> dict[str, float]:
        """The moving parts of the drawing, each from 0 to 1."""
        return {}


class HydrogenGuide(Guide[Station]):
    """The guide to a hydrogen dispenser's scene."""

    DIALS: ClassVar[Args] = {
        **dict.fromkeys(("dispenser_kg", "display_kg", "has_total"), "mass"),
        **dict.fromkeys(("nwp_mpa", "pressure_class"), "class"),
        **dict.fromkeys(("pulse_g", "pulse_again"), "pulse"),
        **dict.fromkeys(("gauge1_mpa", "gauge2_mpa", "gauge3_mpa", "trapped"), "gauge"),
        "short_fill": "state",
    }
    FILLS = ("pressurising", "filling", "first_mark", "second_mark", "sampled", "sampling")
    ADVICE: ClassVar[Mapping[str, Text]] = {
        "earthing": Text("The simulated rig is earthed already. Press OK."),
        "press_stop": Text("Click the red Stop key, or press the space bar. The rig is only testing it."),
        "zero": Text("This dispenser zeroes itself when it starts. Press OK first."),
        **dict.fromkeys(("pressurise", "prefill"), Text("Press OK first. The next screen waits for the dispenser.")),
        **dict.fromkeys(
            ("first_mark", "second_mark"),
            Text("While the flow is steady, press OK or the trigger. A camera takes the reading."),
        ),
    }

    def cue(self, key: str, args: Args) -> Cue:
        if key in ("first_kg", "second_kg"):
            return Cue(dial=f"photo{args['number']}")
        if key == "hand_vent":
            advice = Text("Open the hand valve, and shut it again at about 2 MPa. “Skip 1 min” shortens the wait.")
            return Cue(advice=advice, repeated="hand_valve")
        return Cue(self._actions(key), self.DIALS.get(key, key), advice=self._advice(key))

    def _actions(self, key: str) -> list[str]:
        scene, dispenser = self.scene, self.scene.dispenser
        if key in self.FILLS[:3] and not dispenser.is_running:
            is_slow = scene.world.job.get("method") == "dynamic" and key != "pressurising"
            return ["connect"] * (not scene.is_connected) + ["start_slowly" if is_slow else "start"]
        is_fed = dispenser.is_running or dispenser.is_supply_shut
        return {
            "stop_now": ["stop"],
            "stop": ["shut_nitrogen"] * scene.plant.is_bottle_open + ["stop"] * is_fed,
            **{name: ["stop"] * dispenser.is_running for name in ("resting", "has_total")},
            **{name: ["disconnect"] * scene.is_connected for name in ("earthing", "before_purge")},
            "purging": ["connect_nitrogen"] * (not scene.plant.is_bottle_open),
        }.get(key, [key])

    def _advice(self, key: str) -> Text | None:
        if key == "joints" and self.scene.is_hissing():
            return Text("A joint hisses. Choose “A joint leaks”.")
        if key == "joints":
            return Text("No joint hisses. Choose “No joint leaks”.")
        if key in ("pressurising", "filling", "sampled") and self.scene.dispenser.is_running:
            action = self.scene.actions["shut_supply" if key == "pressurising" else "stop"]
            return Text("Watch the countdown. When the display calls, click “{action}”.")(action=action.label)
        return self.ADVICE.get(key)

    def top_speed(self, screen: Screen) -> float:
        key = screen.key
        is_chore_due = key in ("resting", "purging") and self._actions(key)
        if is_chore_due or key in ("press_stop", "first_mark", "second_mark", "frozen"):
            return 1
        if key in self.FILLS and self.scene.dispenser.is_running:
            return 1 if _counted_down_s(screen) <= COUNTDOWN_S else WATCHABLE
        return math.inf if key == "warming" else super().top_speed(screen)

    def shapes(self) -> dict[str, float]:
        scene = self.scene
        full = scene.world.true_value("cylinder_mpa") / scene.dispenser.nwp_mpa / 1.25
        return {"hose": scene.is_connected, "source": scene.dispenser.is_running, "full": full}


def _counted_down_s(screen: Screen) -> float:
    """The seconds that a live screen says are left."""
    lines = screen.gauge().lines if isinstance(screen, Live) else ()
    counts = (line.args["seconds"] for line in lines if isinstance(line, Text) and "seconds" in line.args)
    return float(str(next(counts, math.inf)))


class ConsumptionGuide(Guide[ConsumptionScene]):
    """The guide to the scene of a vehicle's hydrogen consumption test."""

    DRAWING = "vehicle"
    PLOTS = (("cylinder_mpa",), ("flow_kg_min",))

    def cue(self, key: str, args: Args) -> Cue:
        if key == "drive":
            return Cue([] if self._is_driving else ["drive", "shut"])
        return Cue([key], "mass_kg" if key in ("before_kg", "after_kg") else re.sub("[12]_", "_", key))

    def top_speed(self, screen: Screen) -> float:
        return math.inf if screen.key == "drive" and self._is_driving else super().top_speed(screen)

    def shapes(self) -> dict[str, float]:
        return {"source": self._is_driving, "full": self.scene.tank.gauge_mpa / 43.75}

    @property
    def _is_driving(self) -> bool:
        return self.scene.world.true_value("flow_kg_min") > 0


class ScaleGuide(Guide[FillingScaleScene]):
    """The guide to a filling scale's scene."""

    DRAWING = "scale"
    PLOTS = ()
    CHORES: ClassVar[Mapping[str, Sequence[str]]] = {
        "preload": ("load", "empty"),
        "zero": ("empty", "zero"),
        "tare": ("empty", "cylinder", "zero"),
        "load": ("empty", "zero"),
        "position": ("empty", "zero"),
        "fill": ("empty", "zero", "fill"),
        "creep": ("remove_small",),
        "tracking_on": ("tracking",),
        "tracking_off": ("tracking",),
    }

    def cue(self, key: str, args: Args) -> Cue:
        scale, control = self.scene.scale, self.scene.world.job.get("control", "")
        control = control if f"carry_{control}" in self.scene.actions else "rig"
        if key in self.CHORES:
            actions = [*self.CHORES[key], *["load"] * ("load" in args and key != "preload")]
            actions += [f"move_{args['n']}"] if key == "position" and "n" in args else []
            return Cue(actions, number=float(args["load"]) if "load" in args else None)
        if key == "added_kg":
            advice = Text("Add small weights until the scale's display steps up, then press ▲ once for each.")
            return Cue(dial="display", advice=advice, repeated="add_small")
        if key in ("carry", "unhook"):
            return Cue([] if scale.fill_left_s else [f"carry_{control}" if key == "carry" else key])
        if key == "own_preset_kg":
            return Cue(dial="preset_kg")
        if key == "control_kg":
            is_empty = control in (dials := self.scene.face()) and not float(str(dials[control].value))
            return Cue([f"carry_{control}"] * is_empty, control)
        if key.startswith("indication_"):
            return Cue(["remove_small"] * bool(scale.small_weights), "display")
        return Cue(dial="tracking" if key == "zero_tracking" else key)

    def top_speed(self, screen: Screen) -> float:
        is_filling = screen.key in ("carry", "unhook") and self.scene.scale.fill_left_s
        return math.inf if is_filling else super().top_speed(screen)

    def shapes(self) -> dict[str, float]:
        scale = self.scene.scale
        return {"source": scale.fill_left_s > 0, "full": scale.net_kg() / (1.5 * scale.preset_kg)}


class AnalyserGuide(Guide[AnalyserScene]):
    """The guide to a hydrogen analyser's scene."""

    DRAWING = "manifold"
    PLOTS = (("loop_ma",),)
    SETTLING = ("zero", "zero_by_hand", "steady", "feed", "return_to_zero")

    def cue(self, key: str, args: Args) -> Cue:
        scene = self.scene
        is_other_gas = "n" in args and args["n"] != scene.face()["in_hand"].value
        take = [f"take_gas{args['n']}"] if is_other_gas else []
        if key == "gas_flows":
            return Cue(dial="inlet")
        if key.startswith("reading_"):
            return Cue(take, "reading_pct")
        if key in self.SETTLING and not scene.analyser.is_steady:
            is_fed_by_hand = key == "return_to_zero" and "zero_gas" not in scene.world.coils
            return Cue(["stop_gas"] * is_fed_by_hand, "reading_pct", advice=Text("Wait for the analyser to settle."))
        actions = {
            "zero_by_hand": ["feed_zero_gas", "zero", "stop_gas"],
            "response_start": ["feed"],
            "return_to_zero": ["stop_gas"] * (scene.face()["inlet"].value != Text("Room air")),
        }
        return Cue(take + actions.get(key, [key]), "reading_pct" if key == "response_stop" else key)

    def top_speed(self, screen: Screen) -> float:
        is_settling = screen.key in self.SETTLING and not self.scene.analyser.is_steady
        return WATCHABLE if is_settling or screen.key == "response_timing" else super().top_speed(screen)


class UreaGuide(Guide[UreaDispenserScene]):
    """The guide to a urea dispenser's scene."""

    DRAWING = "measure"
    PLOTS = ()

    def cue(self, key: str, args: Args) -> Cue:
        if key == "open_nozzle":
            most = self.scene.world.job.get("qmax_l_min", "40")
            flow_l_min = (float(args.get("low", most)) + float(args.get("high", most))) / 2
            return Cue([key], number=round(flow_l_min, 1), advice=Text("Press OK at once: it starts the stopwatch."))
        if key == "close_nozzle":
            return Cue(dial="dispenser_l", advice=Text("The nozzle shuts by itself. Press OK as the volume stops."))
        if key in ("drain", "level_measure") and self._full > 0:
            return Cue(["open_drain"], advice=Text("Watch the measure run empty."))
        if key in ("alarm_low", "alarm_high"):
            return Cue(["feed_c"], "alarm", float(args["value"]))
        if key.startswith("level_") and "current" in args:
            is_by_hand = abs(self.scene.world.current_output_ma - float(args["current"])) > 0.1
            return Cue(["feed_ma"] * is_by_hand, "level", float(args["current"]))
        actions = {"level_measure": "shut_drain", "wire_level": "wire_rig"}
        return Cue(["float"], "alarm") if key == "level_switch" else Cue([actions.get(key, key)], key)

    def top_speed(self, screen: Screen) -> float:
        is_delivering = screen.key == "close_nozzle" and self.scene.station.delivery_left_s > WARNING_S
        is_draining = screen.key in ("drain", "level_measure") and 0 < self._full < 0.97
        return WATCHABLE if is_delivering or is_draining else super().top_speed(screen)

    def shapes(self) -> dict[str, float]:
        return {"source": self.scene.station.delivery_left_s > 1e-3, "full": self._full}

    @property
    def _full(self) -> float:
        measure = self.scene.world.facts.standards.measure or SPARE_MEASURE
        return round(1 + (self.scene.station.neck_mm - measure.nominal_mm) * measure.l_per_mm / measure.nominal_l, 3)


def guide_to(scene: Scene) -> Guide[Scene]:
    guides: Mapping[type, type] = {
        Station: HydrogenGuide,
        ConsumptionScene: ConsumptionGuide,
        FillingScaleScene: ScaleGuide,
        AnalyserScene: AnalyserGuide,
        UreaDispenserScene: UreaGuide,
    }
    guide: Guide[Scene] = guides.get(type(scene), Guide)(scene)
    return guide
