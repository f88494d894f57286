"""The names under which notes and runs store their values, and how documents put each in words."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from hal.channel import QUANTITIES
from hal.text import Text, Words
from procedures.procedure import Procedure
from procedures.steps.hold import FINDINGS, PLACES
from procedures.typed_row import WHEN


class Value(NamedTuple):
    label: Words
    unit: str = ""


GAUGE_PRESSURE = Text("Gauge pressure"), "MPa"
"""A label and a unit that both a note and a run have."""
VALUES = {
    # Of any procedure.
    "minutes": Value(Text("Duration"), "min"),
    "seconds": Value(Text("Duration"), "s"),
    "reason": Value(Text("Reason")),
    "fault": Value(Text("Reason")),
    "cycles": Value(Text("Cycles")),
    "stage": Value(Text("Series")),
    "file": Value(Text("File")),
    "sha256": Value("SHA-256"),
    "emergency_stop": Value(Text("Emergency stop")),
    "hydrogen_alarm": Value(Text("Hydrogen detector")),
    # Holds and purges.
    "finding": Value(Text("Finding")),
    "place": Value(Text("Where")),
    "joints": Value(Text("Joints tight")),
    "pressure_mpa": Value(Text("Pressure"), "MPa"),
    "raw_mpa": Value(Text("Pressure change"), "MPa"),
    "compensated_mpa": Value(Text("The same at constant temperature"), "MPa"),
    "gauge_mpa": Value(Text("Change on the dispenser's gauge"), "MPa"),
    "gauge#_mpa": Value(*GAUGE_PRESSURE),
    "temperature_k": Value(Text("Temperature change"), "K"),
    "fall_mpa": Value(Text("Fall in pressure"), "MPa"),
    "cycle": Value(Text("Cycle")),
    "from_mpa": Value(Text("Pressure before"), "MPa"),
    "to_mpa": Value(Text("Pressure after"), "MPa"),
    "hydrogen_pct": Value(Text("Hydrogen left, at most"), "%"),
    "air_pct": Value(Text("Air left, at most"), "%"),
    "contents": Value(Text("Contents")),
    "inspection_due": Value(Text("Inspection due")),
    "adjusted": Value(Text("Adjustment")),
    # The master meter.
    "lowest_kg_min": Value(Text("Lowest certified flow"), "kg/min"),
    "highest_kg_min": Value(Text("Highest certified flow"), "kg/min"),
    "errors_pct": Value(Text("The master meter's curve"), "kg/min: %"),
    "damping_s": Value(Text("Damping"), "s"),
    "cutoff_kg_min": Value(Text("Low-flow cut-off"), "kg/min"),
    "meter_kg": Value(Text("Mass by the meter"), "kg"),
    "meter#_kg": Value(Text("The meter's total"), "kg"),
    "meter_step_kg": Value(Text("Step of the meter's total"), "kg"),
    "counted_kg": Value(Text("Counted by the meter"), "kg"),
    "counted_s": Value(Text("Time counted"), "s"),
    "zero#_g_min": Value(Text("Meter's zero"), "g/min"),
    "zero_g": Value(Text("Counted as zero"), "g"),
    "zero_u_g": Value(Text("u of the zero"), "g"),
    "hidden_g": Value(Text("Hidden by the cut-off, at most"), "g"),
    "outside_g": Value(Text("Passed outside the range"), "g"),
    "outside_u_g": Value(Text("u from that"), "g"),
    "peak_flow_kg_min": Value(Text("Greatest flow"), "kg/min"),
    # A fill.
    "start_mpa": Value(Text("Start pressure"), "MPa"),
    "end_mpa": Value(Text("End pressure"), "MPa"),
    "ended_by": Value(Text("Ended by")),
    "p#_mpa": Value(Text("Absolute pressure"), "MPa"),
    "t#_k": Value(Text("Gas temperature"), "K"),
    "uneven#_k": Value(Text("Unevenness of temperature"), "K"),
    "settled#_s": Value(Text("Time to settle"), "s"),
    "line#_mpa": Value(QUANTITIES["line_mpa"].label, "MPa"),
    "line#_k": Value(QUANTITIES["line_c"].label, "K"),
    "receptacle_g": Value(Text("Gas before the inlet"), "g"),
    "display_kg": Value(Text("Dispenser reading"), "kg"),
    "first_kg": Value(Text("First photograph"), "kg"),
    "second_kg": Value(Text("Second photograph"), "kg"),
    "first_photo": Value(Text("Number of the first photograph")),
    "second_photo": Value(Text("Number of the second photograph")),
    "pulses": Value(Text("Pulses between the readings")),
    "fill_pulses": Value(Text("Pulses in the fill")),
    # Weighing.
    "before_kg": Value(Text("Scale, before"), "kg"),
    "after_kg": Value(Text("Scale, after"), "kg"),
    "air#_g_l": Value(Text("Air density"), "g/L"),
    "weighed#_mpa": Value(Text("Pressure at the weighing"), "MPa"),
    "weighings#": Value(Text("Weighings")),
    "frost#_u_g": Value(Text("u of the frost"), "g"),
    "frost_u_g": Value(Text("u of the frost"), "g"),
    # A vehicle, an analyser and a urea dispenser.
    "range_ppm": Value(Text("Top of range"), "ppm"),
    "range_lel": Value(Text("Top of range"), "%LEL"),
    "resolution_ppm": Value(Text("Display step"), "ppm"),
    "resolution_lel": Value(Text("Display step"), "%LEL"),
    "signal_c": Value(Text("Signal fed in"), "°C"),
    "signal_ma": Value(Text("Signal fed in"), "mA"),
}
"""A `#` stands for 1 and 2, which are before and after, or for a further count."""
UNPRINTED = ("done", "interruptions", "disturbances", "runs_before", "rows")
"""These only keep a sequence's place."""
SELF_EVIDENT = ("passed", "number")
"""The note's own label says what these are."""
WORDS: Mapping[str, Words] = {
    "yes": Text("Yes"),
    "no": Text("No"),
    "missing": Text("Not fitted"),
    **FINDINGS,
    **PLACES,
    "operator": Text("The operator"),
    "dispenser": Text("The dispenser"),
    "rig": Text("The rig"),
    "result": Text("Result"),
    "as-found": Text("Before adjustment"),
    "as-left": Text("After adjustment"),
    "Hydrogen": Text("Hydrogen"),
    "Nitrogen": Text("Nitrogen"),
    "Air": Text("Air"),
    "Not known": Text("Not known"),
}
WORDED = ("finding", "place", "joints", "ended_by", "adjusted", "stage", "contents", "emergency_stop", "hydrogen_alarm")
"""The values that hold one of `WORDS`."""


def value_of(procedure: Procedure, name: str) -> Value:
    """What a stored name stands for. One that is not known here stands for itself."""
    if name in VALUES:
        return VALUES[name]
    if field := procedure.row.field(name):
        return Value(field.label, field.unit)
    known = [
        *(
            Value(column.label, column.unit)
            for method in procedure.methods
            for column in method.columns
            if column.name == name
        ),
        *(Value(each.title, getattr(each, "unit", "")) for each in procedure.settings if each.key == name),
        *([Value(QUANTITIES[name].label, QUANTITIES[name].unit)] if name in QUANTITIES else []),
    ]
    if known:
        return known[0]
    if (count := re.search("[0-9]", name)) and (value := VALUES.get(name.replace(count[0], "#", 1))):
        when = WHEN.get(int(count[0]))
        return Value(when(what=value.label) if when else value.label, value.unit)
    return Value(name)


def words_of(name: str, text: str) -> Words:
    """A stored value as it is printed."""
    return WORDS.get(text, text) if name in WORDED else text
