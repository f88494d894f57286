"""The test, in the order of A.5, B.6 and C.1. The rig's valves stay shut: only its instruments are used.

A run leaves a `start` note, then a `drive` note, then its row. Stopped after the drive, it goes on, since the
tank is shut; stopped during the drive, it is kept as a row that does not count, and the test starts over.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

from hal.text import Text
from procedures.hydrogen_consumption import soak
from procedures.hydrogen_consumption.drive import (
    DRIVE,
    Grams,
    ask_about_the_drive,
    drive,
    from_now,
    grams_by_pressure,
    grams_on_scale,
    runs_started,
)
from procedures.hydrogen_consumption.preparation import prepare
from procedures.hydrogen_consumption.row import VehicleRow
from procedures.hydrogen_consumption.sampling import METERS, logging_flow
from procedures.hydrogen_consumption.tank import pressure_deviations
from procedures.hydrogen_consumption.worksheet import (
    WEIGHINGS,
    air_key,
    derived,
    evaluated,
    faults_of,
    outcome_of,
    questions_for,
    unfinished_start,
)
from procedures.hydrogen_consumption.zeroing import measure_zero
from procedures.job import Job
from procedures.metrology.rounding import exact
from procedures.operator import Back, Message, Number, Outcome
from procedures.record import Note, Row, Trace
from procedures.steps.asking import form, go_on_despite, go_on_uncertified
from procedures.steps.conditions import ambient
from procedures.steps.drafts import keep_draft, pending_draft
from procedures.steps.reading import weigh
from procedures.steps.review import take_row
from procedures.steps.sealing import is_sealed, seal
from procedures.steps.trace import tracing

Cells = Mapping[str, str]
STEPS = 4
TRACE_S = 5.0
INTERRUPTED = Text("The drive was interrupted")
READY = Message("ready", DRIVE, Text("Press OK, then open the gas and drive"))


async def sequence(job: Job) -> None:
    """Test a vehicle by the job's method, until one test counts, and seal the result."""
    job.operator.step(1, STEPS)
    await prepare(job)
    test = {"pt": _by_pressure, "weighing": _by_weight, "flow": _by_flow}[job.method]
    while not job.record.valid_rows():
        if (start := unfinished_start(job.record)) and not _drive_of(job, start) and not pending_draft(job.record):
            await job.add(start.values, keyed=start.keyed, faults=[INTERRUPTED])
            advice = Text("Stop the vehicle and shut the gas. The test starts over.")
            await job.operator.tell(Message("drive_interrupted", DRIVE, advice, is_warning=True))
        job.operator.step(2, STEPS)
        with job.measuring():
            await test(job)
    await go_on_uncertified(job, evaluated(job, job.record.valid_rows()[0]).invalid)
    if not is_sealed(job.record):
        await _per_distance(job, job.record.valid_rows()[0])
    await seal(job)


async def _by_pressure(job: Job) -> None:
    start = unfinished_start(job.record)
    if start is None:
        await job.operator.tell(
            Message("connect", Text("Connect the tank"), Text("Keep it shut. Bring the lines to equal pressure."))
        )
        cells, keyed = await soak.soaked_reading(job, 1)
        cells |= await _confirm(job, list(soak.questions(1).values()), cells, keyed)
        p_mpa = VehicleRow(soak.absolute(job, cells, keyed, 1)).p1_mpa
        for deviation in pressure_deviations(exact(job.number("pressure_u_mpa")), p_mpa):
            await go_on_despite(job, deviation)
        start = await _start(job, cells, keyed)
        ambient_kpa = soak.ambient_kpa(job)
        await _drive(job, start, lambda: grams_by_pressure(job, float(ambient_kpa)), ["cylinder_mpa", "cylinder_c"])
    await _after_the_drive(job, start)
    cells, keyed = await soak.soaked_reading(job, 2)
    await _save(job, cells, keyed)


async def _by_weight(job: Job) -> None:
    before, after = WEIGHINGS
    start = unfinished_start(job.record)
    if start is None:
        cells, keyed = await _weigh(job, before)
        cells |= await _confirm(job, [before], cells, keyed)
        await _read_air(job, 1)
        await job.operator.tell(
            Message("connect", Text("Connect the tank"), Text("First bring the line to the tank's pressure."))
        )
        start = await _start(job, cells, keyed)
        await _drive(job, start, lambda: grams_on_scale(job), ["scale_kg"])
    await _after_the_drive(job, start)
    cells, keyed = await _weigh(job, after)
    await _read_air(job, 2)
    await _save(job, cells, keyed)


