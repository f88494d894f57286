"""A scale as a source of `scale_kg`. It only reads: it never zeroes or tares."""

import asyncio
import math
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from decimal import Decimal
from typing import Annotated

from msgspec import UNSET, Meta, UnsetType

from hal.channel import Channel
from hal.clock import now_s
from hal.drivers.meters.modbus import Mode, RegisterReader
from hal.drivers.scales import codecs
from hal.drivers.scales.codecs import KG_PER_UNIT, Outcome, Rejection, Unit, Weight
from hal.drivers.scales.description import Format
from hal.drivers.scales.fixed_frames import FrameFormat
from hal.drivers.scales.formats import load_format, shipped_formats
from hal.drivers.scales.indicator import ModbusFormat
from hal.drivers.scales.lines import LineFormat
from hal.drivers.scales.stream import CLEAN_TEXT, Decoder, Frame, diagnose, is_text, with_point
from hal.drivers.serial_link import GARBLED, SILENT, Port, port_fault
from hal.facts import ScaleStandard, Section
from hal.parts import Link
from hal.text import BadInput, Problem, Text

OVERLOAD_INTERVALS = 9  # OIML R 76 lets a scale indicate up to Max + 9 e.
LOADED_INTERVALS = 20
TARE_TRIES = 3
SWITCHED_OFF_S = 5.0
FINEST_SHARE = 1 / 200
"""Of the interval. A finer last digit is a comma between thousands, or the like, taken for the point."""
WRONG_DECIMALS = Text("decimals differ from its interval: check protocol and unit")


class ScaleConfig(Section, frozen=True, kw_only=True):
    """The `[scale]` table of a board file."""

    port: Port
    protocol: Annotated[str, Meta(pattern=r"^[^\x00]+$")]
    """The name of a shipped format, or the path of your own."""
    unit: Unit | None = None
    """Needed where the protocol sends none. For SBI, the unit of moving readings until a stable one names it."""
    listen_only: bool = False
    """For a scale that could be asked but is set to stream."""
    checksum: bool = True
    short: bool = False
    """Toledo frames: with a checksum, and without the tare field."""
    judge_stability: bool = False
    """Ignore the scale's flag. Without a flag, stability is always judged here."""
    stable_s: Annotated[float, Meta(ge=0.2, le=60)] = 2.0
    stable_intervals: Annotated[float, Meta(ge=0, le=100)] = 1.0
    poll_hz: Annotated[float, Meta(ge=1, le=50)] = 5.0
    timeout_s: Annotated[float, Meta(ge=0.05, le=10)] = 1.5
    decimals: Annotated[int, Meta(ge=0, le=9)] | UnsetType = UNSET
    """Places the point in a weight that is sent as a whole number."""
    device_id: Annotated[int, Meta(ge=1, le=247)] | UnsetType = UNSET
    mode: Mode | UnsetType = UNSET
    """These two are for a Modbus indicator."""

    def __post_init__(self) -> None:
        if self.protocol in shipped_formats() and (lack := self.lack(load_format(self.protocol))):
            raise ValueError(str(lack))

    def lack(self, form: Format) -> Text | None:
        """What a format cannot tell, and this table does not say either."""
        if self.unit is None and not form.sends_unit:
            message = Text('{protocol} frames carry no unit: add unit = "kg", or whatever the scale shows')
            return message(protocol=self.protocol)
        if self.decimals is UNSET and isinstance(form, ModbusFormat) and form.counts:
            return Text("{protocol} sends no decimal point: set decimals to as many as the scale shows")(
                protocol=self.protocol
            )
        if self.decimals is not UNSET and isinstance(form, ModbusFormat) and not form.counts:
            return Text("{protocol} places the point itself: leave decimals out")(protocol=self.protocol)
        return None


class Stillness:
    """Judges from a scale's readings whether its load is at rest.

    Stable means that at least three readings, covering the whole window, lie within the band.
    """

    def __init__(self, window_s: float, band_kg: float) -> None:
        self._window_s, self._band_kg = window_s, band_kg * (1 + 1e-6)
        self._recent: deque[tuple[float, float]] = deque()

    def judge(self, kg: float, t_s: float) -> bool:
        """Take a reading, and say whether the load is stable."""
        recent = self._recent
        recent.append((t_s, kg))
        while len(recent) > 3 and t_s - recent[1][0] >= self._window_s:
            recent.popleft()
        weights = [weight for _, weight in recent]
        is_covered = len(recent) >= 3 and t_s - recent[0][0] >= self._window_s
        return is_covered and max(weights) - min(weights) <= self._band_kg

    def forget(self) -> None:
        self._recent.clear()


