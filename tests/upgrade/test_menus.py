"""The real firmware's menus, through the buttons, over a home of toy releases."""

import asyncio
import shutil
import signal
import zipfile
from types import SimpleNamespace

import pytest

from board.sim.bench import Bench
from firmware.upgrade import bundle, install, launcher
from firmware.upgrade.keys import KEYS_FILE, read_keys
from hal.parts import Key
from hal.text import Problem, Text
from tests.upgrade.panel import GO_BACK, UPGRADE, at_the_rig, change, choose, events, trail
from tools.platforms import run_in_real_time
from tools.session import open_session
from tools.simulation import simulate


@pytest.fixture
def rig(site, monkeypatch):
    monkeypatch.setenv("CALRIG_HOME", str(site.home))
    site.data = site.folder / "data"
    site.work = lambda work=change: at_the_rig(site.data, work, site.stick)
    return site


async def first_screen(session):
    return await session.hands.next_screen()


def rewritten(site, edit):
    file = site.bundle()
    file.write_bytes(edit(file.read_bytes()))


def unsigned(site, _):
    with zipfile.ZipFile(site.stick / "plain.calrig", "w") as archive:
        archive.writestr("manifest.json", " " * 200)


def huge(site, _):
    with site.bundle().open("ab") as file:
        file.truncate(bundle.MOST_BYTES + 1)


def swelling(site, monkeypatch):
    monkeypatch.setattr(bundle, "MOST_UNPACKED_BYTES", 1 << 20)
    site.bundle(extra=[("site/zeros", bytes(2 << 20))])


def full_card(site, monkeypatch):
    site.bundle(extra=[("site/zeros", bytes(8 << 20))])
    monkeypatch.setattr(install.shutil, "disk_usage", lambda _: SimpleNamespace(free=40 << 20))


REFUSALS = {
    "not a signed": unsigned,
    "not trusted": lambda site, _: site.bundle(key=site.new_key("stranger")[0]),
    "damaged or altered": lambda site, _: rewritten(site, lambda whole: whole[:300] + b"\xa5\x5a" + whole[302:]),
    "cut short": lambda site, _: rewritten(site, lambda whole: whole[:-1]),
    "is for riscv64": lambda site, _: site.bundle(manifest={"architecture": "riscv64"}),
    "needs Python 3.9": lambda site, _: site.bundle(manifest={"python": "3.9"}),
    "1.0rc1 is older than 1.0": lambda site, _: site.bundle("1.0rc1"),
    "outside its slot": lambda site, _: site.bundle(extra=[("site/../../../../launcher.py", b"")]),
    "write outside": lambda site, _: site.bundle(extra=[(f"site/{site.folder}/stray", b"")]),
    "too large": huge,
    "bundle is too large": swelling,
    "Too little space": full_card,
    "built wrongly": lambda site, _: site.bundle(manifest={"version": "newest"}),
    "self-test: 2 + 2 is 5": lambda site, _: site.bundle(selftest="sys.exit('2 + 2 is 5')"),
    "trusts no key": lambda site, _: (site.bundle(), (site.home / KEYS_FILE).unlink()),
    "no .calrig bundle": lambda site, _: (site.stick / "._1.1.calrig").write_bytes(bundle.MAGIC),
}


@pytest.mark.parametrize("words", REFUSALS)
def test_each_refusal_has_its_own_message_and_leaves_nothing_behind(rig, monkeypatch, words):
    REFUSALS[words](rig, monkeypatch)
    shown = rig.work()
    assert words in shown
    event, details = trail(rig.data)[-1]
    assert (event, details["reason"]) == ("upgrade_refused", shown)
    assert rig.state == launcher.State("a")
    assert {path.name for path in rig.home.iterdir()} <= {"a", "launcher.py", "state.json", KEYS_FILE}


def test_a_refused_bundle_keeps_the_previous_version(rig):
    rig.upgrade("1.1")
    rewritten(rig, lambda whole: whole[:-1])
    assert "cut short" in rig.work()
    assert rig.work(lambda session: change(session, GO_BACK)) == "1.1 → 1.0"


