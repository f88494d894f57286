"""The account of the gas on the card, in a file of its own, so that it can be read even when the store cannot."""

from pathlib import Path

import msgspec

from firmware.records.database import explained
from firmware.records.durable import make_folder, write_durably
from firmware.safety.account import Kept
from procedures.gas import Contents

FILE = "cylinder.json"


class _File(msgspec.Struct):
    rig: str
    kept: Kept
    record: str | None = None
    """The rig's latest record when this was written."""


def read_kept(data: Path, rig: str, latest_record: str | None) -> Kept:
    """Read the account of the gas from the card. Nothing is known if the file is missing, damaged or another rig's.

    A record that the file does not know of was made by a release that keeps no account, and may have changed the gas.
    """
    try:
        found = msgspec.json.decode((data / FILE).read_bytes(), type=_File)
    except (OSError, ValueError, RecursionError):
        return Kept()
    if found.rig != rig or not all(0 <= share <= 1 for share in msgspec.structs.astuple(found.kept.contents)):
        return Kept()
    is_current = found.record is None or latest_record in (None, found.record)
    return found.kept if is_current else msgspec.structs.replace(found.kept, contents=Contents())


def write_kept(data: Path, rig: str, latest_record: str | None, kept: Kept) -> None:
    """Write the account of the gas to the card. It blocks, and raises `Problem` if the card fails."""
    with explained():
        make_folder(data)
        write_durably(data / FILE, msgspec.json.encode(_File(rig, kept, latest_record)))
