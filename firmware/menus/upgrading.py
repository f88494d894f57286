"""The operator's way through an upgrade, and back to the previous version."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import TypeVar

from firmware.context import Context, Restart
from firmware.menus.sticks import choose_stick, files_on
from firmware.upgrade import bundle, launcher
from firmware.upgrade.install import Attempt
from firmware.upgrade.manifest import Manifest
from hal.text import Problem, Text
from procedures.operator import Back, Choice, Gauge, Live
from procedures.steps.valving import is_line_empty

T = TypeVar("T")

UPGRADE, GO_BACK = Text("Upgrade"), Text("Previous version")


async def upgrade(context: Context, home: Path) -> None:
    """Install a bundle from a stick in the spare slot, and restart into it."""
    details: dict[str, str] = {}
    async with _attempt(context, home, details) as attempt:
        file = await _choose_bundle(context)
        details["file"] = _printable(file.name)
        await context.work(lambda: context.store.audit("upgrade_begun", **details))
        received = await _watch(context, UPGRADE, attempt, lambda: attempt.receive(file))
        details |= {"signer": received.signer, "sha256": received.sha256}
        await _confirm(context, UPGRADE, Text("Install"), received.manifest, details)
        await _watch(context, UPGRADE, attempt, lambda: attempt.install(received))


async def go_back(context: Context, home: Path) -> None:
    """Test the previous version, and restart into it."""
    details = {"slot": "previous"}
    async with _attempt(context, home, details) as attempt:
        if attempt.state.previous is None:
            raise Problem(Text("There is no previous version."))
        await _confirm(context, GO_BACK, Text("Switch"), await context.work(attempt.spare.manifest), details)
        await context.work(lambda: context.store.audit("upgrade_begun", **details))
        await _watch(context, GO_BACK, attempt, attempt.test)


@asynccontextmanager
async def _attempt(context: Context, home: Path, details: dict[str, str]) -> AsyncIterator[Attempt]:
    """Give the block an attempt to change the version, on a rig that is at rest.

    If the block ends well, switch to the spare slot and restart. However it ends, the audit trail says how.
    """
    state = await context.work(lambda: launcher.read_state(home))
    if state is None:
        raise Problem(Text("No version is installed in {folder}.")(folder=home))
    attempt, reason = Attempt(home, state), None

    def switch() -> None:
        attempt.switch()
        context.store.audit("upgrade_switched", **details)

    def finish() -> None:
        with suppress(OSError):
            attempt.tidy()
        if reason is not None:
            context.store.audit("upgrade_refused", reason=reason, **details)
        elif details.keys() & {"file", "new"} and not attempt.has_switched:
            context.store.audit("upgrade_cancelled", **details)

    try:
        details["old"] = (await context.work(attempt.running.manifest)).version
        await _require_rest(context)
        yield attempt
        await _require_rest(context)
        await context.work(switch)
    except Problem as problem:
        reason = str(problem.text)
        raise
    except OSError as error:
        text = Text("The card or the stick failed: {cause}")(cause=error.strerror or error)
        reason = str(text)
        raise Problem(text) from error
    finally:
        attempt.is_stopped = True
        await context.work(finish)
    raise Restart


async def _require_rest(context: Context) -> None:
    if await context.work(context.store.unfinished):
        raise Problem(Text("A job is unfinished. Finish or end it first."))
    line = context.rig.channels.get("line_mpa")
    if line and not is_line_empty(context.rig):
        if line.peek() is None:
            raise Problem(Text("The line pressure cannot be read. Put that right first."))
        raise Problem(Text("The line holds {pressure}. Vent it first.")(pressure=line.shown()))


async def _choose_bundle(context: Context) -> Path:
    stick = await choose_stick(context)
    files = await asyncio.to_thread(_bundles_on, stick)
    if not files:
        raise Problem(Text("There is no {suffix} bundle on the stick.")(suffix=bundle.SUFFIX))
    if len(files) == 1:
        return files[0]
    options = {str(index): _printable(str(file.relative_to(stick))) for index, file in enumerate(files)}
    return files[int(await context.operator.ask(Choice("bundle", Text("Which bundle?"), options=options), back=True))]


def _bundles_on(stick: Path) -> list[Path]:
    """The bundles on a stick.

    They are found by name, so that a damaged one is refused aloud; and by content, for one that was renamed.
    """
    named = files_on(stick, [bundle.SUFFIX])
    return named + [path for path in files_on(stick, [""]) if path not in named and bundle.is_bundle(path)]


def _printable(name: str) -> str:
    """A file's name made fit to show and store. A stick's names need not be UTF-8."""
    return name.encode(errors="replace").decode()


async def _confirm(context: Context, title: Text, verb: Text, new: Manifest, details: dict[str, str]) -> None:
    details |= {"new": new.version, "checksum": new.checksum}
    versions = f"{details['old']} → {new.version}"
    question = Choice("confirm_version", title, versions, {"cancel": Text("Cancel"), "change": verb})
    if await context.operator.ask(question, back=True) == "cancel":
        raise Back
    await _require_rest(context)


async def _watch(context: Context, title: Text, attempt: Attempt, step: Callable[[], T]) -> T:
    def gauge() -> Gauge:
        return Gauge(lines=[attempt.stage, Text("Keep the power on")], share=attempt.share)

    with context.operator.watch(Live("upgrading", title, gauge=gauge)):
        return await context.work(step)
