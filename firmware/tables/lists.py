"""Reading a table of text, such as a job list, and telling its entries from the lines around them."""

import re
from collections.abc import Callable, Mapping

from firmware.tables.account import Account
from firmware.tables.cells import Cell, Line, about, at_cell, on_sheet, quoted, spot_of, words_of
from firmware.tables.layouts import Heading
from firmware.tables.names import Names
from firmware.tables.numbers import is_number
from firmware.tables.sections import Division, Section
from firmware.tables.values import number_in, word_in
from firmware.tables.vocabulary import (
    ALL_WELL,
    COUNT,
    DITTO,
    FOOTER,
    HAN,
    NOTE,
    VOID_MENTION,
    is_nothing,
    is_of_the_row,
    is_summary,
    plain,
    role_of,
    run_number,
    says_void,
)
from hal.text import BadInput, Text

TextReader = Callable[[Cell], str]
TALLY = re.compile(
    rf"(?:以上|本[页批次])?(?:[合总小共]计|共有?)?:? ?(?:{COUNT}|两) ?[台件套项个家只]件?\.?"
    r"|\d+ (?:items?|jobs?|units?)|total[: ]+\d.*"
)
POINTER = re.compile(
    r"同[左右下]?|[见如][上下前]|同第?\d+[行号项]?|.*(?:同上|〃|以下空白).*|[々仝ゝ上]|相?同前?|一样|[\W_]*"
)
BLANK_BELOW = re.compile(r"[\W_]*(?:以下空白|以下无内容|此行空白)[\W_]*")
SIGNER = re.compile(rf"(?:[{HAN}]{{1,4}}(?:人员?|员|电话|日期|签[字名])|电话|手机|传真)(?::.*)?")
FIELD = re.compile(rf"[{HAN}]{{2,}} ?:")
# A lone cell is an entry only if it is plainly the name of an organisation, or a serial number.
NAME = re.compile(
    r"[^,，。:：]*(?:公司|集团|中心|[厂站院所局])|[A-Z][\w&.'-]*(?: [A-Z&][\w&.'-]*)*|[A-Za-z/-]*\d[A-Za-z\d/-]*"
)
UNIQUE = ("serial", "asset_number")
UNCLEAR = Text("the remark {remark} is not understood. Write 作废 or void alone under 备注, or delete it")


