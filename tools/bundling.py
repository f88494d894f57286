"""The releaser's side of an upgrade: signing keys, and building a bundle."""

import os
import subprocess
import tempfile
import tomllib
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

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
from firmware.upgrade.source import RUNNING, Source
from hal.moved import keep_moved_names
from hal.text import PACKAGES, BadInput, Text
from tools.wheels import Target, fetch


def make_keys(folder: Path) -> bytes:
    """Write a new signing.key and signing.pub in a folder, and return the public key. A key is never overwritten."""
    private, public = folder / "signing.key", folder / "signing.pub"
    for path in (private, public):
        if os.path.lexists(path):
            raise BadInput(Text("{file} exists, and a key is never overwritten")(file=path))
    key = Ed25519PrivateKey.generate()
    make_folder(folder)
    if would_be_committed(private):
        with (folder / ".gitignore").open("a", encoding="utf-8") as ignored:
            ignored.write(f"\n{private.name}\n")
    write_durably(private, private_pem(key), 0o600)
    write_durably(public, as_pem([key.public_key().public_bytes_raw()]))
    return key.public_key().public_bytes_raw()


def would_be_committed(file: Path) -> bool:
    """Whether a file lies in a git checkout that tracks it, or does not ignore it."""
    if not any((folder / ".git").exists() for folder in file.resolve().parents):
        return False
    try:
        done = subprocess.run(["git", "check-ignore", "--quiet", "--", file.name], cwd=file.parent, capture_output=True)
    except OSError:
        return False
    return done.returncode == 1


def checkout_around(folder: Path) -> Path:
    """The checkout of calrig that a folder lies in or, outside any, the copy that is running."""
    for place in (folder, *folder.parents):
        with suppress(OSError, ValueError):
            if tomllib.loads((place / "pyproject.toml").read_text("utf-8")).get("project", {}).get("name") == "calrig":
                return place
    return RUNNING


def refuse_exposed_key(file: Path, source: Source) -> None:
    """Raise `BadInput` if the private key would go into the bundle, or could be committed to git."""
    if any(file.resolve().is_relative_to((source.root / package.name).resolve()) for package in PACKAGES):
        raise BadInput(Text("{file} lies among the code, and would go into the bundle. Move it")(file=file))
    if would_be_committed(file):
        raise BadInput(Text("git would take {file}. Move it out of the checkout, or have git ignore it")(file=file))


def read_signing_key(file: Path) -> Ed25519PrivateKey:
    try:
        key = load_pem_private_key(file.read_bytes(), None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise BadInput(Text("{file} is not an unencrypted Ed25519 private key")(file=file))
    return key


def build(
    source: Source,
    manifest: Manifest,
    key: Ed25519PrivateKey,
    out: Path,
    target: Target | None,
    *,
    repins: bool = False,
) -> None:
    """Write a signed bundle of a checkout's code.

    With a target, the bundle carries the dependencies for it. `repins` chooses their versions afresh.
    """
    with tempfile.TemporaryDirectory() as folder:
        site = Path(folder)
        if target:
            manifest = msgspec.structs.replace(
                manifest, wheels=fetch(source, target, site, repins=repins), **target._asdict()
            )
        files = ((bundle.SITE + name, content) for name, content in chain(source.files(), _files_in(site)))
        write_bundle(out, chain([(MANIFEST_FILE, msgspec.json.encode(manifest))], files), key)


def write_bundle(out: Path, files: Iterable[tuple[str, bytes]], key: Ed25519PrivateKey) -> None:
    """Zip these files into a signed bundle. The same files and key give the same bytes."""
    make_folder(out.parent)
    with replacing(out) as partial, partial.open("w+b") as file:
        file.write(bytes(bundle.HEADER_BYTES))
        with zipfile.ZipFile(file, "w") as archive:
            for name, content in files:
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        bundle.sign(file, key)


def _files_in(site: Path) -> Iterator[tuple[str, bytes]]:
    """The name and content of each unpacked file, except the scripts, which name this machine's Python."""
    for path in sorted(site.rglob("*")):
        if path.is_file() and not path.is_relative_to(site / "bin"):
            yield path.relative_to(site).as_posix(), path.read_bytes()


keep_moved_names(__name__)
