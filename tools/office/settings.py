"""The page for the laboratory's particulars, pictures, template and signing certificate."""

from typing import Any

from flask import Blueprint, g, request
from werkzeug import Response

from firmware.issuing.signing import CERTIFICATE_FILE, keep_certificate
from firmware.issuing.specimen import try_template
from firmware.records.laboratory import checked_laboratory, laboratory, read_logo, read_template, set_laboratory
from hal.text import Text
from tools.office.desk import desk, done, field, fields, page, require, uploaded

pages = Blueprint("settings", __name__)
WORDS = {
    "name": Text("Name in Chinese"),
    "name_en": Text("Name in English"),
    "address": Text("Address in Chinese"),
    "address_en": Text("Address in English"),
    "postcode": Text("Postcode"),
    "phone": Text("Telephone"),
    "fax": Text("Fax"),
    "email": Text("Email"),
    "website": Text("Website"),
    "authorisation": Text("Number of the authorisation"),
    "accreditation": Text("Number of the accreditation"),
    "approver_title": Text("Approver's post"),
    "cover_note": Text("Note on the cover"),
    "number_pattern": Text("Pattern of numbers, such as {example}")(example="JZ{year}-{n:4}"),
}
CHOICES = {
    "languages": (Text("Languages"), {"": Text("Chinese and English"), "zh": Text("Chinese only")}),
    "next_date": (Text("Print a suggested next date"), {"": Text("Yes"), "no": Text("No")}),
}
OF_A_PROCEDURE = {
    "standard_set": Text("Measurement standard"),
    "set_range": Text("Measuring range"),
    "set_accuracy": Text("Uncertainty, class or MPE"),
    "set_certificate": Text("Its certificate"),
    "set_expires": Text("Valid until"),
    "limit": Text("Limit for a statement of conformity: a number, or the word specification"),
    "limit_name": Text("Name of that limit"),
}
FILES = {
    "logo": Text("Logo"),
    "mark": Text("Accreditation mark"),
    "template": Text("Typst template"),
    "certificate": Text("Signing certificate (PKCS #12)"),
}


@pages.route("/laboratory", methods=["GET", "POST"])
def particulars() -> Response:
    """The administrator's page for the laboratory's settings."""
    require("admin")
    return page("laboratory.html", {"save": _save}, _shown)


def _shown() -> dict[str, Any]:
    with desk().reading() as store:
        own = laboratory(store)
    has = {"logo": own.logo, "mark": own.mark, "template": own.template}
    held = has | {"certificate": (desk().data / CERTIFICATE_FILE).exists()}
    return {"own": own, "held": held, "WORDS": WORDS, "CHOICES": CHOICES, "EACH": OF_A_PROCEDURE, "FILES": FILES}


def _picture(name: str) -> bytes | None:
    with uploaded(name) as path:
        return read_logo(path) if path else b"" if field(f"remove.{name}") else None


def _save() -> Response:
    words, logo, mark = checked_laboratory(fields("lab.")), _picture("logo"), _picture("mark")
    with uploaded("template") as path:
        words |= {"template": read_template(path)} if path else {"template": ""} if field("remove.template") else {}
    if words.get("template"):
        try_template(words["template"])
    with uploaded("certificate") as path, desk().writing() as store, store.writing():
        change = "set" if path else "removed" if field("remove.certificate") else "kept"
        set_laboratory(store, words, logo, mark)
        store.audit("office_laboratory", by=g.person.name, signing_certificate=change)
        if path:
            keep_certificate(desk().data, path.read_bytes(), request.form.get("password", ""))
        elif change == "removed":
            (desk().data / CERTIFICATE_FILE).unlink(missing_ok=True)
    return done(Text("Saved."))
