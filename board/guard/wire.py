"""Frames as the guard sees them: a lead character, decimal numbers, their CRC-32 and a newline.

They are printable, because a control character on a Pico's USB serial port would stop the program.
"""

from binascii import crc32

LONGEST = 128


def encode(numbers: "tuple[int, ...]") -> bytes:
    body = " ".join([str(number) for number in numbers]).encode()
    return b"$" + body + b"*" + _check(body) + b"\n"


def decode(line: bytes) -> "list[int]":
    """The numbers of the frame that ends this line; none if it is damaged."""
    start = line.rfind(b"#")
    body = line[start + 1 : -9]
    if start < 0 or line[-9:] != b"*" + _check(body):
        return []
    try:
        return [int(word) for word in body.split()]
    except ValueError:
        return []


def _check(body: bytes) -> bytes:
    return b"%08x" % crc32(body)
