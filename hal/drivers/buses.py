"""The two chip buses, at the level of bytes. A transfer is short enough for the loop, and fails with `OSError`."""

from typing import Protocol

from hal.text import Text

CHIP_SILENT = Text("the chip does not answer")


class I2cBus(Protocol):
    """Each call is one transaction, so the display's worker and the loop can share the bus."""

    def write(self, address: int, data: bytes) -> None: ...

    def read(self, address: int, register: int, count: int) -> bytes:
        """Set the chip's register pointer and read from there, after a repeated start."""


class SpiDevice(Protocol):
    def transfer(self, data: bytes) -> bytes:
        """Exchange bytes within one assertion of the chip select. An absent chip reads as all zeros or all ones."""
