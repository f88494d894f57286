"""A Raspberry Pi as a `Platform`."""

import contextlib
import errno
import os
import re
import tempfile
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from smbus2 import SMBus, i2c_msg

from board.pi_host import PiHost
from hal.drivers.buses import ThreadRunner
from hal.drivers.network_link import open_link
from hal.drivers.serial_link import Port
from hal.parts import Link
from hal.text import Problem, Text

HEADER_LABELS = ("pinctrl-bcm2835", "pinctrl-bcm2711", "pinctrl-rp1")
CHIP_SELECT_PROPERTY = "calrig,gpio"
NO_SERIAL_NUMBER = re.compile(r"^usb-(1a86_|Prolific_)|_0001-if")
"""The `by-id` names of the CH340, the PL2303, and a CP2102 as it leaves the factory."""


class PiPlatform:
    """The pins, buses and serial ports of the Pi that this runs on."""

    simulated = False
    i2c_runner = ThreadRunner

    def __init__(self, root: Path = Path("/")) -> None:
        self._root = root
        self.host = PiHost(root)
        self.i2c = _I2c(root / "dev/i2c-1")

    @cached_property
    def pins(self) -> Any:
        """The gpiozero pin factory, on lgpio.

        lgpio is chosen by name: left to choose, gpiozero would fall back on a backend that cannot see edges.
        """
        lgpio = _import_lgpio()
        from gpiozero.pins.lgpio import LGPIOFactory

        class Factory(LGPIOFactory):  # type: ignore[misc]
            def pin(self, name: int) -> Any:
                try:
                    return super().pin(name)
                except lgpio.error:
                    message = Text("GPIO {pin} is in use. If the rig is running: sudo systemctl stop calrig")
                    raise Problem(message(pin=name)) from None

        return Factory(_header_chip(lgpio, self._root))

    def spi(self, chip_select: int, mode: int, speed_hz: int) -> "_Spi":
        return _Spi(self._root, chip_select, mode, speed_hz)

    def link(self, port: Port) -> Link:
        return open_link(port)

    def serial_ports(self, taken: Iterable[str]) -> list[str]:
        """Each USB serial adapter that is not one of `taken`, by the most lasting name that is its own.

        Adapters with no serial number, such as the CH340, all claim one `by-id` name, so they go by their socket.
        """
        used = {(self._root / path.lstrip("/")).resolve() for path in taken}
        names: dict[Path, Path] = {}
        for pattern in ("dev/serial/by-path/*", "dev/serial/by-id/*"):
            for name in sorted(self._root.glob(pattern), reverse=True):
                if not NO_SERIAL_NUMBER.search(name.name):
                    names[name.resolve()] = name
        return sorted(f"/{name.relative_to(self._root)}" for device, name in names.items() if device not in used)


def _import_lgpio() -> Any:
    """Import lgpio from a folder that can be written to.

    On import, lgpio makes a pipe in LG_WD, and opens it by a name relative to the working directory.
    """
    folder = os.environ.get("LG_WD", "")
    with contextlib.ExitStack() as stack:
        if not os.access(folder, os.W_OK):
            os.environ["LG_WD"] = folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="calrig-"))
        stack.enter_context(contextlib.chdir(folder))
        try:
            import lgpio
        except ImportError:
            raise Problem(Text("lgpio is missing. On a Pi, see docs/builder/README.md; else use --board sim")) from None
    return lgpio


def _header_chip(lgpio: Any, root: Path) -> int:
    """The number of the header's GPIO chip.

    It is found by its label, since its number on a Pi 5 depends on the kernel.
    """
    for number in sorted(int(path.name.removeprefix("gpiochip")) for path in root.glob("dev/gpiochip[0-9]*")):
        with contextlib.suppress(lgpio.error):
            handle = lgpio.gpiochip_open(number)
            label = lgpio.gpio_get_chip_info(handle)[3]
            lgpio.gpiochip_close(handle)
            if label in HEADER_LABELS:
                return number
    raise Problem(Text("No Raspberry Pi header can be opened. Is this a Pi, and the user in the group gpio?"))


class _I2c:
    """The Pi's I²C bus. I2C_RDWR carries the address in each message, so two threads cannot take each other's chip."""

    def __init__(self, path: Path) -> None:
        self._path = path

    @cached_property
    def _bus(self) -> SMBus:
        return SMBus(str(self._path))

    def write(self, address: int, data: bytes) -> None:
        self._bus.i2c_rdwr(i2c_msg.write(address, data))

    def read(self, address: int, register: int, count: int) -> bytes:
        answer = i2c_msg.read(address, count)
        self._bus.i2c_rdwr(i2c_msg.write(address, [register]), answer)
        return bytes(answer)


class _Spi:
    """One chip on the Pi's SPI bus.

    The kernel drives every chip select, which keeps transfers from different threads apart.

    The overlay marks each device with its GPIO, so a board file edited after provisioning cannot swap two sensors.
    """

    def __init__(self, root: Path, chip_select: int, mode: int, speed_hz: int) -> None:
        self._root, self._chip_select, self._mode, self._speed_hz = root, chip_select, mode, speed_hz

    @cached_property
    def _device(self) -> Any:
        try:
            import spidev
        except ImportError:
            raise OSError(errno.ENODEV, "spidev is not installed") from None
        for mark in self._root.glob(f"sys/bus/spi/devices/spi0.*/of_node/{CHIP_SELECT_PROPERTY}"):
            if int.from_bytes(mark.read_bytes()) == self._chip_select:
                device = spidev.SpiDev(0, int(mark.parents[1].suffix[1:]))
                device.mode, device.max_speed_hz = self._mode, self._speed_hz
                return device
        raise OSError(errno.ENODEV, f"GPIO {self._chip_select} has not been provisioned as a chip select")

    def transfer(self, data: bytes) -> bytes:
        return bytes(self._device.xfer2(list(data)))
