"""The specification's title, limits and tables, and the settings and columns of this procedure."""

from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from hal.facts import MAXIMUM_WORKING_SHARE
from hal.text import Text
from procedures.hydrogen_dispenser.row import DispenserRow
from procedures.metrology.gas import MEDIA
from procedures.operator import Choice, Number
from procedures.procedure import Basis, Column

BASIS = Basis(
    "JJF(京) XXXX-XXXX",
    Text("Calibration Specification for Hydrogen Dispensers"),
    Text("A consultation draft, which bears no number"),
)
ERROR_LIMIT_PCT = Decimal("1.5")  # 5.1
REPEATABILITY_LIMIT_PCT = ERROR_LIMIT_PCT / 3  # 5.2
AMBIENT = {"ambient_c": (-40, 50), "ambient_rh_pct": (20, 95), "ambient_kpa": (80, 110)}  # 6.1
REFERENCE_U_LIMIT_PCT = ERROR_LIMIT_PCT / 3  # 6.2.1
SCALE_INTERVAL_LIMIT_KG = Decimal("0.002")  # 6.2.1
SMALLEST_CYLINDER_L, PRESSURE_CLASS_PCT = 50, 0.25  # Table 1
METER_RANGE_KG_MIN = (0.1, 8.0)  # 6.2.1; it serves where the board file gives none
FLOW_LIMIT_KG_MIN = Decimal("7.2")  # 7.2.1.2
HOLD_S, HOLD_LIMIT_MPA = 600, Decimal("0.1")  # 7.2.1.5
WARM_UP_S = 1800  # 7.2.2.2
RUNS = 3  # 7.2.2.1
SHORTEST_WINDOW_S = 60  # C.2.3
RIG_SKEW_MS = 5
MMQ = "MMQ"
"""The name, in place of a zone's, of runs at the minimum measured quantity. They are beyond the specification."""
MMQ_LIMIT_PCT = Decimal(4)  # OIML R 139, class 2


class Zone(NamedTuple):
    """A zone of Table 4: the pressures between which its fills begin and end."""

    name: str
    nwp_mpa: int
    start_mpa: tuple[int, int]
    end_mpa: tuple[int, int]


ZONES = (
    Zone("R1", 35, (2, 5), (30, 35)),
    Zone("R2", 35, (10, 15), (30, 35)),
    Zone("R3", 70, (2, 10), (60, 70)),
    Zone("R4", 70, (20, 30), (60, 70)),
)
AS_FOUND, AS_LEFT = "as-found", "as-left"
SERIES = {AS_FOUND: Text("Before adjustment"), AS_LEFT: Text("After adjustment")}

MOST_WORKING_SHARE = Decimal(repr(MAXIMUM_WORKING_SHARE))  # Table 3
CHECKLIST = (  # 7.2.1
    ("appearance", Text("Appearance"), Text("Sound, seals intact?")),
    ("nameplate", Text("Nameplate"), Text("Complete?")),
    ("pressure_class", Text("Pressure class"), Text("Works to {pressure} MPa?")),
    ("safety_valve", Text("Safety valve"), Text("Fitted and vented?")),
)


def zones_for(nwp_mpa: object) -> list[Zone]:
    """The two zones of a dispenser of this nominal working pressure."""
    return [zone for zone in ZONES if zone.nwp_mpa == nwp_mpa]


def _number(key: str, title: Text, unit: str, default: str | None, high: int, decimals: int = 3) -> Number:
    return Number(key, title, unit=unit, default=default, high=high, decimals=decimals)


