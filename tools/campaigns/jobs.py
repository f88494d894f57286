"""Made-up urea dispenser jobs for the store to keep, without a rig to run them on."""

import random
from datetime import datetime

from hal.text import Text
from procedures.record import FORMAT, Amended, Closed, Entry, Opened, Record, Row, Settings, Trace, Voided
from procedures.registry import procedure

PROCEDURE = "urea-dispenser"
RUNS = 4
CELLS = {"point": "Q1", "measure_l": "50.000", "nozzle_c": "20.0", "measure_c": "20.0", "seconds": "79"}


def now() -> datetime:
    return datetime.now().astimezone()


def opening(serial: str) -> Opened:
    """The first entry of a made-up job, for the instrument with this serial number."""
    return Opened(
        format=FORMAT,
        procedure=PROCEDURE,
        method=procedure(PROCEDURE).method(None).id,
        simulated=True,
        rig="campaign",
        board={},
        version="0",
        checksum="0",
        details={"serial": serial},
    )


def next_entry(record: Record, chance: random.Random, samples: int = 300) -> Entry | None:
    """What the job writes next, from whatever state it is in; None once it is done."""
    if not record.settings:
        return Settings(values={"qmax_l_min": "40"})
    if len(record.rows) == RUNS // 2 and not record.voids:
        return Voided(row=1, reason=Text("Handling error").fixed())
    if len(record.rows) < RUNS:
        cells = CELLS | {"dispenser_l": f"{chance.uniform(50, 50.1):.2f}"}
        trace: Trace = {"time_s": list(map(float, range(samples))), "flow": [chance.random() for _ in range(samples)]}
        return Row(number=len(record.rows) + 1, cells=cells, trace=trace)
    if not record.closed:
        return Closed(status="complete", summary=procedure(PROCEDURE).summary(record))
    return None if record.amendments else Amended(details={"customer": "Campaign"})
