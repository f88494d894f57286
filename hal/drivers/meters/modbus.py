"""Reading registers over Modbus RTU, ASCII or TCP, on a line that may echo, answer late or drop bytes."""

import re
from typing import Literal

from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from hal.clock import now_s, sleep_until
from hal.drivers.serial_link import GARBLED, SILENT, Port
from hal.parts import Link
from hal.text import Problem, Text

Mode = Literal["rtu", "ascii", "tcp"]
FRAMERS = {"rtu": FramerRTU, "ascii": FramerAscii, "tcp": FramerSocket}
LONGEST_QUIET_S = 2.0
EXCEPTION_BYTES = 5
ASCII_FRAME = re.compile(rb":[^:]*?\r\n")
ECHO_ONLY = Text("no answer, only the adapter's echo")
REFUSED = Text("it refuses address {address} (exception {code})")
Question = tuple[int, int, int]
"""A request's function code, first address and count of registers."""


class _Damaged(Problem):
    """The answer came, with a wrong check sum."""


class RegisterReader:
    """One Modbus device. Without a `mode`, a network address speaks TCP and a serial port RTU."""

    def __init__(
        self, link: Link, port: Port, device_id: int, function: int, timeout_s: float, mode: Mode | None = None
    ) -> None:
        self._link, self._device_id, self._function, self._timeout_s = link, device_id, function, timeout_s
        self._mode = mode or ("tcp" if port.address else "rtu")
        self._byte_s = 0.0 if self._mode == "tcp" else port.byte_s
        self._gap_s = max(3.5 * self._byte_s, 0.00175)  # The silence that ends a frame.
        self._framer = FRAMERS[self._mode](DecodePDU(is_server=False))
        self._requests: dict[Question, bytes] = {}
        self._transaction = 0
        self._free_s = 0.0
        self._unanswered: tuple[Question, float] | None = None

    async def read(self, address: int, count: int, function: int | None = None) -> tuple[bytes, float]:
        """The registers' bytes, and when the request ended on the wire. Raises `Problem` or `OSError`."""
        question = function or self._function, address, count
        if self._unanswered and self._mode != "tcp":
            await self._get_in_step(*self._unanswered)
        try:
            payload, t_s = await self._ask(question)
        except _Damaged:
            payload, t_s = await self._ask(question)
        if payload[0] != question[0]:
            raise Problem(REFUSED(address=address, code=payload[1]))
        return payload[2:], t_s

    async def _get_in_step(self, question: Question, since_s: float) -> None:
        """Clear the line of late answers after a request that went unanswered.

        A serial answer does not name its request, so a late one would pass for the answer to the next.

        Ask only the unanswered question until something comes back, and discard it. The meter is then known to be
        no later than the time since it was first asked: stay quiet for that long, so that the rest can arrive.
        """
        await self._ask(question)
        self._free_s = now_s() + min(now_s() - since_s, LONGEST_QUIET_S) + self._gap_s

    async def _ask(self, question: Question) -> tuple[bytes, float]:
        request = self._requests.get(question) or self._build(question)
        if now_s() < self._free_s:
            await sleep_until(self._free_s)
        self._link.take()
        sent_s = now_s() + len(request) * self._byte_s
        self._link.write(request)
        earlier = self._unanswered
        self._unanswered = earlier or (question, sent_s)  # Stays set if this task is cancelled or times out.
        answer_bytes = (2 * question[2] + 5) * (2 if self._mode == "ascii" else 1)
        deadline_s = sent_s + self._timeout_s + answer_bytes * self._byte_s
        heard = b""
        while (left_s := deadline_s - now_s()) > 0 and (data := await self._link.read(left_s)):
            heard = heard[-1024:] + data
            # A two-wire adapter hands the request back first, perhaps in pieces.
            if not request.startswith(heard) and (frame := self._find(heard.replace(request, b"", 1), question)):
                self._free_s = now_s() + self._gap_s
                payload = self._framer.decode(frame)[3]
                if len(payload) != (2 + 2 * question[2] if payload[:1] == bytes(question[:1]) else 2):
                    self._unanswered = earlier
                    raise _Damaged(GARBLED)
                self._unanswered = None
                return payload, sent_s
        raise Problem(ECHO_ONLY if heard == request else GARBLED if heard else SILENT)

    def _find(self, heard: bytes, question: Question) -> bytes:
        """The answer or the exception, once all of it is here. Noise from the line turning round may precede it."""
        function, _, count = question
        if self._mode == "ascii":
            heads = tuple(b":%02X%02X" % (self._device_id, code) for code in (function, function | 0x80))
            return next((frame for frame in ASCII_FRAME.findall(heard.upper()) if frame.startswith(heads)), b"")
        for head, length in (
            (bytes((self._device_id, function, 2 * count)), 2 * count + 5),
            (bytes((self._device_id, function | 0x80)), EXCEPTION_BYTES),
        ):
            if self._mode == "tcp":  # A header of six bytes takes the place of the CRC's two.
                head, length = self._transaction.to_bytes(2) + (length - 2).to_bytes(4) + head, length + 4
            if (start := heard.find(head)) >= 0:
                return heard[start : start + length] if start + length <= len(heard) else b""
        return b""

    def _build(self, question: Question) -> bytes:
        function, address, count = question
        kind = ReadHoldingRegistersRequest if function == 3 else ReadInputRegistersRequest
        self._transaction = self._transaction % 0xFFFF + 1
        message = kind(dev_id=self._device_id, transaction_id=self._transaction, address=address, count=count)
        request: bytes = self._framer.buildFrame(message)
        if self._mode != "tcp":  # There each request has a number of its own, which its answer repeats.
            self._requests[question] = request
        return request
