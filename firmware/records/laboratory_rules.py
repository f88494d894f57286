"""What a laboratory may not set, and the pattern of its certificates' numbers."""

import re
from datetime import date
from unicodedata import normalize

from hal.text import Text

REGULATION = re.compile(
    r"(?<![A-Z])(JJ[GF]|GB|OIML|ISO|IEC|SAE|EN|DB\d*|NB|T/[A-Z]+|NIST)(?![A-Z])[-—–\s/A-Z]{0,12}?(\(\w{1,4}\))?\s*[A-Z]?\s*(\d{2,5})",
    re.IGNORECASE,
)
OF_LABORATORIES = {
    "JJF": ("1033", "1059", "1069", "1094"),
    "ISO": ("17025", "9001"),
    "IEC": ("17025",),
    "GB": ("27025",),
}
"""The texts on how a laboratory works. They hold no limit for an instrument, so they may be named."""
CITING = ("cover_note", "limit_name", "template")
CHOICES = {"languages": ("both", "zh"), "next_date": ("yes", "no")}
FIELD = re.compile(r"\{(year|yy|month|n(?::([1-9]))?)\}")
OWN_LIMIT = "specification"
UNAPPLIED = Text("it cites {code}, whose limits calrig has not applied. A certificate names its own basis")


def fault_of(name: str, value: str) -> Text | None:
    """Why this value cannot stand for that setting."""
    if name in CHOICES and value not in CHOICES[name]:
        return Text("{value} is not one of {choices}")(value=repr(value), choices=", ".join(CHOICES[name]))
    if name in CITING and (cited := cited_regulation(value)):
        return UNAPPLIED(code=cited)
    if name == "limit_name" and (kind := re.search("检定规程|(?i:regulation|JJG)", value)):
        return UNAPPLIED(code=kind[0])
    if name == "template" and re.search(r'"@\w+/', value):
        return Text("it imports a package, which would need the internet")
    if name == "limit" and value != OWN_LIMIT and not (re.fullmatch(r"\d{1,6}(\.\d{1,6})?", value) and float(value)):
        return Text("give a number above zero, or the word specification")
    if name == "set_expires" and not _is_date(value):
        return Text("{value} is not a date. Write it as 2026-03-25")(value=repr(value))
    if name == "number_pattern" and not _is_pattern(value):
        return Text("it needs one {running}, and may have {others}")(
            running="{n} / {n:5}", others="{year}, {yy}, {month}"
        )
    return None


def cited_regulation(text: str) -> str | None:
    """The code of the first regulation that a text cites, other than those on how a laboratory works."""
    found = (
        each
        for each in REGULATION.finditer(normalize("NFKC", text))
        if each[3] not in OF_LABORATORIES.get(each[1].upper(), ())
    )
    return next((each[0] for each in found if not each[1].islower() or each[1] in ("jjg", "jjf", "oiml")), None)


def _is_date(text: str) -> bool:
    try:
        return str(date.fromisoformat(text)) == text
    except ValueError:
        return False


def _is_pattern(pattern: str) -> bool:
    running = [field for field in FIELD.finditer(pattern) if field[1].startswith("n")]
    return len(running) == 1 and not set("{}") & set(FIELD.sub("", pattern))


def numbered(pattern: str, day: date, running: int | str) -> str:
    """The pattern's number for that day, with this running number."""
    values = {"year": f"{day:%Y}", "yy": f"{day:%y}", "month": f"{day:%m}"}
    is_count = isinstance(running, int)
    return FIELD.sub(lambda field: values.get(field[1]) or str(running).zfill(int(field[2] or 1) * is_count), pattern)


def follows(pattern: str, number: str) -> bool:
    """Whether a number has the pattern's form, for any day."""
    forms = {"year": r"\d{4}", "yy": r"\d\d", "month": r"(0[1-9]|1[0-2])"}
    parts = FIELD.split(pattern)
    form = re.escape(parts[0])
    for name, width, text in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        form += forms.get(name, rf"\d{{{width or 1},}}") + re.escape(text)
    return re.fullmatch(form, number, re.ASCII) is not None
