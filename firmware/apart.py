"""A short-lived process for heavy work, such as writing a workbook or reading one.

In the firmware's own process that work would take turns with the safety cycle, and its libraries would stay in memory.
"""

import pickle
import sqlite3
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from hal.children import last_words, run_aside
from hal.text import BadInput, Problem, Text

T = TypeVar("T")
START = """
import sys
sys.path[:] = sys.argv[1:]
from firmware.apart import serve
serve()
"""


def run_apart(work: Callable[[], T]) -> T:
    """Block until another process has done `work`, which like its result has to be fit to pickle.

    A `Problem`, an `OSError` or a database's error is raised here as it was there.
    """
    command = [sys.executable, "-P", "-c", START, *(str(Path(folder).absolute()) for folder in sys.path)]
    try:
        done = run_aside(command, pickle.dumps(work))
    except OSError:
        return work()
    if done.returncode:
        cause = last_words(done.stderr) or str(done.returncode)
        raise Problem(Text("The work could not be finished: {cause}")(cause=cause))
    result, error = pickle.loads(done.stdout)
    if error:
        raise error
    return result  # type: ignore[no-any-return]


def serve() -> None:
    """Read the pickled work from standard input, do it, and write the outcome. This runs in the other process."""
    answer, sys.stdout = sys.stdout.buffer, sys.stderr
    outcome: tuple[Any, Exception | None]
    try:
        outcome = pickle.loads(sys.stdin.buffer.read())(), None
    except Problem as problem:  # Its subclasses take other arguments than they keep, and so cannot be pickled.
        outcome = None, (BadInput if isinstance(problem, BadInput) else Problem)(problem.text)
    except (OSError, sqlite3.Error) as error:
        outcome = None, error
    answer.write(pickle.dumps(outcome))
    answer.flush()
