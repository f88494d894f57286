"""Marking the subscripts of the specifications' symbols, for the typesetter to lower."""

import re
from dataclasses import replace

from hal.text import LANGUAGES, Text, Words, render
from procedures.content import Plot, Table

OPENS, CLOSES = "\ue000", "\ue001"
"""Two characters of Unicode's private area, which `style.typ` looks for."""
SYMBOLS = (
    "V_Bt",
    "V_B",
    "V_J",
    "Q_V",
    "Q_max",
    "E_V",
    "E_P",
    "E_0",
    "E_c",
    "P_C",
    "P_J",
    "t_J",
    "t_B",
    "β_Y",
    "β_B",
    "T_90",
    "I_pk",
)
UNCERTAINTY = ("U_rel",)


def _marked(words: Words, symbols: tuple[str, ...]) -> Words:
    lowered = {symbol.replace("_", ""): symbol.replace("_", OPENS) + CLOSES for symbol in symbols}
    pattern = re.compile(f"(?<![A-Za-z0-9])({'|'.join(lowered)})(?![A-Za-z0-9])")
    english, *others = (pattern.sub(lambda found: lowered[found[0]], render(words, each)) for each in LANGUAGES)
    return Text(english, translations=dict(zip(LANGUAGES[1:], others, strict=True)))


def with_subscripts(part: Table | Plot) -> Table | Plot:
    """The table with its symbols' subscripts marked; a plot is left as it is.

    Symbols stand in headings and remarks. A cell may be a user's word, so there only Urel is looked for.
    """
    if isinstance(part, Plot):
        return part
    headings = [_marked(heading, SYMBOLS + UNCERTAINTY) for heading in part.headings]
    rows = [[_marked(cell, UNCERTAINTY) if "Urel" in str(cell) else cell for cell in row] for row in part.rows]
    return replace(part, headings=headings, rows=rows, remark=_marked(part.remark, SYMBOLS + UNCERTAINTY))
