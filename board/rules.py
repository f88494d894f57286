"""What makes a well-formed board file unsafe or unusable. Each rule yields the key at fault, and the cause."""

import math
from collections.abc import Iterable, Iterator

import msgspec

from board import wiring
from board.schema import Ads1115Config, BoardFile
from hal.drivers.corrections import check_rising
from hal.drivers.current_loop import TransmitterConfig
from hal.drivers.guard.config import NoGuardConfig
from hal.facts import MeterStandard, Standard
from hal.parts import HYDROGEN_VALVES
from hal.text import Text

Faults = Iterator[tuple[str, Text]]
HEADER_PINS = range(2, 28)  # The firmware of the Pi itself probes GPIO 0 and 1 for a HAT.
HIGH_AT_BOOT = {*range(9), 14}  # pulled up, and the UART's idle transmit line
FAULT_CURRENT_A = 0.023  # the highest that transmitters signal a failure with
ADS1115_SUPPLY_V, ADS1220_REFERENCE_V = 3.3, 2.048
SLOWEST_HEARTBEAT_HZ = 20
WIDEST_RANGE_MPA = 250
EXAMPLE = "EXAMPLE"
SENSIBLE = {
    "limits": {
        "pressure_mpa": (1, 105),
        "flow_kg_min": (0.001, 30),
        "cylinder_max_c": (30, 85),
        "cylinder_min_c": (-40, 10),
        "disagreement_mpa": (0.1, 15),
        "frozen_s": (2, 300),
    },
    "plumbing": {
        "cylinder_l": (1, 5000),
        "cylinder_rating_mpa": (1, 140),
        "swelling_l_per_mpa": (0, 1),
        "line_l": (0.001, 5),
        "receptacle_l": (0.0001, 1),
        "valve_lag_s": (0, 2),
        "line_sensor_lag_s": (0, 180),
        "cylinder_sensor_lag_s": (0, 60),
    },
}
"""Beyond these a figure is a slip of the pen or of the unit, and would take the teeth out of a trip."""


def faults(board: BoardFile) -> Faults:
    """Each rule that a board file breaks, as the key at fault and the cause."""
    for rule in (_pins, _shared, _loops, _gas_path, _guard, _standards, _sense):
        yield from rule(board)


def examples(board: BoardFile) -> list[str]:
    """The keys that still hold a shipped file's stand-in for a serial or certificate number."""
    values = {"serial": board.serial}
    for key, standard in _each_standard(board):
        values |= {f"{key}.serial": standard.serial, f"{key}.certificate": standard.certificate}
    return [key for key, value in values.items() if value.strip().upper().startswith(EXAMPLE)]


def _each_standard(board: BoardFile) -> Iterator[tuple[str, Standard]]:
    for name, standard in msgspec.structs.asdict(board.standards).items():
        if isinstance(standard, Standard):
            yield f"standards.{name}", standard
    for index, gas in enumerate(board.standards.gases):
        yield f"standards.gases[{index}]", gas


def _twice(uses: Iterable[tuple[str, str]]) -> Faults:
    first: dict[str, str] = {}
    for key, thing in uses:
        if thing in first:
            yield key, Text("{thing} is already used by {key}")(thing=thing, key=first[thing])
        first[thing] = key


def _pins(board: BoardFile) -> Faults:
    for key, pin in wiring.pins(board):
        if pin not in HEADER_PINS:
            yield key, Text("there is no usable GPIO {pin}; give a BCM number from 2 to 27")(pin=pin)
    for key, pin in wiring.power_pins(board):
        if pin in HIGH_AT_BOOT:
            yield key, Text("GPIO {pin} is high while the Pi boots; use 12, 13 or 16 to 27")(pin=pin)
    yield from _twice((key, f"GPIO {pin}") for key, pin in wiring.pins(board))


def _shared(board: BoardFile) -> Faults:
    yield from _twice((key, f"I2C {address:#x}") for key, address in wiring.i2c_addresses(board))
    paths = ((f"{name}.port.path", port.path) for name, port in board.ports.items())
    yield from _twice((key, "UART" if wiring.is_header_uart(path) else path) for key, path in paths)
    if board.pico and board.pico.port.address:
        yield "guard.port.path", Text("the guard must be on USB")
    for name, part in (("meter", board.meter), ("scale", board.scale)):
        if part and part.mode == "tcp" and not part.port.address:
            yield f"{name}.mode", Text("TCP needs a path such as tcp://192.168.1.20:502")
    gases = enumerate(board.standards.gases)
    yield from _twice((f"standards.gases[{index}].number", str(gas.number)) for index, gas in gases)
    if board.expander:
        solenoids = [(f"expander.valves.{name}", name, pin) for name, pin in board.expander.valves.items()]
        yield from _twice((key, f"GP{pin}") for key, _, pin in solenoids)
        yield from _twice([*((f"valves.{name}", name) for name in board.valves), *(use[:2] for use in solenoids)])
    if board.meter and board.pico and board.pico.meter_kg_per_pulse:
        yield "guard.meter_kg_per_pulse", Text("a rig has one master meter: remove this key or [meter]")


