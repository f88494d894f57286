"""The guard's whole program under a real MicroPython, on a pseudo-terminal, in real time."""

import os
import shutil
import subprocess
import sysconfig
import threading
import tty
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple, Self

import board.guard
from hal.text import Problem, Text

CODE = Path(board.guard.__file__).parent
START_S = 30.0


class Transition(NamedTuple):
    """One change of the enable line."""

    t_s: float
    """On the clock of `time.monotonic()`, taken by the guard's own process as it wrote the pin."""
    is_up: bool


def find_micropython() -> str | None:
    return shutil.which("micropython", path=sysconfig.get_path("scripts")) or shutil.which("micropython")


class GuardProcess:
    """The guard's program in a process of its own, as a context manager.

    The line starts low and both safety contacts start closed.
    """

    path: str
    """The guard's serial port."""

    def __init__(self, command: Sequence[str] = ()) -> None:
        """Prepare to run the guard under MicroPython, or by `command` if one is given."""
        self._command = list(command)
        self.transitions: list[Transition] = []
        self._is_ready = False
        self._said: list[str] = []
        self._changed = threading.Condition()

    def __enter__(self) -> Self:
        micropython = find_micropython()
        if micropython is None and not self._command:
            raise Problem(Text("MicroPython is not installed"))
        with ExitStack() as stack:
            # Our own hold on the port's side keeps the guard's side readable while no one else has it open.
            guard_side, port_side = os.openpty()
            inputs, self._inputs = os.pipe()
            for descriptor in (guard_side, port_side, inputs, self._inputs):
                stack.callback(os.close, descriptor)
            tty.setraw(port_side)
            self.path = os.ttyname(port_side)
            search = f"{Path(__file__).parent / 'unix'}:{CODE.parents[1]}:.frozen"
            self.process = stack.enter_context(
                subprocess.Popen(
                    self._command or [str(micropython), "-m", "board.guard.main"],
                    stdin=guard_side,
                    stdout=guard_side,
                    stderr=subprocess.PIPE,
                    pass_fds=[inputs],
                    cwd=CODE.parents[1],
                    env=os.environ | {"MICROPYPATH": search, "GUARD_INPUTS_FD": str(inputs)},
                    text=True,
                )
            )
            reader = threading.Thread(target=self._read, daemon=True)
            reader.start()
            stack.callback(reader.join)
            stack.callback(self.process.kill)
            with self._changed:
                self._changed.wait_for(lambda: self._is_ready or self._said, START_S)
            if not self._is_ready:
                reader.join(1)
                raise Problem(Text("The guard did not start: {reason}")(reason="".join(self._said)))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def is_up(self) -> bool:
        return bool(self.transitions) and self.transitions[-1].is_up

    def wait_for(self, is_up: bool, after_s: float = 0.0, timeout_s: float = 10.0) -> float:
        """Block until the line has gone up, or down, later than `after_s`; return when it first did."""

        def first() -> list[float]:
            return [change.t_s for change in self.transitions if change.is_up == is_up and change.t_s > after_s]

        with self._changed:
            if not self._changed.wait_for(first, timeout_s):
                raise TimeoutError(f"enable did not go {'up' if is_up else 'down'} within {timeout_s} s")
        return first()[0]

    def set_input(self, pin: int, level: bool) -> None:
        """Drive one of the Pico's inputs. High is an open contact."""
        os.write(self._inputs, bytes([pin, level]))

    def _read(self) -> None:
        for line in self.process.stderr or ():
            with self._changed:
                match line.split():
                    case ["ready"]:
                        self._is_ready = True
                    case ["output", level, ticks_us]:
                        self.transitions.append(Transition(int(ticks_us) / 1e6, level == "1"))
                    case _:
                        self._said.append(line)
                self._changed.notify_all()
