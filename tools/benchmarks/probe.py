"""The benchmark's part inside the firmware's process, which carries out its orders.

It fills by the procedure's own steps, without the job and its waits around them.
"""

import asyncio
import gc
import importlib
import sys
import threading
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from itertools import cycle

from board.sim.remote.platform import socket_cpu_s
from firmware.app import App
from firmware.records.export import FORMATS
from firmware.safety.causes import Trip
from firmware.safety.supervisor import Tripped
from hal.channel import Sample, SensorFault
from hal.text import Text
from procedures.hydrogen_dispenser.dynamic import gathering, pulse_marks, total_at
from procedures.operator import Live
from procedures.record import Trace
from procedures.steps.valving import LOOK_S, progress, receive
from tools.benchmarks.load import Load
from tools.benchmarks.orders import Done, Fill, Hold, Monitor, Order, Work
from tools.interpreter import UNWANTED

STOCK_SWITCH_INTERVAL_S = 0.005
TITLES = (Text("Reading 1"), Text("Reading 2"))


class Probe:
    """Carries out the benchmark's orders on the running firmware, and times its cycles and heartbeats."""

    def __init__(self, app: App, tasks: asyncio.TaskGroup) -> None:
        self._app, self._tasks = app, tasks
        self._load = Load(app.context)
        self._tripped = asyncio.Event()
        on_trip = app.supervisor.on_trip

        def also_end_the_fill(trip: Trip, trace: Trace) -> None:
            on_trip(trip, trace)
            self._tripped.set()

        app.supervisor.on_trip = also_end_the_fill
        self._beats_s: list[float] = []
        self._was_enabled = False
        if enable := app.hardware.enable:
            beat = enable.beat

            def timed_beat(is_enabled: bool) -> None:
                beat(is_enabled)
                if is_enabled or self._was_enabled:  # The beat after a stall is a trip's, and ends the longest gap.
                    self._beats_s.append(time.monotonic())
                self._was_enabled = is_enabled

            enable.beat = timed_beat  # type: ignore[method-assign,assignment]

    async def obey(self, order: Order) -> Done:
        if isinstance(order, Fill):
            return await self._fill(order)
        if isinstance(order, Hold):
            return await self._hold(order.duration_s)
        if isinstance(order, Work):
            self._tasks.create_task(self._load.run())
        else:
            await self._load.export(FORMATS)
            await self._load.import_jobs()
        return Done()

    async def _fill(self, order: Fill) -> Done:
        rig, load = self._app.rig, self._load
        if order.monitor:
            _make_way_for(order.monitor)
        await self._get_ready()
        start_kg, saved, rendered = rig.channels["total_kg"].read(), load.saved, load.rendered
        presses_s: list[float] = []
        with (
            gathering(rig.channels["total_kg"]) as totals,
            gathering(rig.channels.get("dispenser_pulses")) as pulses,
        ):
            async with self._timing(order.monitor) as cycles_s:
                started_s, used_s, socket_s = time.monotonic(), time.process_time(), socket_cpu_s()
                await self._receive(order.target_mpa, presses_s)
                pct_per_s = 100 / (time.monotonic() - started_s)
                used_s, socket_s = time.process_time() - used_s, socket_cpu_s() - socket_s
        meter, trip = rig.facts.standards.meter, self._app.supervisor.latched
        delay_s = meter.delay_ms / 1000 if meter else 0.0
        return Done(
            trip=trip.cause if trip else None,
            cpu_pct=used_s * pct_per_s,
            socket_cpu_pct=socket_s * pct_per_s,
            beats_s=self._beats_s,
            cycles_s=cycles_s,
            readings=[(t_s, kg - start_kg) for t_s in presses_s if (kg := total_at(totals, t_s + delay_s)) is not None],
            pulses=[(count, kg - start_kg) for count, kg in _at_each_pulse(totals, pulses, delay_s).items()],
            saved=load.saved - saved,
            rendered=load.rendered - rendered,
        )

    async def _get_ready(self) -> None:
        """Do what the operator would: wait for the sensors, clear the last trip, and consent."""
        supervisor, channels = self._app.supervisor, self._app.rig.channels
        names = ("line_mpa", "cylinder_mpa", "line_c", "cylinder_c", "total_kg")
        while any(channels[n].peek() is None for n in names if n in channels) or await supervisor.clear():  # noqa: ASYNC110
            await asyncio.sleep(0.02)
        supervisor.consent()
        self._tripped.clear()
        self._beats_s = []

    async def _hold(self, duration_s: float) -> Done:
        rig, supervisor = self._app.rig, self._app.supervisor
        await self._get_ready()
        screen = Live("reading", TITLES[0], gauge=progress(rig, "cylinder_mpa", rig.facts.limits.pressure_mpa))
        end_s = time.monotonic() + duration_s
        with suppress(Tripped), self._app.panel.watch(screen), rig.opened("cylinder") as lease:
            while time.monotonic() < end_s and not supervisor.latched:
                await lease.sleep(LOOK_S)
        return Done(trip=supervisor.latched.cause if supervisor.latched else None, beats_s=self._beats_s)

    async def _receive(self, target_mpa: float, presses_s: list[float]) -> None:
        """Fill to the target, noting the time of each press of OK. A trip cancels the fill, as it would a job."""
        filling = asyncio.create_task(receive(self._app.rig, target_mpa, self._take_readings(target_mpa, presses_s)))
        tripped = asyncio.create_task(self._tripped.wait())
        await asyncio.wait([filling, tripped], return_when=asyncio.FIRST_COMPLETED)
        tripped.cancel()
        filling.cancel()
        with suppress(asyncio.CancelledError, Tripped, SensorFault):
            await filling

    async def _take_readings(self, target_mpa: float, presses_s: list[float]) -> None:
        gauge = progress(self._app.rig, "cylinder_mpa", target_mpa)
        for title in cycle(TITLES):
            with self._app.panel.watch(Live("reading", title, gauge=gauge, ok=Text("Read now"))) as watch:
                presses_s.append(await watch.pressed())

    def _timing(self, monitor: Monitor | None) -> AbstractAsyncContextManager[list[float]]:
        return self._monitor_cycles() if monitor else self._supervisor_cycles()

    @asynccontextmanager
    async def _monitor_cycles(self) -> AsyncIterator[list[float]]:
        """Run OpenHTF's monitor during the block, and collect the time of each of its samples.

        The monitor is spared the bus: it takes the latest sample, as the supervisor does.
        """
        from tools.benchmarks import rival

        cycles_s: list[float] = []
        ended = threading.Event()
        with gathering(self._app.rig.channels["cylinder_mpa"]) as samples:
            samples.append(self._app.rig.channels["cylinder_mpa"].sample())
            test = asyncio.create_task(asyncio.to_thread(rival.monitor, lambda: samples[-1].value, ended))
            try:
                yield cycles_s
            finally:
                ended_s = time.monotonic()
                ended.set()
                cycles_s += [t_s for t_s in await test if t_s < ended_s]

    @asynccontextmanager
    async def _supervisor_cycles(self) -> AsyncIterator[list[float]]:
        cycles_s: list[float] = []
        listeners = self._app.supervisor.cycle_listeners
        listeners.append(lambda late_s: cycles_s.append(time.monotonic()))
        try:
            yield cycles_s
        finally:
            listeners.pop()


def _make_way_for(monitor: Monitor) -> None:
    """Import OpenHTF, and set the interpreter as this kind of monitor has it.

    Call it before the fill, since importing OpenHTF holds up the loop.
    """
    for name in UNWANTED:
        if sys.modules[name] is None:
            del sys.modules[name]
    importlib.import_module("openhtf")
    if monitor == "stock":
        sys.setswitchinterval(STOCK_SWITCH_INTERVAL_S)
        gc.unfreeze()
    else:
        gc.freeze()


def _at_each_pulse(totals: Sequence[Sample], pulses: Sequence[Sample], delay_s: float) -> dict[int, float]:
    """The meter's total at each of the dispenser's pulses, by pulse count.

    A run keeps only its first and last marks. Here every pulse gets its turn at being one.
    """
    windows = (pulses[first : first + 3] for first in range(len(pulses)))
    return {round(mark.pulses): mark.total_kg for each in windows for mark in pulse_marks(totals, each, delay_s)}
