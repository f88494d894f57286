"""The office's index of the records. It holds nothing of its own, and is made again if it is lost or damaged.

A job's `place` begins with its day. So a page of any list or search is one short walk, however many jobs there are.
"""

import sqlite3
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from firmware.records.chain import RECORD_ID
from firmware.records.events import ABOUT
from firmware.records.reader import Reader
from firmware.records.sealed import plain_name
from firmware.version import software
from tools.office.entries import Entry, UsedStandard, entry_of

PLACES_A_DAY = 10**9
PIECES = (4, 2, 1)
"""The lengths of the pieces by which words are indexed. Chinese has no spaces, and a name may have two characters."""
BATCH = 5000
MOST_WORDS = 8
SCHEMA = """
CREATE TABLE IF NOT EXISTS reached (version TEXT, link INTEGER, signature TEXT);
CREATE TABLE IF NOT EXISTS jobs (
    place INTEGER PRIMARY KEY, id TEXT UNIQUE, instrument TEXT, due TEXT, is_latest INTEGER, words TEXT, entry BLOB
);
CREATE INDEX IF NOT EXISTS jobs_by_instrument ON jobs (instrument, place);
CREATE INDEX IF NOT EXISTS jobs_due ON jobs (due, place) WHERE is_latest;
CREATE VIRTUAL TABLE IF NOT EXISTS pieces USING fts5 (tokens, content = '', detail = none, tokenize = ascii);
CREATE TABLE IF NOT EXISTS uses (standard TEXT, place INTEGER, first TEXT, PRIMARY KEY (standard, place)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS standards (key TEXT PRIMARY KEY, expires TEXT, standard BLOB);
"""


class Found(NamedTuple):
    """A job that a query found, with its place in the order of days."""

    place: int
    entry: Entry


