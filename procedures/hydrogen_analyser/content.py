"""The result pages: the forms of Annex D for the raw record, and a summary of them for the certificate."""

from collections.abc import Sequence
from decimal import Decimal

from hal.text import Text, Words
from procedures.content import Content, Finding, Plot, Series, Table, text_of
from procedures.evaluation import Evaluation, Readings
from procedures.hydrogen_analyser import specification as spec
from procedures.hydrogen_analyser.evaluate import runs_by_point, with_range
from procedures.hydrogen_analyser.row import AnalyserRow, runs_of
from procedures.record import Record
from procedures.steps import trace
from procedures.typed_row import Numeric

STANDARD = Text("Standard value (%)")
MEAN = Text("Mean (%)")
ERROR = Text("Error (%FS)")
EXPANDED_U = Text("U (%FS), k = 2")
RESULTS = (
    ("error_fs", spec.TESTS["error"], "%FS", f"±{spec.ERROR_LIMIT_FS}"),
    ("repeatability_pct", spec.TESTS["repeatability"], "%", f"≤ {spec.REPEATABILITY_LIMIT_PCT}"),
    ("response_s", spec.TESTS["response"], "s", f"≤ {spec.RESPONSE_LIMIT_S}"),
    ("stability_fs", spec.TESTS["stability"], "%FS", f"±{spec.STABILITY_LIMIT_FS}"),
)
RESPONSES = {
    "display": Text("Response time of the display"),
    "output": Text("Response time of the 4–20 mA output"),
    "both": Text("Response time of display and output"),
}
MOST_COLUMNS = 6


def content(readings: Readings, evaluation: Evaluation, record: Record | None) -> Content:
    """The main results and the result pages of an analyser's calibration."""
    readings, figures = with_range(readings), evaluation.figures
    results = [(key, _label(key, label, evaluation), unit, limit) for key, label, unit, limit in RESULTS]
    findings = [
        Finding(key, label, figures[key], unit, figures["U_fs"] if key == "error_fs" else None)
        for key, label, unit, _ in results
        if figures[key] is not None
    ]
    summary = Table(
        Text("Calibration results"),
        [Text("Calibration item"), Text("Result"), Text("Reference limit")],
        [[label, f"{text_of(figures[key])} {unit}", f"{limit} {unit}"] for key, label, unit, limit in results],
        Text("FS is {range} % hydrogen by volume. The limits are for reference, not for a verdict.")(
            range=readings.settings["range_pct"]
        ),
    )
    keys = ("standard_pct", "mean_pct", "error_fs", "U_fs")
    by_point = [[text_of(point[key]) for key in keys] for point in figures["points"]]
    errors = Table(spec.TESTS["error"], [STANDARD, MEAN, ERROR, EXPANDED_U], by_point)
    forms = [_error_form(readings, by_point), *_one_gas_forms(readings, evaluation)]
    error_plots = [_error_plot(evaluation)] if by_point else []
    label = Text("Indication error at {value} %")
    each = [
        Finding(
            f"points.{n}.error_fs", label(value=point["standard_pct"].text), point["error_fs"], "%FS", point["U_fs"]
        )
        for n, point in enumerate(figures["points"])
    ]
    raw: list[Table | Plot] = [*forms, *error_plots, *_response_plots(readings)]
    return Content(findings, raw, [summary, errors, *error_plots], each, Decimal(spec.ERROR_LIMIT_FS))


def _label(key: str, label: Text, evaluation: Evaluation) -> Text:
    """A result's name, with what has to be known to read it."""
    if key == "response_s":
        return RESPONSES.get(evaluation.figures["response_from"], label)
    if key in ("error_fs", "stability_fs") and evaluation.figures["is_range_assumed"]:
        return Text("{result} (range assumed: {range} %)")(result=label, range=spec.USUAL_RANGE_PCT)
    return label


