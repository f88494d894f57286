"""Rows as weighings: formulas 1 and 2."""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from hal.text import Text
from procedures.evaluation import Readings, bad_row
from procedures.filling_scale.inputs import control_d_kg
from procedures.filling_scale.row import ScaleRow, runs_of
from procedures.filling_scale.specification import NEAR_SHARE
from procedures.metrology.rounding import plain
from procedures.record import Row

# The display must change within one interval; twice that cannot be noise, and is most likely grams for kilograms.
MOST_ADDED_D = 2
TARE_SLACK_D = 3


class Weighing(NamedTuple):
    """One row worked out: its load, its indication, and the indication before rounding."""

    row: Row
    load_kg: Fraction
    """L; for a fill, the preset."""
    indication_kg: Fraction
    unrounded_kg: Fraction
    """P."""

    @property
    def run(self) -> ScaleRow:
        """The values that its row stores."""
        return ScaleRow(self.row)

    @property
    def error_kg(self) -> Fraction:
        return self.unrounded_kg - self.load_kg


def last_digit(value: Fraction) -> Decimal:
    """The place of an interval's one significant digit: 0.01 for 0.05."""
    return Decimal(1).scaleb(Decimal(plain(value)).adjusted())


def weighings(readings: Readings, test: str) -> list[Weighing]:
    """The weighings of one test, in order. Raises `BadInput` for an impossible row."""
    found: list[Weighing] = []
    for run in runs_of(readings.rows, test):
        unrounded_kg: Fraction = run.indication_kg
        if run.added_kg is not None:
            d_kg = control_d_kg(readings) if test == "fill" else readings.setting("d_kg")
            if not 0 <= run.added_kg <= MOST_ADDED_D * d_kg:
                message = Text("added_kg is {added}, but the display changes within one interval, {d} kg")
                raise bad_row(run.row, message(added=run.added_kg.text, d=plain(d_kg)))
            unrounded_kg += d_kg / 2 - run.added_kg
        found.append(Weighing(run.row, _load_kg(readings, run, found), run.indication_kg, unrounded_kg))
    return found


def _load_kg(readings: Readings, run: ScaleRow, earlier: list[Weighing]) -> Fraction:
    if run.test == "fill":
        return _preset_kg(readings, run)
    if run.test in ("zero", "tare"):
        return _net_load_kg(readings, run)
    if run.test == "weighing":
        return run.load_kg
    if earlier and not run.has(ScaleRow.load_kg):
        return earlier[-1].load_kg
    return ScaleRow.load_kg.number(run.row, is_positive=True)


def _is_rigs_load(run: ScaleRow) -> bool:
    """Whether the load was keyed at the rig's own question. In a table, the name of the test is keyed too."""
    return run.was_keyed(ScaleRow.load_kg) and not run.was_keyed(ScaleRow.test)


def _preset_kg(readings: Readings, run: ScaleRow) -> Fraction:
    if not run.has(ScaleRow.load_kg):
        return readings.setting("preset_kg")
    own_kg = ScaleRow.load_kg.number(run.row, is_positive=True)
    if not _is_rigs_load(run) and abs(run.indication_kg - own_kg) > own_kg * NEAR_SHARE:
        message = Text("a fill's load_kg is its preset, cylinder plus gas, but {load} is far from what it weighs")
        raise bad_row(run.row, message(load=plain(own_kg)))
    return own_kg


def _net_load_kg(readings: Readings, run: ScaleRow) -> Fraction:
    """The load of a zero or a tare row, net of any tare.

    Annex A's form does not say whether a tare row's load is the net one or the one that was tared off.
    """
    load_kg = run.load_kg if run.has(ScaleRow.load_kg) else Fraction(0)
    shown_kg, slack_kg = run.indication_kg, TARE_SLACK_D * readings.setting("d_kg")
    if run.test == "zero" or abs(shown_kg - load_kg) <= slack_kg:
        return load_kg
    if _is_rigs_load(run) or not load_kg:  # The rig itself names the net load.
        return load_kg
    if abs(shown_kg) <= slack_kg:
        return Fraction(0)
    message = Text(
        "a tare row shows {shown} kg at a load of {load} kg. Give as load_kg only what was added after taring"
    )
    raise bad_row(run.row, message(shown=plain(shown_kg), load=plain(load_kg)))


def by_load(series: list[Weighing]) -> dict[Fraction, list[Weighing]]:
    """These weighings, grouped by their load."""
    return {load_kg: [w for w in series if w.load_kg == load_kg] for load_kg in (w.load_kg for w in series)}


def at_one_load(readings: Readings, test: str) -> list[Weighing]:
    """The weighings of a test that compares them with each other. Raises `BadInput` if their loads differ."""
    series = weighings(readings, test)
    for weighing in series:
        if weighing.load_kg != series[0].load_kg:
            message = Text("load_kg must be the same throughout this test; it began with {load}")
            raise bad_row(weighing.row, message(load=plain(series[0].load_kg)))
    return series
