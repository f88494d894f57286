"""The chips that a board file names, each on its bus and wired to the world."""

from collections.abc import Callable

from board.schema import Ads1115Config, Ads1220Config, BoardFile, Display
from board.sim.chips.bme280 import EmulatedBme280
from board.sim.chips.converters import EmulatedAds1115, EmulatedAds1220, EmulatedMax31865
from board.sim.chips.header import EmulatedI2c, Header
from board.sim.chips.oled import EmulatedOled
from board.sim.chips.outputs import EmulatedMcp4725, EmulatedMcp23008
from board.sim.chips.signals import LoopSignal, Pt100Signal, Signal
from board.sim.scene import Action
from board.sim.world import World
from hal.drivers.buses import SpiDevice
from hal.text import Text


class Chips:
    """All the emulated chips of one board, with their buses, their sensors' signals and their faults."""

    def __init__(self, board: BoardFile, world: World, pins: Header, on_solenoid: Callable[[str, bool], None]) -> None:
        self._world, self._pins = world, pins
        self.i2c = EmulatedI2c()
        self.spi: dict[int, SpiDevice] = {}
        """By chip select."""
        self.signals: dict[str, Signal] = {}
        self.converters = [self._fit_converter(config) for config in board.converters]
        self.oled = self._fit_display(board.display)
        for channel, pt100 in board.thermometers.items():
            self.signals[channel] = signal = Pt100Signal(world, channel, pt100)
            self.spi[pt100.chip_select] = EmulatedMax31865(signal.level, pt100.reference_ohm)
        if board.ambient:
            self.i2c.chips[board.ambient.address] = EmulatedBme280(world.sense)
        if output := board.current_output:

            def drive(share: float) -> None:
                world.current_output_ma = output.zero_ma + share * (output.full_scale_ma - output.zero_ma)

            self.i2c.chips[output.address] = EmulatedMcp4725(drive)
        if board.expander:
            names = {number: name for name, number in board.expander.valves.items()}
            self.i2c.chips[board.expander.address] = EmulatedMcp23008(lambda pin, on: on_solenoid(names[pin], on))
        self.faults = {name: action for signal in self.signals.values() for name, action in signal.faults.items()}
        if self.converters:
            self.faults["adc_silent"] = Action(Text("Unplug the converter"), lambda: self._silence(True))
        if not board.display.spi:
            self.faults["display_dead"] = Action(
                Text("Unplug the display"), lambda: setattr(self.oled, "is_dead", True)
            )

    def mend(self) -> None:
        self.oled.is_dead = False
        self._silence(False)
        for signal in self.signals.values():
            signal.mend()

    def _silence(self, is_silent: bool) -> None:
        for converter in self.converters:
            converter.is_silent = is_silent

    def _fit_converter(self, config: Ads1115Config | Ads1220Config) -> EmulatedAds1115 | EmulatedAds1220:
        self.signals |= {channel: LoopSignal(self._world, channel, loop) for channel, loop in config.loops.items()}
        inputs = {loop.input: self.signals[channel].level for channel, loop in config.loops.items()}
        if isinstance(config, Ads1115Config):
            self.i2c.chips[config.address] = ads1115 = EmulatedAds1115(inputs)
            return ads1115
        self.spi[config.chip_select] = ads1220 = EmulatedAds1220(inputs)
        self._pins.pin(config.data_ready).driver = ads1220.drdy
        return ads1220

    def _fit_display(self, config: Display) -> EmulatedOled:
        if config.spi:
            data_command = self._pins.pin(config.spi.data_command)
            self.spi[config.spi.chip_select] = oled = EmulatedOled(config.chip, lambda: data_command.state)
        else:
            self.i2c.chips[config.address] = oled = EmulatedOled(config.chip)
        return oled
