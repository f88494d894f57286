"""The pages for an instrument's history, for what falls due, and for the job list that goes to a rig."""

import threading
from collections.abc import Callable
from datetime import timedelta
from typing import Any

import msgspec
from flask import Blueprint, abort, render_template, request, url_for
from werkzeug import Response

from firmware.issuing.amending import checked_details
from firmware.records.durable import write_durably
from firmware.tables.headings import heading_of
from firmware.tables.jobs import LIMITS, ListedJob, job_columns
from firmware.tables.writing import Headline, Value, xlsx_bytes
from hal.text import BadInput, Text
from procedures import registry
from procedures.content import Plot, Series
from procedures.record import DETAILS
from tools.office.desk import STAFF, asked_day, desk, done, download, field, fields, page, require, today
from tools.office.entries import Entry

pages = Blueprint("instruments", __name__)
LASTING = tuple(name for name in DETAILS if name not in ("received", "technician", "checker", "approver"))
"""The details that an instrument takes from one job to the next."""
MOST_DUE = 500
AHEAD, BEHIND = timedelta(days=60), timedelta(days=365)
_changing = threading.Lock()


@pages.get("/instruments/<record_id>")
def history(record_id: str) -> str:
    """The page of every job on this record's instrument, with a plot of its drift."""
    index = desk().index()
    entry = index.entry(record_id) or abort(404)
    entries = index.history(entry)
    return render_template("history.html", entry=entry, entries=entries[::-1], plot=_drift(entries))


def _drift(entries: list[Entry]) -> Plot | None:
    """A plot of the main result of each sound job that gives it under the same label and unit as the latest."""
    sound = [(each, each.headline) for each in entries if each.headline and each.stage != "withdrawn"]
    sound = [(each, found) for each, found in sound if len(each.marks) == each.simulated]
    alike = [
        (each, found)
        for each, found in sound
        if (str(found.label), found.unit) == (str(sound[-1][1].label), sound[-1][1].unit)
    ]
    if not alike:
        return None
    points = [(float(n), float(found.figure)) for n, (_, found) in enumerate(alike)]
    label, unit = alike[-1][1].label, alike[-1][1].unit
    series = Series(label, points, [float(found.expanded_u or 0) for _, found in alike])
    return Plot(label, Text("Date"), unit, [series], categories=[str(each.last) for each, _ in alike])


@pages.get("/due")
def due() -> str:
    """The page of the instruments that fall due between two days."""
    since, until = asked_day("since", today() - BEHIND), asked_day("until", today() + AHEAD)
    entries = desk().index().due(since, until, MOST_DUE + 1)
    shown = {"entries": entries[:MOST_DUE], "has_more": len(entries) > MOST_DUE}
    return render_template("due.html", since=since, until=until, today=today(), **shown)


def _listed() -> list[ListedJob]:
    try:
        return msgspec.json.decode((desk().folder / "job-list.json").read_bytes(), type=list[ListedJob])
    except (FileNotFoundError, msgspec.DecodeError):
        return []


def _change(change: Callable[[list[ListedJob]], list[ListedJob]]) -> Response:
    require(*STAFF)
    with _changing:
        jobs = list({msgspec.json.encode(job): job for job in change(_listed())}.values())
        if len(jobs) >= LIMITS.rows:
            raise BadInput(Text("A job list holds fewer than {count} jobs")(count=LIMITS.rows))
        write_durably(desk().folder / "job-list.json", msgspec.json.encode(jobs))
    return done(Text("Saved."), url_for(".job_list"))


def _job(procedure: str, details: dict[str, str]) -> ListedJob:
    return ListedJob(procedure, {name: details[name] for name in LASTING if details.get(name)})


@pages.route("/job-list", methods=["GET", "POST"])
def job_list() -> Response:
    """The page for putting together the job list that goes to a rig."""

    def add_known() -> Response:
        entries = filter(None, map(desk().index().entry, request.form.getlist("record")))
        return _change(lambda jobs: [*jobs, *(_job(entry.procedure, entry.details) for entry in entries)])

    def add_new() -> Response:
        job = _job(registry.procedure(field("procedure")).id, checked_details(fields("detail.")))
        if not job.details:
            raise BadInput(Text("Give the customer or the instrument"))
        return _change(lambda jobs: [*jobs, job])

    def remove() -> Response:
        return _change(lambda jobs: [job for job in jobs if _key(job) not in request.form.getlist("job")])

    def shown() -> dict[str, Any]:
        return {"jobs": {_key(job): job for job in _listed()}, "LASTING": LASTING}

    actions = {"add_known": add_known, "add_new": add_new, "remove": remove, "clear": lambda: _change(lambda _: [])}
    return page("job_list.html", actions, shown)


def _key(job: ListedJob) -> str:
    return msgspec.json.encode(job).decode()


@pages.get("/job-list.xlsx")
def job_list_file() -> Response:
    """Download the job list as a workbook that a rig can read."""
    columns = [column for column in job_columns() if column.name in ("procedure", *LASTING)]
    lines = ({"procedure": registry.procedure(job.procedure).title.render("zh"), **job.details} for job in _listed())
    rows: list[list[Value]] = [[line.get(column.name, "") for column in columns] for line in lines]
    return download("jobs.xlsx", xlsx_bytes({"jobs": [Headline(map(heading_of, columns)), *rows]}))
