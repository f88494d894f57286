"""What is saved stays saved, and a card that cannot be trusted says so."""

import os
import shutil
import sqlite3
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from datetime import UTC, date, datetime
from pathlib import Path
from types import SimpleNamespace

import msgspec
import pytest

from firmware.records import durable
from firmware.records.reader import Reader
from firmware.records.store import Store
from hal.text import Problem, Text
from procedures.record import Amended, Cited, Closed, Deviation, Note, Record, Resumed, Row, Settings, Tripped, Voided
from tests.records.shelf import add_job, contents, filled, findings, open_store, tamper
from tools.campaigns.jobs import PROCEDURE, opening

AT = datetime(2026, 3, 1, tzinfo=UTC)
WORDS = Text("Customer").fixed()
STANDARD = dict.fromkeys(("name", "model", "serial", "certificate", "issuer", "range", "accuracy"), "标准")
ENTRIES = [
    Settings(values={"qmax_l_min": "40"}),
    Cited(**STANDARD, expires=date(2027, 1, 1)),
    Note(key="hold", label=WORDS, values={"a": "1"}, keyed=("a",), trace={"time_s": [0.0, 0.1], "p": [None, 1e-7]}),
    Row(number=1, cells={"a": "1"}, faults=(WORDS,)),
    Row(number=2, cells={"a": "2"}, replaces=1),
    Voided(row=2, reason=WORDS),
    Deviation(text=WORDS),
    Tripped(cause="stop", text=WORDS),
    Resumed(version="2", checksum="c", board={"x": [1]}),
    Closed(status="aborted", reason=WORDS, summary={}),
    Amended(details={"customer": "'); DROP TABLE links; --\n客户"}),
]


def test_every_kind_of_entry_comes_back_and_corrections_are_audited(tmp_path):
    opened, *entries = (msgspec.structs.replace(entry, at=AT) for entry in (opening("1"), *ENTRIES))
    with open_store(tmp_path / "new" / "a?b#c%20") as store:
        before, record_id = store.audit_count, store.begin(opened).id
        for entry in entries:
            store.append(record_id, entry)
    with open_store(store.data) as store:
        assert store.load(record_id) == Record.of(record_id, opened, entries)
        assert store.audit_count == before + 3
        assert store.set_aside is None


def test_a_closed_record_takes_only_amendments(tmp_path):
    with open_store(tmp_path) as store:
        record_id = add_job(store)
        for entry in (opening("1"), *ENTRIES[:-1]):
            with pytest.raises(Problem, match="is closed"):
                store.append(record_id, entry)


def test_an_entry_that_could_not_be_read_back_is_not_acknowledged(tmp_path):
    with open_store(tmp_path) as store:
        record_id = add_job(store, is_closed=False)
        with pytest.raises(msgspec.ValidationError):
            store.append(record_id, Row(number=7, cells={"a": 1.5}))
        assert len(store.load(record_id).rows) == 6


@pytest.mark.parametrize(
    "statement",
    ["DELETE FROM links", "UPDATE links SET body = ''", "DELETE FROM records", "UPDATE records SET status = ''"],
)
def test_the_database_refuses_changes(tmp_path, statement):
    filled(tmp_path, 1)
    with closing(sqlite3.connect(tmp_path / "records.db")) as database, pytest.raises(sqlite3.Error, match="append-"):
        database.execute(statement)


def test_traces_are_compressed(tmp_path):
    trace = {"time_s": [n / 10 for n in range(20_000)], "line_mpa": [35 + n % 7 / 100 for n in range(20_000)]}
    with open_store(tmp_path) as store:
        store.append(store.begin(opening("1")).id, Row(number=1, cells={}, trace=trace))
    assert (tmp_path / "records.db").stat().st_size < len(msgspec.json.encode(trace)) / 2


def test_rigs_give_different_ids_and_keep_their_key_private(tmp_path):
    (one,), (other,) = filled(tmp_path / "a", 1), filled(tmp_path / "b", 1)
    assert one != other
    assert one[8:] == other[8:] == "-00001"
    assert (tmp_path / "a" / "rig.key").stat().st_mode & 0o077 == 0


def test_unfinished_jobs_settings_and_preferences_outlast_a_restart(tmp_path):
    with open_store(tmp_path) as store:
        add_job(store)
        cut_short = store.begin(opening("2")).id
        store.set_preferences({"language": "zh"})
        counter = store.audit_count
        store.set_preferences({"language": "zh"})
    with open_store(tmp_path) as store:
        assert store.unfinished() == [cut_short]
        assert (store.last_settings(PROCEDURE), store.last_settings("other")) == ({"qmax_l_min": "40"}, {})
        assert (store.preference("language"), store.preference("other")) == ("zh", None)
        assert store.audit("upgrade", event="any name will do") == counter + 1


