"""7.3.3 on the buttons: draining the measure, timing a delivery into it, and reading it."""

from decimal import Decimal
from fractions import Fraction
from functools import partial

from hal.clock import now_s
from hal.facts import MeasureStandard
from hal.moved import keep_moved_names
from hal.text import Text, Words
from procedures.evaluation import Readings
from procedures.job import Abort, Job
from procedures.metrology.rounding import shown
from procedures.operator import Back, Changing, Choice, Gauge, Live, Message, Outcome
from procedures.registry import readings_of
from procedures.steps.asking import form
from procedures.steps.conditions import latest_air
from procedures.steps.drafts import keep_draft
from procedures.steps.reading import measured
from procedures.steps.review import Cells, take_row
from procedures.steps.waiting import countdown
from procedures.typed_row import Numeric, OptionalNumeric
from procedures.urea_dispenser import keying, temperatures
from procedures.urea_dispenser import specification as spec
from procedures.urea_dispenser.keying import TENTH
from procedures.urea_dispenser.row import LIQUID_TEMPERATURES, UreaRow
from procedures.urea_dispenser.runs import (
    POSSIBLE_C,
    liquid_faults,
    reached_qmax_l_min,
    sound_runs,
    window_l_min,
)

SOONEST_SHARE = 0.5
"""No measure is full in this share of the time that the greatest flow takes."""


async def drain(job: Job, measure: MeasureStandard) -> None:
    """Have the measure drained, and wait out its dripping time.

    The film that is left on the wall is part of the measure's calibration, so every run starts from this.
    """
    title = Text("Drain the measure")
    await job.operator.tell(Message("drain", title, Text("Open its valve. OK when the stream turns to drips.")))
    await countdown(job.operator, "drip", title, measure.drain_s, Text("Let it drip"))
    await job.operator.tell(Message("shut_drain", title, Text("Shut its valve. Put the nozzle in.")))


async def trial_run(job: Job) -> None:
    """Make the trial run, which wets the measure and finds the highest flow that the site reaches."""
    title = Text("Trial run")
    body = Text("Level the empty measure. Valve shut, nozzle in.")
    options = {"keep": Text("Keep it"), "correct": Text("Correct my entry"), "repeat": Text("Repeat the trial")}
    choice = "repeat"
    while choice != "keep":
        if choice == "repeat":
            if "trial_s" not in job.scratch:
                await job.operator.tell(Message("level_measure", title, body))
                with job.measuring():
                    job.scratch["trial_s"] = await _timed(job, title, Text("Open the nozzle fully"))
            sensed = await _temperatures(job, title, _sensed(job, UreaRow.nozzle_c))
            if sensed.keys() >= temperatures.PROBES.keys():  # The trial needs neither, but shows a probe that is out.
                await temperatures.are_trusted(job, sensed)
            seconds = job.scratch["trial_s"]
        litres = await job.operator.ask(keying.dispenser_question(job))
        flow = keying.site_qmax_l_min(litres, seconds)
        await job.set({"site_qmax_l_min": flow})
        await job.note("trial", title, {"dispenser_l": litres, "seconds": seconds}, keyed=["dispenser_l"])
        job.scratch.pop("trial_s", None)
        try:
            await job.operator.tell(Outcome("site_qmax", Text("Highest flow"), figure=flow, unit="L/min"), back=True)
            return
        except Back:
            choice = await job.operator.ask(Choice("review_trial", title, options=options))


def _title(readings: Readings, point: str) -> Text:
    done = len(sound_runs(readings, point, reached_qmax_l_min(readings)))
    return Text("{point}, run {n} of {count}")(point=point, n=done + 1, count=spec.RUNS)


async def deliver(job: Job, readings: Readings, point: str, qmax_l_min: Fraction) -> None:
    """Make one run. One outside its flow window is kept but does not count; liquid out of range ends the job."""
    low, high = window_l_min(point, qmax_l_min)
    soonest_s, latest_s = (shown(60 * readings.setting("nominal_l") / flow, "1") for flow in (high, low))
    flow = Text("Flow {low}–{high} L/min")(low=shown(low, TENTH), high=shown(high, TENTH))
    pace = Text("Full in {soonest}–{latest} s")(soonest=soonest_s, latest=latest_s)
    with job.measuring():
        seconds = await _timed(job, _title(readings, point), flow, pace)
        cells = {UreaRow.point.key: point, UreaRow.seconds.key: seconds, **_sensed(job, UreaRow.nozzle_c)}
        await keep_draft(job, cells)
    await finish_delivery(job, cells)


