"""The time and the memory that large tables take: `python -m tools.benchmarks.tables [CASE ...]`, on Linux."""

import json
import random
import subprocess
import sys
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from firmware.tables.reader import READINGS_LIMITS, read_table
from firmware.tables.readings import evaluate_file
from firmware.tables.sheets import read_sheets
from hal.text import BadInput
from procedures import registry
from tools.benchmarks.memory import resident_mb

PROCEDURE = "hydrogen-consumption"
FULL_ROWS = READINGS_LIMITS.rows - 1
HEADINGS = ["time_s", "mass_flow_g_s"]
RELATIONSHIP = (
    '<Relationship Id="{0}" Type="http://purl.oclc.org/ooxml/officeDocument/relationships/{0}" Target="{1}"/>'
)


def _samples(count: int) -> Iterator[list[str]]:
    chance = random.Random(0)
    return ([f"{n / 10:.1f}", f"{chance.uniform(0.1, 0.9):.4f}"] for n in range(count))


def _log(path: Path, count: int, further: int = 0) -> None:
    """Write a flow log of `count` rows as CSV.

    `further` is the number of columns beside the two that are read, each with one digit to a cell.
    """
    with path.open("w", encoding="utf-8") as file:
        print(*HEADINGS, *(f"channel {n}" for n in range(further)), sep=",", file=file)
        for n, sample in enumerate(_samples(count)):
            print(*sample, *[n % 10] * further, sep=",", file=file)


def _archive(path: Path, members: dict[str, Iterable[str]]) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, pieces in members.items():
            with archive.open(name, "w") as member:
                member.writelines(piece.encode() for piece in pieces)


def _xlsx(path: Path, strings: int) -> None:
    """Write a workbook with a full log, and this many shared strings besides its headings."""
    shared = (f"<si><t>{text}</t></si>" for text in (*HEADINGS, *range(strings)))
    rows = (f"<row><c><v>{time_s}</v></c><c><v>{flow}</v></c></row>" for time_s, flow in _samples(FULL_ROWS))
    links = RELATIONSHIP.format("worksheet", "log.xml") + RELATIONSHIP.format("sharedStrings", "strings.xml")
    top = '<worksheet><sheetData><row><c t="s"><v>0</v></c><c t="s"><v>1</v></c></row>'
    members: dict[str, Iterable[str]] = {
        "_rels/.rels": [f"<Relationships>{RELATIONSHIP.format('officeDocument', 'book.xml')}</Relationships>"],
        "_rels/book.xml.rels": [f"<Relationships>{links}</Relationships>"],
        "book.xml": ['<workbook xmlns:r="r"><sheets><sheet name="Log" r:id="worksheet"/></sheets></workbook>'],
        "strings.xml": ["<sst>", *shared, "</sst>"],
        "log.xml": [top, *rows, "</sheetData></worksheet>"],
    }
    _archive(path, members)


def _ods(path: Path) -> None:
    number = '<table:table-cell office:value-type="float" office:value="{0}"><text:p>{0}</text:p></table:table-cell>'
    top = "".join(f"<table:table-cell><text:p>{heading}</text:p></table:table-cell>" for heading in HEADINGS)
    cells = (top, *("".join(map(number.format, sample)) for sample in _samples(FULL_ROWS)))
    rows = (f"<table:table-row>{row}</table:table-row>" for row in cells)
    _archive(path, {"content.xml": ['<table:table table:name="Log">', *rows, "</table:table>"]})


CASES: dict[str, Callable[[Path], None]] = {
    "csv-20000": lambda path: _log(path, 20_000),
    "csv-118000": lambda path: _log(path, 118_000),
    "csv-full": lambda path: _log(path, FULL_ROWS),
    "csv-wide": lambda path: _log(path, FULL_ROWS, further=34),
    "xlsx-full": lambda path: _xlsx(path, strings=2_300_000),
    "ods-full": _ods,
}


def _measured(stage: str, path: Path) -> dict[str, object]:
    """The time and the peak memory of reading or evaluating a table.

    Call it in a process of its own, so that the peak of memory is this stage's.
    """
    procedure, start_s = registry.procedure(PROCEDURE), time.process_time()
    try:
        if stage == "read":
            read_table(read_sheets(path, READINGS_LIMITS), procedure.method("flow").columns)
        else:
            evaluate_file(procedure, path, procedure.defaults)
    except BadInput as error:
        return {f"{stage}_refused": str(error.text)}
    return {f"{stage}_s": round(time.process_time() - start_s, 1), f"{stage}_mb": round(resident_mb(at_peak=True))}


def main(words: list[str]) -> None:
    if words[:1] == ["--stage"]:
        print(json.dumps(_measured(words[1], Path(words[2]))))
        return
    if unknown := set(words) - CASES.keys():
        sys.exit(f"no case {min(unknown)}; the cases are {', '.join(CASES)}")
    for name in words or CASES:
        with TemporaryDirectory() as scratch:
            path = Path(scratch, name)
            CASES[name](path)
            figures = {"case": name, "file_mb": round(path.stat().st_size / 1e6, 1)}
            for stage in ("read", "evaluate"):
                command = [sys.executable, "-m", "tools.benchmarks.tables", "--stage", stage, str(path)]
                figures |= json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        print(json.dumps(figures), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
