"""Clause 7 on the buttons. Whatever is on record is skipped, which is how a job resumes."""

from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

from hal.clock import now_s
from hal.text import Text
from procedures.evaluation import Readings
from procedures.filling_scale import conditions, fitness, inputs, prompts
from procedures.filling_scale import specification as spec
from procedures.filling_scale.evaluate import rows_due
from procedures.filling_scale.row import ScaleRow, runs_of
from procedures.filling_scale.worksheet import in_kg, uses_rigs_scale
from procedures.job import Abort, Job
from procedures.metrology.rounding import plain
from procedures.operator import Back, Choice, Message, Number
from procedures.registry import readings_of
from procedures.steps.asking import form, go_on_despite, go_on_uncertified, instruct_once, set_up
from procedures.steps.conditions import ambient, ambient_after_pause, cite, cite_if_listed
from procedures.steps.drafts import draft_to_finish, keep_draft
from procedures.steps.reading import weigh
from procedures.steps.review import Cells, take_row
from procedures.steps.sealing import seal
from procedures.steps.waiting import countdown, warm_up

KG_PER_UNIT = {"mg": 1e-6, "g": 0.001, "kg": 1.0, "t": 1000.0}


async def sequence(job: Job) -> None:
    """Calibrate a filling scale: the set-up, each test that is due, and the sealing of the result."""
    await _set_up(job)
    if draft := await draft_to_finish(job):
        await _weigh_fill(job, draft.values)
    due = rows_due(_readings(job))
    if inputs.is_integrated(_readings(job)):
        due["weighing"] = 1  # Shows that the scale is fit to check its own fills (6.2.1).
    tests = [test for test in spec.TESTS if test in due]
    if any(len(_runs(job, test)) < due[test] for test in tests):
        await ambient(job, spec.AMBIENT)
        await warm_up(job, float(job.number("warm_up_min")) * 60, of_rig=False)
        body = Text("Load to {load} kg, then unload. No adjusting after this.")(load=job.record.settings["max_kg"])
        await instruct_once(job, "preload", Text("Preload"), body)
    for number, test in enumerate(tests, start=1):
        job.operator.step(number, len(tests))
        while len(_runs(job, test)) < due[test]:
            await ambient_after_pause(job, spec.AMBIENT)
            await RUNS[test](job, test)
    job.operator.step(0, 0)
    await _check_air(job, "conditions_end", after_runs=True)
    await seal(job)


def _readings(job: Job) -> Readings:
    return readings_of(job.record)


def _runs(job: Job, test: str) -> list[ScaleRow]:
    return runs_of(job.record.valid_rows(), test)


async def _allow(job: Job, deviations: Iterable[Text]) -> None:
    for deviation in deviations:
        await go_on_despite(job, deviation)


async def _set_up(job: Job) -> None:
    """Ask for the nameplate, cite the standards, and check that they are good enough for 6.2."""
    standards = job.rig.facts.standards
    await cite(job, standards.weights, Text("Standard weights"))
    await cite_if_listed(job, standards.air)
    await set_up(job, inputs.SET_UP)
    if weights := standards.weights:
        total_kg = weights.total_kg or (weights.span(KG_PER_UNIT) or (0, 0))[1]
        await job.set_from_board(weights_mpe_pct=weights.mpe_pct, **({"weights_kg": total_kg} if total_kg else {}))
    if job.record.settings["control"] != "integrated":
        scale = standards.scale if uses_rigs_scale(job) else standards.control_scale
        await cite(job, scale, Text("Control scale"))
        if scale:
            if job.number("preset_kg") > scale.capacity_kg:
                raise Abort(Text("The control scale weighs only {max} kg")(max=plain(scale.capacity_kg)))
            await job.set_from_board(control_d_kg=scale.interval_kg, control_mpe_kg=scale.mpe_kg)
    await go_on_uncertified(job, fitness.of_control_scale(_readings(job)))
    await _allow(job, conditions.of_set_up(_readings(job)))


async def _check_air(job: Job, key: str, *, after_runs: bool = False) -> None:
    await ambient(job, spec.AMBIENT, key, after_runs=after_runs)
    await _allow(job, conditions.of_air(_readings(job)))