async def finish_delivery(job: Job, timed: Cells) -> None:
    """Read the measure and the dispenser for a delivery that has been timed, and save the run."""
    readings = readings_of(job.record)
    title = _title(readings, UreaRow(timed).point)
    cells = await _temperatures(job, title, timed)
    questions = [keying.dispenser_question(job), *([keying.paid_question(job)] if keying.is_paid_for(job) else [])]
    questions.append(keying.measure_question(job, readings.settings["measure_entry"] == "neck"))
    questions += [keying.temperature_question(job, field) for field in LIQUID_TEMPERATURES if field.key not in cells]
    answers = await form(job.operator, questions)
    is_trusted = await temperatures.are_trusted(job, cells | answers)

    def faults_of(whole: Cells) -> list[Text]:
        doubts = temperatures.faults_of(latest_air(job.record), cells | answers, whole, was_out=not is_trusted)
        return doubts or keying.faults_among(readings, whole)

    await take_row(
        job,
        cells,
        questions,
        lambda row: keying.outcome(readings, row, title),
        keyed=[UreaRow.unit_price.key] * keying.is_paid_for(job),
        derive=partial(keying.derived, job, readings),
        answers=answers,
        faults=faults_of,
    )
    stop_for_liquid(job)


def stop_for_liquid(job: Job) -> None:
    """End the job if any run, as it now stands, has found the liquid outside the range of 7.1.2."""
    for row in job.record.runs():
        if row.number in job.record.voids or not UreaRow(row).has(UreaRow.dispenser_l):
            continue
        for fault in liquid_faults(row):
            if str(fault) in map(str, row.faults):
                raise Abort(Text("{fault}: the verification must stop")(fault=fault))


async def _temperatures(job: Job, title: Text, cells: Cells) -> dict[str, str]:
    """The cells with the temperatures that the rig can read itself added: the measure's, once it is steady."""
    await temperatures.until_steady(job)

    def shown_now() -> list[Words]:
        nozzle = cells.get(UreaRow.nozzle_c.key)
        measure = _sensed(job, UreaRow.measure_c).get(UreaRow.measure_c.key)
        both = Text("tJ {nozzle}  tB {measure} °C")(nozzle=nozzle or "—", measure=measure or "—")
        return [both] if nozzle or measure else []

    body = Text("Hang up the nozzle. OK when bubbles end.")
    await job.operator.tell(Message("settle", title, body, Changing(shown_now)))
    return {**cells, **_sensed(job, UreaRow.measure_c), **_sensed(job, UreaRow.ambient_c)}


async def _timed(job: Job, title: Text, flow: Text, *pace: Text) -> str:
    """The stopwatch: seconds from the edge of one press of OK to the next. A press far too soon is asked about."""
    most_l_min = max(job.number("qmax_l_min"), Decimal(spec.MOST_FLOW_L_MIN))
    soonest_s = SOONEST_SHARE * float(60 * job.number("nominal_l") / most_l_min)
    opening = Live("open_nozzle", title, flow, lambda: Gauge(lines=pace), Text("As it opens"))
    running = Live(
        "close_nozzle", title, "", lambda: Gauge(f"{now_s() - opened_s:.0f}", "s", pace), Text("As it shuts")
    )
    options = {"running": Text("It is still running"), "again": Text("It is not open yet"), "full": Text("It is full")}
    choice = "again"
    while True:
        if choice == "again":
            with job.operator.watch(opening) as watch:
                opened_s = await watch.pressed()
        with job.operator.watch(running) as watch:
            seconds = await watch.pressed() - opened_s
        if seconds < soonest_s:
            choice = await job.operator.ask(Choice("too_soon", Text("Full already?"), options=options))
        if seconds >= soonest_s or choice == "full":
            return shown(max(seconds, float(TENTH)), TENTH)


def _sensed(job: Job, field: Numeric | OptionalNumeric) -> dict[str, str]:
    """The cell of a temperature that the rig reads.

    It is empty where the rig has no such sensor, or that has failed.
    """
    value = measured(job.rig, field.key, 1)
    return {field.key: value} if value and POSSIBLE_C[0] <= Decimal(value) <= POSSIBLE_C[1] else {}


keep_moved_names(__name__)
