"""The pages that take in a stick, and a table of readings."""

import os
import string
from pathlib import Path
from typing import Any

from flask import Blueprint, abort, flash, g, render_template, url_for
from werkzeug import Response

from firmware.issuing.importing import import_table
from firmware.records.merge import merge, sources_in
from firmware.tables.choices import Choices
from firmware.tables.sheets import SUFFIXES
from hal.text import BadInput, Text
from procedures import registry
from tools.office.desk import STAFF, desk, done, field, fields, page, require, said, uploaded

pages = Blueprint("intake", __name__)
MOST_SHOWN, MOST_NOTICES = 200, 5


def drives() -> list[Path]:
    """The drives and mount points where a USB stick may be, on Windows, Linux or macOS."""
    if os.name == "nt":
        return [path for letter in string.ascii_uppercase[3:] if os.path.isdir(path := Path(f"{letter}:/"))]  # noqa: PTH112
    mounts = (
        path for pattern in ("media/*", "media/*/*", "run/media/*/*", "Volumes/*") for path in Path("/").glob(pattern)
    )
    return [path for path in mounts if os.path.ismount(path)]


@pages.route("/take-in", methods=["GET", "POST"])
def stick() -> Response:
    """The page that merges the records on a stick, or at any other path, into the store."""
    require(*STAFF)

    def take() -> Response:
        path = Path(field("path").strip('"'))
        if "\0" in field("path") or not path.is_absolute():
            raise BadInput(Text("Give the stick's drive or a whole path, such as E:\\"))
        sources = sources_in(path)
        with desk().writing() as store:
            merged = merge(store, sources)
        index = desk().index()
        entries = filter(None, map(index.entry, merged.records[:MOST_SHOWN]))
        return Response(render_template("taken.html", merged=merged, entries=list(entries)), mimetype="text/html")

    return page("take_in.html", {"stick": take}, lambda: {"drives": drives()})


@pages.route("/take-in/<name>", methods=["GET", "POST"])
def table(name: str) -> Response:
    """The page that makes a record of the procedure `name` from an uploaded table of readings."""
    require(*STAFF)
    procedure = registry.procedure(name) if name in registry.IDS else abort(404)

    def take() -> Response:
        settings = {key: value for key, value in fields("set.").items() if value}
        choices = Choices.of(*([field(key)] if field(key) else [] for key in ("count", "skip", "sheet")))
        with uploaded("table") as path, desk().writing() as store:
            if path is None:
                raise BadInput(Text("Choose a file"))
            given = settings, fields("detail."), field("method") or None, choices
            record_id, notices = import_table(store, procedure, path, *given)
        for notice in notices[:MOST_NOTICES]:  # They travel in a cookie, which is small.
            flash(said(notice)[:200])
        message = Text("The table is now a record. Give it its date, standards and conditions.")
        return done(message, url_for("jobs.job", record_id=record_id))

    def shown() -> dict[str, Any]:
        return {"procedure": procedure, "suffixes": ",".join(SUFFIXES), "technician": g.person.name}

    return page("table.html", {"table": take}, shown)
