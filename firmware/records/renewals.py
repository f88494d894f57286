"""New certificates for the rig's standards. They come on a stick, are kept in the store, and overlay the board file."""

import json
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import msgspec

from firmware.records.reader import Reader
from hal.facts import Standard, Standards
from hal.files import read_toml
from hal.text import BadInput, Problem, Text

PREFERENCE = "standards"
FIXED = ("number",)
"""A gas keeps its solenoid."""
Renewals = dict[str, dict[str, Any]]
"""For each standard's place in the board file, the values that replace the board file's."""


def places(standards: Standards) -> dict[str, Standard]:
    """Each standard by its table in the board file; a gas is `gas1` to `gas5`."""
    found = {name: each for name, each in msgspec.structs.asdict(standards).items() if isinstance(each, Standard)}
    return found | {f"gas{gas.number}": gas for gas in standards.gases}


def renewed(standards: Standards, renewals: Renewals) -> Standards:
    """The standards with their renewals applied.

    A renewal holds until the board file itself has a certificate that lasts as long.
    """
    whole = dict(places(standards))
    for place in whole.keys() & renewals.keys():
        if (
            date.fromisoformat(renewals[place]["expires"]) > whole[place].expires
            or renewals[place].get("over") == whole[place].certificate
        ):
            values = {name: value for name, value in renewals[place].items() if name != "over"}
            whole[place] = _with(whole[place], values, place)
    gases = tuple(whole.pop(f"gas{gas.number}") for gas in standards.gases)
    return msgspec.structs.replace(standards, gases=gases, **whole)


def _with(standard: Standard, values: Mapping[str, Any], place: str) -> Standard:
    try:
        return msgspec.convert(msgspec.to_builtins(standard) | dict(values), type(standard))
    except msgspec.ValidationError as error:
        raise BadInput(Text("{name}: {value}")(name=place, value=str(error).replace("$.", ""))) from None


def kept_renewals(store: Reader) -> Renewals:
    renewals: Renewals = json.loads(store.preference(PREFERENCE) or "{}")
    return renewals


def renewals_in(data: Path) -> Renewals:
    """The renewals kept in a data folder; none if it has no store, or one that cannot be read."""
    try:
        with Reader.open(data) as store:
            return kept_renewals(store)
    except Problem:
        return {}


def read_renewals(path: Path, standards: Standards) -> dict[str, tuple[Standard, Standard]]:
    """The standards that a file changes, each as it is and as it would be."""
    tables, present = read_toml(path, dict[str, dict[str, Any]]), places(standards)
    found: dict[str, tuple[Standard, Standard]] = {}
    for place, values in tables.items():
        if place not in present:
            raise BadInput(Text("{name} is not one of {known}")(name=repr(place), known=", ".join(present)))
        old, new = present[place], _with(present[place], msgspec.to_builtins(values), place)
        if new != old and (new.certificate == old.certificate and new.expires > old.expires):
            raise BadInput(Text("{name}: a later expiry needs the number of its new certificate")(name=place))
        for name in (name for name in ("name", "certificate") if not getattr(new, name).strip()):
            raise BadInput(Text("{name} must not be empty")(name=f"{place}.{name}"))
        if any(getattr(new, name, None) != getattr(old, name, None) for name in FIXED):
            raise BadInput(Text("{name}: a gas keeps its number")(name=place))
        found |= {place: (old, new)} if new != old else {}
    return found


def with_changes(kept: Renewals, changes: Mapping[str, tuple[Standard, Standard]]) -> Renewals:
    """The kept renewals with these changes added.

    `over` names the board file's certificate that each renewal lies over.
    """
    return kept | {
        place: msgspec.to_builtins(new) | {"over": kept.get(place, {}).get("over", old.certificate)}
        for place, (old, new) in changes.items()
    }


def renewal_form(standards: Standards) -> str:
    """A file with the standards as they are, to be edited on a computer."""
    lines = ["# Enter what each new certificate says, and save this file. 请按新证书修改相应的值后保存。"]
    for place, standard in places(standards).items():
        values = msgspec.to_builtins(standard)
        lines += [
            "",
            f"[{place}]",
            *(
                f"{name} = {value if name == 'expires' else json.dumps(value, ensure_ascii=False)}"
                for name, value in values.items()
            ),
        ]
    return "\r\n".join([*lines, ""])
