"""Names as the specifications write them. On the panel and in data they stay R1 and Q1."""

import re
from dataclasses import replace

from hal.text import Text, Words
from procedures.content import Plot, Table

ZONE = re.compile("([RQ])([1-4])")
NAMING = ("zone", "point")
"""The places of a message that hold the name of a zone or a flow point."""


def zone_name(words: Words) -> Words:
    """R(1) for R1, in a cell or a label that names a zone. No word that a user gave is passed to this."""
    if isinstance(words, str):
        return ZONE.sub(r"\1(\2)", words) if ZONE.fullmatch(words) else words
    return with_zones(words)


def with_zones(text: Text) -> Text:
    """A message with each zone or flow point in it written as the specification writes it."""
    args = {
        name: zone_name(value) if name in NAMING or isinstance(value, Text) else value
        for name, value in text.args.items()
    }
    return Text(text.message, args, text.translations)


def notated(part: Table | Plot) -> Table | Plot:
    """A table or a plot with its zones written as the specification writes them.

    Zones are named in the first column of a table with headings, in the headings, and along a plot.
    """
    if isinstance(part, Plot):
        series = [each._replace(label=zone_name(each.label)) for each in part.series]
        return replace(part, series=series, categories=list(map(zone_name, part.categories)))
    rows = [[zone_name(first) if part.headings else first, *rest] for first, *rest in part.rows]
    return replace(part, headings=list(map(zone_name, part.headings)), rows=rows)