def _loops(board: BoardFile) -> Faults:
    channels = []
    for index, converter in enumerate(board.converters):
        loops = {f"converters[{index}].{name}": loop for name, loop in converter.loops.items()}
        if not loops:
            yield f"converters[{index}]", Text("nothing is wired to this converter")
        channels += list(zip(loops, converter.loops, strict=True))
        yield from _twice((f"{key}.input", f"A{loop.input}") for key, loop in loops.items())
        most_ohm = (ADS1115_SUPPLY_V if isinstance(converter, Ads1115Config) else ADS1220_REFERENCE_V) / FAULT_CURRENT_A
        for key, loop in loops.items():
            if loop.shunt_ohm > most_ohm:
                yield f"{key}.shunt_ohm", Text("a fault current would be off scale; at most {ohm} Ω")(ohm=int(most_ohm))
            if isinstance(loop, TransmitterConfig) and loop.range_mpa < board.limits.pressure_mpa:
                cause = Text("the range is under the working pressure, limits.pressure_mpa = {limit}")
                yield f"{key}.range_mpa", cause(limit=f"{board.limits.pressure_mpa:g}")
    yield from _twice(channels)


def _gas_path(board: BoardFile) -> Faults:
    if not board.valves.keys() & set(HYDROGEN_VALVES):
        return
    sensed = {name for converter in board.converters for name in converter.loops} | set(board.thermometers)
    needs = {f"valves.{name}": name in board.valves for name in HYDROGEN_VALVES}
    needs |= {f"converters.{name}": name in sensed for name in ("line_mpa", "cylinder_mpa")}
    needs |= {f"thermometers.{name}": name in sensed for name in ("line_c", "cylinder_c")}
    needs["plumbing"] = board.plumbing is not None
    for key in (key for key, is_met in needs.items() if not is_met):
        yield key, Text("missing; the hydrogen valves cannot be supervised without it")
    if board.plumbing and board.limits.pressure_mpa > board.plumbing.cylinder_rating_mpa:
        yield "limits.pressure_mpa", Text("above plumbing.cylinder_rating_mpa")


def _sense(board: BoardFile) -> Faults:
    for table, ranges in SENSIBLE.items():
        for name, (low, high) in ranges.items():
            value = getattr(getattr(board, table), name, None)
            if isinstance(value, float) and not low <= value <= high:
                cause = Text("{value} makes no sense; give {low} to {high}")
                yield f"{table}.{name}", cause(value=f"{value:g}", low=low, high=high)
    for index, converter in enumerate(board.converters):
        for name, loop in converter.loops.items():
            if isinstance(loop, TransmitterConfig) and loop.range_mpa > WIDEST_RANGE_MPA:
                cause = Text("{value} makes no sense; give {low} to {high}")
                yield (
                    f"converters[{index}].{name}.range_mpa",
                    cause(value=f"{loop.range_mpa:g}", low=1, high=WIDEST_RANGE_MPA),
                )


def _guard(board: BoardFile) -> Faults:
    if board.guard is None:
        if board.valve_names:
            yield "guard", Text('missing; valves need a [guard] of kind "pico", "charge-pump" or "none"')
    elif not isinstance(board.guard, NoGuardConfig) and board.limits.cycle_hz < SLOWEST_HEARTBEAT_HZ:
        yield "limits.cycle_hz", Text("the guard needs at least {rate} heartbeats a second")(rate=SLOWEST_HEARTBEAT_HZ)


def _standards(board: BoardFile) -> Faults:
    standards = board.standards
    needs = {
        "meter": board.meter or (board.pico and board.pico.meter_kg_per_pulse),
        "scale": board.scale,
        "pressure": any(converter.line_mpa or converter.cylinder_mpa for converter in board.converters),
        "temperature": board.thermometers,
    }
    for name in (name for name, is_fitted in needs.items() if is_fitted and getattr(standards, name) is None):
        yield f"standards.{name}", Text("missing; a fitted instrument needs its certificate's details")
    for key, standard in _each_standard(board):
        for name in ("name", "serial", "certificate"):
            if not getattr(standard, name).strip():
                yield f"{key}.{name}", Text("must not be blank")
        try:
            check_rising(getattr(standard, "errors_pct", ()), "errors_pct")
        except ValueError:
            yield f"{key}.errors_pct", Text("must be in rising order of flow")
        if isinstance(standard, MeterStandard):
            yield from _meter_range(key, standard)


def _meter_range(key: str, meter: MeterStandard) -> Faults:
    lowest, highest = meter.lowest_kg_min or 0.0, meter.highest_kg_min or math.inf
    if lowest >= highest:
        yield f"{key}.lowest_kg_min", Text("must be under highest_kg_min")
    if (meter.cutoff_kg_min or 0.0) > (lowest or highest):
        yield f"{key}.cutoff_kg_min", Text("the meter would not count flows that lie within its range")
