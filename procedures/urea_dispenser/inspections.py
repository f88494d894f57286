"""The items that are looked at and not measured. They are notes of a record, so a table has none."""

from collections.abc import Mapping

from hal.text import Text
from procedures.evaluation import Readings
from procedures.operator import Question, Spelling
from procedures.steps.asking import tick
from procedures.urea_dispenser import specification as spec

GROUPS = {
    "appearance": Text("Nameplate and appearance"),
    "security": Text("Seals and security"),
    "attachments": Text("Attachments"),
}


def are_attachments_due(settings: Mapping[str, str]) -> bool:
    return "attachments" in spec.ITEMS[settings["kind"]] or settings.get("check_attachments") == "yes"


def attachment_checks(settings: Mapping[str, str]) -> dict[str, Text]:
    """The checks of Annex A and 6.3 that this dispenser has something for: each one's title by its key."""
    level = settings.get("level_device")
    checks = [*(spec.REFILL if settings.get("refill") == "yes" else ())]
    checks += [spec.LEVEL_SWITCH] if level == "switch" else []
    titles = dict(spec.ALARMS) if settings.get("temperature_alarm") == "yes" else {}
    return titles | (spec.LEVELS if level == "gauge" else {}) | {key: title for key, title, _ in checks}


def due(readings: Readings) -> dict[str, dict[str, Text]]:
    """The title of each check by its key, for each group that Table 2 asks for."""
    items = spec.ITEMS[readings.settings["kind"]]
    groups = {name: {key: title for key, title, _ in spec.CHECKS[name]} for name in spec.CHECKS if name in items}
    if are_attachments_due(readings.settings):
        groups["attachments"] = attachment_checks(readings.settings)
    return groups


def has_passed(readings: Readings, key: str) -> bool | None:
    """Whether a check was passed, or None if it is not on record."""
    note = (readings.notes or {}).get(key)
    return None if note is None else note.values["passed"] == "yes"


def number(readings: Readings, key: str) -> str:
    """A seal's or a serial number; empty if it is not on record."""
    note = (readings.notes or {}).get(key)
    return note.values["number"].strip() if note else ""


def questions(readings: Readings) -> dict[str, Question]:
    """A question for each check and each number that a verdict needs."""
    found: dict[str, Question] = {
        key: tick(key, title) for checks in due(readings).values() for key, title in checks.items()
    }
    return found | {key: Spelling(key, title) for key, title in (spec.SERIALS | spec.SEALS).items()}
