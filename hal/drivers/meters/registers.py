"""Register maps: where a make of meter keeps each quantity, in which unit and in which byte order."""

import struct
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

from hal.facts import Section
from hal.files import read_toml
from hal.text import BadInput, Text

MAPS = Path(__file__).with_name("maps")
ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]
"""The order on the wire of a float's four bytes, where A holds the sign."""
BYTE_ORDERS: tuple[ByteOrder, ...] = ("ABCD", "CDAB", "BADC", "DCBA")
Number = Annotated[int, Meta(ge=0, le=65536)]


class Conversion(NamedTuple):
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
    if unit is not None and unit not in UNITS[quantity]:
        raise ValueError(f"{unit!r} is not a unit of {quantity}; use one of {', '.join(UNITS[quantity])}")


class Entry(Section, frozen=True, kw_only=True):
    register: Number
    verified: bool = False
    """Whether a published source confirms this entry."""


class UnitSetting(Entry, frozen=True, kw_only=True):
    codes: dict[str, Number]


class OrderSetting(Entry, frozen=True, kw_only=True):
    codes: dict[ByteOrder, Number]


class Status(Entry, frozen=True, kw_only=True):
    """Registers that are all zero on a healthy meter."""

    count: Literal[1, 2] = 1


class Value(Entry, frozen=True, kw_only=True):
    """A single-precision float in two registers, with a fixed unit or a register that names it."""

    unit: str | None = None
    unit_setting: UnitSetting | None = None


class Block(NamedTuple):
    """One request, and where in its answer each entry starts, in bytes."""

    address: int
    registers: int
    offsets: dict[str, int]


class RegisterMap(Section, frozen=True, kw_only=True):
    name: str
    function: Literal[3, 4] = 3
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
        owners: dict[int, str] = {}
        for name, entry in self.entries.items():
            if isinstance(entry, UnitSetting | OrderSetting) and len(set(entry.codes.values())) < len(entry.codes):
                raise ValueError(f"{name} gives one code two meanings")
            for address in self.addresses(entry):
                if not 0 <= address <= 0xFFFF:
                    raise ValueError(f"{name} has no register {entry.register} counting from {self.first_register}")
                if owners.setdefault(address, name) != name:
                    raise ValueError(f"{name} and {owners[address]} share a register")

    @property
    def values(self) -> dict[str, Value]:
        return {quantity: value for quantity in UNITS if (value := getattr(self, quantity))}

    @property
    def entries(self) -> dict[str, Entry]:
        """Everything with a register, by its key in the file."""
        found: dict[str, Entry | None] = {"byte_order_setting": self.byte_order_setting, "status": self.status}
        for quantity, value in self.values.items():
            found |= {quantity: value, f"{quantity}.unit_setting": value.unit_setting}
        return {name: entry for name, entry in found.items() if entry}

    def addresses(self, entry: Entry) -> range:
        first = entry.register - self.first_register
        return range(first, first + (entry.count if isinstance(entry, Status) else 1 + isinstance(entry, Value)))

    def blocks(self, names: Iterable[str]) -> list[Block]:
        """The fewest requests that read these entries."""
        places = {name: self.addresses(self.entries[name]) for name in names}
        blocks: list[Block] = []
        for name, place in sorted(places.items(), key=lambda item: item[1].start):
            if not blocks or place.stop - blocks[-1].address > self.span:
                blocks.append(Block(place.start, 0, {}))
            address, _, offsets = blocks[-1]
            blocks[-1] = Block(address, place.stop - address, offsets | {name: 2 * (place.start - address)})
        return blocks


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
    if order in ("CDAB", "BADC"):
        data = data[2:] + data[:2]
    value: float = struct.unpack(">f" if order in ("ABCD", "CDAB") else "<f", data)[0]
    return value
