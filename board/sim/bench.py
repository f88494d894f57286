"""The simulated bench: everything below the drivers, made from the same board file as the rig."""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Protocol

from PIL import Image

from board.build import NORMALLY_CLOSED, build
from board.schema import BoardFile
from board.sim.chips.fitted import Chips
from board.sim.chips.header import Header
from board.sim.guard.charge_pump import EmulatedChargePump
from board.sim.guard.pico import EmulatedPico
from board.sim.host import SimHost
from board.sim.links import MemoryLink, Misheard, PtyPort, SerialDevice
from board.sim.scene import Action
from board.sim.serial.meter import EmulatedMeter
from board.sim.serial.scales import EmulatedScale
from board.sim.world import World
from hal.drivers.buses import SpiDevice
from hal.drivers.guard.config import ChargePumpConfig
from hal.drivers.serial_link import Port, SerialLink
from hal.parts import VALVE_LABELS, Key, Link
from hal.text import Text

BOOT_S = 30.0
CONTACT_FAULTS = {
    "emergency_stop": Text("Press the emergency stop"),
    "hydrogen_alarm": Text("Raise the hydrogen alarm"),
}


class Instrument(SerialDevice, Protocol):
    """An emulated serial instrument, with faults that can be injected and mended."""

    @property
    def faults(self) -> Mapping[str, Action]: ...

    def mend(self) -> None: ...