NWP = Choice("nwp_mpa", Text("Pressure class"), options={"35": "H35 (35 MPa)", "70": "H70 (70 MPa)"}, default="35")
MEDIUM = Choice("medium", Text("Medium"), options={key: gas.label for key, gas in MEDIA.items()}, default="hydrogen")
RESOLUTION = Choice(
    "dispenser_resolution_kg",
    Text("Dispenser's step"),
    options={step: f"{step} kg" for step in ("0.001", "0.01")},
    default="0.001",
)
RUN_COUNT = Choice("runs", Text("Runs per zone"), options={str(n): str(n) for n in range(RUNS, 9)}, default=str(RUNS))
HOSE_VENT = _number("hose_vent_g", Text("Hose vent"), "g", "0", 999, decimals=0)
PULSE = DispenserRow.pulse_g.question(decimals=2, high=99, default="0")
SYNC = _number("sync_ms", Text("Reading skew"), "ms", "0", 999, decimals=0)
ASKED_SYNC = replace(SYNC, body=Text("From press to photo"), default="80", low=1)  # the figure of C.2.3
LEAST_START = _number("least_start_mpa", Text("Least start pressure"), "MPa", "0", 9, decimals=1)
MMQ_MASS = _number("mmq_kg", Text("Minimum quantity"), "kg", "0", 2, decimals=1)
SETTINGS = (
    NWP,
    MEDIUM,
    _number(RESOLUTION.key, Text("Dispenser's step"), "kg", "0.001", 1),
    RUN_COUNT,
    HOSE_VENT,
    PULSE,
    SYNC,
    LEAST_START,
    MMQ_MASS,
    _number("hose_vent_u_pct", Text("Uncertainty of the hose vent"), "%", "20", 100),
    DispenserRow.window_s.question(default=str(SHORTEST_WINDOW_S), low=1),
    _number("rig_skew_ms", Text("The rig's skew"), "ms", "0", 999),
    _number("meter_delay_u_ms", Text("Uncertainty of the meter's delay"), "ms", "0", 9999),
    _number("reference_u_pct", Text("Uncertainty of the reference"), "%", "0.30", 10),
    _number("reference_resolution_kg", Text("Resolution of the reference"), "kg", "0.001", 1),
    _number("scale_u_kg", Text("Uncertainty of the scale"), "kg", None, 1),
    _number("scale_interval_kg", Text("Interval of the scale"), "kg", None, 1),
    _number("scale_repeatability_kg", Text("Repeatability of the scale"), "kg", "0", 1),
    _number("scale_drift_kg", Text("Drift of the scale"), "kg", "0", 1),
    _number("cylinder_l", Text("Cylinder volume"), "L", None, 9999),
    _number("cylinder_u_l", Text("Uncertainty of the cylinder volume"), "L", None, 99),
    _number("swelling_l_per_mpa", Text("Swelling of the cylinder"), "L/MPa", None, 9),
    _number("swelling_u_pct", Text("Uncertainty of the swelling"), "%", None, 100),
    _number("line_l", Text("Line volume"), "L", None, 99),
    _number("line_u_l", Text("Uncertainty of the line volume"), "L", None, 9),
    _number("outer_l", Text("Displaced volume"), "L", None, 9999),
    _number("pressure_u_mpa", Text("Uncertainty of pressure"), "MPa", None, 9),
    _number("temperature_u_k", Text("Uncertainty of temperature"), "K", None, 9),
)

COLUMNS = (
    Column(
        *DispenserRow.zone.naming,
        headings=("流量区",),
        words={zone.name: () for zone in ZONES} | {MMQ: ("最小被测量",)},
        is_group=True,
    ),
    Column(*DispenserRow.dispenser_kg.naming, ("加氢机示值", "被检示值", "dispenser"), is_total=True),
    Column(
        *DispenserRow.reference_kg.naming,
        ("校准装置示值", "标准装置示值", "标准器示值", "标准表示值", "标准示值", "reference"),
        is_total=True,
    ),
    Column(
        *DispenserRow.series.naming,
        words={AS_FOUND: ("调整前", "before"), AS_LEFT: ("调整后", "after")},
        is_required=False,
        is_group=True,
    ),
)
WINDOW = Column(*DispenserRow.window_s.naming, is_required=False, is_duration=True)
