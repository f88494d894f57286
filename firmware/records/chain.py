"""The signed structures `Head`, `Link` and `Seal`, and the keys that sign them.

These three structures are the stored format: later releases add only inside `body`.
"""

import hashlib
import re
from pathlib import Path
from typing import Self

import msgspec
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

NO_HASH = "0" * 64
RECORD_ID = re.compile("[0-9A-F]{8}-[0-9]{5,9}")
KEY_FILE, PUBLIC_FILE, HEAD_FILE = "rig.key", "rig.pub", "head.json"


class _Signed(msgspec.Struct, frozen=True, kw_only=True):
    signer: str = ""
    """The Ed25519 public key, in hexadecimal like every hash and signature."""
    signature: str = ""

    @property
    def hash(self) -> str:
        """SHA-256 of the structure's name and its fields but the signature, one to a line."""
        values = (getattr(self, name) for name in self.__struct_fields__ if name != "signature")
        return digest(f"calrig {type(self).__name__.lower()} 1", *values)

    @property
    def is_genuine(self) -> bool:
        try:
            key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(self.signer))
            key.verify(bytes.fromhex(self.signature), bytes.fromhex(self.hash))
        except (InvalidSignature, ValueError, TypeError):
            return False
        return True

    def signed(self, key: Ed25519PrivateKey) -> Self:
        named = msgspec.structs.replace(self, signer=signer_of(key))
        return msgspec.structs.replace(named, signature=key.sign(bytes.fromhex(named.hash)).hex())


class Head(_Signed, frozen=True, kw_only=True):
    """A signed note of how far the chain has got.

    It is kept outside the database, and written after it, so it is never ahead.
    """

    seq: int = 0
    last: str = NO_HASH
    audit_count: int = 0
    record_count: int = 0


class Link(_Signed, frozen=True, kw_only=True):
    """One entry of a record, one event or one change of a preference."""

    seq: int
    previous: str
    at: str
    audit_count: int
    record_count: int
    audited: int
    """1 if this link is in the audit trail, as number `audit_count`."""
    subject: str
    """A record's id, a preference's name, or an event's."""
    kind: str
    body: str
    """JSON, kept as the very text that was signed."""

    @property
    def head(self) -> Head:
        return Head(
            signer=self.signer,
            seq=self.seq,
            last=self.hash,
            audit_count=self.audit_count,
            record_count=self.record_count,
        )


class Seal(_Signed, frozen=True, kw_only=True):
    """A signed hash of the links that make up a record, so that it can be checked without the rest of the chain."""

    record: str
    count: int = 0
    links: str = NO_HASH

    def extended(self, link: Link) -> "Seal":
        """The seal with one more link, not yet signed."""
        return Seal(signer=self.signer, record=self.record, count=self.count + 1, links=digest(self.links, link.hash))


def digest(*lines: object) -> str:
    """The SHA-256 of these values, one to a line, in hexadecimal."""
    return hashlib.sha256("\n".join(map(str, lines)).encode(errors="replace")).hexdigest()


def signer_of(key: Ed25519PrivateKey) -> str:
    """The public key of a private key, in hexadecimal."""
    return key.public_key().public_bytes_raw().hex()


def fingerprint(signer: str) -> str:
    """128 bits of the key's SHA-256, in groups that can be read aloud."""
    return hashlib.sha256(bytes.fromhex(signer)).digest()[:16].hex(" ", 2).upper()


def rig_code(signer: str) -> str:
    """The start of the fingerprint, and of the id of each record that this key signs."""
    return fingerprint(signer).replace(" ", "")[:8]


def record_id(signer: str, number: int) -> str:
    return f"{rig_code(signer)}-{number:05d}"


def private_pem(key: Ed25519PrivateKey) -> bytes:
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def public_pem(signer: str) -> bytes:
    key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(signer))
    return key.public_bytes(serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo)


def read_key(path: Path) -> Ed25519PrivateKey | None:
    """The Ed25519 private key in a PEM file; None if the file is missing or holds no such key."""
    try:
        key = serialization.load_pem_private_key(path.read_bytes(), None)
    except (FileNotFoundError, ValueError, TypeError, UnsupportedAlgorithm):
        return None
    return key if isinstance(key, Ed25519PrivateKey) else None


def read_signer(path: Path) -> str | None:
    """The Ed25519 public key in a PEM file, in hexadecimal; None if the file is missing or holds no such key."""
    try:
        key = serialization.load_pem_public_key(path.read_bytes())
    except (FileNotFoundError, ValueError, UnsupportedAlgorithm):
        return None
    return key.public_bytes_raw().hex() if isinstance(key, Ed25519PublicKey) else None


def read_head(path: Path) -> Head | None:
    """The head in a file; None if the file is missing or holds no genuine head."""
    try:
        head = msgspec.json.decode(path.read_bytes(), type=Head)
    except (FileNotFoundError, msgspec.DecodeError, ValueError):
        return None
    return head if head.is_genuine else None
