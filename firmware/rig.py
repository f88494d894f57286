"""The rig as a sequence sees it."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import datetime
from functools import partial

from firmware.acquisition import VENTING_PERIOD_S, Acquisition
from firmware.safety.account import Account
from firmware.safety.supervisor import Supervisor
from hal.parts import HYDROGEN_VALVES, Hardware
from procedures.gas import Contents
from procedures.rig import Lease

CAMERA_PULSE_S = 0.1


class AccountedGas:
    """The supervisor's account of the gas, as a sequence sees it. `keep` puts the account on the card."""

    def __init__(self, account: Account) -> None:
        self._account = account
        self.keep: Callable[[], Awaitable[None]] = partial(asyncio.sleep, 0)

    @property
    def contents(self) -> Contents:
        return self._account.kept.contents

    @property
    def cycles(self) -> int:
        return self._account.kept.cycles

    @property
    def is_vented(self) -> bool:
        return self._account.is_vented

    @property
    def has_leaked(self) -> bool:
        return self._account.has_leaked

    async def admit(self, medium: str | None) -> None:
        """Name the gas at the inlet, or none. A named gas is put on the card before this returns."""
        self._account.admit(medium)
        if medium:
            await self.keep()

    def proved(self) -> None:
        """Forget an earlier leak, once the valves have been proved."""
        self._account.has_leaked = False


class SupervisedRig:
    """The `Rig` that sequences are given. Its valves open only through the supervisor."""

    def __init__(self, hardware: Hardware, supervisor: Supervisor, acquisition: Acquisition) -> None:
        self._hardware, self._supervisor, self._acquisition = hardware, supervisor, acquisition
        acquisition.is_gas_path_open = lambda: not supervisor.open_valves.isdisjoint(HYDROGEN_VALVES)
        self.facts = hardware.facts
        self.gas = AccountedGas(supervisor.account)
        self.channels = hardware.channels
        self.valves = frozenset(hardware.valves)
        self.current_output = hardware.current_output
        self.on_opening: Callable[[], None] = lambda: None
        """Is called as valves are about to open."""
        self._trigger: asyncio.Future[float] | None = None
        if "trigger" in hardware.contacts:
            hardware.contacts["trigger"].listen(self._on_trigger)

    def now(self) -> datetime:
        return self._hardware.host.now()

    def uptime_s(self) -> float:
        return self._hardware.host.uptime_s()

    @contextmanager
    def opened(self, *valves: str) -> Iterator[Lease]:
        least_period_s = VENTING_PERIOD_S if set(valves) == {"cylinder", "vent"} else 0.0
        self.on_opening()
        with self._acquisition.attentive(least_period_s), self._supervisor.opened(*valves) as lease:
            yield lease

    def attentive(self) -> AbstractContextManager[None]:
        return self._acquisition.attentive()

    def limit_pressure(self, nwp_mpa: float) -> None:
        self._supervisor.hazards.set_working_pressure(nwp_mpa)

    async def prove_stop(self, limit_s: float) -> bool:
        return await self._supervisor.prove_stop(limit_s)

    async def prove_guard(self) -> bool:
        with self.attentive():
            return await self._supervisor.prove_guard()

    async def triggered(self) -> float:
        """Wait for the trigger input to close, and give the loop time at which it did."""
        self._trigger = asyncio.get_running_loop().create_future()
        return await self._trigger

    def fire_camera(self) -> None:
        if camera := self._hardware.outputs.get("camera"):
            camera.set(True)
            asyncio.get_running_loop().call_later(CAMERA_PULSE_S, camera.set, False)

    def _on_trigger(self, is_active: bool, t_s: float) -> None:
        if is_active and self._trigger and not self._trigger.done():
            self._trigger.set_result(t_s)
