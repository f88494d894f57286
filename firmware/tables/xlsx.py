"""The sheets of an xlsx workbook (ECMA-376, SpreadsheetML)."""

import posixpath
import re
import zipfile
from array import array
from typing import Literal, NamedTuple

from firmware.tables.cells import LONGEST_CELL, MOST_COLUMNS, Cell, Spot, direction_of, position_of, text_cell, too_wide
from firmware.tables.formats import BUILT_IN, EPOCH_1900, EPOCH_1904, Format, format_of, number_cell
from firmware.tables.grid import STRUCK, UNCALCULATED, Book, Merge, error_cell
from firmware.tables.markup import Attributes, Walker

TRUE = ("1", "true")
MOST_ENTRIES = 70_000
"""Of styles, sheets or links. Excel itself allows 65,490 styles."""
REFERENCE = re.compile(r"\$?([A-Za-z]{1,3})\$?(\d+)")
ESCAPED = re.compile("_x(00[0-9A-Fa-f]{2})_")


class Style(NamedTuple):
    """What matters of a cell's style: its number format, and whether it is struck through."""

    shown: Format = Format("number")
    is_struck: bool = False


def read_xlsx(archive: zipfile.ZipFile, book: Book) -> None:
    main = next(path for kind, path in _links(archive, "").values() if kind == "officeDocument")
    index, links = _Index(), _links(archive, main)
    index.walk(archive, main)
    parts = dict(links.values())
    styles, strings = _Styles(), _Strings()
    for kind, walker in (("styles", styles), ("sharedStrings", strings)):
        if parts.get(kind) in archive.namelist():
            walker.walk(archive, parts[kind])
    for (kind, path), name in {links[link]: name for link, name in index.sheets.items()}.items():
        if kind == "worksheet":
            _Rows(book, styles.styles, strings, index).walk(archive, path)
            if comments := dict(_links(archive, path).values()).get("comments"):
                _Comments(book).walk(archive, comments)
            book.end_sheet(name)


def _spot(reference: str) -> Spot:
    match = REFERENCE.fullmatch(reference)
    if not match:
        raise ValueError(reference)
    return Spot(int(match[2]), position_of(match[1]))


def _check_count(count: int) -> None:
    if count > MOST_ENTRIES:
        raise ValueError("too many entries")


