"""Fixing a record's result in words when it closes, and reading that back for screens and documents."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from hal.text import BadInput, Text, Words
from procedures import release_1
from procedures.budget_tables import budget_tables
from procedures.content import Content, Finding, Plot, Series, Table
from procedures.evaluation import Evaluation
from procedures.metrology.rounding import Figure
from procedures.notation import notated, with_zones
from procedures.procedure import Basis
from procedures.record import Closed, Record
from procedures.registry import procedure_of
from procedures.statement import StatedFinding, StatedPlot, StatedSeries, StatedTable, Statement

Traces = dict[tuple[str, str], list[Sequence[Series]]]
"""The series of the plots of traces that have each title and quantity, in the order in which they are printed."""


class Result(NamedTuple):
    """A record's result as it is shown. The evaluation has its verdict and its lists, but no figures or budgets."""

    statement: Statement
    evaluation: Evaluation
    content: Content
    budgets: Sequence[Table]


def closing(record: Record, status: Literal["complete", "aborted"], reason: Text | None = None) -> Closed:
    """The entry that closes a record. It seals the basis, the limits and the result as they are now."""
    summary = procedure_of(record).summary(record)
    return Closed(status=status, reason=reason.fixed() if reason else None, summary=summary, statement=state(record))


def state(record: Record) -> Statement:
    """What this release finds from the record's readings."""
    procedure = procedure_of(record)
    try:
        evaluation = procedure.assess(record)
        content = procedure.content(procedure.readings(record), evaluation, record)
    except BadInput as error:  # The raw readings are worth having even where they yield no result.
        evaluation, content = Evaluation(missing=[error.text], deviations=record.deviations), Content()
    return _statement(record, procedure.basis, evaluation, content)


def statement_of(record: Record) -> Statement:
    """What a closed record stated; for an unfinished one, what it would state now."""
    closed = record.closed
    if closed is None or not closed.summary:
        return state(record)
    if closed.statement:
        return closed.statement
    return _statement(record, release_1.BASES[record.opened.procedure], *release_1.result_of(record, closed.summary))


def result_of(record: Record, *, with_traces: bool = False) -> Result:
    """A record's result as screens and documents show it.

    Plots of traces are left empty unless they are asked for, since that means evaluating the record again.
    """
    statement = statement_of(record)
    evaluation = Evaluation(
        verdict=statement.verdict,
        failures=list(statement.failures),
        missing=list(statement.missing),
        deviations=list(statement.deviations),
        invalid=list(statement.invalid),
    )
    traces = _traces(record) if with_traces else {}
    content = Content(
        list(map(_finding, statement.findings)),
        [_part(part, traces) for part in statement.raw],
        [_part(part, traces) for part in statement.certificate],
        list(map(_finding, statement.errors)),
        Decimal(statement.error_limit) if statement.error_limit else None,
    )
    return Result(statement, evaluation, content, list(map(_table, statement.budgets)))


def _statement(record: Record, basis: Basis, evaluation: Evaluation, content: Content) -> Statement:
    procedure = procedure_of(record)
    readings = procedure.readings(record)
    is_of_release_1 = basis is release_1.BASES[procedure.id]

    def fixed(texts: Iterable[Text]) -> tuple[Text, ...]:
        return tuple(with_zones(text).fixed() for text in texts)

    return Statement(
        instrument=procedure.title.fixed(),
        method=procedure.method(record.opened.method).title.fixed(),
        basis_code=basis.code,
        basis_title=basis.title.fixed(),
        basis_remark=basis.remark and basis.remark.fixed(),
        document=procedure.document,
        interval_months=release_1.INTERVALS_MONTHS[procedure.id] if is_of_release_1 else procedure.interval_months,
        is_check=procedure.is_check(readings),
        settings=dict(readings.settings),
        verdict=evaluation.verdict,
        failures=fixed(evaluation.failures),
        missing=fixed(evaluation.missing),
        deviations=fixed(evaluation.deviations),
        invalid=fixed(evaluation.invalid),
        findings=tuple(map(_stated_finding, content.findings)),
        errors=tuple(map(_stated_finding, content.errors)),
        error_limit=None if content.error_limit is None else f"{content.error_limit:f}",
        certificate=tuple(_stated_part(notated(part)) for part in content.certificate),
        raw=tuple(_stated_part(notated(part)) for part in content.raw),
        budgets=tuple(
            part
            for table in budget_tables(evaluation.budgets)
            if isinstance(part := _stated_part(notated(table)), StatedTable)
        ),
    )


def _fixed(words: Words) -> Words:
    return words if isinstance(words, str) else with_zones(words).fixed()


def _stated_finding(finding: Finding) -> StatedFinding:
    figure, expanded_u = finding.figure, finding.expanded_u
    stated_u = (str(expanded_u.value), expanded_u.text) if expanded_u else None
    return StatedFinding(
        finding.key, with_zones(finding.label).fixed(), (str(figure.value), figure.text), finding.unit, stated_u
    )


def _finding(stated: StatedFinding) -> Finding:
    figure, expanded_u = (
        Figure(Fraction(pair[0]), pair[1]) if pair else None for pair in (stated.figure, stated.expanded_u)
    )
    assert figure
    return Finding(stated.key, stated.label, figure, stated.unit, expanded_u)


def _is_of_traces(plot: Plot) -> bool:
    return all(series.is_line for series in plot.series)


def _stated_part(part: Table | Plot) -> StatedTable | StatedPlot:
    if isinstance(part, Table):
        rows = tuple(tuple(map(_fixed, row)) for row in part.rows)
        return StatedTable(
            title=_fixed(part.title), headings=tuple(map(_fixed, part.headings)), rows=rows, remark=_fixed(part.remark)
        )
    series = () if _is_of_traces(part) else part.series
    return StatedPlot(
        title=_fixed(part.title),
        x_label=_fixed(part.x_label),
        y_label=_fixed(part.y_label),
        series=tuple(StatedSeries(_fixed(each.label), tuple(each.points), tuple(each.bars)) for each in series),
        limits=tuple(part.limits),
        categories=tuple(map(_fixed, part.categories)),
    )


def _table(stated: StatedTable) -> Table:
    return Table(stated.title, stated.headings, stated.rows, stated.remark)


def _part(stated: StatedTable | StatedPlot, traces: Traces) -> Table | Plot:
    if isinstance(stated, StatedTable):
        return _table(stated)
    series: Sequence[Series] = [Series(each.label, each.points, each.bars) for each in stated.series]
    if not series and (waiting := traces.get((str(stated.title), str(stated.y_label)))):
        series = waiting.pop(0)
    return Plot(stated.title, stated.x_label, stated.y_label, series, stated.limits, stated.categories)


def _traces(record: Record) -> Traces:
    """The series of each plot of traces. They are raw readings, and no result, so they are drawn from the record."""
    procedure = procedure_of(record)
    traces: Traces = {}
    with suppress(BadInput):
        content = procedure.content(procedure.readings(record), procedure.assess(record), record)
        for part in map(notated, (*content.raw, *content.certificate)):
            if isinstance(part, Plot) and _is_of_traces(part):
                traces.setdefault((str(part.title), str(part.y_label)), []).append(part.series)
    return traces
