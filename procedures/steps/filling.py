"""A fill that the dispenser drives and the operator stops, on the rig's countdown (7.2.2.2.1, step 6)."""

import asyncio
import math
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from hal.clock import now_s
from hal.text import Text, Words
from procedures.operator import Back, Choice, Gauge, Live, Operator
from procedures.rig import Rig
from procedures.steps.asking import YES_NO
from procedures.steps.valving import progress, receive

LOOK_S, RATE_S = 0.2, 2.0
REACTION_S = 1.0
WARNING_S, SHOWN_S = 5.0, 99.0
STILL_S = 12.0  # longer than a dispenser pauses for a leak check or a bank change
RISEN_MPA = 0.05
STOP_NOW = Live("stop_now", Text("STOP NOW"), Text("Stop the dispenser"), ok=Text("Stopped"), is_warning=True)
ENDED = Choice("fill_ended", Text("End the fill?"), Text("Has it stopped?"), YES_NO, "no")
ASKED_S = 10.0
Ending = Literal["operator", "dispenser", "rig"]


class Filled(NamedTuple):
    """How a fill ended, and between which pressures it ran."""

    ended_by: Ending
    """The operator when called; the dispenser, or anything else, before that; or the rig, as the backstop."""
    start_mpa: float
    end_mpa: float
    """The highest that the pressure came, since hot gas loses pressure as soon as it rests."""


async def is_said_to_end(operator: Operator) -> bool:
    """Ask whether an OK during a fill was meant. With no answer the fill goes on, and its figures come back."""
    with suppress(Back, TimeoutError):
        async with asyncio.timeout(ASKED_S):
            return await operator.ask(ENDED, back=True) == "yes"
    return False


async def until_said_to_end(operator: Operator, screen: Live) -> None:
    """Show a fill until the operator presses OK, and means it."""
    while True:
        with operator.watch(screen) as watch:
            await watch.pressed()
        if await is_said_to_end(operator):
            return


@dataclass
class Fill:
    """One fill, with a countdown to the call to stop it.

    The operator is called to stop the dispenser as `level` comes to `aim`. At `backstop_mpa` the rig shuts.
    """

    rig: Rig
    operator: Operator
    aim: float
    backstop_mpa: float
    into_cylinder: bool = True
    call: Live = STOP_NOW
    level: Callable[[], float | None] | None = None
    """What is to reach `aim`, where it is not the pressure."""
    left_s: float = math.inf
    """Until the call, at the pace of the last flow."""
    _levels: deque[tuple[float, float]] = field(default_factory=lambda: deque(maxlen=round(RATE_S / LOOK_S)))
    _highest_mpa: float = 0.0
    _risen_mpa: float = 0.0
    _risen_s: float = 0.0
    _ended_by: Ending = "rig"

    def __post_init__(self) -> None:
        self._sensor = self.rig.channels["cylinder_mpa" if self.into_cylinder else "line_mpa"]
        self._progress = progress(self.rig, self._sensor.name, self.backstop_mpa if self.level else self.aim)

    @property
    def still_s(self) -> float:
        """How long ago the pressure last rose, or the fill began."""
        return now_s() - self._risen_s

    def gauge(self) -> Gauge:
        """The fill's live figures, with the countdown once the call is near."""
        gauge = self._progress()
        if self.left_s > SHOWN_S:
            return gauge
        return replace(gauge, lines=[Text("Get ready: {seconds} s")(seconds=math.ceil(self.left_s))])

    async def shown(self, key: str, title: Words) -> None:
        """Show the fill until the operator says that it has ended."""
        await until_said_to_end(self.operator, Live(key, title, gauge=self.gauge, ok=Text("If it ends")))

    async def receive(self, attend: Awaitable[object]) -> Filled:
        """Take the fill. `attend` holds the screen until the call, and returns if the operator ends the fill early."""
        start_mpa = self._highest_mpa = self._risen_mpa = self._sensor.read()
        self._risen_s = now_s()
        attending = asyncio.ensure_future(attend)
        try:
            watching = self._watch(attending)
            last_mpa = await receive(self.rig, self.backstop_mpa, watching, into_cylinder=self.into_cylinder)
        finally:
            attending.cancel()
        if self._ended_by == "rig" and self.still_s > STILL_S:  # Nobody came to say that it had ended.
            self._ended_by = "dispenser"
        return Filled(self._ended_by, start_mpa, max(last_mpa, self._highest_mpa))

    async def _watch(self, attending: asyncio.Future[object]) -> None:
        is_warned = False
        while self.left_s > 0 and not attending.done():
            await self._look()
            if self.left_s <= WARNING_S and not is_warned:
                is_warned = True
                self.operator.call()
        if attending.done():
            attending.result()
            if self.still_s > RATE_S:
                self._ended_by = "dispenser"
                return
        # Gas still flows, so the valves stay open: a dispenser that is shut against may fault and lose its total.
        attending.cancel()
        self.operator.call()
        called_s = now_s()
        while True:
            with self.operator.watch(replace(self.call, gauge=self._figure)) as watch:
                while watch.pressed_s is None and min(self.still_s, now_s() - called_s) < STILL_S:
                    await self._look()
                for _ in range(round((RATE_S + REACTION_S) / LOOK_S)):
                    await self._look()
            if self.still_s >= RATE_S:
                break
        self._ended_by = "operator"

    def _figure(self) -> Gauge:
        return replace(self._progress(), lines=[], share=None)

    async def _look(self) -> None:
        await asyncio.sleep(LOOK_S)
        p_mpa = self._sensor.peek()
        level = self.level() if self.level else p_mpa
        if p_mpa is None or level is None:  # The supervisor decides whether a missing sample matters.
            return
        self._highest_mpa = max(self._highest_mpa, p_mpa)
        if p_mpa > self._risen_mpa + RISEN_MPA:
            self._risen_s = now_s()
        if not 0 <= p_mpa - self._risen_mpa <= RISEN_MPA:
            self._risen_mpa = p_mpa
        self._levels.append((now_s(), level))
        first_s, first = self._levels[0]
        if level >= self.aim:
            self.left_s = 0.0
        elif level > first and self.still_s < RATE_S / 2:
            self.left_s = max(0.0, (self.aim - level) * (now_s() - first_s) / (level - first) - REACTION_S)
