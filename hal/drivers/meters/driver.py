"""A Coriolis meter as a source of flow, mass and temperature."""

import math
from collections.abc import Mapping
from typing import Annotated, TypeVar

from msgspec import UNSET, Meta, UnsetType

from hal.channel import Channel
from hal.clock import now_s
from hal.drivers.meters.audit import STALL_FLOW_KG_MIN, Audit, Reading
from hal.drivers.meters.modbus import Mode, RegisterReader
from hal.drivers.meters.registers import BYTE_ORDERS, UNITS, Block, ByteOrder, Entry, check_unit, load_map, shipped_maps
from hal.drivers.meters.total import Totaliser
from hal.drivers.serial_link import Port, port_fault
from hal.facts import MeterStandard, Positive, Section
from hal.parts import Link
from hal.text import BadInput, Problem, Text

Name = TypeVar("Name", bound=str)
Answers = dict[str, tuple[bytes, float]]
"""The bytes of each entry that was read, and when it was asked for."""
TEMPERATURE_EVERY_S = 1.5  # Every second poll at rest, well before a sample goes stale.
SETTINGS_EVERY_S = 15.0
PLAUSIBLE_C = (-100.0, 200.0)
PROOFS = 10
"""Scrambled bytes make a plausible temperature about one time in twelve, so after one that is not, ask for ten."""
NOT_MEASURING = Text("it reports a fault of its own")
IMPLAUSIBLE = Text("impossible values: check map and byte order")


class MeterConfig(Section, frozen=True, kw_only=True):
    """The `[meter]` table of a board file."""

    port: Port
    map: Annotated[str, Meta(pattern=r"^[^\x00]+$")]
    """The name of a shipped register map, or the path of your own."""
    device_id: Annotated[int, Meta(ge=1, le=247)] = 1
    byte_order: ByteOrder | None = None
    flow_unit: str | None = None
    total_unit: str | None = None
    temperature_unit: str | None = None
    """These four override the map, and the meter is then not asked."""
    volume_flow_unit: str | None = None
    """Giving it adds the channel `volume_flow_l_s`."""
    max_flow_kg_min: Positive = 20.0
    """A total that grows faster than this, and than the flow shown, has jumped."""
    poll_hz: Annotated[float, Meta(ge=1, le=50)] = 10.0
    timeout_s: Annotated[float, Meta(ge=0.01, le=2)] = 0.25
    mode: Mode | UnsetType = UNSET
    """Without it, TCP for a network address and RTU for a serial port."""

    def __post_init__(self) -> None:
        for quantity in UNITS:
            check_unit(quantity, self.unit(quantity))

    def unit(self, quantity: str) -> str | None:
        """The unit that this table sets for a quantity, if it sets one."""
        unit: str | None = getattr(self, f"{quantity}_unit")
        return unit


