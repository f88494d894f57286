"""Work done in a forked process, which may spoil its memory or never end."""

import os
import pickle
import select
import signal
import traceback
from collections.abc import Callable
from typing import Any, NoReturn

WALL_LIMIT_S = 120


class Fork:
    """A forked process that runs `work` and sends back one result.

    `work` is given this object, and ends by calling `answer`.
    """

    def __init__(self, work: Callable[["Fork"], object]) -> None:
        self._reader, self._writer = os.pipe()
        self._pid = os.fork()
        if self._pid == 0:
            try:
                nowhere = os.open(os.devnull, os.O_WRONLY)
                os.dup2(nowhere, 1)
                os.dup2(nowhere, 2)
                work(self)
            finally:
                self.answer(RuntimeError(traceback.format_exc()))
        os.close(self._writer)

    def fileno(self) -> int:
        return self._reader

    def allow(self, cpu_s: float) -> None:
        """Limit the forked process to `cpu_s` more seconds of processor time, and `WALL_LIMIT_S` by the clock.

        The tighter limit is on processor time, so that a busy machine does not kill a mutant.
        """
        signal.setitimer(signal.ITIMER_PROF, cpu_s)
        signal.alarm(WALL_LIMIT_S)

    def answer(self, result: object) -> NoReturn:
        """Send the result to the parent, and end the forked process."""
        try:
            with os.fdopen(self._writer, "wb") as pipe:
                pickle.dump(result, pipe)
        finally:
            os._exit(0)

    def result(self) -> Any:
        """Wait for the process's answer, and return it. Raises `TimeoutError` if the process used up its time."""
        with os.fdopen(self._reader, "rb") as pipe:
            data = pipe.read()
        code = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        if code in (-signal.SIGPROF, -signal.SIGALRM):
            raise TimeoutError
        result = pickle.loads(data) if code == 0 else RuntimeError(f"A forked process ended with status {code}.")
        if isinstance(result, RuntimeError):
            raise result
        return result


def first_to_end(forks: list[Fork]) -> Fork:
    return select.select(forks, [], [])[0][0]
