"""A scale that weighs the world's load, and speaks any of the protocols."""

import math
import random
from collections.abc import Callable
from decimal import Decimal
from functools import partial

from board.sim.scene import Action
from board.sim.serial.described import frames_for, registers
from board.sim.serial.frames import FRAMES, Shown, toledo, toledo_clone
from board.sim.serial.modbus import ModbusEnd
from board.sim.world import World
from hal.clock import now_s
from hal.drivers.scales.driver import ScaleConfig
from hal.drivers.scales.formats import load_format
from hal.drivers.scales.indicator import ModbusFormat
from hal.facts import ScaleStandard
from hal.text import Text

REQUESTS = {"mt-sics": b"SI", "sbi": b"\x1bP", "and": b"Q", "yaohua-command": b"\x02AB03\x03"}
GRAMS = {"mg": "0.001", "g": "1", "kg": "1000", "t": "1000000", "oz": "28.349523125", "lb": "453.59237"}
STREAM_S = 0.1
FILTER_S = 0.15
MOTION_S = 0.6
DRIFT_PERIOD_S = 3600.0
RIPPLE_KG = 0.5
TROUBLES = {
    "scale_silent": Text("Scale stops answering"),
    "scale_garbled": Text("Scale's data are garbled"),
    "scale_unstable": Text("Scale never settles"),
    "scale_overload": Text("Scale is overloaded"),
}


class EmulatedScale:
    """A scale as a serial device, with its filter, drift, scatter and faults."""

    def __init__(self, world: World, config: ScaleConfig, standard: ScaleStandard) -> None:
        self._world, self._standard = world, standard
        form = load_format(config.protocol)
        self._format = FRAMES.get(config.protocol) or frames_for(form)
        if make := {"toledo": toledo, "toledo-clone": toledo_clone}.get(config.protocol):
            self._format = partial(make, checksum=config.checksum, short=config.short)
        own_request = None if config.protocol in FRAMES else form.request.encode("latin-1").strip(b"\r\n")
        self._request = None if config.listen_only else REQUESTS.get(config.protocol, own_request)
        self._has_lines = form.request.endswith("\r\n")
        self._registers = form if isinstance(form, ModbusFormat) else None
        self._end = ModbusEnd(config.mode or ("tcp" if config.port.address else "rtu"), config.device_id or 1)
        self._period_s = max(STREAM_S, 24 * config.port.byte_s)
        self._unit = config.unit or "kg"
        unit_kg = Decimal(GRAMS[self._unit]) / 1000
        interval = Decimal(str(standard.interval_kg)) / unit_kg
        self._interval = Decimal(f"{interval:.0e}")
        self._interval_kg = float(self._interval * unit_kg)

        self._errors_kg: dict[int, float] = {}
        self._random = random.Random(world.random.random())
        self._drift_phase = self._random.uniform(0, math.tau)
        self._started_s = now_s()
        self._last: tuple[float, float] | None = None
        self._rest_kg = self._lag_kg = self._scatter_kg = 0.0
        self._moved_s = self._next_s = -math.inf
        self._tare = Decimal(0)
        self._heard = b""
        self._troubles: set[str] = set()
        self._send: Callable[[bytes], None] = lambda data: None
        self.faults = {name: Action(label, partial(self._troubles.add, name)) for name, label in TROUBLES.items()}
        self.faults["scale_tared"] = Action(Text("Someone tares the scale"), self._press_tare)

    def mend(self) -> None:
        self._troubles.clear()
        self._tare = Decimal(0)

    def attach(self, send: Callable[[bytes], None]) -> None:
        self._send = send

    def receive(self, data: bytes) -> None:
        if self._registers:
            for request in self._end.requests(data):
                self._say(self._end.wrapped(registers(self._registers, self._show(), *request)).decode("latin-1"))
            return
        *commands, self._heard = (self._heard + data + b"\r\n" * (not self._has_lines)).split(b"\r\n")
        for command in commands:
            if command.strip(b"\r\n") == self._request:
                self._say(self._format(self._show()))
            elif self._request == REQUESTS["mt-sics"]:
                tare = self._tare.quantize(self._interval)
                self._say(f"TA A {tare:10f} {self._unit}\r\n" if command == b"TA" else "ES\r\n")

    def stream(self) -> float:
        if self._request or self._registers:
            return math.inf
        if now_s() + 1e-6 >= self._next_s:
            self._next_s = now_s() + self._period_s
            self._say(self._format(self._show()))
        return self._next_s

    def _say(self, frame: str) -> None:
        data = frame.encode("latin-1")
        if "scale_garbled" in self._troubles:
            data = self._random.randbytes(len(data))
        if "scale_silent" not in self._troubles:
            self._send(data)

    def _press_tare(self) -> None:
        self._tare += self._show().value

    def _show(self) -> Shown:
        kg, is_stable = self._weigh()
        if "scale_unstable" in self._troubles:
            kg, is_stable = kg + self._random.uniform(-20, 20) * self._interval_kg, False
        if "scale_overload" in self._troubles:
            kg = self._standard.capacity_kg + 20 * self._interval_kg
        is_over = kg > self._standard.capacity_kg + 9.5 * self._interval_kg
        value = round(kg / self._interval_kg) * self._interval - self._tare
        return Shown(value, self._unit, is_stable, is_over, self._tare)

    def _weigh(self) -> tuple[float, bool]:
        load_kg, t_s, noise = self._world.sense("scale_kg"), now_s(), self._world.settings["noise"]
        (last_kg, last_s), self._last = self._last or (load_kg, t_s), (load_kg, t_s)
        # The load is seen only when asked for, so a change is taken to have come just before.
        seconds = t_s - last_s
        self._lag_kg *= math.exp(-seconds / FILTER_S)
        self._lag_kg += (load_kg - last_kg) * math.exp(-min(seconds / 2, FILTER_S) / FILTER_S)
        if abs(self._lag_kg) > self._interval_kg:
            self._moved_s = t_s
        if abs(load_kg - self._rest_kg) > 5 * self._interval_kg:
            # Repeatability belongs to a loading, not to a reading: averaging a resting load does not reduce it.
            self._rest_kg, self._scatter_kg = load_kg, self._random.gauss(0, self._standard.repeatability_kg)
        # A slow swing of the zero, never more than `drift_kg` between any two instants.
        phase = self._drift_phase + math.tau * (t_s - self._started_s) / DRIFT_PERIOD_S
        drift_kg = self._standard.drift_kg / 2 * (math.sin(phase) - math.sin(self._drift_phase))
        error_kg = self._nonlinearity_kg(load_kg) - self._nonlinearity_kg(0.0)
        kg = load_kg - self._lag_kg + error_kg + noise * (self._scatter_kg + drift_kg)
        return kg, t_s - self._moved_s >= MOTION_S

    def _nonlinearity_kg(self, load_kg: float) -> float:
        """The scale's error at a load.

        It is a fixed curve that differs by the certificate's uncertainty between any loads 1 kg or more apart.
        """
        node, share = divmod(load_kg / RIPPLE_KG, 1)
        error_kg = 0.0
        for index, weight in enumerate((math.cos(share * math.pi / 2), math.sin(share * math.pi / 2)), int(node)):
            if index not in self._errors_kg:
                self._errors_kg[index] = self._world.reference_error(self._standard.u_kg) / math.sqrt(2)
            error_kg += weight * self._errors_kg[index]
        return error_kg
