"""Polling of a chip that only has outputs, and so would otherwise fail unseen until a job needs it."""

from collections.abc import Callable, Sequence

from hal.channel import Channel
from hal.drivers.buses import Exchange, Runner
from hal.text import Problem, Text


class OutputChip:
    """A `Source` with no channels. Each poll sends the chip its outputs again, which also undoes a reset."""

    channels: Sequence[Channel] = ()
    period_s = 1.0
    advice = Text("Check that the chip is fitted and has power, and its address straps.")

    def __init__(self, name: str, renew: Callable[[], None], runner: Runner | None = None) -> None:
        self.name, self._renew, self._runner = name, renew, runner or Runner()
        self.fault: Text | None = None

    async def poll(self) -> None:
        self.fault = await self._runner.run(self._fault())

    def _fault(self) -> Exchange[Text | None]:
        yield 0.0
        try:
            self._renew()
        except Problem as problem:
            return problem.text
        return None
