"""A record's result, as the command line prints it and as verification recomputes it."""

import math
from collections.abc import Iterator
from typing import Any

import msgspec

from procedures.record import IMPORTED, Record
from procedures.registry import procedure

COMPARED = ("result", "reported", "verdict")


def result_object(record: Record) -> dict[str, Any]:
    """The result as the rig computed it when the job ended; for an unfinished job, from the readings so far."""
    summary = (record.closed and record.closed.summary) or procedure(record.opened.procedure).summary(record)
    is_cut_short = summary.get("verdict") == "pass" and record.status != "complete"
    return (
        summary
        | ({"keyed": True} if record.note(IMPORTED) else {})
        | {
            "verdict": "incomplete" if is_cut_short else summary.get("verdict"),
            "invalid": summary.get("invalid", []),
            "record": record.id,
            "status": record.status,
            "simulated": record.opened.simulated,
            "details": record.details,
        }
    )


def recomputed_differences(record: Record) -> list[str]:
    """Where today's evaluation of the raw readings departs from the stored one. Wording and new keys do not count."""
    if not record.closed or not record.closed.summary:
        return []
    stored = {key: record.closed.summary.get(key) for key in COMPARED}
    fresh = msgspec.json.decode(msgspec.json.encode(procedure(record.opened.procedure).summary(record)))
    return list(differences(stored, fresh))


def differences(stored: Any, fresh: Any, path: str = "") -> Iterator[str]:
    """Describe each place where a stored JSON value differs from the recomputed one."""
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for key, branch in stored.items():
            yield from differences(branch, fresh.get(key), f"{path}.{key}".lstrip("."))
    elif isinstance(stored, list) and isinstance(fresh, list) and len(stored) == len(fresh):
        for index, pair in enumerate(zip(stored, fresh, strict=True)):
            yield from differences(pair[0], pair[1], f"{path}[{index}]")
    elif stored != fresh and not _is_same_number(stored, fresh):
        yield f"{path} is stored as {stored!r} but recomputes to {fresh!r}"


def _is_same_number(stored: object, fresh: object) -> bool:
    """Whether two floats are equal but for rounding.

    The last bit of a power or a logarithm differs between processors.
    """
    is_float = isinstance(stored, float) and isinstance(fresh, float)
    return is_float and math.isclose(stored, fresh, rel_tol=1e-9, abs_tol=1e-12)  # type: ignore[arg-type]
