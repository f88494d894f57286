"""A run that has been measured and not yet keyed. It is kept as a draft, so that Stop or a power cut loses nothing."""

from collections.abc import Iterable, Mapping

from hal.text import Text
from procedures.job import Job
from procedures.operator import Choice
from procedures.record import DRAFT, Note, Record, Trace

NOT_KEYED = Text("Its readings were never keyed")


async def keep_draft(job: Job, cells: Mapping[str, str], keyed: Iterable[str] = (), trace: Trace | None = None) -> None:
    """Store a measured run as a draft. The next row that is saved takes this draft's place, and its trace."""
    await job.note(DRAFT, Text("Run measured"), cells, keyed=keyed, trace=trace)


def pending_draft(record: Record) -> Note | None:
    """The draft that no row has taken the place of, if there is one."""
    return record.note(DRAFT) if record.stands(DRAFT) else None


async def draft_to_finish(job: Job) -> Note | None:
    """The draft that the job was left with, unless the operator can no longer read the instruments for it."""
    draft = pending_draft(job.record)
    if draft is None:
        return None
    options = {"finish": Text("Finish it"), "repeat": Text("Repeat the run")}
    if await job.operator.ask(Choice("draft", Text("Run not finished"), Text("Still readable?"), options)) == "finish":
        return draft
    await job.add(draft.values, keyed=draft.keyed, faults=[NOT_KEYED])
    return None
