"""OpenHTF, from the extra of that name: its monitor on a pressure, and as a program, its way to a first phase."""

import threading
import time
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import openhtf
from openhtf.util import console_output, threads

PERIOD_MS = 20
REPEAT_S = 0.001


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

    def unless_stopped(failure: threading.ExceptHookArgs) -> None:
        """OpenHTF stops a monitor by raising in its thread."""
        if failure.exc_type is not threads.ThreadTerminationError:
            threading.__excepthook__(failure)

    threading.excepthook = unless_stopped
    execute(openhtf.monitors("pressure", sample, poll_interval_ms=PERIOD_MS)(fill))
    # Its first sample is off the schedule, and now and then it takes one twice. Neither is held against it.
    return [t_s for before_s, t_s in pairwise(samples_s) if t_s - before_s > REPEAT_S]


if __name__ == "__main__":
    execute(lambda test: print(time.monotonic()))
