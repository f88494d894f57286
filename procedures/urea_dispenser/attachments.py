"""Annex A and 6.3 on the buttons: the tank's alarms, level gauge and refill pump."""

from contextlib import suppress
from decimal import Decimal

from hal.text import Problem, Text
from procedures.job import Job
from procedures.operator import Message, Number, Question
from procedures.record import Record
from procedures.steps.asking import YES_NO, Asked, form, inspect, tick
from procedures.urea_dispenser import specification as spec
from procedures.urea_dispenser.inspections import attachment_checks

LIVE_ZERO_MA = 4
SPAN_MA = 16


async def check_attachments(job: Job) -> None:
    """Make those checks of the dispenser's attachments that are not on record yet."""
    checks = attachment_checks(job.record.settings)
    due = {key for key in checks if not _is_checked(job.record, key)}
    if alarms := [key for key in spec.ALARMS if key in due]:
        await _alarms(job, alarms)
    if due & spec.LEVELS.keys():
        await _level_gauge(job)
    await inspect(job, [check for check in (spec.LEVEL_SWITCH, *spec.REFILL) if check[0] in checks])


def _is_checked(record: Record, key: str) -> bool:
    """Whether a check is on record and still holds.

    An alarm whose set point has been corrected was tried at the wrong one.
    """
    note = record.note(key)
    moved = [(each.note.key, each.note.at) for each in record.corrections if each.note and each.name == "signal_c"]
    return note is not None and (key, note.at) not in moved


def set_point_question(key: str) -> Number:
    """The question for an alarm's set point.

    The wheels start at the limit of 7.1.2 for the liquid, near which a tank's alarms are set.
    """
    limit_c = Decimal(spec.LIQUID_C[key == "alarm_high"])
    return Number(f"{key}_c", spec.ALARMS[key], Text("Its design set point"), "°C", 1, -40, 99, near=limit_c)


async def _alarms(job: Job, keys: list[str]) -> None:
    """Try the temperature alarms (A.1.2).

    The rig has no resistance output, so the signal comes from an RTD simulator.
    """

    def questions(key: str) -> list[Asked]:
        title, body = spec.ALARMS[key], Text("Feed in {value} °C. Alarm?")
        return [set_point_question(key), lambda given: tick(key, title, body(value=given[f"{key}_c"]), YES_NO)]

    body = Text("Wire an RTD simulator to the temperature input")
    await job.operator.tell(Message("wire_alarm", Text("Temperature alarm"), body))
    offered = {f"{key}_c": note.values["signal_c"] for key in keys if (note := job.record.note(key))}
    answers = await form(job.operator, [question for key in keys for question in questions(key)], offered)
    for key in keys:
        values = {"signal_c": answers[f"{key}_c"], "passed": answers[key]}
        await job.note(key, spec.ALARMS[key], values, keyed=values)


async def _level_gauge(job: Job) -> None:
    """Try the level gauge (A.2.2 b).

    The current is the rig's own where it has a working output, and a hand-held source's where not.
    """
    is_driven = _drive(job, LIVE_ZERO_MA)
    source = Text("the rig's output") if is_driven else Text("a current source")
    body = Text("Wire {source} to the level input")(source=source)
    await job.operator.tell(Message("wire_level", Text("Level gauge"), body))
    currents_ma = {
        key: LIVE_ZERO_MA + SPAN_MA * pct // 100 for key, pct in zip(spec.LEVELS, spec.LEVELS_PCT, strict=True)
    }
    by_hand: dict[str, bool] = {}

    def question(key: str) -> Asked:
        def asked(_: object) -> Question:
            by_hand[key] = not (is_driven and _drive(job, currents_ma[key]))
            body = Text("Feed in {current} mA. Shown?") if by_hand[key] else Text("{current} mA is on. Shown?")
            return tick(key, spec.LEVELS[key], body(current=currents_ma[key]), YES_NO)

        return asked

    try:
        answers = await form(job.operator, [question(key) for key in spec.LEVELS if not job.record.note(key)])
    finally:
        _drive(job, LIVE_ZERO_MA)
    for key, passed in answers.items():
        values = {"passed": passed, "signal_ma": str(currents_ma[key])}
        await job.note(key, spec.LEVELS[key], values, keyed=values if by_hand[key] else ["passed"])


def _drive(job: Job, current_ma: int) -> bool:
    with suppress(Problem):
        if output := job.rig.current_output:
            output.set_ma(current_ma)
            return True
    return False
