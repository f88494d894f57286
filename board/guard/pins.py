"""The Pico's pins and its watchdog: all that the guard knows of its hardware."""

import sys
import time

import machine

from board.guard.logic import PULSES_MASK, TICKS_MASK

METER_PIN = 10
DISPENSER_PIN = 11
OVERPRESSURE_PIN = 13
EMERGENCY_STOP_PIN = 14
ENABLE_PIN = 15
WATCHDOG_MS = 100


def ticks_us() -> int:
    return time.ticks_us() & TICKS_MASK  # type: ignore[attr-defined, no-any-return]


def pulled_up(number: int) -> machine.Pin:
    """A contact to ground holds it low, so a broken wire reads as an open contact."""
    return machine.Pin(number, machine.Pin.IN, machine.Pin.PULL_UP)


class PulseInput:
    def __init__(self, number: int) -> None:
        self.count = 0
        self.latest_us = 0
        pulled_up(number).irq(self._pulse, machine.Pin.IRQ_FALLING, hard=True)

    def _pulse(self, _pin: machine.Pin) -> None:
        self.latest_us = ticks_us()
        self.count = (self.count + 1) & PULSES_MASK


class Pins:
    def __init__(self) -> None:
        self.enable = machine.Pin(ENABLE_PIN, machine.Pin.OUT, value=0)
        self.emergency_stop = pulled_up(EMERGENCY_STOP_PIN)
        self.overpressure = pulled_up(OVERPRESSURE_PIN)
        self._meter = PulseInput(METER_PIN)
        self._dispenser = PulseInput(DISPENSER_PIN)
        self.watchdog = machine.WDT(timeout=WATCHDOG_MS)

    def read_pulses(self) -> "tuple[int, ...]":
        state = machine.disable_irq()
        pulses = (self._meter.count, self._meter.latest_us, self._dispenser.count, self._dispenser.latest_us)
        machine.enable_irq(state)
        return pulses

    def stop_watchdog(self) -> None:
        """MicroPython has no call for this: clear ENABLE, bit 30 of the watchdog's CTRL register."""
        control = 0x400D8000 if "RP2350" in sys.implementation._machine else 0x40058000
        atomic_clear = 0x3000
        machine.mem32[control + atomic_clear] = 1 << 30
