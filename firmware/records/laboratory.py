"""The particulars of the issuing laboratory. They are kept in the store's preferences, so every change is audited."""

import base64
import io
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from pathlib import Path

import msgspec

from firmware.records.laboratory_rules import fault_of
from firmware.records.reader import Reader
from firmware.records.store import Store
from hal.files import decode_text, read_toml
from hal.text import BadInput, Text
from procedures.registry import IDS

MOST_CHARACTERS = 200
MOST_TEMPLATE_BYTES = 200_000
MOST_LOGO_BYTES = 5 << 20
MOST_LOGO_PIXELS = 5_000_000
LOGO_SIDE_PIXELS = 600
"""A logo 25 mm wide, at 600 to the inch."""


@dataclass(frozen=True)
class Laboratory:
    """The issuing laboratory's name, address, marks and choices for its documents."""

    name: str = ""
    name_en: str = ""
    address: str = ""
    address_en: str = ""
    postcode: str = ""
    phone: str = ""
    email: str = ""
    authorisation: str = ""
    """The number of its legal authorisation."""
    approver_title: str = ""
    logo: bytes | None = None
    """A PNG, as is `mark`."""
    accreditation: str = ""
    """The number of its accreditation, which is printed beside `mark`."""
    mark: bytes | None = None
    website: str = ""
    fax: str = ""
    cover_note: str = ""
    languages: str = ""
    """`zh` for Chinese alone; otherwise both."""
    next_date: str = ""
    """`no` leaves the suggested next date off a calibration certificate."""
    number_pattern: str = ""
    template: str = ""
    """The source of its own Typst template."""
    procedures: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For each procedure's id, the values of `OF_A_PROCEDURE`."""


WORDED = tuple(each.name for each in fields(Laboratory) if each.name not in ("logo", "mark", "template", "procedures"))
OF_A_PROCEDURE = ("standard_set", "set_range", "set_accuracy", "set_certificate", "set_expires", "limit", "limit_name")
"""The 计量标准装置 with its certificate, and the limit for a statement of conformity."""
PER_PROCEDURE = tuple(f"{procedure}.{name}" for procedure in IDS for name in OF_A_PROCEDURE)
FILED = ("logo", "mark", "template")
_Table = msgspec.defstruct(
    "_Table",
    [(name, date if name == "set_expires" else str | int | float, "") for name in OF_A_PROCEDURE],
    forbid_unknown_fields=True,
)
_File = msgspec.defstruct(
    "_File",
    [
        *((name, str | int, "") for name in (*WORDED, *FILED)),
        *((name.replace("-", "_"), _Table | None, None) for name in IDS),
    ],
    rename={name.replace("-", "_"): name for name in IDS},
    forbid_unknown_fields=True,
)


def laboratory(store: Reader, signer: str | None = None) -> Laboratory:
    """Read the laboratory's particulars from the store. `signer` chooses another rig's, in an archive."""

    def value(name: str) -> str:
        return store.preference(f"laboratory.{name}", signer) or ""

    return Laboratory(
        **{name: value(name) for name in (*WORDED, "template")},
        logo=base64.b64decode(value("logo")) or None,
        mark=base64.b64decode(value("mark")) or None,
        procedures={each: {name: value(f"{each}.{name}") for name in OF_A_PROCEDURE} for each in IDS},
    )


def set_laboratory(
    store: Store, words: Mapping[str, str], logo: bytes | None = None, mark: bytes | None = None
) -> None:
    """Store those of the laboratory's particulars that are given. An empty `logo` or `mark` removes it."""
    pictures = {
        name: base64.b64encode(png).decode() for name, png in (("logo", logo), ("mark", mark)) if png is not None
    }
    changed = {f"laboratory.{name}": value for name, value in {**words, **pictures}.items()}
    store.set_preferences({name: value for name, value in changed.items() if value or store.preference(name)})


def checked_laboratory(words: Mapping[str, str]) -> dict[str, str]:
    """The laboratory's words, each refused by name if it could not be printed or acted on."""
    checked = checked_words(words, (*WORDED, *PER_PROCEDURE))
    for name, value in checked.items():
        if value and (cause := fault_of(name.rpartition(".")[2], value)):
            raise BadInput(Text("{name}: {value}")(name=name, value=cause))
    return checked


def read_template(path: Path) -> str:
    try:
        if path.stat().st_size > MOST_TEMPLATE_BYTES:
            raise BadInput(Text("{file} is larger than 200 kB")(file=path.name))
        source = decode_text(path.read_bytes(), path.name)
    except OSError as error:
        raise BadInput(Text("{file} cannot be read: {cause}")(file=path, cause=error.strerror)) from None
    if cause := fault_of("template", source):
        raise BadInput(Text("{name}: {value}")(name=path.name, value=cause))
    return source


def checked_words(words: Mapping[str, str], known: tuple[str, ...]) -> dict[str, str]:
    """Check users' words for a document, and put each on one line.

    Raises `BadInput` for a name that is not `known`, or a value that is too long or not plain text.
    """
    for name, value in words.items():
        if name not in known:
            raise BadInput(Text("{name} is not one of {known}")(name=repr(name), known=", ".join(known)))
        if len(value) > MOST_CHARACTERS or re.search("[\x00-\x08\x0e-\x1f\x7f\ud800-\udfff]", value):
            message = Text("{name} must be plain text of at most {count} characters")
            raise BadInput(message(name=name, count=MOST_CHARACTERS))
    return {name: " ".join(value.split()) for name, value in words.items()}


def read_laboratory(path: Path) -> tuple[dict[str, str], bytes]:
    """All the words of a `laboratory.toml`, and the logo beside it that it names.

    The mark, in Base64, and the template that it names are among the words.
    """
    table = msgspec.structs.asdict(read_toml(path, _File))
    words = {name: str(table[name]) for name in WORDED}
    for procedure in IDS:
        own = table[procedure.replace("-", "_")]
        words |= {f"{procedure}.{name}": str(getattr(own, name, "")) for name in OF_A_PROCEDURE}
    if not words["name"].strip():
        raise BadInput(Text("{file} gives no name")(file=path.name))
    logo, mark, template = (str(table[name]).replace("\\", "/").rpartition("/")[2] for name in FILED)
    words = checked_laboratory(words)
    words["mark"] = base64.b64encode(read_logo(path.parent / mark)).decode() if mark else ""
    words["template"] = read_template(path.parent / template) if template else ""
    return words, read_logo(path.parent / logo) if logo else b""


def read_logo(path: Path) -> bytes:
    """A PNG or JPEG file, as a PNG no larger than a certificate needs."""
    from PIL import Image, ImageOps

    too_large = BadInput(Text("{file} is too large: at most 5 MB and 5 megapixels")(file=path.name))
    try:
        if path.stat().st_size > MOST_LOGO_BYTES:
            raise too_large
        with Image.open(path, formats=("PNG", "JPEG")) as image:
            if image.width * image.height > MOST_LOGO_PIXELS:
                raise too_large
            image.thumbnail((LOGO_SIDE_PIXELS, LOGO_SIDE_PIXELS))
            png = io.BytesIO()
            ImageOps.exif_transpose(image).convert("RGBA").save(png, "PNG")
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, ValueError, SyntaxError) as error:
        if isinstance(error, OSError) and error.strerror:
            raise BadInput(Text("{file} cannot be read: {cause}")(file=path, cause=error.strerror)) from None
        raise BadInput(Text("{file} is not a whole PNG or JPEG picture")(file=path.name)) from None
    return png.getvalue()
