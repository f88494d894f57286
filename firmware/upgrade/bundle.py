"""The bundle file: a signed header, then a zip archive. docs/builder/upgrades.md has the layout."""

import hashlib
import struct
import zipfile
from collections.abc import Callable, Collection
from pathlib import Path
from typing import BinaryIO, NamedTuple

import msgspec
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from packaging.version import Version

from firmware.upgrade.keys import key_id, parse_keys
from firmware.upgrade.launcher import MANIFEST_FILE
from firmware.upgrade.manifest import Manifest
from hal.text import Problem, Text

SUFFIX = ".calrig"
MAGIC = b"calrig bundle 1\n"
FIELDS = struct.Struct(">Q32s32s")
"""The archive's length and SHA-256, and the signer's public key."""
HEADER_BYTES = len(MAGIC) + FIELDS.size + 64
SITE = "site/"
MOST_BYTES, MOST_UNPACKED_BYTES, MOST_MANIFEST_BYTES = 256 << 20, 1 << 30, 1 << 20
CHUNK_BYTES = 1 << 18

UNSIGNED = Text("This is not a signed bundle.")
WRONG_KEY = Text("Signed by a key that is not trusted ({key}).")
ALTERED = Text("The bundle is damaged or altered. Copy it again.")
TRUNCATED = Text("The bundle is cut short. Copy it again.")
OVERSIZE = Text("The bundle is too large.")
ESCAPES = Text("The bundle would write outside its slot.")
MALFORMED = Text("The bundle was built wrongly: {reason}")


class Bundle(NamedTuple):
    """A bundle file whose signature and contents have been checked."""

    path: Path
    manifest: Manifest
    signer: str
    sha256: str
    files: list[zipfile.ZipInfo]

    @property
    def unpacked_bytes(self) -> int:
        return sum(file.file_size for file in self.files)


def is_bundle(path: Path) -> bool:
    """Whether a file is a bundle, judged by its first bytes alone."""
    try:
        with path.open("rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    except OSError:
        return False


def sign(file: BinaryIO, key: Ed25519PrivateKey) -> None:
    """Write the header into the room that was left for it before the archive."""
    digest = _digest(file, lambda: None)
    signed = MAGIC + FIELDS.pack(file.tell() - HEADER_BYTES, digest, key.public_key().public_bytes_raw())
    file.seek(0)
    file.write(signed + key.sign(signed))


def verify(path: Path, trusted: Collection[bytes], carry_on: Callable[[], None] = lambda: None) -> Bundle:
    """Check a bundle's signature, signer and contents, and raise `Problem` if any is wrong.

    The archive is not looked into until every byte of it is known to be the signer's.
    """
    size = path.stat().st_size
    if size > MOST_BYTES:
        raise Problem(OVERSIZE)
    with path.open("rb") as file:
        length, digest, signer = _read_header(file.read(HEADER_BYTES))
        if signer not in trusted:
            raise Problem(WRONG_KEY(key=key_id(signer)))
        if size < HEADER_BYTES + length:
            raise Problem(TRUNCATED)
        if _digest(file, carry_on) != digest:
            raise Problem(ALTERED)
        try:
            with zipfile.ZipFile(file) as archive:
                files = _files(archive)
                return Bundle(path, _manifest(archive), key_id(signer), digest.hex(), files)
        except (zipfile.BadZipFile, KeyError, ValueError) as error:
            raise Problem(MALFORMED(reason=error)) from error


def _read_header(header: bytes) -> tuple[int, bytes, bytes]:
    is_marked = MAGIC.startswith(header[: len(MAGIC)])
    if len(header) < HEADER_BYTES:
        raise Problem(TRUNCATED if is_marked else UNSIGNED)
    fields, signature = header[len(MAGIC) : -64], header[-64:]
    length, digest, signer = FIELDS.unpack(fields)
    try:  # Against the key that it names, so that damage is never taken for a stranger's key.
        Ed25519PublicKey.from_public_bytes(signer).verify(signature, MAGIC + fields)
    except (InvalidSignature, ValueError):
        raise Problem(ALTERED if is_marked and any(signature) else UNSIGNED) from None
    if not is_marked:
        raise Problem(ALTERED)
    return length, digest, signer


def _digest(file: BinaryIO, carry_on: Callable[[], None]) -> bytes:
    file.seek(HEADER_BYTES)
    digest = hashlib.sha256()
    while chunk := file.read(CHUNK_BYTES):
        carry_on()
        digest.update(chunk)
    return digest.digest()


def _files(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The archive's files for site-packages, checked for size and for paths that escape.

    Only plain files are ever made from these, so no link can lead out of the slot either.
    """
    entries = archive.infolist()
    if any({"", ".."} & set(entry.filename.removesuffix("/").split("/")) for entry in entries):
        raise Problem(ESCAPES)
    if sum(entry.file_size for entry in entries) > MOST_UNPACKED_BYTES:
        raise Problem(OVERSIZE)
    return [entry for entry in entries if entry.filename.startswith(SITE) and not entry.is_dir()]


def _manifest(archive: zipfile.ZipFile) -> Manifest:
    with archive.open(MANIFEST_FILE) as file:
        manifest = msgspec.json.decode(file.read(MOST_MANIFEST_BYTES), type=Manifest)
    Version(manifest.version)
    if manifest.trusted_keys is not None:
        parse_keys(manifest.trusted_keys.encode(), "trusted_keys")
    return manifest
