"""Whether the control scale and the weights are good enough (6.2). Where they are not, the job is invalid."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from hal.text import Text
from procedures.evaluation import Readings
from procedures.filling_scale import inputs
from procedures.filling_scale import specification as spec
from procedures.filling_scale.row import ScaleRow
from procedures.filling_scale.weighings import Weighing, by_load, weighings
from procedures.metrology.rounding import plain, shown

LOADED = ("weighing", "eccentricity", "creep", "repeatability")


class Shown(NamedTuple):
    """An error that a static test proves the filling scale to have, as it would be at the preset."""

    error_kg: Fraction
    test: str
    is_off_centre: bool


def of_control_scale(readings: Readings) -> Iterator[Text]:
    """Why the control scale fails 6.2.1, by its stated MPE."""
    if not {"d_kg", "preset_kg"} <= readings.settings.keys():
        return
    if not (inputs.is_integrated(readings) or readings.settings.keys() & {"control_d_kg", "control_mpe_kg"}):
        return
    mpe_kg, limit_kg = inputs.control_mpe_kg(readings), inputs.fill_limit_kg(readings)
    if mpe_kg > limit_kg * spec.REFERENCE_SHARE:
        message = Text("The control scale's MPE, {mpe} kg, is over a third of the fill limit, {limit} kg")
        yield message(mpe=plain(mpe_kg), limit=plain(limit_kg))


def of_own_display(readings: Readings) -> Iterator[Text]:
    """Why a scale that weighs its own fills fails 6.2.1, by every test that was made on it."""
    if (worst := max(shown_errors(readings), default=None)) is None:
        return
    if worst.error_kg > (limit_kg := inputs.fill_limit_kg(readings)) * spec.REFERENCE_SHARE:
        message = Text("{test} shows the scale {error} kg out, over a third of {limit} kg. Weigh on another scale")
        yield message(test=spec.TESTS[worst.test], error=shown(worst.error_kg, "0.001"), limit=plain(limit_kg))


def of_weights(readings: Readings, load_kg: Fraction) -> Iterator[Text]:
    """Why the weights will not do for this load: they fail 6.2.2, or the set is too small."""
    weights_kg = load_kg * (readings.optional("weights_mpe_pct") or 0) / 100
    if weights_kg > spec.mpe_kg(load_kg, readings.setting("d_kg")) * spec.REFERENCE_SHARE:
        yield Text("At {load} kg the weights' MPE is over a third of the scale's")(load=plain(load_kg))
    if load_kg > (total_kg := readings.optional("weights_kg") or load_kg):
        yield Text("The weights come to {total} kg, less than the load of {load} kg")(
            total=plain(total_kg), load=plain(load_kg)
        )


def objections(readings: Readings) -> Iterator[Text]:
    """Every reason in the readings so far for which the control scale or the weights will not do."""
    yield from of_control_scale(readings)
    yield from of_own_display(readings)
    for load_kg in by_load([weighing for test in LOADED for weighing in weighings(readings, test)]):
        yield from of_weights(readings, load_kg)


def control_error_kg(readings: Readings) -> Fraction:
    """What the budget allows the control scale: its MPE, or more if it has been found to be further out."""
    found = (each.error_kg for each in shown_errors(readings) if not each.is_off_centre)
    return max([inputs.control_mpe_kg(readings), *found])


def shown_errors(readings: Readings) -> Iterator[Shown]:
    """The errors that the static tests prove a scale to have.

    There are none for a scale whose fills are weighed on another.
    """
    if not inputs.is_integrated(readings) or "preset_kg" not in readings.settings:
        return
    for test in ("zero", "tare", *LOADED):
        for weighing in weighings(readings, test):
            error_kg = max(Fraction(0), abs(weighing.error_kg) - _rounding_kg(readings, weighing))
            # An error of span grows with the load. A small load says too little of it to be scaled up.
            times = readings.setting("preset_kg") / (weighing.load_kg or 1)
            is_scaled = test in LOADED and weighing.load_kg and times <= 1 / spec.NEAR_SHARE
            is_off_centre = weighing.run.position not in (None, "centre")
            yield Shown(error_kg * times if is_scaled else error_kg, test, is_off_centre)


def _rounding_kg(readings: Readings, weighing: Weighing) -> Fraction:
    """How much of an error may be the rounding of the reading."""
    is_fine = weighing.run.has(ScaleRow.added_kg) or readings.settings["readout"] == "fine"
    return readings.setting("d_kg") / (10 if is_fine else 2)
