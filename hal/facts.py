"""What a board file says about a rig besides its wiring: limits, volumes and reference standards.

Every `u_*` of a standard is the expanded uncertainty on its certificate, at k = 2.
"""

import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Annotated
from unicodedata import normalize

import msgspec
from msgspec import UNSET, UnsetType

Positive = Annotated[float, msgspec.Meta(gt=0, le=1e9)]
NotNegative = Annotated[float, msgspec.Meta(ge=0, le=1e9)]
SPAN = re.compile(
    r"\(?(?P<low>[-+]?\d+(\.\d+)?)\s*(?P<low_unit>[A-Za-z/°]+?)?\s*(-|–|~|to)\s*(?P<high>\+?\d+(\.\d+)?)\)?\s*(?P<unit>[A-Za-z/°]+)"
)
USUAL_RECEPTACLE_L = 0.01
SLOWEST_DAMPING_S = 1.0
MAXIMUM_WORKING_SHARE = 1.25  # of a dispenser's nominal working pressure


def _two_digits(expanded_u: float) -> str:
    """An uncertainty with at least two significant digits, since a board file's 0.30 is read as 0.3."""
    value = Decimal(repr(expanded_u)).normalize()
    return f"{value.quantize(Decimal(1).scaleb(min(value.adjusted() - 1, int(value.as_tuple().exponent)))):f}"


