"""How long the office takes to list and search a small store and a large one: `python -m tools.benchmarks.office`.

The records are signed like any others, and have a job's details and a stored result but no readings.
"""

import argparse
import random
import statistics
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from flask.testing import FlaskClient

from firmware.records.store import Store
from hal.text import Text
from procedures.record import FORMAT, Closed, Opened
from procedures.statement import StatedFinding, Statement
from tools.office.app import create_app

NOW, YEARS, REPEATS = datetime(2026, 1, 1, tzinfo=UTC), 10, 31
TOWNS, TRADES = "北京 上海 广州 佛山 成都 武汉 郑州 张家口 苏州 大连".split(), "氢能 燃气 石化".split()  # noqa: SIM905
PAGES = {
    "The list": "/",
    "One stage": "/?stage=new",
    "A stage that no job is at": "/?stage=withdrawn",
    "A town, of two characters": "/?q=佛山",
    "Two words": "/?q=佛山+氢能",
    "One serial number": "/?q=SN7654321",
    "A serial number that is not there": "/?q=SN1234000X",
}


def fill(data: Path, count: int) -> None:
    """Fill a store with `count` jobs over ten years. The oldest is the one that is searched for."""
    chance, title = random.Random(1), Text("Hydrogen dispenser").fixed()
    finding = StatedFinding("error_pct", Text("Indication error").fixed(), ("3/5", "+0.60"), "%", ("2/5", "0.40"))
    stated = Statement(
        instrument=title, method=title, basis_code="", basis_title=title, document="calibration", findings=(finding,)
    )
    with Store(data, lambda: NOW) as store, store.writing():
        for n in range(count):
            at = NOW - timedelta(days=365 * YEARS * (count - n) / count)
            customer = f"{TOWNS[n % 10]}{TRADES[n // 10 % 3]}第{chance.randrange(500)}加氢站"
            details = {"serial": f"SN{chance.randrange(10**7) if n else 7654321:07}", "customer": customer}
            opened = Opened(
                at=at,
                format=FORMAT,
                procedure="hydrogen-dispenser",
                method="meter",
                simulated=True,
                rig="-",
                board={},
                version="-",
                checksum="-",
                details=details,
            )
            closed = Closed(at=at, status="complete", summary={"result": {}}, statement=stated)
            store.append_together(store.begin(opened).id, [closed])


def signed_in(data: Path) -> FlaskClient:
    """A test client of the office, signed in as its first administrator."""
    client = create_app(data).test_client()
    client.get("/first")
    with client.session_transaction() as session:
        form = {"token": session["token"], "action": "create", "name": "-", "password": "-" * 8, "again": "-" * 8}
    client.post("/first", data=form)
    return client


def _timed(client: FlaskClient, url: str) -> tuple[float, int]:
    """Fetch a page, and return the processor time in milliseconds and the number of jobs on it."""
    started_s = time.process_time()
    response = client.get(url)
    if response.status_code != 200:
        raise RuntimeError(f"{url} gave {response.status}")
    return 1000 * (time.process_time() - started_s), response.text.count('href="/jobs/')


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, nargs=2, default=(1000, 100_000), metavar=("FEW", "MANY"))
    counts = parser.parse_args().records
    with TemporaryDirectory(prefix="calrig-", ignore_cleanup_errors=True) as folder:
        clients = []
        for count in counts:
            fill(data := Path(folder, str(count)), count)
            started_s = time.process_time()
            clients.append(signed_in(data))
            print(f"Indexing {count} records took {time.process_time() - started_s:.0f} s.", flush=True)
        print(f"| Page | {counts[0]:,} records | {counts[1]:,} records | Ratio |\n|---|---|---|---|")
        for name, url in PAGES.items():
            rounds = [[_timed(client, url) for client in clients] for _ in range(REPEATS)]
            few_ms, many_ms = (statistics.median(each[side][0] for each in rounds) for side in (0, 1))
            few, many = (jobs for _, jobs in rounds[0])
            print(f"| {name} | {few_ms:.1f} ms, {few} jobs | {many_ms:.1f} ms, {many} jobs | {many_ms / few_ms:.2f} |")


if __name__ == "__main__":
    main()
