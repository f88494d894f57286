"""What earlier releases stored still opens whole, verifies, and can be added to."""

import json
import shutil
from pathlib import Path

import pytest

from firmware.records.laboratory import laboratory
from firmware.records.reader import Reader
from procedures.record import FORMAT
from tests.records.shelf import add_job, calrig, findings, open_store


@pytest.fixture(params=range(1, FORMAT + 1))
def sample(request):
    return Path(__file__).with_name(f"format-{request.param}")


def test_every_entry_of_every_record_is_understood(sample):
    found = {}
    with Reader.open(sample / "data") as store:
        for listing in store.listings():
            sealed = store.sealed(listing.id)
            record = sealed.record
            assert (sealed.skipped, record.status) == ([], "complete")
            found[record.id] = {
                "procedure": record.opened.procedure,
                "rows": len(record.rows),
                "notes": len(record.notes),
            }
    assert found == json.loads((sample / "contents.json").read_text())


@pytest.mark.parametrize("name", ["data", "export.json"])
def test_it_verifies_and_its_results_recompute(sample, capsys, name):
    status, report = calrig(capsys, "records", "verify", sample / name, "--pub", sample / "data" / "rig.pub")
    assert (status, report["findings"], report["notices"]) == (0, [], [])
    assert report["records"] > 0


def test_a_rig_carries_on_from_it(sample, tmp_path):
    with open_store(shutil.copytree(sample / "data", tmp_path / "data")) as store:
        add_job(store)
        assert (store.set_aside, laboratory(store).name) == (None, "示例实验室")
    assert findings(tmp_path / "data") == []
