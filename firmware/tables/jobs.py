"""Job lists: whose instrument is to be calibrated, and by which procedure."""

import re
from pathlib import Path

from firmware.records.job_list import ListedJob as ListedJob
from firmware.tables.cells import MOST_COLUMNS, Cell, Limits, Line, Sheet, in_file, quoted
from firmware.tables.dates import read_date
from firmware.tables.headings import Headings
from firmware.tables.names import Names, spellings_of
from firmware.tables.reader import read_table
from firmware.tables.sheets import read_sheets
from hal.text import BadInput, Text
from procedures import registry
from procedures.procedure import Column
from procedures.record import DETAILS

LIMITS = Limits(megabytes=1, rows=2_000)
LONGEST_DETAIL = 200
EXCEL_DIGITS = 15
OTHER_HEADINGS = {
    "customer": "client|客户|客户名称|委托方|送检单位|送校单位|受检单位|证书单位|单位名称",
    "customer_address": "address|customer address|地址|客户地址|委托方地址|单位地址",
    "instrument": "instrument name|device|器具名称|计量器具名称|设备名称|样品名称",
    "model": "type|型号|规格型号",
    "serial": "serial no|sn|序列号|器具编号|仪器编号",
    "maker": "制造厂|制造单位|制造商|生产厂家|厂家",
    "asset_number": "asset no|资产编号|设备编号",
    "range": "流量范围|量程",
    "accuracy_class": "class|精度等级",
    "place": "location|site|校准地点|检定地点|试验地点",
    "received": "received on|receipt date|收样日期|送检日期|委托日期|接受日期",
    "technician": "operator|校准员|校准人员|检定员|试验员",
    "checker": "核验|核验人|审核人",
    "approver": "批准|签发人",
}
KIND_OF_TEXT = re.compile(r"(校准规范|检定规程|测量方法)$")
OTHER_NAMES = {
    "hydrogen-dispenser": ("压缩氢气加气机", "氢气加气机", "氢气加注机"),
    "hydrogen-consumption": ("氢气消耗量",),
    "filling-scale": ("气体灌装秤",),
    "urea-dispenser": ("车用尿素溶液加注机", "尿素溶液加注机"),
}


def procedure_names() -> dict[str, list[str]]:
    """What a list may call each procedure: by its title, its specification, or that one's name for the instrument."""
    names = {}
    for name in registry.IDS:
        procedure = registry.procedure(name)
        code, title = procedure.basis.code, procedure.basis.title.render("zh")
        cited = [f"{code}{title}", f"{code}《{title}》", f"《{title}》", code, KIND_OF_TEXT.sub("", title)]
        spellings = (*spellings_of(procedure.title), *spellings_of(procedure.basis.title), *cited)
        names[name] = [*filter(None, spellings), *OTHER_NAMES.get(name, ())]
    return names


def job_columns() -> list[Column]:
    """The columns of a job list: the procedure, and each detail of a job."""
    titles = procedure_names()
    others = ("规程", "规范", "项目", "校准项目", "检定项目")
    return [
        Column("procedure", Text("Procedure"), headings=others, words=titles, is_group=True),
        *(
            Column(name, label, headings=OTHER_HEADINGS.get(name, "").split("|"), is_required=False)
            for name, label in DETAILS.items()
        ),
    ]


def read_jobs(path: Path) -> tuple[list[ListedJob], list[Text]]:
    """The jobs of a file, and notices of what it holds besides."""
    sheets = read_sheets(path, LIMITS)
    texts = dict.fromkeys(DETAILS, _detail) | {"received": read_date}
    try:
        table = read_table(_with_procedures(sheets), job_columns(), texts)
    except BadInput as error:
        raise in_file(path, error.text) from None
    jobs = [
        ListedJob(row.cells["procedure"], {name: row.cells[name] for name in DETAILS if name in row.cells})
        for row in table.rows
    ]
    return jobs, table.notices


def _with_procedures(sheets: list[Sheet]) -> list[Sheet]:
    """The sheets, with the names of the instruments copied as a column of procedures if the list has none."""
    columns = job_columns()
    if Headings(columns).are_in(sheets):
        return sheets
    names, completed = Names(columns), []
    for sheet in sheets:
        lines, source = [], None
        for number, cells in sheet.lines:
            found = (
                at for at, cell in cells.items() if any(c.name == "instrument" for c, _ in names.matches(cell.text))
            )
            if (position := next(found, None)) is not None:
                source = position
                cells = cells | {MOST_COLUMNS: Cell("procedure")}
            elif source in cells and source is not None:
                cells = cells | {MOST_COLUMNS: cells[source]._replace(home=(number, source))}
            lines.append(Line(number, cells))
        completed.append(sheet._replace(lines=lines))
    return completed


def _detail(cell: Cell) -> str:
    """A detail's text as it stands.

    Raises `BadInput` if a spreadsheet has taken it for a date, or rounded it as a number.
    """
    is_rounded = cell.kind == "number" and len(cell.text.lstrip("0")) > EXCEL_DIGITS
    if cell.kind == "date" or is_rounded or re.fullmatch(r"\d([.,]\d+)?E\+\d\d", cell.text):
        message = Text("the spreadsheet has changed this to {value}. Format the cell as text and type it again")
        raise BadInput(message(value=quoted(cell.text)))
    if len(cell.text) > LONGEST_DETAIL:
        raise BadInput(Text("it is longer than {limit} characters")(limit=LONGEST_DETAIL))
    return " ".join(cell.text.split())
