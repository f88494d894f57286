"""CSV, xlsx and the digital certificate."""

import csv
import io
import json
import os
from datetime import UTC, date, datetime
from functools import cache
from pathlib import Path

import openpyxl
import pytest
from lxml import etree
from msgspec.structs import replace

from firmware.documents.export import render
from firmware.documents.facts import Facts
from firmware.documents.plots import axis, thinned
from firmware.records.laboratory import Laboratory
from hal.text import Text
from procedures import registry
from procedures.record import DETAILS, Amended, Row, Voided
from tests.documents.samples import ABORTED, AWKWARD, LABORATORY, SEAL, analyser, record_of, urea
from tools.cli import main

SPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
AWKWARD_DETAILS = dict(zip(DETAILS, (*AWKWARD, "a\x00\x1b\ufffe\ud800b", "W" * 40_000), strict=False))


def exported(record, kind, laboratory=LABORATORY):
    ((name, content),) = render(record, kind, laboratory, SEAL).items()
    return name, content


def dispenser(*more, **options):
    rows = [{"zone": "R1", "dispenser_kg": "2.0027", "reference_kg": "2.000", "peak_flow_kg_min": "3"}] * 3
    return record_of("hydrogen-dispenser", "meter", rows, *more, **options)


def consumption():
    rows = [{"before_g": "18452.5", "after_g": "18339.0"}]
    return record_of("hydrogen-consumption", "weighing", rows, settings={"distance_km": "10"})


