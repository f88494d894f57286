"""A witness of the machine's own stalls, in a process that shares nothing with the rig.

The guard allows 100 ms. A virtual machine's host can take a core away for that long, and the rig is then right to trip.
"""

import os
import subprocess
import sys
import threading
import time
import tty
from contextlib import contextmanager, suppress

PERIOD_S, STALL_S, RECENT_S = 0.01, 0.07, 4.0


@contextmanager
def watching(skip):
    """Yields a function that calls `skip` if the machine has just stalled for long enough to trip any rig."""

    def skip_if_stalled():
        process.kill()
        stalls = [line.split() for line in process.stdout]
        if recent_ms := [int(ms) for t_s, ms in stalls if time.monotonic() - float(t_s) < RECENT_S]:
            skip(f"the machine itself stalled for {max(recent_ms)} ms")

    command = [sys.executable, "-I", "-S", __file__]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield skip_if_stalled
        finally:
            process.kill()


def _watch():
    for core in os.sched_getaffinity(0):
        threading.Thread(target=_tick, args=[core], daemon=True).start()
    sys.stdin.read()


def _tick(core):
    """Through a pseudo-terminal, as the heartbeat goes, and ahead of all else where the user may."""
    os.sched_setaffinity(0, {core})
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(50))
    near, far = os.openpty()
    tty.setraw(far)
    last_s = time.monotonic()
    while True:
        time.sleep(PERIOD_S)
        os.write(near, b".")
        os.read(far, 1)
        before_s, last_s = last_s, time.monotonic()
        if last_s - before_s > STALL_S + PERIOD_S:
            os.write(1, f"{last_s} {1000 * (last_s - before_s - PERIOD_S):.0f}\n".encode())


if __name__ == "__main__":
    _watch()
