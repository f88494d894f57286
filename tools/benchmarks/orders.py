"""What the benchmark asks of the firmware's process, and what that says back: one line of JSON each."""

from typing import Literal

import msgspec

Monitor = Literal["stock", "tuned"]
"""OpenHTF beside the supervisor: with the interpreter as it comes, or as the firmware sets it."""


class Work(msgspec.Struct, tag=True):
    """An order to save runs and render certificates from then on."""


class Fill(msgspec.Struct, tag=True):
    """An order to fill to a pressure, and to take each press of OK as a reading."""

    target_mpa: float
    monitor: Monitor | None = None


class Export(msgspec.Struct, tag=True):
    """An order to write a record in every format, as for a USB stick, and to read a workbook of jobs."""


class Hold(msgspec.Struct, tag=True):
    """An order to keep the cylinder valve open for this long, with the live screen of a fill."""

    duration_s: float


Order = Work | Fill | Export | Hold


class Shown(msgspec.Struct, tag=True):
    """A notice that a screen has come to the top."""

    key: str


class Done(msgspec.Struct, tag=True):
    """The answer to each order. Masses count from the start of the fill."""

    trip: str | None = None
    cpu_pct: float = 0.0
    """The whole process's, the socket's share included."""
    cycles_s: list[float] = []
    """When each cycle of the supervisor began, or each of the monitor's."""
    readings: list[tuple[float, float]] = []
    """The time and the mass of each press that came in steady flow."""
    pulses: list[tuple[int, float]] = []
    """The count and the mass at each pulse that was reported in steady flow."""
    saved: int = 0
    rendered: int = 0
    socket_cpu_pct: float = 0.0
    beats_s: list[float] = []
    """When each heartbeat was sent."""
