"""Frames as the rig sees them. docs/builder/guard.md has the protocol, and `board.guard.wire` is the other end."""

from binascii import crc32
from typing import NamedTuple

PROTOCOL = 1
LONGEST = 160
TICKS_PERIOD = 1 << 30
COUNT_PERIOD = 1 << 16
PULSES_PERIOD = 1 << 28
REST, ENABLE, CLEAR, ASK = range(4)


class Status(NamedTuple):
    """One report of the guard, field by field."""

    protocol: int
    version: int
    boot_id: int
    answers: int
    """The count of the latest frame that the guard accepted."""
    now_us: int
    is_up: int
    cause: int
    meter_pulses: int
    meter_us: int
    dispenser_pulses: int
    dispenser_us: int


def encode(count: int, command: int) -> bytes:
    """The frame for a command. It starts with `#`, so that a Pico left at its prompt takes it for a comment."""
    body = b"%d %d %d" % (PROTOCOL, count, command)
    return b"#%b*%08x\n" % (body, crc32(body))


def decode(line: bytes) -> list[int]:
    """The numbers of the frame that ends this line; none if it is damaged."""
    _, lead, frame = line.rpartition(b"$")
    body = frame[:-9]
    try:
        return list(map(int, body.split())) if lead and frame[-9:] == b"*%08x" % crc32(body) else []
    except ValueError:
        return []
