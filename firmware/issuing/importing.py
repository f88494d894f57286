"""Making a record from a table of readings, for a laboratory that measures without the rig."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import msgspec

from firmware.issuing.amending import checked_details
from firmware.records.kept_files import hash_of
from firmware.records.store import Store
from firmware.tables.choices import Choices
from firmware.tables.readings import evaluate_file
from firmware.version import software
from hal.text import BadInput, Text
from procedures.procedure import Procedure
from procedures.record import FORMAT, IMPORTED, Entry, Note, Opened, Record, Row, Settings
from procedures.stating import closing

MOST_ROWS = 2000


def import_table(
    store: Store,
    procedure: Procedure,
    path: Path,
    settings: Mapping[str, str],
    details: Mapping[str, str],
    method: str | None = None,
    choices: Choices | None = None,
) -> tuple[str, list[Text]]:
    """Store a table of readings as a closed record, and give its id and the reader's notices.

    Every cell is marked as keyed. An error stores nothing.
    """
    settings, details = procedure.checked(settings), checked_details(details)
    table, readings, _ = evaluate_file(procedure, path, procedure.defaults | settings, method, choices)
    rows = _rows(readings.rows, readings.method)
    if len(rows) > MOST_ROWS:
        raise BadInput(Text("{file} has over {count} runs, too many for one record")(file=path.name, count=MOST_ROWS))
    version, checksum = software()
    opened = Opened(
        format=FORMAT,
        procedure=procedure.id,
        method=readings.method,
        simulated=False,
        rig="",
        board={},
        version=version,
        checksum=checksum,
        details={name: value for name, value in details.items() if value},
    )
    origin = {"file": path.name.encode(errors="replace").decode(), "sha256": hash_of(path.read_bytes())}
    entries: list[Entry] = [
        Note(key=IMPORTED, label=Text("Keyed from a table").fixed(), values=origin),
        Settings(values=settings),
        *rows,
    ]
    with store.writing():
        record = Record.of(store.begin(opened).id, opened, entries)
        store.append_together(record.id, [*entries, closing(record, "complete")])
    return record.id, list(table.notices)


def _rows(rows: Sequence[Row], method: str) -> list[Row]:
    """The table's rows as the record keeps them. A log of flow becomes the trace of one run, as the rig stores it."""
    if method == "flow" and rows:
        names = list(dict.fromkeys(name for row in rows for name in row.cells))
        trace = {name: [float(row.cells[name]) if name in row.cells else None for row in rows] for name in names}
        return [Row(number=1, cells={"run": "1"}, trace=trace)]
    return [msgspec.structs.replace(row, number=number, keyed=tuple(row.cells)) for number, row in enumerate(rows, 1)]