def test_a_clock_that_ran_back_is_remembered_until_it_is_set(tmp_path):
    clock = SimpleNamespace(year=2099)
    with Store(tmp_path, lambda: AT.replace(year=clock.year)) as store:
        clock.year = 1970
        store.audit("started")
        assert store.latest_time().year == 2099
        clock.year = 2026
        store.audit("clock_set")
        assert store.latest_time() == AT


def test_two_programs_on_their_own_threads_share_one_chain(tmp_path):
    with open_store(tmp_path) as one, open_store(tmp_path) as other, ThreadPoolExecutor(2) as pool:
        counters = pool.map(lambda store: [store.audit("x") for _ in range(10)], (one, other))
        assert sorted(n for each in counters for n in each) == list(range(2, 22))
    assert findings(tmp_path) == []


def test_a_full_card_is_found_before_a_job_and_loses_nothing_in_one(tmp_path, monkeypatch):
    with open_store(tmp_path) as store:
        record_id = add_job(store, is_closed=False)
        row = Row(number=7, cells={"noise": os.urandom(50_000).hex()})
        store.query("PRAGMA max_page_count = 1")
        with pytest.raises(Problem, match="card is full"):
            store.append(record_id, row)
        store.query("PRAGMA max_page_count = 100000")
        store.append(record_id, row)
        assert len(store.load(record_id).rows) == 7
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1 << 20))
        with pytest.raises(Problem, match="card is full"):
            store.check_writable()
    assert findings(tmp_path) == []


@contextmanager
def read_only(data):
    """Permissions do not bind root, so root becomes another user meanwhile."""
    user = os.geteuid()
    for path in (*data.iterdir(), data):
        path.chmod(0o555)
    os.seteuid(user or 65534)
    try:
        yield
    finally:
        os.seteuid(user)
        for path in (data, *data.iterdir()):
            path.chmod(0o755)


@pytest.mark.parametrize("is_mid_write", [False, True])
def test_a_read_only_card_still_shows_history(tmp_path, is_mid_write):
    ids = filled(tmp_path)
    with tempfile.TemporaryDirectory() as name, closing(sqlite3.connect(tmp_path / "records.db")) as writer:
        if is_mid_write:  # So small a cache spills the transaction into the file, and leaves a journal to undo it.
            writer.executescript(
                "PRAGMA cache_size = 1; BEGIN; DROP TABLE links; CREATE TABLE t AS SELECT zeroblob(9e5)"
            )
        data = Path(shutil.copytree(tmp_path, name, dirs_exist_ok=True))
        before = contents(data)
        assert bool(before[Path("records.db-journal")]) == is_mid_write
        with read_only(data):
            store = open_store(data)
            assert [store.load(listing.id).id for listing in store.listings()] == ids[::-1]
            for write in (store.check_writable, lambda: store.audit("x"), lambda: store.begin(opening("1"))):
                with pytest.raises(Problem, match="read-only"):
                    write()
        assert findings(data) == []
        assert contents(data) == before
        store.check_writable()
        assert store.set_aside is None
        store.close()


def test_the_rig_starts_even_where_no_store_can_be_made(tmp_path):
    (tmp_path / "file").touch()
    with open_store(tmp_path / "file" / "data") as store:
        assert (store.unfinished(), store.latest_time(), store.audit_count, store.listings()) == ([], None, 0, [])
        with pytest.raises(Problem, match="card failed"):
            store.check_writable()


