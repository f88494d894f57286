"""Ed25519 keys as PEM. There are no certificates, so nothing depends on the clock."""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat, load_pem_public_key

from hal.text import BadInput, Text

KEYS_FILE = "trusted.pem"
BLOCK = re.compile(rb"-----BEGIN PUBLIC KEY-----.*?-----END PUBLIC KEY-----", re.DOTALL)


def read_keys(files: Iterable[Path]) -> list[bytes]:
    """The raw public keys in these files, each of which holds one or more."""
    return list(dict.fromkeys(key for file in files for key in parse_keys(file.read_bytes(), str(file))))


def parse_keys(pem: bytes, origin: str) -> list[bytes]:
    try:
        found = [load_pem_public_key(block) for block in BLOCK.findall(pem)]
    except (ValueError, UnsupportedAlgorithm):
        found = []
    keys = [key.public_bytes_raw() for key in found if isinstance(key, Ed25519PublicKey)]
    if not keys or len(keys) < len(found):
        raise BadInput(Text("{file} is not an Ed25519 public key")(file=origin))
    return keys


def as_pem(keys: Iterable[bytes]) -> bytes:
    loaded = map(Ed25519PublicKey.from_public_bytes, keys)
    return b"".join(key.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo) for key in loaded)


def key_id(key: bytes) -> str:
    """A short name for a public key: the start of its SHA-256."""
    return hashlib.sha256(key).hexdigest()[:16]
