"""What an installed version does as it starts: mark itself good, report an upgrade, and update the guard's code."""

import asyncio
import logging
import signal
from dataclasses import replace
from pathlib import Path

from firmware.context import Context
from firmware.records.durable import sync_folder
from firmware.records.store import Store
from firmware.upgrade import launcher
from firmware.upgrade.keys import KEYS_FILE, key_id, read_keys
from firmware.upgrade.manifest import Manifest
from firmware.upgrade.slot import Slot
from hal.clock import now_s
from hal.text import PACKAGES, Problem, Text
from procedures.operator import Choice, Live, Message

GUARD_CODE = PACKAGES[0].parent / "board/guard"
GUARD_ANSWERS_S, GUARD_RESTARTS_S = 2.0, 15.0
OTHER_PROTOCOL = Text("Guard code does not match: update it")
GUARD = Text("Guard update")

log = logging.getLogger(__name__)


async def arrive(context: Context, home: Path) -> None:
    """Mark the running version good, report an upgrade or a fall-back, and update the guard if it needs that."""
    signal.alarm(0)  # The launcher's limit on a start.
    arrived = await context.work(lambda: _mark_good(home, context.store))  # One call, which no trip can cut short.
    if arrived is None:
        return
    state, manifest = arrived
    if state.failed_version:
        body = Text("{failed} would not start. Back on {version}.")
        body = body(failed=state.failed_version, version=manifest.version)
        await context.operator.tell(Message("upgrade_fell_back", Text("Upgrade failed"), body, is_warning=True))
    try:
        await _match_guard(context, manifest.guard_version)
    except Problem as problem:
        await context.operator.tell(Message("guard_not_updated", GUARD, problem.text, is_warning=True))
    if state.trial_starts:
        body = Text("Version {version} is running.")(version=manifest.version)
        await context.operator.tell(Message("upgrade_done", Text("Version changed"), body))


def _mark_good(home: Path, store: Store) -> tuple[launcher.State, Manifest] | None:
    """Record that the running slot starts, and give the launcher's state as it was, with the slot's manifest.

    The audit trail is written first, so that a power cut may repeat a line but never lose one.
    """
    state = launcher.read_state(home)
    if state is None:
        return None
    slot = home / state.current
    manifest = Slot(slot).manifest()
    running = {"version": manifest.version, "checksum": manifest.checksum}
    good = replace(state, trial_starts=0)
    if state.failed_version and _audit(store, "upgrade_fell_back", failed=state.failed_version, **running):
        good = replace(good, failed_version=None)
    if state.trial_starts:
        _audit(store, "upgrade_started", **running)
    try:
        if good != state:
            launcher.write_state(home, good)
        if (slot / KEYS_FILE).exists():  # Moved, so that coming back to this slot never brings back its keys.
            _audit(store, "upgrade_keys_replaced", keys=" ".join(map(key_id, read_keys([slot / KEYS_FILE]))))
            (slot / KEYS_FILE).replace(home / KEYS_FILE)
            sync_folder(home)
    except (OSError, Problem) as error:
        log.warning("this start was not recorded in %s: %s", home, error)
    return state, manifest


def _audit(store: Store, event: str, **details: str) -> bool:
    """Add a line to the audit trail, and give False if that fails.

    A store that cannot be written must not keep the rig from its menu.
    """
    try:
        store.audit(event, **details)
    except Problem as problem:
        log.warning("%s is not in the audit trail: %s", event, problem.text)
        return False
    return True


async def _match_guard(context: Context, wanted: int) -> None:
    update, guard = context.hardware.update_guard, context.hardware.enable
    if update is None or guard is None:
        return
    found = await _guard_version(context, GUARD_ANSWERS_S)
    if found is None:
        options = {"later": Text("Not now"), "install": Text("Install its code")}
        if await context.operator.ask(Choice("guard_silent", Text("Guard is silent"), options=options)) == "later":
            return
    elif found >= wanted and guard.fault != OTHER_PROTOCOL:
        return
    versions = {"old": "" if found is None else str(found), "new": str(wanted)}
    await context.work(lambda: _audit(context.store, "guard_update_begun", **versions))
    try:
        with context.operator.watch(Live("guard_updating", GUARD, Text("Keep the power on"))):
            await context.work(lambda: update(GUARD_CODE))
            if await _guard_version(context, GUARD_RESTARTS_S) != wanted:
                raise Problem(Text("The guard did not come back with the new code. Restart the rig."))
    except Problem as problem:
        reason = str(problem.text)
        await context.work(lambda: _audit(context.store, "guard_update_failed", reason=reason, **versions))
        raise
    await context.work(lambda: _audit(context.store, "guard_updated", **versions))


async def _guard_version(context: Context, limit_s: float) -> int | None:
    end_s = now_s() + limit_s
    while True:
        version: int | None = getattr(context.hardware.enable, "firmware_version", None)
        if version is not None or now_s() > end_s:
            return version
        await asyncio.sleep(0.1)