class Section(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of a board file. A misspelt key is refused.

    A key that release 1 lacks defaults to `UNSET`, so that a file without it is recorded just as release 1 did.
    """


class Limits(Section, frozen=True, kw_only=True):
    """The limits at which the supervisor trips, and the rate at which it checks them."""

    pressure_mpa: Positive = 87.5
    flow_kg_min: Positive = 8.0
    cylinder_max_c: Annotated[float, msgspec.Meta(le=85)] = 85.0
    cylinder_min_c: Annotated[float, msgspec.Meta(ge=-40)] = -40.0
    disagreement_mpa: Positive = 3.0
    """How far line and cylinder pressure may differ while connected, with the pressure drop at 3.6 kg/min."""
    frozen_s: Positive = 30.0
    """A live transmitter's last digits move. One that repeats itself exactly for this long is frozen."""
    cycle_hz: Annotated[float, msgspec.Meta(ge=2, le=100)] = 50.0
    """The supervisor's rate while a valve is open."""


class Plumbing(Section, frozen=True, kw_only=True):
    """The gas path of a hydrogen rig."""

    cylinder_l: Positive
    cylinder_u_l: NotNegative = 0.1
    cylinder_rating_mpa: Positive
    swelling_l_per_mpa: NotNegative = 0.0
    """Growth of the cylinder with pressure, inside and out."""
    swelling_u_pct: NotNegative = 20.0
    line_l: Positive
    """Between the master meter, the vent valve and the cylinder valve."""
    line_u_l: NotNegative = 0.005
    outer_l: NotNegative = 0.0
    """Air displaced by everything that stands on the scale."""
    valve_lag_s: NotNegative = 0.3
    line_sensor_lag_s: NotNegative = 20.0
    """Time constant with which the line's thermometer follows the gas."""
    cylinder_sensor_lag_s: NotNegative = 5.0
    receptacle_l: Positive | UnsetType = UNSET
    """Between the receptacle's check valve and the inlet valve."""
    cylinder_inspection_due: date | UnsetType = UNSET
    cylinder_rated_cycles: Annotated[int, msgspec.Meta(gt=0)] | UnsetType = UNSET
    """The fills that the cylinder has left in it, counted from when this rig first kept count."""

    @property
    def before_inlet_l(self) -> float:
        """The volume between the receptacle's check valve and the inlet valve; a usual one if none is given."""
        return self.receptacle_l or USUAL_RECEPTACLE_L

    @property
    def receptacle_share(self) -> float:
        """The share of its pressure that the pipe before the inlet keeps when it is let into the empty line."""
        return self.before_inlet_l / (self.before_inlet_l + self.line_l)

    @property
    def opening_s(self) -> float:
        """The time from asking for a valve until it is open: the supervisor waits out the last one for two lags."""
        return 3 * self.valve_lag_s


class Standard(Section, frozen=True, kw_only=True):
    """A reference standard, as its certificate identifies it."""

    name: str
    model: str = ""
    serial: str
    certificate: str
    issuer: str = ""
    expires: date
    range: str = ""

    @property
    def accuracy(self) -> str:
        """The standard's uncertainty or permissible error, as a certificate prints it."""
        return ""

    def span(self, units: Mapping[str, float]) -> tuple[float, float] | None:
        """The ends of a `range` such as "1 g-200 kg", each times its unit's factor; None if written otherwise."""
        found = SPAN.fullmatch(normalize("NFKC", self.range).strip())
        if found is None or not {found["unit"], found["low_unit"] or found["unit"]} <= units.keys():
            return None
        return float(found["low"]) * units[found["low_unit"] or found["unit"]], float(found["high"]) * units[
            found["unit"]
        ]


class MeterStandard(Standard, frozen=True, kw_only=True):
    """A master meter's certificate, and the settings of the meter that bear on a result."""

    u_pct: Positive
    resolution_kg: Positive = 0.001
    delay_ms: NotNegative = 0.0
    """How far the meter's total lags the gas."""
    delay_u_ms: NotNegative = 0.0
    errors_pct: tuple[tuple[float, float], ...] = ()
    """Pairs of flow in kg/min and the meter's error there."""
    lowest_kg_min: Positive | UnsetType = UNSET
    highest_kg_min: Positive | UnsetType = UNSET
    """These two are the range of flow that the certificate covers."""
    damping_s: Annotated[float, msgspec.Meta(ge=0, le=SLOWEST_DAMPING_S)] | UnsetType = UNSET
    cutoff_kg_min: NotNegative | UnsetType = UNSET
    """These two are as set in the meter."""

    @property
    def longest_damping_s(self) -> float:
        """The meter's damping, or the slowest that is allowed if none is given."""
        return SLOWEST_DAMPING_S if self.damping_s is UNSET else self.damping_s

    @property
    def accuracy(self) -> str:
        return f"Urel = {_two_digits(self.u_pct)} % (k = 2)"


class ScaleStandard(Standard, frozen=True, kw_only=True):
    """A reference scale's certificate."""

    u_kg: Positive
    interval_kg: Positive
    capacity_kg: Positive
    mpe_kg: Positive
    repeatability_kg: NotNegative = 0.0
    """Standard deviation of one weighing."""
    drift_kg: NotNegative = 0.0
    """The most that the zero moves between two weighings of a run."""

    @property
    def accuracy(self) -> str:
        return f"U = {_two_digits(self.u_kg)} kg (k = 2), d = {self.interval_kg:g} kg"


class PressureStandard(Standard, frozen=True, kw_only=True):
    """The certificate of the pressure transmitters."""

    u_mpa: Positive

    @property
    def accuracy(self) -> str:
        return f"U = {_two_digits(self.u_mpa)} MPa (k = 2)"


class TemperatureStandard(Standard, frozen=True, kw_only=True):
    """The certificate of the thermometers."""

    u_k: Positive
    resolution_k: Positive = 0.1

    @property
    def accuracy(self) -> str:
        return f"U = {_two_digits(self.u_k)} K (k = 2)"


class WeightsStandard(Standard, frozen=True, kw_only=True):
    """The certificate of a set of weights."""

    mpe_pct: Positive
    total_kg: Positive | UnsetType = UNSET
    """The largest load that the set makes up. Without it, the top of `range` serves."""

    @property
    def accuracy(self) -> str:
        return f"MPE ±{self.mpe_pct:g} %"


class StopwatchStandard(Standard, frozen=True, kw_only=True):
    """The rig's own clock, where it has been calibrated as a stopwatch."""

    resolution_s: Positive

    @property
    def accuracy(self) -> str:
        return f"d = {self.resolution_s:g} s"


class ClassedStandard(Standard, frozen=True, kw_only=True):
    """A signal source or a flow controller. Its class is its greatest error, in per cent."""

    accuracy_class: Positive

    @property
    def accuracy(self) -> str:
        return f"MPE ±{self.accuracy_class:g} %"


class AirStandard(Standard, frozen=True, kw_only=True):
    """The certificate of the instrument that measures the air's temperature, humidity and pressure."""

    u_k: Positive
    u_rh_pct: Positive
    u_kpa: Positive

    @property
    def accuracy(self) -> str:
        return f"U = {_two_digits(self.u_k)} K, {_two_digits(self.u_rh_pct)} %RH, {_two_digits(self.u_kpa)} kPa (k = 2)"


class MeasureStandard(Standard, frozen=True, kw_only=True):
    """A standard metal measure, read on its neck scale."""

    nominal_l: Positive
    mpe_pct: Positive
    nominal_mm: float
    l_per_mm: Positive
    drain_s: Positive
    expansion_per_k: Positive = 50e-6

    @property
    def accuracy(self) -> str:
        return f"MPE ±{self.mpe_pct:g} %"


class GasStandard(Standard, frozen=True, kw_only=True):
    """The certificate of one standard gas."""

    number: Annotated[int, msgspec.Meta(ge=1, le=5)]
    """Its number in the analyser specification's Table 1; its solenoid, where fitted, is `gas1` to `gas5`."""
    hydrogen_pct: Positive
    u_pct: Positive

    @property
    def accuracy(self) -> str:
        return f"{self.hydrogen_pct:g} % H₂, Urel = {_two_digits(self.u_pct)} % (k = 2)"


class Standards(Section, frozen=True, kw_only=True):
    """All of a rig's reference standards, by their use."""

    meter: MeterStandard | None = None
    volume_meter: MeterStandard | None = None
    scale: ScaleStandard | None = None
    control_scale: ScaleStandard | None = None
    """The separate control scale for filling scales, where it is not `scale`."""
    pressure: PressureStandard | None = None
    temperature: TemperatureStandard | None = None
    weights: WeightsStandard | None = None
    measure: MeasureStandard | None = None
    gases: tuple[GasStandard, ...] = ()
    stopwatch: StopwatchStandard | UnsetType = UNSET
    signal_source: ClassedStandard | UnsetType = UNSET
    flow_controller: ClassedStandard | UnsetType = UNSET
    air: AirStandard | UnsetType = UNSET


class RigFacts(Section, frozen=True, kw_only=True):
    """What firmware and procedures know of a rig: its identity, limits, gas path and standards."""

    name: str
    serial: str
    simulated: bool = False
    """Marks the records. No other decision may rest on it."""
    limits: Limits = Limits()
    plumbing: Plumbing | None = None
    standards: Standards = Standards()
