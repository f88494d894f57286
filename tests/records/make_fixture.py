"""Writes the stored samples of the current format: `python -m tests.records.make_fixture`.

Once a format is released, its samples stay as they are: they are what later releases must still read.
"""

import json
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from firmware.records.backup import back_up
from firmware.records.export import json_export
from firmware.records.laboratory import set_laboratory
from firmware.records.store import Store
from procedures.record import FORMAT, Amended
from procedures.registry import IDS
from tools.simulation import simulate


def main():
    target = Path(__file__).with_name(f"format-{FORMAT}")
    with TemporaryDirectory() as scratch:
        data = Path(scratch, "data")
        records = [simulate(procedure, data).record for procedure in IDS]
        with Store(data, lambda: records[-1].closed.at) as store:
            set_laboratory(store, {"name": "示例实验室"})
            store.append(records[-1].id, Amended(details={"customer": "示例客户"}, reason="sample"))
            shutil.rmtree(target, ignore_errors=True)
            shutil.copytree(back_up(store, Path(scratch)), target / "data")
            (target / "export.json").write_bytes(json_export(store.sealed(records[-1].id)))
    counts = {r.id: {"procedure": r.opened.procedure, "rows": len(r.rows), "notes": len(r.notes)} for r in records}
    (target / "contents.json").write_text(json.dumps(counts, indent=2) + "\n")


if __name__ == "__main__":
    main()
