"""Clause 7 on the buttons. Whatever is on record is skipped, which is how a job resumes."""

from collections.abc import Mapping
from contextlib import suppress

from hal.facts import MeasureStandard
from hal.text import Text, Words
from procedures.evaluation import Readings
from procedures.job import Job
from procedures.metrology.rounding import exact, plain, shown
from procedures.operator import Back, Message, Question, Spelling
from procedures.record import Row
from procedures.registry import procedure
from procedures.steps.asking import Asked, form, go_on_despite, inspect, set_up
from procedures.steps.conditions import ambient, cite
from procedures.steps.review import is_accepted
from procedures.urea_dispenser import conditions, inputs, inspections
from procedures.urea_dispenser import specification as spec
from procedures.urea_dispenser.attachments import check_attachments
from procedures.urea_dispenser.delivery import deliver, drain, trial_run
from procedures.urea_dispenser.evaluate import evaluate
from procedures.urea_dispenser.runs import run_of, stated_qmax_l_min


async def sequence(job: Job) -> None:
    measure = await _set_up(job)
    await ambient(job, spec.AMBIENT)
    items = spec.ITEMS[job.record.settings["kind"]]
    await inspect(job, [check for group, checks in spec.CHECKS.items() if group in items for check in checks])
    await _numbers(job, spec.SERIALS, Text("From the POS terminal"))
    if not job.record.note("conditions_end"):
        await _runs(job, measure)
    await ambient(job, spec.AMBIENT, "conditions_end")
    await _check_air(job)
    if inspections.are_attachments_due(job.record.settings):
        await check_attachments(job)
    if not evaluate(_readings(job)).failures:
        is_sealed = job.record.settings["kind"] == "in-service"
        await _numbers(job, spec.SEALS, Text("Number on the seal") if is_sealed else Text("New seal's number"))


def _readings(job: Job) -> Readings:
    return procedure(job.record.opened.procedure).readings(job.record)


def _if_attachments_are_due(question: Question) -> Asked:
    return lambda given: question if inspections.are_attachments_due(given) else None


async def _set_up(job: Job) -> MeasureStandard:
    """Table 2's kind, the dispenser, and Table 1's standards."""
    await set_up(
        job,
        [
            inputs.KIND,
            inputs.QMAX,
            inputs.STEP,
            lambda given: inputs.PRICE if "payment" in spec.ITEMS[given["kind"]] else None,
            inputs.ENTRY,
            lambda given: None if "attachments" in spec.ITEMS[given["kind"]] else inputs.ON_REQUEST,
            *map(_if_attachments_are_due, inputs.ATTACHMENTS),
        ],
    )
    measure, thermometer = job.rig.facts.standards.measure, job.rig.facts.standards.temperature
    await cite(job, measure, Text("Standard metal measure"))
    await cite(job, thermometer, Text("Thermometer"))
    assert measure, "citing ends a job that lacks its standard"
    await job.set_from_board(
        nominal_l=measure.nominal_l,
        nominal_mm=measure.nominal_mm,
        l_per_mm=measure.l_per_mm,
        measure_mpe_pct=measure.mpe_pct,
        expansion_per_k=measure.expansion_per_k,
    )
    if thermometer and exact(thermometer.resolution_k) > spec.THERMOMETER_STEP_K:
        message = Text("The thermometer's division is over {most} °C")
        await go_on_despite(job, message(most=plain(spec.THERMOMETER_STEP_K)))
    await _check_equipment(job)
    return measure


async def _check_equipment(job: Job) -> None:
    """The measure is held to a minute's flow only once the trial run has shown what that is."""
    readings = _readings(job)
    qmax_l_min = stated_qmax_l_min(readings) if job.record.note("trial") else None
    for deviation in conditions.of_equipment(readings, readings.setting("nominal_l"), qmax_l_min):
        await go_on_despite(job, deviation)


async def _check_air(job: Job) -> None:
    for deviation in conditions.of_air(_readings(job)):
        await go_on_despite(job, deviation)


async def _runs(job: Job, measure: MeasureStandard) -> None:
    """7.3.3."""
    if not job.record.note("trial"):
        await trial_run(job)
        await _check_equipment(job)
    elif len(job.record.valid_rows()) < len(spec.WINDOWS) * spec.RUNS:
        await job.operator.tell(Message("wet", Text("Wet the measure"), Text("If it has dried, fill it once.")))
    qmax_l_min = stated_qmax_l_min(_readings(job))
    assert qmax_l_min, "the set-up asks for it"
    while True:
        for point in spec.WINDOWS:
            while len(job.record.valid_rows(point=point)) < spec.RUNS:
                job.operator.step(len(job.record.valid_rows()) + 1, len(spec.WINDOWS) * spec.RUNS)
                await drain(job, measure)
                await deliver(job, _readings(job), point, qmax_l_min)
                await _check_air(job)
        job.operator.step(0, 0)
        if await is_accepted(job, lambda row: _describe(job, row)):
            return


def _describe(job: Job, row: Row) -> Words:
    error = shown(run_of(_readings(job), row).error_pct, signed=True)
    return f"{row.cells['point']} {row.cells['dispenser_l']} L {error} %"


async def _numbers(job: Job, titles: Mapping[str, Text], body: Text) -> None:
    """7.3.2. One that is left empty is asked for again if the job is resumed."""
    questions = [
        Spelling(key, title, body) for key, title in titles.items() if not inspections.number(_readings(job), key)
    ]
    answers: dict[str, str] = {}
    warning = Message("no_number", Text("Number left empty"), Text("It cannot pass without it. Back to enter it."))
    while True:
        answers = await form(job.operator, questions, answers)
        with suppress(Back):
            if not all(answer.strip() for answer in answers.values()):
                await job.operator.tell(warning, back=True)
            break
    for key, answer in answers.items():
        await job.note(key, titles[key], {"number": answer}, keyed=["number"])