def _links(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the path of each part that this one refers to, by the id of the link."""
    folder, name = posixpath.split(part)
    walker, path = _Links(folder), posixpath.join(folder, "_rels", f"{name}.rels")
    if path in archive.namelist():
        walker.walk(archive, path)
    return walker.links


class _Links(Walker):
    def __init__(self, folder: str) -> None:
        super().__init__()
        self._folder = folder
        self.links: dict[str, tuple[str, str]] = {}

    def start(self, name: str, attributes: Attributes) -> None:
        if name == "Relationship":
            path = posixpath.normpath(posixpath.join(self._folder, attributes["Target"])).lstrip("/")
            self.links[attributes["Id"]] = (attributes["Type"].rpartition("/")[2], path)
            _check_count(len(self.links))


class _Index(Walker):
    """The names of the visible sheets, and the day from which dates count."""

    def __init__(self) -> None:
        super().__init__()
        self.sheets: dict[str, str] = {}
        self.epoch = EPOCH_1900

    def start(self, name: str, attributes: Attributes) -> None:
        if name == "workbookPr" and attributes.get("date1904") in TRUE:
            self.epoch = EPOCH_1904
        elif name == "sheet" and attributes.get("state", "visible") == "visible":
            link = next(value for key, value in attributes.items() if key.endswith(":id"))
            self.sheets[link] = attributes["name"]
            _check_count(len(self.sheets))


class _Styles(Walker):
    def __init__(self) -> None:
        super().__init__()
        self.styles: list[Style] = []
        self._codes = dict(BUILT_IN)
        self._struck_fonts: list[bool] = []
        self._list = ""

    def start(self, name: str, attributes: Attributes) -> None:
        if name in ("numFmts", "fonts", "cellXfs", "cellStyleXfs", "dxfs", "extLst"):
            self._list = name
        elif (self._list, name) == ("numFmts", "numFmt"):
            self._codes[int(attributes["numFmtId"])] = attributes["formatCode"]
        elif (self._list, name) == ("fonts", "font"):
            self._struck_fonts.append(False)
        elif (self._list, name) == ("fonts", "strike"):
            self._struck_fonts[-1] = attributes.get("val", "1") in TRUE
        elif (self._list, name) == ("cellXfs", "xf"):
            font, code = int(attributes.get("fontId", 0)), self._codes.get(int(attributes.get("numFmtId", 0)), "")
            self.styles.append(Style(format_of(code), any(self._struck_fonts[font : font + 1])))
        _check_count(max(len(self.styles), len(self._codes), len(self._struck_fonts)))


class _RichText(Walker):
    """A reader of parts with strings in them. A string may come in runs, and may have a phonetic guide."""

    def __init__(self) -> None:
        super().__init__()
        self.string = ""
        self.is_struck = False
        self._is_guide = False

    def start(self, name: str, attributes: Attributes) -> None:
        self.text = ""
        if name == "strike":
            self.is_struck |= attributes.get("val", "1") in TRUE
        elif name == "rPh":
            self._is_guide = True

    def end(self, name: str) -> None:
        if name == "t" and not self._is_guide and len(self.string) <= LONGEST_CELL:
            self.string += ESCAPED.sub(lambda match: chr(int(match[1], 16)), self.text)
        elif name == "rPh":
            self._is_guide = False

    def take(self) -> tuple[str, bool]:
        """The string that has just ended, and whether any of it is struck through."""
        taken = self.string, self.is_struck
        self.string, self.is_struck = "", False
        return taken


class _Strings(_RichText):
    """The strings that the sheets share, end to end in one buffer."""

    def __init__(self) -> None:
        super().__init__()
        self._buffer, self._ends, self._struck = bytearray(), array("I", [0]), bytearray()

    def end(self, name: str) -> None:
        if name != "si":
            super().end(name)
            return
        string, is_struck = self.take()
        self._buffer += string.encode()
        self._ends.append(len(self._buffer))
        self._struck.append(is_struck)

    def get(self, index: int) -> tuple[str, bool]:
        return self._buffer[self._ends[index] : self._ends[index + 1]].decode(), bool(self._struck[index])


class _Comments(_RichText):
    def __init__(self, book: Book) -> None:
        super().__init__()
        self._book, self._reference = book, ""

    def start(self, name: str, attributes: Attributes) -> None:
        super().start(name, attributes)
        if name == "comment":
            self._reference = attributes["ref"]

    def end(self, name: str) -> None:
        super().end(name)
        if name == "comment":
            self._book.comment(_spot(self._reference), self.take()[0])


class _Rows(_RichText):
    def __init__(self, book: Book, styles: list[Style], strings: _Strings, index: _Index) -> None:
        super().__init__()
        self._book, self._styles, self._strings, self._epoch = book, styles or [Style()], strings, index.epoch
        self._number, self._position, self._is_hidden = 0, -1, False
        self._cells: dict[int, Cell] = {}
        self._attributes: Attributes = {}
        self._value = ""
        self._formula: Attributes | None = None
        self._sums: Literal["", "down", "across"] = ""
        self._shared_sums: dict[str, Literal["", "down", "across"]] = {}

    def start(self, name: str, attributes: Attributes) -> None:
        self.text = ""
        if name == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self._position = position_of(letters[:4]) if letters else self._position + 1
            self._attributes, self._value, self._formula, self._sums = attributes, "", None, ""
        elif name == "row":
            self._number = int(float(attributes.get("r", self._number + 1)))
            self._position, self._cells, self._is_hidden = -1, {}, attributes.get("hidden") in TRUE
        elif name == "f":
            self._formula = attributes
        elif name == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            (top, left), (bottom, right) = _spot(first), _spot(last or first)
            self._book.merge(Merge(top, bottom, left, max(left, right)))
        elif name != "v":
            super().start(name, attributes)

    def end(self, name: str) -> None:
        if name == "v":
            self._value = self.text
        elif name == "c":
            self._end_cell()
        elif name == "row":
            self._book.add_row(self._number, self._cells, is_hidden=self._is_hidden)
        elif name == "f":
            shared = (self._formula or {}).get("si", "")
            self._sums = direction_of(self.text, self._position) if self.text else self._shared_sums.get(shared, "")
            if shared and self._sums and len(self._shared_sums) < MOST_ENTRIES:
                self._shared_sums[shared] = self._sums
        else:
            super().end(name)

    def _end_cell(self) -> None:
        kind, style = self._attributes.get("t", "n"), self._styles[int(self._attributes.get("s") or 0)]
        string, is_struck = self._strings.get(int(self._value)) if kind == "s" and self._value else self.take()
        cell = text_cell(string) if string else self._stored(kind, style)
        if not cell.text:
            return
        if self._position >= MOST_COLUMNS:
            raise too_wide(self._number)
        if (is_struck or style.is_struck) and not cell.flaw:
            cell = cell._replace(flaw=STRUCK)
        self._cells[self._position] = cell._replace(sums=self._sums) if self._sums else cell

    def _stored(self, kind: str, style: Style) -> Cell:
        value = self._value.strip()
        if not value or kind == "s":
            # A formula whose result is an empty string has the type `str`.
            return UNCALCULATED if self._formula is not None and kind != "str" else Cell("")
        if kind == "n":
            return number_cell(float(value), style.shown, self._epoch)
        if kind == "e":
            return error_cell(value)
        if kind == "d":
            return Cell(value.replace("T", " ").removesuffix(" 00:00:00"), "date")
        return Cell(str(value in TRUE)) if kind == "b" else text_cell(value)
