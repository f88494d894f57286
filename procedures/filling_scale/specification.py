"""JJF(皖) 168-2023 as data: its title, limits and counts."""

from fractions import Fraction

from hal.text import Text
from procedures.procedure import Basis

BASIS = Basis("JJF(皖) 168-2023", Text("Calibration Specification of Industrial Gases Filling Scale"))

# Table 1, by accuracy class.
FILL_LIMIT_PCT = {"1": Fraction("0.50"), "2": Fraction("1.0")}
LEAST_INTERVALS = {"1": 200, "2": 100}
# Table 2: up to this many intervals, so many intervals of error.
MPE_BANDS = ((500, Fraction("0.5")), (2000, Fraction(1)), (10000, Fraction("1.5")))
# Table 3: up to this preset in kg, so many fills.
FILL_COUNTS = ((120, 10), (200, 6))
FEWEST_FILLS = 3

AMBIENT = {"ambient_c": (-10, 40)}
AMBIENT_K_PER_H = 5
REFERENCE_SHARE = Fraction(1, 3)
ECCENTRIC_SHARE = Fraction(1, 3)
BEYOND_TRACKING_D = 10
CREEP_ABOVE_KG = 200
CREEP_MIN = 30
CREEP_LATE_MIN = 5  # ours: the text gives no tolerance
CREEP_LIMIT_D = Fraction(1, 2)
REPEATS = 6
# The text wants test loads "close to" a value and gives no figure; this one is ours.
NEAR_SHARE = Fraction(1, 4)

TESTS = {
    "zero": Text("Zero-setting"),
    "tare": Text("Tare accuracy"),
    "weighing": Text("Weighing error"),
    "eccentricity": Text("Eccentricity"),
    "creep": Text("Creep"),
    "repeatability": Text("Repeatability"),
    "fill": Text("Fill test"),
}
POSITIONS = {"centre": Text("Centre")} | {n: Text("Position {n}")(n=n) for n in "1234"}
TRACKING = {
    "on": Text("Operating"),
    "off": Text("Not operating"),
    "none": Text("Not fitted"),
    "out-of-range": Text("Out of working range"),
}
UNIT_EXPONENTS = {"kg": 0, "g": 3, "t": -3}
"""The power of ten that turns kilograms into each unit of 5.3."""


def mpe_kg(load_kg: Fraction, d_kg: Fraction) -> Fraction:
    """The maximum permissible error at a load, by Table 2, whose last band also serves beyond its end."""
    return d_kg * next((mpe_d for most_d, mpe_d in MPE_BANDS if load_kg <= most_d * d_kg), MPE_BANDS[-1][1])


def fills_for(preset_kg: Fraction) -> int:
    """How many fills Table 3 asks for at this preset."""
    return next((count for most_kg, count in FILL_COUNTS if preset_kg <= most_kg), FEWEST_FILLS)
