"""The wheels of a bundle. Each is pinned by its hash in the checkout, so a release is built from known bytes."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from firmware.records.durable import make_folder, write_durably
from firmware.upgrade.source import Source, applicable, resolve
from hal.text import Problem, Text

PINS_FOLDER = "tools/pins"
FROM_THE_SYSTEM = ("spidev",)
"""It has no wheels, so provisioning installs Raspberry Pi OS's package."""
GLIBC_MINOR = 36
"""That of Raspberry Pi OS 12, the oldest that the rig runs on."""


class Target(NamedTuple):
    """The Python version and the architecture that a bundle's wheels are for."""

    python: str = "3.11"
    architecture: str = "aarch64"

    @property
    def markers(self) -> dict[str, str]:
        """The values of the environment markers (PEP 508) on such a rig."""
        return {
            "python_version": self.python,
            "python_full_version": f"{self.python}.0",
            "implementation_name": "cpython",
            "platform_python_implementation": "CPython",
            "platform_machine": self.architecture,
            "platform_system": "Linux",
            "sys_platform": "linux",
            "os_name": "posix",
        }


def pins_file(source: Source, target: Target) -> Path:
    return source.root / PINS_FOLDER / f"python-{target.python}-{target.architecture}.txt"


def fetch(source: Source, target: Target, site: Path, *, repins: bool = False) -> list[str]:
    """Unpack the target's pinned wheels into `site`, and name them. A target that has no pins yet is given them."""
    pins = pins_file(source, target)
    if repins or not pins.exists():
        lines = ["# Written by `calrig bundle build --repin`.", *_choose(source, target), ""]
        make_folder(pins.parent)
        write_durably(pins, "\n".join(lines).encode())
        print(f"calrig: the wheels are now pinned in {pins}; keep that file with the code", file=sys.stderr)
    _pip(["--require-hashes", "--no-deps", "--requirement", str(pins)], target, site)
    held, unmet = resolve(_needs(source, target), [str(site)], target.markers)
    if unmet:
        message = Text("{file} pins no wheel that meets {names}. Build with --repin")
        raise Problem(message(file=pins, names=", ".join(sorted(map(str, unmet)))))
    return [f"{dependency.name}=={dependency.version}" for dependency in held]


def _needs(source: Source, target: Target) -> list[Requirement]:
    return [
        need for need in applicable(source.requirements, ["pi"], target.markers) if need.name not in FROM_THE_SYSTEM
    ]


def _choose(source: Source, target: Target) -> list[str]:
    """A requirement with its hash for each wheel that the target needs.

    pip reads the wheels' own markers as if for this machine, so whatever that leaves out is asked for again by name.
    """
    asked: set[str] = set()
    hashes: dict[str, str] = {}
    while True:
        with tempfile.TemporaryDirectory() as folder:
            site, report = Path(folder, "site"), Path(folder, "report.json")
            if asked:
                _pip(["--report", str(report), *sorted(asked)], target, site)
                for wheel in json.loads(report.read_text("utf-8"))["install"]:
                    sha256 = wheel["download_info"]["archive_info"]["hashes"]["sha256"]
                    hashes[canonicalize_name(wheel["metadata"]["name"])] = sha256
            held, unmet = resolve(_needs(source, target), [str(site)], target.markers)
            if not unmet:
                return [
                    f"{each.name}=={each.version} --hash=sha256:{hashes[canonicalize_name(each.name)]}" for each in held
                ]
        wanted = {str(need).partition(";")[0] for need in unmet}
        if wanted <= asked:
            raise Problem(Text("no wheel meets {names}")(names=", ".join(sorted(wanted))))
        asked |= wanted


def _pip(words: list[str], target: Target, site: Path) -> None:
    kinds = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(GLIBC_MINOR, 16, -1))]
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    command += ["--upgrade", "--target", str(site), "--only-binary=:all:", "--python-version", target.python]
    command += [f"--platform={kind}_{target.architecture}" for kind in kinds]
    done = subprocess.run([*command, *words], capture_output=True, text=True, errors="replace")
    if done.returncode:
        message = Text("pip could not fetch the wheels for Python {python} on {architecture}:\n{reason}")
        raise Problem(message(reason=done.stderr.strip(), **target._asdict()))
