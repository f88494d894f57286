"""The label and the unit of any stored value, as documents print them.

The values of notes are declared here. Those of runs are declared in each procedure's `row.py`, and settings by their
questions.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from hal.channel import QUANTITIES
from hal.text import Text, Words
from procedures.procedure import Procedure
from procedures.steps.hold import FINDINGS, PLACES
from procedures.typed_row import WHEN


class Value(NamedTuple):
    """The label and the unit with which a stored value is printed."""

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
    "cutoff_kg_min": Value(Text("Low-flow cut-off"), "kg/min"),
    # An analyser's set-up, and a urea dispenser's attachments.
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
    """The label and the unit of a stored name. One that is declared nowhere stands for itself."""
    if name in VALUES:
        return VALUES[name]
    if field := procedure.row.field(name):
        return Value(field.label, field.unit)
    known = [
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
