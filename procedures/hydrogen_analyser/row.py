"""The values that one run of an analyser stores."""

from collections.abc import Iterable

from hal.text import Text
from procedures.record import Row
from procedures.typed_row import Numeric, OptionalNumeric, TypedRow, Word

READING = Text("Analyser reading")


class AnalyserRow(TypedRow):
    """One reading of a standard gas, or one timing of the response to it."""

    test = Word(Text("Calibration item"))
    gas = Word(Text("Standard gas"))
    """Its number in Table 1."""
    standard_pct = Numeric(Text("Standard value"), "%", is_positive=True)
    gas_u_pct = OptionalNumeric(Text("Urel of the gas"), "%", is_positive=True)
    reading_pct = Numeric(READING, "%")
    # A display in another unit is kept as it was keyed, too.
    reading_ppm = OptionalNumeric(READING, "ppm")
    reading_lel = OptionalNumeric(READING, "%LEL")
    # The response test. The currents are there if it was timed from the 4–20 mA output.
    seconds = Numeric(Text("Response time"), "s", is_positive=True)
    zero_ma = Numeric(Text("Output at zero"), "mA")
    steady_ma = Numeric(Text("Steady output"), "mA")
    # The stability test.
    minutes = OptionalNumeric(Text("Time into the hour"), "min")


def runs_of(rows: Iterable[Row], test: str) -> list[AnalyserRow]:
    """The runs of one test among these rows."""
    return [run for run in map(AnalyserRow, rows) if run.test == test]
