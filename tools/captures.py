"""Reading a serial capture, whether it was saved as raw bytes or as one of the usual hex dumps."""

import re
import sys
from contextlib import suppress
from pathlib import Path

from hal.text import BadInput, Text

LARGEST_CAPTURE = 16 << 20
MOST_HEADINGS = 8
HEX_RUN = re.compile(r"(?:[0-9A-Fa-f]{2}[ ,-]+(?:0[xX])?){4}|(?:[0-9A-Fa-f]{4,8} ){3}")
HEADINGS = re.compile(r"\s*(?:(?i:offset)\S*\s+)?00 01 02 03 04 05 06 07 +08 09")
PAIR = r"(?:0[xX])?[0-9A-Fa-f]{2}"
STAMP = re.compile(
    r"\s*(?:\[[^\]]*\]|[\d/-]{8,10}[ T]|\d\d:\d\d:\d\d[.\d]*|(?i:RX|RECV|RECEIVED?|HEX)\b|接收|收|[←◆«<>:：#]|->)\s*"
)
"""What a terminal program puts before the bytes that it received."""
SENT = re.compile(r"(?i)\s*(\[[^\]]*\]\s*)?(\[?(TX|SEND|SENT)\b|发)")
OFFSET_ROW = re.compile(r"\s*([0-9A-Fa-f]{4,16})[hH]?(:?)(?:\s+(.*))?")
BARE_ROW = re.compile(rf"((?:{PAIR}(?:[ ,-]|, |  (?={PAIR} {PAIR})))*{PAIR}),?(?:\s*|(?:\s{{2,}}|\t|\s[|;>]).*)")


def read_capture(name: str) -> bytes:
    """The bytes captured in a file, or in standard input for `-`. A hex dump is turned back into bytes."""
    with sys.stdin.buffer if name == "-" else Path(name).open("rb") as file:
        capture = file.read(LARGEST_CAPTURE + 1)
    if len(capture) > LARGEST_CAPTURE:
        raise BadInput(Text("{file} is larger than 16 MB; decode it in parts")(file=name))
    # PowerShell's `>` saves UTF-16, and Notepad may put a byte-order mark first.
    if capture.startswith((b"\xff\xfe", b"\xfe\xff")) and b"\0" in capture[2:6]:
        text = capture.decode("utf-16", "replace")
        capture = text.encode("latin-1", "replace")
    else:
        capture = capture.removeprefix(b"\xef\xbb\xbf")
        try:
            text = capture.decode()
        except UnicodeDecodeError:
            text = capture.decode("gbk", "replace")
    rows = [row for row in re.split(r"[\r\n]+", text) if row.strip()]
    # A dump may have a title, and headings over its columns.
    first = next(
        (index for index, row in enumerate(rows[:MOST_HEADINGS]) if HEX_RUN.search(row) and not HEADINGS.match(row)), 0
    )
    return _with_offsets(rows[first:]) or _without_offsets(rows[first:]) or _unbroken(rows) or capture


def _unbroken(rows: list[str]) -> bytes | None:
    """Parse unbroken hex digits, as `xxd -p` prints them. Returns None for anything else."""
    digits = "".join(row.strip() for row in rows)
    is_dump = re.fullmatch("(?:[0-9a-fA-F]{2})++", digits) and len(rows[0]) >= 24 and re.search("[a-fA-F]", digits)
    return bytes.fromhex(digits) if is_dump else None


def _with_offsets(rows: list[str]) -> bytes | None:
    """Parse the output of hexdump, xxd or od. Returns None for anything else.

    The offsets give each row's length, so its text is never taken for bytes.
    """
    found = [None if row.strip() == "*" else OFFSET_ROW.fullmatch(row) for row in rows]
    if (
        not found
        or not found[0]
        or any(match is None and row.strip() != "*" for match, row in zip(found, rows, strict=True))
    ):
        return None
    first = found[0]
    if not re.match(r"[0-9A-Fa-f]{2} [0-9A-Fa-f]{2}\b|(?:[0-9A-Fa-f]{4}){1,2} [0-9A-Fa-f]{2}", first[3] or ""):
        return None
    offsets = [match[1] for match in found if match]
    base = _base(offsets, len(_row_bytes(first[3], 16))) if len(first[1]) == 7 and not first[2] else 16
    is_swapped = not first[2] and len(first[3].split()[0]) == 4  # Plain hexdump prints words, low byte first.
    starts = [int(offset, base) - int(offsets[0], base) for offset in offsets]
    data, place = bytearray(), 0
    width = 0
    for match, following in zip(found, [*found[1:], first], strict=True):
        if match:
            place += 1
            length = starts[place] - starts[place - 1] if place < len(starts) else None
            row = _row_bytes(match[3] or "", min(filter(None, (length, width, 64))), is_swapped)
            width = width or len(row)
            if length is not None and following is None and row and 0 < length <= LARGEST_CAPTURE - len(data):
                row *= length // len(row)  # A star stands for rows that repeat the one before it.
            if length not in (None, len(row)):
                return None
            data += row
    return bytes(data)


def _base(offsets: list[str], width: int) -> int:
    """The number base of a dump's offsets: the one in which its second row follows its first.

    Besides hexadecimal, od can count in octal or in decimal.
    """
    for base in (8, 10):
        with suppress(ValueError, IndexError):
            numbers = [int(offset, base) for offset in offsets]
            if numbers[1] - numbers[0] == width:
                return base
    return 16


def _row_bytes(text: str, most: int, is_swapped: bool = False) -> bytes:
    """The bytes at the start of a row, up to the gap or the bar before its text."""
    is_grouped = bool(re.match(r"[0-9A-Fa-f]{4}", text))
    gap = " " if is_grouped else r"(?:  (?=[0-9A-Fa-f]{2}(?: |$))| [-|] (?=[0-9A-Fa-f]{2} )|[ -])"
    found = re.match(rf"(?:(?:[0-9A-Fa-f]{{2}}){{1,{4 if is_grouped else 1}}}(?:{gap}|(?=\s|$)))*", text)
    groups = re.findall("[0-9A-Fa-f]+", found[0] if found else "")
    return b"".join(bytes.fromhex(group)[:: -1 if is_swapped else 1] for group in groups)[:most]


def _without_offsets(rows: list[str]) -> bytes | None:
    """Parse hex pairs as a terminal program logs them, perhaps with a time stamp before and the text after."""
    data, longest = bytearray(), 0
    for whole_row in rows:
        if SENT.match(row := whole_row):
            continue
        while not BARE_ROW.fullmatch(row.strip()) and (stamp := STAMP.match(row)):
            row = row[stamp.end() :]
        if not (found := BARE_ROW.fullmatch(row.strip())):
            if row == whole_row:
                return None
            continue  # A stamped line with no bytes is the program's own remark.
        pairs = bytes.fromhex(re.sub("0[xX]|[ ,-]", "", found[1]))
        data += pairs
        longest = max(longest, len(pairs))
    # A scale that sends two digits and a line end is not a dump.
    return bytes(data) if len(data) >= 8 and (longest > 2 or re.search("[A-Fa-f]", "".join(rows))) else None
