"""OpenHTF, for comparison: its monitor on a pressure and, when run as a program, its time to a first phase.

It needs the `openhtf` extra.
"""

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
    """Run an OpenHTF test of one phase, quietly."""
    console_output.CLI_QUIET = True
    openhtf.Test(phase).execute(test_start=lambda: "bench")


def monitor(read: Callable[[], float], until: threading.Event) -> list[float]:
    """Sample `read` with OpenHTF's monitor, blocking until `until` is set. Returns when each sample began."""
    samples_s: list[float] = []

    def sample(test: Any) -> float:
        samples_s.append(time.monotonic())
        return read()

    def fill(test: Any) -> None:
        until.wait()

    def unless_stopped(failure: threading.ExceptHookArgs) -> None:
        """Report a thread's exception, unless it is the one that OpenHTF raises to stop a monitor."""
        if failure.exc_type is not threads.ThreadTerminationError:
            threading.__excepthook__(failure)

    threading.excepthook = unless_stopped
    execute(openhtf.monitors("pressure", sample, poll_interval_ms=PERIOD_MS)(fill))
    # Its first sample is off the schedule, and now and then it takes one twice. Neither is held against it.
    return [t_s for before_s, t_s in pairwise(samples_s) if t_s - before_s > REPEAT_S]


if __name__ == "__main__":
    execute(lambda test: print(time.monotonic()))
