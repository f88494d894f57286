"""The table of names that have moved since a release, and what keeps each importable from where it was."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "board.sim.serial.meter": ("board.sim.serial.modbus",),
    "firmware.dating": ("firmware.menus.clock",),
    "firmware.doctor": ("firmware.menus.devices",),
    "firmware.documents.outcome": ("procedures.budget_tables",),
    "firmware.jobs": ("firmware.menus.jobs",),
    "firmware.menus": ("firmware.menus.home",),
    "firmware.records.export": ("firmware.issuing.export",),
    "firmware.records.menus": ("firmware.menus.history", "firmware.menus.exporting"),
    "firmware.records.stick_menus": ("firmware.menus.exporting",),
    "firmware.records.sticks": ("firmware.menus.sticks",),
    "firmware.records.summary": ("firmware.menus.summary",),
    "firmware.tables.menus": ("firmware.menus.job_list", "firmware.menus.identity"),
    "firmware.upgrade.arrival": ("firmware.menus.first_start",),
    "firmware.upgrade.changing": ("firmware.menus.upgrading",),
    "firmware.upgrade.menus": ("firmware.menus.versions",),
    "hal.drivers.scales.codecs": ("hal.drivers.scales.release_1",),
    "hal.drivers.scales.stream": ("hal.drivers.scales.release_1",),
    "procedures.hydrogen_dispenser.run": (
        "procedures.hydrogen_dispenser.keying",
        "procedures.hydrogen_dispenser.delivery",
    ),
    "procedures.steps.hold": ("procedures.steps.trapping",),
    "procedures.steps.valving": ("procedures.steps.chill",),
    "procedures.urea_dispenser.delivery": ("procedures.urea_dispenser.keying",),
    "tools.bundling": ("tools.wheels",),
    "tools.commands.records": ("tools.stores",),
}
"""Each module of an earlier release, and the modules in which its names now are."""


def keep_moved_names(module: str) -> None:
    """Have a module that is in the table fetch each name that it lacks from where that name has gone."""

    def fetch(name: str) -> Any:
        for home in () if name.startswith("_") else map(importlib.import_module, MOVED[module]):
            if hasattr(home, name):
                return getattr(home, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    vars(sys.modules[module])["__getattr__"] = fetch


class _GoneModules:
    """Makes up each module of the table that no longer has a file. It is both finder and loader."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Return None, so that Python makes the empty module itself."""

    def exec_module(self, module: ModuleType) -> None:
        for home in map(importlib.import_module, reversed(MOVED[module.__name__])):
            vars(module).update({name: value for name, value in vars(home).items() if not name.startswith("_")})


def keep_moved_modules() -> None:
    """Make the modules that are gone importable. A package that has lost one calls this."""
    if not any(isinstance(finder, _GoneModules) for finder in sys.meta_path):
        sys.meta_path.append(_GoneModules())
