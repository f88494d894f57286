"""The tables of a board file. Pins are BCM GPIO numbers."""

from typing import Annotated, Literal

import msgspec

from hal.drivers.current_loop import LoopConfig, TransmitterConfig
from hal.drivers.guard.config import GuardConfig, PicoConfig
from hal.drivers.max31865 import Pt100Config
from hal.drivers.mcp4725 import CurrentOutputConfig
from hal.drivers.meters.driver import MeterConfig
from hal.drivers.scales.driver import ScaleConfig
from hal.drivers.serial_link import Port
from hal.facts import Limits, Plumbing, RigFacts, Section, Standards

Valve = Literal["inlet", "cylinder", "vent", "zero_gas", "gas1", "gas2", "gas3", "gas4", "gas5"]
Solenoid = Literal["zero_gas", "gas1", "gas2", "gas3", "gas4", "gas5"]
Thermometer = Literal["line_c", "cylinder_c", "nozzle_c", "measure_c"]
Contact = Literal["emergency_stop", "hydrogen_alarm", "trigger"]
Name = Annotated[str, msgspec.Meta(min_length=1, max_length=100)]


class Keys(Section, frozen=True, kw_only=True):
    """The `[keys]` table: the pin of each button."""

    up: int
    down: int
    ok: int
    back: int
    stop: int


class DisplaySpi(Section, frozen=True, kw_only=True):
    """The pins of a display that is on SPI."""

    chip_select: int
    data_command: int
    reset: int


class Display(Section, frozen=True, kw_only=True):
    """The `[display]` table. Without `spi`, the display is on I²C."""

    chip: Literal["ssd1306", "ssd1309", "sh1106"]
    address: Literal[0x3C, 0x3D] = 0x3C
    spi: DisplaySpi | None = None
    upside_down: bool = False
    refresh_s: Annotated[float, msgspec.Meta(ge=0.05, le=60)] = 0.2


class Expander(Section, frozen=True, kw_only=True):
    """The `[expander]` table: an I²C chip, and which of its pins drives each gas solenoid."""

    chip: Literal["mcp23008"]
    address: Annotated[int, msgspec.Meta(ge=0x20, le=0x27)] = 0x20
    valves: dict[Solenoid, Annotated[int, msgspec.Meta(ge=0, le=7)]]


class _Converter(Section, frozen=True, kw_only=True, tag_field="chip"):
    line_mpa: TransmitterConfig | None = None
    cylinder_mpa: TransmitterConfig | None = None
    loop_ma: LoopConfig | None = None

    @property
    def loops(self) -> dict[str, LoopConfig]:
        loops = {"line_mpa": self.line_mpa, "cylinder_mpa": self.cylinder_mpa, "loop_ma": self.loop_ma}
        return {name: loop for name, loop in loops.items() if loop}


class Ads1115Config(_Converter, frozen=True, kw_only=True, tag="ads1115"):
    """An entry of `[[converters]]` for an ADS1115, on I²C."""

    address: Annotated[int, msgspec.Meta(ge=0x48, le=0x4B)] = 0x48


class Ads1220Config(_Converter, frozen=True, kw_only=True, tag="ads1220"):
    """An entry of `[[converters]]` for an ADS1220, on SPI."""

    chip_select: int
    data_ready: int


class Ambient(Section, frozen=True, kw_only=True):
    """The `[ambient]` table: the sensor of the air."""

    chip: Literal["bme280"]
    address: Literal[0x76, 0x77] = 0x76


class Clock(Section, frozen=True, kw_only=True):
    """The `[clock]` table: which real-time clock is fitted."""

    chip: Literal["ds3231", "built-in", "none"]


class BoardFile(Section, frozen=True, kw_only=True):
    """A whole board file: one rig's parts, wiring, limits and standards."""

    format: Literal[1]
    name: Name
    serial: Name
    limits: Limits = Limits()
    plumbing: Plumbing | None = None
    keys: Keys
    display: Display
    clock: Clock = Clock(chip="none")
    contacts: dict[Contact, int] = msgspec.field(default_factory=dict)
    outputs: dict[Literal["buzzer", "camera"], int] = msgspec.field(default_factory=dict)
    valves: dict[Valve, int] = msgspec.field(default_factory=dict)
    expander: Expander | None = None
    guard: GuardConfig | None = None
    converters: tuple[Ads1115Config | Ads1220Config, ...] = ()
    thermometers: dict[Thermometer, Pt100Config] = msgspec.field(default_factory=dict)
    ambient: Ambient | None = None
    current_output: CurrentOutputConfig | None = None
    meter: MeterConfig | None = None
    scale: ScaleConfig | None = None
    standards: Standards = Standards()

    def facts(self, simulated: bool) -> RigFacts:
        """The part of the file that firmware and procedures see."""
        return RigFacts(
            name=self.name,
            serial=self.serial,
            simulated=simulated,
            limits=self.limits,
            plumbing=self.plumbing,
            standards=self.standards,
        )

    @property
    def valve_names(self) -> list[str]:
        return [*self.valves, *(self.expander.valves if self.expander else ())]

    @property
    def ports(self) -> dict[str, Port]:
        parts = {"meter": self.meter, "scale": self.scale, "guard": self.pico}
        return {name: part.port for name, part in parts.items() if part}

    @property
    def pico(self) -> PicoConfig | None:
        return self.guard if isinstance(self.guard, PicoConfig) else None
