"""The releaser's side of an upgrade: signing keys, and building a bundle."""

import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import msgspec
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from firmware.records.chain import private_pem
from firmware.records.durable import make_folder, replacing, write_durably
from firmware.upgrade import bundle
from firmware.upgrade.keys import as_pem
from firmware.upgrade.launcher import MANIFEST_FILE
from firmware.upgrade.manifest import Manifest
from firmware.upgrade.source import Source, applicable, resolve
from hal.text import BadInput, Problem, Text

FROM_THE_SYSTEM = ("spidev",)
"""It has no wheels, so provisioning installs Raspberry Pi OS's package."""
GLIBC_MINOR = 36
"""That of Raspberry Pi OS 12, the oldest that the rig runs on."""


class Target(NamedTuple):
    python: str = "3.11"
    architecture: str = "aarch64"

    @property
    def markers(self) -> dict[str, str]:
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


def make_keys(folder: Path) -> bytes:
    """Gives the public key."""
    private, public = folder / "signing.key", folder / "signing.pub"
    for path in (private, public):
        if os.path.lexists(path):
            raise BadInput(Text("{file} exists, and a key is never overwritten")(file=path))
    key = Ed25519PrivateKey.generate()
    make_folder(folder)
    write_durably(private, private_pem(key), 0o600)
    write_durably(public, as_pem([key.public_key().public_bytes_raw()]))
    return key.public_key().public_bytes_raw()


def read_signing_key(file: Path) -> Ed25519PrivateKey:
    try:
        key = load_pem_private_key(file.read_bytes(), None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise BadInput(Text("{file} is not an unencrypted Ed25519 private key")(file=file))
    return key


def build(source: Source, manifest: Manifest, key: Ed25519PrivateKey, out: Path, target: Target | None) -> None:
    """With a target, the bundle carries the dependencies for it."""
    with tempfile.TemporaryDirectory() as folder:
        site = Path(folder)
        if target:
            manifest = msgspec.structs.replace(manifest, wheels=_fetch(source, target, site), **target._asdict())
        files = ((bundle.SITE + name, content) for name, content in chain(source.files(), _files_in(site)))
        write_bundle(out, chain([(MANIFEST_FILE, msgspec.json.encode(manifest))], files), key)


def write_bundle(out: Path, files: Iterable[tuple[str, bytes]], key: Ed25519PrivateKey) -> None:
    """The same files and key give the same bytes."""
    make_folder(out.parent)
    with replacing(out) as partial, partial.open("w+b") as file:
        file.write(bytes(bundle.HEADER_BYTES))
        with zipfile.ZipFile(file, "w") as archive:
            for name, content in files:
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        bundle.sign(file, key)


def _fetch(source: Source, target: Target, site: Path) -> list[str]:
    """Unpack the target's wheels into `site`.

    pip reads the wheels' own markers as if for this machine, so whatever that leaves out is asked for again by name.
    """
    needs = [n for n in applicable(source.requirements, ["pi"], target.markers) if n.name not in FROM_THE_SYSTEM]
    asked: set[str] = set()
    while True:
        held, unmet = resolve(needs, [str(site)], target.markers)
        if not unmet:
            return [f"{dependency.name}=={dependency.version}" for dependency in held]
        wanted = {str(need).partition(";")[0] for need in unmet}
        if wanted <= asked:
            raise Problem(Text("no wheel meets {names}")(names=", ".join(sorted(wanted))))
        asked |= wanted
        _pip_install(sorted(asked), target, site)


def _pip_install(names: list[str], target: Target, site: Path) -> None:
    kinds = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(GLIBC_MINOR, 16, -1))]
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    command += ["--upgrade", "--target", str(site), "--only-binary=:all:", "--python-version", target.python]
    command += [f"--platform={kind}_{target.architecture}" for kind in kinds]
    done = subprocess.run([*command, *names], capture_output=True, text=True, errors="replace")
    if done.returncode:
        message = Text("pip could not fetch the wheels for Python {python} on {architecture}:\n{reason}")
        raise Problem(message(reason=done.stderr.strip(), **target._asdict()))


def _files_in(site: Path) -> Iterator[tuple[str, bytes]]:
    """Without the scripts, which name this machine's Python."""
    for path in sorted(site.rglob("*")):
        if path.is_file() and not path.is_relative_to(site / "bin"):
            yield path.relative_to(site).as_posix(), path.read_bytes()
