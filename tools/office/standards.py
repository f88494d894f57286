"""The pages for the standards: which jobs each has touched, and how it has compared with the others."""

from datetime import date, timedelta

from flask import Blueprint, abort, render_template, request
from werkzeug import Response

from firmware.tables.writing import Headline, Value, xlsx_bytes
from hal.text import Text
from procedures import registry
from procedures.record import DETAILS
from tools.office.control import FEWEST, charts_of
from tools.office.desk import asked_day, desk, download, said, today
from tools.office.entries import Entry, UsedStandard

pages = Blueprint("standards", __name__)
BEHIND = timedelta(days=365)
MOST_SHOWN = 500


@pages.get("/standards")
def listed() -> str:
    """The page that lists every standard that a job has cited."""
    return render_template("standards.html", standards=desk().index().standards(), today=today())


def _asked() -> tuple[UsedStandard, date, date, list[Entry]]:
    index = desk().index()
    standard = next((each for each in index.standards() if each.key == request.args.get("key")), None) or abort(404)
    since, until = asked_day("since", today() - BEHIND), asked_day("until", today() + timedelta(days=1))
    return standard, since, until, index.touched(standard.key, since, until)


@pages.get("/standard")
def one() -> str:
    """One standard's page: the jobs that cited it between two days, and their control charts."""
    standard, since, until, entries = _asked()
    shown = {"entries": entries[::-1][:MOST_SHOWN], "count": len(entries), "charts": charts_of(entries)}
    return render_template("standard.html", standard=standard, since=since, until=until, FEWEST=FEWEST, **shown)


@pages.get("/standard.xlsx")
def touched() -> Response:
    """Download a workbook of the jobs that cited a standard between two days."""
    standard, since, until, entries = _asked()
    names = ("customer", "customer_address", "serial")
    headings = [
        Text("Date"),
        Text("Record"),
        Text("Certificate number"),
        Text("Procedure"),
        *map(DETAILS.__getitem__, names),
    ]
    rows: list[list[Value]] = [Headline(map(said, headings))]
    for entry in entries:
        title = said(registry.procedure(entry.procedure).title)
        rows.append(
            [str(entry.last), entry.id, " ".join(entry.numbers), title, *(entry.details.get(n, "") for n in names)]
        )
    return download(f"{standard.serial}-{since}-{until}.xlsx", xlsx_bytes({"jobs": rows}))
