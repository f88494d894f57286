"""What crosses between the two processes: one packet each, on a Unix socket. Times are `time.monotonic()`."""

from enum import IntEnum

import msgspec

LONGEST = 4096


class Kind(IntEnum):
    """What a request asks the bench to do."""

    WRITE_PIN = 0
    """The only one with no answer."""
    READ_PIN = 1
    WATCH_PINS = 2
    """Once answered, this connection carries every `Edge` of an input."""
    WRITE_I2C = 3
    READ_I2C = 4
    TRANSFER_SPI = 5
    FIND_PORT = 6


class Request(msgspec.Struct, array_like=True, gc=False):
    """One request from the firmware to the bench."""

    kind: Kind
    sent_s: float
    target: int
    """A pin, an I²C address or a chip select."""
    data: bytes
    number: int
    """A pin's level, the count of bytes to read, or an SPI clock in hertz."""


class Edge(msgspec.Struct, array_like=True, gc=False):
    """One change of an input pin, which the bench sends to the firmware."""

    pin: int
    level: bool
    t_s: float


encode = msgspec.msgpack.encode
decode_request = msgspec.msgpack.Decoder(Request).decode
decode_edge = msgspec.msgpack.Decoder(Edge).decode
decode_answer = msgspec.msgpack.Decoder(bytes | None).decode
"""None stands for a chip that does not acknowledge."""
