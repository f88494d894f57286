"""The table's columns and the job's settings, and what follows from the settings alone."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from hal.text import Text
from procedures.evaluation import Readings
from procedures.filling_scale import specification as spec
from procedures.filling_scale.row import ScaleRow, runs_of
from procedures.operator import Choice, Number
from procedures.procedure import Column
from procedures.steps.asking import Asked

COLUMNS = (
    Column(
        *ScaleRow.test.naming,
        headings=("校准项目", "项目", "试验"),
        words={
            "zero": ("置零", "置零准确度"),
            "tare": ("去皮", "去皮准确度", "除皮", "除皮准确度"),
            "weighing": ("称量", "称量误差", "示值误差"),
            "eccentricity": ("偏载", "偏载试验", "偏载测试"),
            "creep": ("蠕变", "蠕变试验", "蠕变测试"),
            "repeatability": ("重复性", "重复性测试"),
            "fill": ("filling", "灌装", "灌装试验"),
        },
        is_group=True,
    ),
    Column(
        *ScaleRow.position.naming,
        words={"centre": ("center", "中心")} | {n: (f"位置{n}",) for n in "1234"},
        is_required=False,
    ),
    Column(
        *ScaleRow.load_kg.naming,
        ("载荷L", "载荷m", "砝码"),
        is_required=False,
        is_set=True,
        stated_as={"fill": ("预设值", "预设量", "preset"), "creep": ("砝码", "载荷", "load")},
    ),
    Column(*ScaleRow.indication_kg.naming, ("示值I", "控制衡器示值")),
    Column(
        *ScaleRow.added_kg.naming,
        ("附加砝码ΔL", "附加砝码Δm", "附加载荷", "附加载荷ΔL", "附加载荷Δm", "ΔL", "Δm"),
        is_required=False,
        is_correction=True,
    ),
    Column(*ScaleRow.time_min.naming, is_required=False, is_set=True),
    Column(
        *ScaleRow.zero_tracking.naming,
        words={"on": ("运行",), "off": ("不运行",), "none": ("无",), "out-of-range": ("超出工作范围",)},
        is_required=False,
    ),
)

_GRAM = Decimal("0.001")
_FINEST = Decimal("0.000001")
_INTERVALS = (f"{Decimal(digit).scaleb(power):f}" for power in range(-3, 2) for digit in (1, 2, 5))

UNIT = Choice("unit", Text("Scale's unit"), options={unit: unit for unit in spec.UNIT_EXPONENTS}, default="kg")
INTERVAL = Choice("d_kg", Text("Scale interval d"), options={d: f"{d} kg" for d in _INTERVALS})
MAX = Number("max_kg", Text("Capacity, Max"), unit="kg", decimals=1, low=_GRAM, high=5000)
MIN = Number("min_kg", Text("Capacity, Min"), unit="kg", decimals=2, high=5000)
CLASS = Choice(
    "class", Text("Accuracy class"), options={n: Text("Class {n}")(n=n) for n in spec.FILL_LIMIT_PCT}, default="1"
)
PRESET = Number("preset_kg", Text("Preset value"), Text("Cylinder plus gas"), "kg", 2, low=_GRAM, high=5000)
PRESETS = Choice(
    "presets",
    Text("Preset value"),
    options={"one": Text("One for all"), "each": Text("Each cylinder's own")},
    default="one",
)
FILL_TIME = Number("fill_min", Text("Time of one fill"), unit="min", low=1, high=999, default="5")
CONTROL = Choice(
    "control",
    Text("Control scale"),
    options={"separate": Text("Separate"), "rig": Text("Separate, on the rig"), "integrated": Text("Integrated")},
)
READOUT = Choice(
    "readout",
    Text("Find errors by"),
    options={"changeover": Text("Changeover point"), "fine": Text("Fine display, ≤0.2 d")},
    default="changeover",
)
TRACKING = Choice(
    ScaleRow.zero_tracking.key,
    ScaleRow.zero_tracking.label,
    options={k: spec.TRACKING[k] for k in ("on", "off", "none")},
)
WARM_UP = Number("warm_up_min", Text("Warm-up still due"), Text("By the maker's manual"), "min", high=240, default="15")
SETTINGS = (
    *(UNIT, INTERVAL, MAX, MIN, CLASS, PRESET, PRESETS, FILL_TIME, CONTROL, READOUT, TRACKING, WARM_UP),
    Number("control_d_kg", Text("Control scale's d"), unit="kg", decimals=6, low=_FINEST, high=50),
    Number("control_mpe_kg", Text("Control scale's MPE"), unit="kg", decimals=6, low=_FINEST, high=100),
    Number("weights_mpe_pct", Text("MPE of the weights"), unit="%", decimals=6, low=_FINEST, high=10),
    Number("weights_kg", Text("Mass of all the weights"), unit="kg", decimals=3, low=_GRAM, high=1_000_000),
)
SET_UP: tuple[Asked, ...] = (
    UNIT,
    replace(INTERVAL, default="0.05"),
    MAX,
    MIN,
    CLASS,
    PRESET,
    PRESETS,
    lambda given: None if Decimal(given["preset_kg"]) > spec.CREEP_ABOVE_KG else FILL_TIME,
    CONTROL,
    READOUT,
    TRACKING,
    WARM_UP,
)


def is_integrated(readings: Readings) -> bool:
    """Whether the scale weighs its own fills.

    Where it is not said, describing a control scale says that there is a separate one.
    """
    is_described = bool(readings.settings.keys() & {"control_d_kg", "control_mpe_kg"})
    return readings.settings.get("control", "separate" if is_described else "integrated") == "integrated"


def control_d_kg(readings: Readings) -> Fraction:
    """The interval of the scale that weighs the fills.

    A separate control scale has an interval of its own, which has to be given.
    """
    return readings.setting("d_kg" if is_integrated(readings) else "control_d_kg")


def with_preset(readings: Readings) -> Readings:
    """The readings with a preset for the job.

    Where only the fills give their presets, the smallest stands for the job's.
    """
    fills = runs_of(readings.rows, "fill")
    if "preset_kg" in readings.settings or not fills or not all(fill.has(ScaleRow.load_kg) for fill in fills):
        return readings
    return replace(readings, settings={**readings.settings, "preset_kg": min(fill.load_kg for fill in fills).text})


def control_mpe_kg(readings: Readings) -> Fraction:
    """The control scale's MPE: as it is given, or else by Table 2 at the preset."""
    return readings.optional("control_mpe_kg") or spec.mpe_kg(readings.setting("preset_kg"), control_d_kg(readings))


def fill_limit_kg(readings: Readings) -> Fraction:
    """Table 1's limit for the deviation of a fill, at the preset."""
    return readings.setting("preset_kg") * spec.FILL_LIMIT_PCT[readings.settings["class"]] / 100


def needs_creep(readings: Readings) -> bool:
    """Whether 7.4.5 asks for a creep test, as it does for a heavy preset or a long fill."""
    return (readings.optional("preset_kg") or 0) > spec.CREEP_ABOVE_KG or readings.setting("fill_min") > spec.CREEP_MIN


def wanted_load_kg(readings: Readings, test: str) -> Fraction | None:
    """What a test's load should be close to, if the settings say."""
    if test != "eccentricity":
        return readings.optional("preset_kg")
    return readings.setting("max_kg") * spec.ECCENTRIC_SHARE if "max_kg" in readings.settings else None
