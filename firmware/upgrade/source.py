"""A copy of the application to make a release from: a checkout, or the installed packages."""

import runpy
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from firmware.upgrade.manifest import Manifest
from firmware.version import checksum, code_files
from hal.text import PACKAGES, BadInput, Text

RUNNING = PACKAGES[0].parent


class Source:
    """A checkout or an installed copy of calrig, with its version and requirements."""

    def __init__(self, root: Path = RUNNING) -> None:
        self.root = root
        file = root / "pyproject.toml"
        project = tomllib.loads(file.read_text("utf-8")).get("project", {}) if file.is_file() else {}
        if project.get("name") == "calrig":  # An editable install's own metadata may be out of date.
            self.version: str = project["version"]
            on_a_pi = project.get("optional-dependencies", {}).get("pi", [])
            self.requirements: list[str] = project.get("dependencies", []) + [_for_pi(line) for line in on_a_pi]
        elif installed := next(iter(metadata.distributions(name="calrig", path=[str(root)])), None):
            self.version, self.requirements = installed.version, installed.requires or []
        else:
            raise BadInput(Text("{folder} holds no copy of calrig")(folder=root))

    def files(self) -> Iterator[tuple[str, bytes]]:
        """What goes into a slot's site-packages."""
        yield from code_files(self.root)
        lines = ["Metadata-Version: 2.1", "Name: calrig", f"Version: {self.version}"]
        lines += [f"Requires-Dist: {line}" for line in self.requirements]
        yield f"calrig-{self.version}.dist-info/METADATA", "\n".join([*lines, ""]).encode()

    def manifest(self) -> Manifest:
        guard = runpy.run_path(str(self.root / "board/guard/__init__.py"))
        return Manifest(self.version, checksum(self.root), guard["VERSION"], guard["PROTOCOL"])


def applicable(lines: Iterable[str], extras: Iterable[str], target: Mapping[str, str]) -> list[Requirement]:
    """The requirements that hold with these extras, where `target` overrides this machine's marker values."""
    settings = [{**target, "extra": extra} for extra in ("", *extras)]
    return [need for need in map(Requirement, lines) if not need.marker or any(map(need.marker.evaluate, settings))]


def resolve(
    needs: Iterable[Requirement], path: list[str], target: Mapping[str, str]
) -> tuple[list[metadata.Distribution], list[Requirement]]:
    """The distributions on `path` that these need, directly or not, and the needs that none there meets."""
    found: dict[str, metadata.Distribution] = {}
    unmet: list[Requirement] = []
    waiting, seen = list(needs), set()
    while waiting:
        need = waiting.pop()
        if need in seen:
            continue
        seen.add(need)
        held = next(iter(metadata.distributions(name=need.name, path=path)), None)
        if held is None or not need.specifier.contains(held.version, prereleases=True):
            unmet.append(need)
        if held is not None:
            found[canonicalize_name(need.name)] = held
            waiting += applicable(held.requires or [], need.extras, target)
    return [found[name] for name in sorted(found)], unmet


def _for_pi(line: str) -> str:
    need, _, marker = line.partition(";")
    return f"{need}; ({marker.strip()}) and extra == 'pi'" if marker else f"{need}; extra == 'pi'"
