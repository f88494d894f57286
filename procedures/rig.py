"""What a sequence can do with the rig. Valves are opened by lease from the supervisor, never directly."""

from collections.abc import Awaitable, Collection, Mapping
from contextlib import AbstractContextManager
from datetime import datetime
from typing import Protocol, TypeVar

from hal.channel import Channel
from hal.facts import RigFacts
from hal.parts import CurrentOutput
from procedures.gas import Gas

T = TypeVar("T")


class Lease(Protocol):
    """The hold on valves that are open.

    They shut, and the rig trips, unless the sequence keeps coming back through these calls.
    """

    async def sleep(self, duration_s: float) -> None: ...

    async def during(self, work: Awaitable[T], limit_s: float) -> T:
        """Stay open while `work` runs, such as a question to the operator; raises `TimeoutError` after `limit_s`."""


class Rig(Protocol):
    """The rig's instruments and valves, as a sequence sees them.

    A trip cancels the sequence wherever it is; afterwards it may be started again on the same record.
    """

    @property
    def facts(self) -> RigFacts: ...

    @property
    def channels(self) -> Mapping[str, Channel]:
        """The channels that this board has, by name."""

    @property
    def valves(self) -> Collection[str]: ...

    @property
    def gas(self) -> Gas: ...

    @property
    def current_output(self) -> CurrentOutput | None: ...

    async def triggered(self) -> float:
        """Wait for the trigger input to close, for ever if there is none, and give the loop time of the edge."""

    def now(self) -> datetime: ...

    def uptime_s(self) -> float: ...

    def opened(self, *valves: str) -> AbstractContextManager[Lease]:
        """Open these valves for the length of the block."""

    def attentive(self) -> AbstractContextManager[None]:
        """Sample at full rate for the length of the block, as while a valve is open. At rest it is 1 Hz."""

    def limit_pressure(self, nwp_mpa: float) -> None:
        """Say that the job uses the gas path.

        Until it ends, the rig watches all of that path, and trips above 1.25 times this pressure.
        """

    async def prove_stop(self, limit_s: float) -> bool:
        """Wait for Stop to be pressed and released, which for once trips nothing. Every valve must be shut."""

    async def prove_guard(self) -> bool:
        """Starve the guard, then drive the cylinder valve, which should stay shut. False if it does not recover."""

    def fire_camera(self) -> None:
        """Pulse the camera output, if there is one."""
