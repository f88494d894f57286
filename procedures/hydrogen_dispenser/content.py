"""The result pages: the record of Annex A and the certificate of Annex B."""

from collections.abc import Iterator
from typing import Any

from hal.text import Text, Words
from procedures.content import Content, Finding, Plot, Series, Table, text_of
from procedures.evaluation import Evaluation, Readings
from procedures.hydrogen_dispenser import specification as spec
from procedures.hydrogen_dispenser.corrections import LABELS
from procedures.hydrogen_dispenser.evaluate import run_name, runs_of, series_in, wants_mmq
from procedures.hydrogen_dispenser.explanations import KEYED, KEYED_REMARK, hold_rows, holds, measurand, meter_readings
from procedures.hydrogen_dispenser.row import DispenserRow
from procedures.metrology.gas import MEDIA
from procedures.record import Record
from procedures.steps import hold
from procedures.steps.trace import points

ERROR, REPEATABILITY = Text("Indication error"), Text("Repeatability")
ZONE, TIME = DispenserRow.zone.label, Text("Time / s")
ERROR_PCT, REPEATABILITY_PCT, U_PCT = Text("Error / %"), Text("Repeatability / %"), "U / % (k = 2)"
SOURCES = {
    DispenserRow.dispenser_kg: (DispenserRow.dispenser_kg, DispenserRow.first_kg, DispenserRow.second_kg),
    DispenserRow.reference_kg: (DispenserRow.reference_kg, DispenserRow.before_kg, DispenserRow.after_kg),
}
"""The cells from which each mass of a run may come."""
Figures = dict[str, Any]


def content(readings: Readings, evaluation: Evaluation, record: Record | None) -> Content:
    """The main results and the result pages of a dispenser's calibration."""
    figures, names = evaluation.figures, series_in(readings)
    series = [(name, figures if name == names[-1] else figures["as_found"]) for name in names]
    runs, results, corrected, plots = [], [], [], []
    for name, found in series:
        suffix = spec.SERIES[name] if len(names) > 1 else None
        runs.append(_runs(readings, name, found, _titled(Text("Runs"), suffix)))
        results.append(_results(found, _titled(Text("Calibration results"), suffix)))
        corrected += _corrected(found["corrected"], suffix) + _minimum_quantity(readings, found, suffix)
        plots.append(_errors(found, _titled(Text("Errors against the reference limit"), suffix)))
    checks = [_checks(readings, figures)]
    return Content(
        findings=list(_findings(figures)),
        certificate=[*results, measurand(readings), *runs, *corrected, *checks, *plots, *_traces(readings, record)],
        raw=[
            *runs,
            *results,
            measurand(readings),
            *corrected,
            *checks,
            *_cross_check(readings, figures),
            *meter_readings(readings),
            *holds(record),
            *_traces(readings, record),
        ],
        errors=[
            Finding(
                f"zones.{zone}.error_pct", Text("Error in {zone}")(zone=zone), found["error_pct"], "%", found["U_pct"]
            )
            for zone, found in figures["zones"].items()
        ],
        error_limit=spec.ERROR_LIMIT_PCT,
    )


def _titled(title: Text, suffix: Text | None) -> Text:
    return Text("{zone}, {series}")(zone=title, series=suffix) if suffix else title


def _findings(figures: Figures) -> Iterator[Finding]:
    if figures["error_pct"]:
        yield Finding("error_pct", ERROR, figures["error_pct"], "%", figures["U_pct"])
    if figures["repeatability_pct"]:
        yield Finding("repeatability_pct", REPEATABILITY, figures["repeatability_pct"], "%")
    corrected = figures["corrected"]
    if corrected["error_pct"] and corrected["error_pct"].value != figures["error_pct"].value:
        label = Text("Corrected error")
        yield Finding("corrected.error_pct", label, corrected["error_pct"], "%", corrected["U_pct"])
    if (before := figures.get("as_found")) and before["error_pct"]:
        label = Text("Error before adjustment")
        yield Finding("as_found.error_pct", label, before["error_pct"], "%", before["U_pct"])


def _runs(readings: Readings, series: str, figures: Figures, title: Text) -> Table:
    has_pressures = any(DispenserRow(row).has(DispenserRow.end_mpa) for row in readings.rows)
    headings: list[Words] = [ZONE, Text("Run")]
    headings += [Text("Start / MPa"), Text("End / MPa"), Text("State of charge / %")] * has_pressures
    headings += [Text("Dispenser / kg"), Text("Reference / kg"), ERROR_PCT]
    rows = []
    for zone, found in (figures["zones"] | figures.get("mmq", {}).get("zones", {})).items():
        runs = zip(runs_of(readings, series, zone), found["errors_pct"], found["soc_pct"], strict=True)
        for number, (row, error, charge) in enumerate(runs, 1):
            run = DispenserRow(row)
            states = [
                f"{float(run.text(p)):.2f}" for p in (DispenserRow.start_mpa, DispenserRow.end_mpa) if has_pressures
            ]
            states += [text_of(charge)] * has_pressures
            masses = [run.text(mass) + KEYED * any(map(run.was_keyed, sources)) for mass, sources in SOURCES.items()]
            rows.append([zone, str(number), *states, *masses, error.text])
    return Table(title, headings, rows, KEYED_REMARK if any(row.keyed for row in readings.rows) else "")


