"""The one reader: from the sheets of a file to rows of exact decimals, canonical words and plain text.

A line is read, refused, or passed over with a notice. Only titles and the empty rows of a form go without a word.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from firmware.tables.headings import Heading, Headings, Layout, about
from firmware.tables.numbers import Notation, written
from firmware.tables.sheets import Cell, Limits, Line, Sheet, at_row, quoted
from firmware.tables.units import KINDS, convert, folded, squashed, unit_for
from hal.text import BadInput, Text
from procedures.procedure import Column
from procedures.record import Row

READINGS_LIMITS = Limits(megabytes=16, rows=200_000)
NOTHING = re.compile(r"[-–—/\\]+|n/?a")
VOID = re.compile(r"(void(ed)?|invalid)\b|已?作废|无效")
SUMMARY = re.compile(r"(mean|average|avg|(sub|grand )?total|sum|平均值?|均值|[合总小]计)\s*([:(].*)?")
FOOTER = re.compile(
    r"(校准|检定|试验|测量)(结果|结论|员|人员?|日期|地点)|核验|审核|批准|签[发名字]|记录人|制表|日期|备注|说明|结论|注\d*:"
    r"|(results?|notes?|remarks?|date|signed|signature|technician|operator|source|\w+ed (by|on|at))\b"
)
UNIT_LINE = re.compile(r"(?<!\w)(?:(?:计量|质量)?单位|units?)\s*[:=]\s*([^\s,;()]+)")
UNIT_HEADINGS = ("unit", "units", "单位", "计量单位")
TWO_UNITS = Text("two different units are given")

TextReader = Callable[[Cell], str]


@dataclass
class Table:
    rows: list[Row] = field(default_factory=list)
    notices: list[Text] = field(default_factory=list)
    """What the file holds that was passed over."""


def read_table(
    sheets: Sequence[Sheet], columns: Sequence[Column], texts: Mapping[str, TextReader] | None = None
) -> Table:
    """The table with these columns. Those named in `texts` hold neither numbers nor words, and are read by it."""
    headings = Headings(columns)
    sheet, start = headings.find(sheets)
    if sheet.flaw:
        raise BadInput(sheet.flaw)
    reader = _Reader(texts or {})
    for above, layout, lines in _sections(headings, sheet.lines, start):
        reader.read(above, layout, lines, sheet.delimiter)
    if not reader.table.rows:
        raise BadInput(Text("the table has no rows that count"))
    return reader.table


def _sections(headings: Headings, lines: list[Line], start: int) -> Iterator[tuple[list[Line], Layout, list[Line]]]:
    """Headings may come again, as after a page break, and need not be in the same order or units."""
    starts = [start, *(i for i in range(start + 1, len(lines)) if not _numbers(lines[i]) and headings.are_on(lines[i]))]
    for first, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        yield lines[:start], headings.layout(lines[first]), lines[first + 1 : end]


def _numbers(line: Line) -> list[int]:
    return [position for position, cell in line.cells.items() if written(cell)]


def _words(line: Line) -> str:
    return " ".join(cell.text for _, cell in sorted(line.cells.items()))


class _Reader:
    def __init__(self, texts: Mapping[str, TextReader]) -> None:
        self.table = Table()
        self._texts = texts
        self._groups: dict[int, dict[str, str]] = {}

    def read(self, above: list[Line], layout: Layout, lines: list[Line], delimiter: str) -> None:
        blocks = layout.blocks
        numeric = {h.position for block in blocks for h in block if self._is_numeric(h.column)}
        if numeric:
            blocks, lines = _with_units(above, layout, lines)
        if layout.others:
            self._notice(Text("columns not read: {names}")(names=", ".join(map(quoted, layout.others.values()))))
        for line in above:
            if len(numeric) > 1 and numeric <= set(_numbers(line)):
                self._pass_over(line)
        lines = [line for line in lines if self._is_data(line, layout)]
        notation = Notation((line.cells[at] for line in lines for at in numeric & line.cells.keys()), delimiter)
        for index in range(len(blocks)):
            for line in lines:
                try:
                    self._read_row(line, index, blocks, notation)
                except BadInput as error:
                    raise BadInput(at_row(line.number, error.text)) from None

    def _is_numeric(self, column: Column) -> bool:
        return not column.words and column.name not in self._texts

    def _notice(self, text: Text) -> None:
        if text not in self.table.notices[-20:]:
            self.table.notices.append(text)

    def _pass_over(self, line: Line) -> None:
        self._notice(at_row(line.number, Text("not counted: {words}")(words=quoted(_words(line)))))

    def _is_data(self, line: Line, layout: Layout) -> bool:
        headings = [heading for block in layout.blocks for heading in block]
        is_named = any(h.position in line.cells and _word(h.column, line.cells[h.position]) for h in headings)
        names = {h.position for h in headings if h.column.name in self._texts and is_named}
        is_summary = any(SUMMARY.fullmatch(folded(line.cells[at].text)) for at in line.cells.keys() - names)
        if is_summary or (not is_named and self._is_footer(line, headings)):
            self._pass_over(line)
            return False
        if max(_numbers(line), default=0) >= layout.width:
            cause = Text("a number stands under no heading. Is a comma both separator and decimal sign?")
            raise BadInput(at_row(line.number, cause))
        if len(line.cells) > 1 and not any(heading.position in line.cells for heading in headings):
            self._pass_over(line)
        return True

    def _is_footer(self, line: Line, headings: list[Heading]) -> bool:
        words = folded(_words(line))
        if words.startswith("#") and len(line.cells) == 1:
            return True
        if not FOOTER.match(words):
            return False
        if self._texts:  # "Source Energy" is a customer.
            return ":" in words
        # A remark may stand in front of a reading.
        is_beside = min(line.cells) not in {heading.position for heading in headings}
        required = {h.position for h in headings if h.column.is_required and self._is_numeric(h.column)}
        return not (is_beside and required and required <= set(_numbers(line)))

    def _read_row(self, line: Line, index: int, blocks: list[list[Heading]], notation: Notation) -> None:
        block, groups = blocks[index], self._groups.setdefault(index, {})
        if len(line.cells) == 1 and _is_remark(line, blocks):
            groups.clear()  # It may be the title of another group.
            self._pass_over(line)
            return
        is_void = self._is_void(line, index, blocks)
        filled = [h for h in block if h.position in line.cells and (h.column.is_group or not is_void)]
        cells = {h.column.name: value for h in filled if (value := self._value(h, line.cells[h.position], notation))}
        grouped = [heading.column for heading in block if heading.column.is_group]
        if any(column.words and cells.get(column.name) not in (None, groups.get(column.name)) for column in grouped):
            groups.clear()
        groups |= {column.name: cells[column.name] for column in grouped if column.name in cells}
        if is_void:
            self._pass_over(line)
        elif any(not h.column.is_group and not h.column.words and h.column.name in cells for h in block):
            cells = groups | cells
            for column in (h.column for h in block if h.column.words and h.column.is_required):
                if column.name not in cells:
                    raise BadInput(Text("{column} is empty")(column=column.name))
            self.table.rows.append(Row(number=line.number, cells=cells))

    def _is_void(self, line: Line, index: int, blocks: list[list[Heading]]) -> bool:
        left = blocks[index][0].position if index else 0
        right = blocks[index + 1][0].position if index + 1 < len(blocks) else max(line.cells) + 1
        beside = (line.cells.keys() & range(left, right)) - {heading.position for heading in blocks[index]}
        return any(VOID.match(folded(line.cells[position].text)) for position in beside)

    def _value(self, heading: Heading, cell: Cell, notation: Notation) -> str:
        column = heading.column
        try:
            if cell.flaw:
                raise BadInput(cell.flaw)
            if NOTHING.fullmatch(folded(cell.text)):
                return ""
            if column.name in self._texts:
                return self._texts[column.name](cell)
            if column.words:
                if word := _word(column, cell):
                    return word
                message = Text("{value} is not one of {words}")
                raise BadInput(message(value=quoted(cell.text), words=", ".join(column.words)))
            number, unit = notation.read(cell)
            return f"{convert(number, unit or heading.unit or column.unit, column.unit):zf}"
        except BadInput as error:
            raise BadInput(about(column.name, error.text)) from None


def _word(column: Column, cell: Cell) -> str | None:
    if not column.words or re.fullmatch(r"-\d+|\d*[.,]\d*[1-9]\d*", cell.text):
        return None
    text = squashed(re.sub(r"(?<=\d)[.,]0+$", "", cell.text))
    return next((word for word, others in column.words.items() if text in map(squashed, (word, *others))), None)


def _is_remark(line: Line, blocks: list[list[Heading]]) -> bool:
    """Whether the only cell of a line is prose in the first column."""
    first = blocks[0][0]
    cell = line.cells.get(first.position)
    return cell is not None and not (cell.flaw or re.search(r"\d", cell.text) or _word(first.column, cell))


def _with_units(above: list[Line], layout: Layout, lines: list[Line]) -> tuple[list[list[Heading]], list[Line]]:
    """Apply the units that a form gives in a line of their own, under the headings or beside the table."""
    for text in layout.others.values():
        if squashed(text) in UNIT_HEADINGS:
            raise BadInput(about(quoted(text), Text("put each unit in its heading, or after its number")))
    remarks = (*above, *(line for line in lines if len(line.cells) == 1))
    stated = [unit for line in remarks for unit in UNIT_LINE.findall(folded(_words(line)))]
    headings = [heading for block in layout.blocks for heading in block]
    under: dict[int, Cell] = {}
    if lines and not _numbers(lines[0]):
        cells = {h.position: lines[0].cells[h.position] for h in headings if h.position in lines[0].cells}
        if any(squashed(cell.text) in kind for cell in cells.values() for kind in KINDS):
            under, lines = cells, lines[1:]

    def unit_of(heading: Heading) -> str:
        if heading.position in under and heading.column.unit:
            unit = under[heading.position].text
            if heading.unit and unit_for(unit, heading.column.unit) != unit_for(heading.unit, heading.column.unit):
                raise BadInput(about(heading.column.name, TWO_UNITS))
            return unit
        if heading.unit or not heading.column.unit:
            return heading.unit
        fitting = {size: unit for unit in stated if (size := unit_for(unit, heading.column.unit))}
        if len(fitting) > 1:
            raise BadInput(about(heading.column.name, TWO_UNITS))
        # 单位 also means an organisation, whose name is longer than a unit's.
        short = (unit for unit in stated if unit.isascii() or len(unit) <= 2)
        strange = (unit for unit in short if not any(squashed(unit) in kind for kind in KINDS))
        return next(iter(fitting.values()), next(strange, ""))

    return [[heading._replace(unit=unit_of(heading)) for heading in block] for block in layout.blocks], lines
