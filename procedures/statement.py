"""What a record states once it is closed: its basis, its limits and its results, in words that no release changes.

These structures are part of the stored format: add to them, never alter them.
"""

from typing import Literal

import msgspec

from hal.text import Text, Words


class _Part(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, tag_field="kind", tag=str.lower):
    title: Words


class StatedTable(_Part, frozen=True, kw_only=True):
    """A table of a closed record."""

    headings: tuple[Words, ...] = ()
    rows: tuple[tuple[Words, ...], ...] = ()
    remark: Words = ""


class StatedSeries(msgspec.Struct, frozen=True):
    """One set of points in a plot of a closed record."""

    label: Words
    points: tuple[tuple[float, float], ...]
    bars: tuple[float, ...]


class StatedPlot(_Part, frozen=True, kw_only=True):
    """A plot of a closed record. A plot of traces has no series here, since the record holds them already."""

    x_label: Words
    y_label: Words
    series: tuple[StatedSeries, ...] = ()
    limits: tuple[float, ...] = ()
    categories: tuple[Words, ...] = ()


class StatedFinding(msgspec.Struct, frozen=True):
    """A main result of a closed record. Each figure is an exact fraction, and the text as which it is reported."""

    key: str
    label: Text
    figure: tuple[str, str]
    unit: str
    expanded_u: tuple[str, str] | None


class Statement(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """All that documents say of a closed record's result."""

    instrument: Text
    method: Text
    basis_code: str
    basis_title: Text
    basis_remark: Text | None = None
    document: Literal["calibration", "test", "verification"]
    interval_months: int | None = None
    is_check: bool = False
    settings: dict[str, str] = {}
    """With the defaults that then held."""
    verdict: Literal["pass", "fail", "incomplete"] | None = None
    failures: tuple[Text, ...] = ()
    missing: tuple[Text, ...] = ()
    deviations: tuple[Text, ...] = ()
    invalid: tuple[Text, ...] = ()
    findings: tuple[StatedFinding, ...] = ()
    errors: tuple[StatedFinding, ...] = ()
    error_limit: str | None = None
    certificate: tuple[StatedTable | StatedPlot, ...] = ()
    raw: tuple[StatedTable | StatedPlot, ...] = ()
    budgets: tuple[StatedTable, ...] = ()
