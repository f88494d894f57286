"""Starting, resuming and closing a job."""

from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Literal

import msgspec

from firmware.context import Context
from firmware.dating import require_clock
from firmware.doctor import checks
from firmware.records.menus import show_record
from firmware.tables.menus import choose_details
from firmware.version import software
from hal.text import BadInput, Problem, Text
from procedures import registry
from procedures.job import Abort, Job
from procedures.operator import Choice, Message
from procedures.procedure import Method, Procedure
from procedures.record import FORMAT, Closed, Entry, Opened, Record, Resumed

SAFEGUARDS = {
    "emergency_stop": Text("No emergency stop."),
    "hydrogen_alarm": Text("No hydrogen detector."),
}


class Jobs:
    def __init__(self, context: Context, leavable: Callable[[bool], None]) -> None:
        self.presets: Mapping[str, str] = {}
        """Checked settings for the next job."""
        self.remembers = True
        """Whether a job starts from the last one's settings."""
        self.current: str | None = None
        """The record that a sequence was last working on, until it is closed or put off."""
        self.on_begun: Callable[[], Awaitable[None]] | None = None
        """Is awaited once a new job has its record."""
        self._context, self._leavable = context, leavable
        self._begun_here: set[str] = set()

    def methods(self, procedure: Procedure) -> list[Method]:
        return [method for method in procedure.methods if method.is_supported(self._context.rig)]

    async def unfinished(self) -> list[str]:
        """None if the store cannot be read: the menu, and so the vent, must still be reached."""
        try:
            return await self._context.work(self._context.store.unfinished)
        except Problem:
            return []

    async def start(self, procedure: Procedure) -> None:
        context = self._context
        methods = {method.id: method.title for method in self.methods(procedure)}
        method = next(iter(methods))
        if len(methods) > 1:
            method = await context.operator.ask(Choice("method", Text("Method"), options=methods), back=True)
        await self._self_check()
        details = await choose_details(context, procedure)
        remembered = await context.work(partial(context.store.last_settings, procedure.id)) if self.remembers else {}
        facts = context.hardware.facts
        version, checksum = await context.work(software)
        opened = Opened(
            format=FORMAT,
            procedure=procedure.id,
            method=method,
            simulated=facts.simulated,
            rig=facts.serial,
            board=dict(context.hardware.settings),
            version=version,
            checksum=checksum,
            details=details,
        )
        job = self._job(await context.work(partial(context.store.begin, opened)), remembered)
        if self.on_begun:
            await self.on_begun()
        await job.set(self.presets)
        await self._run(procedure, job)

    async def offer(self, record_id: str) -> None:
        """Resume an unfinished job, end it, or leave it for later."""
        context = self._context
        self.current = None
        record = await context.work(partial(context.store.load, record_id))
        procedure = registry.procedure(record.opened.procedure)
        options = {"resume": Text("Resume"), "end": Text("End job"), "later": Text("Later")}
        body = Text("{instrument}\nRuns saved: {count}")(instrument=procedure.title, count=len(record.valid_rows()))
        choice = await context.operator.ask(Choice("unfinished", Text("Unfinished job"), body, options))
        is_restart = record_id not in self._begun_here
        if choice == "end":
            await self._close(procedure, self._job(record), Text("Ended by the operator"))
        elif choice == "resume":
            self._refuse_other_rig(record)
            await self._self_check()
            job = self._job(record)
            version, checksum = await context.work(software)
            board = dict(context.hardware.settings)
            await job.write(Resumed(after_restart=is_restart, version=version, checksum=checksum, board=board))
            await self._run(procedure, job)

    def _refuse_other_rig(self, record: Record) -> None:
        """Runs made under one board file must not be judged by another's standards, nor simulated ones pass as real."""
        hardware = self._context.hardware
        is_same = msgspec.json.decode(msgspec.json.encode(hardware.settings)) == record.opened.board
        if not is_same or hardware.facts.simulated != record.opened.simulated:
            raise BadInput(Text("The board file has changed since this job began. End it, and start again."))

    async def _self_check(self) -> None:
        """Before any gas flows."""
        context = self._context
        await context.work(context.store.check_writable)
        await require_clock(context)
        faults = [fault for check in checks(context.hardware) for fault in check.faults]
        body = Text("These are not working:") if faults else Text("Card, clock and devices are in order.")
        screen = Message("self_check", Text("Self-check"), body, more=faults, is_warning=bool(faults))
        await context.operator.tell(screen, back=True)

    def _job(self, record: Record, remembered: Mapping[str, str] | None = None) -> Job:
        context = self._context

        async def save(entry: Entry) -> None:
            await context.work(partial(context.store.append, record.id, entry))
            record.apply(entry)

        return Job(context.rig, context.operator, record, save, self.presets, remembered or {})

    @contextmanager
    def _working_on(self, record: Record) -> Iterator[None]:
        self.current = record.id
        self._begun_here.add(record.id)
        self._leavable(True)
        try:
            yield
        finally:
            self._leavable(False)
            self._context.operator.step(0, 0)

    async def _run(self, procedure: Procedure, job: Job) -> None:
        reason = None
        try:
            with self._working_on(job.record):
                await self._warn_of_missing_contacts(job)
                await procedure.sequence(job)
        except Abort as abort:
            reason = abort.text
        await self._close(procedure, job, reason)

    async def _warn_of_missing_contacts(self, job: Job) -> None:
        hardware = self._context.hardware
        missing = {name: words for name, words in SAFEGUARDS.items() if name not in hardware.contacts}
        if hardware.valves and missing:
            await job.note("safeguards", Text("Safeguards that are not fitted"), dict.fromkeys(missing, "missing"))
            screen = Message("no_safeguard", Text("Safeguard missing"), more=list(missing.values()), is_warning=True)
            await job.operator.tell(screen)

    async def _close(self, procedure: Procedure, job: Job, reason: Text | None) -> None:
        context = self._context
        status: Literal["complete", "aborted"] = "aborted" if reason else "complete"
        summary = await context.work(partial(procedure.summary, job.record))
        await job.write(Closed(status=status, reason=reason.fixed() if reason else None, summary=summary))
        self.current, self.presets = None, {}
        if reason:
            await context.operator.tell(Message("aborted", Text("Job ended"), reason, is_warning=True))
        if procedure.leave:
            await procedure.leave(job)
        await show_record(context, job.record)
