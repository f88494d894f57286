"""The result pages: B.1.3 for the certificate or the result notice, and the working of each run for the raw record."""

from collections.abc import Sequence
from decimal import Decimal

from hal.text import Text, Words
from procedures.content import Content, Finding, Plot, Series, Table, text_of
from procedures.evaluation import Evaluation, Readings
from procedures.metrology.rounding import plain, shown
from procedures.record import Record
from procedures.urea_dispenser import inputs, inspections
from procedures.urea_dispenser import specification as spec
from procedures.urea_dispenser.row import UreaRow
from procedures.urea_dispenser.runs import FEN, Run, reached_qmax_l_min, run_of, window_l_min

NONE = "—"
ERROR = Text("Indication error")
NOT_REQUIRED = Text("Not required")
OUTCOMES: dict[bool | None, Words] = {True: Text("Conforms"), False: Text("Does not conform"), None: NONE}
PAYMENT_SIGN = Text("Payment error = amount shown − unit price × volume shown; above zero, the customer overpays.")
FINDINGS = (
    ("error_pct", ERROR, "%"),
    ("repeatability_pct", Text("Repeatability"), "%"),
    ("payment_error", Text("Payment error"), "¥"),
)


def content(readings: Readings, evaluation: Evaluation, record: Record | None) -> Content:
    """The main results and the result pages of a urea dispenser's verification."""
    figures, runs = evaluation.figures, [run_of(readings, row) for row in readings.rows]
    summary: list[Table | Plot] = [_results(readings, evaluation)]
    raw: list[Table | Plot] = []
    if record:
        summary.append(_numbers(readings))
    if runs:
        summary += [_points(readings, evaluation), _plot(evaluation)]
        raw.append(_worked_out(runs))
    findings = [Finding(key, label, figures[key], unit) for key, label, unit in FINDINGS if figures[key]]
    errors = [
        Finding(f"points.{point}.error_pct", Text("Error at {point}")(point=point), found["error_pct"], "%")
        for point, found in figures["points"].items()
    ]
    return Content(findings, raw + summary, summary, errors, Decimal(shown(spec.MPE_PCT)))


def _group(readings: Readings, group: str) -> Words:
    checks = inspections.due(readings).get(group)
    if checks is None:
        return NOT_REQUIRED
    if not checks:
        return Text("Not fitted") if inputs.ATTACHMENTS[0].key in readings.settings else NONE
    outcomes = {inspections.has_passed(readings, key) for key in checks}
    return OUTCOMES[False if False in outcomes else None if None in outcomes else True]


def _results(readings: Readings, evaluation: Evaluation) -> Table:
    figures, items = evaluation.figures, inputs.items(readings)

    def measured(key: str, unit: str) -> str:
        return f"{figures[key].text} {unit}" if figures[key] else NONE

    def inspected(*groups: str) -> list[list[Words]]:
        due = groups if readings.notes is not None else ()
        return [[inspections.GROUPS[group], _group(readings, group), ""] for group in due]

    payment, step = figures["payment_error"], figures["payment_step"]
    yuan = Text("{amount} yuan")
    payment_limit = Text("-{step} to 0 yuan")(step=plain(step.value)) if step else NONE
    rows: list[list[Words]] = [
        [inputs.KIND.title, spec.KINDS[readings.settings["kind"]], ""],
        *inspected("appearance", "security"),
        [ERROR, measured("error_pct", "%"), f"±{shown(spec.MPE_PCT)} %"],
        [
            Text("Repeatability"),
            measured("repeatability_pct", "%"),
            f"≤ {shown(spec.REPEATABILITY_PCT)} %" if "repeatability" in items else NOT_REQUIRED,
        ],
        [
            Text("Payment error"),
            yuan(amount=payment.text) if payment else NONE,
            payment_limit if "payment" in items else NOT_REQUIRED,
        ],
        [Text("Highest flow on site"), measured("highest_flow_l_min", "L/min"), ""],
        *inspected("attachments"),
    ]
    headings = [Text("Verification item"), Text("Result"), Text("Requirement")]
    return Table(Text("Verification results"), headings, rows, PAYMENT_SIGN if payment else "")


def _numbers(readings: Readings) -> Table:
    rows = [(title, inspections.number(readings, key) or NONE) for key, title in (spec.SEALS | spec.SERIALS).items()]
    return Table(Text("Seal and serial numbers"), (), rows)


def _worked_out(runs: Sequence[Run]) -> Table:
    rows = [
        [
            run.point,
            NONE if run.flow_l_min is None else shown(run.flow_l_min, "0.1"),
            shown(run.volume_l, "0.001"),
            shown(run.error_pct, signed=True),
            NONE if run.due_yuan is None else shown(run.due_yuan, FEN),
            NONE if run.overpaid_yuan is None else shown(run.overpaid_yuan, FEN, signed=True),
        ]
        for run in runs
    ]
    headings: list[Words] = [
        UreaRow.point.label,
        "QV (L/min)",
        "VBt (L)",
        "EV (%)",
        Text("PC (yuan)"),
        Text("EP (yuan)"),
    ]
    formula = f"VBt = VB [1 + βY (tJ − tB) + βB (tB − 20)], βY = {plain(spec.UREA_EXPANSION_PER_K)} /K"
    return Table(Text("Results of each delivery"), headings, rows, formula)


def _points(readings: Readings, evaluation: Evaluation) -> Table:
    qmax_l_min = reached_qmax_l_min(readings)
    rows = [
        [
            point,
            " ~ ".join(map(shown, window_l_min(point, qmax_l_min))) if qmax_l_min else NONE,
            ", ".join(text_of(error) for error in found["errors_pct"]),
            text_of(found["error_pct"]),
            text_of(found["repeatability_pct"]),
        ]
        for point, found in evaluation.figures["points"].items()
    ]
    headings = [UreaRow.point.label, Text("Flow window (L/min)"), Text("Each error (%)"), Text("Mean error (%)")]
    return Table(Text("Flow points"), [*headings, Text("Repeatability (%)")], rows)


def _plot(evaluation: Evaluation) -> Plot:
    points = list(enumerate(evaluation.figures["points"].values()))
    singles = [(float(x), float(error.value)) for x, point in points for error in point["errors_pct"]]
    means = [(float(x), float(point["error_pct"].value)) for x, point in points]
    return Plot(
        Text("Indication error against the MPE"),
        UreaRow.point.label,
        Text("Error (%)"),
        [Series(Text("Each error (%)"), singles), Series(Text("Mean error (%)"), means)],
        limits=(-float(spec.MPE_PCT), float(spec.MPE_PCT)),
        categories=list(evaluation.figures["points"]),
    )
