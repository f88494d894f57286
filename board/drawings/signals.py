"""The wiring drawing: each part, the pins of the Pi that it is joined to, and how its board is strapped."""

from collections.abc import Iterator
from typing import NamedTuple

from board import wiring
from board.build import NORMALLY_CLOSED
from board.drawings.sheet import Sheet
from board.schema import Ads1115Config, BoardFile
from hal.drivers.guard.config import ChargePumpConfig

HEADER_PINS = dict(
    enumerate((3, 5, 7, 29, 31, 26, 24, 21, 19, 23, 32, 33, 8, 10, 36, 11, 12, 35, 38, 40, 15, 16, 18, 22, 37, 13), 2)
)
"""The pin of the 40-way header that carries each GPIO."""
ADS1115_STRAPS = {0x48: "GND", 0x49: "VDD", 0x4A: "SDA", 0x4B: "SCL"}
I2C: list[tuple[int | str, str]] = [(2, "SDA"), (3, "SCL")]
SPI: list[tuple[int | str, str]] = [(11, "SCLK"), (10, "DIN"), (9, "DOUT")]
ROW = 17


class Part(NamedTuple):
    """One box of the wiring drawing, with its leads and its notes."""

    name: str
    leads: list[tuple[int | str, str]]
    """The GPIO, or the socket, at the Pi's end, and the part's own name for the lead."""
    notes: list[str]


def signals(board: BoardFile) -> Sheet:
    """The wiring drawing."""
    sheet, y = Sheet(f"{board.name}: wiring", 1100), 60.0
    for part in (*_panel(board), *_converters(board), *_chips(board), *_drivers(board), *_ports(board)):
        height = ROW * max(len(part.leads), len(part.notes), 1) + 8
        sheet.box(430, y, 170, height, part.name)
        for number, (pin, lead) in enumerate(part.leads):
            lead_y = y + 4 + ROW * (number + 0.5)
            sheet.line((220, lead_y), (430, lead_y))
            sheet.text(212, lead_y + 4, f"GPIO {pin}, pin {HEADER_PINS[pin]}" if isinstance(pin, int) else pin, "end")
            sheet.text(424, lead_y - 3, lead, "end")
        for number, note in enumerate(part.notes):
            sheet.text(612, y + 8 + ROW * (number + 0.5), note)
        y += height + 10
    sheet.line((20, 52), (220, 52), (220, y), (20, y), (20, 52))
    sheet.text(28, 72, "Raspberry Pi")
    sheet.notes(
        "Every chip runs from 3.3 V (pin 1 or 17) and shares the Pi's ground (pin 6, 9, 14, 20, 25, 30, 34 or 39)."
    )
    return sheet


def _panel(board: BoardFile) -> Iterator[Part]:
    keys: list[tuple[int | str, str]] = [(getattr(board.keys, name), name) for name in board.keys.__struct_fields__]
    yield Part("Buttons", keys, ["Each closes to ground. On a long lead, add 4.7 kΩ to 3.3 V."])
    name = f"Display, {board.display.chip.upper()}"
    if spi := board.display.spi:
        leads = [*SPI[:2], (spi.chip_select, "CS"), (spi.data_command, "DC"), (spi.reset, "RES")]
        yield Part(name, leads, ["Strap the module for four-wire SPI."])
    else:
        yield Part(name, I2C, [f"Address {board.display.address:#x}: SA0 {_level(board.display.address, 0)}."])
    for contact, pin in board.contacts.items():
        note = "Closed to ground at rest; opens to stop." if contact in NORMALLY_CLOSED else "Closes to ground."
        yield Part(_spoken(contact), [(pin, "contact")], [note])