@cache
def schema():
    folder = os.environ.get("CALRIG_DCC_SCHEMA") or pytest.skip("CALRIG_DCC_SCHEMA does not name PTB's schema")
    return etree.XMLSchema(file=str(Path(folder) / "v3.3.0" / "dcc.xsd"))


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_export_fed_back_gives_the_same_result_without_its_void_rows(tmp_path, capsys, kind):
    cells = {"zone": "R1", "dispenser_kg": "9.9", "reference_kg": "2.000"}
    record = dispenser(
        Row(number=4, cells=cells, trace={"time_s": [0.0, 1.0], "cylinder_mpa": [3.0, None]}),
        Voided(row=4, reason=Text("Misread")),
        Row(number=5, cells=cells, faults=(Text("Ended early"),)),
    )
    name, content = exported(record, kind)
    (tmp_path / name).write_bytes(content)
    assert main(["evaluate", "hydrogen-dispenser", str(tmp_path / name), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["result"]["zones"]["R1"]["errors_pct"] == [0.135] * 3


def test_a_logged_flow_is_exported_sample_by_sample(tmp_path, capsys):
    run = Row(number=1, cells={"run": "1"}, trace={"time_s": [0.0, 1.0, 3.0], "mass_flow_g_s": [0.0, 0.2, 0.4]})
    name, content = exported(record_of("hydrogen-consumption", "flow", [], run), "csv")
    (tmp_path / name).write_bytes(content)
    assert main(["evaluate", "hydrogen-consumption", str(tmp_path / name), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["result"]["consumed_g"] == pytest.approx(0.1 + 0.6)


def test_csv_opens_in_chinese_excel_and_runs_no_formula():
    _, content = exported(analyser(details=AWKWARD_DETAILS), "csv")
    assert content.startswith(b"\xef\xbb\xbf")
    text = content.decode("utf-8-sig")
    for delimiter in ",;":
        fields = [field.strip() for row in csv.reader(io.StringIO(text), delimiter=delimiter) for field in row]
        assert [field for field in fields if field.startswith(("=", "@", "-2+"))] == []
    assert ["委托单位 Customer", "'=1+1"] in csv.reader(io.StringIO(text))


def test_xlsx_holds_names_as_text_and_readings_as_numbers_with_their_digits():
    book = openpyxl.load_workbook(io.BytesIO(exported(dispenser(details=AWKWARD_DETAILS), "xlsx")[1]))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert set(AWKWARD[:4]) <= {cell.value for cell in cells}
    assert (2, "0.000") in {(cell.value, cell.number_format) for cell in cells}


@pytest.mark.parametrize("kind", ["csv", "dcc"])
def test_a_simulated_or_incomplete_record_says_so(kind):
    plain, marked = (exported(r, kind)[1] for r in (analyser(), analyser(simulated=True, closed=ABORTED)))
    assert [(mark in plain, mark in marked) for mark in (b"SIMULATED", b"INCOMPLETE")] == [(False, True)] * 2


def test_every_sheet_of_a_simulated_record_says_so():
    book = openpyxl.load_workbook(io.BytesIO(exported(analyser(simulated=True), "xlsx")[1]))
    assert {"SIMULATED" in sheet["A1"].value for sheet in book} == {True}


@pytest.mark.parametrize("kind", ["csv", "xlsx", "dcc"])
def test_the_same_record_gives_the_same_bytes_on_another_day(kind, monkeypatch):
    first = exported(analyser(), kind)
    monkeypatch.setattr("time.time", lambda: 2e9)
    assert exported(analyser(), kind) == first


def test_a_file_name_stays_in_its_folder():
    record = analyser()
    record.id = "../x"
    assert exported(record, "csv")[0] == "___x.csv"


RECORDS = {
    "analyser": analyser(simulated=True),
    "dispenser": dispenser(Amended(details={"asset_number": "7", "received": "last week"})),
    "consumption": consumption(),
    "pass": urea(),
    "fail": urea("50.20"),
    "awkward": analyser(details=AWKWARD_DETAILS),
    **{
        f"{name}-empty": record_of(name, registry.procedure(name).methods[0].id, [], details={}, closed=ABORTED)
        for name in registry.IDS
    },
}


@pytest.mark.parametrize("name", RECORDS)
def test_the_digital_certificate_is_valid(name):
    for laboratory in (LABORATORY, Laboratory()):
        schema().assertValid(etree.fromstring(exported(RECORDS[name], "dcc", laboratory)[1]))


def found(record, path):
    return etree.fromstring(exported(record, "dcc")[1]).xpath(path, namespaces=SPACES)


def test_the_digital_certificate_gives_results_in_si_units_and_names_as_text():
    headline = "//dcc:result[1]//si:*[not(*)]/text()"
    assert found(analyser(), headline) == ["-1.05", r"\percent", "0.92", "2", "0.95"]
    assert found(consumption(), r"//si:real[si:unit='\gram\kilo\metre\tothe{-1}']/si:value/text()") == ["11.35"]
    assert found(analyser(details={"customer": "<b>&"}), "//dcc:customer/dcc:name/*/text()") == ["<b>&"]


def test_only_a_decided_verification_states_conformity():
    records = (urea(), urea("50.20"), urea(closed=ABORTED), analyser())
    assert [found(record, "//dcc:conformity/text()") for record in records] == [["pass"], ["fail"], [], []]


@pytest.mark.parametrize(
    ("day", "due"), [("2026-01-01", "2026-12-31"), ("2028-02-29", "2029-02-28"), ("2027-03-01", "2028-02-29")]
)
def test_the_interval_ends_the_day_before_the_anniversary_of_the_last_reading(day, due):
    record = urea()
    record.opened, record.notes = replace(record.opened, at=None), [replace(note, at=None) for note in record.notes]
    record.rows = [replace(row, at=datetime.fromisoformat(day).replace(tzinfo=UTC)) for row in record.rows]
    assert Facts.of(record, LABORATORY, SEAL).due == date.fromisoformat(due)


def test_a_long_trace_is_thinned_without_losing_a_spike():
    trace = [(float(t), 90.0 if t == 31_337 else 35.0) for t in range(50_000)]
    kept = thinned(trace)
    assert len(kept) < 700
    assert {trace[0], trace[31_337], trace[-1]} <= set(kept)


@pytest.mark.parametrize("values", [[0.0], [35.0, 35.0], [-1.5, 1.5], [1e-7, 3e-7], [34.98, 35.02], [0, 5400]])
def test_an_axis_holds_its_values_and_labels_its_ticks_truly(values):
    made = axis(values, margin=0.04)
    assert all(0 < made.share(value) < 1 for value in values)
    assert 2 <= len(made.ticks) <= 8
    assert all(float(label) == value for value, label in made.ticks)
