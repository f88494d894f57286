"""Trying a laboratory's template on a made-up record, before any certificate depends on it."""

from datetime import UTC, datetime

from firmware.documents.export import render
from firmware.documents.facts import Issue
from firmware.records.laboratory import Laboratory
from hal.text import BadInput, Problem, Text
from procedures.record import FORMAT, Closed, Opened, Record, Row

AT = datetime(2026, 1, 1, tzinfo=UTC)


def try_template(template: str) -> None:
    """Typeset a specimen certificate with this template. Raises `BadInput` with the typesetter's complaint."""
    opened = Opened(
        at=AT,
        format=FORMAT,
        procedure="hydrogen-dispenser",
        method="meter",
        simulated=True,
        rig="-",
        board={},
        version="-",
        checksum="-",
    )
    cells = [
        {"zone": zone, "dispenser_kg": f"1.00{n}", "reference_kg": "1.000"} for zone in ("R1", "R2") for n in range(3)
    ]
    rows = [Row(at=AT, number=number, cells=each) for number, each in enumerate(cells, 1)]
    record = Record.of("SPECIMEN", opened, [*rows, Closed(at=AT, status="complete", summary={})])
    try:
        render(record, "pdf", Laboratory(name="-", template=template), "-", Issue("-", AT.date(), "-", "-", "-"))
    except Problem as problem:
        raise BadInput(Text("The template does not work. {cause}")(cause=problem.text)) from None
