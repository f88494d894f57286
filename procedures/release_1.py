"""The results of release 1's records, which stored their figures but not their basis, their limits or their tables.

Nothing here may follow a later change of a specification. While this release finds the same figures under the same
limits, its full tables serve. Otherwise the stored figures are set out plainly.
"""

import importlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import msgspec

from hal.text import BadInput, Text, Words
from procedures.content import Content, Finding, Table, text_of
from procedures.evaluation import Evaluation
from procedures.metrology.budget import Budget, standard
from procedures.metrology.rounding import Figure, exact
from procedures.procedure import Basis
from procedures.record import Record
from procedures.registry import procedure_of


def _words(english: str, chinese: str) -> Text:
    return Text(english, translations={"zh": chinese})


BASES = {
    "hydrogen-dispenser": Basis(
        "JJF(京) XXXX-XXXX",
        _words("Calibration Specification for Hydrogen Dispensers", "加氢机校准规范"),
        _words("A consultation draft, which bears no number", "征求意见稿，尚无编号"),
    ),
    "hydrogen-consumption": Basis(
        "GB/T 35178-2017",
        _words(
            "Fuel cell electric vehicles: hydrogen consumption, test methods", "燃料电池电动汽车 氢气消耗量 测量方法"
        ),
        None,
    ),
    "filling-scale": Basis(
        "JJF(皖) 168-2023",
        _words("Calibration Specification of Industrial Gases Filling Scale", "工业气体灌装秤校准规范"),
        None,
    ),
    "hydrogen-analyser": Basis(
        "",
        _words(
            "Calibration specification for hydrogen emission analysers of fuel cell vehicles",
            "燃料电池汽车氢气排放分析仪校准规范",
        ),
        _words("The copy used bears no number", "所用文本未标注编号"),
    ),
    "urea-dispenser": Basis(
        "",
        _words("Verification Regulation of Vehicle Urea Dispensers", "车用尿素加注机检定规程"),
        _words(
            "Guangxi local regulation, consultation draft; it bears no number",
            "广西地方计量检定规程（征求意见稿），无编号",
        ),
    ),
}
INTERVALS_MONTHS = dict.fromkeys(BASES, 12) | {"hydrogen-consumption": None}
LIMITS: Mapping[str, Mapping[str, object]] = {
    "hydrogen-dispenser": {"ERROR_LIMIT_PCT": Decimal("1.5"), "REPEATABILITY_LIMIT_PCT": Decimal("0.5")},
    "hydrogen-consumption": {},
    "filling-scale": {"FILL_LIMIT_PCT": {"1": Fraction(1, 2), "2": Fraction(1, 1)}},
    "hydrogen-analyser": {
        "ERROR_LIMIT_FS": Decimal("2.0"),
        "REPEATABILITY_LIMIT_PCT": Decimal("1.0"),
        "RESPONSE_LIMIT_S": Decimal("30"),
        "STABILITY_LIMIT_FS": Decimal("2.0"),
    },
    "urea-dispenser": {"MPE_PCT": Fraction("0.30"), "REPEATABILITY_PCT": Fraction("0.10")},
}
"""The limits that the tables print, by their names in each specification's module."""
ERROR, REPEATABILITY = Text("Indication error"), Text("Repeatability")


class Item(NamedTuple):
    """One stored figure. A `*` in its path stands for each zone or point."""

    path: str
    label: Text
    unit: str
    u_path: str | None = None
    limit: str = ""


ITEMS = {
    "hydrogen-dispenser": (
        Item("error_pct", ERROR, "%", "U_pct", "±1.5 %"),
        Item("repeatability_pct", REPEATABILITY, "%", None, "≤ 0.5 %"),
        Item("corrected.error_pct", Text("Corrected error"), "%", "corrected.U_pct"),
        Item("as_found.error_pct", Text("Error before adjustment"), "%", "as_found.U_pct", "±1.5 %"),
        Item("zones.*.error_pct", Text("Error in {zone}"), "%", "zones.*.U_pct", "±1.5 %"),
    ),
    "hydrogen-consumption": (
        Item("consumed_g", Text("Hydrogen consumed"), "g", "U_g"),
        Item("kg_per_100km", Text("Consumption per 100 km"), "kg/100 km", "U_kg_per_100km"),
    ),
    "filling-scale": (
        Item("fill.worst_kg", Text("Fill deviation"), "kg", "fill.U_kg"),
        Item("fill.worst_pct", Text("Relative deviation"), "%"),
        Item("fill.limit_pct", Text("Reference limit"), "%"),
        Item("zero_error_kg", Text("Zero-setting"), "kg"),
        Item("tare_error_kg", Text("Tare accuracy"), "kg"),
        Item("repeatability_kg", REPEATABILITY, "kg"),
        Item("eccentricity_kg", Text("Eccentricity"), "kg"),
        Item("creep_kg", Text("Creep"), "kg"),
    ),
    "hydrogen-analyser": (
        Item("error_fs", ERROR, "%FS", "U_fs", "±2.0 %FS"),
        Item("repeatability_pct", REPEATABILITY, "%", None, "≤ 1.0 %"),
        Item("response_s", Text("Response time"), "s", None, "≤ 30 s"),
        Item("stability_fs", Text("Stability"), "%FS", None, "±2.0 %FS"),
        Item("points.*.error_fs", Text("Indication error at {value} %"), "%FS", "points.*.U_fs", "±2.0 %FS"),
    ),
    "urea-dispenser": (
        Item("error_pct", ERROR, "%", None, "±0.30 %"),
        Item("repeatability_pct", REPEATABILITY, "%", None, "≤ 0.10 %"),
        Item("payment_error", Text("Payment error"), "¥"),
        Item("points.*.error_pct", Text("Error at {point}"), "%", None, "±0.30 %"),
    ),
}
AS_STORED = Text("These are the figures that were stored when the job ended, and the limits that then held.")


