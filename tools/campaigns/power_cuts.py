"""Cutting the power while the real store writes, and judging what the next start finds.

A writer runs under strace. Its system calls are replayed up to a random one on a model of a card, which drops or tears
whatever had not been synced. Each writer starts from what an earlier cut left, so recovery is cut short too.
"""

import random
import shutil
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from firmware.records import database
from firmware.records.reader import Reader
from firmware.records.store import Store
from firmware.records.verify import verify_store
from hal.children import last_words
from hal.text import Problem, Text
from procedures.record import Record
from tools.campaigns.card import STRACE, Call, Card, calls_in
from tools.campaigns.jobs import next_entry, now, opening

CUTS_PER_WRITER = 25
WRITERS_PER_CARD = 4
SAVED = b"saved "
Acknowledged = dict[tuple[str, int], str]
"""The hash of each link that the writer was told is saved, by its key and its place in the chain."""


def run(count: int, seed: int, synchronous: str | None = None) -> dict[str, Any]:
    """Cut the power `count` times while the store writes, and list what each cut lost or damaged.

    `synchronous="OFF"` takes SQLite's syncs away, to show that the campaign notices.
    """
    if not shutil.which("strace"):
        raise Problem(Text("this campaign needs strace"))
    chance = random.Random(seed)
    failures: list[str] = []
    during: Counter[str] = Counter()
    checked = 0
    with TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        for writer, first in enumerate(range(0, count, CUTS_PER_WRITER)):
            if writer % WRITERS_PER_CARD == 0:
                files, saved = dict[str, bytes](), Acknowledged()
            calls = _traced_writer(folder, files, chance.getrandbits(32), synchronous)
            sound = []
            cuts = _cuts(Card(folder / "card", files), calls, saved, min(CUTS_PER_WRITER, count - first), chance)
            for number, (call, left, acknowledged) in enumerate(cuts, first + 1):
                faults = list(_faults(_unpacked(folder / "after", left), acknowledged, chance))
                failures += [f"cut {number}, at {call.name}: {'; '.join(faults)}"] if faults else []
                sound += [] if faults else [(left, acknowledged)]
                during[call.name] += 1
                checked += len(acknowledged)
            files, saved = chance.choice(sound or [({}, {})])
    return {
        "cuts": during.total(),
        "seed": seed,
        "during": dict(during),
        "entries_checked": checked,
        "failures": failures,
    }


def _traced_writer(folder: Path, files: dict[str, bytes], seed: int, synchronous: str | None) -> list[Call]:
    data, log = _unpacked(folder / "card", files), folder / "log"
    writer = [sys.executable, "-m", __name__, str(data), str(seed), *filter(None, [synchronous])]
    root = Path(__file__).parents[2]
    done = subprocess.run(["strace", "-o", log, *STRACE, *writer], capture_output=True, text=True, cwd=root)
    if done.returncode:
        raise Problem(Text("the traced writer failed: {cause}")(cause=last_words(done.stderr)))
    calls, card = calls_in(log), Card(data, files)
    for call in filter(card.touches, calls):
        card.apply(call)
    if card.files() != {path.name: path.read_bytes() for path in data.iterdir()}:
        raise Problem(Text("the model of the card missed a write"))
    return calls


def _cuts(
    card: Card, calls: list[Call], saved: Acknowledged, count: int, chance: random.Random
) -> Iterator[tuple[Call, dict[str, bytes], Acknowledged]]:
    """Yield `count` random cuts, each as its call, the files that it leaves, and what had been acknowledged.

    A kind of call is drawn first, or nearly every cut would fall among SQLite's many page writes.
    """
    places: dict[str, list[int]] = {}
    for place, call in enumerate(calls):
        if card.touches(call) or _is_acknowledgement(call):
            places.setdefault(call.name, []).append(place)
    chosen = Counter(chance.choice(chance.choice(list(places.values()))) for _ in range(count))
    saved = dict(saved)
    for place, call in enumerate(calls):
        if card.touches(call):
            card.apply(call)
        elif _is_acknowledgement(call):
            _, signer, seq, link_hash = call.strings[1].decode().split()
            saved[signer, int(seq)] = link_hash
        for _ in range(chosen[place]):
            yield call, card.files(chance), dict(saved)


def _is_acknowledgement(call: Call) -> bool:
    return call.name == "write" and call.strings[-1].startswith(SAVED)


def _unpacked(folder: Path, files: dict[str, bytes]) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder


def _faults(data: Path, saved: Acknowledged, chance: random.Random) -> Iterator[str]:
    try:
        if saved:  # As a PC would see the card, before the rig has started again.
            with Reader.open(data) as reader:
                yield from verify_store(reader).findings
        with Store(data, now) as store:
            if store.set_aside:
                yield "the store was set aside"
            for (signer, seq), link_hash in saved.items():
                if (link := store.link(signer, seq)) is None or link.hash != link_hash:
                    yield f"link {seq} was acknowledged and is lost"
            for _ in _work(store, chance, jobs=0):
                pass
            if store.unfinished():
                yield "a job could not be finished"
            yield from verify_store(store).findings
    except Problem as problem:
        yield str(problem.text)


def _work(store: Store, chance: random.Random, jobs: int) -> Iterator[None]:
    """Finish the jobs that a cut left, then do new ones. Yields whenever something has been saved."""
    store.check_writable()
    for record_id in store.unfinished():
        yield from _finish(store, store.load(record_id), chance)
    for _ in range(jobs):
        store.set_preferences({"language": chance.choice(("en", "zh"))})
        yield
        record = store.begin(opening("1"))
        yield
        yield from _finish(store, record, chance)


def _finish(store: Store, record: Record, chance: random.Random) -> Iterator[None]:
    while entry := next_entry(record, chance):
        store.append(record.id, entry)
        record.apply(entry)
        yield


def _write(data: str, seed: str, synchronous: str = "") -> None:
    if synchronous:
        database.PRAGMAS = (*database.PRAGMAS, f"synchronous = {synchronous}")
    with Store(Path(data), now) as store:
        for _ in _work(store, random.Random(seed), jobs=1):
            if tip := store.tip(store.signer):
                sys.stdout.buffer.write(SAVED + f"{tip.signer} {tip.seq} {tip.hash}\n".encode())
                sys.stdout.buffer.flush()


if __name__ == "__main__":
    _write(*sys.argv[1:])