DAMAGE = {
    "empty": lambda path: path.write_bytes(b""),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "rubbish": lambda path: path.write_bytes(b"\xff" * 5000),
    "missing": Path.unlink,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_database_is_set_aside_and_the_counters_go_on(tmp_path, damage):
    with open_store(tmp_path) as store:
        first = add_job(store)
    for time in (1, 2):
        with open_store(tmp_path) as store:
            counter = store.audit("x")
        DAMAGE[damage](tmp_path / "records.db")
        damaged = contents(tmp_path).get(Path("records.db"))
        with open_store(tmp_path) as store:
            assert store.set_aside == tmp_path / f"damaged-{time}"
            assert contents(store.set_aside).get(Path("records.db")) == damaged
            assert store.audit_count == counter + 1
            assert add_job(store) == f"{first[:-1]}{time + 1}"
    assert f"Record {first} was removed or lost" in findings(tmp_path)


@pytest.mark.parametrize("syncs", range(11))
def test_setting_aside_can_be_interrupted_at_any_sync(tmp_path, monkeypatch, syncs):
    (first,) = filled(tmp_path, 1)
    DAMAGE["rubbish"](tmp_path / "records.db")
    left = iter(range(syncs, -1, -1))
    with monkeypatch.context() as patch, suppress(SystemExit):
        patch.setattr(os, "fsync", lambda descriptor: next(left) or sys.exit())
        open_store(tmp_path).close()
    assert filled(tmp_path, 1) == [f"{first[:-1]}2"]
    assert b"\xff" * 5000 in contents(tmp_path).values()


def test_a_database_rolled_back_is_found_and_preferences_are_kept(tmp_path):
    with open_store(tmp_path) as store:
        store.set_preferences({"language": "zh"})
        old = (tmp_path / "records.db").read_bytes()
        record_id = add_job(store)
        (tmp_path / "records.db").write_bytes(old)
        with pytest.raises(Problem, match="store is damaged"):
            store.audit("this must not hide it")
    assert f"Record {record_id} was removed or lost" in findings(tmp_path)
    with open_store(tmp_path) as store:
        assert store.set_aside
        assert store.preference("language") == "zh"


def test_damage_met_by_a_write_is_set_aside_at_the_next_start(tmp_path):
    filled(tmp_path, 1)
    tamper(tmp_path, "ALTER TABLE records RENAME COLUMN signature TO other")
    with open_store(tmp_path) as store, pytest.raises(Problem, match="Restart the rig"):
        add_job(store)
    with open_store(tmp_path) as store:
        assert store.set_aside
        assert add_job(store).endswith("-00002")
    with open_store(tmp_path) as store:
        assert store.set_aside is None


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_lost_head_costs_no_record_and_is_never_forgotten(tmp_path, damage):
    ids = filled(tmp_path, 1)
    DAMAGE[damage](tmp_path / "head.json")
    assert findings(tmp_path) == ["head.json is missing or altered, so the latest entries may have been removed"]
    with open_store(tmp_path) as store:
        assert store.load(ids[0]).status == "complete"
    (finding,) = findings(tmp_path)
    assert "the head was missing" in finding


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_lost_key_is_replaced_and_the_old_records_stay(tmp_path, damage):
    with open_store(tmp_path) as store:
        old, old_key = add_job(store), store.fingerprint
        store.set_preferences({"language": "zh"})
        counter = store.audit_count
    DAMAGE[damage](tmp_path / "rig.key")
    with open_store(tmp_path) as store:
        assert store.fingerprint != old_key
        assert store.audit_count > counter
        assert store.preference("language") == "zh"
        assert [add_job(store), old] == [listing.id for listing in store.listings()]
    assert findings(tmp_path) == []


def test_an_id_is_not_issued_twice_when_database_and_head_are_both_lost(tmp_path):
    old = filled(tmp_path, 1)
    for name in ("records.db", "head.json"):
        (tmp_path / name).write_bytes(b"")
    assert filled(tmp_path, 1) != old


def test_no_damaged_byte_gives_a_wrong_record_or_a_crash(tmp_path):
    ids = filled(tmp_path / "sound", 2)
    with Reader.open(tmp_path / "sound") as store:
        sound = [store.load(record_id) for record_id in ids]
    original = (tmp_path / "sound" / "records.db").read_bytes()
    used = [place for place, byte in enumerate(original) if byte]
    refused = 0
    for place in used[:: len(used) // 100]:
        data = Path(shutil.copytree(tmp_path / "sound", tmp_path / "damaged"))
        (data / "records.db").write_bytes(original[:place] + bytes([original[place] ^ 1]) + original[place + 1 :])
        with open_store(data) as store:
            store.unfinished(), store.latest_time(), store.preference("language"), store.fingerprint
            try:
                assert [store.load(record_id) for record_id in ids] == sound
            except Problem:
                refused += 1
                assert findings(data)
        shutil.rmtree(data)
    assert refused > 20


def test_a_schema_that_is_not_even_text_is_damage(tmp_path):
    filled(tmp_path, 1)
    path = tmp_path / "records.db"
    path.write_bytes(path.read_bytes().replace(b"CREATE TABLE links", b"CREATE T\xecBLE links"))
    with open_store(tmp_path) as store:
        assert store.set_aside


def test_a_write_that_fails_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    durable.write_durably(tmp_path / "file", b"old")

    def fail(descriptor):
        raise OSError(5, "Input/output error")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="Input/output"):
        durable.write_durably(tmp_path / "file", b"new")
    assert contents(tmp_path) == {Path("file"): b"old"}
