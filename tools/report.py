"""A result in words and aligned tables, for a terminal."""

from collections.abc import Iterator, Sequence

from firmware.documents.outcome import budget_tables, marks, verdict
from firmware.tables.writing import printable, width_of
from hal.text import Words
from procedures.content import Finding, Table
from procedures.evaluation import Evaluation, Readings
from procedures.metrology.budget import COVERAGE_FACTOR
from procedures.procedure import Procedure
from procedures.record import DETAILS, Record


def print_report(
    procedure: Procedure, readings: Readings, evaluation: Evaluation, record: Record | None = None
) -> None:
    content = procedure.content(readings, evaluation, record)
    tables = [block for block in content.certificate if isinstance(block, Table)]
    decided = verdict(evaluation, record)
    paragraphs = [
        list(_head(procedure, readings, evaluation, record)),
        *(list(_table(table)) for table in (*tables, *budget_tables(evaluation.budgets))),
        _listed("Result", aligned([_finding(finding) for finding in content.findings]), bullet=""),
        [f"Verdict: {decided}"] if decided else [],
        _listed("Invalid: no certificate may be issued", evaluation.invalid),
        _listed("Failed items", evaluation.failures),
        _listed("Missing", evaluation.missing),
        _listed("Deviations", evaluation.deviations),
    ]
    print("\n\n".join("\n".join(map(printable, lines)) for lines in paragraphs if lines))


def aligned(rows: Sequence[Sequence[Words]]) -> list[str]:
    """Lines with columns that line up, Chinese included; a column of numbers is set to the right."""
    count = max(map(len, rows), default=0)
    columns = [[printable(str(row[at])) if at < len(row) else "" for row in rows] for at in range(count)]
    for column in columns:
        width = max(map(width_of, column))
        is_numeric = len(column) > 1 and all(not text.strip("0123456789+-±.—") for text in column[1:])
        for index, text in enumerate(column):
            gap = " " * (width - width_of(text))
            column[index] = gap + text if is_numeric else text + gap
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]


def _head(procedure: Procedure, readings: Readings, evaluation: Evaluation, record: Record | None) -> Iterator[str]:
    stamps = "".join(f"  [{mark}]" for mark in marks(evaluation, record))
    yield f"{procedure.title}: {procedure.method(readings.method).title}{stamps}"
    basis = procedure.basis
    facts: list[tuple[Words, Words]] = [("Basis", f"{basis.code} {basis.title}".strip())]
    if basis.remark:
        facts.append(("", basis.remark))
    if record:
        reason = record.closed and record.closed.reason
        facts.append(("Record", f"{record.id}, {record.status}" + (f": {reason}" if reason else "")))
        facts += [(DETAILS.get(name, name), value) for name, value in record.details.items() if value]
    yield from (f"  {line}" for line in aligned(facts))


def _finding(finding: Finding) -> list[Words]:
    u = finding.expanded_u and f"U = {finding.expanded_u.text} {finding.unit} (k = {COVERAGE_FACTOR})"
    return [finding.label, f"{finding.figure.text} {finding.unit}", u or ""]


def _table(table: Table) -> Iterator[str]:
    yield str(table.title)
    lines = aligned([table.headings, *table.rows] if table.headings else table.rows)
    if table.headings:
        lines.insert(1, "-" * max(map(width_of, lines)))
    yield from (f"  {line}" for line in (*lines, str(table.remark)) if line)


def _listed(title: str, items: Sequence[Words], bullet: str = "- ") -> list[str]:
    return [title, *(f"  {bullet}{item}" for item in items)] if items else []