class Bench:
    """The simulated bench as a `Platform`, with the rig built on it as `hardware`.

    Make it inside the running loop; with `ptys`, that must be a real-time one.

    `as_built` is how the rig has really been put together, where that is not as its board file says.
    """

    simulated = True

    def __init__(
        self, board: BoardFile, world: World, *, ptys: bool = False, as_built: BoardFile | None = None
    ) -> None:
        self._board_file, board = board, as_built or board
        self.board, self.world = board, world
        self.host = SimHost()
        self.pins = Header()
        self.pin_history: list[tuple[float, str, bool]] = []
        """Every transition of a valve's or an output's pin: loop time, name and level."""
        self.instruments: dict[str, Instrument] = {}
        """The emulated `meter`, `scale` and `guard`."""
        self.links: dict[str, Link] = {}
        self.ptys: dict[str, PtyPort] = {}
        self._has_ptys = ptys
        self._time = asyncio.get_running_loop().time
        self._levels: dict[str, bool] = {}
        self._valves = board.valve_names
        self._pico: EmulatedPico | None = None
        self._is_guard_up = not (board.pico or isinstance(board.guard, ChargePumpConfig))
        self._is_stopped = False
        self.is_relay_welded = False
        self.chips = Chips(board, world, self.pins, self._pin_changed)
        self.i2c = self.chips.i2c
        for name, number in (*board.valves.items(), *board.outputs.items()):
            self.pins.pin(number).on_change = partial(self._pin_changed, name)
        self._fit_instruments()
        for contact in board.contacts:
            self.set_contact(contact, False)
        world.faults |= self._faults()
        self.hardware = build(self._board_file, self)

    def spi(self, chip_select: int, mode: int, speed_hz: int) -> SpiDevice:
        return self.chips.spi[chip_select]

    def link(self, port: Port) -> Link:
        name, own = next(((n, own) for n, own in self.board.ports.items() if own.path == port.path), ("", port))
        if not name or own != port:
            return MemoryLink(Misheard(self.instruments.get(name), own, port), port)
        if self._has_ptys:
            if name not in self.ptys:
                self.ptys[name] = PtyPort(self.instruments[name], port)
            self.links[name] = SerialLink(self.ptys[name].port)
        else:
            self.links[name] = MemoryLink(self.instruments[name], port)
        return self.links[name]

    def serial_ports(self, taken: Iterable[str]) -> list[str]:
        return sorted({port.path for port in self.board.ports.values() if not port.address} - set(taken))

    def hold(self, key: Key, down: bool) -> None:
        """Press a button down, or release it."""
        self.pins.pin(getattr(self.board.keys, key)).ground(down)

    def set_contact(self, name: str, active: bool) -> None:
        number = {str(fitted): number for fitted, number in self.board.contacts.items()}[name]
        self.pins.pin(number).ground(active != (name in NORMALLY_CLOSED))
        if name == "emergency_stop":  # Its other poles are in the valves' supply, and on the guard.
            self._is_stopped = active
            if self._pico:
                self._pico.set_emergency_stop(active)
            self._power_coils()

    def frame(self) -> Image.Image:
        """The picture on the display, as the operator sees it."""
        frame = self.chips.oled.frame()
        return frame.transpose(Image.Transpose.ROTATE_180) if self.board.display.upside_down else frame

    @property
    def frames(self) -> int:
        return self.chips.oled.frames

    @property
    def brightness(self) -> float:
        return self.chips.oled.brightness

    def pin_high(self, name: str) -> bool:
        return self._levels.get(name, False)

    @property
    def enabled(self) -> bool:
        """Whether the valves have a supply."""
        return (self._is_guard_up or self.is_relay_welded) and not self._is_stopped

    def mend(self) -> None:
        """Undo every fault of the rig's own parts."""
        self.host.supply_low = False
        self.chips.mend()
        for name in CONTACT_FAULTS:
            if name in self.board.contacts:
                self.set_contact(name, False)
        for instrument in self.instruments.values():
            instrument.mend()
        stuck = sorted(self.world.stuck_valves)
        self.world.stuck_valves.clear()
        for valve in stuck:
            self.world.move_valve(valve, self.world.coils.get(valve, False))

    async def power_cycle(self) -> None:
        """Switch the rig off and on. The guard and, more slowly, the computer start afresh. The gas stays as it was."""
        self.hardware.close()
        self.host.booted_s = self._time()
        if self._pico:
            self._pico.restart()
        await asyncio.sleep(BOOT_S)
        self.hardware = build(self._board_file, self)

    def close(self) -> None:
        self.hardware.close()
        for pty in self.ptys.values():
            pty.close()

    def _fit_instruments(self) -> None:
        board, standards = self.board, self.board.standards
        if board.meter and standards.meter:
            self.instruments["meter"] = EmulatedMeter(self.world, board.meter, standards.meter)
        if board.scale and standards.scale:
            self.instruments["scale"] = EmulatedScale(self.world, board.scale, standards.scale)
        if board.pico:
            self.instruments["guard"] = self._pico = EmulatedPico(self.world, board.pico, self._guard_changed)
        elif isinstance(board.guard, ChargePumpConfig):
            pump = EmulatedChargePump(self._guard_changed)
            self.pins.pin(board.guard.pin).on_change = lambda level: pump.edge()

    def _faults(self) -> dict[str, Action]:
        faults = self.chips.faults.copy()

        def add(name: str, label: Text, do: Callable[..., None], *arguments: object) -> None:
            faults[name] = Action(label, partial(do, *arguments))

        for name, label in CONTACT_FAULTS.items():
            if name in self.board.contacts:
                add(name, label, self.set_contact, name, True)
        for valve in self._valves:
            label = VALVE_LABELS[valve]
            add(f"{valve}_stuck_open", Text("{valve}: stick open")(valve=label), self._stick, valve, True)
            add(f"{valve}_stuck_shut", Text("{valve}: stick shut")(valve=label), self._stick, valve, False)
        add("supply_low", Text("Let the supply sag"), setattr, self.host, "supply_low", True)
        for instrument in self.instruments.values():
            faults |= instrument.faults
        return faults

    def _stick(self, valve: str, is_open: bool) -> None:
        self.world.stuck_valves.discard(valve)
        self.world.move_valve(valve, is_open)
        self.world.stuck_valves.add(valve)

    def _pin_changed(self, name: str, level: bool) -> None:
        self._levels[name] = level
        self.pin_history.append((self._time(), name, level))
        if name in self._valves:
            self._power_coils()
        else:
            self.world.scene.output_set(name, level)

    def _guard_changed(self, is_up: bool) -> None:
        self._is_guard_up = is_up
        self._power_coils()

    def _power_coils(self) -> None:
        for valve in self._valves:
            self.world.energise(valve, self.pin_high(valve) and self.enabled)
