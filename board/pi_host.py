"""Raspberry Pi OS as a `Host`. What needs privilege goes through systemd, under the provisioned polkit rule."""

import os
import re
import socket
import subprocess
import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from board.clocks import clock_fault, is_ds3231
from hal.text import Problem, Text

STICKS = "media/calrig"
STOPPED_MARK = "var/lib/calrig/clock-stopped"
"""Left by calrig-clock.service. Most kernels read a DS3231 that had stopped, and say so only once, in their log."""
EARLIEST_S = 1_767_225_600  # 2026: a clock before this firmware was written has lost its time.
AGREEMENT_S = 10
COMMAND_TIMEOUT_S = 120  # A slow stick can take a minute to write what is cached.


class PiHost:
    """The Pi's clock, supply alarm, watchdog, USB sticks and power."""

    def __init__(self, root: Path = Path("/")) -> None:
        self._root = root
        self._clock_was_set = False
        self.machine = _read(root / "sys/firmware/devicetree/base/serial-number").strip("\0") or None
        """The serial number that is fused into this Pi."""
        names = root.glob("sys/class/hwmon/*/name")
        self._supply_alarms = [path.with_name("in0_lcrit_alarm") for path in names if _read(path) == "rpi_volt"]

    def now(self) -> datetime:
        return datetime.now().astimezone()

    def is_clock_trusted(self) -> bool:
        """Whether the system agrees with a real-time clock that has kept running. One with no battery says 1970."""
        if self._clock_was_set:
            return True
        for clock in self._clocks():
            rtc_s = _read(clock / "since_epoch")
            is_right = rtc_s.isdigit() and int(rtc_s) >= EARLIEST_S and abs(int(rtc_s) - time.time()) <= AGREEMENT_S
            if is_right and not (is_ds3231(_read(clock / "name")) and (self._root / STOPPED_MARK).exists()):
                return True
        return False

    def clock_fault(self, chip: str) -> Text | None:
        """What is wrong with the clock that the board file names."""
        names = [_read(clock / "name") for clock in self._clocks()]
        return clock_fault(chip, names, (self._root / STOPPED_MARK).exists())

    def _clocks(self) -> list[Path]:
        return sorted(self._root.glob("sys/class/rtc/rtc[0-9]"))

    def set_clock(self, moment: datetime) -> None:
        """Set the system's time through timedated, which sets the real-time clock too."""
        local = f"{moment.astimezone():%Y-%m-%d %H:%M:%S}"
        _run(Text("The clock could not be set: {reason}"), "timedatectl", "set-time", local)
        self._clock_was_set = True
        with suppress(OSError):
            (self._root / STOPPED_MARK).unlink()

    def uptime_s(self) -> float:
        return float(_read(self._root / "proc/uptime").partition(" ")[0] or 0)

    def is_supply_low(self) -> bool:
        return any(_read(path) == "1" for path in self._supply_alarms)

    def notify_ready(self) -> None:
        _notify(b"READY=1")

    def feed_watchdog(self) -> None:
        _notify(b"WATCHDOG=1")

    def sticks(self) -> list[Path]:
        """The mounted USB sticks.

        They are found by their mounts, not their folders: writing to the folder that a pulled stick left behind would
        fill the SD card.
        """
        names = re.findall(rf"(?m)^\S+ /{STICKS}/(\w+) ", _read(self._root / "proc/self/mounts"))
        return [self._root / STICKS / name for name in sorted(set(names))]

    def eject(self, stick: Path) -> None:
        unit = f"{STICKS}/{stick.name}.mount".replace("/", "-")
        _run(Text("The stick could not be ejected: {reason}"), "systemctl", "stop", unit)

    def power_off(self) -> None:
        _run(Text("The rig could not power off: {reason}"), "systemctl", "poweroff")


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace").strip()
    except OSError:
        return ""


def _run(failure: Text, program: str, *arguments: str) -> None:
    # systemd's own tools would report their exit to the notification socket, as if they were the rig.
    environment = {name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"}
    command = [program, "--no-ask-password", *arguments]
    try:
        done = subprocess.run(command, capture_output=True, env=environment, timeout=COMMAND_TIMEOUT_S)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise Problem(failure(reason=error)) from None
    if done.returncode:
        raise Problem(failure(reason=done.stderr.decode(errors="replace").strip()))


def _notify(message: bytes) -> None:
    """Send systemd a message, as sd_notify does.

    A lost message shows as the watchdog running out, which is the right outcome.
    """
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.sendto(message, socket.MSG_DONTWAIT, re.sub("^@", "\0", address))
