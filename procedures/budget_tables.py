"""Uncertainty budgets as the tables that are printed."""

from collections.abc import Sequence

from hal.text import Text
from procedures.content import Table
from procedures.metrology.budget import COVERAGE_FACTOR, Budget
from procedures.metrology.rounding import round_u, shown, step_of_u

SIDE_BY_SIDE = 5


def budget_tables(budgets: Sequence[Budget]) -> list[Table]:
    """The printed tables of these budgets.

    Budgets in the same unit, such as those of several points, stand side by side.
    """
    tables = []
    for unit in dict.fromkeys(budget.unit for budget in budgets):
        group = [budget for budget in budgets if budget.unit == unit]
        tables += [_budget_table(group[start : start + SIDE_BY_SIDE]) for start in range(0, len(group), SIDE_BY_SIDE)]
    return tables


def _budget_table(budgets: Sequence[Budget]) -> Table:
    sources = list({str(term.label): term.label for budget in budgets for term in budget.terms}.values())
    totals = [Text("Combined standard uncertainty"), Text("Expanded uncertainty U (k = {k})")(k=COVERAGE_FACTOR)]
    return Table(
        Text("Uncertainty budget ({unit})")(unit=budgets[0].unit),
        [Text("Source of uncertainty"), *(budget.title for budget in budgets)],
        list(zip(sources + totals, *(_budget_column(budget, sources) for budget in budgets), strict=True)),
        Text("Each term is a standard uncertainty. The terms are independent."),
    )


def _budget_column(budget: Budget, sources: Sequence[Text]) -> list[str]:
    """One budget's terms, u and U as they are printed.

    Terms get two digits more than U, so that a reader can add them up again.
    """
    step = step_of_u(budget.expanded_u).scaleb(-2)
    terms = ([shown(term.u, step) for term in budget.terms if str(term.label) == str(source)] for source in sources)
    return [*(", ".join(us) or "—" for us in terms), shown(budget.u, step), f"{round_u(budget.expanded_u):f}"]
