"""What the tours do to the bench: inject faults, insert USB sticks, and set up a rig's home to upgrade.

A deed is a function that does one such thing to a session.
"""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import cast

import msgspec

from firmware.context import Context
from firmware.menus import first_start
from firmware.menus.exporting import LABORATORY_FILE
from firmware.menus.job_list import KEPT_NAME
from firmware.menus.standards import RENEWAL_FILE
from firmware.records.database import DATABASE_FILE
from firmware.safety.causes import Trip
from firmware.upgrade import bundle, launcher
from firmware.upgrade.keys import KEYS_FILE
from firmware.upgrade.manifest import Manifest
from hal.parts import Enable
from hal.text import Problem, Text
from procedures.operator import Choice
from procedures.steps import valving
from tools import bundling
from tools.session import Session

Deed = Callable[[Session], object]
Menu = Callable[[Context, Path], Awaitable[None]]

JOBS = "procedure,serial,model\nhydrogen-dispenser,A2417,H35\nhydrogen-dispenser,A2418,H35\n"
PREVIOUS, RUNNING, NEWER = "1.0.0", "1.1.0", ("1.1.1", "1.2.0")
_opened: set[asyncio.Task[None]] = set()


class Keyed(str):
    """An answer that a deed has worked out, and that is to be given."""


def last_option(session: Session) -> Keyed:
    """Answer with the last option of the screen on top."""
    return Keyed(list(cast(Choice, session.panel.screen).options)[-1])


def gauge_reading(session: Session) -> Keyed:
    """Answer with what the dispenser's pressure gauge shows."""
    return Keyed(session.world.scene.face()["gauge"].value)


def fault(name: str) -> Deed:
    """A deed that injects the named fault."""
    return lambda session: session.world.faults[name].do()


def reads(**values: float) -> Deed:
    """A deed that has sensors report these values."""
    return lambda session: session.world.overrides.update(values)


def mend(session: Session) -> None:
    """Remove the bench's faults, and every value that was forced on a sensor."""
    session.bench.mend()
    session.world.overrides.clear()


def does(action: str) -> Deed:
    """A deed that performs one of a technician's actions at the instrument."""
    return lambda session: session.world.scene.actions[action].do()


def start_dispenser(session: Session) -> None:
    does("start")(session)


def until_ended(session: Session) -> None:
    """Show the screen of `valving.until_ended`, a step that any procedure may use and none of the five does."""
    gauge = valving.progress(session.app.rig, "cylinder_mpa", 35)
    _open(valving.until_ended(session.panel, "until_ended", Text("Pre-fill"), gauge))


def cool_down(session: Session) -> None:
    """Set the rig's uptime back to zero, so that it has to warm up."""
    session.bench.host.booted_s += session.bench.host.uptime_s()


def lose_the_time(session: Session) -> None:
    """Mark the rig's clock as not to be trusted."""
    session.bench.host.clock_trusted = False


def trip(cause: Trip) -> Deed:
    """A deed that trips the rig as it would trip during a job at a dispenser."""

    def deed(session: Session) -> None:
        session.app.rig.limit_pressure(35)
        session.app.supervisor.trip(cause)

    return deed


def damage_store(card: Path) -> None:
    card.mkdir(exist_ok=True)
    (card / DATABASE_FILE).write_bytes(b"not a database" * 100)


def damage_job_list(session: Session) -> None:
    (session.context.data / KEPT_NAME).write_text("{")


def insert(name: str) -> Deed:
    """A deed that inserts a stick with a job list, a laboratory's details and a renewal on it."""

    def deed(session: Session) -> None:
        stick = session.context.data.parent / name
        stick.mkdir(exist_ok=True)
        (stick / "jobs.csv").write_text(JOBS)
        (stick / LABORATORY_FILE).write_text('name = "Example laboratory"\n')
        (stick / RENEWAL_FILE).write_text('[meter]\ncertificate = "2027-0412"\nexpires = 2099-04-11\n')
        session.bench.host.insert(stick)

    return deed


def leap_a_year(session: Session) -> None:
    host = session.context.hardware.host
    host.set_clock(host.now() + timedelta(days=365))


def install(session: Session) -> None:
    """Set up a rig's home with two versions, and insert a stick with two more.

    One of the two has just arrived after a failure. None of the four holds any code.
    """
    home = _home(session)
    for slot, version in zip(launcher.SLOTS, (RUNNING, PREVIOUS), strict=True):
        (home / slot).mkdir(parents=True)
        (home / slot / launcher.MANIFEST_FILE).write_bytes(_manifest(version))
    current, previous = launcher.SLOTS
    launcher.write_state(home, launcher.State(current, previous, trial_starts=1, failed_version=NEWER[0]))
    bundling.make_keys(home)
    (home / "signing.pub").rename(home / KEYS_FILE)
    key = bundling.read_signing_key(home / "signing.key")
    for version in NEWER:
        files = [(launcher.MANIFEST_FILE, _manifest(version))]
        bundling.write_bundle(home / "stick" / f"calrig-{version}{bundle.SUFFIX}", files, key)
    session.bench.host.insert(home / "stick")


def provisioned(menu: Menu) -> Deed:
    """A deed that opens a menu that only a provisioned rig has, over the screen on top."""
    return lambda session: _open(session.app.menus.attempt(partial(menu, session.context, _home(session))))


async def arrive(context: Context, home: Path) -> None:
    """Show the first start after an upgrade, with a guard that never tells its version, even when given new code."""
    hardware = replace(context.hardware, enable=cast(Enable, object()), update_guard=lambda _: None)
    await first_start.arrive(replace(context, hardware=hardware), home)


def refuse(reason: Text) -> Deed:
    """A deed that shows an upgrade being refused for this reason."""

    async def menu(context: Context, home: Path) -> None:
        raise Problem(reason)

    return provisioned(menu)


def _open(screens: Coroutine[None, None, None]) -> None:
    task = asyncio.create_task(screens)
    _opened.add(task)
    task.add_done_callback(_opened.discard)


def _home(session: Session) -> Path:
    return session.context.data / "home"


def _manifest(version: str) -> bytes:
    return msgspec.json.encode(Manifest(version, "0" * 64, guard_version=1, guard_protocol=1, wheels=[]))
