"""The device's end of Modbus RTU, ASCII and TCP, and numbers as registers hold them. None of it is the driver's."""

import struct
from collections.abc import Iterator

PACKING = {"float32": "f", "float64": "d", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I"}
PACKING |= {"int64": "q", "uint64": "Q"}
ILLEGAL_FUNCTION, ILLEGAL_ADDRESS = 1, 2


def _shifted(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


CRC_TABLE = [_shifted(byte) for byte in range(256)]


def with_crc(frame: bytes) -> bytes:
    crc = 0xFFFF
    for byte in frame:
        crc = crc >> 8 ^ CRC_TABLE[(crc ^ byte) & 0xFF]
    return frame + crc.to_bytes(2, "little")


def in_registers(number: float, kind: str, order: str) -> bytes:
    """A number as the bytes of its registers. A whole-number type drops the fraction, and wraps round."""
    size = struct.calcsize(PACKING[kind])
    data = struct.pack(f">{PACKING[kind]}", number) if "float" in kind else (int(number) % 256**size).to_bytes(size)
    if order == "ABCD":
        return data
    words = [data[at : at + 2][:: -1 if order in ("BADC", "DCBA") else 1] for at in range(0, size, 2)]
    return b"".join(words[:: -1 if order in ("CDAB", "DCBA") else 1])


class ModbusEnd:
    """Takes requests out of the bytes that arrive, and wraps their answers."""

    def __init__(self, mode: str, device_id: int) -> None:
        self._mode, self._device_id = mode, device_id
        self._heard = self._transaction = b""

    def requests(self, data: bytes) -> Iterator[tuple[int, int, int]]:
        """The function code, address and count of each whole request for this device."""
        self._heard += data
        length = {"rtu": 8, "ascii": 17, "tcp": 12}[self._mode]  # of every read, and of every single write
        while len(self._heard) >= length:
            body = self._body(self._heard[:length])
            self._heard = self._heard[length if body else 1 :]
            if body and body[0] == self._device_id:
                yield struct.unpack(">BHH", body[1:])

    def wrapped(self, answer: bytes) -> bytes:
        """An answer as a whole frame, with the device's id and the mode's header or checksum."""
        body = bytes([self._device_id]) + answer
        if self._mode == "tcp":
            return self._transaction + len(body).to_bytes(4) + body
        return with_crc(body) if self._mode == "rtu" else _as_text(body)

    def _body(self, request: bytes) -> bytes:
        if self._mode == "rtu":
            return request[:6] if with_crc(request[:6]) == request else b""
        if self._mode == "tcp":
            self._transaction = request[:2]
            return request[6:] if request[2:6] == (6).to_bytes(4) else b""
        try:
            body = bytes.fromhex(request[1:13].decode())
        except ValueError:
            return b""
        return body if _as_text(body) == request else b""


def _as_text(body: bytes) -> bytes:
    return f":{body.hex().upper()}{-sum(body) & 0xFF:02X}\r\n".encode()