def result_of(record: Record, summary: Mapping[str, Any]) -> tuple[Evaluation, Content]:
    """The result that a record stored as `summary`."""
    procedure, fresh = procedure_of(record), Evaluation()
    with suppress(BadInput):
        fresh = procedure.assess(record)
    known = {
        str(text): text
        for text in (*record.deviations, *fresh.deviations, *fresh.invalid, *fresh.missing, *fresh.failures)
    }
    lists = {
        name: [known.get(words) or _words(words, words) for words in summary.get(name, ())]
        for name in ("failures", "missing", "deviations", "invalid")
    }
    stored = Evaluation(verdict=summary.get("verdict"), budgets=_budgets(summary, fresh), **lists)  # type: ignore[arg-type]
    today = msgspec.json.decode(msgspec.json.encode(fresh.summary(procedure.id, record.opened.method)))
    if (
        _has_same_limits(procedure.id)
        and fresh.verdict == stored.verdict
        and _holds(summary.get("reported"), today["reported"])
    ):
        return stored, procedure.content(procedure.readings(record), replace(stored, figures=fresh.figures), record)
    return stored, _plain_content(procedure.id, summary)


def _has_same_limits(procedure_id: str) -> bool:
    specification = importlib.import_module(f"procedures.{procedure_id.replace('-', '_')}.specification")
    return all(getattr(specification, name) == value for name, value in LIMITS[procedure_id].items())


def _holds(stored: Any, today: Any) -> bool:
    """Whether each stored figure is printed the same today. Today's result may have more of them."""
    if isinstance(stored, dict) and isinstance(today, dict):
        return all(_holds(branch, today.get(key)) for key, branch in stored.items())
    if isinstance(stored, list) and isinstance(today, list) and len(stored) == len(today):
        return all(map(_holds, stored, today))
    return bool(stored == today)


def _budgets(summary: Mapping[str, Any], fresh: Evaluation) -> list[Budget]:
    """The budgets that a record stored.

    Only English was stored, so the Chinese comes from today's budget wherever that has the same words.
    """
    known: dict[str, Words] = {str(budget.title): budget.title for budget in fresh.budgets}
    labels = {str(term.label): term.label for budget in fresh.budgets for term in budget.terms}
    return [
        Budget(
            known.get(budget["title"], budget["title"]),
            budget["unit"],
            tuple(standard(labels.get(term["source"]) or Text(term["source"]), term["u"]) for term in budget["terms"]),
        )
        for budget in summary.get("budgets", ())
    ]


def _at(tree: Any, path: str) -> Any:
    for step in path.split("."):
        tree = tree[int(step)] if isinstance(tree, list) else tree.get(step) if isinstance(tree, dict) else None
    return tree


def _figure(summary: Mapping[str, Any], path: str | None) -> Figure | None:
    text = _at(summary.get("reported"), path) if path else None
    return Figure(exact(_at(summary["result"], path)), text) if path and text else None


def _findings(item: Item, summary: Mapping[str, Any]) -> Iterator[Finding]:
    group, star, _ = item.path.partition(".*")
    branches = _at(summary.get("reported"), group) or {}
    for name in (branches if isinstance(branches, dict) else map(str, range(len(branches)))) if star else ("",):
        if figure := _figure(summary, item.path.replace("*", name)):
            label = (
                item.label(zone=name, point=name, value=_at(branches, f"{name}.standard_pct")) if star else item.label
            )
            expanded_u = _figure(summary, item.u_path and item.u_path.replace("*", name))
            yield Finding(item.path.replace("*", name), label, figure, item.unit, expanded_u)


def _plain_content(procedure_id: str, summary: Mapping[str, Any]) -> Content:
    found = [(item, finding) for item in ITEMS[procedure_id] for finding in _findings(item, summary)]
    rows: list[list[Words]] = [
        [each.label, f"{each.figure.text} {each.unit}", text_of(each.expanded_u), item.limit or "—"]
        for item, each in found
    ]
    table = Table(Text("Results"), [Text("Measurand"), Text("Result"), "U (k = 2)", Text("Limit")], rows, AS_STORED)
    errors = [each for item, each in found if "*" in item.path]
    return Content([each for item, each in found if "*" not in item.path], [table], [table], errors)
