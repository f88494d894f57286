"""A result in words and aligned tables, for a terminal."""

from collections.abc import Iterator, Sequence

from firmware.documents.facts import VERDICTS, Facts
from firmware.documents.outcome import marks, verdict
from firmware.records.laboratory import Laboratory
from firmware.tables.account import Table as ReadTable
from firmware.tables.writing import printable, width_of
from hal.text import Text, Words, render
from procedures.budget_tables import budget_tables
from procedures.content import Content, Finding, Table
from procedures.evaluation import Evaluation, Readings
from procedures.metrology.budget import COVERAGE_FACTOR
from procedures.procedure import Method, Procedure
from procedures.record import DETAILS, Record
from procedures.registry import readings_of

RUNS_SHOWN = 100


def print_report(
    procedure: Procedure,
    readings: Readings,
    evaluation: Evaluation,
    record: Record | None = None,
    language: str = "en",
) -> None:
    """Print an evaluation: its tables, uncertainty budgets, result, verdict and shortcomings."""
    content = procedure.content(readings, evaluation, record)
    _print_report(procedure, readings, evaluation, content, budget_tables(evaluation.budgets), record, language)


def print_result(record: Record) -> None:
    """Print a record's result as it was sealed."""
    facts = Facts.of(record, Laboratory(), "")
    _print_report(facts.procedure, readings_of(record), facts.evaluation, facts.content, facts.budgets, record, "en")


def _print_report(
    procedure: Procedure,
    readings: Readings,
    evaluation: Evaluation,
    content: Content,
    budgets: Sequence[Table],
    record: Record | None,
    language: str,
) -> None:
    tables = [block for block in content.certificate if isinstance(block, Table)]
    decided = verdict(evaluation, record)
    findings = aligned([_finding(finding) for finding in content.findings], language)
    _print(
        list(_head(procedure, readings, evaluation, record, language)),
        *(list(_table(table, language)) for table in (*tables, *budgets)),
        _listed(Text("Result"), findings, language, bullet=""),
        [_verdict_line(decided, language)] if decided else [],
        _listed(Text("Invalid: no certificate may be issued"), evaluation.invalid, language),
        _listed(Text("Failed items"), evaluation.failures, language),
        _listed(Text("Missing"), evaluation.missing, language),
        _listed(Text("Deviations"), evaluation.deviations, language),
    )


def print_explanation(method: Method, table: ReadTable, language: str = "en") -> None:
    """Print how a file was read: what its headings were taken for, and each run with the cells that it came from."""
    rows = list(table.rows[:RUNS_SHOWN])
    columns = [column for column in method.columns if any(column.name in row.cells for row in rows)]
    runs: list[list[Words]] = [
        [f"{sheet}{'!' if sheet else ''}{' '.join(map(str, spots))}", *(row.cells.get(c.name, "") for c in columns)]
        for (sheet, spots, _), row in zip(table.sources, rows, strict=False)
    ]
    title = Text("Runs that count: {count}")(count=len(table.rows))
    remark = Text("The first {count} are shown.")(count=RUNS_SHOWN) if len(table.rows) > RUNS_SHOWN else ""
    _print(
        _listed(Text("How the table was read"), table.findings, language),
        list(_table(Table(title, [Text("Cells"), *(column.name for column in columns)], runs, remark), language)),
        _listed(Text("Notices"), table.notices, language),
    )
    print()


def aligned(rows: Sequence[Sequence[Words]], language: str = "en") -> list[str]:
    """Lines with columns that line up, Chinese included; a column of numbers is set to the right."""
    count = max(map(len, rows), default=0)
    columns = [[printable(render(row[at], language)) if at < len(row) else "" for row in rows] for at in range(count)]
    for column in columns:
        width = max(map(width_of, column))
        is_numeric = len(column) > 1 and all(not text.strip("0123456789+-±.—") for text in column[1:])
        for index, text in enumerate(column):
            gap = " " * (width - width_of(text))
            column[index] = gap + text if is_numeric else text + gap
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]


def _print(*paragraphs: Sequence[str]) -> None:
    print("\n\n".join("\n".join(map(printable, lines)) for lines in paragraphs if lines))


def _verdict_line(decided: str, language: str) -> str:
    word = decided if language == "en" else VERDICTS[decided]
    return Text("Verdict: {verdict}")(verdict=word).render(language)


def _head(
    procedure: Procedure, readings: Readings, evaluation: Evaluation, record: Record | None, language: str
) -> Iterator[str]:
    stamps = "".join(f"  [{mark.render(language)}]" for mark in marks(evaluation, record))
    yield f"{procedure.title.render(language)}: {procedure.method(readings.method).title.render(language)}{stamps}"
    basis = procedure.basis
    facts: list[tuple[Words, Words]] = [(Text("Basis"), f"{basis.code} {basis.title.render(language)}".strip())]
    if basis.remark:
        facts.append(("", basis.remark))
    if record:
        reason = record.closed and record.closed.reason
        because = f": {render(reason, language)}" if reason else ""
        facts.append((Text("Record"), f"{record.id}, {record.status}{because}"))
        facts += [(DETAILS.get(name, name), value) for name, value in record.details.items() if value]
    yield from (f"  {line}" for line in aligned(facts, language))


def _finding(finding: Finding) -> list[Words]:
    u = finding.expanded_u and f"U = {finding.expanded_u.text} {finding.unit} (k = {COVERAGE_FACTOR})"
    return [finding.label, f"{finding.figure.text} {finding.unit}", u or ""]


def _table(table: Table, language: str) -> Iterator[str]:
    yield render(table.title, language)
    lines = aligned([table.headings, *table.rows] if table.headings else table.rows, language)
    if table.headings:
        lines.insert(1, "-" * max(map(width_of, lines)))
    yield from (f"  {line}" for line in (*lines, render(table.remark, language)) if line)


def _listed(title: Text, items: Sequence[Words], language: str, bullet: str = "- ") -> list[str]:
    return [title.render(language), *(f"  {bullet}{render(item, language)}" for item in items)] if items else []
