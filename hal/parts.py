"""The interfaces between drivers and everything above them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from hal.channel import Channel
from hal.facts import RigFacts, Standards
from hal.text import Text

if TYPE_CHECKING:
    from PIL.Image import Image

HYDROGEN_VALVES = ("inlet", "cylinder", "vent")
GAS_SOLENOIDS = ("zero_gas", "gas1", "gas2", "gas3", "gas4", "gas5")
VALVE_LABELS = {
    "inlet": Text("Inlet valve"),
    "cylinder": Text("Cylinder valve"),
    "vent": Text("Vent valve"),
    "zero_gas": Text("Zero-gas valve"),
} | {f"gas{number}": Text("Gas {number} valve")(number=number) for number in range(1, 6)}


class Key(StrEnum):
    """The five buttons of the panel."""

    UP = "up"
    DOWN = "down"
    OK = "ok"
    BACK = "back"
    STOP = "stop"


class Switch(Protocol):
    """An on/off output: a valve, the buzzer or the camera output."""

    def set(self, on: bool) -> None: ...


class Contact(Protocol):
    """An on/off input: a button, the emergency stop, the hydrogen alarm or the trigger input."""

    @property
    def is_active(self) -> bool: ...

    def listen(self, listener: Callable[[bool, float], None]) -> None:
        """Have every edge, bounces too, reported on the loop: the new state, and the loop time of the edge itself."""


class Display(Protocol):
    """A 128×64 panel. These calls block, so they belong on a worker."""

    def show(self, frame: "Image") -> None: ...

    def set_brightness(self, share: float) -> None:
        """Set the brightness, from 0, which is off, to 1."""


class Source(Protocol):
    """A device that feeds channels. The firmware gives each a task that calls `poll` again and again."""

    @property
    def name(self) -> str: ...

    @property
    def channels(self) -> Sequence[Channel]: ...

    @property
    def period_s(self) -> float:
        """The time from the start of one poll to the next while gas flows. The firmware polls more slowly at rest."""

    @property
    def advice(self) -> Text:
        """What to try when this device fails."""

    async def poll(self) -> None:
        """Publish or fail each channel, within a bounded time. A device's fault fails channels; it never raises."""


@runtime_checkable
class Scanner(Protocol):
    """A `Source` that has a cheaper way of giving a sample every `period_s` than being polled so often."""

    async def scan(self, is_wanted: Callable[[], bool]) -> None:
        """Go on publishing after a poll. It returns once it is no longer wanted, or when another poll is needed."""


class Enable(Protocol):
    """The line that powers the valves, held up from outside this process: the guard or a charge pump."""

    @property
    def fault(self) -> Text | None:
        """Why the line is down or cannot be trusted: latched, silent, or of another protocol version."""

    def beat(self, enable: bool) -> None:
        """Send a heartbeat, which holds the line up with True and lets it down with False.

        Each healthy supervisor cycle calls this: at the cycle rate with True, and at least each second with False.
        """

    def clear(self) -> None:
        """Release the latch if its cause has gone. This is called when the operator clears a trip."""


class CurrentOutput(Protocol):
    """The rig's 4–20 mA output."""

    def set_ma(self, current_ma: float) -> None:
        """Drive this current. Raises `Problem` if the converter does not answer."""


class Link(Protocol):
    """A serial port's bytes. Every call raises `OSError` while the port is gone, and works again once it is back."""

    def write(self, data: bytes) -> None: ...

    def take(self) -> bytes:
        """The bytes that have arrived, without waiting."""

    async def read(self, timeout_s: float) -> bytes:
        """The bytes that have arrived, after waiting for the first one; empty after the timeout."""

    def close(self) -> None: ...


class ScaleSearch(Protocol):
    """A search of the serial ports for a scale and its settings."""

    async def find(self, shows_kg: Decimal, may_ask: bool, on_try: Callable[[str, float], None]) -> dict[str, Any]:
        """The board file's `[scale]` by which some port gives this weight. Raises `Problem` if none does.

        It only listens or, with `may_ask`, only asks on the ports that are silent. `on_try` is given each setting of
        the port, and the share of the search that is done.
        """


class Host(Protocol):
    """The computer that the firmware runs on. Failures raise `Problem`."""

    def now(self) -> datetime:
        """Wall time with its zone."""

    def is_clock_trusted(self) -> bool: ...

    def set_clock(self, moment: datetime) -> None:
        """Set the wall time. This call blocks."""

    def uptime_s(self) -> float:
        """How long the rig, and so its instruments, have had power."""

    def is_supply_low(self) -> bool: ...

    def notify_ready(self) -> None:
        """Tell the service manager that the firmware has started."""

    def feed_watchdog(self) -> None: ...

    def sticks(self) -> list[Path]:
        """The mounted USB sticks."""

    def eject(self, stick: Path) -> None:
        """Unmount a stick. This call blocks until the stick is safe to remove."""

    def power_off(self) -> None: ...


@dataclass
class Hardware:
    """A built rig. A part that the board lacks is absent or None."""

    facts: RigFacts
    settings: Mapping[str, Any]
    """The whole board file as JSON values, for the record."""
    host: Host
    keys: Mapping[Key, Contact]
    display: Display
    refresh_s: float = 0.2
    """How often live figures are redrawn. A new screen or a key is drawn at once."""
    valves: Mapping[str, Switch] = field(default_factory=dict)
    outputs: Mapping[str, Switch] = field(default_factory=dict)
    """`buzzer` and `camera`."""
    contacts: Mapping[str, Contact] = field(default_factory=dict)
    """`emergency_stop`, `hydrogen_alarm` and `trigger`."""
    sources: Sequence[Source] = ()
    enable: Enable | None = None
    current_output: CurrentOutput | None = None
    update_guard: Callable[[Path], None] | None = None
    """Installs the guard's code from a folder. Blocks; raises `Problem`."""
    close: Callable[[], None] = lambda: None
    machine: str | None = None
    """The serial number of the computer itself, to which the key of the records is bound."""
    check_standards: Callable[[Standards], None] = lambda standards: None
    """Raises `BadInput` if the board could not be built with these standards."""
    scale_search: ScaleSearch | None = None

    @property
    def channels(self) -> dict[str, Channel]:
        return {channel.name: channel for source in self.sources for channel in source.channels}