def _minimum_quantity(readings: Readings, figures: Figures, suffix: Text | None) -> list[Table]:
    found = figures.get("mmq")
    if not found or not found["zones"]:
        return []
    remark = Text(
        "Beyond the specification, and no part of its result. For reference, OIML R 139 allows ±{limit} % in class 2."
    )
    title = _titled(Text("At the minimum measured quantity"), suffix)
    title = _titled(title, Text("{mass} kg*")(mass=readings.settings["mmq_kg"])) if wants_mmq(readings) else title
    headings: list[Words] = [ZONE, Text("Mean error / %"), REPEATABILITY_PCT, U_PCT]
    rows = [_line(spec.MMQ, found)]
    if found["corrected"]["error_pct"] != found["error_pct"]:
        rows.append(_line(Text("{zone}, corrected")(zone=spec.MMQ), found["corrected"]))
    return [Table(title, headings, rows, remark(limit=spec.MMQ_LIMIT_PCT))]


def _line(name: Words, found: Figures) -> list[Words]:
    return [name, *(text_of(found[key]) for key in ("error_pct", "repeatability_pct", "U_pct"))]


def _results(figures: Figures, title: Text) -> Table:
    rows = [_line(zone, found) for zone, found in figures["zones"].items()]
    rows.append(_line(Text("Dispenser (worst zone)"), figures))
    remark = Text("Limits, for reference only: error ±{error} %, repeatability {repeatability} %.")
    limits = remark(error=spec.ERROR_LIMIT_PCT, repeatability=spec.REPEATABILITY_LIMIT_PCT)
    return Table(title, [ZONE, Text("Mean error / %"), REPEATABILITY_PCT, U_PCT], rows, limits)


def _corrected(figures: Figures, suffix: Text | None) -> list[Table]:
    zones = figures["zones"]
    names = [name for name in LABELS if any(name in z["terms"] and z["terms"][name]["g"].value for z in zones.values())]
    if not names:
        return []
    headings: list[Words] = [ZONE, *(Text("{term} / g")(term=LABELS[name]) for name in names)]
    rows = []
    for zone, found in zones.items():
        terms = [f"{t['g'].text} ± {t['U_g'].text}" if (t := found["terms"].get(name)) else "—" for name in names]
        rows.append([zone, *terms, text_of(found["error_pct"]), text_of(found["U_pct"])])
    remark = Text("Beyond the specification: each term, with its U, is added to the reference mass.")
    title = _titled(Text("Corrected results"), suffix)
    return [Table(title, [*headings, Text("Mean error / %"), U_PCT], rows, remark)]


def _checks(readings: Readings, figures: Figures) -> Table:
    rows: list[list[Words]] = [
        [Text("Pressure class"), spec.NWP.options[readings.settings["nwp_mpa"]]],
        [Text("Medium"), MEDIA[readings.settings["medium"]].label],
    ]
    if peak := figures["peak_flow_kg_min"]:
        rows.append([Text("Greatest flow (7.2 kg/min at most)"), f"{peak.text} kg/min"])
    rows += hold_rows(readings)
    is_starred = any(KEYED in str(row[1]) for row in rows)
    return Table(Text("Checks before calibration"), (), rows, KEYED_REMARK if is_starred else "")


def _errors(figures: Figures, title: Text) -> Plot:
    zones = list(figures["zones"].values())
    runs = [(x - 0.12, float(error.value)) for x, found in enumerate(zones) for error in found["errors_pct"]]
    means = [(float(x), float(found["error_pct"].value)) for x, found in enumerate(zones)]
    bars = [float(found["U_pct"].value) if found["U_pct"] else 0.0 for found in zones]
    series = [Series(Text("Runs"), runs), Series(Text("Mean, with U"), means, bars)]
    limit = float(spec.ERROR_LIMIT_PCT)
    return Plot(title, ZONE, ERROR_PCT, series, (-limit, limit), list(figures["zones"]))


def _cross_check(readings: Readings, figures: Figures) -> Iterator[Table]:
    means = {
        "meter": Text("Master meter / kg"),
        "scale": Text("Scale / kg"),
        "pvt": Text("Pressure and temperature / kg"),
    }
    rows: list[list[Words]] = []
    names = {str(row.number): run_name(readings, row) for row in readings.rows}
    for run in figures["cross_check"]:
        masses = [f"{run[name]['kg'].text} ± {run[name]['U_kg'].text}" if name in run else "—" for name in means]
        rows.append([names[run["run"]], *masses, Text("Yes") if run["agree"] else Text("No")])
    if rows:
        yield Table(Text("The references compared"), [Text("Run"), *means.values(), Text("Agree within U")], rows)


def _traces(readings: Readings, record: Record | None) -> Iterator[Plot]:
    if (note := (readings.notes or {}).get(hold.NOTE)) and note.trace:
        change = [(t_s, p_mpa - float(note.values["pressure_mpa"])) for t_s, p_mpa in points(note.trace, "line_mpa")]
        line = Series(Text("Line pressure"), change, is_line=True)
        limit = float(spec.HOLD_LIMIT_MPA)
        yield Plot(Text("Leak hold"), TIME, Text("Change / MPa"), [line], (-limit, limit))
    fills = [
        Series(run_name(readings, row), points(row.trace, "cylinder_mpa"), is_line=True)
        for row in readings.rows
        if row.trace
    ]
    if record and fills:
        yield Plot(Text("Cylinder pressure in each fill"), TIME, Text("Pressure / MPa"), fills)
