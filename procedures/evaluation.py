"""What goes into a procedure's pure `evaluate`, and what comes out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from hal.text import BadInput, Text
from procedures.metrology.budget import Budget
from procedures.metrology.rounding import Figure
from procedures.record import Note, Row


@dataclass(frozen=True)
class Readings:
    """The rows that count, from a record or a table, with settings that are checked and have their defaults."""

    method: str
    settings: Mapping[str, str]
    rows: Sequence[Row]
    notes: Mapping[str, Note] | None = None
    """The latest note of each key; None for a table, which cannot hold inspections or conditions."""

    def setting(self, name: str) -> Fraction:
        """A setting as an exact number. Raises `BadInput` if it was not given."""
        if name not in self.settings:
            raise BadInput(Text("the setting {name} is needed: give it with --set {name}=VALUE")(name=name))
        return Fraction(self.settings[name])

    def optional(self, name: str) -> Fraction | None:
        """A setting as an exact number, or None if it was not given."""
        return self.setting(name) if name in self.settings else None

    def where(self, **cells: str) -> list[Row]:
        """The rows that have these cells."""
        return [row for row in self.rows if cells.items() <= row.cells.items()]


def bad_row(row: Row, cause: Text) -> BadInput:
    """The refusal of a row, which names it and gives the cause."""
    return BadInput(Text("row {row}: {cause}")(row=row.number, cause=cause))


def cell(row: Row, column: str) -> Fraction:
    """A cell that the row must have, as an exact number.

    A number that the row must have. An empty cell is absent from `cells`.
    """
    if column not in row.cells:
        raise bad_row(row, Text("{column} is empty")(column=column))
    return Fraction(row.cells[column])


def positive_cell(row: Row, column: str) -> Fraction:
    """A cell that the row must have, and that must be above zero."""
    value = cell(row, column)
    if value <= 0:
        raise bad_row(row, Text("{column} is {value}; it must be above zero")(column=column, value=row.cells[column]))
    return value


@dataclass
class Evaluation:
    """What `evaluate` found: the figures and their budgets, the verdict, and all that is missing or amiss."""

    figures: dict[str, Any] = field(default_factory=dict)
    """A tree of dicts and lists whose leaves are a `Figure`, a string, a bool, or None for what was not measured."""
    missing: list[Text] = field(default_factory=list)
    deviations: list[Text] = field(default_factory=list)
    budgets: list[Budget] = field(default_factory=list)
    verdict: Literal["pass", "fail", "incomplete"] | None = None
    failures: list[Text] = field(default_factory=list)
    invalid: list[Text] = field(default_factory=list)
    """Why the numbers cannot be trusted, so that no certificate may be issued. A deviation leaves them true."""

    def summary(self, procedure: str, method: str) -> dict[str, Any]:
        """The result object of the command line."""
        return {
            "procedure": procedure,
            "method": method,
            "result": _leaves(self.figures, lambda leaf: float(leaf.value)),
            "reported": _leaves(self.figures, lambda leaf: leaf.text),
            "verdict": self.verdict,
            "failures": [str(text) for text in self.failures],
            "missing": [str(text) for text in self.missing],
            "deviations": [str(text) for text in self.deviations],
            "invalid": [str(text) for text in self.invalid],
            "budgets": [
                {
                    "title": str(budget.title),
                    "unit": budget.unit,
                    "terms": [{"source": str(term.label), "u": float(term.u)} for term in budget.terms],
                    "u": float(budget.u),
                    "U": float(budget.expanded_u),
                }
                for budget in self.budgets
            ],
        }


def _leaves(tree: Any, pick: Callable[[Figure], object]) -> Any:
    if isinstance(tree, Figure):
        return pick(tree)
    if isinstance(tree, dict):
        return {key: _leaves(branch, pick) for key, branch in tree.items()}
    return [_leaves(branch, pick) for branch in tree] if isinstance(tree, list) else tree
