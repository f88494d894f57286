"""The rig's end of the guard: heartbeats out; the latch and the pulse counts back."""

import asyncio
import math
import threading
from collections import deque
from pathlib import Path

from hal.clock import now_s
from hal.drivers.guard import wire
from hal.drivers.guard.config import PicoConfig
from hal.drivers.guard.install import install_guard
from hal.drivers.guard.pulses import PulseChannels
from hal.drivers.serial_link import port_fault
from hal.facts import Standards
from hal.parts import Link
from hal.text import Text

SILENT_S = 0.4
"""The guard answers within 0.1 s."""
BEATING_S = 1.0

SILENT = Text("Guard is silent")
RESTARTED = Text("Guard restarted")
MISMATCH = Text("Guard code does not match: update it")
CAUSES = {
    1: Text("Guard lost the heartbeat"),
    2: Text("Pressure switch opened"),
    3: Text("Guard's emergency stop opened"),
    4: RESTARTED,
}


class GuardLink:
    """An `Enable`, and the `Source` of whatever pulses the guard counts."""

    name = "guard"
    period_s = 0.1
    advice = Text("Check the guard's USB cable, and that its code is installed.")

    def __init__(self, link: Link, config: PicoConfig, standards: Standards) -> None:
        self.firmware_version: int | None = None
        self._link = link
        self._path = config.port.path
        self._pulses = PulseChannels(config, standards)
        self.channels = self._pulses.channels
        self._status: wire.Status | None = None
        self._trouble: Text | None = SILENT
        self._restarted: Text | None = None
        self._latched: Text | None = None
        self._count = 0
        self._unanswered: deque[tuple[int, float]] = deque(maxlen=256)
        self._unfinished = b""
        self._beat_s = -math.inf
        self._using_port = threading.Lock()

    @property
    def fault(self) -> Text | None:
        return self._trouble or self._restarted or self._latched

    def beat(self, enable: bool) -> None:
        self._beat_s = now_s()
        self._listen(self._beat_s)
        # A guard that cannot be heard or trusted gets no heartbeat, even if it can still hear.
        self._send(wire.REST if not enable else wire.ASK if self.fault else wire.ENABLE, self._beat_s)

    def clear(self) -> None:
        self._restarted = None
        self._send(wire.CLEAR, now_s())

    async def poll(self) -> None:
        """Read the guard's reports, and ask for one if no heartbeat has been sent lately.

        Heartbeats bring answers of their own accord, but in commissioning, for example, none are sent.
        """
        asked_s = now_s()
        self._listen(asked_s)
        if asked_s - self._beat_s > BEATING_S:
            self._send(wire.ASK, asked_s)
            while self._unanswered and now_s() - asked_s <= SILENT_S:
                await asyncio.sleep(0.01)
                self._listen(now_s())

    def update(self, folder: Path) -> None:
        """Lend the port to mpremote, to install this code. Call it on a worker: it blocks, and raises `Problem`."""
        with self._using_port:
            self._link.close()
            self.firmware_version = None
            install_guard(self._path, folder)

    def _send(self, command: int, t_s: float) -> None:
        self._count = (self._count + 1) % wire.COUNT_PERIOD
        self._unanswered.append((self._count, t_s))
        if self._using_port.acquire(False):
            try:
                self._link.write(wire.encode(self._count, command))
            except OSError as error:
                self._lose_port(error)
            finally:
                self._using_port.release()

    def _listen(self, t_s: float) -> None:
        data = b""
        if self._using_port.acquire(False):
            try:
                data = self._link.take()
            except OSError as error:
                self._lose_port(error)
                return
            finally:
                self._using_port.release()
        if data:
            *lines, unfinished = (self._unfinished + data).split(b"\n")
            self._unfinished = unfinished[-wire.LONGEST :]
            for line in lines:
                self._hear(wire.decode(line), t_s)
        if self._unanswered and t_s - self._unanswered[0][1] > SILENT_S:
            self._distrust(SILENT)

    def _hear(self, numbers: list[int], t_s: float) -> None:
        if len(numbers) >= 2 and numbers[0] != wire.PROTOCOL:
            self.firmware_version = numbers[1]
            self._unanswered.clear()
            self._distrust(MISMATCH)
        elif len(numbers) == len(wire.Status._fields):
            status = wire.Status._make(numbers)
            if (sent_s := self._answer(status.answers)) is not None:
                self._accept(status, sent_s, t_s)
            elif status.cause and self._status and status.answers == self._status.answers and not self._latched:
                # It has latched, and says so unasked.
                self._latched = CAUSES.get(status.cause, MISMATCH)
                self._unanswered.clear()

    def _answer(self, count: int) -> float | None:
        """When the frame with this count was sent; None if it is not one that awaits an answer."""
        waiting = self._unanswered
        place = (count - waiting[0][0]) % wire.COUNT_PERIOD if waiting else 0
        if place >= len(waiting):
            return None
        for _ in range(place):
            waiting.popleft()
        return waiting.popleft()[1]

    def _accept(self, status: wire.Status, sent_s: float, t_s: float) -> None:
        if self._status and status.boot_id != self._status.boot_id:
            self._pulses.restart()
            if self._status.is_up:
                self._restarted = RESTARTED
        self._status, self._trouble = status, None
        self._latched = CAUSES.get(status.cause, MISMATCH) if status.cause else None
        self.firmware_version = status.version
        if self.channels:
            self._pulses.update(status, sent_s, t_s)

    def _lose_port(self, error: OSError) -> None:
        self._unanswered.clear()
        self._distrust(Text("Guard: {reason}")(reason=port_fault(error)))

    def _distrust(self, trouble: Text) -> None:
        self._trouble = trouble
        for channel in self.channels:
            channel.fail(trouble)
