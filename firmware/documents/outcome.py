"""What every report of a result shares, on paper or in a terminal."""

from hal.text import Text, Words
from procedures.content import Table
from procedures.evaluation import Evaluation
from procedures.metrology.budget import COVERAGE_FACTOR, Budget
from procedures.metrology.rounding import round_u, shown, step_of_u
from procedures.record import Record

SIMULATED = Text("SIMULATED")
INCOMPLETE = Text("INCOMPLETE")


def is_incomplete(evaluation: Evaluation, record: Record | None) -> bool:
    is_cut_short = record is not None and record.status != "complete"
    return is_cut_short or bool(evaluation.missing) or evaluation.verdict == "incomplete"


def marks(evaluation: Evaluation, record: Record | None) -> list[Text]:
    is_simulated = record is not None and record.opened.simulated
    return [SIMULATED] * is_simulated + [INCOMPLETE] * is_incomplete(evaluation, record)


def verdict(evaluation: Evaluation, record: Record | None) -> str | None:
    """A job that was cut short has not passed, whatever its readings say."""
    return "incomplete" if evaluation.verdict == "pass" and is_incomplete(evaluation, record) else evaluation.verdict


def budget_table(budget: Budget) -> Table:
    """Terms get two digits more than U, so that a reader can add them up again."""
    step = step_of_u(budget.expanded_u).scaleb(-2)
    total = budget.u**2
    rows: list[list[Words]] = [
        [term.label, shown(term.u, step), shown(100 * term.variance / total, "0.1") if total else "—"]
        for term in budget.terms
    ]
    return Table(
        Text("Uncertainty budget: {title}")(title=budget.title),
        [
            Text("Source of uncertainty"),
            Text("Standard uncertainty / {unit}")(unit=budget.unit),
            Text("Share of variance / %"),
        ],
        [
            *rows,
            [Text("Combined standard uncertainty"), shown(budget.u, step), ""],
            [Text("Expanded uncertainty U (k = {k})")(k=COVERAGE_FACTOR), f"{round_u(budget.expanded_u):f}", ""],
        ],
    )
