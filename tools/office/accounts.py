"""The pages for signing in, and for keeping the list of people."""

import hashlib
import secrets

from flask import Blueprint, abort, g, redirect, request, session, url_for
from werkzeug import Response

from hal.text import LANGUAGES, BadInput, Text
from tools.office.desk import desk, done, field, page, require
from tools.office.people import Person

pages = Blueprint("accounts", __name__)
YEAR_S = 365 * 24 * 3600


def _stamp(person: Person) -> str:
    """A digest of a person's password hash, which the session keeps.

    It changes with the password, so a new password signs out every other browser.
    """
    return hashlib.sha256(person.password_hash.encode()).hexdigest()


def person_of_session() -> Person | None:
    """The person signed in; None if there is nobody, or if they have lost every role or have a new password."""
    person = desk().people.named(session["name"]) if "name" in session else None
    return person if person and person.roles and session.get("stamp") == _stamp(person) else None


def _admit(person: Person, url: str) -> Response:
    session.clear()
    session.update(name=person.name, stamp=_stamp(person), token=secrets.token_hex(16))
    return redirect(url, 303)


def _new_password() -> str:
    if request.form.get("password", "") != request.form.get("again", ""):
        raise BadInput(Text("The two passwords differ"))
    return request.form.get("password", "")


def _audit(person: Person, by: str, *, has_new_password: bool) -> None:
    with desk().writing() as store:
        password = "set" if has_new_password else "kept"
        store.audit("office_person", name=person.name, roles=" ".join(person.roles), password=password, by=by)


@pages.route("/first", methods=["GET", "POST"])
def first() -> Response:
    """The page that creates the first administrator, while nobody is entered."""
    if desk().people.all():
        return redirect(url_for(".sign_in"), 303)

    def create() -> Response:
        person = desk().people.add(field("name"), ["admin"], _new_password(), only_as_first=True)
        _audit(person, person.name, has_new_password=True)
        return _admit(person, url_for(".people"))

    return page("first.html", {"create": create})


@pages.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> Response:
    def admit() -> Response:
        return _admit(desk().people.signed_in(field("name"), request.form.get("password", "")), url_for("jobs.search"))

    return page("sign_in.html", {"sign_in": admit})


@pages.post("/sign-out")
def sign_out() -> Response:
    session.clear()
    return redirect(url_for(".sign_in"), 303)


@pages.get("/language/<code>")
def language(code: str) -> Response:
    """Keep the chosen language in a cookie, and go back to the page."""
    if code not in LANGUAGES:
        abort(404)
    came_from = request.referrer or ""
    response = redirect(came_from if came_from.startswith(request.host_url) else "/", 303)
    response.set_cookie("language", code, max_age=YEAR_S, samesite="Strict")
    return response


@pages.route("/password", methods=["GET", "POST"])
def password() -> Response:
    """The page on which people change their own password."""

    def change() -> Response:
        desk().people.signed_in(g.person.name, request.form.get("old", ""))
        person = desk().people.change(g.person.name, password=_new_password())
        _audit(person, person.name, has_new_password=True)
        session["stamp"] = _stamp(person)
        return done(Text("Saved."))

    return page("password.html", {"change": change})


@pages.route("/people", methods=["GET", "POST"])
def people() -> Response:
    """The administrator's page for adding people, and for changing their roles and passwords."""
    require("admin")

    def add() -> Response:
        person = desk().people.add(field("name"), request.form.getlist("role"), _new_password())
        _audit(person, g.person.name, has_new_password=True)
        return done(Text("Saved."))

    def change() -> Response:
        new = request.form.get("password") or None
        person = desk().people.change(field("person"), request.form.getlist("role"), new)
        _audit(person, g.person.name, has_new_password=bool(new))
        return done(Text("Saved."))

    return page("people.html", {"add": add, "change": change}, lambda: {"people": desk().people.all()})
