"""What describes a job: each is a question on the panel and a key of `--set`."""

from collections.abc import Mapping
from decimal import Decimal
from itertools import combinations

from hal.text import Text
from procedures.hydrogen_analyser.specification import FEWEST_POINTS, GASES_PCT
from procedures.metrology.rounding import plain
from procedures.operator import Choice, Number


def points_among(numbers: list[int]) -> Mapping[str, str]:
    """Each choice of three or more of these gases, the fullest first; with fewer than three, all that there are."""
    sizes = range(len(numbers), min(FEWEST_POINTS, len(numbers)) - 1, -1)
    choices = (choice for size in sizes for choice in combinations(numbers, size))
    return {"".join(map(str, choice)): ", ".join(plain(GASES_PCT[n]) for n in choice) + " %" for choice in choices}


RANGE = Number("range_pct", Text("Top of range"), unit="%", decimals=1, low=Decimal("0.1"), high=100, default="10")
RESOLUTION = Number(
    "resolution_pct", Text("Display step"), unit="%", decimals=4, low=Decimal("0.0001"), high=1, default="0.01"
)
GAS_U = Number("gas_u_pct", Text("Urel of the gas"), unit="%", decimals=2, low=0, high=20, default="1.0")
GASES = Choice("gases", Text("Calibration points"), options=points_among(list(GASES_PCT)))
WARM_UP = Number("warm_up_min", Text("Warm-up"), Text("As its manual says"), unit="min", high=240, default="15")
FLOW = Number("flow_ml_min", Text("Sample flow"), Text("As its manual says"), unit="mL/min", low=1, high=9999)
TIMING = Choice("timing", Text("Time T90 by"), options={"loop": Text("4-20 mA output"), "button": Text("OK button")})

SETTINGS = (RANGE, RESOLUTION, GAS_U, GASES, WARM_UP, FLOW, TIMING)
