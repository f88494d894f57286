"""Building a rig from its board file, on a Raspberry Pi or on the simulated bench."""

import logging
from contextlib import ExitStack
from functools import partial
from typing import Any, Protocol

import msgspec

from board.files import check_standards, refuse_examples
from board.schema import Ads1115Config, Ads1220Config, BoardFile, Display
from hal.drivers import ads1220, max31865, oled
from hal.drivers.ads1115 import Ads1115
from hal.drivers.bme280 import Bme280
from hal.drivers.buses import I2cBus, Runner, SpiDevice
from hal.drivers.current_loop import Converter, CurrentLoops
from hal.drivers.guard.charge_pump import ChargePump
from hal.drivers.guard.config import ChargePumpConfig
from hal.drivers.guard.link import GuardLink
from hal.drivers.mcp4725 import Mcp4725
from hal.drivers.mcp23008 import ExpanderSwitch, Mcp23008
from hal.drivers.meters.driver import Meter
from hal.drivers.output_chips import OutputChip
from hal.drivers.pins import PinContact, PinSwitch
from hal.drivers.scales.driver import Scale
from hal.drivers.scales.finder import ScaleFinder
from hal.drivers.scanning import ScannedLoops
from hal.drivers.serial_link import Port
from hal.parts import Enable, Hardware, Host, Key, Link, Source, Switch
from hal.text import Problem

NORMALLY_CLOSED = ("emergency_stop", "hydrogen_alarm")
PRESSURE_PERIOD_CYCLES = 0.8  # The wait for the next sample is most of the time that a pressure trip takes.
SCAN_PERIOD_CYCLES = 0.5
CURRENT_INPUT_PERIOD_S = 0.1


class Platform(Protocol):
    """What a rig is built on: the pins, buses and ports of a Pi or of the simulated bench.

    A bus or port that is absent fails when it is used, so that the rest of the rig still starts.

    A platform whose I²C transfers take real time also has `i2c_runner`, which makes a `Runner` for each chip.
    """

    @property
    def simulated(self) -> bool: ...

    @property
    def host(self) -> Host: ...

    @property
    def pins(self) -> Any:
        """A gpiozero pin factory."""

    @property
    def i2c(self) -> I2cBus: ...

    def spi(self, chip_select: int, mode: int, speed_hz: int) -> SpiDevice:
        """The device whose chip select is this GPIO."""

    def link(self, port: Port) -> Link: ...


def build(board: BoardFile, platform: Platform) -> Hardware:
    """Make the driver of every part that a board file names.

    Call this inside the running loop. Every valve is low before anything else is touched.
    """
    if not platform.simulated:
        refuse_examples(board)
    with ExitStack() as undo:
        parts = _Parts(board, platform, undo)
        valves = parts.valves()
        current_output = parts.current_output()
        sources = parts.chips() + parts.instruments() + parts.output_chips
        enable: Enable | None = None
        if pico := board.pico:
            enable = guard = GuardLink(parts.link(pico.port), pico, board.standards)
            sources.append(guard)
        elif isinstance(board.guard, ChargePumpConfig):
            enable = ChargePump(parts.switch(board.guard.pin))
        hardware = Hardware(
            facts=board.facts(platform.simulated),
            settings=msgspec.json.decode(msgspec.json.encode(board)),
            host=platform.host,
            machine=getattr(platform.host, "machine", None),
            check_standards=partial(check_standards, board),
            keys={key: parts.contact(getattr(board.keys, key)) for key in Key},
            display=parts.display(board.display),
            refresh_s=board.display.refresh_s,
            valves=valves,
            outputs={name: parts.switch(pin) for name, pin in board.outputs.items()},
            contacts={name: parts.contact(pin, name in NORMALLY_CLOSED) for name, pin in board.contacts.items()},
            sources=sources,
            enable=enable,
            current_output=current_output,
            scale_search=_scale_search(board, platform, sources),
            update_guard=enable.update if isinstance(enable, GuardLink) and not platform.simulated else None,
        )
        # The stack unwinds from its top, and goes on past a step that fails.
        for valve in reversed(valves.values()):
            undo.callback(_shut, valve)
        hardware.close = undo.pop_all().close
    return hardware


def _scale_search(board: BoardFile, platform: Platform, sources: list[Source]) -> ScaleFinder | None:
    """The search for a scale, or None without a scale's standard or a way to list the serial ports.

    A platform that can list its serial ports has `serial_ports`, which is given the paths to leave out.
    """
    serial_ports = getattr(platform, "serial_ports", None)
    if serial_ports is None or board.standards.scale is None:
        return None
    taken = [port.path for name, port in board.ports.items() if name != "scale"]
    scale = next((source for source in sources if isinstance(source, Scale)), None)
    present = (scale, board.scale) if scale and board.scale else None
    return ScaleFinder(partial(serial_ports, taken), platform.link, board.standards.scale, present)


