"""Hydrogen stations drawn at random, with every condition of the field at once.

The ranges are set by what stations and rigs are like, not by what the budgets allow for, and several go beyond that.
"""

import random
from collections.abc import Callable

ADVERSE_EVERY = 4
"""One seed in so many also gets a fault, which the rig has to cover by its U or else refuse."""
World = dict[str, float]


def _either_sign(chance: random.Random, low: float, high: float) -> float:
    return chance.choice((-1, 1)) * chance.uniform(low, high)


FAULTS: dict[str, Callable[[random.Random], World]] = {
    "drifted meter": lambda chance: {"meter_drift_pct": _either_sign(chance, 0.3, 3)},
    "hidden zero": lambda chance: {"meter_cutoff_kg_min": 0.05, "meter_zero_kg_min": _either_sign(chance, 0.003, 0.04)},
    "leaking hose": lambda chance: {"hose_leak_g_s": 10 ** chance.uniform(-4, 0)},
    "heavy frost": lambda chance: {"frost_left_g": chance.uniform(6, 25)},
    "very uneven gas": lambda chance: {"stratification_k": _either_sign(chance, 6, 15)},
    "deep winter": lambda chance: {"ambient_c": chance.uniform(-35, -22)},
    "transmitter off": lambda chance: {"cylinder_sensor_gain": 1 + _either_sign(chance, 0.005, 0.05)},
    "burst joint": lambda chance: {"burst_at_mpa": chance.uniform(8, 28)},
}


def is_ordinary(seed: int) -> bool:
    """Whether this seed's station is free of faults."""
    return seed % ADVERSE_EVERY != ADVERSE_EVERY - 1


def fault_of(seed: int) -> str | None:
    """The name of this seed's fault, or None for an ordinary seed. The faults take turns."""
    return None if is_ordinary(seed) else list(FAULTS)[seed // ADVERSE_EVERY % len(FAULTS)]


def field_conditions(chance: random.Random, nwp_mpa: float, seed: int) -> World:
    """The `--sim` settings of one station, rig and technician."""
    least_start_mpa = chance.choice((0, 1.5, 2))
    world = {
        "ambient_k_per_h": chance.uniform(-3, 3),
        "meter_damping_s": chance.uniform(0.1, 1),
        "meter_zero_kg_min": chance.uniform(-0.015, 0.015),
        "meter_cutoff_kg_min": chance.choice((0, 0, 0, chance.uniform(0, 0.01))),
        "meter_slope_pct": chance.uniform(-0.1, 0.1),
        "ramp_mpa_per_min": chance.uniform(12, 28),
        "gas_c": chance.uniform(-20, -5),
        "end_mpa": nwp_mpa * chance.choice((1.1, 1.1, chance.uniform(0.8, 1.2))),
        "least_start_mpa": least_start_mpa,
        "faults_on_block": chance.choice((0, 1)),
        "slow_mode": chance.choice((0, 1)),
        "cylinder_mpa": chance.uniform(least_start_mpa + 0.6, 20),
        "cylinder_type": chance.choice((1, 3, 3, 4)),
        "stratification_k": chance.uniform(-5, 5),
        "vent_g_s": chance.uniform(12, 50),
        "frost_left_g": chance.uniform(0, 5),
        "reaction_s": chance.uniform(0.5, 2.5),
        "pause_s": chance.choice((0, 0, chance.uniform(0, 600))),
    }
    fault = fault_of(seed)
    return world | (FAULTS[fault](chance) if fault else {})
