"""The display and the buzzer. A failure of either is logged, and never stops the keys or the job."""

import asyncio
import logging
import math
from collections.abc import Callable

from firmware.panel.canvas import to_image
from hal.clock import now_s
from hal.parts import Display, Switch

CALL_S = (0.12, 0.1, 0.12)
RENEW_S = 2.0
ALARM_S = (0.6, 0.2) * 4 + (0.6,)

log = logging.getLogger(__name__)


class Glass:
    """The sender of frames to the display. It remembers what the display shows, as far as we know."""

    def __init__(
        self, display: Display, renew_s: float = RENEW_S, has_news: Callable[[], bool] = lambda: False
    ) -> None:
        self._display, self._renew_s, self._has_news = display, renew_s, has_news
        self._bits: int | None = None
        self._brightness: float | None = None
        self.has_failed = False
        self.failed_s = math.inf
        """Since when it has been failing."""
        self._renew: Callable[[Callable[[], bool]], None] | None = getattr(display, "renew", None)
        self._show_until: Callable[[object, Callable[[], bool]], bool] | None = getattr(display, "show_until", None)
        self.renewal_s = 0.0 if self._renew else math.inf
        """When the display is next to be set up again, in case it has been reset."""

    async def update(self, bits: int, brightness: float) -> None:
        """Send a frame and a brightness from a worker thread, if they have changed or a renewal is due."""
        if is_due := now_s() + 1e-6 >= self.renewal_s:
            self.renewal_s = now_s() + self._renew_s
        elif (bits, brightness) == (self._bits, self._brightness):
            return
        try:
            is_whole = await asyncio.get_running_loop().run_in_executor(None, self._send, bits, brightness, is_due)
        except Exception as error:
            if not self.has_failed:
                log.warning("display: %s", error)
                self.failed_s = asyncio.get_running_loop().time()
            self._bits, self._brightness, self.has_failed = None, None, True
        else:
            self._bits, self._brightness, self.has_failed = bits if is_whole else None, brightness, False
            self.failed_s = math.inf

    def _send(self, bits: int, brightness: float, is_renewal_due: bool) -> bool:
        """Write to the display, and give False if the frame gave way to a newer one.

        That never happens twice running, so a held key cannot starve the display.
        """
        is_whole = True
        if bits != self._bits:
            if self._show_until and self._bits is not None:
                is_whole = self._show_until(to_image(bits), self._has_news)
            else:
                self._display.show(to_image(bits))
        if brightness != self._brightness:
            self._display.set_brightness(brightness)
        if is_renewal_due and self._renew and self._bits is not None:
            self._renew(self._has_news)
        return is_whole


class Buzzer:
    """The player of beep patterns. On a rig without a buzzer it does nothing."""

    def __init__(self, switch: Switch | None) -> None:
        self._switch = switch
        self._timer: asyncio.TimerHandle | None = None
        self._pattern: tuple[float, ...] = ()

    def play(self, pattern_s: tuple[float, ...]) -> None:
        """Play a pattern of times, which are on and off in turn. No other pattern cuts an alarm short."""
        if self._switch and not (self._timer and self._pattern is ALARM_S):
            self.hush()
            self._pattern = pattern_s
            self._advance(0)

    def hush(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
            self._set(False)

    def _advance(self, index: int) -> None:
        self._set(index % 2 == 0)
        self._timer = None
        if index < len(self._pattern):
            self._timer = asyncio.get_running_loop().call_later(self._pattern[index], self._advance, index + 1)

    def _set(self, on: bool) -> None:
        try:
            if self._switch:
                self._switch.set(on)
        except Exception as error:
            log.warning("buzzer: %s", error)
