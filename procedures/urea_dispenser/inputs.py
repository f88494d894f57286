"""The table's columns and the job's settings."""

from decimal import Decimal

from hal.text import Text
from procedures.evaluation import Readings
from procedures.operator import Choice, Number, Question
from procedures.procedure import Column
from procedures.steps.asking import YES_NO, Asked
from procedures.urea_dispenser import specification as spec
from procedures.urea_dispenser.inspections import are_attachments_due
from procedures.urea_dispenser.row import UreaRow

COLUMNS = (
    Column(
        *UreaRow.point.naming,
        headings=("检定点", "检定流量点"),
        words={"Q1": ("Q(1)",), "Q2": ("Q(2)",)},
        is_group=True,
    ),
    Column(*UreaRow.dispenser_l.naming, ("VJ", "加注机示值VJ", "累积体积量"), is_total=True),
    Column(*UreaRow.measure_l.naming, ("VB", "量器示值VB", "标准容积"), is_required=False),
    Column(*UreaRow.neck_mm.naming, ("液位高度",), is_required=False),
    Column(*UreaRow.nozzle_c.naming, ("tJ", "加注枪出口温度", "加注枪出口处液体温度")),
    Column(*UreaRow.measure_c.naming, ("tB", "量器温度", "量器内液体温度")),
    Column(*UreaRow.seconds.naming, ("测量时间", "时间", "测量时间t"), is_required=False, is_duration=True),
    Column(*UreaRow.unit_price.naming, ("PU",), is_required=False, is_set=True),
    Column(*UreaRow.paid.naming, ("PJ", "付费金额"), is_required=False),
    Column(*UreaRow.ambient_c.naming, is_required=False),
)

_TINY = Decimal("0.000001")
KIND = Choice("kind", Text("Kind of verification"), options=spec.KINDS, default="initial")
QMAX = Number(
    "qmax_l_min",
    Text("Nameplate Qmax"),
    unit="L/min",
    decimals=1,
    low=1,
    high=999,
    usual=(5, 45),
    near=Decimal(0),
    first_step=Decimal(10),
)
STEP = Number(
    "volume_step_l", Text("Smallest volume step"), unit="L", decimals=3, low=Decimal("0.001"), high=1, default="0.01"
)
PRICE = Number(
    UreaRow.unit_price.key,
    UreaRow.unit_price.label,
    Text("Yuan a litre"),
    decimals=2,
    low=Decimal("0.01"),
    high=999,
    near=Decimal(0),
)
MONEY_STEP = Number(
    "money_step_yuan",
    Text("Smallest money step"),
    Text("In yuan"),
    decimals=2,
    low=Decimal("0.01"),
    high=1,
    default="0.01",
)
REPEATABILITY_COUNTS = Choice(
    "repeatability_counts", Text("Judge repeatability?"), Text("Table 2 does not"), YES_NO, default="no"
)
ENTRY = Choice(
    "measure_entry",
    Text("Read the measure in"),
    options={"neck": Text("mm, on its neck"), "litres": Text("Litres")},
    default="neck",
)
ON_REQUEST = Choice("check_attachments", Text("Check attachments?"), options=YES_NO, default="no")
ATTACHMENTS = (
    Choice("temperature_alarm", Text("Temp. alarm fitted?"), options=YES_NO),
    Choice(
        "level_device",
        Text("Level device"),
        options={"gauge": Text("4–20 mA gauge"), "switch": Text("Float switch"), "none": Text("Neither")},
    ),
    Choice("refill", Text("Refill pump fitted?"), options=YES_NO),
)
SETTINGS = (
    *(KIND, QMAX, STEP, PRICE, MONEY_STEP, REPEATABILITY_COUNTS, ENTRY, ON_REQUEST, *ATTACHMENTS),
    Choice("probes_confirmed", Text("Probes confirmed in the liquid"), options=YES_NO),
    Number("site_qmax_l_min", Text("Highest flow on site"), unit="L/min", decimals=1, low=Decimal("0.1"), high=999),
    Number("thermometer_step_k", Text("Thermometer's division"), unit="K", decimals=3, low=_TINY, high=10),
    Number("stopwatch_step_s", Text("Stopwatch's division"), unit="s", decimals=3, low=_TINY, high=10),
    Number("nominal_l", Text("Measure's nominal volume"), unit="L", decimals=3, low=_TINY),
    Number("nominal_mm", Text("Neck scale at the nominal volume"), unit="mm", decimals=2, low=-9999),
    Number("l_per_mm", Text("Volume of 1 mm of neck"), unit="L", decimals=6, low=_TINY, high=10),
    Number("measure_mpe_pct", Text("MPE of the measure"), unit="%", decimals=3, low=_TINY, high=10),
    Number(
        "expansion_per_k",
        Text("Measure's cubic expansion"),
        unit="1/K",
        decimals=7,
        high=Decimal("0.001"),
        default=spec.STEEL_EXPANSION_PER_K,
    ),
)


def _if_attachments_are_due(question: Question) -> Asked:
    return lambda given: question if are_attachments_due(given) else None


SET_UP: tuple[Asked, ...] = (
    KIND,
    QMAX,
    STEP,
    lambda given: PRICE if "payment" in spec.ITEMS[given["kind"]] else None,
    lambda given: MONEY_STEP if "unit_price" in given else None,
    lambda given: REPEATABILITY_COUNTS if given["kind"] == "subsequent" else None,
    ENTRY,
    lambda given: None if "attachments" in spec.ITEMS[given["kind"]] else ON_REQUEST,
    *map(_if_attachments_are_due, ATTACHMENTS),
)


def items(readings: Readings) -> set[str]:
    """What counts for the verdict: Table 2's items, and repeatability where 7.3.3 is set to prevail."""
    is_added = readings.settings["kind"] == "subsequent" and readings.settings.get("repeatability_counts") == "yes"
    return spec.ITEMS[readings.settings["kind"]] | ({"repeatability"} if is_added else set())
