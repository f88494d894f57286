"""The running firmware: its background tasks, and the foreground task that runs the menus and the job."""

import asyncio
import hashlib
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import msgspec

from firmware.acquisition import Acquisition
from firmware.context import Context, Restart
from firmware.menus.home import Menus
from firmware.menus.jobs import Jobs
from firmware.menus.versions import started
from firmware.panel.panel import Panel
from firmware.records.store import Store
from firmware.rig import SupervisedRig
from firmware.safety import causes
from firmware.safety.account import Kept
from firmware.safety.causes import Trip
from firmware.safety.keeping import read_kept, write_kept
from firmware.safety.lateness import slowest_callback
from firmware.safety.recovery import has_gas_path, recover
from firmware.safety.supervisor import Supervisor
from hal.channel import SensorFault
from hal.parts import Hardware
from hal.text import LANGUAGES, Problem, Text
from procedures.operator import Message
from procedures.record import Trace, Tripped

RESTART_TASK_S = 1.0
SUPPLY_PERIOD_S = 5.0
SCREEN_FIRST_S = 0.1
MOST_WAITING_TRIPS = 5

log = logging.getLogger(__name__)


class App:
    """The whole firmware: the supervisor, polling, panel, store and menus, wired together.

    It must be made inside the running loop. `is_heavy_work_apart` has exports and imports done by another process.
    """

    def __init__(
        self, hardware: Hardware, data: Path, language: str | None = None, *, is_heavy_work_apart: bool = False
    ) -> None:
        self.hardware = hardware
        self.supervisor = Supervisor(hardware)
        self.acquisition = Acquisition(hardware.sources)
        self.rig = SupervisedRig(hardware, self.supervisor, self.acquisition)
        self.panel = Panel(
            hardware.keys,
            hardware.display,
            buzzer=hardware.outputs.get("buzzer"),
            refresh_s=hardware.refresh_s,
            simulated=hardware.facts.simulated,
        )
        store = Store(data, hardware.host.now, hardware.machine)
        with suppress(Problem):
            language = language or store.preference("language")
        self.panel.language = language if language in LANGUAGES else LANGUAGES[0]
        self.context = Context(
            hardware,
            self.rig,
            self.panel,
            store,
            data,
            supervisor=self.supervisor,
            is_heavy_work_apart=is_heavy_work_apart,
        )
        self.jobs = Jobs(self.context, self._set_leavable)
        self.menus = Menus(self.context, self.panel, self.jobs)
        self._foreground: asyncio.Task[None] | None = None
        self._latest_trip = causes.STOP
        self._unsaved_trips: list[tuple[str | None, Tripped, dict[str, str]]] = []
        self._has_started = False
        self._has_news = asyncio.Event()
        self._kept: tuple[str | None, Kept] | None = None
        if has_gas_path(self.rig):
            self.supervisor.account.kept = read_kept(data, hardware.facts.serial, self._latest_record())
            self.supervisor.account.on_change = self._has_news.set
            self.rig.gas.keep = self.jobs.on_begun = self._keep_account
        self.supervisor.on_trip = self._on_trip
        self.supervisor.is_blind = lambda: self.panel.is_blind
        self.panel.on_ok = self.supervisor.consent
        self.rig.on_opening = self.panel.close_overview
        self.panel.may_leave = lambda: not self.supervisor.open_valves

    async def run(self, attend: Callable[[], Awaitable[None]] | None = None) -> None:
        """Run the rig until it is cancelled, shut down or upgraded. The valves are shut however it ends.

        `attend` takes the place of the menus, and the rig then runs only until that returns.
        """
        services: list[tuple[str, Callable[[], Awaitable[None]]]] = [
            ("panel", self.panel.run),
            ("supply", self._watch_supply),
            ("card", self._keep_news),
            *((source.name, partial(self.acquisition.poll, source)) for source in self.hardware.sources),
        ]
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self.supervisor.run(), name="supervisor")
                for name, service in services:
                    tasks.create_task(self._keep_alive(name, service), name=name)
                self.hardware.host.notify_ready()
                await (attend or self._attend)()
                await self._save_trips()
                raise Restart
        except* Restart:
            pass
        finally:
            self.context.close()

    async def _keep_alive(self, name: str, service: Callable[[], Awaitable[None]]) -> None:
        while True:
            try:
                await service()
            except Exception as error:
                self._on_crash(name, error)
            await asyncio.sleep(RESTART_TASK_S)

    async def _watch_supply(self) -> None:
        while True:
            is_low = await asyncio.to_thread(self.hardware.host.is_supply_low)
            self.panel.warning = Text("Low supply voltage") if is_low else None
            await asyncio.sleep(SUPPLY_PERIOD_S)

    async def _attend(self) -> None:
        """Run the foreground task, one turn after another.

        A trip, or leaving a job, cancels whatever is in the foreground; the next turn then deals with it.
        """
        while True:
            self._foreground = foreground = asyncio.create_task(self._turn(), name="foreground")
            try:
                await asyncio.wait([foreground])
            finally:
                foreground.cancel()
                await asyncio.wait([foreground])
            error = None if foreground.cancelled() else foreground.exception()
            if isinstance(error, Restart):
                raise error
            if isinstance(error, SensorFault):
                self.supervisor.trip(causes.SENSOR(fault=error.text))
            elif error:
                self._on_crash("foreground", error)
                await asyncio.sleep(RESTART_TASK_S)

    async def _turn(self) -> None:
        if self.supervisor.latched:  # Before anything that waits for the card.
            await recover(self.supervisor, self.rig, self.panel, self._latest_trip, self.menus.shut_down)
        self.supervisor.hazards.set_working_pressure(None)
        self.supervisor.account.admit(None)
        await self._save_trips()
        if not self._has_started:
            await self.menus.attempt(partial(started, self.context))
            await self._start_up()
            self._has_started = True
        if self.jobs.current:
            await self.menus.attempt(partial(self.jobs.offer, self.jobs.current))
        else:
            await self.menus.main()

    async def _start_up(self) -> None:
        context, hardware = self.context, self.hardware
        self.jobs.current = max(await self.jobs.unfinished(), default=None)
        board = hashlib.sha256(msgspec.json.encode(hardware.settings, order="sorted")).hexdigest()
        await self.menus.attempt(partial(context.work, partial(context.store.set_preferences, {"board": board})))
        if aside := context.store.set_aside:
            body = Text("The store was damaged. It is kept in {folder}; a new one is in use.")(folder=aside.name)
            await self.panel.tell(Message("set_aside", Text("Records"), body, is_warning=True))
        if hardware.valves and hardware.enable is None:
            body = Text("This rig has no guard. A crash can leave a valve open.")
            await self.panel.tell(Message("no_guard", Text("No guard"), body, is_warning=True))

    def _set_leavable(self, is_leavable: bool) -> None:
        self.panel.on_leave = self._interrupt if is_leavable else None
        self.panel.on_overview = self._overview if is_leavable else None
        self.panel.close_overview()

    async def _overview(self) -> None:
        try:
            if await self.jobs.overview():
                self._interrupt()
        except Exception as error:
            self._on_crash("overview", error)

    def _interrupt(self) -> None:
        if self._foreground:
            self._foreground.cancel()

    def _on_trip(self, trip: Trip, trace: Trace) -> None:
        entry = Tripped(at=self.hardware.host.now(), cause=trip.cause, text=trip.text.fixed(), trace=trace)
        evidence = {"slowest": slowest_callback()} if trip.cause in causes.OF_LATENESS else {}
        self._unsaved_trips.append((self.jobs.current, entry, evidence))
        self._latest_trip = trip
        self.jobs.interrupted()
        self._interrupt()
        self.panel.alarm()
        self._has_news.set()

    def _on_crash(self, task: str, error: BaseException) -> None:
        # A task that dies again and again must not keep the operator from the trip's own menu.
        if not self.supervisor.latched or self.supervisor.open_valves:
            self.supervisor.trip(causes.DEAD_TASK(task=task, error=type(error).__name__))
        log.error("the %s task failed", task, exc_info=error)

    async def _keep_news(self) -> None:
        """Write trips and the account of the gas to the card, behind whatever the panel has to show."""
        while True:
            await self._has_news.wait()
            self._has_news.clear()
            await asyncio.sleep(SCREEN_FIRST_S)
            await self._save_trips()
            with suppress(Problem):
                await self._keep_account()

    async def _keep_account(self) -> None:
        if has_gas_path(self.rig):
            await self.context.work(partial(self._write_account, self.supervisor.account.kept))

    def _write_account(self, kept: Kept) -> None:
        if (latest := (self._latest_record(), kept)) != self._kept:
            write_kept(self.context.data, self.hardware.facts.serial, *latest)
            self._kept = latest

    def _latest_record(self) -> str | None:
        try:
            return self.context.store.last_begun()
        except Problem:
            return None

    async def _save_trips(self) -> None:
        """Write the trips that are not yet stored.

        A card that cannot take a trip must not keep the operator from dealing with it, so the trip waits for the next
        try. Each holds a trace, and so only the first few are kept waiting.
        """
        refused = []
        try:
            while self._unsaved_trips:
                trip = self._unsaved_trips.pop(0)
                try:
                    await self.context.work(partial(self._save_trip, *trip))
                except Problem as problem:
                    log.warning("a trip (%s) is not stored: %s", trip[1].cause, problem.text)
                    refused.append(trip)
        finally:
            self._unsaved_trips[:0] = refused[:MOST_WAITING_TRIPS]

    def _save_trip(self, record_id: str | None, entry: Tripped, evidence: dict[str, str]) -> None:
        store = self.context.store
        if record_id and record_id in store.unfinished():
            with store.writing():
                store.append(record_id, entry)
                store.audit("trip", cause=entry.cause, text=str(entry.text), record=record_id, **evidence)
        else:
            trace = msgspec.json.encode(entry.trace).decode()
            store.audit("trip", cause=entry.cause, text=str(entry.text), trace=trace, **evidence)