async def _by_flow(job: Job) -> None:
    meter = METERS[job.record.settings["meter"]]
    channel = job.rig.channels[meter.channel]
    if not (draft := pending_draft(job.record)):
        await job.operator.tell(
            Message("connect", Text("Connect the supply"), Text("Through the meter, to the bypass"))
        )
        while channel.peek() is None:
            body = Text("No reading. Check it.")
            await job.operator.tell(Message("no_flow", Text("Flow meter"), body, is_warning=True))
        body = Text("Let some gas through the meter, then shut it off downstream.")
        await job.operator.tell(Message("flush", Text("Flow meter"), body))
        zero = await measure_zero(job, channel, meter, 1)
        start = await _start(job, {}, [])
        with job.rig.attentive(), logging_flow(channel, meter) as log:
            drive_s = await drive(job, lambda: None if channel.peek() is None else log.grams)
        await keep_draft(job, {**start.values, VehicleRow.drive_s.key: drive_s, **zero}, trace=log.trace)
        draft = job.record.notes[-1]
    job.operator.step(4, STEPS)
    after = await measure_zero(job, channel, meter, 2)
    driven = VehicleRow(draft.values)
    if after and driven.has(VehicleRow.zero1_g_s):
        await _save(job, draft.values | after, [], draft.trace)
    else:
        await _save(job, {VehicleRow.drive_s.key: driven.text(VehicleRow.drive_s)}, [], draft.trace)


async def _weigh(job: Job, question: Number) -> tuple[dict[str, str], list[str]]:
    body = Text("Shut it, take the line off and dry it")
    await job.operator.tell(Message("disconnect", Text("Weigh the tank"), body))
    kg, is_keyed = await weigh(job, question)
    return {question.key: kg}, [question.key] if is_keyed else []


async def _read_air(job: Job, n: int) -> None:
    """Read the air that lifts the tank at the first or the second weighing."""
    await ambient(job, {}, air_key(n, runs_started(job) + (n == 1)))


async def _confirm(job: Job, questions: Sequence[Number], cells: Cells, keyed: Sequence[str]) -> Cells:
    """Show the first reading while it can still be checked against the instruments. Back corrects what was keyed."""
    while True:
        places = (Text("Air {value}") if q.key.startswith("air") else Text("Tank {value}") for q in questions)
        lines = [place(value=f"{cells[q.key]} {q.unit}") for place, q in zip(places, questions, strict=True)]
        with suppress(Back):
            await job.operator.tell(Message("before", Text("Before the test"), more=lines), back=bool(keyed))
            return cells
        cells = {**cells, **await form(job.operator, [q for q in questions if q.key in keyed], cells)}


async def _start(job: Job, cells: Cells, keyed: Sequence[str]) -> Note:
    await job.operator.tell(READY)
    values = {VehicleRow.run.key: str(runs_started(job) + 1), **cells}
    await job.note("start", Text("Before the test"), values, keyed=keyed)
    job.operator.step(3, STEPS)
    return job.record.notes[-1]


def _drive_of(job: Job, start: Note) -> Note | None:
    note = job.record.note("drive")
    return note if note and VehicleRow(note.values).run == VehicleRow(start.values).run else None


async def _drive(job: Job, start: Note, grams_in_tank: Grams, traced: Sequence[str]) -> None:
    with tracing(job.rig.channels, traced, TRACE_S) as trace:
        drive_s = await drive(job, from_now(grams_in_tank))
    values = {VehicleRow.run.key: VehicleRow(start.values).run, VehicleRow.drive_s.key: drive_s}
    await job.note("drive", DRIVE, values, trace=trace)


async def _after_the_drive(job: Job, start: Note) -> None:
    job.operator.step(4, STEPS)
    await ask_about_the_drive(job, VehicleRow(start.values).run)


async def _per_distance(job: Job, row: Row) -> None:
    """Show the consumption per 100 km. Back corrects the distance."""
    await ask_about_the_drive(job, VehicleRow(row).run)
    while rate := evaluated(job, row).figures["kg_per_100km"]:
        body = Text("Over {km} km")(km=job.record.settings["distance_km"])
        with suppress(Back):
            await job.operator.tell(Outcome("per_distance", Text("Per 100 km"), body, rate.text, "kg"), back=True)
            return
        await ask_about_the_drive(job, VehicleRow(row).run, again=True)


async def _save(job: Job, cells: Cells, keyed: Sequence[str], trace: Trace | None = None) -> None:
    """Save the test as a row, and show its outcome.

    Whatever was keyed, before the test or after it, can be corrected from the outcome.
    """
    start = unfinished_start(job.record)
    assert start, "a test begins with that note"
    driven = _drive_of(job, start)
    whole, keyed = {**start.values, **(driven.values if driven else {}), **cells}, [*start.keyed, *keyed]
    asked = questions_for(keyed)
    await take_row(
        job,
        whole,
        asked,
        partial(outcome_of, job),
        answers={question.key: whole[question.key] for question in asked},
        derive=lambda cells: derived(job, cells, keyed),
        faults=lambda cells: faults_of(job, cells, trace or {}),
        trace=trace,
    )
