"""Who issues the documents. It is kept in the store's preferences, so every change is audited."""

import base64
import io
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path

import msgspec

from firmware.records.reader import Reader
from firmware.records.store import Store
from hal.files import read_toml
from hal.text import BadInput, Text

MOST_CHARACTERS = 200
MOST_LOGO_BYTES = 5 << 20
MOST_LOGO_PIXELS = 5_000_000
LOGO_SIDE_PIXELS = 600
"""A logo 25 mm wide, at 600 to the inch."""


@dataclass(frozen=True)
class Laboratory:
    name: str = ""
    name_en: str = ""
    address: str = ""
    address_en: str = ""
    postcode: str = ""
    phone: str = ""
    email: str = ""
    authorisation: str = ""
    """The number of its authorisation or accreditation."""
    approver_title: str = ""
    logo: bytes | None = None
    """A PNG."""


WORDED = tuple(field.name for field in fields(Laboratory) if field.name != "logo")
_File = msgspec.defstruct("_File", [(name, str | int, "") for name in (*WORDED, "logo")], forbid_unknown_fields=True)


def laboratory(store: Reader, signer: str | None = None) -> Laboratory:
    """`signer` chooses another rig's, in an archive."""
    words = {name: store.preference(f"laboratory.{name}", signer) or "" for name in WORDED}
    return Laboratory(**words, logo=base64.b64decode(store.preference("laboratory.logo", signer) or "") or None)


def set_laboratory(store: Store, words: Mapping[str, str], logo: bytes | None = None) -> None:
    """Changes what is given. An empty `logo` removes it."""
    values = dict(words) | ({} if logo is None else {"logo": base64.b64encode(logo).decode()})
    changed = {f"laboratory.{name}": value for name, value in values.items()}
    store.set_preferences({name: value for name, value in changed.items() if value or store.preference(name)})


def checked_words(words: Mapping[str, str], known: tuple[str, ...]) -> dict[str, str]:
    """Users' words for a document, each on one line."""
    for name, value in words.items():
        if name not in known:
            raise BadInput(Text("{name} is not one of {known}")(name=repr(name), known=", ".join(known)))
        if len(value) > MOST_CHARACTERS or re.search("[\x00-\x08\x0e-\x1f\x7f\ud800-\udfff]", value):
            message = Text("{name} must be plain text of at most {count} characters")
            raise BadInput(message(name=name, count=MOST_CHARACTERS))
    return {name: " ".join(value.split()) for name, value in words.items()}


def read_laboratory(path: Path) -> tuple[dict[str, str], bytes]:
    """All the words of a `laboratory.toml`, and the logo beside it that it names."""
    words = {name: str(value) for name, value in msgspec.structs.asdict(read_toml(path, _File)).items()}
    logo = words.pop("logo").replace("\\", "/").rpartition("/")[2]
    if not words["name"].strip():
        raise BadInput(Text("{file} gives no name")(file=path.name))
    return checked_words(words, WORDED), read_logo(path.parent / logo) if logo else b""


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
