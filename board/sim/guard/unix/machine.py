"""A Pico's `machine` module, as far as the guard uses it. This runs under MicroPython, for `GuardProcess`.

Each change of an output is a line on standard error. Inputs are set by pairs of bytes, pin and level, on a pipe.
"""

import os
import select
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_pins: "dict[int, Pin]" = {}
_inputs = open(int(os.getenv("GUARD_INPUTS_FD", "")), "rb")  # noqa: SIM115, PTH123
_waiting = select.poll()
_waiting.register(_inputs, select.POLLIN)
mem32: "dict[int, int]" = {}


class Pin:
    """A GPIO pin, which reports each level that is written to it on standard error."""

    IN, OUT, PULL_UP, IRQ_FALLING = range(4)

    def __init__(self, number: int, mode: int, pull: int = -1, value: int = 0) -> None:
        self.level = value
        self.on_falling: Callable[[Pin], None] | None = None
        _pins[number] = self

    def value(self, level: "int | None" = None) -> int:
        if level is not None and level != self.level:
            self.level = int(level)
            # Here the ticks are CLOCK_MONOTONIC, which every process shares.
            sys.stderr.write(f"output {self.level} {time.ticks_us()}\n")  # type: ignore[attr-defined]
        return self.level

    def irq(self, handler: "Callable[[Pin], None]", trigger: int, hard: bool) -> None:
        self.on_falling = handler


class WDT:
    """A watchdog that never resets anything, since this is no real-time system.

    It is fed often, so feeding it is also when the inputs are read from the pipe.
    """

    def __init__(self, timeout: int) -> None:
        sys.stderr.write("ready\n")

    def feed(self) -> None:
        while _waiting.poll(0):
            change = _inputs.read(2)
            if not change:
                sys.exit()
            pin = _pins[change[0]]
            fell, pin.level = pin.level > change[1], change[1]
            if fell and pin.on_falling:
                pin.on_falling(pin)


def disable_irq() -> int:
    """Do nothing: handlers run only inside `feed`, so there is nothing to hold off."""
    return 0


def enable_irq(state: int) -> None:
    """Do nothing, as `disable_irq` does."""