class Meter:
    """A Coriolis meter on Modbus, as a `Source`. Making one raises `BadInput` if the map cannot be used."""

    name = "meter"
    advice = Text("Check the meter's power, swap A and B, and match device_id, baud and framing to the meter.")

    def __init__(self, link: Link, config: MeterConfig, standard: MeterStandard) -> None:
        self.map = load_map(config.map)
        self.period_s = 1 / config.poll_hz
        self._config, self._values, self._entries = config, self.map.values, self.map.entries
        self._reader = RegisterReader(
            link, config.port, config.device_id, self.map.function, config.timeout_s, config.mode or None
        )
        self._totaliser = Totaliser(standard)
        self._audit = Audit(config.max_flow_kg_min)
        self._order = config.byte_order or self.map.byte_order
        self._units = {q: self._fixed_unit(q) for q in UNITS if q != "volume_flow" or config.volume_flow_unit}

        self._flow, self._total = Channel("flow_kg_min"), Channel("total_kg")
        self._shown_total, self._temperature = Channel("meter_total_kg"), Channel("meter_c")
        self._temperature.max_age_s += TEMPERATURE_EVERY_S
        self._volume_flow = Channel("volume_flow_l_s") if config.volume_flow_unit else None
        channels = (self._flow, self._total, self._shown_total, self._temperature, self._volume_flow)
        self.channels = tuple(channel for channel in channels if channel)

        wanted = [*self._units, *(["status"] if self.map.status else [])]
        self._everything = self.map.blocks(wanted)
        self._fast = self.map.blocks(name for name in wanted if name != "temperature")
        self._settings_due_s = self._temperature_due_s = -math.inf
        self._proofs_owed = 0
        self._was_flowing = self._was_faulty = False

    @property
    def unverified(self) -> list[str]:
        """The map's entries in use that no published source confirms: compare them with the meter's display."""
        used = {"status", *self._units, *(f"{q}.unit_setting" for q in self._units if not self._config.unit(q))}
        used |= {f"{quantity}.fraction" for quantity in self._units}
        used |= set() if self._config.byte_order else {"byte_order_setting"}
        return [name for name, entry in self.map.entries.items() if name in used and not entry.verified]

    @property
    def doubtful_units(self) -> dict[str, str]:
        """The units that only an unverified register has named, by quantity. Someone must confirm them.

        So must the total of a user's own map: one that is of the wrong type can look like a sound one.
        """
        doubts = {name.removesuffix(".unit_setting") for name in self.unverified if name.endswith(".unit_setting")}
        doubts |= {"total"} if self._config.map not in shipped_maps() and "total" in self.unverified else set()
        return {quantity: unit for quantity, unit in self._units.items() if unit and quantity in doubts}

    async def poll(self) -> None:
        try:
            if now_s() >= self._settings_due_s:
                await self._read_settings()
            is_due = self._proofs_owed or now_s() >= self._temperature_due_s
            self._publish(await self._read(self._everything if is_due else self._fast))
        except (OSError, Problem) as error:
            # It may have been set up anew, or be another meter, by the time that it answers again.
            self._settings_due_s = self._temperature_due_s = -math.inf
            for channel in self.channels:
                channel.fail(error.text if isinstance(error, Problem) else port_fault(error))

    def _fixed_unit(self, quantity: str) -> str:
        """A quantity's unit by the board file or the map. It is empty where the meter will be asked."""
        value = self.map.values.get(quantity)
        if value is None:
            raise BadInput(Text("the register map {map} has no {key}")(map=self._config.map, key=quantity))
        unit = self._config.unit(quantity) or value.unit
        if not unit and not value.unit_setting:
            message = Text("the register map {map} gives no unit: set {key} to the unit that the meter shows")
            raise BadInput(message(map=self._config.map, key=f"{quantity}_unit"))
        return unit or ""

    async def _read_settings(self) -> None:
        if (order := self.map.byte_order_setting) and not self._config.byte_order:
            self._order = await self._read_code(order, order.codes, "byte_order")
        for quantity, value in self.map.values.items():
            if quantity in self._units and (setting := value.unit_setting) and not self._config.unit(quantity):
                self._units[quantity] = await self._read_code(setting, setting.codes, f"{quantity}_unit")
        self._settings_due_s = now_s() + SETTINGS_EVERY_S

    async def _read_code(self, entry: Entry, codes: Mapping[Name, int], key: str) -> Name:
        data, _ = await self._reader.read(self.map.addresses(entry).start, 1, entry.function)
        # A Promass that swaps the bytes of its floats swaps those of its integers too.
        for code in (int.from_bytes(data, "big"), int.from_bytes(data, "little")):
            for name, known in codes.items():
                if code == known:
                    return name
        raise Problem(Text("unknown code {code}: set {key}")(code=int.from_bytes(data, "big"), key=key))

    async def _read(self, blocks: list[Block]) -> Answers:
        found = {}
        for address, count, offsets, function in blocks:
            data, t_s = await self._reader.read(address, count, function)
            for name, offset in offsets.items():
                found[name] = data[offset : offset + 2 * self._entries[name].registers], t_s
        return found

    def _shown(self, quantity: str, found: Answers, order: ByteOrder) -> float:
        """The value in the meter's own unit."""
        value = self._values[quantity]
        fraction = value.fraction.number(found[f"{quantity}.fraction"][0], order) if value.fraction else 0.0
        return value.number(found[quantity][0], order) + fraction

    def _value(self, quantity: str, found: Answers, order: ByteOrder) -> float:
        factor, offset = UNITS[quantity][self._units[quantity]]
        return self._shown(quantity, found, order) * factor + offset

    def _publish(self, found: Answers) -> None:
        values = {name: self._value(name, found, self._order) for name in found if name in self._units}
        status = self.map.status
        if (status and not status.is_healthy(found["status"][0])) or not math.isfinite(sum(values.values())):
            self._was_faulty = True
            raise Problem(NOT_MEASURING)
        if "temperature" in found:
            self._prove_order(found)
        flow_kg_min, t_s, total = values["flow"], found["total"][1], self._values["total"]
        part = total.fraction
        finest, name = (part, "total.fraction") if part and part.scale <= total.scale else (total, "total")
        step_kg = finest.step(found[name][0], self._order) * UNITS["total"][self._units["total"]].factor
        self._count(Reading(values["total"], flow_kg_min, step_kg, t_s))
        self._flow.publish(self._totaliser.corrected(flow_kg_min, flow_kg_min), found["flow"][1])
        if "temperature" in found:
            self._temperature.publish(values["temperature"], found["temperature"][1])
            self._temperature_due_s = t_s + TEMPERATURE_EVERY_S
        if self._volume_flow:
            self._volume_flow.publish(values["volume_flow"], found["volume_flow"][1])

    def _count(self, reading: Reading) -> None:
        is_flowing = abs(reading.flow_kg_min) > STALL_FLOW_KG_MIN
        if self._was_faulty and (is_flowing or self._was_flowing):
            self._total.breaks += 1  # In a fault, a meter may stop its total or run it on at the last good rate.
        self._was_flowing, self._was_faulty = is_flowing, False
        try:
            kg, flow_kg_min = self._audit.increment(reading)
        except Problem:
            self._total.breaks += 1
            raise
        self._total.resolution = self._shown_total.resolution = reading.step_kg
        self._shown_total.publish(reading.total_kg, reading.t_s)
        self._total.publish(self._totaliser.add(kg, flow_kg_min), reading.t_s)

    def _prove_order(self, found: Answers) -> None:
        """Raise `Problem` unless a plausible temperature and total confirm the byte order.

        The flow cannot show it: zero reads the same in every byte order, and a scrambled flow often passes for zero.
        """

        def is_plausible(order: ByteOrder) -> bool:
            raw = (abs(self._shown(name, found, order)) for name in ("temperature", "total"))
            is_ordinary = all(value == 0 or 1e-6 < value < 1e12 for value in raw)
            return is_ordinary and PLAUSIBLE_C[0] <= self._value("temperature", found, order) <= PLAUSIBLE_C[1]

        if not is_plausible(self._order):
            self._proofs_owed = PROOFS
            if len(others := list(filter(is_plausible, BYTE_ORDERS))) == 1:
                raise Problem(Text("try {setting}")(setting=f'byte_order = "{others[0]}"'))
        self._proofs_owed = max(0, self._proofs_owed - 1)
        if self._proofs_owed:
            raise Problem(IMPLAUSIBLE)
