"""Checking and setting the rig's clock. No record is made on a clock that cannot be trusted."""

from datetime import datetime, timedelta
from functools import partial

from firmware.context import Context
from hal.text import Text
from procedures.operator import Message, Number
from procedures.steps.asking import YES_NO, form, tick

SLACK = timedelta(minutes=5)
LEAP = timedelta(days=25)
"""A date this far from the rig's last use is asked about. A slip of one month is."""
FIELDS = (
    ("year", Text("Year"), 2025, 2099),
    ("month", Text("Month"), 1, 12),
    ("day", Text("Day"), 1, 31),
    ("hour", Text("Hour"), 0, 23),
    ("minute", Text("Minute"), 0, 59),
)


async def require_clock(context: Context) -> None:
    """Have the operator set a clock that is untrusted or has gone back, or confirm one that has leapt ahead."""
    host = context.hardware.host
    latest = await context.work(context.store.latest_time)
    if not host.is_clock_trusted() or (latest and host.now() < latest - SLACK):
        body = Text("The clock cannot be trusted. Set the date first.")
        await context.operator.tell(Message("clock", Text("Clock"), body, is_warning=True), back=True)
        await set_clock(context)
    elif latest and host.now() - latest > LEAP:
        if await _is_right(context, host.now(), latest):
            await context.work(
                partial(context.store.audit, "clock_confirmed", old=latest.isoformat(timespec="seconds"))
            )
        else:
            await set_clock(context)


async def _is_right(context: Context, moment: datetime, latest: datetime) -> bool:
    body = Text("Is it {today}? Last used {last}.")(today=moment.date(), last=latest.astimezone(moment.tzinfo).date())
    return await context.operator.ask(tick("clock_leap", Text("Clock"), body, YES_NO), back=True) == "yes"


async def set_clock(context: Context) -> None:
    """Ask for the date and time, set the clock, and put the change in the audit trail."""
    host = context.hardware.host
    now, latest = host.now(), await context.work(context.store.latest_time)
    questions = [Number(name, title, low=low, high=high) for name, title, low, high in FIELDS]
    answers = {name: str(max(low, min(high, getattr(now, name)))) for name, _, low, high in FIELDS}
    while True:
        answers = await form(context.operator, questions, answers, back=True)
        year, month, day, hour, minute = (int(answers[question.key]) for question in questions)
        try:
            moment = datetime(year, month, day, hour, minute, tzinfo=now.tzinfo)
        except ValueError:
            await context.operator.tell(Message("no_such_day", Text("Clock"), Text("That month has no such day.")))
            continue
        if latest is None or abs(moment - latest) <= LEAP or await _is_right(context, moment, latest):
            break

    def change() -> None:
        context.store.check_writable()  # A change that could not be audited is not made.
        was = host.now()
        host.set_clock(moment)
        context.store.audit("clock_set", old=was.isoformat(timespec="seconds"), new=moment.isoformat())

    await context.work(change)
