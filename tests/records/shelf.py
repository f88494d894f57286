"""Stores with records in them, and ways to tamper with them."""

import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import count

import msgspec

from firmware.records.reader import Reader
from firmware.records.store import Store
from firmware.records.verify import verify_store
from procedures.record import Closed, Row, Settings
from procedures.registry import procedure
from tools.campaigns.jobs import CELLS, PROCEDURE, opening
from tools.cli import main

_minutes = count()


def now():
    """A minute later at each call."""
    return datetime(2026, 3, 1, 9, tzinfo=UTC) + timedelta(minutes=next(_minutes))


def open_store(data):
    return Store(data, now)


def add_job(store, serial="SN1", dispenser_l="50.05", *, is_closed=True, simulated=True, **details):
    """Six runs against 50 L at 20 °C, so that 50.05 L is an error of +0.10 %. Nine links."""
    opened = msgspec.structs.replace(opening(serial), simulated=simulated, details={"serial": serial, **details})
    rows = [("Q1", "79")] * 3 + [("Q2", "188")] * 3
    with store.writing():
        record = store.begin(opened)
        for entry in (
            Settings(values={"qmax_l_min": "40"}),
            *(
                Row(number=number, cells=CELLS | {"point": point, "seconds": seconds, "dispenser_l": dispenser_l})
                for number, (point, seconds) in enumerate(rows, 1)
            ),
        ):
            store.append(record.id, entry)
            record.apply(entry)
        if is_closed:
            store.append(record.id, Closed(status="complete", summary=procedure(PROCEDURE).summary(record)))
    return record.id


def filled(data, jobs=3):
    with open_store(data) as store:
        return [add_job(store, f"SN{number}") for number in range(jobs)]


def tamper(data, script):
    """As someone with an SQLite editor would."""
    with closing(sqlite3.connect(data / "records.db")) as database:
        for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f"DROP TRIGGER {name}")
        database.executescript(script)


def findings(data):
    with Reader.open(data) as store:
        return verify_store(store).findings


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def calrig(capsys, *words):
    """The exit status, and the JSON that was printed or else the complaint."""
    status = main([*map(str, words), "--json"])
    output = capsys.readouterr()
    return status, json.loads(output.out) if output.out else output.err