async def _zero_or_tare(job: Job, test: str) -> None:
    """Test zero-setting (7.4.2) or tare (7.4.3).

    Zero tracking would swallow the small weights, so 10 d takes the scale out of its range.
    """
    body = Text("Empty the scale, press its Zero.") if test == "zero" else Text("Put a cylinder on, press Tare.")
    load_kg, tracking = "0", await _tracking(job, test)
    if tracking == "on":
        load_kg, tracking = plain(spec.BEYOND_TRACKING_D * job.number("d_kg")), "out-of-range"
        body = Text("{first} Then add {load} kg.")(first=body, load=load_kg)
    cells = {ScaleRow.test.key: test, ScaleRow.load_kg.key: load_kg, ScaleRow.zero_tracking.key: tracking}
    await _weigh(job, Message(test, spec.TESTS[test], body), cells)


async def _load_once(job: Job, test: str) -> None:
    """Take one reading of the weighing test (7.4.1.2) or of the repeatability test (7.4.6)."""
    cells, title = await _test_cells(job, test), spec.TESTS[test]
    if test == "repeatability":
        title = Text("Repeat {n} of {count}")(n=len(_runs(job, test)) + 1, count=spec.REPEATS)
    await _weigh(job, _load_prompt(title, cells), cells)


def _load_prompt(title: Text, cells: Cells) -> Message:
    body = Text("Empty and zero the scale. Put {load} kg on.")(load=ScaleRow(cells).load_kg.text)
    return Message("load", title, body)


async def _eccentricity(job: Job, test: str) -> None:
    """Weigh the load at the next position of the eccentricity test (7.4.4)."""
    done = {run.position for run in _runs(job, test)}
    position = next(name for name in spec.POSITIONS if name not in done)
    cells = await _test_cells(job, test) | {ScaleRow.position.key: position}
    body = Text("Empty, zero, then put {load} kg here")(load=ScaleRow(cells).load_kg.text)
    await _weigh(job, Message("position", spec.POSITIONS[position], body, picture=prompts.platform(position)), cells)


async def _creep(job: Job, test: str) -> None:
    """Take the next reading of the creep test (7.4.5).

    The two readings stand or fall together, since the load must stay on between them.
    """
    first = _runs(job, test)
    if not (first and first[0].time_min == 0 and "creep_since_s" in job.scratch):
        for run in first:
            await job.void(run.row, Text("The creep test was started again"))
        cells = await _test_cells(job, test)
        await job.operator.tell(_load_prompt(spec.TESTS[test], cells))
        loaded_s = now_s()
        read = await _read(job, None, cells)
        if await _is_in_time(job, round((now_s() - loaded_s) / 60), 0):
            job.scratch["creep_since_s"] = repr(loaded_s)
            await _save(job, cells | {ScaleRow.time_min.key: "0"}, *read)
        return
    loaded_s = float(job.scratch["creep_since_s"])
    left_s = loaded_s + spec.CREEP_MIN * 60 - now_s()
    await countdown(job.operator, "creep", spec.TESTS[test], left_s, Text("Small weights off; leave the load on"))
    await job.operator.tell(Message("creep_over", spec.TESTS[test], Text("Time is up. Read the scale again.")))
    if await _is_in_time(job, round((now_s() - loaded_s) / 60), spec.CREEP_MIN):
        cells = await _test_cells(job, test)
        read = await _read(job, None, cells)
        minutes = round((now_s() - loaded_s) / 60)
        if await _is_in_time(job, minutes, spec.CREEP_MIN):
            await _save(job, cells | {ScaleRow.time_min.key: str(minutes)}, *read)


async def _is_in_time(job: Job, minutes: int, due_min: int) -> bool:
    """Whether a creep reading was keyed when it was due. If not, the test is set to start over."""
    if minutes <= due_min + spec.CREEP_LATE_MIN:
        return True
    job.scratch.pop("creep_since_s", None)
    body = Text("{minutes} min have passed, not {due}. The test starts over.")(minutes=minutes, due=due_min)
    await job.operator.tell(Message("creep_late", spec.TESTS["creep"], body, is_warning=True))
    return False


async def _fill(job: Job, test: str) -> None:
    """Have one cylinder filled, and weigh it (7.5)."""
    readings, cells = _readings(job), {ScaleRow.test.key: test}
    job.scratch.pop("creep_since_s", None)
    if not _runs(job, test):
        await go_on_uncertified(job, fitness.of_own_display(readings))
        await _check_air(job, "conditions_fills")
    title, preset = _fill_title(readings), job.record.settings["preset_kg"]
    if readings.settings["presets"] == "each":
        cells[ScaleRow.load_kg.key] = preset = await job.operator.ask(prompts.own_preset(readings, title))
    body = Text("Empty and zero it. Fill to {preset} kg at top speed.")(preset=preset)
    await job.operator.tell(Message("fill", title, body))
    await keep_draft(job, cells, cells.keys() & {ScaleRow.load_kg.key})
    await _weigh_fill(job, cells)


