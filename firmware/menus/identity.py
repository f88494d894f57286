"""Saying which instrument a job is for: from the job list, from those seen before, or by spelling its number."""

from contextlib import suppress
from functools import partial

import msgspec

from firmware.context import Context
from firmware.menus.job_list import JOB_LIST
from firmware.records.job_list import ListedJob, kept_jobs
from hal.text import Problem, Text, Words
from procedures import registry
from procedures.operator import Back, Choice, Message, Spelling
from procedures.procedure import Procedure
from procedures.record import DETAILS, Record
from procedures.steps.sealing import PAIR

UNLISTED, KNOWN = "unlisted", "known"
SPELT = ("serial", "model", "asset_number", "technician")
"""The details that are short enough to spell with the buttons."""
OF_ONE_JOB = ("received", "technician", "checker", "approver")
"""The details that do not carry over to the instrument's next job."""
MOST_KNOWN = 2000


def job_name(record: Record) -> Words:
    """A job's name on the display: its instrument's serial number, and then its kind."""
    title, serial = registry.procedure_of(record).title, record.details.get("serial")
    return Text("{number} {what}")(number=serial, what=title) if serial else title


def rig_author(context: Context, record: Record) -> str:
    """Who an amendment at the panel is put down to. Nobody signs in, so it is the job's technician at this rig."""
    return " @ ".join(filter(None, (record.details.get("technician"), context.hardware.facts.serial)))


async def choose_details(context: Context, procedure: Procedure) -> dict[str, str]:
    """Ask which instrument the job that is about to start is for, and give its details."""
    listed = await _listed(context, procedure)
    known = await context.work(partial(_known, context, procedure))
    options: dict[str, Words] = {key: _label(key, job) for key, job in listed.items()}
    options[UNLISTED] = Text("Not on the list") if listed else Text("A new instrument")
    options |= {KNOWN: Text("One seen before")} if known else {}
    while len(options) > 1:
        key = await context.operator.ask(Choice("job", Text("Which job?"), options=options), back=True)
        with suppress(Back):
            if key == KNOWN:
                return await _choose_known(context, known)
            details = {} if key == UNLISTED else listed[key].details
            return details | ({} if "serial" in details else await _serial(context))
    return await _serial(context)


async def ask_for_details(context: Context, record: Record) -> dict[str, str]:
    """Have the operator change one detail, or pick another instrument. Gives the details that differ, once agreed."""
    options: dict[str, Words] = {name: _pair(name, record.details.get(name, "")) for name in SPELT}
    options["listed"] = Text("Pick another job")
    name = await context.operator.ask(Choice("amend", Text("Amend details"), options=options), back=True)
    if name == "listed":
        details = await choose_details(context, registry.procedure_of(record))
        if details.keys() - {"serial"}:  # The other instrument's details must not stay behind.
            details = {name: "" for name in record.details if name not in OF_ONE_JOB} | details
    else:
        spelling = Spelling(name, DETAILS[name], default=record.details.get(name))
        details = {name: (await context.operator.ask(spelling, back=True)).strip()}
    if changed := {name: value for name, value in details.items() if value != record.details.get(name, "")}:
        if changed.get("serial") == "" and record.is_sealed():
            raise Problem(Text("A sealed result needs its serial number."))
        first, *more = (_pair(name, value) for name, value in changed.items())
        await context.operator.tell(Message("amend_sure", Text("Save this?"), first, more=more), back=True)
    return changed


def _pair(name: str, value: str) -> Text:
    return PAIR(name=DETAILS.get(name, name), value=value or "-")


async def _listed(context: Context, procedure: Procedure) -> dict[str, ListedJob]:
    try:
        jobs = await context.work(lambda: kept_jobs(context.data))
    except (OSError, ValueError, msgspec.DecodeError):
        body = Text("The list is damaged. Load it again later.")
        await context.operator.tell(Message("jobs_damaged", JOB_LIST, body, is_warning=True), back=True)
        jobs = []
    return {str(n): job for n, job in enumerate(jobs, 1) if job.procedure == procedure.id}


def _known(context: Context, procedure: Procedure) -> dict[str, str]:
    try:
        return context.store.instruments(procedure.id, context.hardware.facts.simulated, MOST_KNOWN)
    except Problem:
        return {}


async def _choose_known(context: Context, known: dict[str, str]) -> dict[str, str]:
    options = {record_id: serial for serial, record_id in sorted(known.items())}
    record_id = await context.operator.ask(Choice("known", Text("One seen before"), options=options), back=True)
    record = await context.work(partial(context.store.load, record_id))
    return {name: value for name, value in record.details.items() if value and name not in OF_ONE_JOB}


async def _serial(context: Context) -> dict[str, str]:
    serial = (await context.operator.ask(Spelling("serial", Text("Serial number")), back=True)).strip()
    return {"serial": serial} if serial else {}


def _label(key: str, job: ListedJob) -> str:
    """The serial number comes first: it is what tells one customer's instruments apart on a narrow screen."""
    return " ".join(job.details[name] for name in ("serial", "customer", "instrument") if name in job.details) or key
