"""The result pages. The standard has no form, so they follow the symbols of its Annexes A to C."""

from collections.abc import Sequence

from hal.text import Text, Words
from procedures.content import Content, Finding, Plot, Series, Table, text_of
from procedures.evaluation import Evaluation, Readings
from procedures.hydrogen_consumption import flow, settings
from procedures.hydrogen_consumption import specification as spec
from procedures.hydrogen_consumption.evaluate import ACCURACIES, CONSUMED, PER_DISTANCE
from procedures.hydrogen_consumption.row import VehicleRow
from procedures.metrology.rounding import plain
from procedures.operator import Number
from procedures.record import Record
from procedures.steps.trace import points

RESULTS = (("consumed_g", CONSUMED, "g", "U_g"), ("kg_per_100km", PER_DISTANCE, "kg/100 km", "U_kg_per_100km"))
TIME = Text("Time (s)")
FLOW_LABELS = {
    VehicleRow.mass_flow_g_s.key: Text("Mass flow (g/s)"),
    VehicleRow.volume_flow_l_s.key: Text("Volume flow (L/s)"),
}
TANK_LABELS = {
    "cylinder_mpa": Text("Tank pressure, gauge (MPa)"),
    "cylinder_c": Text("Tank temperature (°C)"),
    "scale_kg": Text("Tank on the scale (kg)"),
}
MOST_PLOTTED = 3000


def content(readings: Readings, evaluation: Evaluation, record: Record | None) -> Content:
    """The main results and the result pages of a consumption test."""
    figures = evaluation.figures
    findings = [Finding(key, label, figures[key], unit, figures[u]) for key, label, unit, u in RESULTS if figures[key]]
    results = Table(
        Text("Test results"),
        [Text("Quantity"), Text("Result"), "U (k = 2)"],
        [[f.label, f"{f.figure.text} {f.unit}", f"{text_of(f.expanded_u)} {f.unit}"] for f in findings],
    )
    measurements = [_measurements(readings, evaluation)] if findings else []
    tables = [results, *measurements, _vehicle(readings), _instruments(readings)]
    pages = [table for table in tables if table.rows]
    flow_plots = [_flow_plot(readings)] if findings and readings.method == "flow" else []
    return Content(findings, [*pages, *flow_plots, *_tank_plots(readings)], [*pages, *flow_plots])


def _given(readings: Readings, setting: Number) -> str:
    return f"{readings.settings[setting.key]} {setting.unit}" if setting.key in readings.settings else "—"


def _measurements(readings: Readings, evaluation: Evaluation) -> Table:
    run, figures = VehicleRow(readings.rows[0]), evaluation.figures
    headings = [Text("Quantity"), Text("Before the test"), Text("After the test")]
    rows: list[Sequence[Words]]
    if readings.method == "weighing":
        rows = [[Text("Mass of the tank (g)"), run.before_g.text, run.after_g.text]]
        if "buoyancy_g" not in figures:
            return Table(Text("Weight analysis, Annex B"), headings, rows, Text("Air buoyancy is not corrected."))
        rows.append([Text("Air density (g/L)"), run.air1_g_l.text, run.air2_g_l.text])
        remark = Text("The result includes {mass} g for air buoyancy, with {volume} displaced.")
        volume = _given(readings, settings.OUTER)
        return Table(
            Text("Weight analysis, Annex B"), headings, rows, remark(mass=figures["buoyancy_g"].text, volume=volume)
        )
    if readings.method == "pt":
        rows = [
            [Text("Absolute pressure (MPa)"), run.p1_mpa.text, run.p2_mpa.text],
            [Text("Gas temperature (K)"), run.t1_k.text, run.t2_k.text],
            [Text("Air temperature (K)"), run.text(VehicleRow.ambient1_k, "—"), run.text(VehicleRow.ambient2_k, "—")],
            [Text("Compression factor"), figures["z1"].text, figures["z2"].text],
        ]
        remark = Text("Volume of the tank and its fittings: {volume}")(volume=_given(readings, settings.VOLUME))
        return Table(Text("Pressure and temperature, Annex A"), headings, rows, remark)
    rows = [
        [Text("Time integrated"), f"{figures['duration_s'].text} s"],
        [Text("Samples"), figures["samples"].text],
        [Text("Gaps in the samples"), f"{figures['gap_s'].text} s"],
    ]
    rows += [[Text("Taken off for the meter's zero"), f"{figures['zero_g'].text} g"]] if "zero_g" in figures else []
    is_volume = flow.column(readings.rows) == VehicleRow.volume_flow_l_s.key
    return Table(Text("Flow, Annex C"), [], rows, Text("Volumes are at 0 °C and 101.325 kPa.") if is_volume else "")


