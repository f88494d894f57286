"""Reading registers over Modbus RTU, on a line that may echo, answer late or drop bytes."""

from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from hal.clock import now_s, sleep_until
from hal.drivers.serial_link import GARBLED, SILENT, Port
from hal.parts import Link
from hal.text import Problem, Text

LONGEST_QUIET_S = 2.0
EXCEPTION_BYTES = 5
ECHO_ONLY = Text("no answer, only the adapter's echo")
REFUSED = Text("it refuses address {address} (exception {code})")


class _Damaged(Problem):
    """The answer came, with a wrong CRC."""


class RegisterReader:
    def __init__(self, link: Link, port: Port, device_id: int, function: int, timeout_s: float) -> None:
        self._link, self._device_id, self._function, self._timeout_s = link, device_id, function, timeout_s
        self._byte_s = port.byte_s
        self._gap_s = max(3.5 * port.byte_s, 0.00175)  # The silence that ends a frame.
        self._framer = FramerRTU(DecodePDU(is_server=False))
        self._requests: dict[tuple[int, int], bytes] = {}
        self._free_s = 0.0
        self._unanswered: tuple[int, int, float] | None = None

    async def read(self, address: int, count: int) -> tuple[bytes, float]:
        """The registers' bytes, and when the request ended on the wire. Raises `Problem` or `OSError`."""
        if self._unanswered:
            await self._get_in_step(*self._unanswered)
        try:
            payload, t_s = await self._ask(address, count)
        except _Damaged:
            payload, t_s = await self._ask(address, count)
        if payload[0] != self._function:
            raise Problem(REFUSED(address=address, code=payload[1]))
        return payload[2:], t_s

    async def _get_in_step(self, address: int, count: int, since_s: float) -> None:
        """An RTU answer does not name its request, so a late one would pass for the answer to the next.

        Ask only the unanswered question until something comes back, and discard it. The meter is then known to be
        no later than the time since it was first asked: stay quiet for that long, so that the rest can arrive.
        """
        await self._ask(address, count)
        self._free_s = now_s() + min(now_s() - since_s, LONGEST_QUIET_S) + self._gap_s

    async def _ask(self, address: int, count: int) -> tuple[bytes, float]:
        request = self._requests.get((address, count)) or self._build(address, count)
        if now_s() < self._free_s:
            await sleep_until(self._free_s)
        self._link.take()
        sent_s = now_s() + len(request) * self._byte_s
        self._link.write(request)
        earlier = self._unanswered
        self._unanswered = earlier or (address, count, sent_s)  # Stays set if this task is cancelled or times out.
        deadline_s = sent_s + self._timeout_s + (2 * count + 5) * self._byte_s
        heard = b""
        while (left_s := deadline_s - now_s()) > 0 and (data := await self._link.read(left_s)):
            heard = heard[-1024:] + data
            # A two-wire adapter hands the request back first, perhaps in pieces.
            if not request.startswith(heard) and (frame := self._find(heard.replace(request, b"", 1), count)):
                self._free_s = now_s() + self._gap_s
                payload = self._framer.decode(frame)[3]
                self._unanswered = None if payload else earlier
                if not payload:
                    raise _Damaged(GARBLED)
                return payload, sent_s
        raise Problem(ECHO_ONLY if heard == request else GARBLED if heard else SILENT)

    def _find(self, heard: bytes, count: int) -> bytes:
        """The answer or the exception, once all of it is here. Noise from the line turning round may precede it."""
        start, length = heard.find(bytes((self._device_id, self._function, 2 * count))), 2 * count + 5
        if start < 0:
            start, length = heard.find(bytes((self._device_id, self._function | 0x80))), EXCEPTION_BYTES
        return heard[start : start + length] if 0 <= start <= len(heard) - length else b""

    def _build(self, address: int, count: int) -> bytes:
        kind = ReadHoldingRegistersRequest if self._function == 3 else ReadInputRegistersRequest
        request = self._framer.buildFrame(kind(dev_id=self._device_id, address=address, count=count))
        self._requests[address, count] = request
        return request
