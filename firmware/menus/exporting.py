"""The menus that write to a USB stick, or read the laboratory's particulars from one."""

import errno
import sqlite3
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import TypeVar

from firmware.context import Context
from firmware.issuing.export import export
from firmware.menus.sticks import OUR_FOLDER, choose_stick, files_on
from firmware.records import chain
from firmware.records.backup import back_up, lost_since_backup
from firmware.records.durable import make_folder, write_durably
from firmware.records.events import ABOUT
from firmware.records.export import FORMATS, read_export
from firmware.records.laboratory import FILED, read_laboratory, set_laboratory
from firmware.records.reader import Reader
from hal.text import BadInput, Problem, Text, Words
from procedures.operator import Choice, Gauge, Live, Message

T = TypeVar("T")
MOST_WARNINGS = 10
LABORATORY_FILE = "laboratory.toml"
EXPORT, BACKUP, LABORATORY = Text("Export"), Text("Backup"), Text("Laboratory")
KEEP_IN = Text("Keep the stick in")
NOTHING = Text("Nothing is saved yet")
PULLED = Text("The stick was removed. The rig has lost nothing; try again")


async def export_to_stick(context: Context) -> None:
    """Ask which records to export, and write them to a stick."""
    listings = await context.work(context.store.recent)
    if not listings:
        raise Problem(NOTHING)
    options = {
        "latest": Text("The latest record"),
        "day": Text("The last 24 hours"),
        "new": Text("All not on the stick"),
    }
    extent = await context.operator.ask(Choice("export_which", Text("Export to a stick"), options=options), back=True)
    if extent == "day":
        since = context.hardware.host.now() - timedelta(days=1)
        listings = [listing for listing in listings if datetime.fromisoformat(listing.opened) >= since]
    ids = [listing.id for listing in listings]
    if extent == "latest":
        latest = await context.work(context.store.latest)
        ids = [latest or ids[0]]
    await export_records(context, ids, only_lacking=extent == "new")


async def export_records(context: Context, ids: Sequence[str], *, only_lacking: bool = False) -> None:
    """Write every format of each record to a stick, each record in a folder of its own.

    A record that fails does not stop the others.
    """
    stick = await choose_stick(context)
    looked_at, written, failures = 0, 0, list[Words]()

    def gauge() -> Gauge:
        return Gauge(f"{looked_at}/{len(ids)}", share=looked_at / max(1, len(ids)))

    with context.operator.watch(Live("exporting", EXPORT, KEEP_IN, gauge, ok=Text("Stop here"))) as watch:
        while looked_at < len(ids) and watch.pressed_s is None:
            one = partial(_export_one, context, ids[looked_at], only_lacking, failures)
            written += await write_to_stick(context, stick, one)
            looked_at += 1
    await release_stick(context, stick, Text("Records exported: {count}")(count=written), failures)


async def back_up_to_stick(context: Context) -> None:
    store = context.store
    if not store.signer:
        raise Problem(NOTHING)
    stick = await choose_stick(context)
    with context.operator.watch(Live("backing_up", BACKUP, KEEP_IN)):
        witness = await write_to_stick(context, stick, partial(lost_since_backup, store))
        folder = await write_to_stick(context, stick, partial(back_up, store))
    lost = Text("The card has lost entries that {backup} holds. Keep that backup; replace the card")
    await release_stick(context, stick, folder.name, [lost(backup=witness.name)] if witness else [])


async def load_laboratory(context: Context) -> None:
    """Read the laboratory's particulars from a stick, and save them once the operator agrees."""
    stick = await choose_stick(context)
    words, logo = await context.work(partial(context.heavy, partial(_read_laboratory, stick)))
    more: list[Words] = [value for name, value in words.items() if value and name not in ("name", *FILED)]
    more.append(Text("With a logo") if logo else Text("No logo"))
    await context.operator.tell(Message("laboratory_sure", Text("Save this?"), words["name"], more=more), back=True)
    await context.work(lambda: set_laboratory(context.store, words, logo))
    await context.operator.tell(Message("laboratory_saved", LABORATORY, Text("Saved. Remove the stick")), back=True)


