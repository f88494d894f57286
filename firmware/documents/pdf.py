"""A document as a PDF, typeset in a process of its own so that its memory and its time are not the firmware's."""

import base64
import json
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from firmware.tables.writing import printable
from hal.text import Problem, Text

TIMEOUT_S = 180
LONGEST_TEXT = 1000
TYPESETTER = Path(__file__).with_name("typeset.py")


def pdf_bytes(document: Mapping[str, object], logo: bytes | None) -> bytes:
    request = {"document": json.dumps(_plain(document)), "logo": base64.b64encode(logo or b"").decode()}
    command = [sys.executable, "-P", str(TYPESETTER)]
    try:
        done = subprocess.run(command, input=json.dumps(request).encode(), capture_output=True, timeout=TIMEOUT_S)
    except subprocess.TimeoutExpired:
        raise Problem(Text("The PDF took too long. Export it on a computer.")) from None
    except OSError as error:
        cause = str(error.strerror)
    else:
        if done.returncode == 0:
            return done.stdout
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or str(done.returncode)
    raise Problem(Text("The PDF could not be made: {cause}")(cause=cause))


def _plain(value: object) -> object:
    """As JSON holds it. Words become a string, or an object with both languages where those differ."""
    if isinstance(value, Text):
        chinese, english = (_plain(value.render(language).strip()) for language in ("zh", "en"))
        return chinese if chinese == english else {"zh": chinese, "en": english}
    if isinstance(value, str):
        return printable(value[:LONGEST_TEXT]) + "…" * (len(value) > LONGEST_TEXT)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
