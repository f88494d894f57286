"""When the enable line may be up. No pin and no clock is touched here, so it runs alike on any Python."""

from board.guard import PROTOCOL, VERSION, wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# An interrupt handler may not allocate, so these are literals that fit MicroPython's small integers.
TICKS_MASK = 0x3FFF_FFFF  # a Pico's microseconds wrap every 18 minutes
COUNT_MASK = 0xFFFF
PULSES_MASK = 0xFFF_FFFF
TIMEOUT_US = 100_000
REPORT_US = 90_000

REST, ENABLE, CLEAR, ASK = range(4)
HEALTHY, NO_HEARTBEAT, OVERPRESSURE, EMERGENCY_STOP, NOT_ARMED = range(5)


class Guard:
    """It starts with the line low, and calls `set_enable` at each change.

    `read_pulses` gives the meter's count and the ticks of its latest pulse, then the same for the dispenser.
    """

    def __init__(
        self,
        set_enable: "Callable[[bool], object]",
        send: "Callable[[bytes], object]",
        read_pulses: "Callable[[], tuple[int, ...]]",
        boot_id: int,
        protocol: int = PROTOCOL,
        version: int = VERSION,
    ) -> None:
        self.is_up = False
        self.cause = HEALTHY
        """Why the guard has latched."""
        self.beat_us = 0
        self._set_enable = set_enable
        self._send = send
        self._read_pulses = read_pulses
        self._protocol = protocol
        self._identity = (protocol, version, boot_id)
        self._input_cause = HEALTHY
        self._is_armed = False
        self._count = -1
        self._reported_us = 0
        self._unfinished = b""

    def watch(self, now_us: int, emergency_stop: bool, overpressure: bool) -> None:
        """Call this every few milliseconds, and before the first frame."""
        self._input_cause = EMERGENCY_STOP if emergency_stop else OVERPRESSURE if overpressure else HEALTHY
        self._check(now_us)

    def receive(self, data: bytes, now_us: int) -> None:
        # First, so that a heartbeat which comes late cannot hide the gap before it.
        self._check(now_us)
        lines = (self._unfinished + data).split(b"\n")
        self._unfinished = lines.pop()[-wire.LONGEST :]
        for line in lines:
            numbers = wire.decode(line)
            if numbers and numbers[0] != self._protocol:
                self._is_armed = False
                self._drive(False)
                self._report(now_us)
            elif len(numbers) == 3:
                self._obey(numbers[1] & COUNT_MASK, numbers[2], now_us)

    def _obey(self, count: int, command: int, now_us: int) -> None:
        # A new process counts from anywhere, so the count binds only a frame that could keep or put the line up.
        is_next = 0 < (count - self._count) & COUNT_MASK <= COUNT_MASK >> 1
        is_harmless = command == REST or not self._is_armed or (command == ASK and not self.is_up)
        if not (is_next or is_harmless):
            return
        self._count = count
        was_up = self.is_up
        if command == REST:
            self._is_armed = True
            self._drive(False)
        elif command == CLEAR and self._is_armed:
            self.cause = self._input_cause
        elif command == ENABLE and not self._is_armed:
            self._latch(NOT_ARMED, now_us)
        elif command == ENABLE and not self.cause:
            self.beat_us = now_us
            self._drive(True)
        if command != ENABLE or not was_up or (now_us - self._reported_us) & TICKS_MASK >= REPORT_US:
            self._report(now_us)

    def _check(self, now_us: int) -> None:
        if self._input_cause:
            self._latch(self._input_cause, now_us)
        elif self.is_up and (now_us - self.beat_us) & TICKS_MASK >= TIMEOUT_US:
            self._latch(NO_HEARTBEAT, now_us)

    def _latch(self, cause: int, now_us: int) -> None:
        if not self.cause:
            self._drive(False)
            self.cause = cause
            self._is_armed = False
            if self._count >= 0:
                self._report(now_us)

    def _drive(self, up: bool) -> None:
        if up != self.is_up:
            self.is_up = up
            self._set_enable(up)

    def _report(self, now_us: int) -> None:
        self._reported_us = now_us
        state = (self._count, now_us, int(self.is_up), self.cause)
        self._send(wire.encode(self._identity + state + self._read_pulses()))
