"""The launcher as a process, with toy releases."""

import shutil

import pytest

from firmware.upgrade import launcher
from firmware.upgrade.keys import KEYS_FILE, read_keys
from hal.text import BadInput
from tests.upgrade.releases import launch

NEEDS_BOARD = "import os; os.environ.get('BROKEN') and sys.exit(2)"


def test_a_new_release_gets_three_starts_and_no_more(site):
    site.install(site.bundle("1.1", run="sys.exit(1)"))
    assert [site.start() for _ in range(5)] == [None, None, None, "1.0", "1.0"]
    assert site.state == launcher.State("a", failed_version="1.1")


def test_a_release_that_ends_cleanly_without_reaching_the_menu_is_not_good(site):
    site.install(site.bundle("1.1"))
    assert [site.start() for _ in range(4)] == ["1.1", "1.1", "1.1", "1.0"]


def test_a_good_release_is_kept_through_any_number_of_failed_starts(site):
    site.upgrade("1.1", run=NEEDS_BOARD)
    assert [site.start(BROKEN="1") for _ in range(7)] == [None] * 7
    assert site.start() == "1.1"


def test_a_fault_that_stops_both_releases_ends_on_the_old_one(site):
    site.upgrade("1.1", run=NEEDS_BOARD)
    site.install(site.bundle("1.2", run=NEEDS_BOARD))
    assert [site.start(BROKEN="1") for _ in range(8)] == [None] * 8
    assert site.start() == "1.1"


def test_only_a_release_on_trial_has_a_time_limit(site):
    site.install(site.bundle("1.1", run="import signal; print(signal.alarm(0) > 0, end=' ')"))
    assert site.start() == "True 1.1"
    site.reach_menu()
    assert site.start() == "False 1.1"


def test_other_commands_neither_switch_nor_count(site):
    site.install(site.bundle("1.1"))
    before = site.state
    with launch(site.home, "doctor") as process:
        assert process.stdout.read() == "1.0\n"
    assert site.state == before


@pytest.mark.parametrize("content", [b"", b"[]", b'{"current": "c"}', b'{"current": [], "next": 3}', b"\xff\0"])
def test_a_ruined_state_file_still_starts_the_newest_release(site, content):
    site.upgrade("1.9")
    site.upgrade("1.10")
    (site.home / launcher.STATE_FILE).write_bytes(content)
    assert site.start() == "1.10"
    assert site.state.previous == "b"


def test_a_slot_that_is_lost_gives_way_to_the_other_and_is_reported(site):
    site.upgrade("1.1")
    shutil.rmtree(site.home / "b")
    assert site.start() == "1.0"
    assert site.state.failed_version


@pytest.mark.parametrize("starts", [0, 1])
def test_a_card_that_cannot_count_starts_runs_the_good_release(site, starts):
    site.install(site.bundle("1.1", run="sys.exit(1)"))
    assert [site.start() for _ in range(starts)] == [None] * starts
    (site.home / "state.json.new").mkdir()  # Root writes whatever the permissions say.
    assert site.start() == "1.0"


def test_provisioning_again_changes_nothing(site):
    site.upgrade("1.1")
    before = {path: path.lstat().st_mtime_ns for path in site.home.rglob("*")}
    site.provision("1.0")
    site.provision("1.1", keys=[])
    assert {path: path.lstat().st_mtime_ns for path in site.home.rglob("*")} == before


def test_provisioning_a_later_version_tries_it_beside_the_good_one(site):
    site.provision("2.0", run="sys.exit(1)")
    assert [site.start() for _ in range(4)] == [None, None, None, "1.0"]


def test_provisioning_adds_keys_and_refuses_what_is_not_one(site):
    _, other = site.new_key("other")
    with pytest.raises(BadInput, match="not an Ed25519 public key"):
        site.provision("1.0", keys=[other.with_suffix(".key")])
    site.provision("1.0", keys=[other])
    assert read_keys([site.home / KEYS_FILE]) == read_keys([site.pub, other])