class Scale:
    """A scale or weighing indicator, as a `Source`. Making one raises `BadInput` if the format cannot be used."""

    name = "scale"
    advice = Text("Check the scale's power and cable. Then choose Find the scale, in the System menu.")

    def __init__(self, link: Link, config: ScaleConfig, standard: ScaleStandard) -> None:
        self._link, self._config, self._standard = link, config, standard
        self._channel = Channel("scale_kg", resolution=standard.interval_kg)
        self.channels = (self._channel,)
        self.period_s = 1 / config.poll_hz
        self._format = form = load_format(config.protocol)
        if lack := config.lack(form):
            raise BadInput(lack)
        self._request = b"" if config.listen_only else form.request.encode("latin-1")
        self._tare_tries = TARE_TRIES if self._request and form.tare_request else 0
        self._decoder = Decoder(form, config.unit, config.checksum, config.short, config.decimals or 0)
        self._registers = RegisterReader(
            link, config.port, config.device_id or 1, 3, config.timeout_s, config.mode or None
        )
        # Where the point hangs on a setting or on a disputed code, a wrong one would move it unseen.
        is_doubtful = isinstance(form, FrameFormat) and (not form.sends_unit or "bcd" in form.digits)
        self._proves_point = is_doubtful or config.decimals is not UNSET
        self._heard_s = -math.inf
        self._stillness = Stillness(config.stable_s, config.stable_intervals * standard.interval_kg)
        self._using_port = asyncio.Lock()
        self._length = 0
        self._net: bool | None = None
        self._tare: Decimal | None = None

    @asynccontextmanager
    async def port_lent(self) -> AsyncIterator[None]:
        """Let go of the port for the length of the block."""
        async with self._using_port:
            self._link.close()
            self._channel.fail(Text("the rig is looking for it"))
            yield
            self._decoder.restart()

    async def poll(self) -> None:
        async with self._using_port:
            await self._poll()

    async def _poll(self) -> None:
        try:
            weight, t_s = await self._weigh()
            breaks = self._channel.breaks
            if self._tare_tries:
                await self._ask_tare()
            if breaks == self._channel.breaks:  # Otherwise the weight may be from either side of the tare.
                self._publish(weight, t_s)
        except (OSError, Problem) as error:
            if isinstance(error, OSError):
                self._decoder.restart()
                self._length = 0
            self._stillness.forget()
            self._channel.fail(error.text if isinstance(error, Problem) else port_fault(error))

    async def _weigh(self) -> tuple[Weight, float]:
        if isinstance(self._format, ModbusFormat):
            outcome, t_s = await self._format.ask(self._registers)
            if isinstance(outcome, Rejection):
                raise Problem(outcome.reason)
            self._follow_tare(outcome)
            return with_point(outcome, self._config.decimals or 0)._replace(unit=self._config.unit), t_s
        # Bytes that waited in the buffer are of unknown age: they can show a tare, but are never published.
        self._hear(self._link.take())
        frame = await self._exchange(self._request, lambda outcome: isinstance(outcome, Weight) or outcome.is_state)
        if isinstance(frame.outcome, Rejection):
            raise Problem(frame.outcome.reason)
        return frame.outcome, now_s() - len(frame.data) * self._config.port.byte_s

    async def _ask_tare(self) -> None:
        """Ask the scale for its tare.

        MT-SICS weights are always net, so only the tare itself shows that someone has pressed the key.
        """
        try:
            frame = await self._exchange(
                self._format.tare_request.encode("latin-1"),
                lambda o: isinstance(o, Rejection) and (o.is_state or o.tare is not None),
            )
            if isinstance(frame.outcome, Rejection) and frame.outcome.is_state:
                raise Problem(frame.outcome.reason)
        except Problem:
            if self._tare is not None:
                raise
            self._tare_tries -= 1  # The simplest scales lack the command.

    async def _exchange(self, request: bytes, is_wanted: Callable[[Outcome], bool]) -> Frame:
        """The newest wanted frame to arrive from now on. A damaged answer is asked for again."""
        deadline_s = now_s() + self._config.timeout_s
        heard, frames, must_ask = b"", list[Frame](), True
        while (left_s := deadline_s - now_s()) > 0:
            if request and must_ask:
                self._link.write(request)
            if not (data := await self._link.read(left_s)):
                break
            heard = heard[-512:] + data
            latest = self._hear(data)
            if wanted := [frame for frame in latest if is_wanted(frame.outcome)]:
                return wanted[-1]
            frames = latest or frames
            must_ask = any(frame.outcome is codecs.TORN for frame in latest)
        self._decoder.flush()
        if not heard:
            if now_s() - self._heard_s > SWITCHED_OFF_S:
                self._decoder.restart()
            raise Problem(SILENT)
        last = frames[-1].outcome if frames else codecs.TORN
        reason = last.reason if isinstance(last, Rejection) and last is not codecs.TORN else GARBLED
        advice = diagnose(self._format, heard)
        if reason is GARBLED and self._decoder.is_locked and is_text(heard):
            advice = Text("its lines have changed. If it was set up anew, switch it off for 10 s")
        raise Problem(reason if advice is CLEAN_TEXT and reason is not GARBLED else advice or reason)

    def _hear(self, data: bytes) -> list[Frame]:
        self._heard_s = now_s() if data else self._heard_s
        return [self._vet(frame) for frame in self._decoder.feed(data)] if data else []

    def _vet(self, frame: Frame) -> Frame:
        outcome = frame.outcome
        if isinstance(outcome, Weight):
            # A lost digit can leave a well-formed line, but a shorter one: a new length counts once it repeats.
            is_familiar, self._length = len(frame.data) == self._length, len(frame.data)
            if not (is_familiar or self._decoder.is_locked):
                return frame._replace(outcome=codecs.TORN)
        self._follow_tare(outcome)
        return frame

    def _follow_tare(self, outcome: Outcome) -> None:
        net = outcome.net if isinstance(outcome, Weight) and outcome.net is not None else self._net
        tare = self._tare if outcome.tare is None else outcome.tare
        if self._net not in (None, net) or self._tare not in (None, tare):
            self._note_break()
        self._net, self._tare = net, tare

    def _note_break(self) -> None:
        self._channel.breaks += 1
        self._stillness.forget()
        self._channel.fail(Text("it was tared or zeroed"))

    def _publish(self, weight: Weight, t_s: float) -> None:
        kg, interval_kg = float(weight.kg), self._standard.interval_kg
        # A number that is not the display's, such as a float in a register, says nothing by its last digit.
        last_digit_kg = 0.0 if isinstance(self._format, ModbusFormat) else float(weight.last_digit_kg)
        is_too_fine = isinstance(self._format, LineFormat) and last_digit_kg < FINEST_SHARE * interval_kg
        if is_too_fine or (self._proves_point and not self._fits_interval(weight)):
            raise Problem(WRONG_DECIMALS)
        if abs(kg) > self._standard.capacity_kg + (OVERLOAD_INTERVALS + 0.5) * interval_kg:
            raise Problem((codecs.OVERLOAD if kg > 0 else codecs.UNDERLOAD).reason)
        if kg == 0 and weight.stable is not False and self._was_loaded():
            self._note_break()  # Unloading shows as motion first; only a key goes from rest straight to zero.
        stable = weight.stable
        if stable is None or self._config.judge_stability:
            stable = self._stillness.judge(kg, t_s)
        elif not stable:
            self._stillness.forget()
        self._channel.resolution = max(interval_kg, last_digit_kg)
        self._channel.publish(kg, t_s, stable)

    def _was_loaded(self) -> bool:
        kg = self._channel.peek() or 0.0
        return abs(kg) > LOADED_INTERVALS * self._standard.interval_kg and bool(self._channel.sample().stable)

    def _fits_interval(self, weight: Weight) -> bool:
        """Whether a weight has as many decimals as the scale's interval.

        A wrong `unit`, or the wrong `=` variant, nearly always moves the decimal point.
        """
        if weight.unit in ("lb", "oz"):
            return True
        interval = (Decimal(str(self._standard.interval_kg)) / KG_PER_UNIT[weight.unit or ""]).normalize()
        return weight.shown.as_tuple().exponent == min(0, int(interval.as_tuple().exponent))
