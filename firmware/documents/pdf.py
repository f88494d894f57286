"""A document as a PDF, typeset in a process of its own so that its memory and its time are not the firmware's."""

import base64
import json
import re
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from firmware.records.laboratory import Laboratory
from firmware.tables.writing import printable
from hal.children import last_words, run_aside
from hal.text import Problem, Text

TIMEOUT_S = 180
LONGEST_TEXT = 1000
TYPESETTER = Path(__file__).with_name("typeset.py")


class Attachment(NamedTuple):
    """A file to embed in a PDF."""

    name: str
    media_type: str
    relationship: Literal["source", "data", "alternative"]
    description: str
    content: bytes


def pdf_bytes(
    document: Mapping[str, object],
    logo: bytes | None,
    laboratory: Laboratory | None = None,
    attachments: Sequence[Attachment] = (),
) -> bytes:
    """Typeset a document as a PDF.

    A document that bears a date of issue is PDF/A-3. `laboratory` gives the mark, the template and the languages.
    """
    laboratory = laboratory or Laboratory()
    files = {"logo.png": logo, "mark.png": laboratory.mark, "template.typ": laboratory.template.encode()}
    files |= {attachment.name: attachment.content for attachment in attachments}
    marks = {"marks": _plain(document.get("marks", []), True)}  # A warning is worth both languages anywhere.
    request = {
        "document": json.dumps(
            {key: _plain(item, laboratory.languages != "zh") for key, item in document.items()} | marks
        ),
        "files": {name: base64.b64encode(content).decode() for name, content in files.items() if content},
        "attachments": [attachment[:4] for attachment in attachments],
        "is_archival": bool(document.get("issued")),
    }
    command = [sys.executable, "-P", str(TYPESETTER)]
    try:
        done = run_aside(command, json.dumps(request).encode(), TIMEOUT_S)
    except subprocess.TimeoutExpired:
        raise Problem(Text("The PDF took too long. Export it on a computer.")) from None
    except OSError as error:
        cause = str(error.strerror)
    else:
        if done.returncode == 0:
            return done.stdout
        cause = last_words(done.stderr) or str(done.returncode)
    if lacking := re.search(r'text `?"(.+?)"`? could not be displayed', cause):
        raise Problem(Text("The certificate's fonts lack the character {sign}. Write it another way")(sign=lacking[1]))
    raise Problem(Text("The PDF could not be made: {cause}")(cause=cause))


def _plain(value: object, has_english: bool) -> object:
    """A value in the form that JSON can hold.

    Words become a string, or an object with both languages where those differ.
    """
    if isinstance(value, Text):
        chinese, english = (_plain(value.render(language).strip(), has_english) for language in ("zh", "en"))
        return {"zh": chinese, "en": english} if has_english and chinese != english else chinese
    if isinstance(value, str):
        return printable(value[:LONGEST_TEXT]) + "…" * (len(value) > LONGEST_TEXT)
    if isinstance(value, Mapping):
        return {key: _plain(item, has_english) for key, item in value.items()}
    return [_plain(item, has_english) for item in value] if isinstance(value, list | tuple) else value
