"""The list of the rig's standards with their expiry, and renewing their certificates from a stick."""

import json
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

import msgspec

from firmware.context import Context, Restart
from firmware.menus.exporting import release_stick, write_to_stick
from firmware.menus.sticks import choose_stick, files_on
from firmware.records import renewals
from firmware.records.durable import write_durably
from hal.facts import Standard
from hal.text import BadInput, Problem, Text, Words
from procedures.operator import Back, Choice, Message
from procedures.steps.asking import YES_NO
from procedures.steps.sealing import PAIR

STANDARDS, RENEWAL_FILE = Text("Standards"), "standards.toml"
SOON = timedelta(days=30)
Changes = Mapping[str, tuple[Standard, Standard]]


def _state(standard: Standard, today: date) -> Text:
    if standard.expires < today:
        return Text("EXPIRED {date}")(date=standard.expires)
    return (Text("Expires soon: {date}") if standard.expires <= today + SOON else Text("Until {date}"))(
        date=standard.expires
    )


async def list_standards(context: Context) -> None:
    """Show the rig's standards and their certificates, with those that expire soonest first."""
    today, chosen = context.hardware.host.now().date(), None
    standards = dict(
        sorted(renewals.places(context.hardware.facts.standards).items(), key=lambda item: item[1].expires)
    )
    if not standards:
        raise Problem(Text("The board file lists no standard."))
    options = {
        place: Text("{name}\n{state}")(name=each.name, state=_state(each, today)) for place, each in standards.items()
    }
    while True:
        chosen = await context.operator.ask(Choice("standards", STANDARDS, "", options, chosen), back=True)
        each = standards[chosen]
        more: list[Words] = [
            PAIR(name=Text("Serial number"), value=each.serial),
            PAIR(name=Text("Its certificate"), value=each.certificate),
            each.accuracy,
        ]
        with suppress(Back):
            await context.operator.tell(Message("standard", each.name, _state(each, today), more), back=True)


async def renew_standards(context: Context) -> None:
    """Take new certificates from a stick's `standards.toml`, and restart once they are saved.

    A stick that has no such file is given one, with the standards as they are.
    """
    if await context.work(context.store.unfinished):
        raise Problem(Text("A job is unfinished. Finish or end it first."))
    stick, standards = await choose_stick(context), context.hardware.facts.standards
    # Notepad adds .txt to a name unless it is told not to.
    files = await context.work(lambda: files_on(stick, [".toml", ".txt"]))
    path = next((path for path in files if path.name.lower().startswith(RENEWAL_FILE)), None)
    if path is None:
        form = renewals.renewal_form(standards).encode("utf-8-sig")
        await write_to_stick(context, stick, lambda _: write_durably(stick / RENEWAL_FILE, form))
        await release_stick(context, stick, Text("Edit {file} on a computer, and come back.")(file=RENEWAL_FILE), [])
        return
    changes = await context.work(lambda: _read(context, path))
    if not changes:
        raise Problem(Text("{file} changes nothing.")(file=path.name))
    first, *more = (line for old, new in changes.values() for line in _lines(old, new))
    await context.operator.tell(Message("renewal", Text("Renew standards"), first, more), back=True)
    sure = Choice("renewal_sure", Text("Save this?"), Text("The rig then restarts."), YES_NO, "no")
    if await context.operator.ask(sure, back=True) == "yes":
        await context.work(lambda: _keep(context, changes))
        raise Restart  # The drivers take their corrections when they are built.


def _read(context: Context, path: Path) -> Changes:
    standards = context.hardware.facts.standards
    try:
        changes = renewals.read_renewals(path, standards)
    except BadInput as error:  # The folder where the stick is mounted would fill the screen.
        raise BadInput(error.text(file=path.name)) from None
    context.hardware.check_standards(renewals.renewed(standards, renewals.with_changes({}, changes)))
    return changes


def _differences(old: Standard, new: Standard) -> dict[str, str]:
    before, after = msgspec.to_builtins(old), msgspec.to_builtins(new)
    return {name: f"{before.get(name, '—')} → {value}" for name, value in after.items() if before.get(name) != value}


def _lines(old: Standard, new: Standard) -> list[Words]:
    labels = {"certificate": Text("Its certificate"), "expires": Text("Valid until"), "serial": Text("Serial number")}
    return [
        old.name,
        *(PAIR(name=labels.get(name, name), value=change) for name, change in _differences(old, new).items()),
    ]


def _keep(context: Context, changes: Changes) -> None:
    store = context.store
    with store.writing():
        kept = renewals.with_changes(renewals.kept_renewals(store), changes)
        store.set_preferences({renewals.PREFERENCE: json.dumps(kept, ensure_ascii=False)})
        for place, (old, new) in changes.items():
            store.audit("standards_renewed", standard=place, **_differences(old, new))
