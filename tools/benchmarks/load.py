"""The background work that the firmware does while it is measured: saving, rendering and importing.

In the field it does none of this with a valve open.
"""

import asyncio
import random
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path

from firmware.context import Context
from firmware.menus.exporting import export_from
from firmware.menus.job_list import take_list
from firmware.records.store import Store
from procedures import registry
from procedures.hydrogen_dispenser.delivery import TRACED
from procedures.record import FORMAT, Closed, Opened, Row, Trace

PROCEDURE = "hydrogen-dispenser"
OPENED = Opened(
    format=FORMAT, procedure=PROCEDURE, method="meter", simulated=True, rig="bench", board={}, version="0", checksum="0"
)
ZONES = ("R1", "R1", "R1", "R2", "R2", "R2")
TRACE_POINTS = 300  # as many as a fill and its settling leave
JOB_LIST_NAME, LISTED_JOBS = "jobs.xlsx", 200
SAVE_PERIOD_S, SAVES_A_CERTIFICATE = 1.0, 4


def made_up_run(number: int) -> Row:
    """An invented run of a hydrogen dispenser, with a trace as long as a real one."""
    chance = random.Random(number)
    trace: Trace = {"time_s": [point / 2 for point in range(TRACE_POINTS)]}
    trace |= {name: [round(point / 10 + chance.random(), 4) for point in range(TRACE_POINTS)] for name in TRACED}
    cells = {"zone": ZONES[number % len(ZONES)], "dispenser_kg": f"{chance.uniform(2.51, 2.52):.3f}"}
    return Row(number=number, cells=cells | {"reference_kg": "2.500"}, trace=trace)


def store_a_record(data: Path) -> None:
    """Store the complete calibration whose certificate the load renders."""
    with Store(data, lambda: datetime.now().astimezone()) as store:
        record_id = store.begin(OPENED).id
        for number in range(len(ZONES)):
            store.append(record_id, made_up_run(number + 1))
        summary = registry.procedure(PROCEDURE).summary(store.load(record_id))
        store.append(record_id, Closed(status="complete", summary=summary))


def write_a_job_list(data: Path) -> None:
    from openpyxl import Workbook  # Not for the measured process, which imports this module too.

    book = Workbook()
    book.worksheets[0].append(["procedure", "customer", "serial"])
    for number in range(LISTED_JOBS):
        book.worksheets[0].append([PROCEDURE, f"Station {number // 4}", f"H2-{number:04}"])
    book.save(data / JOB_LIST_NAME)


class Load:
    """The background work on the firmware, with counts of the runs saved and the certificates rendered."""

    def __init__(self, context: Context) -> None:
        self.saved = self.rendered = 0
        self._context = context
        self._stored = context.store.listings(1)[0].id
        self._run = made_up_run(1)

    async def run(self) -> None:
        """Save a run about every second, and render a certificate after every few, until cancelled."""
        context = self._context
        record = await context.work(partial(context.store.begin, OPENED))
        while True:
            for _ in range(SAVES_A_CERTIFICATE):
                await context.work(partial(context.store.append, record.id, self._run))
                self.saved += 1
                await asyncio.sleep(SAVE_PERIOD_S)
            await self.export(["pdf"])
            self.rendered += 1

    async def export(self, formats: Sequence[str]) -> None:
        await self._heavy(
            partial(export_from, self._context.data, self._stored, formats, self._context.data / "exported")
        )

    async def import_jobs(self) -> None:
        await self._heavy(partial(take_list, self._context.data / JOB_LIST_NAME, self._context.data))

    async def _heavy(self, work: Callable[[], object]) -> None:
        await self._context.work(partial(self._context.heavy, work))
