"""Job lists: from a file, to the rig, to the details of a job."""

import asyncio
import re
from datetime import datetime
from types import SimpleNamespace

import pytest

from firmware.tables.jobs import ListedJob, read_jobs
from firmware.tables.menus import choose_details, load_job_list
from hal.text import BadInput
from procedures import registry
from procedures.operator import Back
from tests.tables.files import saved, workbook

UREA = registry.procedure("urea-dispenser")
LIST = "procedure,customer,serial\nurea-dispenser,=1+1,007\n,Source Energy,\nfilling-scale,乙,9\n"


def test_a_chinese_list_is_read_by_the_forms_headings_and_titles(tmp_path):
    text = f"任务\n序号,委托方,型号/规格,出厂编号,规程\n1,甲（京）,Ｘ-1,00731,{UREA.title.render('zh')}\n制表：乙"
    jobs, notices = read_jobs(saved(tmp_path, text, "gbk"))
    assert jobs == [ListedJob("urea-dispenser", {"customer": "甲（京）", "model": "Ｘ-1", "serial": "00731"})]
    assert len(notices) == 2


def test_a_workbook_keeps_leading_zeros_dates_and_a_merged_customer(tmp_path):
    def change(sheet):
        sheet["C2"].number_format = "000000"
        sheet.merge_cells("B2:B3")

    rows = [["Procedure", "Customer", "S/N", "Date received"], [str(UREA.title), "甲", 731, datetime(2026, 3, 4, 9)]]
    jobs, _ = read_jobs(workbook(tmp_path, [*rows, ["filling-scale", None, 20260304001]], change))
    assert [job.details for job in jobs] == [
        {"customer": "甲", "serial": "000731", "received": "2026-03-04"},
        {"customer": "甲", "serial": "20260304001"},
    ]


@pytest.mark.parametrize(
    "spelt",
    [
        "2026-03-25",
        "2026/3/25 9:30",
        "2026.3.25",
        "２０２６年３月２５日",
        "20260325",
        "25.03.2026",
        "25/3/2026",
        "3/25/2026",
        "25-Mar-26",
        "March 25th, 2026",
        "2026-03-25T09:30:00+08:00",
        "46106",
    ],
)
def test_common_spellings_of_a_date(tmp_path, spelt):
    jobs, _ = read_jobs(saved(tmp_path, f"procedure;received\nfilling-scale;{spelt}"))
    assert jobs[0].details == {"received": "2026-03-25"}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("filling-scale,1,03/04/2026", "table.csv: row 2: received: '03/04/2026' could have the day or the month"),
        ("filling-scale,1,2026-02-30", "is not a date"),
        ("filling-scale,2.02603E+13,", "row 2: serial: the spreadsheet has changed this"),
        ("filling-scale," + "9" * 201, "longer than 200"),
        ("scale,1,", "'scale' is not one of hydrogen-dispenser"),
        (",1,", "row 2: procedure is empty"),
    ],
)
def test_a_job_in_doubt_is_refused(tmp_path, row, message):
    with pytest.raises(BadInput, match=re.escape(message)):
        read_jobs(saved(tmp_path, f"procedure,serial,received\n{row}"))


class Desk:
    """A context whose operator gives these answers in turn."""

    def __init__(self, folder):
        self.data, self.stick, self.operator, self.screens = folder / "data", folder / "stick", self, []
        self.hardware = SimpleNamespace(host=SimpleNamespace(sticks=lambda: [self.stick]))
        self.data.mkdir()
        self.stick.mkdir()

    async def work(self, function):
        return function()

    async def tell(self, screen, back=False):
        self.screens.append(screen)

    async def ask(self, question, back=False):
        self.screens.append(question)
        if (answer := self.answers.pop(0)) is Back:
            raise Back
        return answer

    def load(self, text):
        path, self.answers = saved(self.stick, text), ["0"]
        asyncio.run(load_job_list(self))
        path.unlink()

    def choose(self, *answers):
        self.answers = list(answers)
        details = asyncio.run(choose_details(self, UREA))
        assert self.answers == []
        return details


def test_a_loaded_list_outlasts_the_stick_and_offers_this_procedures_jobs(tmp_path):
    desk = Desk(tmp_path)
    desk.load(LIST)
    assert desk.choose("1") == {"customer": "=1+1", "serial": "007"}
    assert list(map(str, desk.screens[-1].options.values())) == ["007 =1+1", "Source Energy", "Not on the list"]
    assert desk.choose("2", "A5") == {"customer": "Source Energy", "serial": "A5"}
    assert desk.choose("2", Back, "unlisted", "") == {}


def test_a_bad_file_leaves_the_old_list_and_is_named_without_its_folder(tmp_path):
    desk = Desk(tmp_path)
    desk.load(LIST)
    with pytest.raises(BadInput, match=r"^table\.csv: row 2"):
        desk.load("procedure,serial\nnonsense,1")
    assert desk.choose("1")["serial"] == "007"


def test_without_a_list_only_the_serial_number_is_asked_for(tmp_path):
    desk = Desk(tmp_path)
    assert desk.choose("X1") == {"serial": "X1"}
    with pytest.raises(Back):
        desk.choose(Back)


def test_a_damaged_list_does_not_stop_a_job(tmp_path):
    desk = Desk(tmp_path)
    (desk.data / "jobs.json").write_bytes(b"\xff{")
    assert desk.choose("X1") == {"serial": "X1"}
    assert [screen.key for screen in desk.screens] == ["jobs_damaged", "serial"]
