"""`calrig lab`: the laboratory's particulars, pictures, template and signing certificate."""

import argparse
import os
from pathlib import Path

from firmware.issuing.signing import CERTIFICATE_FILE, keep_certificate
from firmware.issuing.specimen import try_template
from firmware.records.database import DATABASE_FILE
from firmware.records.laboratory import (
    OF_A_PROCEDURE,
    WORDED,
    Laboratory,
    checked_laboratory,
    laboratory,
    read_laboratory,
    read_logo,
    read_template,
    set_laboratory,
)
from firmware.records.reader import Reader
from tools.issuing import PASSWORD_VARIABLE
from tools.options import add_data, add_json, add_pairs, pairs, print_json
from tools.report import aligned
from tools.stores import open_for_writing

FILES = {
    "logo": "a PNG or JPEG picture",
    "mark": "the accreditation's mark, as PNG or JPEG",
    "template": "the laboratory's own Typst template",
    "certificate": f"a PKCS #12 file to sign issued PDFs with; its password is taken from ${PASSWORD_VARIABLE}",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser)
    names = f"{', '.join(WORDED)}; or PROCEDURE. and one of {', '.join(OF_A_PROCEDURE)}"
    add_pairs(parser, "--set", f"one of {names}. An empty value clears it")
    parser.add_argument("--file", type=Path, metavar="FILE", help="take everything from a laboratory.toml")
    for name, summary in FILES.items():
        either = parser.add_mutually_exclusive_group()
        either.add_argument(f"--{name}", type=Path, metavar="FILE", help=summary)
        either.add_argument(f"--no-{name}", action="store_true", help=f"remove the {name}")
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    _change(arguments)
    found = Laboratory()
    if (arguments.data / DATABASE_FILE).exists():
        with Reader.open(arguments.data) as reader:
            found = laboratory(reader)
    shown = {name: getattr(found, name) for name in WORDED}
    shown |= {f"{each}.{name}": value for each, own in found.procedures.items() for name, value in own.items() if value}
    has = {"logo": found.logo, "mark": found.mark, "template": found.template}
    held = {name: bool(value) for name, value in has.items()} | {
        "certificate": (arguments.data / CERTIFICATE_FILE).exists()
    }
    if arguments.json:
        print_json(shown | {f"has_{name}": is_held for name, is_held in held.items()})
    else:
        rows = [
            *((name, value or "-") for name, value in shown.items()),
            *((name, "set" if is_held else "-") for name, is_held in held.items()),
        ]
        print("\n".join(aligned(rows)))
    return 0


def _change(arguments: argparse.Namespace) -> None:
    def given(name: str) -> tuple[Path | None, bool]:
        return getattr(arguments, name, None), getattr(arguments, f"no_{name}", False)

    def picture(name: str) -> bytes | None:
        path, is_removed = given(name)
        return read_logo(path) if path else b"" if is_removed else None

    words, filed_logo = read_laboratory(arguments.file) if arguments.file else ({}, None)
    words |= checked_laboratory(pairs(arguments.set))
    logo, mark = picture("logo"), picture("mark")
    logo = filed_logo if logo is None else logo
    (template, is_plain), (certificate, is_unsigned) = given("template"), given("certificate")
    words |= {"template": read_template(template)} if template else {"template": ""} if is_plain else {}
    if words.get("template"):
        try_template(words["template"])
    if words or logo is not None or mark is not None or certificate or is_unsigned:
        with open_for_writing(arguments.data) as store, store.writing():
            set_laboratory(store, words, logo, mark)
            if certificate or is_unsigned:
                store.audit("signing_certificate", change="set" if certificate else "removed")
            # Last, so that a store that takes no entry in its audit trail also leaves the certificate alone.
            if certificate:
                keep_certificate(arguments.data, certificate.read_bytes(), os.environ.get(PASSWORD_VARIABLE, ""))
            elif is_unsigned:
                (arguments.data / CERTIFICATE_FILE).unlink(missing_ok=True)
