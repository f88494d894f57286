"""What a board occupies of the header and its buses. Each list pairs a board-file key with what it takes."""

import re

from board.schema import Ads1115Config, Ads1220Config, BoardFile
from hal.drivers.guard.config import ChargePumpConfig

Uses = list[tuple[str, int]]
I2C_PINS = [("I2C SDA", 2), ("I2C SCL", 3)]
SPI_PINS = [("SPI MISO", 9), ("SPI MOSI", 10), ("SPI SCLK", 11)]
UART_PINS = [("UART TXD", 14), ("UART RXD", 15)]
DS3231_ADDRESS = 0x68


def chip_selects(board: BoardFile) -> Uses:
    uses = [(f"thermometers.{name}.chip_select", pt100.chip_select) for name, pt100 in board.thermometers.items()]
    uses += [(f"{key}.chip_select", converter.chip_select) for key, converter in _ads1220s(board)]
    return uses + ([("display.spi.chip_select", board.display.spi.chip_select)] if board.display.spi else [])


def i2c_addresses(board: BoardFile) -> Uses:
    chips = {
        "display": None if board.display.spi else board.display,
        "expander": board.expander,
        "ambient": board.ambient,
        "current_output": board.current_output,
    } | {f"converters[{i}]": chip for i, chip in enumerate(board.converters) if isinstance(chip, Ads1115Config)}
    uses: Uses = [(f"{key}.address", chip.address) for key, chip in chips.items() if chip]
    return uses + ([("clock.chip", DS3231_ADDRESS)] if board.clock.chip == "ds3231" else [])


def uses_uart(board: BoardFile) -> bool:
    return any(is_header_uart(port.path) for port in board.ports.values())


def is_header_uart(path: str) -> bool:
    return bool(re.fullmatch("/dev/(serial0|ttyAMA0|ttyS0)", path))


def power_pins(board: BoardFile) -> Uses:
    """The pins that let gas flow when they are high."""
    uses = [(f"valves.{name}", pin) for name, pin in board.valves.items()]
    return uses + ([("guard.pin", board.guard.pin)] if isinstance(board.guard, ChargePumpConfig) else [])


def pins(board: BoardFile) -> Uses:
    """Every GPIO that the board takes, those of its buses included."""
    uses = I2C_PINS * bool(i2c_addresses(board)) + SPI_PINS * bool(chip_selects(board)) + UART_PINS * uses_uart(board)
    uses += [(f"keys.{name}", getattr(board.keys, name)) for name in board.keys.__struct_fields__]
    uses += [(f"contacts.{name}", pin) for name, pin in board.contacts.items()]
    uses += [(f"outputs.{name}", pin) for name, pin in board.outputs.items()]
    uses += [(f"{key}.data_ready", converter.data_ready) for key, converter in _ads1220s(board)]
    if spi := board.display.spi:
        uses += [("display.spi.data_command", spi.data_command), ("display.spi.reset", spi.reset)]
    return uses + chip_selects(board) + power_pins(board)


def _ads1220s(board: BoardFile) -> list[tuple[str, Ads1220Config]]:
    return [(f"converters[{i}]", chip) for i, chip in enumerate(board.converters) if isinstance(chip, Ads1220Config)]
