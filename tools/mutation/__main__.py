"""The command line of mutation testing.

Its status is 1 for a survivor that is not listed or a listing that is out of date, and 2 for no run.
"""

import argparse
import json
import os
import sys
import time
from pathlib import Path

from tools.mutation.bench import Bench, Unfit
from tools.mutation.groups import Target, read_targets
from tools.mutation.mutants import Mutant, mutants_of
from tools.mutation.trials import Killers, last_killers, try_all


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.mutation", description="Run it from the project's top.")
    parser.add_argument("files", nargs="*", metavar="FILE", help="source files; by default all that the groups name")
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, help="mutants to try at once")
    parser.add_argument("--survivors", action="store_true", help="skip the mutants last killed, and those listed")
    parser.add_argument("--groups", type=Path, default=Path(__file__).with_name("groups"), help="the groups' folder")
    args = parser.parse_args()
    try:
        targets = read_targets(args.groups)
        paths = [os.path.relpath(file) for file in args.files] or list(targets)
        if unknown := [path for path in paths if path not in targets]:
            raise ValueError(f"No group names tests for {', '.join(unknown)}.")
        if not paths:
            raise ValueError(f"There are no groups in {args.groups}.")
        return 0 if run({path: targets[path] for path in paths}, args.jobs, args.survivors) else 1
    except (OSError, ValueError, Unfit) as error:
        print(error, file=sys.stderr)
        return 2


def run(targets: dict[str, Target], jobs: int, only_survivors: bool) -> bool:
    """Try the mutants of each file, and report on them. Returns whether every file's report is clean."""
    mutants = {path: mutants_of(path) for path in targets}
    verdicts = []

    def work(bench: Bench) -> None:
        for path, target in targets.items():
            start_s = time.monotonic()
            settled = {n for n, killer in last_killers(path).items() if bool(killer) != (n in target.harmless)}
            due = [mutant for mutant in mutants[path] if not (only_survivors and mutant.name in settled)]
            killers = try_all(bench, path, due, target.tests, jobs)
            verdicts.append(report(path, mutants[path], killers, target.harmless, time.monotonic() - start_s))

    Bench(list(targets), work).run(sorted({file for target in targets.values() for file in target.tests}))
    return all(verdicts)


def report(path: str, mutants: list[Mutant], killers: Killers, harmless: dict[str, str], took_s: float) -> bool:
    """Print a file's tally, and return whether it is free of unlisted survivors and of outdated listings.

    Names are quoted as a group file needs them.
    """
    alive = {mutant.name: mutant for mutant in mutants if not killers[mutant.name]}
    surviving = [mutant for name, mutant in alive.items() if name not in harmless]
    outdated = [name for name in harmless if name not in alive]
    print(
        f"{path}: {len(mutants)} mutants, {len(mutants) - len(alive)} killed, "
        f"{len(alive) - len(surviving)} harmless, {len(surviving)} surviving, in {took_s:.0f} s"
    )
    for mutant in surviving:
        print(f"  line {mutant.lines[0]}: {json.dumps(mutant.name, ensure_ascii=False)}")
    for name in outdated:
        print(f"  listed as harmless, but killed or gone: {json.dumps(name, ensure_ascii=False)}")
    sys.stdout.flush()
    return not (surviving or outdated)


if __name__ == "__main__":
    sys.exit(main())
