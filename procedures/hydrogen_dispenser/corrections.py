"""The corrections that the specification's plain result leaves out: line gas, buoyancy and the hose's vent.

The master meter is the first thing behind the inlet, so it counts the gas that stays in the line; the scale and the
cylinder's pressure do not. A dynamic window closes before the hose is vented.
"""

import math
from fractions import Fraction
from typing import NamedTuple

from hal.text import BadInput, Text
from procedures.evaluation import Readings
from procedures.hydrogen_dispenser.row import DispenserRow
from procedures.metrology.gas import LOWEST_MPA, MEDIA
from procedures.record import Row

LABELS = {
    "line_g": Text("Gas left in the line"),
    "receptacle_g": DispenserRow.receptacle_g.label,
    "buoyancy_g": Text("Air buoyancy"),
    "hose_vent_g": Text("Hose vent"),
}
WEIGHTS_G_L = 8000  # the conventional density of the weights that adjust a scale
AIR_CHANGE_U_G_L = 0.001  # a quarter of a kelvin between the air at the sensor and the air round the cylinder
RECEPTACLE_U = 0.3  # a short pipe whose volume is reckoned, not measured
LINE_DENSITY_U = 0.01  # 3 K between the line's gas and its one thermometer
WEIGHED = (
    *(DispenserRow.before_kg, DispenserRow.air1_g_l, DispenserRow.weighed1_mpa),
    *(DispenserRow.after_kg, DispenserRow.air2_g_l, DispenserRow.weighed2_mpa),
)
"""The values that the correction for buoyancy needs."""


class Mass(NamedTuple):
    """A mass in grams, with its standard uncertainty."""

    g: float
    u_g: float
    """Standard uncertainty."""


def numbers(row: Row, *names: str) -> list[float] | None:
    """These cells as floats, if the row has them all. Release 1's callers use it; new code reads a `DispenserRow`."""
    return [float(row.cells[name]) for name in names] if row.cells.keys() >= set(names) else None


def density_g_l(readings: Readings, p_mpa: float, t_k: float) -> float | None:
    """The density of the job's medium, or None for a state outside the range of its equation."""
    density = MEDIA[readings.settings["medium"]].density_g_l
    try:
        return density(max(p_mpa, LOWEST_MPA), t_k) if density else None
    except BadInput:
        return None


def line_gas(readings: Readings, row: Row) -> Mass | None:
    """The gas that a fill left in the rig's line, or None if the line's state is not known."""
    run = DispenserRow(row)
    if not run.has(DispenserRow.line1_mpa, DispenserRow.line1_k, DispenserRow.line2_mpa, DispenserRow.line2_k):
        return None
    before = density_g_l(readings, float(run.line1_mpa), float(run.line1_k))
    after = density_g_l(readings, float(run.line2_mpa), float(run.line2_k))
    if before is None or after is None:
        return None
    volume_l, volume_u_l = float(readings.setting("line_l")), float(readings.setting("line_u_l")) / 2
    return Mass((after - before) * volume_l, (after - before) * math.hypot(volume_u_l, LINE_DENSITY_U * volume_l))


def receptacle_gas(row: Row) -> Mass:
    """What passed the nozzle and stayed before the inlet, where neither meter nor scale sees it."""
    g = float(DispenserRow(row).receptacle_g or 0)
    return Mass(g, RECEPTACLE_U * g)


def buoyancy(readings: Readings, row: Row) -> Mass | None:
    """What the scale misses because the cylinder swells and the air changes."""
    run = DispenserRow(row)
    if not run.has(*WEIGHED):
        return None
    air1_g_l, p1_mpa, before_kg = float(run.air1_g_l), float(run.weighed1_mpa), float(run.before_kg)
    air2_g_l, p2_mpa, after_kg = float(run.air2_g_l), float(run.weighed2_mpa), float(run.after_kg)
    outer_l = float(readings.setting("outer_l"))
    swelling_g = float(readings.setting("swelling_l_per_mpa")) * (air2_g_l * p2_mpa - air1_g_l * p1_mpa)
    weights_g = 1000 * (after_kg - before_kg) * air2_g_l / WEIGHTS_G_L
    u_g = math.hypot(swelling_g * float(readings.setting("swelling_u_pct")) / 200, AIR_CHANGE_U_G_L * outer_l)
    return Mass(swelling_g + (air2_g_l - air1_g_l) * outer_l - weights_g, u_g)


def corrections(readings: Readings, row: Row) -> dict[str, Mass]:
    """What to add to this run's reference. A term that cannot be worked out is absent."""
    found: dict[str, Mass | None] = {}
    if readings.method == "gravimetric":
        found |= {"line_g": line_gas(readings, row), "buoyancy_g": buoyancy(readings, row)}
        found["receptacle_g"] = receptacle_gas(row) if DispenserRow(row).has(DispenserRow.receptacle_g) else None
    if readings.method != "dynamic":
        vented_g = readings.setting("hose_vent_g")
        found["hose_vent_g"] = Mass(float(vented_g), float(vented_g * readings.setting("hose_vent_u_pct") / 200))
    return {name: mass for name, mass in found.items() if mass is not None}


def mean_corrections(readings: Readings, rows: list[Row]) -> dict[str, Mass]:
    """The mean of each correction over a zone's runs.

    Their errors are common to those runs, so uncertainties average like the terms themselves.
    """
    each = [corrections(readings, row) for row in rows]
    masses = {name: [found[name] for found in each if name in found] for name in LABELS}
    return {
        name: Mass(sum(m.g for m in some) / len(rows), sum(abs(m.u_g) for m in some) / len(rows))
        for name, some in masses.items()
        if some
    }


def total_kg(masses: dict[str, Mass]) -> Fraction:
    """The sum of these corrections."""
    return Fraction(sum(mass.g for mass in masses.values())) / 1000
