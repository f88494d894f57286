"""The bytes of issued documents. They are kept in the database, under their hash, so that a backup has them too."""

import hashlib

from firmware.records.reader import Reader
from hal.text import Problem, Text

TABLE = (
    "CREATE TABLE IF NOT EXISTS files (sha256 TEXT NOT NULL, content BLOB NOT NULL)",
    "CREATE INDEX IF NOT EXISTS files_by_hash ON files (sha256)",
    "CREATE TRIGGER IF NOT EXISTS files_never_change BEFORE UPDATE ON files"
    " BEGIN SELECT RAISE(ABORT, 'the store is append-only'); END",
    "CREATE TRIGGER IF NOT EXISTS files_stay BEFORE DELETE ON files"
    " BEGIN SELECT RAISE(ABORT, 'the store is append-only'); END",
)


def hash_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def keep_file(store: Reader, content: bytes) -> str:
    """Store a file's bytes, and return their hash. Call it while the store is being written."""
    for statement in TABLE:
        store.query(statement)
    if find_file(store, hash_of(content)) is None:  # A sound copy goes in beside a damaged one.
        store.query("INSERT INTO files VALUES (?, ?)", hash_of(content), content)
    return hash_of(content)


def find_file(store: Reader, sha256: str) -> bytes | None:
    """The stored file that has this hash; None if it is missing or altered."""
    if not store.query("SELECT 1 FROM sqlite_master WHERE name = 'files'"):
        return None
    for (content,) in store.query("SELECT content FROM files WHERE sha256 = ?", sha256):
        if isinstance(content, bytes) and hash_of(content) == sha256:
            return content
    return None


def kept_file(store: Reader, name: str, sha256: str) -> bytes:
    """The bytes of an issued file. Raises `Problem` if it is missing or altered."""
    content = find_file(store, sha256)
    if content is None:
        raise Problem(Text("The issued file {name} is missing or altered. Merge a backup that has it")(name=name))
    return content