def _vehicle(readings: Readings) -> Table:
    rows: list[Sequence[Words]] = []
    if readings.settings.get("vin"):
        rows.append([settings.VIN.title, readings.settings["vin"], ""])
    if "test_mass_kg" in readings.settings:
        rows.append([settings.TEST_MASS.title, _given(readings, settings.TEST_MASS), "5.2"])
    if "vehicle" in readings.settings:
        rows.append([Text("Drive cycle"), spec.CYCLES[readings.settings["vehicle"]].label, "5.2"])
    distances = (
        (settings.RUN_IN, f"5.1: ≥ {spec.RUN_IN_KM} km"),
        (settings.RECENT, Text("5.1: {km} km recommended")(km=spec.RECENT_KM)),
    )
    rows += [[s.title, _given(readings, s), clause] for s, clause in distances if s.key in readings.settings]
    if readings.optional("distance_km"):
        rows.append([settings.DISTANCE.title, _given(readings, settings.DISTANCE), "5.2"])
    notes = readings.notes or {}
    for key, check in (spec.CHECKS | {"speed": spec.SPEED}).items():
        if key in notes:
            found = Text("Conforms") if notes[key].values["passed"] == "yes" else Text("Does not conform")
            rows.append([check.title, found, check.clause])
    return Table(Text("Vehicle and set-up"), [Text("Item"), Text("Result"), Text("Clause")], rows)


def _instruments(readings: Readings) -> Table:
    limits = [(setting, f"±{plain(limit)} {setting.unit}") for setting, limit in ACCURACIES[readings.method]]
    limits += [(settings.PRESSURE_U, f"±{spec.PRESSURE_PCT} %")] if readings.method == "pt" else []
    rows = [[setting.title, _given(readings, setting), limit] for setting, limit in limits]
    if readings.method != "flow":
        rows.append([settings.CORRELATION.title, readings.settings["correlation"], "—"])
    is_assumed = any(setting.key not in readings.settings for setting, _ in limits)
    return Table(
        Text("Instruments against Table 1"),
        [Text("Quantity"), Text("Value"), Text("Table 1")],
        rows,
        Text("An instrument with no U given is taken to be just within Table 1.") if is_assumed else "",
    )


def _flow_plot(readings: Readings) -> Plot:
    good = [(float(point.t_s), float(point.flow)) for point in flow.samples(readings.rows) if point.flow is not None]
    label = FLOW_LABELS[flow.column(readings.rows)]
    series = Series(label, good[:: 1 + len(good) // MOST_PLOTTED], is_line=True)
    return Plot(Text("During the drive"), TIME, label, [series])


def _tank_plots(readings: Readings) -> list[Plot]:
    """The tank's traces during the drive and the soak of the run that counts."""
    run = VehicleRow(readings.rows[0]).text(VehicleRow.run) if readings.rows else None
    notes = [note for key, note in (readings.notes or {}).items() if key in ("drive", "soak")]
    return [
        Plot(note.label, TIME, label, [Series(label, points(note.trace, name), is_line=True)])
        for note in notes
        for name, label in TANK_LABELS.items()
        if VehicleRow(note.values).run == run and len(points(note.trace, name)) > 1
    ]