def _fill_title(readings: Readings) -> Text:
    done = len(runs_of(readings.rows, "fill"))
    return Text("Fill {n} of {count}")(n=done + 1, count=rows_due(readings)["fill"])


async def _weigh_fill(job: Job, cells: Cells) -> None:
    readings = _readings(job)
    title = _fill_title(readings)
    if inputs.is_integrated(readings):
        await _weigh(job, Message("unhook", title, Text("Once it has stopped, take the hose off")), cells)
        return
    await job.operator.tell(Message("carry", title, Text("Zero the control scale. Put the full cylinder on it.")))
    question = prompts.control_indication(readings, cells.get(ScaleRow.load_kg.key))
    text, is_keyed = await weigh(job, question) if uses_rigs_scale(job) else (await job.operator.ask(question), True)
    if is_keyed:
        await _save(job, cells, [question], {question.key: text})
    else:
        # Adding this zero restores trailing zeros, and never drops a digit.
        indication_kg = Decimal(text) + Decimal(0).scaleb(-question.decimals)
        await _save(job, {**cells, ScaleRow.indication_kg.key: f"{indication_kg:f}"}, [], {})


async def _test_cells(job: Job, test: str) -> dict[str, str]:
    """What the rows of one test share; it is asked for before the first."""
    if earlier := _runs(job, test):
        load = earlier[0].load_kg.text
    else:
        load = plain(Decimal(await job.operator.ask(prompts.test_load(_readings(job), test))))
        await go_on_uncertified(job, fitness.of_weights(_readings(job), Fraction(load)))
        await _allow(job, conditions.of_load(_readings(job), test, Fraction(load)))
    return {ScaleRow.test.key: test, ScaleRow.load_kg.key: load, ScaleRow.zero_tracking.key: await _tracking(job, test)}


async def _tracking(job: Job, test: str) -> str:
    """The state of zero tracking for a test (7.2). It must operate for the repeatability test (7.4.6.4)."""
    usual = job.record.settings["zero_tracking"]
    if usual != "off":
        return usual
    latest = next((run for run in map(ScaleRow, reversed(job.record.runs())) if run.zero_tracking), None)
    state, wanted = (latest and latest.zero_tracking) or usual, "on" if test == "repeatability" else "off"
    if state == wanted or (latest and latest.test == test):
        return state
    body = Text("Switch it on. It is:") if wanted == "on" else Text("Switch it off. It is:")
    options = {key: spec.TRACKING[key] for key in ("on", "off")}
    return await job.operator.ask(Choice(f"tracking_{wanted}", inputs.TRACKING.title, body, options, wanted))


async def _weigh(job: Job, instruction: Message | None, cells: Cells) -> None:
    await _save(job, cells, *await _read(job, instruction, cells))


async def _read(job: Job, instruction: Message | None, cells: Cells) -> tuple[Sequence[Number], Cells]:
    """Read the filling scale, and find its changeover point unless it has a fine display (7.4.1)."""
    readings, run = _readings(job), ScaleRow(cells)
    if run.test != "creep":  # The creep test's load has come off.
        job.scratch.pop("creep_since_s", None)
    questions = [prompts.indication(readings, prompts.expected_kg(readings, run))]
    if readings.settings["readout"] == "changeover" and run.test != "eccentricity":
        questions.append(prompts.added_weights(readings))
    while True:
        if instruction:
            await job.operator.tell(instruction)
        with suppress(Back):
            return questions, await form(job.operator, questions, back=bool(instruction))


async def _save(job: Job, cells: Cells, questions: Sequence[Number], answers: Cells) -> None:
    """Save a weighing and show its result.

    The first question, if any, is the indication: it is kept as it was keyed, and in kilograms.
    """
    keyed = [key for key in (ScaleRow.load_kg.key, ScaleRow.zero_tracking.key) if key in cells]
    keyed += [ScaleRow.indication_kg.key] if questions and ScaleRow.indication_kg.key not in answers else []
    await take_row(
        job,
        cells,
        questions,
        lambda row: prompts.outcome(_readings(job), row),
        answers=answers,
        keyed=keyed,
        derive=in_kg,
    )


RUNS: Mapping[str, Callable[[Job, str], Awaitable[None]]] = {
    "zero": _zero_or_tare,
    "tare": _zero_or_tare,
    "weighing": _load_once,
    "eccentricity": _eccentricity,
    "creep": _creep,
    "repeatability": _load_once,
    "fill": _fill,
}
