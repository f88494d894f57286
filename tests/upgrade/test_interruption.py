"""Whichever step an installation ends at, the launcher has a version to start."""

import errno
import os
import shutil
import sys
from contextlib import contextmanager, suppress

import pytest

from firmware.upgrade import launcher
from firmware.upgrade.install import Attempt, Stopped
from firmware.upgrade.slot import Slot
from tests.upgrade.releases import start

CHANGES = {"os.mkdir", "os.remove", "os.rename", "os.rmdir", "os.symlink", "os.chmod", "os.utime", "subprocess.Popen"}
watchers = []


def hook(event, arguments):
    if watchers and (event in CHANGES or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))):
        watcher = watchers.pop()
        try:
            watcher(event, arguments)
        finally:
            watchers.append(watcher)


@pytest.fixture(scope="module", autouse=True)
def audited():
    sys.addaudithook(hook)


@contextmanager
def before_each_step(watcher):
    """The interpreter itself announces every change to the file system, so that none is overlooked."""
    watchers.append(watcher)
    try:
        yield
    finally:
        watchers.clear()


def copy_of(home, name):
    shutil.rmtree(home.with_name(name), ignore_errors=True)
    return shutil.copytree(home, home.with_name(name), symlinks=True)


def code_in(slot):
    return {path.relative_to(slot): path.read_bytes() for path in slot.rglob("*.py")}


def test_a_cut_before_every_file_system_step_leaves_a_version_that_starts(site):
    site.upgrade("1.1")
    file, versions = site.bundle("1.2"), []

    def cut(event, arguments):
        frozen = copy_of(site.home, "frozen")
        previous = launcher.read_state(frozen).previous
        versions.append(start(frozen))
        if previous:
            (frozen / launcher.STATE_FILE).write_text(f'{{"current": "{previous}"}}')
            assert start(frozen) in ("1.0", "1.1")

    with before_each_step(cut):
        site.install(file)
        launcher.write_state(site.home, launcher.starting(site.home, site.state))
        site.reach_menu()
    assert len(versions) > 60
    assert set(versions) == {"1.1", "1.2"}
    assert versions == sorted(versions)


def test_an_error_at_every_step_spares_the_running_version_and_a_second_try_works(site, monkeypatch):
    monkeypatch.setattr(Slot, "_run", lambda *_: None)  # The hook sees no step of a subprocess.
    monkeypatch.setattr(os, "fsync", lambda _: None)
    site.upgrade("1.1")
    file, pristine, steps = site.bundle("1.2"), copy_of(site.home, "pristine"), []
    with before_each_step(lambda event, _: steps.append(event)):
        site.install(file)
    for failing in range(len(steps)):
        shutil.rmtree(site.home)
        shutil.copytree(pristine, site.home, symlinks=True)
        countdown = iter(range(failing, -len(steps), -1))

        def fail(event, arguments, countdown=countdown):
            if next(countdown, 0) <= 0:
                raise OSError(errno.EIO, "Input/output error")

        with before_each_step(fail), suppress(OSError):
            site.install(file)
        assert (site.state.current, code_in(site.home / "b")) == ("b", code_in(pristine / "b"))
        site.install(file)
        assert launcher.version_in(site.home / site.state.next) == "1.2"


def test_the_slot_is_on_the_card_before_anything_points_to_it(site, monkeypatch, spared_disk):
    monkeypatch.setenv("PATH", spared_disk)
    file, steps = site.bundle("1.1"), []
    with before_each_step(lambda event, arguments: steps.append((event, str(arguments[:2])))):
        site.install(file)
    synced = next(index for index, (_, words) in enumerate(steps) if "--file-system" in words)
    assert not any("site-packages" in words for _, words in steps[synced:])
    renames = [(index > synced, words) for index, (event, words) in enumerate(steps) if event == "os.rename"]
    names = [(is_after, "manifest" if "manifest" in words else "state") for is_after, words in renames]
    assert names == [(False, "state"), (True, "manifest"), (True, "state")]


def test_stop_ends_a_self_test_that_would_never_finish(site):
    attempt = Attempt(site.home, site.state)
    received = attempt.receive(site.bundle("1.1", selftest="import time; time.sleep(600)"))

    def stop(event, arguments):
        attempt.is_stopped |= "selftest" in str(arguments[:2])

    with before_each_step(stop), pytest.raises(Stopped):
        attempt.install(received)
    attempt.tidy()
    assert site.start() == "1.0"
    assert {path.name for path in site.home.iterdir()} == {"a", "launcher.py", "state.json", "trusted.pem"}
