"""The Pi's header on the bench: gpiozero's mock pins on loop time, and an I²C bus."""

import asyncio
from collections.abc import Callable
from typing import Any, Protocol

from gpiozero.pins.mock import MockFactory, MockPin

PI_ZERO_2_W = "902120"


class WiredPin(MockPin):  # type: ignore[misc]
    """A mock pin that tells the bench of each change, where gpiozero's would keep them all for ever."""

    def __init__(self, factory: Any, info: Any) -> None:
        super().__init__(factory, info)
        self.on_change: Callable[[bool], None] | None = None
        self.driver: Callable[[], bool] | None = None
        """A chip's output that is wired here, worked out when the pin is read."""
        self._is_grounded = False

    def ground(self, is_grounded: bool) -> None:
        """Close or open a contact between this pin and ground."""
        self._is_grounded = is_grounded
        (self.drive_high if self.pull == "up" else self.drive_low)()

    def _get_state(self) -> bool:
        return self.driver() if self.driver else self._state

    def _change_state(self, value: bool) -> bool:
        if value == self._state:
            return False
        self._state: bool = value
        self._last_change = self.factory.ticks()
        if self.on_change:
            self.on_change(value)
        return True

    def drive_high(self) -> None:
        (super().drive_low if self._is_grounded else super().drive_high)()


class Header(MockFactory):  # type: ignore[misc]
    """A gpiozero factory of `WiredPin`s, whose ticks are loop time."""

    def __init__(self) -> None:
        super().__init__(PI_ZERO_2_W, WiredPin)
        self.ticks = asyncio.get_running_loop().time


class I2cChip(Protocol):
    """An emulated chip, as the I²C bus sees it."""

    def write(self, data: bytes) -> None: ...

    def read(self, register: int, count: int) -> bytes: ...


class EmulatedI2c:
    """An `I2cBus` that passes each transfer to the emulated chip at its address."""

    def __init__(self) -> None:
        self.chips: dict[int, I2cChip] = {}
        self.spoilt: set[int] = set()
        """Which transfers fail, as from a spike on the lines, counted by `transfers`."""
        self.transfers = 0

    def write(self, address: int, data: bytes) -> None:
        self._chip(address).write(data)

    def read(self, address: int, register: int, count: int) -> bytes:
        return self._chip(address).read(register, count)

    def _chip(self, address: int) -> I2cChip:
        self.transfers += 1
        if self.transfers in self.spoilt:
            raise OSError("the transfer was spoilt")
        try:
            return self.chips[address]
        except KeyError:
            raise OSError(f"no acknowledgement from {address:#x}") from None
