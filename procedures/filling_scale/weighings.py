"""Rows as weighings: formulas 1 and 2."""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from hal.text import Text
from procedures.evaluation import Readings, bad_row, cell, positive_cell
from procedures.filling_scale.inputs import control_d_kg
from procedures.metrology.rounding import plain
from procedures.record import Row

# The display must change within one interval; twice that cannot be noise, and is most likely grams for kilograms.
MOST_ADDED_D = 2


class Weighing(NamedTuple):
    row: Row
    load_kg: Fraction
    """L; for a fill, the preset."""
    indication_kg: Fraction
    unrounded_kg: Fraction
    """P."""

    @property
    def error_kg(self) -> Fraction:
        return self.unrounded_kg - self.load_kg


def last_digit(value: Fraction) -> Decimal:
    """The place of an interval's one significant digit: 0.01 for 0.05."""
    return Decimal(1).scaleb(Decimal(plain(value)).adjusted())


def weighings(readings: Readings, test: str) -> list[Weighing]:
    found: list[Weighing] = []
    for row in readings.where(test=test):
        d_kg = control_d_kg(readings) if test == "fill" else readings.setting("d_kg")
        indication_kg = cell(row, "indication_kg")
        unrounded_kg = indication_kg
        if "added_kg" in row.cells:
            added_kg = cell(row, "added_kg")
            if not 0 <= added_kg <= MOST_ADDED_D * d_kg:
                message = Text("added_kg is {added}, but the display changes within one interval, {d} kg")
                raise bad_row(row, message(added=row.cells["added_kg"], d=plain(d_kg)))
            unrounded_kg += d_kg / 2 - added_kg
        found.append(Weighing(row, _load_kg(readings, row, found), indication_kg, unrounded_kg))
    return found


def _load_kg(readings: Readings, row: Row, earlier: list[Weighing]) -> Fraction:
    test = row.cells["test"]
    if test == "fill":
        return readings.setting("preset_kg")
    if test in ("zero", "tare"):
        load_kg = Fraction(row.cells.get("load_kg", 0))
        # Annex A's form does not say whether a tare row's load is the net one or the one that was tared off.
        is_tared_off = test == "tare" and abs(cell(row, "indication_kg")) < load_kg / 2
        return Fraction(0) if is_tared_off else load_kg
    if earlier and "load_kg" not in row.cells and test != "weighing":
        return earlier[-1].load_kg
    return cell(row, "load_kg") if test == "weighing" else positive_cell(row, "load_kg")


def by_load(series: list[Weighing]) -> dict[Fraction, list[Weighing]]:
    return {load_kg: [w for w in series if w.load_kg == load_kg] for load_kg in (w.load_kg for w in series)}


def at_one_load(readings: Readings, test: str) -> list[Weighing]:
    """The weighings of a test that compares them with each other."""
    series = weighings(readings, test)
    for weighing in series:
        if weighing.load_kg != series[0].load_kg:
            message = Text("load_kg must be the same throughout this test; it began with {load}")
            raise bad_row(weighing.row, message(load=plain(series[0].load_kg)))
    return series
