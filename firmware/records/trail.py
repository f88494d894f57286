"""The audit trail's links as lines that people read."""

from typing import Any, NamedTuple

from firmware.records.chain import RECORD_ID, Link
from firmware.records.events import ABOUT
from firmware.records.reader import PREFERENCE, details_of

LONGEST_VALUE = 200


class Line(NamedTuple):
    """One line of the audit trail."""

    counter: int
    at: str
    event: str
    details: dict[str, str]
    is_sound: bool

    @property
    def brief(self) -> dict[str, str]:
        """The details, less a logo's or a trace's bulk."""
        return {name: text if len(text) <= LONGEST_VALUE else "..." for name, text in self.details.items()}


def line_of(link: Link) -> Line:
    body = details_of(link)
    event = link.subject
    if link.kind == PREFERENCE:
        event, body = PREFERENCE, {link.subject: body.get("value", "")}
    elif link.subject.startswith(ABOUT):
        event = body.pop("event", ABOUT)
        body = {"record": link.subject.removeprefix(ABOUT), **body.pop("details", {}), **body}
        body = {
            name: value for name, value in body.items() if name not in ("at", "state", "files", "summary", "statement")
        }
    elif RECORD_ID.fullmatch(link.subject):
        event = "corrected" if link.kind in ("row", "note", "settings") else link.kind
        body = {
            "record": link.subject,
            **body.pop("details", {}),
            **body.pop("cells", {}),
            **body.pop("values", {}),
            **body,
        }
        body = {name: value for name, value in body.items() if name not in ("kind", "at", "keyed", "trace", "corrects")}
    return Line(link.audit_count, link.at, event, {name: _text(v) for name, v in body.items()}, link.is_genuine)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return "; ".join(map(_text, value))
    return str(value.get("message", value) if isinstance(value, dict) else value)
