"""A record as CSV and as xlsx. `calrig evaluate` reads the table of readings in either."""

import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain

from firmware.documents import sections
from firmware.documents.facts import VERDICTS, Facts
from firmware.documents.pages import DEVIATIONS, FAILED_ITEMS, INVALID, MISSING, VERDICT
from firmware.tables.headings import heading_of
from firmware.tables.writing import Headline, Value, csv_bytes, xlsx_bytes
from hal.text import Text, Words, render
from procedures.content import Table
from procedures.metrology.budget import COVERAGE_FACTOR
from procedures.record import DETAILS, Note, Row, Tripped

Lines = list[Sequence[Value]]
NUMBER = re.compile(r"[+-]?\d{1,15}(\.\d+)?")


def csv_export(facts: Facts) -> bytes:
    """The record as a CSV file.

    It is one sheet, so the readings come last: whatever followed them would be read as one of them.
    """
    return csv_bytes(
        [*_head(facts), *_summary(facts), *_lines(sections.settings(facts, with_names=True)), *_readings(facts)]
    )


def xlsx_export(facts: Facts) -> bytes:
    """The record as a workbook, with sheets for the summary, results, readings, log and traces."""
    results = [*facts.content.certificate, *facts.budgets]
    history = [sections.settings(facts, with_names=True), sections.corrections(facts), sections.log(facts)]
    sheets: dict[str, Iterable[Sequence[Value]]] = {
        _both(Text("Summary")): _summary(facts),
        _both(Text("Results")): [line for table in results if isinstance(table, Table) for line in _lines(table)],
        _both(Text("All readings")): _readings(facts),
        _both(Text("Log of the job")): [line for table in history for line in _lines(table)],
        _both(Text("Traces")): _traces(facts),
    }
    return xlsx_bytes({title: chain(_head(facts), lines) for title, lines in sheets.items()})


def _both(words: Words) -> str:
    return " ".join(dict.fromkeys(render(words, language).strip() for language in ("zh", "en")))


def _value(words: Words) -> Value:
    return Decimal(words) if isinstance(words, str) and NUMBER.fullmatch(words) else _both(words)


def _head(facts: Facts) -> Lines:
    return [Headline(["  ".join([*map(_both, facts.marks), _both(facts.terms.raw), facts.number])]), []]


def _lines(table: Table, *, is_text: bool = False) -> Lines:
    if not table.rows:
        return []
    headings = [Headline(map(_both, table.headings))] if table.headings else []
    rows = [[_both(words) if is_text else _value(words) for words in row] for row in table.rows]
    return [Headline([_both(table.title)]), *headings, *rows, *([[_both(table.remark)]] if table.remark else []), []]


def _summary(facts: Facts) -> Lines:
    evaluation = facts.evaluation
    particulars = [[Text("Name of the laboratory"), facts.laboratory_words("name")], *facts.details(*DETAILS)]
    particulars += [[facts.terms.date, facts.period], [facts.terms.due, str(facts.due or "")]]
    particulars += [[VERDICT, VERDICTS[facts.verdict]]] if facts.verdict else []
    findings: list[list[Words]] = [
        [found.label, found.figure.text, found.unit, found.expanded_u.text if found.expanded_u else ""]
        for found in facts.content.findings
    ]
    headings: list[Words] = [Text("Measurand"), Text("Value"), Text("Unit symbol"), f"U (k = {COVERAGE_FACTOR})"]
    lists = (
        (INVALID, evaluation.invalid),
        (FAILED_ITEMS, evaluation.failures),
        (MISSING, evaluation.missing),
        (DEVIATIONS, evaluation.deviations),
    )
    shared = (sections.method, sections.conditions, sections.standards, sections.amendments, sections.provenance)
    return [
        *([_both(warning)] for warning in facts.warnings()),
        *_lines(Table(facts.title, (), particulars), is_text=True),
        *_lines(Table(Text("Results"), headings, findings)),
        *(line for title, items in lists for line in _lines(Table(title, (), [[item] for item in items]))),
        *(line for section in shared for line in _lines(section(facts), is_text=True)),
    ]


def _readings(facts: Facts) -> Lines:
    record, columns = facts.record, facts.method.columns
    names = [column.name for column in columns]
    required = {column.name for column in columns if column.is_required}
    further = list(dict.fromkeys(name for row in record.rows for name in row.cells if name not in names))
    beside = (sections.STATUS, Text("Reason"), Text("Keyed cells"), Text("Row of the record"), sections.WHEN)
    lines: Lines = [Headline([*map(heading_of, columns), *map(_both, beside), *(f"raw.{name}" for name in further)])]
    for row in record.rows:
        status, reasons = sections.status_of(record, row)
        about: list[Words] = [status, sections.joined(reasons, "; "), " ".join(row.keyed)]
        about += [str(row.number), sections.moment(row.at)]
        rest = [_value(words) for words in (*about, *(row.cells.get(name, "") for name in further))]
        if required <= row.trace.keys():  # The table of this method is the run's trace, as for a logged flow.
            samples = (dict(zip(row.trace, values, strict=True)) for values in zip(*row.trace.values(), strict=True))
            lines += [[*(_sample(sample.get(name)) for name in names), *rest] for sample in samples]
        else:
            lines.append([*(_value(row.cells.get(name, "")) for name in names), *rest])
    return lines


def _sample(value: float | None) -> Value:
    return "" if value is None else Decimal(repr(value))


def _traces(facts: Facts) -> Iterator[Sequence[Value]]:
    record = facts.record
    entries: list[tuple[Words, Row | Note | Tripped]] = [(note.label, note) for note in record.notes]
    entries += [(sections.joined([Text("Row of the record"), str(row.number)]), row) for row in record.rows]
    entries += [(trip.text, trip) for trip in record.trips]
    for title, entry in entries:
        if entry.trace:
            yield Headline([f"{_both(title)}  {sections.moment(entry.at)}"])
            yield Headline(f"trace.{name}" for name in entry.trace)
            for samples in zip(*entry.trace.values(), strict=False):
                yield list(map(_sample, samples))
            yield []
