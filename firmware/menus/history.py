"""The menus of the history and the audit trail."""

from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import TypeVar

from firmware.context import Context
from firmware.menus.exporting import export_records
from firmware.menus.identity import ask_for_details, rig_author
from firmware.menus.summary import summary_screen
from firmware.records.dossier import dossier_of
from firmware.records.sealed import Listing
from firmware.records.trail import Line, line_of
from hal.text import Problem, Text, Words
from procedures import registry
from procedures.operator import Back, Choice, Message
from procedures.record import DETAILS, Record
from procedures.steps.sealing import PAIR

T = TypeVar("T")
PAGE = 10
Reopen = Callable[[str], Awaitable[None]]
EVENTS = {
    "store_created": Text("Store created"),
    "store_set_aside": Text("Store set aside"),
    "key_replaced": Text("Key replaced"),
    "head_lost": Text("Chain head lost"),
    "merged": Text("Records merged"),
    "preference": Text("Setting changed"),
    "clock_set": Text("Clock set"),
    "voided": Text("Run voided"),
    "corrected": Text("Entry corrected"),
    "retracted": Text("Entry retracted"),
    "reopened": Text("Job reopened"),
    "amended": Text("Details amended"),
    "redated": Text("Date corrected"),
    "revised": Text("Result revised"),
    "issued": Text("Certificate issued"),
    "withdrawn": Text("Certificate withdrawn"),
    "standards_renewed": Text("Standards renewed"),
    "clock_confirmed": Text("Date confirmed"),
    "trip": Text("Safety trip"),
    "purge": Text("Purge"),
    "commissioning": Text("Commissioning"),
    "upgrade_begun": Text("Upgrade begun"),
    "upgrade_switched": Text("Version switched"),
    "upgrade_refused": Text("Upgrade refused"),
    "upgrade_cancelled": Text("Upgrade cancelled"),
    "upgrade_started": Text("Version changed"),
    "upgrade_fell_back": Text("Upgrade failed"),
    "upgrade_keys_replaced": Text("Upgrade keys replaced"),
    "guard_update_begun": Text("Guard update begun"),
    "guard_update_failed": Text("Guard update failed"),
    "guard_updated": Text("Guard updated"),
}
"""An event or a detail that is not named here shows as it is stored."""
NAMES = DETAILS | {
    "record": Text("Record"),
    "reason": Text("Reason"),
    "cause": Text("Reason"),
    "by": Text("Changed by"),
    "number": Text("Certificate number"),
    "certificate": Text("Its certificate"),
    "expires": Text("Valid until"),
    "old": Text("Was"),
    "new": Text("Became"),
}


class Reopening(Exception):
    """Raised to leave the history, once a job has been reopened from it."""


async def history(context: Context, reopen: Reopen | None = None) -> None:
    """Browse the stored records. With `reopen`, which is given a record's id, an aborted job can be taken up again."""
    label = partial(_record_label, now=context.hardware.host.now())
    await _browse(
        context, Choice("history", Text("History")), context.store.recent, label, partial(_visit, reopen=reopen)
    )


async def show_record(context: Context, record: Record) -> None:
    with suppress(Back):
        await _show(context, record.id)


async def audit_trail(context: Context) -> None:
    def page(count: int, skip: int) -> list[Line]:
        return [line_of(link) for link in context.store.trail(count, skip)]

    def label(line: Line) -> Words:
        return Text("{number} {what}")(number=line.counter, what=EVENTS.get(line.event, line.event))

    await _browse(context, Choice("audit_trail", Text("Audit trail")), page, label, _show_line)


async def _browse(
    context: Context,
    screen: Choice,
    page: Callable[[int, int], Sequence[T]],
    label: Callable[[T], Words],
    visit: Callable[[Context, T], Awaitable[None]],
) -> None:
    """Show a list a page at a time, so that its length costs nothing, and visit what is chosen. Back leaves it."""
    skip, chosen = 0, None
    while True:
        items = await context.work(partial(page, PAGE + 1, skip))
        if not items:
            await context.operator.tell(Message("nothing_yet", screen.title, Text("Nothing is saved yet")), back=True)
            return
        options: dict[str, Words] = {"newer": Text("Newer...")} if skip else {}
        options |= {str(index): label(item) for index, item in enumerate(items[:PAGE])}
        options |= {"older": Text("Older...")} if len(items) > PAGE else {}
        chosen = await context.operator.ask(Choice(screen.key, screen.title, "", options, chosen or "0"), back=True)
        if chosen in ("newer", "older"):
            skip, chosen = skip + (PAGE if chosen == "older" else -PAGE), None
            continue
        with suppress(Back):
            try:
                await visit(context, items[int(chosen)])
            except Problem as problem:
                await context.operator.tell(Message("problem", screen.title, problem.text, is_warning=True), back=True)


def _record_label(listing: Listing, now: datetime) -> Words:
    name: Words = listing.serial
    if not name:
        name = registry.procedure(listing.procedure).title if listing.procedure in registry.IDS else listing.procedure
    day = ""
    with suppress(ValueError, TypeError):
        day = f"{datetime.fromisoformat(listing.opened).astimezone(now.tzinfo):%y-%m-%d}"
    if listing.simulated:
        return Text("SIM {day} {name}")(day=day, name=name)
    return Text("{number} {what}")(number=day, what=name)


async def _show(context: Context, record_id: str) -> None:
    await context.operator.tell(await context.work(lambda: summary_screen(context.store, record_id)), back=True)


async def _visit(context: Context, listing: Listing, reopen: Reopen | None) -> None:
    options = {"done": Text("Back to the list"), "export": Text("Export to a stick"), "amend": Text("Amend details")}
    options |= {"reopen": Text("Reopen the job")} if reopen and listing.status == "aborted" else {}
    while True:
        await _show(context, listing.id)
        question = Choice("record_action", listing.serial or listing.id, options=options)
        action = await context.operator.ask(question, back=True)
        if action == "done":
            return
        if action == "reopen" and reopen:
            await reopen(listing.id)
            raise Reopening
        with suppress(Back):
            await (export_records(context, [listing.id]) if action == "export" else _amend(context, listing.id))


async def _amend(context: Context, record_id: str) -> None:
    record = (await context.work(partial(dossier_of, context.store, record_id))).record
    if changed := await ask_for_details(context, record):
        from firmware.issuing.amending import amend  # It brings the reader of tables, which most days never need.

        await context.work(partial(amend, context.store, record_id, changed, rig_author(context, record)))


async def _show_line(context: Context, line: Line) -> None:
    if not line.is_sound:
        raise Problem(Text("This line was altered"))
    more = [PAIR(name=NAMES.get(name, name), value=value) for name, value in line.brief.items()]
    screen = Message("audit_line", EVENTS.get(line.event, line.event), line.at[:19].replace("T", " "), more=more)
    await context.operator.tell(screen, back=True)
