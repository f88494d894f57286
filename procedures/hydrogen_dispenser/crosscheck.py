"""One fill by meter, by scale, and by pressure and temperature: how a drifted master meter shows itself on site."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from hal.text import Text
from procedures.evaluation import Readings
from procedures.hydrogen_dispenser.budget import meter_terms, weighing_terms
from procedures.hydrogen_dispenser.corrections import Mass, buoyancy, density_g_l, line_gas, receptacle_gas
from procedures.hydrogen_dispenser.row import DispenserRow
from procedures.metrology.budget import COVERAGE_FACTOR, Term
from procedures.record import Row

NAMES = {"meter": Text("master meter"), "scale": Text("scale"), "pvt": Text("pressure-temperature method")}
UNEVEN_K = 0.5  # standard uncertainty of one thermometer for the whole cylinder, where settling was not measured
LEAST_UNEVEN_K = 0.1
CORRELATION = 0.5  # between one transmitter's errors at two pressures
EQUATION_U = 0.0001


def references(readings: Readings, row: Row) -> dict[str, Mass]:
    """The mass that passed the nozzle, by each means that measured it."""
    found = {"meter": _by_meter(readings, row), "scale": _by_scale(readings, row), "pvt": _by_state(readings, row)}
    return {name: mass for name, mass in found.items() if mass is not None and mass.g > 0}


class Disagreement(NamedTuple):
    """By how many per cent two references differ, and the words that say so."""

    pct: float
    text: Text


def differences(masses: dict[str, Mass]) -> list[Disagreement]:
    """Each pair of references that differs by more than its combined U."""
    message = Text("{one} and {other} differ by {difference} %, beyond their U of {u} %")
    found = []
    for (one, a), (other, b) in combinations(masses.items(), 2):
        expanded_g = COVERAGE_FACTOR * math.hypot(a.u_g, b.u_g)
        if abs(a.g - b.g) > expanded_g:
            pct = 100 * (a.g - b.g) / b.g
            shares = {"difference": f"{pct:+.2f}", "u": f"{100 * expanded_g / b.g:.2f}"}
            found.append(Disagreement(pct, message(one=NAMES[one], other=NAMES[other], **shares)))
    return found


def disagreements(masses: dict[str, Mass]) -> list[Text]:
    """The words for each pair of references that differs by more than its combined U."""
    return [each.text for each in differences(masses)]


def was_settled(row: Row) -> bool:
    """Whether the rig measured how even the gas was. Without that, a disagreement proves little."""
    return DispenserRow(row).uneven2_k is not None


def _u_g(mass_g: float, terms_pct: Sequence[Term]) -> float:
    return mass_g * math.sqrt(sum(term.variance for term in terms_pct)) / 100


def _by_meter(readings: Readings, row: Row) -> Mass | None:
    run = DispenserRow(row)
    if not run.has(DispenserRow.meter_kg) or (mass_kg := run.meter_kg) <= 0:
        return None
    return Mass(float(1000 * mass_kg), _u_g(float(1000 * mass_kg), meter_terms(readings, [row], 100 / mass_kg)))


def _by_scale(readings: Readings, row: Row) -> Mass | None:
    air, line = buoyancy(readings, row), line_gas(readings, row)
    if air is None or line is None:
        return None
    run = DispenserRow(row)
    mass_kg = run.after_kg - run.before_kg
    if mass_kg <= 0:
        return None
    u_g = _u_g(float(1000 * mass_kg), weighing_terms(readings, [row], 100 / mass_kg))
    before = receptacle_gas(row)
    return Mass(float(1000 * mass_kg) + air.g + line.g + before.g, math.hypot(u_g, air.u_g, line.u_g, before.u_g))


class _Content(NamedTuple):
    g: float
    by_pressure_g: float
    """The part of its standard uncertainty that comes from the transmitter."""
    otherwise_g: float


def _by_state(readings: Readings, row: Row) -> Mass | None:
    run, line = DispenserRow(row), line_gas(readings, row)
    if line is None or not run.has(DispenserRow.p1_mpa, DispenserRow.t1_k, DispenserRow.p2_mpa, DispenserRow.t2_k):
        return None
    before = _content(readings, float(run.p1_mpa), float(run.t1_k), _uneven_u_k(run.uneven1_k))
    after = _content(readings, float(run.p2_mpa), float(run.t2_k), _uneven_u_k(run.uneven2_k))
    if before is None or after is None:
        return None
    gained_g, receptacle = after.g - before.g, receptacle_gas(row)
    swelling_u_l = readings.setting("swelling_l_per_mpa") * readings.setting("swelling_u_pct") / 100 * float(run.p2_mpa)
    volume_u = math.hypot(readings.setting("cylinder_u_l"), swelling_u_l) / 2 / readings.setting("cylinder_l")
    common = 2 * CORRELATION * before.by_pressure_g * after.by_pressure_g if was_settled(row) else 0.0
    u_g = math.hypot(*before[1:], *after[1:], gained_g * volume_u, line.u_g, receptacle.u_g)
    return Mass(gained_g + line.g + receptacle.g, math.sqrt(u_g**2 - common))


def _uneven_u_k(uneven_k: Fraction | None) -> float:
    return UNEVEN_K if uneven_k is None else math.hypot(float(uneven_k) / math.sqrt(3), LEAST_UNEVEN_K)


def _content(readings: Readings, p_mpa: float, t_k: float, uneven_u_k: float) -> _Content | None:
    p_u_mpa = float(readings.setting("pressure_u_mpa")) / 2
    t_u_k = math.hypot(readings.setting("temperature_u_k") / 2, uneven_u_k)
    here, higher, warmer = (
        density_g_l(readings, *state) for state in ((p_mpa, t_k), (p_mpa + p_u_mpa, t_k), (p_mpa, t_k + t_u_k))
    )
    if here is None or higher is None or warmer is None:
        return None
    volume_l = readings.setting("cylinder_l") + readings.setting("swelling_l_per_mpa") * p_mpa
    return _Content(
        here * volume_l, volume_l * (higher - here), volume_l * math.hypot(warmer - here, EQUATION_U * here)
    )
