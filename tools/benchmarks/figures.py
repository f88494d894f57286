"""The published figures and their targets, worked out from the benchmark's samples."""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple


class Figure(NamedTuple):
    """One published measurement, with its number of samples and its target."""

    key: str
    label: str
    unit: str
    value: float | None
    samples: int
    target: float | None
    """The most that it may be. A figure without one is there for comparison."""

    @property
    def is_met(self) -> bool | None:
        return None if self.value is None or self.target is None else self.value <= self.target


def p99(samples: Sequence[float]) -> float:
    """The 99th percentile by nearest rank, which for fewer than a hundred samples is the worst."""
    return sorted(samples)[math.ceil(0.99 * len(samples)) - 1]


def figures(samples: Mapping[str, Sequence[float]], is_emulated: bool = False) -> list[Figure]:
    """Reduce the samples to the published figures. One that was not sampled has no value.

    `is_emulated` takes the targets for an interpreter as slow as a Pi's.
    """

    def aim(emulated: float | None, native: float | None) -> float | None:
        return emulated if is_emulated else native

    def figure(
        key: str,
        label: str,
        unit: str,
        of: str,
        reduce: Callable[[Sequence[float]], float],
        target: float | None = None,
    ) -> Figure:
        taken = [sample for name in of.split() for sample in samples.get(name, ())]
        return Figure(key, label, unit, reduce(taken) if taken else None, len(taken), target)

    def ratio(key: str, label: str, ours: Figure, theirs: Figure, target: float | None) -> Figure:
        if ours.value is None or not theirs.value:
            return Figure(key, label, "×", None, 0, target)
        return Figure(key, label, "×", ours.value / theirs.value, min(ours.samples, theirs.samples), target)

    mean, median = statistics.fmean, statistics.median
    jitter = figure("jitter_ms_p99", "Jitter of the supervisor's cycle, p99", "ms", "jitter_ms", p99, aim(5, None))
    floor = figure("floor_jitter_ms_p99", "– a bare asyncio loop", "ms", "floor_jitter_ms", p99)
    tuned = figure("openhtf_tuned_jitter_ms_p99", "– the same, tuned alike", "ms", "openhtf_tuned_jitter_ms", p99)
    monitor = figure("openhtf_jitter_ms_p99", "– OpenHTF's monitor", "ms", "openhtf_stock_jitter_ms", p99)
    start = figure("start_s", "Process start to menu, median", "s", "start_s", median, aim(3, None))
    phase = figure("openhtf_start_s", "– OpenHTF's start to its first phase", "s", "openhtf_start_s", median)
    return [
        jitter,
        floor,
        monitor,
        tuned,
        ratio("jitter_to_floor", "Jitter against the bare loop's", jitter, floor, aim(None, 1.5)),
        ratio("jitter_to_openhtf", "Jitter against OpenHTF's", jitter, monitor, aim(None, 1)),
        ratio("jitter_to_tuned_openhtf", "Jitter against OpenHTF's, tuned alike", jitter, tuned, aim(None, 1)),
        figure("heartbeat_gap_ms_max", "Longest gap between heartbeats", "ms", "heartbeat_gap_ms", max, aim(50, None)),
        figure("unwanted_trips", "Trips that nobody asked for", "", "unwanted_trips", sum, 0),
        figure("trip_ms_p99", "Pressure over its limit to valve pins low, p99", "ms", "trip_ms", p99, aim(25, 15)),
        figure("guard_cutoff_ms_max", "Killed or frozen to enable low, worst", "ms", "guard_cutoff_ms", max, 150),
        figure("sync_skew_ms_max", "Dynamic-sampling skew, worst", "ms", "button_skew_ms pulse_skew_ms", max, 5),
        figure("button_skew_ms_max", "– at a button", "ms", "button_skew_ms", max),
        figure("pulse_skew_ms_max", "– at a dispenser's pulse", "ms", "pulse_skew_ms", max),
        figure("stop_error_mpa_max", "Stop pressure against target, worst", "MPa", "stop_error_mpa", max, 0.1),
        figure("ramp_mpa_per_min", "– the ramp at the stop, mean", "MPa/min", "ramp_mpa_per_min", mean),
        figure(
            "key_to_frame_ms_p99", "Key edge to the frame's first byte, p99", "ms", "key_to_frame_ms", p99, aim(40, 15)
        ),
        start,
        figure("libraries_start_s", "– importing its libraries alone", "s", "libraries_start_s", median),
        phase,
        ratio("start_to_openhtf", "Start against OpenHTF's", start, phase, aim(None, 1.5)),
        figure("rss_mb", "Resident memory, peak", "MB", "rss_mb", max, aim(None, 55)),
        figure("exported_rss_mb", "– after exports and an import", "MB", "exported_rss_mb", max, aim(None, 55)),
        figure(
            "rss_growth_mb",
            "Memory's growth over 24 simulated hours",
            "MB",
            "rss_day_mb",
            lambda s: s[-1] - s[0],
            aim(None, 2),
        ),
        figure("cpu_pct", "CPU while filling, of one core, mean", "%", "cpu_pct", mean, aim(35, 5)),
        figure("socket_cpu_pct", "– and besides, in the bench's socket", "%", "socket_cpu_pct", mean),
        figure("unloaded_cpu_pct", "– with no saving or rendering", "%", "unloaded_cpu_pct", mean),
        figure("demo_s", "The whole default demo", "s", "demo_s", median, aim(None, 15)),
        figure(
            "store_ratio_max", "Store's times, 10,000 records against 100, worst", "×", "store_ratio", max, aim(None, 2)
        ),
    ]
