"""What people do to a job from its page, and the role that each act needs."""

from collections.abc import Callable, Mapping
from functools import partial

from flask import g, request
from werkzeug import Response

from firmware.issuing import amending, issue
from firmware.records import events
from firmware.records.dossier import Dossier, dossier_of
from firmware.records.store import Store
from hal.text import BadInput, Problem, Text
from tools.office.desk import STAFF, Action, desk, done, field, fields, require

Act = Callable[[Store, Dossier], Text]
SAVED = Text("Saved.")


def acts_on(record_id: str) -> Mapping[str, Action]:
    """The form actions of a job's page, by name.

    Each checks the person's role, and that the job has not changed since the page was shown.
    """

    def perform(roles: tuple[str, ...], act: Act) -> Response:
        require(*roles)
        with desk().writing() as store:
            dossier = dossier_of(store, record_id)
            if field("seen") != dossier.state:  # Or an old page would undo a colleague's work, or vouch for it unseen.
                raise issue.Refused(record_id, [Text("it has changed since you looked at it")])
            return done(act(store, dossier))

    return {name: partial(perform, roles, act) for name, (roles, act) in ACTS.items()}


def _details(store: Store, dossier: Dossier) -> Text:
    given, record = amending.checked_details(fields("detail.")), dossier.record
    if not (changed := {name: value for name, value in given.items() if value != record.details.get(name, "")}):
        return Text("Nothing was changed.")
    if dossier.issues and not field("details_reason"):
        raise BadInput(Text("This job has been issued, so a change needs a reason"))
    amending.amend(store, record.id, changed, g.person.name, field("details_reason"))
    return SAVED


def _date(store: Store, dossier: Dossier) -> Text:
    first, last = amending.day_of_text(field("first")), amending.day_of_text(field("last")) if field("last") else None
    amending.redate(store, dossier.record.id, first, last, g.person.name, field("date_reason"))
    return SAVED


def _standard(store: Store, dossier: Dossier) -> Text:
    amending.supplement(store, dossier.record.id, g.person.name, [amending.standard_of(fields("standard."))])
    return SAVED


def _remove_standard(store: Store, dossier: Dossier) -> Text:
    removed = [cited for place, cited in enumerate(dossier.record.standards) if str(place) == field("place")]
    amending.supplement(store, dossier.record.id, g.person.name, removed=removed)
    return SAVED


def _conditions(store: Store, dossier: Dossier) -> Text:
    if not (values := {name: value for name, value in fields("value.").items() if value}):
        return Text("Nothing was changed.")
    amending.supplement(store, dossier.record.id, g.person.name, values=values)
    return SAVED


def _revise(store: Store, dossier: Dossier) -> Text:
    amending.revise(store, dossier.record.id, g.person.name, field("revise_reason"))
    return Text("Result revised")


def _check(store: Store, dossier: Dossier) -> Text:
    issue.check(store, dossier.record.id, g.person.name, dossier.state)
    return Text("Record checked")


def _approve(store: Store, dossier: Dossier) -> Text:
    issue.approve(store, dossier.record.id, g.person.name, dossier.state)
    return Text("Record approved")


def _issue(store: Store, dossier: Dossier) -> Text:
    checker, approver = dossier.signer_of(events.Checked), dossier.signer_of(events.Approved)
    if not (checker and approver):
        raise Problem(Text("It must be checked and approved first"))
    signers = issue.Signers(dossier.record.details.get("technician", ""), checker, approver)
    number, reason, password = field("number") or None, field("issue_reason"), request.form.get("password", "")
    event = issue.issue(store, dossier.record.id, signers, number, reason=reason, password=password, seen=dossier.state)
    return Text("Issued as {number}")(number=event.number)


def _withdraw(store: Store, dossier: Dossier) -> Text:
    issue.withdraw(store, dossier.record.id, g.person.name, field("withdraw_reason"), field("in_force"))
    return Text("Certificate withdrawn")


ACTS: Mapping[str, tuple[tuple[str, ...], Act]] = {
    "details": (STAFF, _details),
    "date": (STAFF, _date),
    "standard": (STAFF, _standard),
    "remove_standard": (STAFF, _remove_standard),
    "conditions": (STAFF, _conditions),
    "revise": (("approver",), _revise),
    "check": (("checker",), _check),
    "approve": (("approver",), _approve),
    "issue": (("approver",), _issue),
    "withdraw": (("approver",), _withdraw),
}
