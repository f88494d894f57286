"""A urea dispenser with its tank, a standard measure, and a technician who follows the panel."""

import asyncio
import math
import random
from collections.abc import Mapping
from datetime import date
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal
from typing import ClassVar

from board.sim.scene import Action, Answer, Dial, Scene
from board.sim.scenes.urea_dispenser.instrument import EMPTYING_S, PROBE_LAG_S, Station
from board.sim.world import World
from hal.facts import MeasureStandard
from hal.text import Text

NAMEPLATE = {
    "kind": "initial",
    "qmax_l_min": "40",
    "volume_step_l": "0.01",
    "unit_price": "3.85",
    "money_step_yuan": "0.01",
    "measure_entry": "neck",
    "temperature_alarm": "yes",
    "level_device": "gauge",
    "refill": "yes",
    "alarm_low_c": "-5",
    "alarm_high_c": "35",
    "processor_serial": "20417",
    "encoder_serial": "3058",
    "seal_adjuster": "7101",
    "seal_encoder": "7102",
    "seal_board": "7103",
}
PLATE = {
    "qmax_l_min": (Text("Nameplate Qmax"), "L/min"),
    "volume_step_l": (Text("Smallest volume step"), "L"),
    "unit_price": (Text("Unit price"), "¥/L"),
    "money_step_yuan": (Text("Smallest money step"), "¥"),
    "alarm_low_c": (Text("Cold alarm"), "°C"),
    "alarm_high_c": (Text("Heat alarm"), "°C"),
    "processor_serial": (Text("Processor serial no."), ""),
    "encoder_serial": (Text("Encoder serial no."), ""),
    "seal_adjuster": (Text("Seal: adjuster"), ""),
    "seal_encoder": (Text("Seal: encoder"), ""),
    "seal_board": (Text("Seal: main board"), ""),
}
# Stands on the forecourt of a rig whose board file lists no measure.
SPARE_MEASURE = MeasureStandard(
    name="",
    serial="",
    certificate="",
    expires=date.max,
    nominal_l=50,
    mpe_pct=0.05,
    nominal_mm=150,
    l_per_mm=0.005,
    drain_s=120,
)
SOUND = ("nameplate", "marking", "indicator", "sight_glass", "cable", "display_board", "lockout")
SOUND_REFILL = ("refill_stop", "refill_valve")
LEVEL_DOUBT_PCT = 2
"""The regulation gives no tolerance for the level; this is what the technician lets pass."""
HANDLING_S = 10.0
ON, OFF = Text("Sounding"), Text("Silent")
INTACT, BROKEN = Text("Intact"), Text("Broken")


