"""What every page works with: the data folder, who is signed in, and the way in which a form is acted on."""

import io
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from flask import abort, current_app, flash, g, redirect, render_template, request, send_file
from werkzeug import Response

from firmware.issuing.amending import day_of_text
from firmware.records.durable import make_folder
from firmware.records.reader import Reader
from firmware.records.store import Store
from hal.text import BadInput, Problem, Text, Words, render
from tools.office.index import Index
from tools.office.people import ROLES, People
from tools.stores import open_for_writing

FOLDER = "office"
"""In the data folder. No backup has it."""
STAFF = ("technician", "checker", "approver")
Action = Callable[[], Response]


class Desk:
    """What the office's pages share: the data folder, the list of people and the index of the records."""

    def __init__(self, data: Path) -> None:
        self.data, self.folder = data, data / FOLDER
        with open_for_writing(data) as store:
            store.check_writable()
            make_folder(self.folder)
            self.people, self._index = People(self.folder / "people.json"), Index(self.folder / "index.db")
            self._index.catch_up(store)

    def reading(self) -> Reader:
        return Reader.open(self.data)

    def writing(self) -> Store:
        return open_for_writing(self.data)

    def index(self) -> Index:
        """The index of the records, brought up to date."""
        with self.reading() as store:
            self._index.catch_up(store)
        return self._index


def desk() -> Desk:
    """The `Desk` of the application that is serving this request."""
    found: Desk = current_app.extensions["desk"]
    return found


def said(words: Words) -> str:
    """Render words in the reader's language."""
    return render(words, g.language)


def may(*roles: str) -> bool:
    """Whether the person signed in has any of these roles."""
    return g.person is not None and any(role in g.person.roles for role in roles)


def require(*roles: str) -> None:
    """Refuse the request with 403 unless the person signed in has one of these roles."""
    if not may(*roles):
        names = " / ".join(said(ROLES[role]) for role in roles)
        abort(403, said(Text("You may not do this. It needs the role: {roles}")(roles=names)))


def page(template: str, actions: Mapping[str, Action], facts: Callable[[], Mapping[str, Any]] = dict) -> Response:
    """Show a page, or act on its form if that was sent. A refusal shows the page again, with all that was typed."""
    problem = None
    if request.method == "POST":
        action = actions.get(request.form.get("action", "")) or abort(400)
        try:
            return action()
        except Problem as refusal:
            problem = refusal.text
        except OSError as error:
            problem = Text("{name}: {value}")(name=error.filename or "", value=error.strerror)
    html = render_template(template, problem=problem, **facts())
    return Response(html, 400 if problem else 200, mimetype="text/html")


def done(message: Text, url: str | None = None) -> Response:
    """Finish an action: go to `url`, or back to the same page, and show this message there."""
    flash(said(message))
    return redirect(url or request.full_path.removesuffix("?"), 303)


def field(name: str) -> str:
    """A field of the form that was sent, without spaces around it; empty if it is absent."""
    return request.form.get(name, "").strip()


def fields(prefix: str) -> dict[str, str]:
    """The form's fields whose names begin with `prefix`, by the rest of their names."""
    return {name.removeprefix(prefix): field(name) for name in request.form if name.startswith(prefix)}


def today() -> date:
    return datetime.now().astimezone().date()


def asked_day(name: str, default: date) -> date:
    """The date that the URL's query gives under this name, or else the default."""
    text = request.args.get(name, "").strip()
    return day_of_text(text) if text else default


@contextmanager
def uploaded(name: str) -> Iterator[Path | None]:
    """The file of a form's field, under its own name in a folder that is then removed; None if none was chosen."""
    file = request.files.get(name)
    if file is None or not file.filename:
        yield None
        return
    with TemporaryDirectory(prefix="calrig-") as folder:
        path = Path(folder, file_name(re.split(r"[/\\]", file.filename)[-1]))
        file.save(path)
        try:
            yield path
        except BadInput as error:
            raise BadInput(_without(error.text, str(path), path.name)) from None


def _without(text: Text, old: str, new: str) -> Text:
    args = {k: v.replace(old, new) if isinstance(v, str) else _without(v, old, new) for k, v in text.args.items()}
    return Text(text.message, args, text.translations)


def file_name(words: str) -> str:
    """Turn words into a file name that can name no folder or device, on Windows too."""
    name = re.sub(r"[^\w.()（） -]", "_", words)[-80:].strip(". ") or "_"
    return f"_{name}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", name) else name


def download(name: str, content: bytes) -> Response:
    """Send bytes as a file. A PDF opens in the browser. Anything else is saved."""
    return send_file(io.BytesIO(content), as_attachment=not name.endswith(".pdf"), download_name=file_name(name))
