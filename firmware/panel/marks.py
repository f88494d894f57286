"""The panel's own small pictures: the keys' signs, and capitals five pixels high."""

from functools import lru_cache

from firmware.panel.canvas import Sprite, bitmap


def _drawn(rows: str) -> Sprite:
    return bitmap(rows.split())


BACK = _drawn("..#..... .##..... ######.. .##...#. ..#....# .......# ......#. ..####..")
OK = _drawn(
    """
    .###########.
    ###..###.##.#
    ##.##.##.#.##
    ##.##.##..###
    ##.##.##.#.##
    ###..###.##.#
    .###########.
    """
)
UP = _drawn("...#... ..###.. .#####. #######")
DOWN = _drawn("####### .#####. ..###.. ...#...")
END = _drawn("........# .......## ......##. #....##.. ##..##... .####.... ..##.....")
WARNING = _drawn(
    "....#.... ...###... ...#.#... ..##.##.. ..##.##.. .###.###. .#######. ####.#### #########",
)
BOX = _drawn("....... ####### #.....# #.....# #.....# #.....# #.....# #.....# #.....# #######")

_TINY = {
    "0": "### #.# #.# #.# ###",
    "1": ".#. ##. .#. .#. ###",
    "2": "### ..# ### #.. ###",
    "3": "### ..# .## ..# ###",
    "4": "#.# #.# ### ..# ..#",
    "5": "### #.. ### ..# ###",
    "6": "### #.. ### #.# ###",
    "7": "### ..# ..# .#. .#.",
    "8": "### #.# ### #.# ###",
    "9": "### #.# ### ..# ###",
    "/": "..# ..# .#. #.. #..",
    "A": ".#. #.# ### #.# #.#",
    "D": "##. #.# #.# #.# ##.",
    "E": "### #.. ##. #.. ###",
    "I": "# # # # #",
    "L": "#.. #.. #.. #.. ###",
    "M": "#...# ##.## #.#.# #...# #...#",
    "S": ".## #.. .#. ..# ##.",
    "T": "### .#. .#. .#. .#.",
    "U": "#.# #.# #.# #.# ###",
}


@lru_cache(maxsize=8)
def tiny(text: str) -> Sprite:
    """A text as a sprite five pixels high. Only digits, the slash and a few capitals can be drawn."""
    rows = zip(*(_TINY[character].split() for character in text), strict=True)
    return bitmap([".".join(row) for row in rows])._replace(text=text)