def _converters(board: BoardFile) -> Iterator[Part]:
    for chip in board.converters:
        notes = [
            f"AIN{loop.input}: {name}, across a {loop.shunt_ohm:g} Ω shunt to ground, through 4.7 kΩ, with 100 nF."
            for name, loop in chip.loops.items()
        ]
        if isinstance(chip, Ads1115Config):
            yield Part("ADS1115", I2C, [f"Address {chip.address:#x}: ADDR to {ADS1115_STRAPS[chip.address]}.", *notes])
        else:
            leads = [*SPI, (chip.chip_select, "CS"), (chip.data_ready, "DRDY")]
            yield Part("ADS1220", leads, ["CLK and AVSS to ground.", *notes])
    for name, pt100 in board.thermometers.items():
        notes = [
            f"A {pt100.wires}-wire Pt100: set the board's jumpers for {pt100.wires} wires.",
            f"The reference resistor must be {pt100.reference_ohm:g} Ω.",
            "Fit 10 MΩ from RTDIN+ to BIAS, so that a broken lead is flagged.",
        ]
        yield Part(f"MAX31865, {name}", [*SPI, (pt100.chip_select, "CS")], notes)


def _chips(board: BoardFile) -> Iterator[Part]:
    if board.clock.chip == "ds3231":
        yield Part("DS3231", I2C, [f"Address {wiring.DS3231_ADDRESS:#x}. With a CR2032, remove any charging resistor."])
    if board.ambient:
        yield Part(
            "BME280", I2C, [f"Address {board.ambient.address:#x}: SDO {_level(board.ambient.address, 0)}, CSB high."]
        )
    if output := board.current_output:
        notes = [
            f"Address {output.address:#x}: A0 {_level(output.address, 0)}, on an MCP4725A{output.address >> 1 & 3}.",
            f"VOUT feeds a current stage of {output.zero_ma:g} to {output.full_scale_ma:g} mA.",
        ]
        yield Part("MCP4725", I2C, notes)
    if expander := board.expander:
        straps = ", ".join(f"A{bit} {_level(expander.address, bit)}" for bit in range(3))
        pins = ", ".join(f"GP{pin} {name}" for name, pin in expander.valves.items())
        yield Part("MCP23008", I2C, [f"Address {expander.address:#x}: {straps}. RESET high.", f"{pins}."])


def _drivers(board: BoardFile) -> Iterator[Part]:
    for valve, pin in board.valves.items():
        yield Part(f"{_spoken(valve)} driver", [(pin, "gate")], ["See the power drawing."])
    for name, pin in board.outputs.items():
        yield Part(
            _spoken(name),
            [(pin, "drive")],
            ["Through a transistor." if name == "buzzer" else "Through an optocoupler."],
        )
    if isinstance(board.guard, ChargePumpConfig):
        yield Part(
            "Charge pump", [(board.guard.pin, "input")], ["It holds the enable relay in: see the power drawing."]
        )


def _ports(board: BoardFile) -> Iterator[Part]:
    for name, port in board.ports.items():
        leads: list[tuple[int | str, str]] = [("Ethernet" if port.address else "USB, powered hub", "")]
        leads = [(14, "RX"), (15, "TX")] if wiring.is_header_uart(port.path) else leads
        if name == "guard" and (pico := board.pico):
            notes = ["GP15: the enable relay's driver.", "GP14: emergency stop, pole 2. GP13: pressure switch."]
            notes += ["GP11: the dispenser's pulses, through an optocoupler."] * pico.dispenser_pulses
            notes += ["GP10: the meter's pulses, through an optocoupler."] * bool(pico.meter_kg_per_pulse)
            yield Part("Guard, a Pico", leads, notes)
        else:
            kind = "An isolated RS-485" if name == "meter" else "An RS-232"
            yield Part(
                _spoken(name), leads, [port.path if port.address else f"{kind} adapter: {port.baud} {port.framing}."]
            )


def _spoken(key: str) -> str:
    return key.replace("_", " ").capitalize()


def _level(address: int, bit: int) -> str:
    return "high" if address >> bit & 1 else "low"
