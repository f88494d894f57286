"""Reading the text files that people write, whichever editor saved them."""

import codecs
import math
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import msgspec.inspect

from hal.text import BadInput, Text

T = TypeVar("T")
MAX_TOML_BYTES = 1 << 20
# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
NOT_TEXT = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")
AT_KEY = Text("{file}: {key}: {cause}")


def decode_text(data: bytes, name: str) -> str:
    """The text of a file in UTF-8, UTF-16 or GB 18030 (which includes GBK), less any byte-order mark."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if not NOT_TEXT.search(text):
            return text.lstrip("\ufeff").rstrip("\x1a")  # DOS tools end a file with Ctrl-Z.
    raise BadInput(Text("{file} is not text in UTF-8, UTF-16 or GBK. Save it as UTF-8")(file=name))


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return (encoding,)
    if b"\0" in data:  # In unmarked UTF-16, the high byte of every digit, comma and line end is zero.
        return ("utf-16-le",) if data[1::2].count(0) >= data[::2].count(0) else ("utf-16-be",)
    return ("utf-8", "gb18030")


def read_toml(path: Path, kind: type[T]) -> T:
    """A TOML file as a msgspec type. Every failure is a `BadInput` that names the file, the key and the cause."""
    table = _parse(path)
    for key, cause in _faults(table, msgspec.inspect.type_info(kind), ""):
        raise BadInput(AT_KEY(file=path, key=key, cause=cause))
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        cause_words, _, where = str(error).partition(" - at `$")
        if missing := re.fullmatch("Object missing required field `(.*)`", cause_words):
            key, cause = f"{where.rstrip('`')}.{missing[1]}", Text("this key is missing")
        else:
            key, cause = where.rstrip("`"), Text("wrong value ({detail})")(detail=cause_words.replace(" | null", ""))
        raise BadInput(AT_KEY(file=path, key=key.lstrip(".") or "-", cause=cause)) from None


def _parse(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TOML_BYTES + 1)
    except OSError as error:
        raise BadInput(Text("{file} cannot be read: {cause}")(file=path, cause=error.strerror)) from None
    if len(data) > MAX_TOML_BYTES:
        raise BadInput(Text("{file} is larger than 1 MB")(file=path))
    text = re.sub("\r+\n?", "\n", decode_text(data, str(path)))
    # Text pasted from a web page, or typed with a Chinese input method, is indented with wide or no-break spaces.
    text = re.sub("(?m)^[ \t\u00a0\u3000]+|[ \t\u00a0\u3000]+$", "", text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause = Text("not valid TOML ({detail})")(detail=error)
        where = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(where[1]) - 1] if where else ""
        if wide := re.search("[“”‘’＝，［］【】＃．。－−\u00a0\u3000０-９]", line):
            cause = Text("{cause}; type {sign} in its plain English form")(cause=cause, sign=repr(wide[0]))
        raise BadInput(AT_KEY(file=path, key=repr(line[:60]) if line else "-", cause=cause)) from None


def _faults(value: object, kind: msgspec.inspect.Type | None, key: str) -> Iterator[tuple[str, Text]]:
    """What msgspec would let through, or would not explain: NaN, infinity, and misspelt keys and choices."""
    options = kind.types if isinstance(kind, msgspec.inspect.UnionType) else (kind,)
    if isinstance(value, float) and not math.isfinite(value):
        yield key, Text("must be a finite number")
    elif isinstance(value, str) and (choices := _choices(options)) and value not in choices:
        yield key, Text("{value} is not one of {choices}")(value=repr(value), choices=", ".join(choices))
    elif isinstance(value, list):
        item_kind = next((o.item_type for o in options if isinstance(o, msgspec.inspect.CollectionType)), None)
        for index, item in enumerate(value):
            yield from _faults(item, item_kind, f"{key}[{index}]")
    elif isinstance(value, dict):
        known, is_closed = _keys(value, options)
        for name, item in value.items():
            inner = f"{key}.{name}".lstrip(".")
            if is_closed and name not in known:
                yield inner, _unknown(name, list(known))
            yield from _faults(item, known.get(name), inner)


def _keys(
    table: dict[str, Any], options: tuple[msgspec.inspect.Type | None, ...]
) -> tuple[dict[str, msgspec.inspect.Type | None], bool]:
    """The type under each key of a table, and whether other keys are refused."""
    for option in options:
        if isinstance(option, msgspec.inspect.DictType):
            if isinstance(option.key_type, msgspec.inspect.LiteralType):
                return dict.fromkeys(map(str, option.key_type.values), option.value_type), True
            return dict.fromkeys(table, option.value_type), False
        if isinstance(option, msgspec.inspect.StructType) and table.get(option.tag_field or "") == option.tag:
            tag = dict.fromkeys([option.tag_field] if option.tag_field else [])
            return tag | {field.encode_name: field.type for field in option.fields}, option.forbid_unknown_fields
    if tagged := [option for option in options if isinstance(option, msgspec.inspect.StructType) and option.tag]:
        return {str(tagged[0].tag_field): msgspec.inspect.LiteralType(tuple(str(o.tag) for o in tagged))}, False
    return {}, False


def _choices(options: tuple[msgspec.inspect.Type | None, ...]) -> list[str]:
    """The words that a key may hold; none if it takes any text."""
    if any(isinstance(option, msgspec.inspect.StrType) for option in options):
        return []
    literals = (option for option in options if isinstance(option, msgspec.inspect.LiteralType))
    return [value for literal in literals for value in literal.values if isinstance(value, str)]


def _unknown(name: str, known: list[str]) -> Text:
    import difflib  # A rig whose files are sound is spared its memory.

    if close := difflib.get_close_matches(name.lower(), known, n=1):
        return Text("unknown key; did you mean {key}?")(key=close[0])
    return Text("unknown key; the keys here are {keys}")(keys=", ".join(known))
