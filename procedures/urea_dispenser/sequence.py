"""Clause 7 on the buttons. Whatever is on record is skipped, which is how a job resumes."""

from hal.facts import MeasureStandard
from hal.text import Text
from procedures.evaluation import Readings
from procedures.job import Abort, Job
from procedures.operator import Message
from procedures.registry import readings_of
from procedures.steps.asking import go_on_despite, go_on_uncertified, inspect, set_up
from procedures.steps.conditions import ambient, ambient_after_pause, cite, cite_if_listed
from procedures.steps.drafts import draft_to_finish
from procedures.steps.sealing import is_sealed, provisional, seal
from procedures.urea_dispenser import conditions, inputs, inspections
from procedures.urea_dispenser import specification as spec
from procedures.urea_dispenser.attachments import check_attachments
from procedures.urea_dispenser.delivery import deliver, drain, finish_delivery, stop_for_liquid, trial_run
from procedures.urea_dispenser.evaluate import evaluate
from procedures.urea_dispenser.numbering import ask_for_seals, ask_for_serials
from procedures.urea_dispenser.runs import reached_qmax_l_min, sound_runs, stated_qmax_l_min

WET = Message("wet", Text("Wet the measure"), Text("If it has dried, fill it once."))


async def sequence(job: Job) -> None:
    """Verify a urea dispenser, seal the result, and ask for the numbers of its seals if it passes."""
    measure = await _set_up(job)
    if not is_sealed(job.record):
        await _verify(job, measure)
    await seal(job)
    result = await provisional(job)
    if not (evaluate(_readings(job)).failures or result.missing or result.invalid):
        await ask_for_seals(job)


async def _verify(job: Job, measure: MeasureStandard) -> None:
    stop_for_liquid(job)
    if draft := await draft_to_finish(job):
        await finish_delivery(job, draft.values)
    if _runs_due(_readings(job)):
        await ambient(job, spec.AMBIENT)
    items = spec.ITEMS[job.record.settings["kind"]]
    await inspect(job, [check for group, checks in spec.CHECKS.items() if group in items for check in checks])
    await ask_for_serials(job)
    await _runs(job, measure)
    await ambient(job, spec.AMBIENT, "conditions_end", after_runs=True)
    await _check_air(job)
    if inspections.are_attachments_due(job.record.settings):
        await cite_if_listed(job, job.rig.facts.standards.signal_source)
        await check_attachments(job)


def _readings(job: Job) -> Readings:
    return readings_of(job.record)


async def _set_up(job: Job) -> MeasureStandard:
    """Cite Table 1's standards, and ask for Table 2's kind and the dispenser's particulars."""
    standards = job.rig.facts.standards
    measure, thermometer = standards.measure, standards.temperature
    await cite(job, measure, Text("Standard metal measure"))
    await cite(job, thermometer, Text("Thermometer"))
    await cite_if_listed(job, standards.stopwatch, standards.air)
    assert measure, "citing ends a job that lacks its standard"
    assert thermometer
    if (span := thermometer.span({"°C": 1})) and not (
        span[0] <= spec.THERMOMETER_C[0] and span[1] >= spec.THERMOMETER_C[1]
    ):
        raise Abort(Text("Table 1 asks for a thermometer that reads from -10 to 50 °C."))
    await set_up(job, inputs.SET_UP)
    await job.set_from_board(
        nominal_l=measure.nominal_l,
        nominal_mm=measure.nominal_mm,
        l_per_mm=measure.l_per_mm,
        measure_mpe_pct=measure.mpe_pct,
        expansion_per_k=measure.expansion_per_k,
        thermometer_step_k=thermometer.resolution_k,
        **({"stopwatch_step_s": standards.stopwatch.resolution_s} if standards.stopwatch else {}),
    )
    await _check_equipment(job)
    return measure


async def _check_equipment(job: Job) -> None:
    """Hold the standards to Table 1, and the dispenser to clause 1.

    The measure is held to a minute's flow only once the trial run has shown what that is.
    """
    readings = _readings(job)
    qmax_l_min = stated_qmax_l_min(readings) if job.record.note("trial") else None
    await go_on_uncertified(job, conditions.of_standards(readings, readings.setting("nominal_l"), qmax_l_min))
    for deviation in conditions.of_scope(readings, qmax_l_min):
        await go_on_despite(job, deviation)


async def _check_air(job: Job) -> None:
    for deviation in conditions.of_air(_readings(job)):
        await go_on_despite(job, deviation)


async def _runs(job: Job, measure: MeasureStandard) -> None:
    """Make the trial run and the deliveries that are still due (7.3.3)."""
    if not job.record.note("trial"):
        await trial_run(job)
        await _check_equipment(job)
    elif _runs_due(_readings(job)) and "is_wet" not in job.scratch:
        await job.operator.tell(WET)
    job.scratch["is_wet"] = "yes"
    while due := _runs_due(_readings(job)):
        job.operator.step(len(spec.WINDOWS) * spec.RUNS - len(due) + 1, len(spec.WINDOWS) * spec.RUNS)
        qmax_l_min = reached_qmax_l_min(_readings(job))
        assert qmax_l_min, "the set-up asks for it"
        await drain(job, measure)
        if await ambient_after_pause(job, spec.AMBIENT):
            await job.operator.tell(WET)
            continue
        await deliver(job, _readings(job), due[0], qmax_l_min)
        await _check_air(job)
    job.operator.step(0, 0)


def _runs_due(readings: Readings) -> list[str]:
    """The point of each run that is still to be made. A faster run can put an earlier one outside its window."""
    qmax_l_min = reached_qmax_l_min(readings)
    return [point for point in spec.WINDOWS for _ in range(spec.RUNS - len(sound_runs(readings, point, qmax_l_min)))]
