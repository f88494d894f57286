"""The bench's side of the remote bench: it carries out each transfer when the bus would have finished it."""

import asyncio
import math
import socket
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from board.sim.bench import Bench
from board.sim.remote import wire
from board.sim.remote.wire import Kind, Request

I2C_BYTE_S = 9 / 400_000  # eight bits and an acknowledgement


class Server:
    """Serves a bench's pins, buses and ports on a Unix socket."""

    def __init__(self, bench: Bench, ports: Mapping[str, str], path: Path) -> None:
        """Start to listen at `path`. `ports` gives the pseudo-terminal for each path in the board file."""
        self.on_display: Callable[[float], None] = lambda t_s: None
        """Called after each transfer to the display, with the time at which it was asked for."""
        self._bench, self._ports = bench, ports
        self._loop = asyncio.get_running_loop()
        self._free_s = {"i2c": -math.inf, "spi": -math.inf}
        display = bench.board.display
        self._display = ("spi", display.spi.chip_select) if display.spi else ("i2c", display.address)
        self._watchers: list[socket.socket] = []
        self._listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._sockets = [self._listener]
        self._listener.bind(str(path))
        self._listener.listen()
        self._loop.add_reader(self._listener, self._accept)
        keys = bench.board.keys
        for number in (keys.up, keys.down, keys.ok, keys.back, keys.stop, *bench.board.contacts.values()):
            bench.pins.pin(number).on_change = partial(self._on_edge, number)
        self._pins = {pin.info.name: pin for pin in bench.pins.pins.values()}

    def close(self) -> None:
        for each in self._sockets:
            self._loop.remove_reader(each)
            each.close()

    def _accept(self) -> None:
        connection, _ = self._listener.accept()
        connection.setblocking(False)
        self._sockets.append(connection)
        self._loop.add_reader(connection, self._hear, connection)

    def _on_edge(self, number: int, level: bool) -> None:
        for watcher in self._watchers:
            _send(watcher, wire.Edge(number, level, self._loop.time()))

    def _hear(self, connection: socket.socket) -> None:
        try:
            packet = connection.recv(wire.LONGEST)
        except ConnectionError:
            packet = b""
        if packet:
            self._obey(connection, wire.decode_request(packet))
        else:  # The firmware has gone, and its pins stay as they were.
            self._loop.remove_reader(connection)

    def _obey(self, connection: socket.socket, request: Request) -> None:
        match request.kind:
            case Kind.WRITE_PIN:
                self._pins[f"GPIO{request.target}"].state = request.number
            case Kind.READ_PIN:
                _send(connection, bytes([self._pins[f"GPIO{request.target}"].state]))
            case Kind.WATCH_PINS:
                self._watchers.append(connection)
                _send(connection, b"")
            case Kind.FIND_PORT:
                _send(connection, self._ports[request.data.decode()].encode())
            case Kind.WRITE_I2C:
                self._queue(connection, request, "i2c", (1 + len(request.data)) * I2C_BYTE_S)
            case Kind.READ_I2C:
                self._queue(connection, request, "i2c", (3 + request.number) * I2C_BYTE_S)
            case Kind.TRANSFER_SPI:
                self._queue(connection, request, "spi", 8 * len(request.data) / request.number)

    def stick_i2c(self, duration_s: float) -> None:
        """Jam the I²C bus for a time, as a chip does that holds the clock down. Every transfer waits."""
        self._free_s["i2c"] = self._loop.time() + duration_s

    def _queue(self, connection: socket.socket, request: Request, bus: str, duration_s: float) -> None:
        self._free_s[bus] = end_s = max(self._free_s[bus], request.sent_s) + duration_s
        if end_s > self._loop.time():
            self._loop.call_at(end_s, self._finish, connection, request, bus)
        else:
            self._finish(connection, request, bus)

    def _finish(self, connection: socket.socket, request: Request, bus: str) -> None:
        try:
            answer: bytes | None = self._transfer(request)
        except OSError:
            answer = None
        _send(connection, answer)
        if (bus, request.target) == self._display:
            self.on_display(request.sent_s)

    def _transfer(self, request: Request) -> bytes:
        chips = self._bench.chips
        if request.kind is Kind.TRANSFER_SPI:
            return chips.spi[request.target].transfer(request.data)
        if request.kind is Kind.READ_I2C:
            return chips.i2c.read(request.target, request.data[0], request.number)
        chips.i2c.write(request.target, request.data)
        return b""


def _send(connection: socket.socket, message: object) -> None:
    with suppress(OSError):  # The firmware may have been killed meanwhile.
        connection.send(wire.encode(message))
