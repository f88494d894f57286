"""Try each mutant of a file, beginning with the tests that are likeliest to kill it."""

import json
from collections.abc import Iterable
from pathlib import Path

from tools.mutation.bench import Bench
from tools.mutation.forks import Fork, first_to_end
from tools.mutation.mutants import Mutant

CACHE = Path(".cache/mutation")
ENDLESS = "endless"

Killers = dict[str, str | None]
"""By a mutant's name, the test that killed it. A survivor has None."""


def last_killers(path: str) -> Killers:
    """The test that killed each of a file's mutants in earlier runs, from the cache."""
    try:
        return dict(json.loads((CACHE / f"{path}.json").read_text(encoding="utf-8")))
    except (OSError, ValueError):
        return {}


def try_all(bench: Bench, path: str, mutants: Iterable[Mutant], files: list[str], jobs: int) -> Killers:
    """Try these mutants, `jobs` at a time. Returns their killers with those already cached, and caches them all."""
    killers = last_killers(path)
    running: dict[Fork, Mutant] = {}
    lately: list[str | None] = []

    def finish_one() -> None:
        fork = first_to_end(list(running))
        try:
            killer = fork.result()
        except TimeoutError:
            killer = ENDLESS
        killers[running.pop(fork).name] = killer
        lately.append(killer)

    try:
        for mutant in mutants:
            rank = {test: at for at, test in enumerate([*lately, killers.get(mutant.name)], 1)}
            tests = sorted(bench.tests_for(mutant, files), key=lambda test: -rank.get(test, 0))
            running[bench.start(mutant, tests)] = mutant
            if len(running) >= jobs:
                finish_one()
        while running:
            finish_one()
    finally:
        file = CACHE / f"{path}.json"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(killers, indent=0), encoding="utf-8")
    return killers
