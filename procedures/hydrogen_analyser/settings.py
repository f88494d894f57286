"""What describes a job: each is a question on the panel and a key of `--set`."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import combinations

from hal.text import Text
from procedures.hydrogen_analyser.row import AnalyserRow
from procedures.hydrogen_analyser.specification import FEWEST_POINTS, GASES_PCT, PCT_PER_UNIT, USUAL_RANGE_PCT
from procedures.metrology.rounding import plain
from procedures.operator import Choice, Number


def points_among(numbers: list[int]) -> Mapping[str, str]:
    """Each choice of three or more of these gases, the fullest first; with fewer than three, all that there are."""
    sizes = range(len(numbers), min(FEWEST_POINTS, len(numbers)) - 1, -1)
    choices = (choice for size in sizes for choice in combinations(numbers, size))
    return {"".join(map(str, choice)): ", ".join(plain(GASES_PCT[n]) for n in choice) + " %" for choice in choices}


RANGE = Number(
    "range_pct", Text("Top of range"), unit="%", decimals=1, low=Decimal("0.1"), high=100, default=USUAL_RANGE_PCT
)
RESOLUTION = Number(
    "resolution_pct", Text("Display step"), unit="%", decimals=4, low=Decimal("0.0001"), high=1, default="0.01"
)
GAS_U = AnalyserRow.gas_u_pct.question(decimals=2, low=0, high=20, default="1.0")
GASES = Choice("gases", Text("Calibration points"), options=points_among(list(GASES_PCT)))
WARM_UP = Number("warm_up_min", Text("Warm-up"), Text("As its manual says"), unit="min", high=240, default="15")
FLOW = Number("flow_ml_min", Text("Sample flow"), Text("As its manual says"), unit="mL/min", low=1, high=9999)
TIMING = Choice("timing", Text("Time T90 by"), options={"loop": Text("4-20 mA output"), "button": Text("OK button")})

UNIT = Choice("unit", Text("Analyser's unit"), options={unit: unit for unit in PCT_PER_UNIT}, default="%")

SETTINGS = (UNIT, replace(RANGE, default=None), RESOLUTION, GAS_U, GASES, WARM_UP, FLOW, TIMING)


def in_unit(question: Number, unit: str) -> Number:
    """A question for per cent by volume, put in the display's unit, under a key that names that unit."""
    if unit == "%":
        return question
    size = PCT_PER_UNIT[unit]
    return replace(
        question,
        key=key_in(question.key, unit),
        unit=unit,
        decimals=max(0, question.decimals + size.adjusted() + (unit == "%LEL")),
        low=Decimal(plain(question.low / size)),
        high=Decimal(plain(question.high / size)),
        usual=question.usual and (Decimal(question.usual[0]) / size, Decimal(question.usual[1]) / size),
        default=question.default and plain(Decimal(question.default) / size),
    )


def key_in(key: str, unit: str) -> str:
    """The key under which a value in per cent is kept when it is keyed in this unit, such as `reading_ppm`."""
    return key if unit == "%" else key.removesuffix("pct") + unit.lstrip("%").lower()


def to_pct(value: str, unit: str) -> str:
    """A value in the display's unit, as per cent by volume."""
    return f"{Decimal(value) * PCT_PER_UNIT[unit]:f}"