def _shut(valve: Switch) -> None:
    try:
        valve.set(False)
    except Problem as problem:  # The enable line is about to fall in any case.
        logging.warning("%s", problem.text)


class _Parts:
    """Makes drivers, and notes how to put each away."""

    def __init__(self, board: BoardFile, platform: Platform, undo: ExitStack) -> None:
        self._board, self._platform, self._undo = board, platform, undo
        self.output_chips: list[Source] = []

    def switch(self, pin: int) -> Switch:
        switch = PinSwitch(self._platform.pins, pin)
        self._undo.callback(switch.set, False)
        return switch

    def contact(self, pin: int, normally_closed: bool = False) -> PinContact:
        contact = PinContact(self._platform.pins, pin, normally_closed=normally_closed)
        self._undo.callback(contact.close)
        return contact

    def runner(self) -> Runner:
        runner: Runner = getattr(self._platform, "i2c_runner", Runner)()
        self._undo.callback(runner.close)
        return runner

    def link(self, port: Port) -> Link:
        link = self._platform.link(port)
        self._undo.callback(link.close)
        return link

    def valves(self) -> dict[str, Switch]:
        valves: dict[str, Switch] = {name: self.switch(pin) for name, pin in self._board.valves.items()}
        if expander := self._board.expander:
            chip = Mcp23008(self._platform.i2c, expander.address, runner := self.runner())
            self.output_chips.append(OutputChip("MCP23008", chip.renew, runner))
            valves |= {name: ExpanderSwitch(chip, number) for name, number in expander.valves.items()}
        return valves

    def current_output(self) -> Mcp4725 | None:
        if self._board.current_output is None:
            return None
        chip = Mcp4725(self._platform.i2c, self._board.current_output, runner := self.runner())
        self.output_chips.append(OutputChip("MCP4725", chip.renew, runner))
        return chip

    def display(self, config: Display) -> oled.Oled:
        wire: oled.I2cWire | oled.SpiWire
        if spi := config.spi:
            device = self._platform.spi(spi.chip_select, oled.SPI_MODE, oled.SPI_HZ)
            wire = oled.SpiWire(device, *(PinSwitch(self._platform.pins, pin) for pin in (spi.data_command, spi.reset)))
        else:
            wire = oled.I2cWire(self._platform.i2c, config.address)
        display = oled.Oled(wire, config.chip, upside_down=config.upside_down)
        self._undo.callback(display.close)
        return display

    def chips(self) -> list[Source]:
        board, platform = self._board, self._platform
        sources: list[Source] = [self._loops(config) for config in board.converters]
        if board.thermometers:
            device = partial(platform.spi, mode=max31865.SPI_MODE, speed_hz=max31865.SPI_HZ)
            sensors = {str(name): (device(pt100.chip_select), pt100) for name, pt100 in board.thermometers.items()}
            sources.append(max31865.Thermometers(sensors))
        if board.ambient:
            sources.append(Bme280(platform.i2c, board.ambient.address, self.runner()))
        return sources

    def instruments(self) -> list[Source]:
        board = self._board
        sources: list[Source] = []
        if board.meter and board.standards.meter:
            sources.append(Meter(self.link(board.meter.port), board.meter, board.standards.meter))
        if board.scale and board.standards.scale:
            sources.append(Scale(self.link(board.scale.port), board.scale, board.standards.scale))
        return sources

    def _loops(self, config: Ads1115Config | Ads1220Config) -> CurrentLoops:
        fast = bool(config.line_mpa or config.cylinder_mpa)
        converter: Converter
        if isinstance(config, Ads1115Config):
            converter = Ads1115(self._platform.i2c, config.address, fast=fast)
        else:
            device = self._platform.spi(config.chip_select, ads1220.SPI_MODE, ads1220.SPI_HZ)
            converter = ads1220.Ads1220(device, self.contact(config.data_ready), fast=fast)
            if fast:
                return ScannedLoops(converter, config.loops, SCAN_PERIOD_CYCLES / self._board.limits.cycle_hz)
        period_s = PRESSURE_PERIOD_CYCLES / self._board.limits.cycle_hz if fast else CURRENT_INPUT_PERIOD_S
        runner = self.runner() if isinstance(converter, Ads1115) else None
        return CurrentLoops(converter, config.loops, period_s, runner)
