"""The firmware's side of the remote bench.

As on a Pi, a transfer blocks its thread, and edges come on a thread of their own.
"""

import errno
import os
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from gpiozero.pins.mock import MockFactory, MockPin

from board.sim.chips.header import PI_ZERO_2_W
from board.sim.host import SimHost
from board.sim.remote import wire
from board.sim.remote.wire import Kind
from hal.drivers.buses import ThreadRunner
from hal.drivers.serial_link import Port, SerialLink

_USED_S: list[list[float]] = []


def socket_cpu_s() -> float:
    """The processor time that all threads have spent in asking the bench, which a rig would spend in its kernel."""
    return sum(used_s[0] for used_s in _USED_S)


class _Line(threading.local):
    """A connection to the bench. Each thread has its own, so that only a shared bus makes one wait for another."""

    def __init__(self, path: Path) -> None:
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.socket.connect(str(path))
        self._used_s = [0.0]
        _USED_S.append(self._used_s)

    def tell(self, kind: Kind, target: int = 0, data: bytes = b"", number: int = 0) -> None:
        self.socket.send(wire.encode(wire.Request(kind, time.monotonic(), target, data, number)))

    def ask(self, kind: Kind, target: int = 0, data: bytes = b"", number: int = 0) -> bytes:
        before_s = time.thread_time()
        self.tell(kind, target, data, number)
        packet = self.socket.recv(wire.LONGEST)
        answer: bytes | None = wire.decode_answer(packet) if packet else None
        self._used_s[0] += time.thread_time() - before_s
        if answer is None:
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        return answer


class _Pin(MockPin):  # type: ignore[misc]
    def __init__(self, factory: "_Header", info: Any) -> None:
        super().__init__(factory, info)
        self._line = factory.line
        factory.numbered[self._number] = self

    def take_edge(self, edge: wire.Edge) -> None:
        self._state, self._last_change = edge.level, edge.t_s
        if self._when_changed:
            self._call_when_changed()

    def _enable_event_detect(self) -> None:
        self._state = self._read()

    def _get_state(self) -> bool:
        """The pin's level. An input whose edges are watched is known without asking."""
        return self._state if self._when_changed else self._read()

    def _read(self) -> bool:
        return bool(self._line.ask(Kind.READ_PIN, self._number)[0])

    def _set_state(self, value: bool) -> None:
        self._line.tell(Kind.WRITE_PIN, self._number, number=int(value))


class _Header(MockFactory):  # type: ignore[misc]
    def __init__(self, path: Path, line: _Line) -> None:
        super().__init__(PI_ZERO_2_W, _Pin)
        self.line = line
        self.numbered: dict[int, _Pin] = {}
        edges = _Line(path)
        edges.ask(Kind.WATCH_PINS)
        threading.Thread(target=self._watch, args=[edges.socket], name="edges", daemon=True).start()

    def _watch(self, edges: socket.socket) -> None:
        with edges, suppress(ConnectionError):
            while packet := edges.recv(wire.LONGEST):
                edge = wire.decode_edge(packet)
                if edge.pin in self.numbered:
                    self.numbered[edge.pin].take_edge(edge)


class _I2c(NamedTuple):
    line: _Line

    def write(self, address: int, data: bytes) -> None:
        self.line.ask(Kind.WRITE_I2C, address, data)

    def read(self, address: int, register: int, count: int) -> bytes:
        return self.line.ask(Kind.READ_I2C, address, bytes([register]), count)


class _Spi(NamedTuple):
    line: _Line
    chip_select: int
    speed_hz: int

    def transfer(self, data: bytes) -> bytes:
        return self.line.ask(Kind.TRANSFER_SPI, self.chip_select, data, self.speed_hz)


class RemotePlatform:
    """A `Platform` on the `ServedBench` that listens at this path. Make it inside the running loop."""

    simulated = True
    i2c_runner = ThreadRunner

    def __init__(self, path: Path) -> None:
        self._line = _Line(path)
        self.host = SimHost()
        self.pins = _Header(path, self._line)
        self.i2c = _I2c(self._line)

    def spi(self, chip_select: int, mode: int, speed_hz: int) -> _Spi:
        return _Spi(self._line, chip_select, speed_hz)

    def link(self, port: Port) -> SerialLink:
        path = self._line.ask(Kind.FIND_PORT, data=port.path.encode()).decode()
        return SerialLink(Port(path=path, baud=port.baud))