def _runs(groups: Sequence[Sequence[AnalyserRow]], field: Numeric, count: int) -> tuple[list[str], list[list[str]]]:
    """The runs' numbers and each group's values under them. Runs beyond the page's width share the last column."""
    longest = max([count, *map(len, groups)])
    width = min(longest, MOST_COLUMNS)
    numbers = [*map(str, range(1, width)), str(width) if longest == width else f"{width}–{longest}"]
    padded = [[run.text(field) for run in runs] + ["—"] * (width - len(runs)) for runs in groups]
    return numbers, [[*values[: width - 1], ", ".join(values[width - 1 :])] for values in padded]


def _reading_headings(numbers: Sequence[str]) -> list[Words]:
    return [Text("Reading {n} (%)")(n=number) for number in numbers]


def _error_form(readings: Readings, by_point: Sequence[Sequence[str]]) -> Table:
    numbers, values = _runs(list(runs_by_point(readings).values()), AnalyserRow.reading_pct, spec.RUNS["error"])
    rows = [[point[0], *runs, *point[1:]] for point, runs in zip(by_point, values, strict=True)]
    return Table(spec.TESTS["error"], [STANDARD, *_reading_headings(numbers), MEAN, ERROR, EXPANDED_U], rows)


def _standard(runs: Sequence[AnalyserRow]) -> str:
    return next((run.standard_pct.text for run in runs if run.has(AnalyserRow.standard_pct)), "—")


def _one_gas_forms(readings: Readings, evaluation: Evaluation) -> list[Table]:
    figures = evaluation.figures
    runs = runs_of(readings.rows, "repeatability")
    numbers, (values,) = _runs([runs], AnalyserRow.reading_pct, spec.RUNS["repeatability"])
    repeatability = Table(
        spec.TESTS["repeatability"],
        [STANDARD, *_reading_headings(numbers), MEAN, Text("Repeatability (%)")],
        [[_standard(runs), *values, text_of(figures["repeatability_mean_pct"]), text_of(figures["repeatability_pct"])]],
    )
    runs = runs_of(readings.rows, "response")
    numbers, (values,) = _runs([runs], AnalyserRow.seconds, spec.RUNS["response"])
    response = Table(
        spec.TESTS["response"],
        [STANDARD, *(Text("Run {n} (s)")(n=number) for number in numbers), Text("Mean (s)")],
        [[_standard(runs), *values, text_of(figures["response_s"])]],
    )
    pairs = enumerate(zip(runs_of(readings.rows, "stability"), figures["stability_errors_fs"], strict=True))
    stability = Table(
        spec.TESTS["stability"],
        [STANDARD, Text("Time (min)"), Text("Reading (%)"), ERROR],
        [
            [
                run.standard_pct.text,
                run.text(AnalyserRow.minutes, str(index * spec.STABILITY_INTERVAL_MIN)),
                run.reading_pct.text,
                error.text,
            ]
            for index, (run, error) in pairs
        ],
    )
    return [repeatability, response, stability]


def _error_plot(evaluation: Evaluation) -> Plot:
    found, limit = evaluation.figures["points"], float(spec.ERROR_LIMIT_FS)
    series = Series(
        Text("Error with its U"),
        [(float(point["standard_pct"].value), float(point["error_fs"].value)) for point in found],
        [float(point["U_fs"].value) if point["U_fs"] else 0.0 for point in found],
    )
    return Plot(Text("Error against the reference limits"), STANDARD, ERROR, [series], (-limit, limit))


def _response_plots(readings: Readings) -> list[Plot]:
    series = []
    for number, run in enumerate(runs_of(readings.rows, "response"), start=1):
        if run.row.trace:
            zero_ma, steady_ma = float(run.zero_ma), float(run.steady_ma)
            rise = [
                (t_s, (ma - zero_ma) / (steady_ma - zero_ma) * 100)
                for t_s, ma in trace.points(run.row.trace, "loop_ma")
            ]
            series.append(Series(str(number), rise, is_line=True))
    level = float(spec.RESPONSE_SHARE * 100)
    plot = Plot(Text("Response to the gas"), Text("Time (s)"), Text("Share of the steady value (%)"), series, [level])
    return [plot] if series else []
