"""The job list as the rig keeps it on its card."""

from pathlib import Path

import msgspec

KEPT_NAME = "jobs.json"


class ListedJob(msgspec.Struct, frozen=True):
    """One job of the list: its procedure's id, and the details of the customer and the instrument."""

    procedure: str
    details: dict[str, str]


class KeptList(msgspec.Struct):
    """The job list as it is stored in `jobs.json`."""

    format: int
    jobs: list[ListedJob]


def kept_jobs(data: Path) -> list[ListedJob]:
    """The list that was loaded last. Raises `OSError` or `ValueError` if it is damaged."""
    path = data / KEPT_NAME
    return msgspec.json.decode(path.read_bytes(), type=KeptList).jobs if path.exists() else []
