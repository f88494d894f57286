"""Pressures on an ADS1220, scanned without a pause while gas flows."""

import asyncio
from collections.abc import Callable, Mapping

from hal.drivers.ads1220 import Ads1220
from hal.drivers.current_loop import CurrentLoops, LoopConfig

LONGEST_SCAN_S = 1.0
"""Only a poll can tell a shorted DRDY line from a ready chip, so a scan makes way for one this often."""


class ScannedLoops(CurrentLoops):
    """A `Scanner` of the loops on one ADS1220.

    A poll wakes the loop for the start and the end of each conversion. In a scan the chip converts by itself, and one
    transfer takes a result and turns to the next input. Anything unusual ends the scan, and the next poll judges it.
    """

    def __init__(self, converter: Ads1220, loops: Mapping[str, LoopConfig], period_s: float) -> None:
        super().__init__(converter, loops, period_s)
        self._chip = converter
        self._least_step_s = 2 * converter.conversion_s
        self._step_s = max(period_s / len(loops), self._least_step_s)

    async def scan(self, is_wanted: Callable[[], bool]) -> None:
        if not all(each.was_answering for each in self._loops):
            return
        event_loop, chip, loops = asyncio.get_running_loop(), self._chip, self._loops
        ended: asyncio.Future[None] = event_loop.create_future()
        due_s, turn = self._time(), 0
        end_s = due_s + LONGEST_SCAN_S
        timer: asyncio.TimerHandle

        def take() -> bool:
            nonlocal turn
            current, turn = loops[turn], (turn + 1) % len(loops)
            try:
                volts = chip.turn_to(loops[turn].input)
            except OSError:
                return False
            if volts is not None:
                current.publish(volts, self._time() - chip.conversion_s)
            return volts is not None

        def step() -> None:
            nonlocal timer, due_s
            if ended.done():
                return
            try:
                if take() and is_wanted() and due_s < end_s:
                    due_s = max(due_s + self._step_s, self._time() + self._least_step_s)
                    timer = event_loop.call_at(due_s, step)
                else:
                    ended.set_result(None)
            except Exception as error:  # A listener's failure is the task's, as it would be in a poll.
                ended.set_exception(error)

        try:
            chip.start_scan(loops[0].input)
        except OSError:
            return
        due_s += self._least_step_s
        timer = event_loop.call_at(due_s, step)
        try:
            await ended
        finally:
            timer.cancel()
