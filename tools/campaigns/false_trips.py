"""The false-trip campaign: undisturbed fills, in varied weather and from varied dispensers. Any trip is a false one."""

import random
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tools.campaigns.parallel import each
from tools.simulation import simulate

RUNS_PER_ZONE = 5
METHODS = ("meter", "gravimetric", "meter", "dynamic")


def run(count: int, seed: int) -> dict[str, Any]:
    """Simulate whole jobs for about `count` fills, and list each trip and each job that did not complete."""
    jobs = each(_calibrate, range(seed, seed + -(-count // (2 * RUNS_PER_ZONE))))
    return {"fills": sum(fills for fills, _ in jobs), "seed": seed, "failures": [f for _, found in jobs for f in found]}


def _calibrate(seed: int) -> tuple[int, list[str]]:
    chance = random.Random(seed)
    settings = {"nwp_mpa": chance.choice(("35", "70")), "runs": str(RUNS_PER_ZONE)}
    sim = {
        "ambient_c": chance.uniform(-15, 35),
        "gas_c": chance.uniform(-20, 0),
        "ramp_mpa_per_min": chance.uniform(12, 28),
        "noise": chance.uniform(1, 2),
        "cylinder_mpa": chance.uniform(0.6, 20),
        "cylinder_type": chance.choice((1, 3, 4)),
        "stratification_k": chance.uniform(-5, 5),
        "meter_damping_s": chance.uniform(0, 1),
        "meter_zero_kg_min": chance.uniform(-0.02, 0.02),
        "vent_g_s": chance.uniform(15, 50),
        "draw_references": 1,
    }
    with TemporaryDirectory() as data:
        method = METHODS[seed % len(METHODS)]
        record = simulate("hydrogen-dispenser", Path(data), method=method, settings=settings, sim=sim, seed=seed).record
    failures = [f"seed {seed}: {trip.text}" for trip in record.trips]
    return len(record.rows), failures or [f"seed {seed}: {record.status}"] * (record.status != "complete")
