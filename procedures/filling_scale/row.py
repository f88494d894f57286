"""The values that one weighing in the calibration of a filling scale stores."""

from collections.abc import Iterable

from hal.text import Text
from procedures.record import Row
from procedures.typed_row import Numeric, OptionalNumeric, OptionalWord, TypedRow, Word

DISPLAY = Text("Scale's display")


class ScaleRow(TypedRow):
    """One weighing: of a test load, or of a filled cylinder."""

    test = Word(Text("Test item"))
    position = OptionalWord(Text("Position"))
    zero_tracking = OptionalWord(Text("Zero tracking"))
    time_min = Numeric(Text("Reading time"), "min")
    """Of the creep test."""
    load_kg = Numeric(Text("Load"), "kg")
    """For a fill, its own preset if it has one."""
    indication_kg = Numeric(Text("Indication"), "kg")
    added_kg = OptionalNumeric(Text("Added weights"), "kg")
    """The small weights that took the display to its changeover point."""
    # A display in another unit, or that of a separate control scale, is kept as it was keyed, too.
    indication_g = Numeric(DISPLAY, "g")
    indication_t = Numeric(DISPLAY, "t")
    control_kg = Numeric(Text("Control scale"), "kg")


INDICATIONS = {field.unit: field for field in (ScaleRow.indication_g, ScaleRow.indication_t, ScaleRow.indication_kg)}
"""The value into which the filling scale's display is keyed, by the scale's unit."""


def runs_of(rows: Iterable[Row], test: str) -> list[ScaleRow]:
    """The weighings of one test among these rows."""
    return [run for run in map(ScaleRow, rows) if run.test == test]
