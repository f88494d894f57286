"""A serial port that never blocks the loop, and that comes back by its path when its adapter does."""

import asyncio
import errno
import os
import re
import select
import termios
from contextlib import suppress
from ipaddress import IPv4Address
from typing import Annotated, Literal

import msgspec
import serial

from hal.facts import Section
from hal.text import Text

RETRY_S = 0.5
MODBUS_PORT = 502
PORT_FAULTS = {
    errno.EACCES: Text("no permission for the port"),
    errno.EAGAIN: Text("the port is in use"),
    errno.EBUSY: Text("the port is in use"),
    errno.EINVAL: Text("the port refuses its baud or framing"),
    errno.ENOTTY: Text("the path is not a serial port"),
    errno.ENOTCONN: Text("no connection: check its address and cable"),
    errno.EAFNOSUPPORT: Text("the rig is barred from the network: provision it again"),
}
UNPLUGGED = Text("the adapter is unplugged")
SILENT = Text("no answer")
GARBLED = Text("unreadable data: check baud and framing")


class Port(Section, frozen=True, kw_only=True):
    """An instrument's port in a board file: a serial device with its settings, or a network address."""

    path: Annotated[str, msgspec.Meta(pattern=r"^[^\x00]+$")]
    """Best under /dev/serial/by-id, since ttyUSB numbers change when an adapter reconnects. Or tcp://ADDRESS:PORT."""
    baud: Annotated[int, msgspec.Meta(ge=300, le=4_000_000)] = 9600
    framing: Literal["8N1", "8N2", "8E1", "8E2", "8O1", "8O2", "7N1", "7N2", "7E1", "7E2", "7O1", "7O2"] = "8N1"

    def __post_init__(self) -> None:
        if self.path.lower().startswith("tcp:") and self.address is None:
            raise ValueError("write a network path with the instrument's own IPv4 address, as tcp://192.168.1.20:502")

    @property
    def address(self) -> tuple[str, int] | None:
        """The IP address and TCP port of a network path. A name will not do, since the rig has nobody to ask."""
        if found := re.fullmatch(r"tcp://([0-9.]+)(?::([0-9]{1,5}))?", self.path):
            with suppress(ValueError):
                host, number = IPv4Address(found[1]), int(found[2] or MODBUS_PORT)
                if 0 < number <= 0xFFFF and not (host.is_unspecified or host.is_multicast or host.is_reserved):
                    return str(host), number
        return None

    @property
    def byte_s(self) -> float:
        """The time that one character takes on the wire, with its start, parity and stop bits."""
        return (1 + int(self.framing[0]) + (self.framing[1] != "N") + int(self.framing[2])) / self.baud


def port_fault(error: OSError) -> Text:
    """Why a link raised, in the operator's words."""
    return PORT_FAULTS.get(error.errno or 0, UNPLUGGED)


def _open(port: Port) -> serial.Serial | OSError:
    bits, parity, stops = int(port.framing[0]), port.framing[1], int(port.framing[2])
    try:
        device = serial.Serial(port.path, port.baud, bits, parity, stops, timeout=0, exclusive=True)
        if parity != "N":
            # pyserial sends parity but does not check it. With INPCK a damaged byte reads as NUL, spoiling its frame.
            modes = termios.tcgetattr(device.fileno())
            modes[0] = modes[0] & ~termios.IGNPAR | termios.INPCK
            termios.tcsetattr(device.fileno(), termios.TCSANOW, modes)
    except OSError as error:
        return OSError(error.errno or errno.ENOTTY, os.strerror(error.errno or errno.ENOTTY), port.path)
    except (termios.error, ValueError):
        return OSError(errno.EINVAL, os.strerror(errno.EINVAL), port.path)
    with suppress(ValueError, NotImplementedError):  # An FTDI adapter otherwise holds bytes back for 16 ms.
        device.set_low_latency_mode(True)
    return device


def _close(device: serial.Serial) -> None:
    with suppress(termios.error):  # Closing waits up to 30 s for unsent bytes.
        device.reset_output_buffer()
    with suppress(OSError):
        device.close()


class SerialLink:
    """A `Link` on a real port. Opening a USB adapter takes tens of milliseconds, so a worker does the reopening."""

    def __init__(self, port: Port) -> None:
        self.port = port
        self._device = _open(port)
        self._opening: asyncio.Future[serial.Serial | OSError] | None = None
        self._retry_s = 0.0
        self._waiting: asyncio.Future[None] | None = None

    def write(self, data: bytes) -> None:
        device = self._ready()
        try:
            if os.write(device.fileno(), data) < len(data):
                raise OSError(errno.EIO, os.strerror(errno.EIO))
        except OSError as error:
            raise self._lose(device) from error

    def take(self) -> bytes:
        device = self._ready()
        data, port = b"", device.fileno()
        try:
            while len(data) < 1 << 16 and select.select((port,), (), (), 0)[0]:
                if not (more := os.read(port, 4096)):  # Only an adapter that has gone is readable and yet empty.
                    raise OSError(errno.ENODEV, os.strerror(errno.ENODEV))
                data += more
        except BlockingIOError:
            pass
        except OSError as error:
            raise self._lose(device) from error
        return data

    async def read(self, timeout_s: float) -> bytes:
        if data := self.take():
            return data
        loop = asyncio.get_running_loop()
        self._waiting = waiting = loop.create_future()
        loop.add_reader(self._ready().fileno(), self._wake)
        timer = loop.call_later(timeout_s, self._wake)
        try:
            await waiting
        finally:
            timer.cancel()
            self._wake()
        if isinstance(self._device, OSError):
            raise OSError(self._device.errno, self._device.strerror, self.port.path)
        return self.take()

    def close(self) -> None:
        """Release the port. A later call opens it again."""
        self._opening = None
        if not isinstance(self._device, OSError):
            _close(self._detach(self._device))

    def _wake(self) -> None:
        waiting, self._waiting = self._waiting, None
        if waiting is not None and not isinstance(self._device, OSError):
            waiting.get_loop().remove_reader(self._device.fileno())
            if not waiting.done():
                waiting.set_result(None)

    def _ready(self) -> serial.Serial:
        if not isinstance(self._device, OSError):
            return self._device
        loop = asyncio.get_running_loop()
        if self._opening is None and loop.time() >= self._retry_s:
            self._opening = loop.run_in_executor(None, _open, self.port)
            self._opening.add_done_callback(self._opened)
        raise OSError(self._device.errno, self._device.strerror, self.port.path)

    def _opened(self, opening: "asyncio.Future[serial.Serial | OSError]") -> None:
        device = opening.result()
        if opening is self._opening:
            self._device, self._opening, self._retry_s = device, None, opening.get_loop().time() + RETRY_S
        elif not isinstance(device, OSError):
            _close(device)

    def _detach(self, device: serial.Serial) -> serial.Serial:
        self._wake()
        self._device = OSError(errno.ENODEV, os.strerror(errno.ENODEV))
        return device

    def _lose(self, device: serial.Serial) -> OSError:
        """Let go of a dead port: while it is held, the returning adapter gets another number."""
        asyncio.get_running_loop().run_in_executor(None, _close, self._detach(device))
        return OSError(errno.ENODEV, os.strerror(errno.ENODEV), self.port.path)