def _read_laboratory(stick: Path) -> tuple[dict[str, str], bytes]:
    # Notepad adds .txt to a name unless it is told not to.
    named = (path for path in files_on(stick, [".toml", ".txt"]) if path.name.lower().startswith(LABORATORY_FILE))
    if (path := next(named, None)) is None:
        raise Problem(Text("There is no {file} on the stick")(file=LABORATORY_FILE))
    try:
        words, logo = read_laboratory(path)
        if words["template"]:
            from firmware.issuing.specimen import try_template

            try_template(words["template"])
        return words, logo
    except BadInput as error:  # The folder where the stick is mounted would fill the screen.
        raise BadInput(error.text(file=Path(str(error.text.args.get("file", ""))).name)) from None


def _export_one(context: Context, record_id: str, only_lacking: bool, failures: list[Words], parent: Path) -> bool:
    """Export one record in every format, and give whether it was written.

    The JSON comes last, so a folder that has the current one is complete.
    """
    store, folder = context.store, parent / record_id
    try:
        if only_lacking and any(_holds(path, store, record_id) for path in folder.glob(f"{record_id}*.json")):
            return False
        signer = context.heavy(partial(export_from, store.data, record_id, FORMATS, folder))
    except Problem as problem:
        failures += [Text("Not exported: {id}")(id=record_id), problem.text]
        return False
    public = parent / f"{chain.rig_code(signer)}.pub"
    if chain.read_signer(public) != signer:
        write_durably(public, chain.public_pem(signer))
    return True


def export_from(data: Path, record_id: str, formats: Sequence[str], folder: Path) -> str:
    """Write a record of a data folder in these formats. Gives the key that signed it."""
    with Reader.open(data) as store:
        sealed = store.sealed(record_id)
        for file_format in formats:
            export(store, sealed, file_format, folder)
    return sealed.seal.signer


def _holds(path: Path, store: Reader, record_id: str) -> bool:
    try:
        signed = read_export(path)[1]
        is_abreast = all(link in signed.events for link in store.links("subject = ?", ABOUT + record_id))
        return signed.seal == store.shelved(record_id)[1] and is_abreast
    except (BadInput, FileNotFoundError):
        return False


async def write_to_stick(context: Context, stick: Path, action: Callable[[Path], T]) -> T:
    """Run an action on the rig's folder of a stick, and raise `Problem` if the write fails.

    Once a stick is gone its folder may still be there, on the card: so it must be mounted before and after.
    """

    def check_mounted() -> None:
        if stick not in context.hardware.host.sticks() or not stick.is_dir():
            raise Problem(PULLED)

    def write() -> T:
        check_mounted()
        try:
            make_folder(stick / OUR_FOLDER)
            return action(stick / OUR_FOLDER)
        except (OSError, sqlite3.Error) as error:
            raise Problem(_stick_failure(error)) from error
        finally:
            check_mounted()

    return await context.work(write)


def _stick_failure(error: OSError | sqlite3.Error) -> Text:
    if getattr(error, "errno", 0) == errno.ENOSPC or getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_FULL:
        return Text("The stick is full. Use another")
    return Text("The stick cannot be written. Use another ({cause})")(cause=getattr(error, "strerror", None) or error)


async def release_stick(context: Context, stick: Path, done: Words, warnings: Sequence[Words]) -> None:
    """Eject the stick, and tell the operator that it is safe to remove, with any warnings."""
    with context.operator.watch(Live("ejecting", Text("USB stick"), KEEP_IN)):
        await context.work(lambda: context.hardware.host.eject(stick))
    context.operator.call()
    first, *more = *warnings[:MOST_WARNINGS], done
    screen = Message("safe_to_remove", Text("Safe to remove"), first, more=more, is_warning=bool(warnings))
    await context.operator.tell(screen, back=True)
