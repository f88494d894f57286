"""The standard's title, limits and constants."""

from fractions import Fraction
from typing import NamedTuple

from hal.text import Text
from procedures.procedure import Basis

BASIS = Basis("GB/T 35178-2017", Text("Fuel cell electric vehicles: hydrogen consumption, test methods"))

# Table 1.
TEMPERATURE_K = 1
PRESSURE_PCT = 1
MASS_G = Fraction("0.5")
FLOW_PCT = 1

# Clause 5.1. The second is only a recommendation.
RUN_IN_KM = 1000
RECENT_KM = 300

SOAKED_K = TEMPERATURE_K  # ours: A.5 asks that tank and air agree, and gives no figure
MOLAR_VOLUME_L = Fraction("22.414")  # formula C.1: at 0 °C and 101.325 kPa


class Cycle(NamedTuple):
    """A drive cycle of clause 5.2."""

    label: Text
    duration_s: int
    distance_km: Fraction | None = None
    """None where the operator has to take it from the dynamometer's schedule."""


DISTANCE_SHARE = Fraction("0.06")  # ours: 2 km/h, kept up for the whole of the light cycle
# Clause 5.2.
CYCLES = {
    "light": Cycle(Text("Urban and extra-urban cycle, GB 18352.5-2013 Attachment CA"), 1180, Fraction("11.007")),
    "heavy": Cycle(Text("China typical city bus cycle, GB/T 19754-2015 Annex B"), 1314),
}


class Check(NamedTuple):
    """An inspection, with its clause and the methods that need it."""

    title: Text
    question: Text
    clause: str
    methods: tuple[str, ...] = ("pt", "weighing", "flow")


CHECKS = {
    "dynamometer": Check(Text("Dynamometer"), Text("Setting, load and tyres right?"), "4, 5.2"),
    "outside_supply": Check(Text("Outside supply"), Text("On-board fuel line cut off?"), "5.1"),
    "bypass": Check(Text("Bypass line"), Text("Secure and tight?"), "A.2, B.2, C.1"),
    "supply_pressure": Check(Text("Supply pressure"), Text("As the maker recommends?"), "A.3, B.3, C.1"),
    "test_tank": Check(Text("Test tank"), Text("Calibrated, with its fittings?"), "A.4", ("pt",)),
    "shielding": Check(Text("Weighing place"), Text("No draught or vibration?"), "B.4", ("weighing",)),
    "meter_range": Check(Text("Flow meter"), Text("Zeroed? Range fits the flow?"), "4, C.1", ("flow",)),
}
SPEED = Check(Text("Speed trace"), Text("Within the cycle's tolerance?"), "5.2")


def checks(method: str) -> dict[str, Check]:
    """The inspections that a method needs, by the key of each one's note."""
    return {key: check for key, check in CHECKS.items() if method in check.methods}


def not_conforming(check: Check) -> Text:
    """The deviation for an inspection that failed."""
    return Text("{item}: does not conform")(item=check.title)
