"""A statement of conformity on a calibration certificate, by the decision rule of JJF 1094-2002, 5.3.1."""

from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from firmware.records.laboratory_rules import OWN_LIMIT
from hal.text import Text, Words
from procedures.content import Content, Table, text_of

Decision = Literal["pass", "fail", "undecided"]
WORDS = {"pass": Text("Within the limit"), "fail": Text("Beyond the limit"), "undecided": Text("Undecided")}
RULE = Text(
    "Decision rule of JJF 1094-2002, 5.3.1: where U is at most a third of the limit, the error is compared with the"
    " limit. Otherwise it is within the limit up to the limit less U, beyond it past the limit plus U, and undecided"
    " between. The statement covers the errors listed, and no other requirement."
)


class Conformity(NamedTuple):
    """A statement of conformity: the overall decision, and the table that shows it."""

    decision: Decision
    table: Table


def decide(error: Fraction, expanded_u: Fraction, limit: Fraction) -> Decision:
    """Judge one error against a limit, allowing for U where that exceeds a third of the limit."""
    if 3 * expanded_u <= limit:
        return "pass" if abs(error) <= limit else "fail"
    if abs(error) <= limit - expanded_u:
        return "pass"
    return "fail" if abs(error) > limit + expanded_u else "undecided"


def conformity_of(content: Content, limit: str, name: str) -> Conformity | None:
    """Judge a result's errors against a limit; None if there is no limit or no error to judge.

    `limit` is a number in the errors' unit, or the word for the specification's own.
    """
    value = content.error_limit if limit == OWN_LIMIT else Decimal(limit) if limit else None
    if value is None or not content.errors:
        return None
    decisions: list[Decision] = [
        decide(each.figure.value, each.expanded_u.value, Fraction(value)) if each.expanded_u else "undecided"
        for each in content.errors
    ]
    whole: Decision = "fail" if "fail" in decisions else "undecided" if "undecided" in decisions else "pass"
    unit = content.errors[0].unit
    rows: list[list[Words]] = [
        [
            each.label,
            f"{each.figure.text} {unit}",
            f"{text_of(each.expanded_u)} {unit}",
            f"±{value:f} {unit}",
            WORDS[decision],
        ]
        for each, decision in zip(content.errors, decisions, strict=True)
    ]
    rows.append([Text("All errors listed"), "", "", "", WORDS[whole]])
    source: Words = (
        Text("the specification's reference limit") if limit == OWN_LIMIT else name or Text("the agreed limit")
    )
    headings: list[Words] = [Text("Measurand"), Text("Result"), "U (k = 2)", Text("Limit"), Text("Decision")]
    return Conformity(whole, Table(Text("Statement of conformity with {limit}")(limit=source), headings, rows, RULE))
