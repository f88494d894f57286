"""What a procedure puts in its documents. The firmware adds all that they share, and lays them out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from hal.text import Text, Words
from procedures.metrology.rounding import Figure


@dataclass(frozen=True)
class Table:
    """A table of a document. Without headings, it is a list of name and value."""

    title: Words
    headings: Sequence[Words]
    rows: Sequence[Sequence[Words]]
    remark: Words = ""


class Series(NamedTuple):
    """One set of points in a plot, drawn as marks or as a line."""

    label: Words
    points: Sequence[tuple[float, float]]
    bars: Sequence[float] = ()
    """Half the length of each point's uncertainty bar."""
    is_line: bool = False


@dataclass(frozen=True)
class Plot:
    """A graph of a document."""

    title: Words
    x_label: Words
    y_label: Words
    series: Sequence[Series]
    limits: Sequence[float] = ()
    """Dashed levels."""
    categories: Sequence[Words] = ()
    """Names for x = 0, 1, 2..., in place of numbers."""


class Finding(NamedTuple):
    """A main result, for the display, the history and the digital certificate."""

    key: str
    label: Text
    figure: Figure
    unit: str
    expanded_u: Figure | None = None


@dataclass(frozen=True)
class Content:
    """A procedure's part of its documents: the main results, and the result pages."""

    findings: Sequence[Finding] = ()
    """The first is the headline, which the history follows for drift."""
    raw: Sequence[Table | Plot] = field(default_factory=list)
    """The raw record's result pages."""
    certificate: Sequence[Table | Plot] = field(default_factory=list)
    """The certificate's result pages; the command line prints its tables too."""
    errors: Sequence[Finding] = ()
    """The error at each zone or point, all in one unit. A statement of conformity is about these."""
    error_limit: Decimal | None = None
    """What the specification allows them either way, if only for reference."""


def text_of(figure: Figure | None) -> str:
    """A figure as it is reported, or a dash if it was not measured."""
    return "—" if figure is None else figure.text
