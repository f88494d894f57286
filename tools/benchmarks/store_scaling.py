"""A benchmark of whether the store slows down as it fills."""

import random
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from firmware.menus.history import PAGE
from firmware.menus.summary import summary_screen
from firmware.records.store import Store
from procedures.record import Entry, Record, Row
from tools.campaigns.jobs import PROCEDURE, next_entry, now, opening

VISITS = 10
"""Records per instrument, so that a record has as many earlier results in the small store as in the large."""
LIMIT_RATIO = 2.0


def measure(counts: tuple[int, int] = (100, 10_000), repeats: int = 101) -> dict[str, Any]:
    """Time a small and a large store in the temporary folder, and return the medians and their ratios.

    The two stores take turns, so that other load falls on both alike.
    """
    with TemporaryDirectory() as scratch:
        folders = [_filled(Path(scratch, str(count)), count) for count in counts]
        with Store(folders[0], now) as small, Store(folders[1], now) as large:
            figures: dict[str, Any] = {}
            for name, action in (("open_history", _open_history), ("start_up", _start_up), ("save", _save)):
                actions = action(small), action(large)
                times_ms = [[_timed_ms(each) for each in actions] for _ in range(repeats)]
                small_ms, large_ms = map(statistics.median, zip(*times_ms, strict=True))
                figures[name] = {"small_ms": small_ms, "large_ms": large_ms, "ratio": large_ms / small_ms}
    return {"records": list(counts), **figures, "ok": all(each["ratio"] <= LIMIT_RATIO for each in figures.values())}


def _filled(data: Path, count: int) -> Path:
    record, chance = Record.of("", opening("")), random.Random(0)
    entries: list[Entry] = []
    while entry := next_entry(record, chance, samples=30):
        record.apply(entry)
        entries.append(entry)
    with Store(data, now) as store, store.writing():
        for number in range(count):
            record_id = store.begin(opening(str(number % (count // VISITS)))).id
            for each in entries:
                store.append(record_id, each)
    return data


def _open_history(store: Store) -> Callable[[], object]:
    """An action that loads the history's first page, and the latest record with its drift."""
    return lambda: summary_screen(store, store.listings(PAGE + 1)[0].id)


def _start_up(store: Store) -> Callable[[], object]:
    def start() -> object:
        with Store(store.data, now) as again:
            return again.unfinished(), again.latest_time(), again.preference("language"), again.last_settings(PROCEDURE)

    return start


def _save(store: Store) -> Callable[[], object]:
    """An action that saves one run with a trace of 1,000 samples."""
    record_id, chance = store.begin(opening("")).id, random.Random(0)
    row = Row(number=1, cells={}, trace={"line_mpa": [chance.random() for _ in range(1000)]})
    return lambda: store.append(record_id, row)


def _timed_ms(action: Callable[[], object]) -> float:
    started_s = time.perf_counter()
    action()
    return 1000 * (time.perf_counter() - started_s)
