"""`calrig evaluate` and `calrig template`."""

import json

import openpyxl
import pytest

from firmware.tables.jobs import job_columns, read_jobs
from procedures import registry
from tests.tables.files import saved, table_in
from tools.cli import main
from tools.report import aligned

METHODS = [(name, method) for name in registry.IDS for method in registry.procedure(name).methods]


def filled_in(path, row):
    if path.suffix == ".csv":
        path.write_bytes(path.read_bytes() + ",".join(row).encode())
    else:
        book = openpyxl.load_workbook(path)
        book.active.append(row)
        book.save(path)
    return path


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(("name", "method"), METHODS, ids=[f"{name}-{method.id}" for name, method in METHODS])
def test_every_template_is_read_back_once_filled_in(tmp_path, name, method, suffix):
    path = tmp_path / f"blank{suffix}"
    assert main(["template", name, "--method", method.id, "--out", str(path)]) == 0
    cells = {column.name: next(iter(column.words), f"{n}.5") for n, column in enumerate(method.columns)}
    table = table_in(filled_in(path, list(cells.values())), method.columns)
    assert ([row.cells for row in table.rows], table.notices) == ([cells], [])


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_the_blank_job_list_is_read_back_once_filled_in(tmp_path, suffix):
    path = tmp_path / f"jobs{suffix}"
    assert main(["template", "jobs", "--out", str(path)]) == 0
    details = {column.name: f"00{n}" for n, column in enumerate(job_columns()[1:])} | {"received": "2026-03-25"}
    jobs, _ = read_jobs(filled_in(path, ["filling-scale", *details.values()]))
    assert [job.details for job in jobs] == [details]


def test_a_template_never_overwrites_a_file(tmp_path):
    path = saved(tmp_path, "a day's readings")
    assert main(["template", "jobs", "--out", str(path)]) == 2
    assert path.read_text() == "a day's readings"


def test_the_method_follows_from_the_columns(tmp_path, capsys):
    path = saved(tmp_path, "before (kg),after (kg)\n18.4525,18.3390")
    assert main(["evaluate", "hydrogen-consumption", str(path), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["method"], summary["result"]["consumed_g"]) == ("weighing", 113.5)


def test_the_report_gives_the_result_and_says_what_is_missing(tmp_path, capsys):
    path = saved(tmp_path, "流量区,加氢机示值/kg,校准装置示值/kg\n" + "R(1),2.0027,2.000\n" * 3, "gbk")
    assert main(["evaluate", "hydrogen-dispenser", str(path)]) == 0
    report = capsys.readouterr().out
    assert [word for word in ("+0.14 %", "INCOMPLETE", "Missing", "Uncertainty budget") if word not in report] == []
    assert "Verdict" not in report


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("zone,dispenser_kg,reference_kg\nR1,1,1\nR1,1,0", "table.csv: row 3: reference_kg is 0"),
        ("zone,dispenser_kg,reference_kg\n", "table.csv: the table has no rows"),
    ],
)
def test_bad_input_names_the_file_and_exits_with_2(tmp_path, capsys, text, message):
    assert main(["evaluate", "hydrogen-dispenser", str(saved(tmp_path, text)), "--json"]) == 2
    output = capsys.readouterr()
    assert message in output.err
    assert output.out == ""


def test_columns_line_up_with_chinese_and_lose_control_characters():
    assert aligned([["Zone", "E"], ["流量区", "+0.5"], ["a\x1b[2J", "-10.25"]]) == [
        "Zone         E",
        "流量区    +0.5",
        "a [2J   -10.25",
    ]
