"""The specification's title, limits and counts."""

from decimal import Decimal
from fractions import Fraction

from hal.text import Text
from procedures.metrology.rounding import Real, exact, plain
from procedures.procedure import Basis

BASIS = Basis(
    code="",
    title=Text("Calibration specification for hydrogen emission analysers of fuel cell vehicles"),
    remark=Text("The copy used bears no number"),
)

# Clause 5. They are references: no verdict rests on them.
ERROR_LIMIT_FS = Decimal("2.0")
REPEATABILITY_LIMIT_PCT = Decimal("1.0")
RESPONSE_LIMIT_S = Decimal(30)
STABILITY_LIMIT_FS = Decimal("2.0")

AMBIENT = {"ambient_c": (5, 40), "ambient_rh_pct": (0, 90), "ambient_kpa": (86, 106)}

# Clause 6.2.1 and Table 1.
GASES_PCT = {1: Fraction("0.5"), 2: Fraction(1), 3: Fraction(2), 4: Fraction(4), 5: Fraction(8)}
GAS_TOLERANCE = Fraction("0.15")
GAS_U_PCT = 1
STOPWATCH_STEP_S, FLOW_CLASS = 0.1, 4.0  # 6.2.3 and 6.2.4
USUAL_RANGE_PCT = "10"
PCT_PER_UNIT = {"%": Decimal(1), "ppm": Decimal("0.0001"), "%LEL": Decimal("0.04")}
"""The units that a display may have. Hydrogen's lower explosive limit is 4 % by volume."""

TESTS = {
    "error": Text("Indication error"),
    "repeatability": Text("Repeatability"),
    "response": Text("Response time"),
    "stability": Text("Stability"),
}
RUNS = {"error": 3, "repeatability": 6, "response": 3, "stability": 3}
GAS_OF_TEST = {"repeatability": 4, "response": 5, "stability": 5}
FEWEST_POINTS, MOST_POINTS = 3, 5
PURGES = 2
RESPONSE_SHARE = Decimal("0.9")
STABILITY_INTERVAL_MIN = 30
STABILITY_TOLERANCE_MIN = 5  # ours: the text gives none


def gas_number(standard_pct: Real) -> int | None:
    """The gas of Table 1 that this value may stand for."""
    near = (n for n, nominal in GASES_PCT.items() if abs(exact(standard_pct) - nominal) <= GAS_TOLERANCE * nominal)
    return next(near, None)


def gas_deviations(standard_pct: Real, u_pct: Real) -> list[Text]:
    """Wherever a gas departs from 6.2.1."""
    found = []
    if gas_number(standard_pct) is None:
        found.append(Text("The {value} % gas is over 15 % away from Table 1")(value=plain(standard_pct)))
    return found + unfit_gas(standard_pct, u_pct)


def unfit_gas(standard_pct: Real, u_pct: Real) -> list[Text]:
    """Why a gas is no standard by 6.2.1, which makes the job invalid."""
    if exact(u_pct) <= GAS_U_PCT:
        return []
    return [Text("The {value} % gas has U = {u} %, above 1 %")(value=plain(standard_pct), u=plain(u_pct))]


def wrong_gas(test: str, standard_pct: Real) -> list[Text]:
    """The deviation, if a test was made with another gas than its clause names."""
    if gas_number(standard_pct) == GAS_OF_TEST[test]:
        return []
    message = Text("{test} with {value} % gas, not gas {number}")
    return [message(test=TESTS[test], value=plain(standard_pct), number=GAS_OF_TEST[test])]
