"""Register maps: where a make of meter keeps each quantity, in which unit and in which byte order."""

import math
import struct
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, get_args

from msgspec import Meta

from hal.facts import Positive, Section
from hal.files import read_toml
from hal.text import BadInput, Text

MAPS = Path(__file__).with_name("maps")
ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]
"""The order on the wire of a float's four bytes, where A holds the sign."""
BYTE_ORDERS: tuple[ByteOrder, ...] = ("ABCD", "CDAB", "BADC", "DCBA")
Number = Annotated[int, Meta(ge=0, le=65536)]
Function = Literal[3, 4]
NumberType = Literal["float32", "float64", "int16", "uint16", "int32", "uint32", "int64", "uint64"]
CODES = dict(zip(get_args(NumberType), "fdhHiIqQ", strict=True))
"""Each type's letter in the `struct` module."""


class Conversion(NamedTuple):
    """The factor, and then the offset, that turn a meter's unit into the rig's."""

    factor: float
    offset: float = 0.0


_KG = {"g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.45359237}
_LITRES = {"mL": 1e-3, "L": 1.0, "m3": 1e3}
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}
UNITS = {
    "flow": {f"{m}/{t}": Conversion(kg * 60 / s) for m, kg in _KG.items() for t, s in _SECONDS.items()},
    "total": {m: Conversion(kg) for m, kg in _KG.items()},
    "temperature": {
        "C": Conversion(1),
        "K": Conversion(1, -273.15),
        "F": Conversion(5 / 9, -160 / 9),
        "R": Conversion(5 / 9, -273.15),
    },
    "volume_flow": {f"{v}/{t}": Conversion(litres / s) for v, litres in _LITRES.items() for t, s in _SECONDS.items()},
}
"""To kg/min, kg, °C and L/s."""


def check_unit(quantity: str, unit: str | None) -> None:
    """Raise `ValueError` if a unit is given and is not one of this quantity's."""
    if unit is not None and unit not in UNITS[quantity]:
        raise ValueError(f"{unit!r} is not a unit of {quantity}; use one of {', '.join(UNITS[quantity])}")


class Entry(Section, frozen=True, kw_only=True):
    """Anything in a register map that has a register."""

    register: Number
    verified: bool = False
    """Whether a published source, or a comparison with the instrument's display, confirms this entry."""
    function: Function | None = None
    """The function code, where it is not the map's."""

    @property
    def registers(self) -> int:
        """How many registers it takes."""
        return 1


class UnitSetting(Entry, frozen=True, kw_only=True):
    """A register that names a quantity's unit, and the code for each unit."""

    codes: dict[str, Number]


class OrderSetting(Entry, frozen=True, kw_only=True):
    """A register that names the meter's byte order, and the code for each order."""

    codes: dict[ByteOrder, Number]


class Status(Entry, frozen=True, kw_only=True):
    """Registers that tell whether the instrument is healthy."""

    count: Literal[1, 2] = 1
    healthy: Annotated[int, Meta(ge=0, le=0xFFFFFFFF)] = 0
    """What they hold while it is, high word first."""
    mask: Annotated[int, Meta(ge=1, le=0xFFFFFFFF)] = 0xFFFFFFFF
    """The bits that matter."""

    def __post_init__(self) -> None:
        if self.healthy >> 16 * self.count:
            raise ValueError("healthy does not fit one register; set count = 2")

    @property
    def registers(self) -> int:
        return self.count

    def is_healthy(self, data: bytes) -> bool:
        return not (int.from_bytes(data) ^ self.healthy) & self.mask


class Figure(Entry, frozen=True, kw_only=True):
    """A number in one, two or four registers."""

    type: NumberType = "float32"
    scale: Positive = 1.0
    """What one count is worth, in the value's unit."""
    byte_order: ByteOrder | None = None
    """The byte order, where it is not the map's."""

    @property
    def registers(self) -> int:
        return struct.calcsize(CODES[self.type]) // 2

    def number(self, data: bytes, order: ByteOrder) -> float:
        """The scaled number that these registers' bytes hold."""
        return to_number(data, self.byte_order or order, self.type) * self.scale

    def step(self, data: bytes, order: ByteOrder) -> float:
        """The least change that this number can show at its present size."""
        if not self.type.startswith("float"):
            return self.scale
        step = math.ulp(to_number(data, self.byte_order or order, self.type)) * self.scale
        return step * 2**29 if self.type == "float32" else step  # Single precision keeps 29 bits fewer than double.


class Value(Figure, frozen=True, kw_only=True):
    """A measured quantity, with a fixed unit or a register that names it."""

    unit: str | None = None
    unit_setting: UnitSetting | None = None
    fraction: Figure | None = None
    """A second number that is added to the first, as in a total that is split into a whole part and a fraction."""


class Block(NamedTuple):
    """One request, and where in its answer each entry starts, in bytes."""

    address: int
    registers: int
    offsets: dict[str, int]
    function: int = 3


