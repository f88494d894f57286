"""Measuring the flow meter's zero, with gas in it and none flowing."""

import math
import statistics

from hal.channel import Channel
from hal.text import Text
from procedures.hydrogen_consumption.row import VehicleRow
from procedures.hydrogen_consumption.sampling import Meter
from procedures.job import Job
from procedures.steps.reading import gathering
from procedures.steps.waiting import countdown

ZERO_S, QUIET_S = 125.0, 5.0
FEWEST_SAMPLES = 20


async def measure_zero(job: Job, channel: Channel, meter: Meter, n: int) -> dict[str, str]:
    """Measure the zero before the drive (1) or after it (2), and return its cells.

    There are none if the meter gave too few readings.
    """
    with job.rig.attentive(), gathering(channel) as samples:
        await countdown(job.operator, "meter_zero", Text("Meter's zero"), ZERO_S, Text("Keep the gas shut"))
    flows_g_s = [sample.value * meter.g_s_per_unit for sample in samples if sample.t_s > samples[0].t_s + QUIET_S]
    if len(flows_g_s) < FEWEST_SAMPLES:
        return {}
    # Means of a tenth each, so that a damped meter's samples, which follow each other, do not pass for independent.
    size = len(flows_g_s) // 10
    means = [statistics.fmean(flows_g_s[first : first + size]) for first in range(0, 10 * size, size)]
    u_g_s = statistics.stdev(means) / math.sqrt(len(means))
    return {
        VehicleRow.zero1_g_s.at(n).key: f"{statistics.fmean(flows_g_s):z.7f}",
        VehicleRow.zero1_u_g_s.at(n).key: f"{u_g_s:.7f}",
    }
