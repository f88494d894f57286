"""Ways in which a new rig is wrongly built, or built from parts that are not what they seem."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from msgspec.structs import replace

from board.schema import Ads1115Config, BoardFile
from board.sim.bench import Bench
from board.sim.chips.bme280 import EmulatedBme280
from board.sim.chips.converters import EmulatedAds1115
from board.sim.chips.signals import Pt100Signal
from board.sim.serial.meter import EmulatedMeter
from board.sim.world import World
from hal.drivers.guard.config import ChargePumpConfig, PicoConfig
from hal.text import BadInput, Text

Name = TypeVar("Name", bound=str)


class Mistake(NamedTuple):
    """One way to build a rig wrongly: a change to its wiring, or to a part on the bench."""

    needs: Callable[[BoardFile], object]
    """Whether a board has the parts for it."""
    in_building: Callable[[BoardFile], BoardFile] = lambda board: board
    on_bench: Callable[[Bench], object] = lambda bench: None


def _swapped(table: Mapping[Name, Any]) -> dict[Name, Any]:
    """A copy of a table, with its first two values in each other's place."""
    first, second, *_ = table
    return {**table, first: table[second], second: table[first]}


def _swap_pressures(board: BoardFile) -> BoardFile:
    converters = (replace(c, line_mpa=c.cylinder_mpa, cylinder_mpa=c.line_mpa) for c in board.converters)
    return replace(board, converters=tuple(converters))


def _swap_solenoids(board: BoardFile) -> BoardFile:
    return replace(board, expander=board.expander and replace(board.expander, valves=_swapped(board.expander.valves)))


def _fit_400_ohm(board: BoardFile) -> BoardFile:
    return replace(board, thermometers={n: replace(c, reference_ohm=400.0) for n, c in board.thermometers.items()})


def _reverse_scale(board: BoardFile) -> BoardFile:
    return replace(board, scale=board.scale and replace(board.scale, protocol="yaohua-reversed", unit="kg"))


def _each(bench: Bench, kind: type[Any]) -> list[Any]:
    parts = (*bench.chips.i2c.chips.values(), *bench.chips.signals.values(), *bench.instruments.values())
    return [part for part in parts if isinstance(part, kind)]


def _fit_counterfeits(bench: Bench) -> None:
    for chip in _each(bench, EmulatedAds1115):
        chip.is_counterfeit = True


def _reset_display_with_coils(bench: Bench) -> None:
    energise = bench.world.energise

    def with_spike(valve: str, on: bool) -> None:
        if bench.world.coils.get(valve) and not on:
            bench.chips.oled.reset()
        energise(valve, on)

    bench.world.energise = with_spike  # type: ignore[method-assign]


def _has_ads1115(board: BoardFile) -> bool:
    return any(isinstance(converter, Ads1115Config) for converter in board.converters)


def _has_guard(board: BoardFile) -> bool:
    return isinstance(board.guard, PicoConfig | ChargePumpConfig)


def _has_ds3231(board: BoardFile) -> bool:
    return board.clock.chip == "ds3231"


MISTAKES = {
    "swapped_valves": Mistake(lambda b: len(b.valves) > 1, lambda b: replace(b, valves=_swapped(b.valves))),
    "swapped_solenoids": Mistake(lambda b: b.expander and len(b.expander.valves) > 1, _swap_solenoids),
    "swapped_pressures": Mistake(lambda b: b.plumbing, _swap_pressures),
    "swapped_thermometers": Mistake(
        lambda b: len(b.thermometers) > 1, lambda b: replace(b, thermometers=_swapped(b.thermometers))
    ),
    "swapped_contacts": Mistake(lambda b: len(b.contacts) > 1, lambda b: replace(b, contacts=_swapped(b.contacts))),
    "counterfeit_ads1115": Mistake(_has_ads1115, on_bench=_fit_counterfeits),
    "absent_converter": Mistake(
        lambda b: b.converters, on_bench=lambda b: setattr(b.chips.converters[-1], "is_silent", True)
    ),
    "reference_400_ohm": Mistake(lambda b: b.thermometers, _fit_400_ohm),
    "broken_rtdin": Mistake(lambda b: b.thermometers, on_bench=lambda b: _each(b, Pt100Signal)[0].break_rtdin()),
    "absent_mcp23008": Mistake(lambda b: b.expander, lambda b: replace(b, expander=None)),
    "absent_mcp4725": Mistake(lambda b: b.current_output, lambda b: replace(b, current_output=None)),
    "bmp280": Mistake(lambda b: b.ambient, on_bench=lambda b: _each(b, EmulatedBme280)[0].become_bmp280()),
    "display_resets": Mistake(lambda b: b.valve_names, on_bench=_reset_display_with_coils),
    "clock_stopped": Mistake(_has_ds3231, on_bench=lambda b: setattr(b.host, "clock_has_stopped", True)),
    "clock_second": Mistake(_has_ds3231, on_bench=lambda b: b.host.clocks.insert(0, "rpi-rtc soc:rpi_rtc")),
    "slow_valves": Mistake(lambda b: b.plumbing, on_bench=lambda b: b.world.settings.update(valve_lag_s=0.8)),
    "slow_probes": Mistake(lambda b: b.plumbing, on_bench=lambda b: b.world.settings.update(probe_lag_s=12.0)),
    "welded_relay": Mistake(_has_guard, on_bench=lambda b: setattr(b, "is_relay_welded", True)),
    "meter_in_pounds": Mistake(
        lambda b: b.meter and b.meter.total_unit, on_bench=lambda b: _each(b, EmulatedMeter)[0].units.update(total="lb")
    ),
    "other_scale": Mistake(lambda b: b.scale, _reverse_scale),
}


def faulty_bench(board: BoardFile, world: World, names: Sequence[str]) -> Bench:
    """The rig that someone builds from this board file, with these mistakes."""
    possible, built = [name for name, mistake in MISTAKES.items() if mistake.needs(board)], board
    for name in dict.fromkeys(names):
        if name not in possible:
            raise BadInput(Text("{name} is not one of {known}")(name=repr(name), known=", ".join(possible)))
        built = MISTAKES[name].in_building(built)
    bench = Bench(board, world, as_built=built)
    for name in dict.fromkeys(names):
        MISTAKES[name].on_bench(bench)
    return bench