class RegisterMap(Section, frozen=True, kw_only=True):
    """One make of meter's registers, as its map file gives them."""

    name: str
    function: Function = 3
    first_register: Literal[0, 1]
    """The number that the maker's manual gives to wire address 0."""
    span: Annotated[int, Meta(ge=2, le=125)] = 2
    """The most registers that one request may cover. A meter refuses a request across a hole in its map."""
    byte_order: ByteOrder
    byte_order_setting: OrderSetting | None = None
    status: Status | None = None
    flow: Value
    total: Value
    temperature: Value
    volume_flow: Value | None = None

    def __post_init__(self) -> None:
        for quantity, value in self.values.items():
            for unit in (value.unit, *(value.unit_setting.codes if value.unit_setting else ())):
                check_unit(quantity, unit)
        owners: dict[tuple[int, int], str] = {}
        for name, entry in self.entries.items():
            if isinstance(entry, UnitSetting | OrderSetting) and len(set(entry.codes.values())) < len(entry.codes):
                raise ValueError(f"{name} gives one code two meanings")
            for address in self.addresses(entry):
                if not 0 <= address <= 0xFFFF:
                    raise ValueError(f"{name} has no register {entry.register} counting from {self.first_register}")
                if (owner := owners.setdefault((self.function_of(entry), address), name)) != name:
                    raise ValueError(f"{name} and {owner} share a register")
        for quantity, value in self.values.items():
            if value.fraction:
                self._check_split(quantity, value, value.fraction)

    def _check_split(self, quantity: str, whole: Value, fraction: Figure) -> None:
        """Raise `ValueError` unless a value and its fraction can be read in one request.

        Parts that are read apart can be from either side of a carry, and so a whole unit out.
        """
        place = self._place(quantity)
        remedy = f"set span = {len(place)}" if len(place) <= 125 else "they are too far apart"
        if len(place) > max(self.span, whole.registers + fraction.registers):
            raise ValueError(f"{quantity} and its fraction must be read in one request; {remedy}")
        if fraction.function not in (None, self.function_of(whole)):
            raise ValueError(f"{quantity} and its fraction must be read in one request, and so by one function")

    @property
    def values(self) -> dict[str, Value]:
        """The measured quantities that the map has, by name."""
        return {quantity: value for quantity in UNITS if (value := getattr(self, quantity))}

    @property
    def entries(self) -> dict[str, Entry]:
        """Everything with a register, by its key in the file."""
        found: dict[str, Entry | None] = {"byte_order_setting": self.byte_order_setting, "status": self.status}
        for quantity, value in self.values.items():
            found |= {quantity: value, f"{quantity}.unit_setting": value.unit_setting}
            found[f"{quantity}.fraction"] = value.fraction
        return {name: entry for name, entry in found.items() if entry}

    def addresses(self, entry: Entry) -> range:
        """An entry's addresses on the wire, which count from 0."""
        first = entry.register - self.first_register
        return range(first, first + entry.registers)

    def function_of(self, entry: Entry) -> int:
        """The Modbus function code that reads an entry. A fraction takes that of its whole part."""
        whole = next((value for value in self.values.values() if value.fraction is entry), entry)
        return whole.function or self.function

    def blocks(self, names: Iterable[str]) -> list[Block]:
        """The fewest requests that read these entries, each value together with its fraction."""
        entries, blocks = self.entries, list[Block]()
        for function, first, name in sorted((self.function_of(entries[n]), self._place(n).start, n) for n in names):
            stop = self._place(name).stop
            if not blocks or blocks[-1].function != function or stop - blocks[-1].address > self.span:
                blocks.append(Block(first, 0, {}, function))
            address, registers, offsets, _ = blocks[-1]
            offsets |= {part: 2 * (self.addresses(entries[part]).start - address) for part in self._parts(name)}
            blocks[-1] = Block(address, max(registers, stop - address), offsets, function)
        return blocks

    def _parts(self, name: str) -> list[str]:
        return [part for part in (name, f"{name}.fraction") if part in self.entries]

    def _place(self, name: str) -> range:
        places = [self.addresses(self.entries[part]) for part in self._parts(name)]
        return range(min(place.start for place in places), max(place.stop for place in places))


def shipped_maps() -> list[str]:
    return sorted(path.stem for path in MAPS.glob("*.toml"))


def load_map(name: str) -> RegisterMap:
    """A shipped map by its name, or a user's by its path."""
    if name in shipped_maps():
        return read_toml(MAPS / f"{name}.toml", RegisterMap)
    if not Path(name).suffix and not Path(name).is_file():
        message = Text("{name} is neither a map file nor one of the shipped maps: {known}")
        raise BadInput(message(name=repr(name), known=", ".join(shipped_maps())))
    return read_toml(Path(name), RegisterMap)


def to_float(data: bytes, order: ByteOrder) -> float:
    return to_number(data, order, "float32")


def to_number(data: bytes, order: ByteOrder, kind: NumberType) -> float:
    """The number that some registers' bytes hold.

    In a number of four registers, CDAB means the lowest word first and BADC the low byte of each word first.
    """
    if order in ("CDAB", "BADC"):
        swapped = bytearray(data)
        swapped[::2], swapped[1::2] = data[1::2], data[::2]
        data = bytes(swapped)
    value: float = struct.unpack((">" if order in ("ABCD", "BADC") else "<") + CODES[kind], data)[0]
    return value
