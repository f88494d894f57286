"""Starting, resuming, closing and reopening a job."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Literal

import msgspec

from firmware.context import Context
from firmware.doctor import checks
from firmware.menus.clock import require_clock
from firmware.menus.commissioning import refuse_faulty_rig
from firmware.menus.history import show_record
from firmware.menus.identity import choose_details, job_name
from firmware.menus.instruments import confirm_units
from firmware.menus.overview import Overview
from firmware.version import software
from hal.text import BadInput, Problem, Text
from procedures import registry
from procedures.correcting import reconcile
from procedures.job import Abort, Job, Replan
from procedures.operator import Back, Choice, Message
from procedures.procedure import Method, Procedure
from procedures.record import FORMAT, Entry, Opened, Record, Reopened, Resumed
from procedures.stating import closing
from procedures.steps.conditions import LONG_BREAK

SAFEGUARDS = {
    "emergency_stop": Text("No emergency stop."),
    "hydrogen_alarm": Text("No hydrogen detector."),
}
MOST_EARLIER = 5


@dataclass
class _Memory:
    """What is known of a job, beyond its record, for as long as the rig has power."""

    remembered: Mapping[str, str] = field(default_factory=dict)
    scratch: dict[str, str] = field(default_factory=dict)
    left_at: datetime | None = None


class Jobs:
    """Starts, resumes, closes and reopens jobs, and knows which one is at work."""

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
        self._memories: dict[str, _Memory] = {}
        self._job_at_work: Job | None = None
        self._replans: str | None = None
        """The record whose sequence was broken off only to take in a correction."""

    def methods(self, procedure: Procedure) -> list[Method]:
        """The procedure's methods that this rig is equipped for."""
        return [method for method in procedure.methods if method.is_supported(self._context.rig)]

    async def unfinished(self) -> list[str]:
        """The ids of the unfinished jobs.

        The list is empty if the store cannot be read: the menu, and so the vent, must still be reached.
        """
        try:
            return await self._context.work(self._context.store.unfinished)
        except Problem:
            return []

    async def start(self, procedure: Procedure) -> None:
        """Ask for the method and the instrument, open a record, and run the procedure's sequence."""
        context = self._context
        methods = {method.id: method.title for method in self.methods(procedure)}
        method = next(iter(methods))
        if len(methods) > 1:
            method = await context.operator.ask(Choice("method", Text("Method"), options=methods), back=True)
        await self._self_check(procedure, method)
        details = await choose_details(context, procedure)
        remembered = await context.work(partial(self._last_settings, procedure, details)) if self.remembers else {}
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
        record = await context.work(partial(context.store.begin, opened))
        self._memories[record.id] = _Memory(remembered)
        job = self._job(record)
        if self.on_begun:
            await self.on_begun()
        await job.set(self.presets)
        await self._run(procedure, job)

    def _last_settings(self, procedure: Procedure, details: Mapping[str, str]) -> dict[str, str]:
        store, simulated = self._context.store, self._context.hardware.facts.simulated
        own = store.latest_complete(procedure.id, simulated, 1, details.get("serial", ""))
        return own[0].settings if own else store.last_settings(procedure.id)

    async def offer(self, record_id: str) -> None:
        """Resume an unfinished job, look it over, end it, or leave it for later."""
        context = self._context
        self.current, replans, self._replans = None, self._replans, None
        sealed = await context.work(partial(context.store.sealed, record_id))
        memory = self._memories.setdefault(record_id, _Memory())
        record, job = sealed.record, self._job(sealed.record)
        procedure = registry.procedure_of(record)
        if replans == record_id:
            await self._run(procedure, job)
            return
        # A trip is stored when it comes, which may be long after the job was left.
        written_at = datetime.fromisoformat(next(link.at for link in reversed(sealed.links) if link.kind != "tripped"))
        options = {
            "resume": Text("Resume"),
            "overview": Text("Overview"),
            "later": Text("Later"),
            "end": Text("End job"),
        }
        body = Text("{instrument}\nRuns saved: {count}")(instrument=job_name(record), count=len(record.valid_rows()))
        question = Choice("unfinished", Text("Unfinished job"), body, options)
        memory.left_at = memory.left_at or written_at
        while (choice := await context.operator.ask(question)) == "overview":
            await Overview(context, job).show()
        if choice == "end":
            await self._close(procedure, job, Text("Ended by the operator"))
        elif choice == "resume":
            await self._resume(procedure, record)

    async def _resume(self, procedure: Procedure, record: Record) -> None:
        context, memory = self._context, self._memories[record.id]
        self._refuse_other_rig(record)
        await self._self_check(procedure, record.opened.method)
        is_long = memory.left_at is not None and context.hardware.host.now() - memory.left_at > LONG_BREAK
        if is_long:
            memory.scratch.clear()
            body = Text("After this long, the conditions and any warm-up are taken again.")
            await context.operator.tell(Message("long_break", Text("Long break"), body), back=True)
        job, (version, checksum) = self._job(record), await context.work(software)
        resumed = Resumed(
            after_restart=record.id not in self._begun_here,
            after_break=is_long,
            version=version,
            checksum=checksum,
            board=dict(context.hardware.settings),
        )
        await job.write(resumed)
        await self._run(procedure, job)

    async def reopen(self, record_id: str) -> None:
        """Make an aborted job unfinished again, and the one to be offered next. What it had proved has lapsed."""
        context = self._context
        record = await context.work(partial(context.store.load, record_id))
        self._refuse_other_rig(record)
        if record.opened.version != (await context.work(software)).version:
            raise BadInput(Text("Another version of the software began this job. Start it again."))
        await context.work(partial(context.store.append, record_id, Reopened()))
        self._memories.setdefault(record_id, _Memory()).left_at = record.closed.at if record.closed else None
        self._begun_here.discard(record_id)
        self.current = record_id

    async def overview(self) -> bool:
        """Show the overview of the job at work. True if its sequence should be broken off, to start from its top."""
        job = self._job_at_work
        if job is None:
            return False
        overview = Overview(self._context, job)
        with suppress(asyncio.CancelledError):  # The job wants the display back, but what was corrected stands.
            await overview.show()
        is_due = job is self._job_at_work and job.is_outdated and (overview.has_steered or not job.is_measuring)
        if is_due:
            self._replans = job.record.id
        return is_due

    def interrupted(self) -> None:
        """Take note of a trip, after which the job goes on only when the operator resumes it."""
        self._replans = self._job_at_work = None

    def _refuse_other_rig(self, record: Record) -> None:
        """Raise `BadInput` if the record was begun under another board file, or is of the other kind of rig.

        Runs made under one board file must not be judged by another's standards, nor simulated ones pass as real.
        """
        hardware = self._context.hardware
        is_same = msgspec.json.decode(msgspec.json.encode(hardware.settings)) == record.opened.board
        if not is_same or hardware.facts.simulated != record.opened.simulated:
            raise BadInput(Text("The board file has changed since this job began. End it, and start again."))

    async def _self_check(self, procedure: Procedure, method: str) -> None:
        """Check the card, the clock, commissioning and the devices before any gas flows, and show the result."""
        context = self._context
        await context.work(context.store.check_writable)
        await require_clock(context)
        lesser = await refuse_faulty_rig(context)
        if method in procedure.metered_methods:
            await confirm_units(context)
        faults = [*(fault for check in checks(context.hardware) for fault in check.faults), *lesser]
        body = Text("These are not working:") if faults else Text("Card, clock and devices are in order.")
        screen = Message("self_check", Text("Self-check"), body, more=faults, is_warning=bool(faults))
        await context.operator.tell(screen, back=True)

    def _job(self, record: Record) -> Job:
        context, memory = self._context, self._memories[record.id]

        async def store(entries: Sequence[Entry]) -> None:
            await context.work(partial(context.store.append_together, record.id, entries))
            for entry in entries:
                record.apply(entry)

        async def save_together(entries: Sequence[Entry]) -> None:
            await asyncio.shield(store(entries))  # The overview may be closed while the sequence goes on.

        async def earlier(of_instrument: bool) -> list[Record]:
            serial, opened = record.details.get("serial", "") if of_instrument else None, record.opened
            find = partial(context.store.latest_complete, opened.procedure, opened.simulated, MOST_EARLIER, serial)
            return await context.work(find) if self.remembers else []

        return Job(
            context.rig,
            context.operator,
            record,
            lambda entry: save_together([entry]),
            self.presets,
            memory.remembered,
            memory.scratch,
            save_together,
            earlier,
            self._overview_within,
        )

    async def _overview_within(self, job: Job) -> None:
        """The overview as a step of the sequence, during which Back leads nowhere else."""
        self._leavable(False)
        try:
            await Overview(self._context, job).show()
        finally:
            self._leavable(True)

    @contextmanager
    def _working_on(self, job: Job) -> Iterator[None]:
        self.current, self._job_at_work = job.record.id, job
        self._begun_here.add(job.record.id)
        self._leavable(True)
        try:
            yield
        finally:
            self._memories[job.record.id].left_at = self._context.hardware.host.now()
            self._job_at_work = None
            self._leavable(False)
            self._context.operator.step(0, 0)

    async def _run(self, procedure: Procedure, job: Job) -> None:
        reason = None
        try:
            with self._working_on(job):
                if job.record.is_corrected:  # A run may have been under way, on the old values, at the correction.
                    await reconcile(job)
                await self._warn_of_missing_contacts(job)
                await procedure.sequence(job)
        except Replan:
            self._replans = job.record.id
            return
        except Abort as abort:
            reason = abort.text
        await self._close(procedure, job, reason)

    async def _warn_of_missing_contacts(self, job: Job) -> None:
        hardware = self._context.hardware
        missing = {name: words for name, words in SAFEGUARDS.items() if name not in hardware.contacts}
        if hardware.valves and missing and not job.record.is_fresh("safeguards"):
            screen = Message("no_safeguard", Text("Safeguard missing"), more=list(missing.values()), is_warning=True)
            await job.operator.tell(screen)
            await job.note("safeguards", Text("Safeguards that are not fitted"), dict.fromkeys(missing, "missing"))

    async def _close(self, procedure: Procedure, job: Job, reason: Text | None) -> None:
        context = self._context
        status: Literal["complete", "aborted"] = "aborted" if reason else "complete"
        await job.write(await context.work(partial(closing, job.record, status, reason)))
        self.current, self.presets = None, {}
        self._memories.pop(job.record.id, None)
        if reason:
            await context.operator.tell(Message("aborted", Text("Job ended"), reason, is_warning=True))
        if procedure.leave:
            await procedure.leave(job)
        await show_record(context, job.record)
        if reason:
            options = {"menu": Text("Main menu"), "reopen": Text("Reopen the job")}
            with suppress(Back):
                if (
                    await context.operator.ask(Choice("after_abort", Text("Job ended"), "", options), back=True)
                    == "reopen"
                ):
                    await self.reopen(job.record.id)
