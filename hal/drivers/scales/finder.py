"""Finding the scale: the port, baud rate, framing and format by which it gives the weight on its display."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Iterator
from contextlib import AsyncExitStack, aclosing, closing, suppress
from decimal import Decimal
from typing import Any

import msgspec

from hal.clock import now_s
from hal.drivers.meters.modbus import RegisterReader
from hal.drivers.scales.codecs import Weight
from hal.drivers.scales.driver import Scale, ScaleConfig
from hal.drivers.scales.formats import load_format, shipped_formats
from hal.drivers.scales.indicator import ModbusFormat
from hal.drivers.scales.matching import SCALINGS, best_match, scaling_for
from hal.drivers.scales.stream import is_text
from hal.drivers.serial_link import Port
from hal.facts import ScaleStandard
from hal.parts import Link
from hal.text import BadInput, Problem, Text

BAUDS = (9600, 4800, 2400, 1200, 19200, 38400, 57600, 115200, 600)
HEARD_FRAMINGS = ("8N1", "8E1", "8O1")
"""Seven data bits are told from the bytes that 8N1 gives."""
ASKED_FRAMINGS = ("8N1", "7E1", "7O1", "8E1", "8O1", "8N2")
LISTEN_S, ENOUGH_BYTES = 3.5, 160
SLOW_TIMEOUT_S = 3.0
ANSWER_S, PROOF_POLLS = 0.25, 6
SLACK_INTERVALS, LEAST_INTERVALS = 2, 20
NO_ADAPTER = Text("No free serial adapter is plugged in.")
NOTHING_HEARD = Text("No scale was heard. Check its cable, and set it to send by itself.")
DISAGREES = Text("Something sends, but not {weight} kg. Clear any tare, and key the weight again.")
UNKNOWN_TEXT = Text("Clear text comes at {baud} baud, but no format reads {weight} kg in it.")
TOO_LIGHT = Text("Put at least {weight} kg on the scale: a smaller weight reads alike in too many formats.")
Settings = dict[str, Any]


class ScaleFinder:
    """A `ScaleSearch`. `paths` lists the serial ports that neither the meter nor the guard has."""

    def __init__(
        self,
        paths: Callable[[], list[str]],
        link: Callable[[Port], Link],
        standard: ScaleStandard,
        present: tuple[Scale, ScaleConfig] | None,
    ) -> None:
        self._paths, self._link, self._standard = paths, link, standard
        self._scale, self._config = present[0] if present else None, present[1] if present else None
        own = [self._config.protocol] if self._config else []
        self._protocols = list(dict.fromkeys([*shipped_formats(), *own]))
        self._slack_kg = SLACK_INTERVALS * Decimal(str(standard.interval_kg))
        self._shows_kg, self._why_not = Decimal(0), NOTHING_HEARD

    async def find(self, shows_kg: Decimal, may_ask: bool, on_try: Callable[[str, float], None]) -> Settings:
        if abs(shows_kg) < (least_kg := LEAST_INTERVALS * Decimal(str(self._standard.interval_kg))):
            raise BadInput(TOO_LIGHT(weight=f"{least_kg.normalize():f}"))
        self._shows_kg, self._why_not = shows_kg, self._why_not if may_ask else NOTHING_HEARD
        paths = await asyncio.to_thread(self._paths)
        if not paths:
            raise Problem(NO_ADAPTER)
        async with AsyncExitStack() as stack:
            if self._scale:
                await stack.enter_async_context(self._scale.port_lent())
            candidates = await stack.enter_async_context(aclosing(self._candidates(paths, may_ask, on_try)))
            async for config in candidates:
                if await self._proves(config):
                    settings: Settings = msgspec.to_builtins(config)
                    return settings
        raise Problem(self._why_not)

    async def _candidates(
        self, paths: list[str], may_ask: bool, on_try: Callable[[str, float], None]
    ) -> AsyncGenerator[ScaleConfig, None]:
        for number, path in enumerate(paths):
            ports = list(_ports(path, ASKED_FRAMINGS if may_ask else HEARD_FRAMINGS))
            # Nothing is ever sent to a port that talks: to some scales, a stray letter means zero or tare.
            if may_ask == bool(await self._hear(ports[0])):
                continue
            for index, port in enumerate(ports):
                on_try(f"{port.baud} {port.framing}", (number + index / len(ports)) / len(paths))
                if config := await (self._asked(port) if may_ask else self._overheard(port)):
                    yield config

    async def _hear(self, port: Port) -> bytes:
        with suppress(OSError), closing(self._link(port)) as link:
            link.take()
            heard = await _gather(link, LISTEN_S)
            return heard + await _gather(link, LISTEN_S) if 0 < len(heard) < ENOUGH_BYTES / 2 else heard
        return b""

    async def _overheard(self, port: Port) -> ScaleConfig | None:
        streams = [name for name in self._protocols if not isinstance(load_format(name), ModbusFormat)]
        return await self._matched(port, await self._hear(port), streams, listen_only=True)

    async def _asked(self, port: Port) -> ScaleConfig | None:
        with suppress(OSError), closing(self._link(port)) as link:
            for name in self._protocols:
                form = load_format(name)
                if isinstance(form, ModbusFormat):
                    config = await self._by_registers(port, link, name, form) if port.framing[0] == "8" else None
                elif form.request:
                    heard = await _answers(link, port, form.request.encode("latin-1"))
                    config = await self._matched(port, heard, [name], listen_only=False)
                else:
                    continue
                if config:
                    return config
        return None

    async def _by_registers(self, port: Port, link: Link, name: str, form: ModbusFormat) -> ScaleConfig | None:
        device_id = (self._config and self._config.device_id) or 1
        with suppress(Problem):
            weight, _ = await form.ask(RegisterReader(link, port, device_id, form.function, ANSWER_S))
            self._why_not = DISAGREES(weight=self._shows_kg)
            if (
                isinstance(weight, Weight)
                and (place := scaling_for([weight], self._shows_kg, self._slack_kg)) is not None
            ):
                settings: Settings = ({"decimals": 0} if form.counts else {}) | SCALINGS[place]
                return ScaleConfig(port=port, protocol=name, device_id=device_id, **settings)
        return None

    async def _matched(self, port: Port, heard: bytes, protocols: list[str], listen_only: bool) -> ScaleConfig | None:
        if not heard:
            return None
        match = await asyncio.to_thread(best_match, heard, self._shows_kg, protocols, self._slack_kg)
        if match is None:
            if is_text(heard):
                self._why_not = UNKNOWN_TEXT(baud=port.baud, weight=self._shows_kg)
            elif self._why_not == NOTHING_HEARD:
                self._why_not = DISAGREES(weight=self._shows_kg)
            return None
        settings = dict(match.settings)
        settings |= {"timeout_s": SLOW_TIMEOUT_S} if listen_only and len(heard) < ENOUGH_BYTES / 2 else {}
        port = msgspec.structs.replace(port, framing=settings.pop("framing", port.framing))
        return ScaleConfig(port=port, protocol=match.protocol, listen_only=listen_only, **settings)

    async def _proves(self, config: ScaleConfig) -> bool:
        """Whether the driver itself, set up so, gives the weight."""
        with closing(self._link(config.port)) as link:
            scale = Scale(link, config, self._standard)
            for _ in range(PROOF_POLLS):
                await scale.poll()
                kg = scale.channels[0].peek()
                rounding_kg = Decimal(1).scaleb(int(self._shows_kg.as_tuple().exponent)) / 2
                if kg is not None and abs(Decimal(str(kg)) - self._shows_kg) <= self._slack_kg + rounding_kg:
                    return True
        try:
            scale.channels[0].read()
        except Problem as problem:
            self._why_not = problem.text
        return False


def _ports(path: str, framings: tuple[str, ...]) -> Iterator[Port]:
    for framing in framings:
        for baud in BAUDS:
            yield msgspec.convert({"path": path, "baud": baud, "framing": framing}, Port)


async def _gather(link: Link, duration_s: float) -> bytes:
    heard, end_s = b"", now_s() + duration_s
    while len(heard) < ENOUGH_BYTES and (left_s := end_s - now_s()) > 1e-3:
        heard += await link.read(left_s)
    return heard


async def _answers(link: Link, port: Port, request: bytes) -> bytes:
    """What a scale answers to several sendings of a request.

    The first may be joined to what earlier tries left in the scale, so the request is always sent at least twice.
    """
    heard = b""
    for count in range(5):
        if count >= 2 and not heard:
            break
        link.write(request)
        heard += await _gather(link, ANSWER_S + 30 * port.byte_s)
    return heard
