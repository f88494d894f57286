"""Going through the XML of a workbook in constant memory."""

import zipfile
from xml.parsers import expat

from firmware.tables.cells import LONGEST_CELL

PIECE_BYTES = 1 << 16
LONGEST_TAG_BYTES = 1 << 20
DEEPEST = 100

Attributes = dict[str, str]


class Walker:
    """A reader of one XML part. A subclass is told of each element, by its name without the prefix."""

    def __init__(self) -> None:
        self.text = ""
        """The characters since a subclass last emptied this."""
        self._depth = 0

    def start(self, name: str, attributes: Attributes) -> None:
        """Handle the start of an element."""

    def end(self, name: str) -> None:
        """Handle the end of an element."""

    def walk(self, archive: zipfile.ZipFile, member: str) -> None:
        """Parse one member of the archive, calling `start` and `end` for each element."""
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self.add_text, _refuse_doctype
        with archive.open(member) as stream:
            while piece := stream.read(PIECE_BYTES):
                parser.Parse(piece)
                if stream.tell() - parser.CurrentByteIndex > LONGEST_TAG_BYTES:
                    raise ValueError("a tag does not end")
        parser.Parse(b"", True)

    def add_text(self, text: str) -> None:
        if len(self.text) <= LONGEST_CELL:
            self.text += text[: 2 * LONGEST_CELL]

    def _start(self, name: str, attributes: Attributes) -> None:
        self._depth += 1
        if self._depth > DEEPEST:
            raise ValueError("the elements are nested too deeply")
        self.start(name.rpartition(":")[2] if ":" in name else name, attributes)

    def _end(self, name: str) -> None:
        self._depth -= 1
        self.end(name.rpartition(":")[2] if ":" in name else name)


def _refuse_doctype(*declaration: object) -> None:
    raise ValueError("no workbook declares entities")
