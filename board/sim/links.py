"""Wires from a driver to an emulated serial device: in memory for virtual time, a pseudo-terminal for real time."""

import asyncio
import errno
import math
import os
import random
import tty
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol, runtime_checkable

from hal.drivers.serial_link import Port

UNREAD_LIMIT = 256


class SerialDevice(Protocol):
    """An emulated instrument, as its serial line sees it."""

    def attach(self, send: Callable[[bytes], None]) -> None:
        """Take the function that puts bytes on the wire."""

    def receive(self, data: bytes) -> None:
        """Take bytes from the wire, the last of which has just arrived."""


@runtime_checkable
class Streamer(Protocol):
    """A device that talks unasked. It keeps no timer, so it costs nothing in virtual time while nobody listens."""

    def stream(self) -> float:
        """Send a frame if one is due, and return the loop time of the next: infinite if there will be none."""


class _Wire:
    """One direction of a line, on which bytes queue at the baud rate."""

    def __init__(self, port: Port) -> None:
        self._byte_s = port.byte_s
        self._free_s = -math.inf

    def arrival_s(self, data: bytes, now_s: float) -> float:
        self._free_s = max(now_s, self._free_s) + len(data) * self._byte_s
        return self._free_s


class MemoryLink:
    """A `Link` to a device in this process. Build it on the running loop."""

    def __init__(self, device: SerialDevice, port: Port) -> None:
        self.port = port
        self._loop = asyncio.get_running_loop()
        self._device = device
        self._stream = device.stream if isinstance(device, Streamer) else None
        self._outward, self._inward = _Wire(port), _Wire(port)
        self._unread: deque[tuple[float, bytes]] = deque(maxlen=UNREAD_LIMIT)
        self._plugged, self._is_closed = True, False
        self._waiting: asyncio.Future[None] | None = None
        self._timer: asyncio.TimerHandle | None = None
        device.attach(self._send)

    def unplug(self) -> None:
        self._plugged = False
        self._unread.clear()
        self._wake()

    def replug(self) -> None:
        self._plugged = True

    def write(self, data: bytes) -> None:
        self._check()
        self._loop.call_at(self._outward.arrival_s(data, self._loop.time()), self._deliver, data)

    def take(self) -> bytes:
        self._check()
        # The loop fires a timer up to its clock's resolution early.
        data, now_s = b"", self._loop.time() + 1e-6
        while self._unread and self._unread[0][0] <= now_s:
            data += self._unread.popleft()[1]
        return data

    async def read(self, timeout_s: float) -> bytes:
        deadline_s = self._loop.time() + timeout_s
        while not (data := self.take()) and self._loop.time() + 1e-6 < deadline_s:
            frame_s = self._stream() if self._stream else math.inf
            self._waiting = self._loop.create_future()
            self._wake_by(min(deadline_s, self._unread[0][0] if self._unread else frame_s))
            try:
                await self._waiting
            finally:
                self._wake()
        return data

    def close(self) -> None:
        """Close the link, and drop what is unread. A later call opens it again."""
        self._unread.clear()
        self._is_closed = True

    def _check(self) -> None:
        if self._is_closed:  # Another link may have had the device meanwhile.
            self._is_closed = False
            self._device.attach(self._send)
        if not self._plugged:
            raise OSError(errno.ENODEV, os.strerror(errno.ENODEV), self.port.path)

    def _deliver(self, data: bytes) -> None:
        if self._plugged:
            self._device.receive(data)

    def _send(self, data: bytes) -> None:
        if self._plugged and data:
            arrival_s = self._inward.arrival_s(data, self._loop.time())
            self._unread.append((arrival_s, data))
            if self._timer and arrival_s < self._timer.when():
                self._timer.cancel()
                self._wake_by(arrival_s)

    def _wake_by(self, t_s: float) -> None:
        self._timer = self._loop.call_at(t_s, self._wake)

    def _wake(self) -> None:
        if self._timer:
            self._timer.cancel()
        if self._waiting and not self._waiting.done():
            self._waiting.set_result(None)
        self._timer = self._waiting = None


class Misheard:
    """A device on a line whose two ends are set differently. It understands nothing that it is sent."""

    def __init__(self, device: SerialDevice | None, own: Port, other: Port) -> None:
        self._device, self._own, self._other = device, own, other
        self._noise = random.Random(other.baud)

    def attach(self, send: Callable[[bytes], None]) -> None:
        if self._device:
            self._device.attach(lambda data: send(self._as_heard(data)))

    def receive(self, data: bytes) -> None:
        """Drop the bytes, since nothing arrives that a device could take for a request."""

    def stream(self) -> float:
        return self._device.stream() if isinstance(self._device, Streamer) else math.inf

    def _as_heard(self, data: bytes) -> bytes:
        own, other = self._own, self._other
        if own.baud == other.baud and own.framing[0] == "7" and other.framing == "8N1":
            parity = own.framing[1]  # The parity bit, or a stop bit, is taken for the eighth of the data.
            return bytes(b | (parity == "N" or (b.bit_count() + (parity == "O")) % 2) << 7 for b in data)
        return self._noise.randbytes(max(1, len(data) * other.baud // max(own.baud, other.baud)))


class PtyPort:
    """Serves a device on a pseudo-terminal, on the running real-time loop."""

    def __init__(self, device: SerialDevice, port: Port) -> None:
        self._loop = asyncio.get_running_loop()
        self._device = device
        self._outward, self._inward = _Wire(port), _Wire(port)
        # Holding the far end open too keeps the near end from reading as hung up between clients.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.path = os.ttyname(self._far)
        self.port = Port(path=self.path, baud=port.baud)
        """What to give `SerialLink`: a pseudo-terminal refuses parity. The delays still follow the real framing."""
        self._is_open = True
        self._loop.add_reader(self._near, self._hear)
        device.attach(self._send)
        if isinstance(device, Streamer):
            self._keep_streaming(device)

    def close(self) -> None:
        """Close the pseudo-terminal. To the driver, this is an adapter pulled out."""
        if self._is_open:
            self._is_open = False
            self._loop.remove_reader(self._near)
            os.close(self._near)
            os.close(self._far)

    def _keep_streaming(self, device: Streamer) -> None:
        if self._is_open and (next_s := device.stream()) < math.inf:
            self._loop.call_at(next_s, self._keep_streaming, device)

    def _hear(self) -> None:
        with suppress(BlockingIOError):
            data = os.read(self._near, 4096)
            self._loop.call_at(self._outward.arrival_s(data, self._loop.time()), self._device.receive, data)

    def _send(self, data: bytes) -> None:
        self._loop.call_at(self._inward.arrival_s(data, self._loop.time()), self._write, data)

    def _write(self, data: bytes) -> None:
        if self._is_open:
            with suppress(BlockingIOError):  # Like a UART, it loses what nobody reads.
                os.write(self._near, data)