@pytest.mark.parametrize("path", [UPGRADE, GO_BACK])
@pytest.mark.parametrize(("pressure_mpa", "words"), [(2.0, "holds 2.00 MPa"), (None, "cannot be read")])
def test_nothing_changes_unless_the_line_is_known_to_be_empty(rig, path, pressure_mpa, words):
    rig.upgrade("1.1")

    async def work(session):
        session.context.rig.channels["line_mpa"].peek = lambda: pressure_mpa
        return await change(session, path)

    assert words in rig.work(work)
    assert rig.state.next is None


def test_nothing_changes_while_a_job_is_unfinished(rig):
    async def cut_the_power(session, screen):
        if session.app.jobs.current:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        simulate("urea-dispenser", rig.data, interfere=cut_the_power)
    rig.bundle()

    async def work(session):
        await session.hands.until("unfinished")
        await session.hands.answer("later")
        return await change(session)

    assert "job is unfinished" in rig.work(work)


def test_several_bundles_are_offered_without_the_litter_and_cancel_installs_none(rig):
    rig.bundle("1.1")
    rig.bundle("1.2").rename(rig.stick / "renamed.bin")
    for litter in ("._1.1.calrig", "notes.txt"):
        (rig.stick / litter).write_bytes(b"\0\5\26\7")

    async def work(session):
        await choose(session, UPGRADE)
        offered = await session.hands.until("bundle")
        await session.hands.answer("1")
        asked = await session.hands.until("confirm_version")
        await session.hands.answer()
        await session.hands.until("usb")
        return list(offered.options.values()), asked.body

    assert rig.work(work) == (["1.1.calrig", "renamed.bin"], "1.0 → 1.2")
    assert events(rig.data) == ["upgrade_begun", "upgrade_cancelled"]
    assert rig.state == launcher.State("a")


def test_what_is_installed_is_the_copy_that_was_checked(rig):
    rig.bundle("1.1")

    async def work(session):
        await choose(session, UPGRADE)
        await session.hands.until("confirm_version")
        shutil.rmtree(rig.stick)
        await session.hands.answer("change")
        await session.task

    rig.work(work)
    assert rig.start() == "1.1"


def test_going_back_is_a_trial_too(rig):
    assert "no previous version" in rig.work(lambda session: change(session, GO_BACK))
    rig.upgrade("1.1", run="import os; os.environ.get('BROKEN') and sys.exit(2)")
    rig.upgrade("1.2")
    assert rig.work(lambda session: change(session, GO_BACK)) == "1.2 → 1.1"
    assert [rig.start(BROKEN="1") for _ in range(4)] == [None, None, None, "1.2"]


def test_reaching_the_menu_ends_the_trial_and_its_time_limit(rig):
    rig.install(rig.bundle("1.1"))
    rig.start()
    signal.alarm(3600)
    try:
        assert str(rig.work(first_screen).body) == "Version 1.1 is running."
    finally:
        assert signal.alarm(0) == 0
    assert rig.state == launcher.State("b", previous="a")


def test_a_fallback_is_told_and_audited_once(rig):
    rig.install(rig.bundle("1.1", run="sys.exit(1)"))
    assert [rig.start() for _ in range(4)][-1] == "1.0"
    assert str(rig.work(first_screen).body) == "1.1 would not start. Back on 1.0."
    assert rig.work(first_screen).key == "menu"
    assert events(rig.data) == ["upgrade_fell_back"]


def test_keys_change_once_the_release_is_good_and_do_not_come_back(rig):
    new_key, new_pub = rig.new_key("new")
    rig.bundle("1.1", manifest={"trusted_keys": new_pub.read_text()})
    assert rig.work() == "1.0 → 1.1"
    assert rig.start() == "1.1"
    assert read_keys([rig.home / KEYS_FILE]) == read_keys([rig.pub])
    assert rig.work(lambda session: change(session, GO_BACK)) == "1.1 → 1.0"
    assert rig.start() == "1.0"
    assert "not trusted" in rig.work()
    rig.bundle("1.1", key=new_key)
    assert rig.work() == "1.0 → 1.1"
    assert events(rig.data).count("upgrade_keys_replaced") == 1


