"""The tables that say what a calibration measured, how the meter was corrected, and what the leak holds found."""

from collections.abc import Iterator
from typing import Any

from hal.text import Text, Words
from procedures.content import Table
from procedures.evaluation import Readings
from procedures.hydrogen_dispenser.evaluate import run_name
from procedures.hydrogen_dispenser.row import DispenserRow
from procedures.record import Record
from procedures.steps import hold
from procedures.typed_row import Field

NONE, KEYED = "—", "*"
KEYED_REMARK = Text("* Keyed in by the operator or supplied with the job, and not measured by the rig.")
WHOLE_DELIVERY = Text(
    "The dispenser's display after a whole fill, against the gas that passed its nozzle. Gas that it counts and then"
    " vents from its hose is part of this error, as it is of a customer's bill."
)
WITHIN_A_FILL = Text(
    "The dispenser's count between two instants of steady flow, against the master meter's. This is the error of its"
    " meter alone: gas that it vents from its hose after a fill is not in it, although a customer pays for that."
)


def measurand(readings: Readings) -> Table:
    """The table that says what the result is the error of. The methods differ in this, and so do their results."""
    rows: list[list[Words]] = [
        [Text("Indication error"), WITHIN_A_FILL if readings.method == "dynamic" else WHOLE_DELIVERY]
    ]
    if readings.method != "dynamic":
        vented_g = readings.settings["hose_vent_g"]
        known = Text("{value} g* in each fill. It is deducted in the corrected result only.")(value=vented_g)
        rows.append(
            [Text("Hose vent"), known if float(vented_g) else Text("Not known, so it is deducted from no result.")]
        )
    runs = map(DispenserRow, readings.rows)
    if values := sorted({run.pulse_g.text for run in runs if run.has(DispenserRow.pulse_g)}):
        checked = Text("{value} g*, checked against the dispenser's display in each fill.")
        rows.append([DispenserRow.pulse_g.label, checked(value=", ".join(values))])
    elif readings.method == "dynamic" and readings.setting("sync_ms"):
        rows.append([Text("Reading skew"), f"{readings.settings['sync_ms']} ms{KEYED}"])
    if note := (readings.notes or {}).get("meter"):
        rows.append([Text("The master meter's curve"), _curve(note.values["errors_pct"])])
        rows.append([Text("Its certified range"), "{lowest_kg_min}–{highest_kg_min} kg/min".format_map(note.values)])
    is_starred = any(KEYED in str(row[1]) for row in rows)
    return Table(Text("What was measured"), (), rows, KEYED_REMARK if is_starred else "")


def _curve(errors_pct: str) -> Text:
    if not errors_pct:
        return Text("None was applied.")
    return Text("These errors were taken out, as kg/min: %. {points}")(points=errors_pct)


def meter_readings(readings: Readings) -> Iterator[Table]:
    """The table that leads from the meter's own totals to the mass that is the reference."""
    columns: dict[Field[Any], Text] = {
        DispenserRow.meter1_kg: Text("Its total before / kg"),
        DispenserRow.meter2_kg: Text("Its total after / kg"),
        DispenserRow.counted_kg: Text("By its curve / kg"),
        DispenserRow.zero1_g_min: Text("Zero before / (g/min)"),
        DispenserRow.zero2_g_min: Text("Zero after / (g/min)"),
        DispenserRow.zero_g: Text("Counted as zero / g"),
        DispenserRow.receptacle_g: Text("Before the inlet / g"),
        DispenserRow.meter_kg: Text("Mass / kg"),
    }
    rows: list[list[Words]] = [
        [run_name(readings, run.row), *(run.text(field, NONE) for field in columns)]
        for run in map(DispenserRow, readings.rows)
        if run.has(DispenserRow.counted_kg)
    ]
    remark = Text("The mass of the whole fill is that by the curve, less the zero, plus the gas before the inlet.")
    if rows:
        yield Table(Text("The master meter's readings"), [Text("Run"), *columns.values()], rows, remark)


def hold_rows(readings: Readings) -> Iterator[list[Words]]:
    """The latest leak hold, for the table of checks."""
    note = (readings.notes or {}).get(hold.NOTE)
    values = note.values if note else {}
    labels = {
        "pressure_mpa": Text("Pressure of the leak hold"),
        "raw_mpa": Text("Pressure change in 10 min (0.1 MPa at most)"),
        "compensated_mpa": Text("The same at constant temperature"),
        "gauge_mpa": Text("Change on the dispenser's gauge"),
    }
    for name, label in labels.items():
        if values.get(name, NONE) != NONE:
            yield [label, f"{values[name]} MPa" + KEYED * (name == "gauge_mpa")]
    if "joints" in values:
        yield [Text("Joints"), Text("No leak*") if values["joints"] == "yes" else Text("A leak*")]


def holds(record: Record | None) -> Iterator[Table]:
    """The table of every leak hold of the job, if it had any."""
    columns = {
        "pressure_mpa": Text("Pressure / MPa"),
        "raw_mpa": Text("Change / MPa"),
        "temperature_k": Text("Temperature change / K"),
        "compensated_mpa": Text("Compensated / MPa"),
        "gauge1_mpa": Text("Gauge before* / MPa"),
        "gauge2_mpa": Text("Gauge after* / MPa"),
    }
    every = [note.values for note in (record.notes if record else ()) if note.key == hold.NOTE]
    rows: list[list[Words]] = [
        [*(values.get(name, NONE) for name in columns), hold.words_for(values)] for values in every
    ]
    if rows:
        yield Table(Text("Leak hold"), [*columns.values(), Text("Finding")], rows, KEYED_REMARK)
