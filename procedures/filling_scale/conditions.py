"""Where a job departs from the specification, as far as its settings, rows and notes show."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from hal.text import Text
from procedures.evaluation import Readings
from procedures.filling_scale import inputs
from procedures.filling_scale import specification as spec
from procedures.filling_scale.row import ScaleRow, runs_of
from procedures.filling_scale.weighings import by_load, weighings
from procedures.metrology.rounding import plain, shown
from procedures.record import Note
from procedures.steps.conditions import is_air

AIR_NOTES = ("conditions", "conditions_fills", "conditions_end")
"""Those of a job that has no long break."""
# A thermometer's last digit, over less time than this, would look like a fast drift.
SHORTEST_H = Fraction(1, 10)


def of_set_up(readings: Readings) -> Iterator[Text]:
    """Where the nameplate departs from Tables 1 and 2, or the weights from 7.1.2."""
    d_kg, max_kg, preset_kg = (readings.optional(name) for name in ("d_kg", "max_kg", "preset_kg"))
    if d_kg and max_kg:
        least, most = spec.LEAST_INTERVALS[readings.settings["class"]], spec.MPE_BANDS[-1][0]
        if not least <= max_kg / d_kg <= most:
            message = Text("Max is {n} d; Tables 1 and 2 cover {least} d to {most} d in this class")
            yield message(n=plain(max_kg / d_kg), least=least, most=most)
    if preset_kg and not (readings.optional("min_kg") or 0) <= preset_kg <= (max_kg or preset_kg):
        yield Text("The preset is outside Min to Max")
    if max_kg and max_kg > (total_kg := readings.optional("weights_kg") or max_kg):
        yield Text("The weights come to {total} kg, too little to preload the scale to Max")(total=plain(total_kg))


def of_load(readings: Readings, test: str, load_kg: Fraction) -> Iterator[Text]:
    """Where a load departs from those of 7.4.4 and 7.4.5. A customer may choose the others."""
    wanted_kg = inputs.wanted_load_kg(readings, test)
    if test in ("eccentricity", "creep") and wanted_kg and abs(load_kg / wanted_kg - 1) > spec.NEAR_SHARE:
        message = Text("{test}: the load, {load} kg, is not close to {wanted} kg")
        yield message(test=spec.TESTS[test], load=plain(load_kg), wanted=shown(wanted_kg, "0.1"))


def air_notes(readings: Readings) -> list[Note]:
    """The readings of the air, in order of time."""
    notes = [note for key, note in (readings.notes or {}).items() if is_air(key)]
    return sorted(notes, key=lambda note: note.at.timestamp() if note.at else 0)


def of_air(readings: Readings) -> Iterator[Text]:
    """Where the air changed faster than 6.1.1 allows, between one reading of it and the next."""
    air = [(note.at, Fraction(note.values["ambient_c"])) for note in air_notes(readings) if note.at]
    for (earlier, earlier_c), (later, later_c) in pairwise(air):
        rate = abs(later_c - earlier_c) / max(Fraction((later - earlier).total_seconds()) / 3600, SHORTEST_H)
        if rate > spec.AMBIENT_K_PER_H:
            message = Text("The air temperature changed at {rate} °C/h; the limit is {limit} °C/h")
            yield message(rate=shown(rate, "0.1"), limit=spec.AMBIENT_K_PER_H)


def deviations(readings: Readings) -> Iterator[Text]:
    """Every departure from the specification that the readings show."""
    yield from of_set_up(readings)
    for test in ("weighing", "eccentricity", "creep", "repeatability"):
        for load_kg in by_load(weighings(readings, test)):
            yield from of_load(readings, test, load_kg)
    if any(run.zero_tracking == "off" for run in runs_of(readings.rows, "repeatability")):
        yield Text("Zero tracking was off during the repeatability test")
    times_min = [run.time_min for run in runs_of(readings.rows, "creep") if run.has(ScaleRow.time_min)]
    if len(times_min) > 1 and (lasted_min := max(times_min) - min(times_min)) < spec.CREEP_MIN:
        yield Text("The creep test lasted {actual} min, not {due} min")(actual=plain(lasted_min), due=spec.CREEP_MIN)
    yield from of_air(readings)
