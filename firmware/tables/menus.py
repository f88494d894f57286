"""Loading a job list from a stick, and picking a job from it."""

from contextlib import suppress
from pathlib import Path

import msgspec

from firmware.context import Context
from firmware.records.durable import write_durably
from firmware.records.sticks import choose_stick, files_on
from firmware.tables.jobs import ListedJob, read_jobs
from hal.text import BadInput, Problem, Text, Words
from procedures.operator import Back, Choice, Message, Spelling
from procedures.procedure import Procedure

KEPT_NAME = "jobs.json"
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
UNLISTED = "unlisted"
JOB_LIST = Text("Job list")


class KeptList(msgspec.Struct):
    """The stored form."""

    format: int
    jobs: list[ListedJob]


async def load_job_list(context: Context) -> None:
    """Replace the rig's list with one from a stick. A file that cannot be read leaves the old list."""
    stick = await choose_stick(context)
    files = await context.work(lambda: files_on(stick, SUFFIXES))
    if not files:
        raise Problem(Text("No CSV or xlsx file is on the stick."))
    options = {str(index): path.name for index, path in enumerate(files)}
    path = files[int(await context.operator.ask(Choice("job_file", JOB_LIST, options=options), back=True))]
    jobs, notices = await context.work(lambda: _take(path, context.data))
    body = Text("Jobs now on the rig: {count}")(count=len(jobs))
    await context.operator.tell(Message("jobs_loaded", JOB_LIST, body, more=notices[:5]))


async def choose_details(context: Context, procedure: Procedure) -> dict[str, str]:
    """What identifies the job that is about to start."""
    try:
        jobs = await context.work(lambda: _kept(context.data))
    except (OSError, ValueError, msgspec.DecodeError):
        body = Text("The list is damaged. Load it again later.")
        await context.operator.tell(Message("jobs_damaged", JOB_LIST, body, is_warning=True), back=True)
        jobs = []
    listed = {str(n): job for n, job in enumerate(jobs, 1) if job.procedure == procedure.id}
    options: dict[str, Words] = {key: _label(key, job) for key, job in listed.items()}
    while listed:
        choice = Choice("job", Text("Which job?"), options=options | {UNLISTED: Text("Not on the list")})
        key = await context.operator.ask(choice, back=True)
        with suppress(Back):
            details = {} if key == UNLISTED else listed[key].details
            return details | ({} if "serial" in details else await _serial(context))
    return await _serial(context)


async def _serial(context: Context) -> dict[str, str]:
    serial = (await context.operator.ask(Spelling("serial", Text("Serial number")), back=True)).strip()
    return {"serial": serial} if serial else {}


def _label(key: str, job: ListedJob) -> str:
    """The serial number comes first: it is what tells one customer's instruments apart on a narrow screen."""
    return " ".join(job.details[name] for name in ("serial", "customer", "instrument") if name in job.details) or key


def _take(path: Path, data: Path) -> tuple[list[ListedJob], list[Text]]:
    try:
        jobs, notices = read_jobs(path)
    except BadInput as error:  # The folder where the stick is mounted would fill the screen.
        raise BadInput(error.text(file=path.name)) from None
    try:
        write_durably(data / KEPT_NAME, msgspec.json.encode(KeptList(1, jobs)))
    except OSError as error:
        raise Problem(Text("The list could not be saved: {cause}")(cause=error.strerror)) from None
    return jobs, notices


def _kept(data: Path) -> list[ListedJob]:
    path = data / KEPT_NAME
    return msgspec.json.decode(path.read_bytes(), type=KeptList).jobs if path.exists() else []
