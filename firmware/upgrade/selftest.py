"""What a release checks of itself in the spare slot. Each check raises `Problem`, and none touches the hardware."""

import csv
import importlib
import math
import sys
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import msgspec

from firmware.upgrade.source import Source, applicable, resolve
from hal.files import read_toml
from hal.text import LANGUAGES, PACKAGES, Problem, Text, catalogue
from procedures import registry
from procedures.evaluation import Readings
from procedures.record import Row

EXAMPLES = Path(__file__).with_name("examples.toml")
NOT_ON_THE_PI = ("board.guard.", "board.sim.", "tools.")
"""MicroPython, and what only a developer's machine runs."""
DISPENSABLE = {"xlrd": "firmware.tables.xls"}
"""Dependencies that release 1 lacked, and the one module that needs each. A bundle without wheels must work there."""
ENTRY_POINTS = ("tools.commands.run", "tools.commands.doctor")


class Example(msgspec.Struct, forbid_unknown_fields=True):
    """A worked example: a table of readings, and the results that it must give."""

    procedure: str
    origin: str
    table: str
    expect: dict[str, float | str]
    method: str | None = None
    settings: dict[str, str] = {}


class Examples(msgspec.Struct, forbid_unknown_fields=True):
    """The contents of `examples.toml`."""

    example: list[Example]


def check_dependencies() -> None:
    """Check that the dependencies are installed, and that the compiled ones load.

    A bundle without dependencies may need some that the running slot never had.
    """
    dependencies, unmet = resolve(applicable(Source().requirements, [], {}), sys.path, {})
    if unmet := [need for need in unmet if need.name not in DISPENSABLE]:
        raise Problem(Text("it needs {names}; use a bundle with dependencies")(names=", ".join(map(str, unmet))))
    for dependency in dependencies:
        for name in _compiled_packages(dependency):
            _load(name)


def check_modules() -> None:
    """Check that every module that a rig needs can be imported."""
    idle = [module for package, module in DISPENSABLE.items() if find_spec(package) is None]
    for package in PACKAGES:
        for path in sorted(package.rglob("*.py")):
            name = ".".join(path.relative_to(package.parent).with_suffix("").parts)
            if name not in idle and (not name.startswith(NOT_ON_THE_PI) or name in ENTRY_POINTS):
                _load(name.removesuffix(".__init__"))


def check_fonts() -> None:
    """Check that the panel's fonts can draw a sample of each translation."""
    from firmware.panel import fonts

    for language in LANGUAGES[1:]:
        sample = "Calrig 0.9" + catalogue(language)["Upgrade"]
        drawn = fonts.small().line(sample)
        if drawn.missing or not drawn.bits:
            raise Problem(Text("its fonts cannot draw {text}")(text=sample))


def check_examples() -> None:
    """Check that each worked example evaluates to its expected results."""
    for example in read_toml(EXAMPLES, Examples).example:
        summary = _evaluate(example)
        for path, wanted in example.expect.items():
            found = _at(summary, path)
            is_close = isinstance(found, float) and not isinstance(wanted, str)
            if not (math.isclose(found, float(wanted), rel_tol=1e-5) if is_close else found == wanted):
                message = Text("{example} gives {name} = {found}, not {wanted}")
                title = f"{example.procedure} ({example.origin})"
                raise Problem(message(example=title, name=path, found=found, wanted=wanted))


def _evaluate(example: Example) -> dict[str, Any]:
    procedure = registry.procedure(example.procedure)
    method = procedure.method(example.method).id
    rows = [
        Row(number=number, cells={name: cell for name, cell in cells.items() if cell})
        for number, cells in enumerate(csv.DictReader(example.table.splitlines()), 1)
    ]
    readings = Readings(method, procedure.defaults | procedure.checked(example.settings), rows)
    return procedure.evaluate(readings).summary(procedure.id, method)


def _at(tree: Any, path: str) -> Any:
    try:
        for step in path.split("."):
            tree = tree[int(step) if isinstance(tree, list) else step]
    except (LookupError, TypeError):
        return None
    return tree


def _compiled_packages(dependency: metadata.Distribution) -> set[str]:
    """The top-level packages of a dependency that hold compiled code.

    These are the ones that can be wrong for this machine, and the firmware imports some only when it needs them.
    """
    tops = {file.parts[0] for file in dependency.files or [] if file.suffix == ".so"}
    return set(filter(str.isidentifier, tops))


def _load(name: str) -> None:
    try:
        importlib.import_module(name)
    except Exception as error:
        raise Problem(Text("{module} does not load: {reason}")(module=name, reason=repr(error))) from error
