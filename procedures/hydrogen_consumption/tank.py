"""Consumption from the test tank before and after: by pressure and temperature (Annex A), or by weight (Annex B)."""

from fractions import Fraction
from typing import NamedTuple

from hal.text import BadInput, Text
from procedures.evaluation import Readings, bad_row
from procedures.hydrogen_consumption import specification as spec
from procedures.hydrogen_consumption.measured import Measured, difference, instrument
from procedures.hydrogen_consumption.row import VehicleRow
from procedures.metrology import gas
from procedures.metrology.budget import Term, certified, rectangular, standard
from procedures.metrology.rounding import exact, figure, plain, shown
from procedures.record import Row

EQUATION_SHARE = Fraction("0.0002")  # how closely formula A.2 follows the reference equation of state
NUDGE = 1e-4
WEIGHTS_G_L, OUTER_U_SHARE = 8000, Fraction("0.05")
AIR_CHANGE_U_G_L = Fraction("0.0008")  # of the difference of two densities: 0.15 K and 0.04 kPa


class State(NamedTuple):
    """The absolute pressure and the temperature of the gas in the tank."""

    p_mpa: float
    t_k: float

    @property
    def density_g_l(self) -> Fraction:
        return exact(gas.hydrogen_g_l(*self))

    def slope(self, name: str, highest: float) -> Fraction:
        """The slope of the density against pressure or temperature, taken inside the equation's range."""
        value = getattr(self, name)
        step = NUDGE if value + NUDGE <= highest else -NUDGE
        return abs((self._replace(**{name: value + step}).density_g_l - self.density_g_l) / exact(step))


def by_pressure(readings: Readings, row: Row) -> Measured:
    """The consumption from the tank's pressure and temperature, by formula A.1."""
    run = VehicleRow(row)
    states = [State(float(run.p1_mpa), float(run.t1_k)), State(float(run.p2_mpa), float(run.t2_k))]
    try:
        z1, z2 = (gas.hydrogen_z(*state) for state in states)
    except BadInput as error:
        raise bad_row(row, error.text) from None
    volume_l, (before, after) = readings.setting("volume_l"), states
    lost_g_l = before.density_g_l - after.density_g_l
    pairs = zip(*(_state_terms(readings, state, volume_l) for state in states), strict=True)
    # Formula A.1 takes the volume as fixed, so what a real tank holds by swelling is left out of the result.
    swollen = exact(before.p_mpa) * before.density_g_l - exact(after.p_mpa) * after.density_g_l
    terms = [
        *(difference(readings, *pair) for pair in pairs),
        certified(Text("Tank volume"), readings.setting("volume_u_l") * lost_g_l),
        rectangular(Text("Tank swelling"), readings.setting("swelling_l_per_mpa") * swollen),
    ]
    soaks = (Text("Soak before the test"), run.uneven1_k, before), (Text("Soak after the test"), run.uneven2_k, after)
    for label, uneven_k, state in soaks:
        if uneven_k is not None:
            terms.append(rectangular(label, uneven_k * volume_l * state.slope("t_k", gas.HIGHEST_K)))
    deviations = pressure_deviations(readings.optional("pressure_u_mpa"), exact(min(before.p_mpa, after.p_mpa)))
    moments = (1, run.t1_k, run.ambient1_k, run.uneven1_k), (2, run.t2_k, run.ambient2_k, run.uneven2_k)
    for n, t_k, ambient_k, uneven_k in moments:
        if ambient_k is not None:
            deviations += soak_deviations(n, t_k - ambient_k)
        if uneven_k is not None:
            deviations += drift_deviations(n, uneven_k)
    figures = {"z1": figure(z1, "0.00001"), "z2": figure(z2, "0.00001")}
    return Measured(volume_l * lost_g_l, terms, figures, deviations)


def _state_terms(readings: Readings, state: State, volume_l: Fraction) -> list[Term]:
    limit_mpa = exact(state.p_mpa) * spec.PRESSURE_PCT / 100
    pressure = instrument(Text("Gas pressure"), readings.optional("pressure_u_mpa"), limit_mpa)
    temperature = instrument(Text("Temperature"), readings.optional("temperature_u_k"), spec.TEMPERATURE_K)
    return [
        standard(pressure.label, pressure.u * volume_l * state.slope("p_mpa", gas.HIGHEST_MPA)),
        standard(temperature.label, temperature.u * volume_l * state.slope("t_k", gas.HIGHEST_K)),
        rectangular(Text("Compression factor"), EQUATION_SHARE * volume_l * state.density_g_l),
    ]


def pressure_deviations(u_mpa: Fraction | None, p_mpa: Fraction) -> list[Text]:
    """The deviation, if the gauge's U misses Table 1 at this pressure."""
    if u_mpa is None or u_mpa <= p_mpa * spec.PRESSURE_PCT / 100:
        return []
    message = Text("U = {u} MPa misses Table 1 below {lowest} MPa")
    return [message(u=plain(u_mpa), lowest=plain(u_mpa * 100 / spec.PRESSURE_PCT))]


def soak_deviations(n: int, above_air_k: Fraction) -> list[Text]:
    """The deviation, if the tank was not at the air's temperature before the test (1) or after it (2)."""
    if abs(above_air_k) <= spec.SOAKED_K:
        return []
    message = (
        Text("Tank {k} K from the air before the test") if n == 1 else Text("Tank {k} K from the air after the test")
    )
    return [message(k=shown(above_air_k, signed=True))]


def drift_deviations(n: int, uneven_k: Fraction) -> list[Text]:
    """The deviation, if the pressure was still drifting before the test (1) or after it (2).

    The thermometer may see the air, so only a pressure that has come to rest shows that the gas has soaked.
    """
    if uneven_k <= spec.SOAKED_K:
        return []
    before, after = Text("Pressure still drifting before the test"), Text("Pressure still drifting after the test")
    return [before if n == 1 else after]


def by_weight(readings: Readings, row: Row) -> Measured:
    """The consumption from the tank's mass, by formula B.1, corrected for buoyancy where the air is known."""
    scale = instrument(Text("Scale"), readings.optional("scale_u_g"), spec.MASS_G)
    interval = rectangular(Text("Scale interval"), (readings.optional("scale_d_g") or 0) / Fraction(2))
    repeatability = standard(Text("Repeatability of the scale"), readings.setting("scale_repeatability_g"))
    terms = [
        difference(readings, scale, scale),
        *(Term(each.label, 2 * each.variance) for each in (interval, repeatability)),
        rectangular(Text("Drift of the scale"), readings.setting("scale_drift_g")),
    ]
    run = VehicleRow(row)
    lost_g, outer_l = run.before_g - run.after_g, readings.optional("outer_l")
    if not (outer_l and (run.has(VehicleRow.air1_g_l) or run.has(VehicleRow.air2_g_l))):
        return Measured(lost_g, terms)
    # Thinner air lifts the tank less, so it seems to have lost less. The scale was adjusted with steel weights.
    lift_g = outer_l * (run.air1_g_l - run.air2_g_l)
    buoyancy_g = lift_g - lost_g * run.air2_g_l / WEIGHTS_G_L
    variance = (OUTER_U_SHARE * lift_g) ** 2 + (outer_l * AIR_CHANGE_U_G_L) ** 2
    figures = {"buoyancy_g": figure(buoyancy_g, "0.01", signed=True)}
    return Measured(lost_g + buoyancy_g, [*terms, Term(Text("Air buoyancy"), variance)], figures)