class Index:
    """An SQLite index of the store's jobs, for searches, histories, due dates and the use of standards."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.RLock()
        try:
            self._connect()
        except sqlite3.DatabaseError:
            self._start_afresh()

    def close(self) -> None:
        self._database.close()

    def catch_up(self, store: Reader) -> None:
        """Take in whatever the store has gained, from this office or from any other program."""
        with self._lock:
            try:
                self._catch_up(store)
            except sqlite3.DatabaseError:
                self._start_afresh()
                self._catch_up(store)

    def search(self, text: str, procedure: str, stage: str, before: int | None, count: int) -> list[Found]:
        """The jobs that hold every word of `text`, newest first. An empty `procedure` or `stage` stands for any."""
        words = [word for word in map(plain_name, text.split()[:MOST_WORDS]) if word]
        tokens = [_token(f"\0{each}") for each in (procedure, stage) if each]
        for word in words:
            size = next(size for size in PIECES if size <= len(word))
            tokens += (_token(word[at : at + size]) for at in {*range(0, len(word) - size, size), len(word) - size})
        before = 1 << 62 if before is None else before
        if not tokens:
            return self._found("FROM jobs WHERE place < ? ORDER BY place DESC LIMIT ?", before, count)
        matching = "FROM pieces CROSS JOIN jobs ON place = pieces.rowid WHERE pieces MATCH ? AND pieces.rowid < ?"
        whole = " AND instr(words, ?)" * len(words)
        return self._found(
            f"{matching}{whole} ORDER BY pieces.rowid DESC LIMIT ?", " AND ".join(tokens), before, *words, count
        )

    def entry(self, record_id: str) -> Entry | None:
        return next((found.entry for found in self._found("FROM jobs WHERE id = ?", record_id)), None)

    def history(self, entry: Entry) -> list[Entry]:
        """The jobs of this one's instrument, oldest first. Two makers can use one serial number."""
        found = self._found("FROM jobs WHERE instrument = ? AND instrument != '' ORDER BY place", entry.instrument)
        return [each for _, each in found if _is_alike(each, entry)] or [entry]

    def due(self, since: date, until: date, count: int) -> list[Entry]:
        """The latest job of each instrument that falls due between these days, the soonest first."""
        falling = "FROM jobs WHERE is_latest AND due BETWEEN ? AND ? ORDER BY due, place LIMIT ?"
        return [found.entry for found in self._found(falling, str(since), str(until), count)]

    def standards(self) -> list[UsedStandard]:
        """Every standard that a job has cited, each with its latest certificate, the first to expire first."""
        rows = self._query("SELECT standard FROM standards ORDER BY expires, key")
        return [msgspec.json.decode(standard, type=UsedStandard) for (standard,) in rows]

    def touched(self, standard: str, since: date, until: date) -> list[Entry]:
        """Every job that cited a standard and was at work on any day between these two, oldest first."""
        using = "FROM uses JOIN jobs USING (place) WHERE standard = ? AND place >= ? AND first <= ? ORDER BY place"
        return [found.entry for found in self._found(using, standard, since.toordinal() * PLACES_A_DAY, str(until))]

    def _found(self, clauses: str, *values: object) -> list[Found]:
        rows = self._query(f"SELECT place, entry {clauses}", *values)
        return [Found(place, msgspec.json.decode(entry, type=Entry)) for place, entry in rows]

    def _query(self, statement: str, *values: object) -> list[Any]:
        with self._lock:
            return self._database.execute(statement, values).fetchall()

    def _connect(self) -> None:
        self._database = sqlite3.connect(self._path, check_same_thread=False)
        self._database.executescript(SCHEMA)

    def _start_afresh(self) -> None:
        with suppress(AttributeError):
            self._database.close()
        self._path.unlink(missing_ok=True)
        self._connect()

    def _catch_up(self, store: Reader) -> None:
        version = software().checksum
        made_by, link, signature = next(iter(self._query("SELECT * FROM reached")), (version, 0, None))
        if made_by != version or (
            link and store.query("SELECT signature FROM links WHERE rowid = ?", link) != [(signature,)]
        ):
            self._start_afresh()  # Another release made it, or the store has been replaced.
            link = 0
        newer = "SELECT rowid, signature, subject FROM links WHERE rowid > ? ORDER BY rowid LIMIT ?"
        while rows := store.query(newer, link, BATCH):
            link, signature, _ = rows[-1]
            with self._database:
                subjects = [str(subject).removeprefix(ABOUT) for _, _, subject in rows]
                if any(subject.startswith("laboratory.") for subject in subjects):  # A new limit undoes checks.
                    under_way = (self.search("", "", stage, None, -1) for stage in ("checked", "approved"))
                    subjects += [each.entry.id for found in under_way for each in found]
                for record_id in dict.fromkeys(subjects):
                    if RECORD_ID.fullmatch(record_id) and store.query("SELECT 1 FROM records WHERE id = ?", record_id):
                        self._put(entry_of(store, record_id))
                self._query("DELETE FROM reached")
                self._query("INSERT INTO reached VALUES (?, ?, ?)", version, link, signature)

    def _put(self, entry: Entry) -> None:
        start = entry.last.toordinal() * PLACES_A_DAY
        latest = "SELECT max(place) FROM jobs WHERE place >= ? AND place < ?"
        place = (self._query(latest, start, start + PLACES_A_DAY)[0][0] or start) + 1
        for old in self._found("FROM jobs WHERE id = ?", entry.id):
            place = old.place if old.entry.last == entry.last else place
            self._remove(old)
        words, due = "\n".join(map(plain_name, entry.words)), entry.due and str(entry.due)
        values = place, entry.id, entry.instrument, due, words, msgspec.json.encode(entry)
        self._query("INSERT INTO jobs VALUES (?, ?, ?, ?, 0, ?, ?)", *values)
        self._query("INSERT INTO pieces (rowid, tokens) VALUES (?, ?)", place, _tokens_of(entry))
        for each in entry.standards:
            self._query("INSERT INTO uses VALUES (?, ?, ?)", each.key, place, str(entry.first))
            later = (
                "UPDATE SET expires = excluded.expires, standard = excluded.standard WHERE excluded.expires >= expires"
            )
            given = each.key, str(each.expires), msgspec.json.encode(each)
            self._query(f"INSERT INTO standards VALUES (?, ?, ?) ON CONFLICT (key) DO {later}", *given)
        self._mark_latest(entry.instrument)

    def _remove(self, old: Found) -> None:
        forget = "INSERT INTO pieces (pieces, rowid, tokens) VALUES ('delete', ?, ?)"
        self._query(forget, old.place, _tokens_of(old.entry))
        self._query("DELETE FROM jobs WHERE place = ?", old.place)
        for each in old.entry.standards:
            self._query("DELETE FROM uses WHERE standard = ? AND place = ?", each.key, old.place)
        self._mark_latest(old.entry.instrument)

    def _mark_latest(self, instrument: str) -> None:
        latest: list[Entry] = []
        dated = "FROM jobs WHERE instrument = ? AND instrument != '' AND due IS NOT NULL ORDER BY place DESC"
        for place, entry in self._found(dated, instrument):
            is_latest = not any(_is_alike(entry, other) for other in latest)
            latest += [entry] * is_latest
            self._query("UPDATE jobs SET is_latest = ?1 WHERE place = ?2 AND is_latest != ?1", is_latest, place)


def _is_alike(one: Entry, other: Entry) -> bool:
    makers = {plain_name(each.details.get("maker", "")) for each in (one, other)}
    return len(makers - {""}) < 2


def _token(piece: str) -> str:
    """A piece of text as a search token: in hexadecimal, so that no user's character is ever part of a query."""
    return piece.encode(errors="replace").hex()


def _pieces(words: Iterable[str]) -> Iterator[str]:
    for word in map(plain_name, words):
        yield from (word[at : at + size] for size in PIECES for at in range(len(word) - size + 1))


def _tokens_of(entry: Entry) -> str:
    return " ".join(map(_token, sorted({f"\0{entry.procedure}", f"\0{entry.stage}", *_pieces(entry.words)})))
