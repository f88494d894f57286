"""The only owner of the valves. A valve opens from a healthy cycle, and shuts at once for any reason at all."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Literal, TypeVar

from firmware.safety import causes
from firmware.safety.account import Account
from firmware.safety.causes import Trip
from firmware.safety.hazards import PRESSURES, Hazards
from firmware.safety.history import History
from hal.channel import Sample
from hal.parts import GAS_SOLENOIDS, HYDROGEN_VALVES, Hardware, Key
from hal.text import Problem
from procedures.record import Trace

T = TypeVar("T")
RESTING_PERIOD_S = 0.5
LEASE_S, LONGEST_STEP_S = 1.0, 0.5
LATE_S = 0.1
WATCHDOG_PERIOD_S = 1.0
RELIEF_VALVES = frozenset({"vent", "cylinder"})
RELIEVED = ("overpressure", "too_hot")
"""The causes for which venting is the remedy."""
RELEASE_S, BOUNCE_S = 5.0, 0.3
GUARD_PROOF_S = 0.4


class Tripped(Problem):
    """The error for a valve that was asked for and refused."""


class ValveLease:
    """Permission to hold valves open. It expires, and trips the rig, unless it is renewed by waiting through it."""

    def __init__(self, valves: frozenset[str], now_s: Callable[[], float]) -> None:
        self.valves = valves
        self._now_s = now_s
        self.expires_s = now_s() + LEASE_S

    async def sleep(self, duration_s: float) -> None:
        """Wait, and keep the lease alive.

        A long wait is taken in short steps, so that no lease is ever granted far ahead.
        """
        end_s = self._now_s() + duration_s
        while duration_s > LONGEST_STEP_S:
            await self.sleep(LONGEST_STEP_S)
            duration_s = end_s - self._now_s()
        self.expires_s = self._now_s() + duration_s + LEASE_S
        await asyncio.sleep(duration_s)

    async def during(self, work: Awaitable[T], limit_s: float) -> T:
        """Await some work with the lease kept alive. Raises `TimeoutError` after `limit_s`."""
        self.expires_s = self._now_s() + limit_s + LEASE_S
        try:
            async with asyncio.timeout(limit_s):
                return await work
        finally:
            self.expires_s = self._now_s() + LEASE_S


class Supervisor:
    """The only owner of the valves. It runs the safety cycle, grants leases, and shuts everything on a trip."""

    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        self._loop = asyncio.get_running_loop()
        self._history = History(hardware.sources)
        self.hazards = Hazards(hardware, self._history)
        self.account = Account(hardware)
        self.latched: Trip | None = None
        self.announced: list[Trip] = []
        """Every trip that the operator has been told of since the rig was last clear."""
        self.is_gas_in_play = False
        """Whether the gas path was in use at any of those."""
        self.is_blind: Callable[[], bool] = lambda: False
        self._standing: set[tuple[str, ...]] = set()
        self._stop_pressed: asyncio.Event | None = None
        self._guard_proof: Literal["feeding", "starving"] | None = None
        self.on_trip: Callable[[Trip, Trace], None] = lambda trip, trace: None
        """Called with the valves shut: for a new trip, a graver one, and any after the operator has moved on."""
        self.cycle_listeners: list[Callable[[float], None]] = []
        """Each gets the lateness of every full-rate cycle, in seconds."""
        self.open_valves: frozenset[str] = frozenset()
        self._leases: list[ValveLease] = []
        self._has_consent = False
        self._period_s = 1 / hardware.facts.limits.cycle_hz
        self._gap_s = 2 * hardware.facts.plumbing.valve_lag_s if hardware.facts.plumbing else 0.0
        self._looked_s = self._shut_s = self._fed_s = self._due_s = -math.inf
        self._timer: asyncio.TimerHandle | None = None
        self._failure: asyncio.Future[None] = self._loop.create_future()
        self._shut_all()
        hardware.keys[Key.STOP].listen(self._on_stop)
        self._contacts = [(hardware.contacts[n], trip) for n, trip in causes.CONTACTS.items() if n in hardware.contacts]
        for contact, trip in self._contacts:
            contact.listen(partial(self._on_contact, trip))
        for name in hardware.channels.keys() & PRESSURES:
            hardware.channels[name].listeners.append(partial(self._on_pressure, name))

    async def run(self) -> None:
        """Run the safety cycle until cancelled, and shut the valves as it ends.

        Otherwise it ends only if the cycle itself fails; heartbeats and the feeding of the watchdog stop with it.
        """
        self._schedule(self._loop.time())
        try:
            await self._failure
        finally:
            if self._timer:
                self._timer.cancel()
            self._timer = None
            self._shut_all()

    def consent(self) -> None:
        """Note that the operator has pressed OK. After start-up, and after each trip, nothing opens before that."""
        self._has_consent = True

    @contextmanager
    def opened(self, *valves: str) -> Iterator[ValveLease]:
        """Lease these valves for the length of the block.

        A refusal trips the rig, and raises `Tripped`. While a trip is latched, only the vent and the cylinder valve can
        be opened.
        """
        lease = ValveLease(frozenset(valves), self._loop.time)
        wanted = lease.valves | self._wanted()
        refusal = (
            self.account.objection(wanted) if self._may_open(wanted) else causes.FORBIDDEN(valves=", ".join(valves))
        )
        if refusal:
            self.trip(refusal)
            raise Tripped(refusal.text)
        self._leases.append(lease)
        if len(self._leases) == 1 and self._timer:
            self._schedule(self._loop.time())
        try:
            yield lease
        finally:
            if lease in self._leases:
                self._leases.remove(lease)
                self._drive(self.open_valves & self._wanted())

    def trip(self, trip: Trip) -> None:
        """Shut everything. The first cause stays latched, and repeating it is harmless."""
        is_news = self.latched is None or self._has_consent or self._is_graver(trip)
        is_moving = not self._wanted().isdisjoint(HYDROGEN_VALVES)
        self.latched = self.latched or trip
        self._has_consent = False
        unswitched = self._shut_all()
        self._standing.add(trip.kind)
        self.account.has_leaked |= trip.cause == "leak" or trip == causes.LINE_PASSES
        self.is_gas_in_play |= is_moving or self.hazards.nwp_mpa is not None
        if is_news:
            self.announced.append(trip)
            self.on_trip(trip, self._history.trace(self._loop.time()))
        if unswitched and unswitched.kind not in self._standing:
            self.trip(unswitched)

    async def clear(self) -> Trip | None:
        """Clear the latched trip, at the operator's request. If something still stands in the way, return that."""
        await self.release_guard()
        t_s = self._loop.time()
        stop = causes.STOP if self._hardware.keys[Key.STOP].is_active else None
        guard = self._guard_fault() if self.hazards.nwp_mpa else None
        remaining = stop or self._contact_trip() or guard or self._shut_all() or self.hazards.present(t_s)
        if remaining is None:
            self.latched, self.announced, self._standing, self.is_gas_in_play = None, [], set(), False
        return remaining

    async def prove_stop(self, limit_s: float) -> bool:
        """Wait for Stop to be pressed and released. With no valve wanted meanwhile, that is no trip."""
        stop = self._hardware.keys[Key.STOP]
        self._stop_pressed = pressed = asyncio.Event()
        try:
            await asyncio.wait_for(pressed.wait(), limit_s)
            for _ in range(round(RELEASE_S / BOUNCE_S)):
                was_down = stop.is_active
                await asyncio.sleep(BOUNCE_S)
                if not (was_down or stop.is_active):
                    return True
        except TimeoutError:
            return False
        finally:
            self._stop_pressed = None
        return False

    async def prove_guard(self, valve: str = "cylinder") -> bool:
        """Raise the enable line, stop the heartbeat, and drive a valve, which then should have no supply.

        The caller sees from the line's pressure whether it had. False if the guard does not come back afterwards.
        """
        if self._hardware.enable is None:
            return True
        try:
            self._guard_proof = "feeding"
            with self.opened() as lease:
                await lease.sleep(GUARD_PROOF_S)
                self._guard_proof = "starving"
                await lease.sleep(GUARD_PROOF_S)
            with self.opened(valve) as lease:
                await lease.sleep(2 * GUARD_PROOF_S + self._gap_s)
            await asyncio.sleep(self._gap_s)
            self._hardware.enable.beat(False)
            await self.release_guard()
        finally:
            self._guard_proof = None
        return self._guard_fault() is None

    async def release_guard(self) -> None:
        """Ask the guard to drop its own latch, and give it time to answer."""
        enable = self._hardware.enable
        if enable and enable.fault:
            enable.clear()
            await asyncio.sleep(4 * RESTING_PERIOD_S)

    def without_power(self) -> Trip | None:
        """Why no valve can open now, if something outside this program keeps them shut."""
        return self._contact_trip() or self._guard_fault()

    def _may_open(self, valves: frozenset[str]) -> bool:
        return (
            self._has_consent
            and valves <= self._hardware.valves.keys()
            and not {"inlet", "vent"} <= valves
            and len(valves.intersection(GAS_SOLENOIDS)) <= 1
            and (self.latched is None or valves <= RELIEF_VALVES)
        )

    def _wanted(self) -> frozenset[str]:
        leases = self._leases
        return leases[0].valves if len(leases) == 1 else frozenset().union(*(lease.valves for lease in leases))

    def _is_graver(self, trip: Trip) -> bool:
        if any(trip.cause == told.cause for told in self.announced):
            return False
        return trip.cause in causes.DANGEROUS or all(trip.gravity > told.gravity for told in self.announced)

    def _on_stop(self, is_active: bool, t_s: float) -> None:
        if is_active and self._stop_pressed and not self._leases:
            self._stop_pressed.set()
        else:
            self._on_contact(causes.STOP, is_active, t_s)

    def _on_contact(self, trip: Trip, is_active: bool, t_s: float) -> None:
        if is_active:
            self.trip(trip)

    def _on_pressure(self, name: str, sample: Sample) -> None:
        """Trip on overpressure as a sample arrives. Waiting for the next cycle would double the time to shut."""
        if self.latched is None and (trip := self.hazards.overpressure(name, sample.value)):
            self.trip(trip)

    def _schedule(self, due_s: float) -> None:
        if self._timer:
            self._timer.cancel()
        self._due_s = due_s
        self._timer = self._loop.call_at(due_s, self._guarded_cycle)

    def _guarded_cycle(self) -> None:
        self._timer = None
        try:
            self._cycle()
        except Exception as error:
            self._failure.set_exception(error)
            self._shut_all()

    def _cycle(self) -> None:
        t_s = self._loop.time()
        late_s = t_s - self._due_s
        if self.open_valves:
            for listener in self.cycle_listeners:
                listener(late_s)
        for trip in filter(None, self._faults(t_s, late_s)):
            self.trip(trip)
        # Waiting out the last valve's travel keeps inlet and vent from being open together in fact as well as in name.
        if self._leases and t_s - self._shut_s >= self._gap_s:
            self._drive(self._wanted())
        if self._hardware.enable and self._guard_proof != "starving":
            self._hardware.enable.beat(bool(self.open_valves) or (self._guard_proof == "feeding" and not self.latched))
        if t_s - self._fed_s >= WATCHDOG_PERIOD_S:
            self._fed_s = t_s
            self._hardware.host.feed_watchdog()
        period_s = self._period_s if self._leases else RESTING_PERIOD_S
        self._schedule((self._due_s if late_s < period_s else t_s) + period_s)

    def _faults(self, t_s: float, late_s: float) -> list[Trip | None]:
        """All that is newly wrong, and not just the first: a leak shows in one look only."""
        is_wanted = not self._wanted().isdisjoint(HYDROGEN_VALVES)
        found = self._look_at_account(t_s)
        if not self.latched:
            guard = self._guard_fault() if self.hazards.nwp_mpa else None
            own = self._against_opening(t_s, late_s) if self._leases else self._contact_trip() or guard
            return [own, *self.hazards.findings(t_s, is_wanted), found]
        findings = [*self._contact_trips(), *self.hazards.findings(t_s, is_wanted or self.is_gas_in_play)]
        if self._leases:
            news = (trip for trip in findings if trip.cause not in RELIEVED and trip.kind not in self._standing)
            stalls = (trip for trip in findings if trip.cause == "no_response")
            return [self._against_opening(t_s, late_s) or self.hazards.against_relief(t_s), *news, *stalls]
        self._standing.update(trip.kind for trip in findings)
        return [*filter(self._is_graver, findings)]

    def _look_at_account(self, t_s: float) -> Trip | None:
        if t_s - self._looked_s < RESTING_PERIOD_S:
            return None
        self._looked_s, self.hazards.medium = t_s, self.account.medium
        return self.account.look()

    def _against_opening(self, t_s: float, late_s: float) -> Trip | None:
        """What forbids any valve, whatever the gas is doing."""
        if self.open_valves and late_s > LATE_S:
            return causes.LATE(late=round(late_s * 1000))
        if any(t_s > lease.expires_s for lease in self._leases):
            return causes.EXPIRED
        if not self.open_valves and self._hardware.keys[Key.STOP].is_active:
            return causes.STOP_JAMMED
        return self.without_power() or (causes.BLIND if self.is_blind() else None)

    def _contact_trips(self) -> list[Trip]:
        return [trip for contact, trip in self._contacts if contact.is_active]

    def _contact_trip(self) -> Trip | None:
        return next(iter(self._contact_trips()), None)

    def _guard_fault(self) -> Trip | None:
        fault = self._hardware.enable.fault if self._hardware.enable and self._guard_proof != "starving" else None
        return causes.GUARD(fault=fault) if fault else None

    def _drive(self, valves: frozenset[str]) -> None:
        if valves == self.open_valves:
            return
        try:
            for name in sorted(self.open_valves ^ valves):
                self._hardware.valves[name].set(name in valves)
        except Problem as problem:
            self.trip(causes.NOT_SWITCHED(fault=problem.text))
        else:
            self._note_open(valves)

    def _note_open(self, valves: frozenset[str]) -> None:
        if not (self.open_valves - valves).isdisjoint(HYDROGEN_VALVES):
            self._shut_s = self._loop.time()
        self.open_valves = valves
        self.hazards.valves_moved(valves, self._loop.time())
        self.account.valves_moved(valves.intersection(HYDROGEN_VALVES), self._loop.time())
        if not valves and self._hardware.enable:
            self._hardware.enable.beat(False)

    def _shut_all(self) -> Trip | None:
        """Drive every pin low whatever it is believed to be. One that fails does not spare the others.

        Gives the trip for a valve whose chip did not answer. Its driver goes on trying, and it has lost its supply.
        Any other failure ends the supervisor.
        """
        self._leases.clear()
        unswitched, failures = None, []
        for valve in self._hardware.valves.values():
            try:
                valve.set(False)
            except Problem as problem:
                unswitched = causes.NOT_SWITCHED(fault=problem.text)
            except Exception as error:
                failures.append(error)
        if failures and not self._failure.done():
            self._failure.set_exception(failures[0])
        elif self.open_valves and not failures:
            self._note_open(frozenset())
        return unswitched
