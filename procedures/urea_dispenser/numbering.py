"""7.3.2 and 7.4 on the buttons: the serial numbers of the dispenser's parts, and the numbers of its seals."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

from hal.text import Text
from procedures.job import Job
from procedures.operator import Back, Choice, Message, Spelling
from procedures.record import Record
from procedures.steps.asking import CORRECT, Asked, choose_or_correct, form
from procedures.urea_dispenser import specification as spec


def following(number: str) -> str | None:
    """The next seal of a strip: the last run of digits goes up by one, and keeps its width."""
    found = re.fullmatch("(.*?)([0-9]+)([^0-9]*)", number.strip())
    return found and f"{found[1]}{int(found[2]) + 1:0{len(found[2])}}{found[3]}"


def _number(record: Record, key: str) -> str:
    note = record.note(key)
    return note.values["number"].strip() if note else ""


async def ask_for_serials(job: Job) -> None:
    """Ask for the serial numbers that are not on record. Those of the dispenser's last verification are offered."""
    if due := [key for key in spec.SERIALS if not job.record.note(key)]:
        last = (await job.earlier(of_instrument=True))[:1]
        body = Text("From the POS terminal")
        offers = {key: _number(record, key) or None for record in last for key in due}
        await _ask(job, [Spelling(key, spec.SERIALS[key], body, offers.get(key)) for key in due], spec.SERIALS)


async def ask_for_seals(job: Job) -> None:
    """Ask for the numbers of the seals.

    The number after the last is offered. In service the seals are only read; otherwise new ones are fitted.
    """
    is_read = job.record.settings["kind"] == "in-service"
    body = Text("Number on the seal") if is_read else Text("New seal's number")
    if due := [key for key in spec.SEALS if not job.record.note(key)]:
        earlier = [] if is_read else await job.earlier(of_instrument=False)
        fitting = [record for record in (*reversed(earlier), job.record) if record.settings["kind"] != "in-service"]
        fitted = [number for record in fitting for key in spec.SEALS if (number := _number(record, key))]

        def question(key: str) -> Asked:
            return lambda given: Spelling(key, spec.SEALS[key], body, following(["", *fitted, *given.values()][-1]))

        await _ask(job, [question(key) for key in due], spec.SEALS)
        await _warn_of_odd_seals(job, is_read)
    numbers = ", ".join(_number(job.record, key) or "—" for key in spec.SEALS)
    options = {"finish": Text("Finish the job"), **CORRECT}
    await choose_or_correct(job, Choice("seals_sure", Text("Seal numbers"), numbers, options, must_choose=True))


async def _warn_of_odd_seals(job: Job, is_read: bool) -> None:
    """Warn of a seal's number that does not fit earlier records.

    In service each seal should be the one last on record. A new one should be on no recent record.
    """
    numbers = {key: number for key in spec.SEALS if (number := _number(job.record, key))}
    if is_read:
        last = next((each for each in await job.earlier(of_instrument=True) if any(map(each.note, spec.SEALS))), None)
        before = {key: _number(last, key) for key in numbers} if last else {}
        message = Text("{new} was {old} last time")
        lines = [message(new=numbers[key], old=old) for key, old in before.items() if old not in ("", numbers[key])]
    else:
        used = [_number(each, key) for each in await job.earlier(of_instrument=False) for key in spec.SEALS]
        used += numbers.values()
        lines = [Text("{number} is on record already")(number=n) for n in numbers.values() if used.count(n) > 1]
    if lines:
        await job.operator.tell(Message("odd_seals", Text("Check the seals"), more=lines, is_warning=True))


async def _ask(job: Job, questions: Sequence[Asked], titles: Mapping[str, Text]) -> None:
    warning = Message("no_number", Text("Number left empty"), Text("It cannot pass without it. Back to enter it."))
    while True:
        answers = await form(job.operator, questions, given=job.scratch)
        with suppress(Back):
            if not all(answer.strip() for answer in answers.values()):
                await job.operator.tell(warning, back=True)
            break
    for key, answer in answers.items():
        await job.note(key, titles[key], {"number": answer}, keyed=["number"])
