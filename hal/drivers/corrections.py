"""The table of errors on a sensor's certificate."""

from bisect import bisect
from itertools import pairwise

ErrorTable = tuple[tuple[float, float], ...]
"""Pairs of a reading and its error there (reading less true value), in rising order of reading."""


def check_rising(table: ErrorTable, key: str) -> None:
    """Raise `ValueError`, naming `key`, unless the table's readings rise."""
    if any(low >= high for (low, _), (high, _) in pairwise(table)):
        raise ValueError(f"{key} must be in rising order of reading")


def error_at(table: ErrorTable, reading: float) -> float:
    """The error at a reading, interpolated from the table.

    It is linear between the points, and level beyond them, where the certificate says nothing of a slope.
    """
    if not table:
        return 0.0
    index = bisect(table, (reading,))
    if index in (0, len(table)):
        return table[0 if index == 0 else -1][1]
    (low, low_error), (high, high_error) = table[index - 1 : index + 1]
    return low_error + (high_error - low_error) * (reading - low) / (high - low)
