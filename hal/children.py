"""Other processes that the firmware starts: keeping them out of its way, and hearing why one failed."""

import os
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

# Not the very lowest priority: beside such tasks, Linux 6.18 has kept a process at -10 waiting for over 100 ms.
NICE = 5
FIRST_TO_GO = "1000"


def run_aside(
    command: Sequence[str], request: bytes, timeout_s: float | None = None
) -> subprocess.CompletedProcess[bytes]:
    """Run a process that gives way to the firmware for the processor, and is the one to be ended if memory runs out.

    It is sent `request` only once its priority is lowered. Raises `OSError` or `subprocess.TimeoutExpired`.
    """
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe) as process:
        with suppress(OSError, AttributeError):  # Windows has neither.
            os.setpriority(os.PRIO_PROCESS, process.pid, max(NICE, os.getpriority(os.PRIO_PROCESS, 0)))
            Path(f"/proc/{process.pid}/oom_score_adj").write_text(FIRST_TO_GO)
        try:
            output, errors = process.communicate(request, timeout_s)
        except BaseException:
            process.kill()
            raise
    return subprocess.CompletedProcess(command, process.returncode, output, errors)


def last_words(said: bytes | str) -> str:
    """The last line that a process wrote, which after a failure names the cause."""
    text = said.decode(errors="replace") if isinstance(said, bytes) else said
    return text.strip().rpartition("\n")[2]
