"""The people who may sign in, with their roles and the hashes of their passwords."""

import threading
import time
from collections.abc import Collection
from pathlib import Path

import msgspec
from werkzeug.security import check_password_hash, generate_password_hash

from firmware.records.durable import write_durably
from firmware.records.laboratory import checked_words
from firmware.records.sealed import plain_name
from hal.text import BadInput, Problem, Text

ROLES = {
    "technician": Text("Technician"),
    "checker": Text("Checker"),
    "approver": Text("Approver"),
    "admin": Text("Administrator"),
}
SHORTEST_PASSWORD = 8
MOST_TRIES, WAIT_S = 5, 60


class Person(msgspec.Struct, frozen=True):
    """Someone who is entered in the office, with their roles and the hash of their password."""

    name: str
    """As it is printed on certificates."""
    roles: tuple[str, ...]
    """Someone who has none cannot sign in."""
    password_hash: str


class People:
    """The list of people, kept in a JSON file. Someone on it always remains administrator."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.RLock()
        self._failures: dict[str, tuple[int, float]] = {}

    def all(self) -> list[Person]:
        try:
            with self._lock:  # Windows cannot replace a file that is being read.
                return msgspec.json.decode(self._path.read_bytes(), type=list[Person])
        except FileNotFoundError:
            return []
        except msgspec.DecodeError:
            message = Text("{file} is damaged. Move it away, and enter the people again")
            raise Problem(message(file=self._path)) from None

    def named(self, name: str) -> Person | None:
        return next((person for person in self.all() if plain_name(person.name) == plain_name(name)), None)

    def signed_in(self, name: str, password: str) -> Person:
        """Check a name and a password, and return the person.

        Raises `BadInput`, in words that do not tell whether the name exists. After `MOST_TRIES` failures, each further
        try must wait `WAIT_S`.
        """
        key, person = plain_name(name), self.named(name)
        with self._lock:
            count, last_s = self._failures.get(key, (0, 0.0))
            if count >= MOST_TRIES and time.monotonic() - last_s < WAIT_S:
                raise BadInput(Text("Too many tries. Wait a minute"))
            self._failures[key] = count + 1, time.monotonic()
        if not (person and person.roles and check_password_hash(person.password_hash, password)):
            raise BadInput(Text("The name or the password is wrong"))
        self._failures.pop(key, None)
        return person

    def add(self, name: str, roles: Collection[str], password: str, *, only_as_first: bool = False) -> Person:
        """Enter a new person. With `only_as_first`, it is refused if anybody is entered already."""
        name = checked_words({"name": name}, ("name",))["name"]
        if not plain_name(name):
            raise BadInput(Text("{name} must not be empty")(name=Text("Name")))
        with self._lock:
            if self.named(name) or (only_as_first and self.all()):
                raise BadInput(Text("{name} is entered already")(name=name))
            return self._put(Person(name, _known(roles), _hashed(password)))

    def change(self, name: str, roles: Collection[str] | None = None, password: str | None = None) -> Person:
        """Change a person's roles or password. None keeps what they have."""
        with self._lock:
            if (old := self.named(name)) is None:
                raise BadInput(Text("The name or the password is wrong"))
            password_hash = old.password_hash if password is None else _hashed(password)
            return self._put(Person(old.name, old.roles if roles is None else _known(roles), password_hash))

    def _put(self, person: Person) -> Person:
        people = {each.name: each for each in (*self.all(), person)}.values()
        if not any("admin" in each.roles for each in people):
            raise BadInput(Text("Someone must remain administrator"))
        write_durably(self._path, msgspec.json.encode(list(people)), 0o600)
        return person


def _known(roles: Collection[str]) -> tuple[str, ...]:
    return tuple(role for role in ROLES if role in roles)


def _hashed(password: str) -> str:
    if len(password) < SHORTEST_PASSWORD:
        raise BadInput(Text("A password needs at least {count} characters")(count=SHORTEST_PASSWORD))
    return generate_password_hash(password, "scrypt")
