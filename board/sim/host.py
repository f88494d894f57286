"""The computer of the simulated rig."""

import asyncio
from datetime import datetime, timedelta
from pathlib import Path

from board.clocks import clock_fault
from hal.text import Text


class SimHost:
    """A `Host` on loop time, whose clock, supply and USB sticks the simulation controls."""

    def __init__(self) -> None:
        self.machine: str | None = None
        """Set this before the rig is built, to stand for one Pi."""
        self.clock_trusted = True
        self.clocks = ["rtc-ds1307 1-0068"]
        """The kernel's names for the real-time clocks, from rtc0 on."""
        self.clock_has_stopped = False
        self.supply_low = False
        self.is_ready = False
        self.watchdog_feeds = 0
        self.powered_off = False
        self._time = asyncio.get_running_loop().time  # The firmware's workers ask too, and they have no loop.
        self.booted_s = self._time()
        """Set this back to have the rig already warm."""
        self._clock = datetime.now().astimezone(), self.booted_s
        self._sticks: list[Path] = []

    def now(self) -> datetime:
        moment, t_s = self._clock
        return moment + timedelta(seconds=self._time() - t_s)

    def is_clock_trusted(self) -> bool:
        return self.clock_trusted and not self.clock_has_stopped

    def clock_fault(self, chip: str) -> Text | None:
        return clock_fault(chip, self.clocks, self.clock_has_stopped)

    def set_clock(self, moment: datetime) -> None:
        self._clock = moment if moment.tzinfo else moment.astimezone(), self._time()
        self.clock_trusted, self.clock_has_stopped = True, False

    def move_on_to(self, moment: datetime) -> None:
        """Let the calendar be no earlier than this. Unlike setting the clock, it mends no fault."""
        self._clock = max(moment, self.now()), self._time()

    def uptime_s(self) -> float:
        return self._time() - self.booted_s

    def is_supply_low(self) -> bool:
        return self.supply_low

    def notify_ready(self) -> None:
        self.is_ready = True

    def feed_watchdog(self) -> None:
        self.watchdog_feeds += 1

    def insert(self, stick: Path) -> None:
        """Plug in a folder as a USB stick."""
        if stick not in self._sticks:
            self._sticks.append(stick)

    def pull(self) -> None:
        """Pull out every stick."""
        self._sticks.clear()

    def sticks(self) -> list[Path]:
        return list(self._sticks)

    def eject(self, stick: Path) -> None:
        self._sticks = [other for other in self._sticks if other != stick]

    def power_off(self) -> None:
        self.powered_off = True