class Lists:
    """The reader of the tables of text in one file."""

    def __init__(self, names: Names, texts: Mapping[str, TextReader], account: Account) -> None:
        self._names, self._texts, self._account = names, texts, account
        self._above: dict[str, str] = {}
        self._groups: dict[str, str] = {}

    def read(self, division: Division) -> None:
        """Read one sheet's entries into the account."""
        self._account.sheet, self._above, self._groups = division.sheet.name, {}, {}
        if not division.sections and division.sheet.lines:
            self._account.notice(Text("not read, as it holds no such list"))
        for section in division.sections:
            layout = section.layout
            if layout.fault:
                raise BadInput(on_sheet(self._account.shown_sheet, layout.fault))
            if layout.others:
                names = ", ".join(map(quoted, layout.others.values()))
                self._account.notice(Text("columns not read: {names}")(names=names))
            for slot in (slot for panel in layout.panels for slot in panel):
                for _, line in division.lines_of(section):
                    cells = {at: cell for at, cell in line.cells.items() if at in slot.sides and at not in slot.foreign}
                    self._read_line(Line(line.number, cells), slot.headings, section)

    def _read_line(self, line: Line, headings: list[Heading], section: Section) -> None:
        cells = {at: cell for at, cell in line.cells.items() if not is_nothing(cell.text)}
        filled = [heading for heading in headings if heading.position in cells]
        is_named = any(self._is_name(heading, cells[heading.position]) for heading in filled)
        own = [plain(cell.text) for cell in cells.values() if not cell.is_repeat]
        if not own:
            return
        said = [text for text in own if run_number(text) is None] or own
        is_closing = all(map(BLANK_BELOW.fullmatch, said)) or (
            SIGNER.fullmatch(said[0]) and (said == own or ":" in said[0])
        )
        if not is_named and (is_closing or _is_footer(own)):
            self._account.pass_over(line)
            return
        beside = {at: cell for at, cell in cells.items() if at not in {heading.position for heading in headings}}
        values = {heading.column.name: self._value(line, heading, section) for heading in filled}
        self._groups |= {each.column.name: values[each.column.name] for each in filled if each.column.is_group}
        details = [heading for heading in filled if not heading.column.is_group]
        if not details:
            if any(run_number(cell.text) is None for cell in beside.values()):
                self._account.pass_over(line)
            return
        self._above = self._groups | values
        if self._is_struck_off(line, beside, section):
            self._account.pass_over(line, Text("marked void"))
            return
        for position in (each.position for each in details if VOID_MENTION.search(plain(cells[each.position].text))):
            raise self._account.refusal(spot_of(line, position), UNCLEAR(remark=quoted(cells[position].text)))
        is_numbered = any(role_of(section.layout.others.get(at, "")) == "run" and is_number(cells[at]) for at in beside)
        first = cells[details[0].position].text
        if not is_named and (FIELD.match(plain(first)) or not (is_numbered or len(own) > 1 or NAME.fullmatch(first))):
            cause = Text("{words} may be a note and not a job. Write its procedure beside it, or delete the row")
            raise self._account.refusal(spot_of(line, details[0].position), cause(words=quoted(words_of(line))))
        for heading in headings:
            if heading.column.is_required and heading.column.name not in self._above:
                cause = Text("{column} is empty")(column=heading.column.name)
                raise self._account.refusal(spot_of(line, heading.position), cause)
        self._account.count(self._above, [spot_of(line, heading.position) for heading in filled])

    def _is_name(self, heading: Heading, cell: Cell) -> bool:
        """Whether the cell gives the line a group of its own."""
        is_word = self._names.word(heading.column, cell.text) or _is_ditto(cell)
        return bool(heading.column.words and is_word) and not cell.is_repeat

    def _is_struck_off(self, line: Line, beside: dict[int, Cell], section: Section) -> bool:
        """Whether a remark voids the entry. Any other is passed on as a notice, since the operator picks the job."""
        for position, cell in beside.items():
            heading, spot = section.layout.others.get(position, ""), spot_of(line, position)
            if says_void(cell.text) and is_of_the_row(heading):
                return True
            if VOID_MENTION.search(plain(cell.text)):
                raise self._account.refusal(spot, UNCLEAR(remark=quoted(cell.text)))
            if not heading and is_number(cell) and position >= section.layout.width:
                cause = Text("a number stands under no heading. Give it one, unless it follows a decimal comma")
                raise self._account.refusal(spot, cause)
            if (not heading or role_of(heading) == "remark") and not ALL_WELL.fullmatch(plain(cell.text)):
                self._account.notice(at_cell(spot, Text("remark not kept: {remark}")(remark=quoted(cell.text))))
        return False

    def _value(self, line: Line, heading: Heading, section: Section) -> str:
        column, cell = heading.column, line.cells[heading.position]
        try:
            if cell.flaw:
                raise BadInput(cell.flaw)
            if _is_ditto(cell) and column.name in self._above and column.name not in UNIQUE:
                return self._above[column.name]
            if _is_ditto(cell) or POINTER.fullmatch(plain(cell.text).strip("()[]【】.")):
                raise BadInput(Text("it is not clear what {value} stands for. Write it out")(value=quoted(cell.text)))
            if column.name in self._texts:
                return self._texts[column.name](cell)
            if column.words:
                return word_in(cell, column, self._names)
            return f"{number_in(cell, heading, section.notation):zf}"
        except BadInput as error:
            raise self._account.refusal(spot_of(line, heading.position), about(column.name, error.text)) from None


def _is_ditto(cell: Cell) -> bool:
    """Whether a cell is a ditto mark, with any brackets round it, and even if the mark is repeated."""
    return bool(re.fullmatch(rf"(?:(?:{DITTO.pattern}) ?){{1,4}}", plain(cell.text).strip("()[]【】. ")))


def _is_footer(texts: list[str]) -> bool:
    """Whether a line that names no group is a count, a note or a signature. "Source Energy" is a customer."""
    first = texts[0]
    is_label = FOOTER.match(first) or NOTE.match(first)
    is_signed = is_label and (
        ":" in " ".join(texts) or first.startswith("#") or (len(first) <= 5 and not first.isascii())
    )
    return bool(is_signed or first.endswith(":") or any(is_summary(text) or TALLY.fullmatch(text) for text in texts))