class UreaDispenserScene(Scene):
    """The scene of a urea dispenser's verification."""

    DEFAULTS: ClassVar[Mapping[str, float]] = {
        "error_pct": 0.1,
        "low_flow_pct": 0.0,
        "scatter_pct": 0.015,
        "liquid_c": 18.0,
        "site_flow_pct": 97.0,
        "overcharge_yuan": 0.0,
        "level_error_pct": 0.0,
        "dead_alarm": 0.0,
        "broken_seal": 0.0,
        "rounds_half_up": 0.0,
        "probe_in_air": 0.0,
        "thumb_s": 0.0,
        "pause_s": 0.0,
    }
    BOARDS: ClassVar[Mapping[str, str]] = {"measure": "full"}

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._plate = NAMEPLATE | world.job
        self._measure = world.facts.standards.measure or SPARE_MEASURE
        self.station = station = Station(world, self._measure, float(self._plate["qmax_l_min"]))
        self._fed: dict[str, float] = {}
        self._is_float_low = self._uses_hand_source = False
        self._is_probe_out = bool(world.settings["probe_in_air"])
        self._thumb = random.Random(world.random.random() if world.settings["thumb_s"] else 0)
        self.actions = {
            "open_nozzle": Action(Text("Open the nozzle"), station.open_nozzle, "L/min"),
            "shut_nozzle": Action(Text("Shut the nozzle"), station.shut_nozzle),
            "open_drain": Action(Text("Open the measure's valve"), lambda: station.set_drain(True)),
            "shut_drain": Action(Text("Shut the measure's valve"), lambda: station.set_drain(False)),
            "feed_c": Action(Text("Feed the temperature input"), lambda c: self._fed.update(c=c), "°C"),
            "feed_ma": Action(Text("Feed the level input"), lambda ma: self._fed.update(ma=ma), "mA"),
            "wire_rig": Action(Text("Wire the rig to the level input"), self._wire_rig),
            "probe": Action(Text("Move the nozzle's probe in or out"), self._move_probe),
            "float": Action(Text("Lower or raise the float"), self._move_float),
        }

    def _wire_rig(self) -> None:
        self._fed.pop("ma", None)

    def _move_probe(self) -> None:
        self._is_probe_out = not self._is_probe_out

    def _move_float(self) -> None:
        self._is_float_low = not self._is_float_low

    def sense(self, channel: str) -> float | None:
        if channel == "nozzle_c":
            return self.world.ambient_c if self._is_probe_out else self.station.nozzle_c
        return self.station.probe_c if channel == "measure_c" else None

    def face(self) -> dict[str, Dial]:
        settings, plate, measure = self.world.settings, self._plate, self._measure
        step_l = Decimal(plate["volume_step_l"])
        litres = round(self.station.counted_l / float(step_l)) * step_l
        step_yuan, rounding = (
            Decimal(plate["money_step_yuan"]),
            ROUND_HALF_UP if settings["rounds_half_up"] else ROUND_DOWN,
        )
        paid = (litres * Decimal(plate["unit_price"]) / step_yuan).quantize(Decimal(1), rounding) * step_yuan
        paid += round(Decimal(settings["overcharge_yuan"]), 2) if litres else 0
        neck_mm = round(self.station.neck_mm * 2) / 2
        measure_l = measure.nominal_l + (neck_mm - measure.nominal_mm) * measure.l_per_mm
        is_in_neck = measure_l > 0.98 * measure.nominal_l
        tank_c = self._fed.get("c", self.station.nozzle_c)
        is_alarming = self._is_float_low or not float(plate["alarm_low_c"]) < tank_c < float(plate["alarm_high_c"])
        level_pct = (self._fed.get("ma", self.world.current_output_ma) - 4) / 16 * 100 + settings["level_error_pct"]
        return {
            "dispenser_l": Dial(Text("Dispenser's volume"), f"{litres:f}", "L"),
            "paid": Dial(Text("Amount shown"), f"{paid:f}", "¥"),
            "neck_mm": Dial(Text("Neck scale"), f"{neck_mm:.1f}" if is_in_neck else "---", "mm"),
            "measure_l": Dial(Text("Measure's volume"), f"{measure_l:.3f}" if is_in_neck else "---", "L"),
            "nozzle_c": Dial(Text("Nozzle temperature"), f"{self.world.sense('nozzle_c'):z.1f}", "°C"),
            "measure_c": Dial(Text("Measure temperature"), f"{self.world.sense('measure_c'):z.1f}", "°C"),
            "alarm": Dial(Text("Tank alarm"), ON if is_alarming and not settings["dead_alarm"] else OFF),
            "level": Dial(Text("Level gauge"), f"{max(0.0, level_pct):.0f}", "%"),
            "seals": Dial(Text("Seals"), BROKEN if settings["broken_seal"] else INTACT),
            "rest": Dial(Text("Markings, wiring and refill pump"), Text("Conforms")),
        } | {key: Dial(label, plate[key], unit) for key, (label, unit) in PLATE.items()}

    def truth(self) -> dict[str, float]:
        reach = min(1.0, self.world.settings["site_flow_pct"] / 100)
        errors_pct = {"Q1": self.station.error_pct(0.95 * reach), "Q2": self.station.error_pct(0.4 * reach)}
        by_point = {f"points.{point}.error_pct": error_pct for point, error_pct in errors_pct.items()}
        return by_point | {"error_pct": max(errors_pct.values(), key=abs)}

    async def attend(self, key: str, args: Mapping[str, str]) -> Answer:
        if key == "probes":
            was_out, self._is_probe_out = self._is_probe_out, False
            return "out" if was_out else "in"
        if key == "measure_c":  # A thermometer that is read by eye is read once it has stopped moving.
            await asyncio.sleep(6 * PROBE_LAG_S)
        if key in ("dispenser_l", "paid", "neck_mm", "measure_l", "nozzle_c", "measure_c"):
            return str(self.face()[key].value)
        conforms = self._inspect(key, args)
        if conforms is not None:
            return "yes" if conforms else "no"
        await self._handle(key, args)
        return self._plate.get(key)

    def _inspect(self, key: str, args: Mapping[str, str]) -> bool | None:
        """Make the inspection that a prompt asks for, and say whether it passes. None if the prompt is not one."""
        if key in ("alarm_low", "alarm_high"):
            self.actions["feed_c"].do(float(args["value"]))
            is_sounding = self.face()["alarm"].value == ON
            self.actions["feed_c"].do(20.0)
            return is_sounding
        if key == "level_switch":
            self.actions["float"].do()
            is_sounding = self.face()["alarm"].value == ON
            self.actions["float"].do()
            return is_sounding
        if key.startswith("level_") and "pct" in args:
            if self._uses_hand_source:
                self.actions["feed_ma"].do(float(args["current"]))
            return abs(int(str(self.face()["level"].value)) - int(args["pct"])) <= LEVEL_DOUBT_PCT
        if key == "seals":
            return self.face()["seals"].value == INTACT
        return True if key in SOUND + SOUND_REFILL else None

    async def _handle(self, key: str, args: Mapping[str, str]) -> None:
        if key in ("level_measure", "drain"):
            self.actions["shut_nozzle"].do()
            self.actions["open_drain"].do()
            await asyncio.sleep(EMPTYING_S + HANDLING_S)
        if key in ("level_measure", "shut_drain"):
            self.actions["shut_drain"].do()
        if key in ("open_nozzle", "settle"):
            await asyncio.sleep(HANDLING_S)
        if key == "settle":
            await asyncio.sleep(self.world.settings["pause_s"])
        if key == "open_nozzle":
            is_wide_open = "low" not in args or (self.world.settings["thumb_s"] and args.get("point") == "Q1")
            self.actions[key].do(math.inf if is_wide_open else (float(args["low"]) + float(args["high"])) / 2)
        if key == "close_nozzle":
            await asyncio.sleep(self.station.delivery_left_s + self._thumb.gauss(0, self.world.settings["thumb_s"]))
            asyncio.get_running_loop().call_later(self.station.delivery_left_s, self.actions["shut_nozzle"].do)
        if key == "wire_level":
            self._uses_hand_source = "rig" not in args["source"]


SCENE = UreaDispenserScene
