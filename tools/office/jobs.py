"""The list of jobs, one job's page, and its files."""

from typing import Any

from flask import Blueprint, abort, render_template, request
from werkzeug import Response

from firmware.documents import sections
from firmware.documents.facts import Facts
from firmware.issuing import amending, issue
from firmware.issuing.export import files_of, issuer_of, presented
from firmware.issuing.signing import CERTIFICATE_FILE
from firmware.records import events
from firmware.records.dossier import Dossier, clashes_of, dossier_of
from firmware.records.export import recomputed_notice, seal_text
from firmware.records.reader import Reader
from hal.text import Text
from procedures import registry
from procedures.record import IMPORTED
from procedures.steps.conditions import AIR
from tools.office.acts import acts_on
from tools.office.desk import desk, download, page, today

pages = Blueprint("jobs", __name__)
PAGE = 50
STAGES = {
    "new": Text("To be checked"),
    "checked": Text("To be approved"),
    "approved": Text("To be issued"),
    "issued": Text("Issued"),
    "changed": Text("Changed since its issue"),
    "withdrawn": Text("Withdrawn"),
    "unfinished": Text("Not finished"),
    "aborted": Text("Job aborted"),
    "damaged": Text("Cannot be read"),
}
STANDINGS = {"current": Text("In force"), "superseded": Text("Superseded"), "withdrawn": STAGES["withdrawn"]}
EVENTS = {
    events.Amendment: Text("Details changed"),
    events.Redated: Text("Date corrected"),
    events.Supplemented: Text("Standards or conditions added"),
    events.Revised: Text("Result revised"),
    events.Checked: Text("Record checked"),
    events.Approved: Text("Record approved"),
    events.Issued: Text("Certificate issued"),
    events.Withdrawn: Text("Certificate withdrawn"),
}
STANDARD_LABELS = {
    "name": Text("Name of the standard"),
    "model": Text("Model"),
    "serial": Text("Serial number"),
    "certificate": Text("Its certificate"),
    "issuer": Text("Issued by"),
    "expires": Text("Valid until"),
    "range": Text("Measuring range"),
    "accuracy": Text("Uncertainty, class or MPE"),
}
FILES = {"certificate": "pdf", "raw-record": "pdf", "dcc": "dcc", "xlsx": "xlsx", "json": "json"}


@pages.get("/")
def search() -> str:
    """The page that lists and searches the jobs, newest first."""
    asked = {name: request.args.get(name, "")[:200] for name in ("q", "procedure", "stage")}
    before = request.args.get("before", type=lambda text: min(abs(int(text)), 1 << 62))
    found = desk().index().search(asked["q"], asked["procedure"], asked["stage"], before, PAGE + 1)
    older = found[PAGE - 1].place if len(found) > PAGE else None
    return render_template("jobs.html", entries=[each.entry for each in found[:PAGE]], asked=asked, older=older)


def _dossier(store: Reader, record_id: str) -> Dossier:
    if not store.query("SELECT 1 FROM records WHERE id = ?", record_id):
        abort(404)
    return dossier_of(store, record_id)


@pages.route("/jobs/<record_id>", methods=["GET", "POST"])
def job(record_id: str) -> Response:
    """One job's page, with the forms that amend, check, approve, issue and withdraw it."""

    def shown() -> dict[str, Any]:
        with desk().reading() as store:
            return _shown(store, _dossier(store, record_id))

    return page("job.html", acts_on(record_id), shown)


def _shown(store: Reader, dossier: Dossier) -> dict[str, Any]:
    record = presented(dossier)
    facts = Facts.of(record, issuer_of(store, dossier.sealed), seal_text(dossier.sealed))
    is_table = bool(record.note(IMPORTED))
    inspections = facts.procedure.inspections(registry.readings_of(record)) if is_table else {}
    air = record.note("conditions")
    given = {key: next(iter(note.values.values()), "") for key in inspections if (note := record.note(key))}
    conformity = [facts.conformity.table] if facts.conformity else []
    return {
        "dossier": dossier,
        "record": record,
        "facts": facts,
        "stage": dossier.stage if record.status == "complete" else record.status,
        "obstacles": issue.obstacles(store, dossier),
        "remarks": [*clashes_of(store, dossier), *record.remarks, *filter(None, [recomputed_notice(dossier.record)])],
        "results": [*facts.content.certificate, *conformity],
        "particulars": [sections.method(facts), sections.standards(facts), sections.conditions(facts)],
        "raw": [
            *(part for part in facts.content.raw if part not in facts.content.certificate),
            *sections.trip_plots(facts),
            *facts.budgets,
            *(each(facts) for each in (sections.settings, sections.readings, sections.corrections, sections.log)),
            *(each(facts) for each in (sections.amendments, sections.provenance)),
        ],
        "happened": [(EVENTS[type(event)], event) for event in dossier.events],
        "checker": dossier.signer_of(events.Checked),
        "approver": dossier.signer_of(events.Approved),
        "next_number": issue.next_number(store, today()) or "",
        "is_signed": (store.data / CERTIFICATE_FILE).exists(),
        "is_table": is_table,
        "questions": {question.key: question for question in AIR} | dict(inspections),
        "answers": (air.values if air else {}) | given,
        "STANDINGS": STANDINGS,
        "STANDARD_LABELS": STANDARD_LABELS,
        "NEEDED_FIELDS": amending.NEEDED_FIELDS,
    }


@pages.get("/jobs/<record_id>/<kind>")
def file(record_id: str, kind: str) -> Response:
    """Download one of a job's files: the issued bytes if there are any, and otherwise a draft.

    In the query, `issue` counts a record's issues from 1, and `draft` asks for a draft in any case.
    """
    with desk().reading() as store:
        dossier, number = _dossier(store, record_id), request.args.get("issue", 0, type=int)
        if kind not in FILES or not 0 <= number <= len(dossier.issues):
            abort(404)
        chosen = dossier.issues[number - 1] if number else None
        files = files_of(store, dossier, FILES[kind], chosen, as_draft="draft" in request.args)
    name = next((name for name in files if ("raw-record" in name) == (kind == "raw-record")), None) or abort(404)
    return download(name, files[name])