def test_outside_a_home_the_menus_say_why_they_cannot_act(tmp_path, monkeypatch):
    monkeypatch.delenv("CALRIG_HOME", raising=False)
    for path in (UPGRADE, GO_BACK):
        assert "provisioned rig" in at_the_rig(tmp_path, lambda session, path=path: change(session, path))


@pytest.mark.realtime
def test_the_watchdog_is_fed_during_an_install_and_stop_ends_it(rig):
    begun = rig.folder / "begun"
    rig.bundle(selftest=f"import time; open({str(begun)!r}, 'w'); time.sleep(600)")

    async def until(is_so):
        while not is_so():  # noqa: ASYNC110 (another process does it)
            await asyncio.sleep(0.05)

    async def main():
        async with open_session(rig.data, "bare-panel") as session, asyncio.timeout(120):
            host = session.bench.host
            host.insert(rig.stick)
            await choose(session, UPGRADE)
            await session.hands.until("confirm_version")
            await session.hands.answer("change")
            await until(begun.exists)
            feeds = host.watchdog_feeds
            await until(lambda: host.watchdog_feeds > feeds)
            await session.hands.press(Key.STOP)
            await until(lambda: "upgrade_cancelled" in events(rig.data))

    run_in_real_time(main())
    assert rig.state == launcher.State("a")
    assert not (rig.home / "b").exists()


class Pico:
    """Stands in for mpremote, which tests/guard covers."""

    def __init__(self, monkeypatch, fault=None, *, works=True):
        self.folders = []
        built = Bench.__init__

        def build(bench, *arguments, **options):
            built(bench, *arguments, **options)
            guard = bench.instruments["guard"]
            if fault:
                guard.faults[fault].do()

            def update(folder):
                self.folders.append(folder)
                if not works:
                    raise Problem(Text("The guard did not answer. Replug it and update again."))
                bench.hardware.enable.firmware_version = None
                guard.mend()

            bench.hardware.update_guard = update

        monkeypatch.setattr(Bench, "__init__", build)


async def to_the_menu(session):
    await choose(session, ())
    return session.context.hardware.enable.fault, [screen.key for screen in session.screens]


def test_an_older_guard_is_updated_at_the_start(rig, monkeypatch):
    pico = Pico(monkeypatch, "guard_old_protocol")
    assert rig.work(to_the_menu)[0] is None
    assert [(folder / "package.json").is_file() for folder in pico.folders] == [True]
    assert events(rig.data, "guard") == ["guard_update_begun", "guard_updated"]


@pytest.mark.parametrize(("fault", "count"), [(None, 0), ("guard_old_protocol", 1)])
def test_a_newer_guard_is_replaced_only_if_its_protocol_differs(rig, monkeypatch, fault, count):
    monkeypatch.setattr("board.sim.guard.pico.VERSION", 9)
    pico = Pico(monkeypatch, fault)
    rig.work(to_the_menu)
    assert len(pico.folders) == count


def test_a_failed_guard_update_is_told_and_the_valves_stay_disabled(rig, monkeypatch):
    Pico(monkeypatch, "guard_old_protocol", works=False)
    fault, keys = rig.work(to_the_menu)
    assert fault is not None
    assert "guard_not_updated" in keys
    assert events(rig.data, "guard")[-1] == "guard_update_failed"


def test_a_silent_guard_is_offered_its_code(rig, monkeypatch):
    pico = Pico(monkeypatch, "guard_silent")

    async def accept(session):
        await session.hands.until("guard_silent")
        await session.hands.answer("install")
        return await to_the_menu(session)

    assert "guard_silent" in rig.work(to_the_menu)[1]
    assert pico.folders == []
    assert rig.work(accept)[0] is None
