"""Which tests serve which source file, and which survivors do no harm. Each file in `groups` has two tables:

[tests]
"firmware/safety/history.py" = ["tests/safety/test_history.py"]

[harmless."firmware/safety/history.py"]
"the mutant's name, as the command prints it" = "Why it changes nothing that a valve, a trip or a warning does."
"""

import tomllib
from pathlib import Path
from typing import NamedTuple


class Target(NamedTuple):
    """The test files that serve one source file, and the reason why each of its listed survivors is harmless."""

    tests: list[str]
    harmless: dict[str, str]


def read_targets(folder: Path) -> dict[str, Target]:
    """Read the group files in a folder, giving a target for each source file.

    Every path is from the top of the project.
    """
    targets: dict[str, Target] = {}
    for file in sorted(folder.glob("*.toml")):
        group = tomllib.loads(file.read_text(encoding="utf-8"))
        tests, harmless = group.get("tests", {}), group.get("harmless", {})
        if strays := (harmless.keys() - tests.keys()) | (tests.keys() & targets.keys()):
            raise ValueError(f"{file}: {', '.join(sorted(strays))} must have tests in this group and in no other.")
        if bare := [name for listed in harmless.values() for name, reason in listed.items() if not reason]:
            raise ValueError(f"{file}: no reason is given for {bare[0]}")
        targets |= {path: Target(files, harmless.get(path, {})) for path, files in tests.items()}
    return targets
