"""OpenHTF, from the extra of that name: its monitor on a pressure, and as a program, its way to a first phase."""

import threading
import time
from collections.abc import Callable
from typing import Any

import openhtf
from openhtf.util import console_output

PERIOD_MS = 20


def execute(phase: Callable[[Any], None]) -> None:
    console_output.CLI_QUIET = True
    openhtf.Test(phase).execute(test_start=lambda: "bench")


def monitor(read: Callable[[], float], until: threading.Event) -> list[float]:
    """Blocks; gives the time at which each sample began."""
    samples_s: list[float] = []

    def sample(test: Any) -> float:
        samples_s.append(time.monotonic())
        return read()

    def fill(test: Any) -> None:
        until.wait()

    execute(openhtf.monitors("pressure", sample, poll_interval_ms=PERIOD_MS)(fill))
    return samples_s[1:]  # The first is taken at once, off the schedule.


if __name__ == "__main__":
    execute(lambda test: print(time.monotonic()))
