"""The tests, collected once by pytest and then run in one forked process for each mutant."""

import gc
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

import pytest

from tools.mutation import planting
from tools.mutation.forks import Fork
from tools.mutation.mutants import Mutant

IDLE_PLUGINS = ("cacheprovider", "faulthandler", "hypothesispytest", "logging", "unraisableexception", "xdist")
OPTIONS = ["-qq", "--assert=plain", "--capture=no", "-o", "timeout=0", *(f"-pno:{name}" for name in IDLE_PLUGINS)]
IMPORT_S, SPARE_S, SLOWER = 20.0, 0.5, 3
"""A mutant is taken to loop for ever once a test has used this many times its usual time, and some to spare."""
ON_IMPORT = "on import"

Lines = set[tuple[str, int]]


class Unfit(Exception):
    """Raised when the tests cannot be collected, or fail with no mutant at all."""


class Reach(NamedTuple):
    """The source lines that one test runs, and the processor time that it takes."""

    lines: Lines
    cpu_s: float


class Bench:
    """A pytest plugin that hands itself to `work` in place of running the tests."""

    def __init__(self, sources: list[str], work: Callable[["Bench"], None]) -> None:
        self._sources, self._work = sources, work
        self._items: dict[str, pytest.Item] = {}
        self._reach: dict[str, Reach] = {}
        self._imported: Lines = set()
        self._collected_afresh: set[Path] = set()
        self._on_failure: Callable[[str], None] = lambda test: None
        self._error: Exception | None = Unfit("The tests could not be collected.")

    def run(self, tests: list[str]) -> None:
        """Have pytest collect these test files, and then call `work`."""
        with tempfile.TemporaryDirectory() as tempfile.tempdir:
            pytest.main([*OPTIONS, f"--rootdir={Path.cwd()}", *tests], plugins=[self])
        tempfile.tempdir = None
        if self._error:
            raise self._error

    def tests_for(self, mutant: Mutant, files: list[str]) -> list[str]:
        """The tests in these files that reach a mutant, the quickest first."""
        lines = {(mutant.path, line) for line in mutant.lines}
        is_everywhere = not lines.isdisjoint(self._imported)
        reaching = (test for test, reach in self._reach.items() if is_everywhere or not lines.isdisjoint(reach.lines))
        return [test for test in reaching if test.startswith(tuple(files))]

    def start(self, mutant: Mutant, tests: list[str]) -> Fork:
        """Try a mutant in a forked process, whose result is the first of these tests to fail, or None."""
        return Fork(lambda fork: self._try(fork, mutant, tests))

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        """Note the lines that each test reaches and call `work`, in place of pytest's own loop."""
        if not session.testsfailed:
            self._items = {item.nodeid: item for item in session.items}
            self._functions = {path: planting.functions_of(path) for path in self._sources}
            gc.freeze()
            try:
                found = Fork(self._survey).result()
                if isinstance(found, str):
                    raise Unfit(f"{found} fails with no mutant.")
                self._imported, self._reach = found
                self._error = None
                self._work(self)
            except Exception as error:
                self._error = error
        return True

    def pytest_runtest_makereport(self, item: pytest.Item, call: pytest.CallInfo[None]) -> None:
        """End the forked process at a failure, before pytest spends time on describing it."""
        if call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            self._on_failure(item.nodeid)

    def _survey(self, fork: Fork) -> None:
        """Run the true code, imported afresh as a mutant would be, and note the lines that each test reaches."""
        self._on_failure, reach = fork.answer, {}
        planting.forget_from(self._sources)
        with self._traced() as imported:
            items = [self._afresh(test) for test in list(self._items)]
        for item in items:
            start_s = time.process_time()
            with self._traced() as lines:
                item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
            reach[item.nodeid] = Reach(lines, time.process_time() - start_s)
        fork.answer((imported, dict(sorted(reach.items(), key=lambda pair: pair[1].cpu_s))))

    def _try(self, fork: Fork, mutant: Mutant, tests: list[str]) -> None:
        self._on_failure, code = fork.answer, mutant.compiled()
        runs_on_import = any((mutant.path, line) in self._imported for line in mutant.lines)
        if runs_on_import:
            with self._importing(fork):
                planting.import_instead(mutant.path, code)
        else:
            planting.swap_bodies(self._functions[mutant.path], code)
        for test in tests:
            with self._importing(fork):
                item = self._afresh(test) if runs_on_import else self._items[test]
            fork.allow(SPARE_S + SLOWER * self._reach[test].cpu_s)
            item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
        fork.answer(None)

    @contextmanager
    def _importing(self, fork: Fork) -> Iterator[None]:
        fork.allow(IMPORT_S)
        try:
            yield
        except Exception:
            fork.answer(ON_IMPORT)

    def _afresh(self, test: str) -> pytest.Item:
        old = self._items[test].getparent(pytest.Module)
        assert old
        if old.path not in self._collected_afresh:
            self._collected_afresh.add(old.path)
            sys.modules.pop(old.obj.__name__, None)
            module = pytest.Module.from_parent(old.parent, path=old.path)
            self._items |= {item.nodeid: item for item in _items_of(module)}
        return self._items[test]

    @contextmanager
    def _traced(self) -> Iterator[Lines]:
        lines: Lines = set()
        paths = {str(Path(path).resolve()): path for path in self._sources}

        def note(frame: FrameType, event: str, arg: object) -> Any:
            if path := paths.get(frame.f_code.co_filename):
                lines.add((path, frame.f_lineno))
                return note
            return None

        sys.settrace(note)
        try:
            yield lines
        finally:
            sys.settrace(None)


def _items_of(collector: pytest.Collector) -> Iterator[pytest.Item]:
    for node in collector.collect():
        yield from _items_of(node) if isinstance(node, pytest.Collector) else [node]
