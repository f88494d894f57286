"""The calibration, in the order of clause 7. Annex A differs only in how the gas arrives."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from functools import partial

from msgspec import UNSET

from hal.channel import SensorFault
from hal.clock import now_s
from hal.facts import GasStandard
from hal.text import Text
from procedures.hydrogen_analyser import response, settings
from procedures.hydrogen_analyser import specification as spec
from procedures.hydrogen_analyser.evaluate import CHECKS
from procedures.hydrogen_analyser.feeding import (
    confirm_flow,
    feed,
    has_solenoid,
    has_solenoids,
    return_to_zero,
    until_steady,
    zero,
)
from procedures.hydrogen_analyser.planning import (
    Plan,
    keep_in_pct,
    plan_deviations,
    plan_of,
    reading_question,
    set_up_questions,
)
from procedures.hydrogen_analyser.row import AnalyserRow, runs_of
from procedures.hydrogen_analyser.worksheet import in_pct, not_conforming, outcome_of
from procedures.job import Abort, Job
from procedures.metrology.rounding import plain, shown
from procedures.operator import Message, Number
from procedures.record import Row
from procedures.steps.asking import go_on_despite, go_on_uncertified, inspect, set_up
from procedures.steps.conditions import ambient, ambient_after_pause, cite, cite_if_listed
from procedures.steps.proofs import prove_stop
from procedures.steps.review import take_row
from procedures.steps.sealing import seal
from procedures.steps.waiting import countdown, warm_up

STARVED_SHARE = 0.8  # of the gas's value: a lower reading may be the solenoid's fault, not the analyser's
HOUR_BROKEN = Text("The hour was broken off, so it starts over")
LOOK_FOR = {
    "appearance": Text("Controls, joints and display sound?"),
    "tightness": Text("Tight, by its manual's test?"),
    "site": Text("Ventilated, safe, no interference?"),
    "equipment": Text("N2 99.999 %, class 4 flowmeter?"),
}


async def sequence(job: Job) -> None:
    """Calibrate an analyser: the set-up, the inspections, the four tests, and the sealing of the result."""
    await _cite_instruments(job)
    await set_up(job, set_up_questions(job))
    await keep_in_pct(job)
    if "loop_ma" not in job.rig.channels:
        await job.set({"timing": "button"})
    plan = plan_of(job)
    await _cite_gases(job, plan)
    is_measured = all(len(_rows(job, test, gas)) >= spec.RUNS[test] for test, gas in plan)
    if not is_measured:
        await ambient(job, spec.AMBIENT)
    for key, passed in (await inspect(job, [(key, title, LOOK_FOR[key]) for key, title in CHECKS.items()])).items():
        if not passed:
            await go_on_despite(job, not_conforming(key))
    if not is_measured:
        if has_solenoids(job):
            await prove_stop(job)
        await warm_up(job, float(job.number("warm_up_min")) * 60, of_rig=False)
    # It may have been broken off with gas in the analyser.
    if job.scratch.get("has_gas") or (job.record.rows and "has_gas" not in job.scratch):
        await _return_to_zero(job, plan[0][1])
    await _measure(job, plan)
    await seal(job)


async def _return_to_zero(job: Job, gas: GasStandard) -> None:
    await return_to_zero(job, gas)
    job.scratch["has_gas"] = ""


async def _cite_instruments(job: Job) -> None:
    """Cite the instruments that the board file lists, and hold them to 6.2.3 and 6.2.4."""
    standards = job.rig.facts.standards
    controller = standards.flow_controller if job.method == "flow-controller" else UNSET
    await cite_if_listed(job, standards.stopwatch, controller, standards.air)
    if standards.stopwatch and standards.stopwatch.resolution_s > spec.STOPWATCH_STEP_S:
        raise Abort(Text("The stopwatch's division is over {most} s")(most=plain(spec.STOPWATCH_STEP_S)))
    if controller and controller.accuracy_class > spec.FLOW_CLASS:
        raise Abort(Text("The flow controller is not of class 4 or better"))


async def _cite_gases(job: Job, plan: Plan) -> None:
    """Cite the plan's gases and hold them to 6.2.1, before any gas is spent."""
    await job.set_from_board(gas_u_pct=max(gas.u_pct for _, gas in plan))
    for _, gas in plan:
        await cite(job, gas, Text("Standard gas"))
        await go_on_uncertified(job, spec.unfit_gas(gas.hydrogen_pct, Decimal(_gas_u_pct(job, gas))))
    for deviation in plan_deviations(plan):
        await go_on_despite(job, deviation)


def _gas_u_pct(job: Job, gas: GasStandard) -> str:
    return job.presets.get(settings.GAS_U.key, plain(gas.u_pct))


def _cells(job: Job, test: str, gas: GasStandard) -> dict[str, str]:
    return {
        AnalyserRow.test.key: test,
        AnalyserRow.gas.key: str(gas.number),
        AnalyserRow.standard_pct.key: plain(gas.hydrogen_pct),
        AnalyserRow.gas_u_pct.key: _gas_u_pct(job, gas),
    }


def _rows(job: Job, test: str, gas: GasStandard) -> list[Row]:
    return [run.row for run in runs_of(job.record.valid_rows(), test) if run.gas == str(gas.number)]


async def _measure(job: Job, plan: Plan) -> None:
    """Make the runs of the plan that are still due.

    Each test begins with one zeroing, which Stop or a correction does not repeat.
    """
    for test, gas in plan:
        if test == "stability":
            await _void_broken_hour(job, gas)
        while (run := len(_rows(job, test, gas))) < spec.RUNS[test]:
            done = sum(len(_rows(job, *series)) for series in plan)
            job.operator.step(done + 1, sum(spec.RUNS[name] for name, _ in plan))
            await ambient_after_pause(job, spec.AMBIENT)
            if job.scratch.get("zeroed_for") != test:
                job.scratch["has_gas"] = "yes"
                await zero(job)
                job.scratch |= {"zeroed_for": test, "has_gas": ""}
            question = reading_question(job, test, run)
            if test == "stability":
                await _wait_for_reading(job, run)
            job.scratch["has_gas"] = "yes"
            if test == "response":
                await _response_run(job, gas, question)
            elif test == "stability":
                await _stability_run(job, gas, question, run)
            else:
                await _save(job, _cells(job, test, gas), question, await _steady_reading(job, gas, question))
            await _return_to_zero(job, gas)
    job.scratch.pop("zeroed_for", None)


async def _void_broken_hour(job: Job, gas: GasStandard) -> None:
    """Void the readings of a stability test that cannot go on.

    An hour that was left goes on only if the analyser has not been zeroed since, and the next reading is in time.
    """
    rows = _rows(job, "stability", gas)
    if not 0 < len(rows) < spec.RUNS["stability"]:
        return
    latest_min = len(rows) * spec.STABILITY_INTERVAL_MIN + spec.STABILITY_TOLERANCE_MIN
    is_whole = job.scratch.get("zeroed_for") == "stability" and "hour_since_s" in job.scratch
    if not is_whole or now_s() - float(job.scratch["hour_since_s"]) > 60 * latest_min:
        for row in rows:
            await job.void(row, HOUR_BROKEN)
        job.scratch.pop("zeroed_for", None)
        await job.operator.tell(Message("hour_broken", spec.TESTS["stability"], HOUR_BROKEN, is_warning=True))


async def _steady_reading(job: Job, gas: GasStandard, question: Number) -> str:
    async def read() -> str:
        await until_steady(job, gas)
        reading = await job.operator.ask(question)
        if has_solenoid(job, gas) and float(settings.to_pct(reading, question.unit)) < STARVED_SHARE * gas.hydrogen_pct:
            await confirm_flow(job)
        return reading

    return await feed(job, gas, read)


async def _save(job: Job, cells: Mapping[str, str], question: Number, reading: str) -> None:
    await take_row(job, cells, [question], partial(outcome_of, job), answers={question.key: reading}, derive=in_pct)


async def _response_run(job: Job, gas: GasStandard, question: Number) -> None:
    if job.record.settings["timing"] == "loop":
        try:
            timing = await response.by_loop(job, gas, job.rig.channels["loop_ma"])
        except (response.UnusableCurrent, SensorFault) as problem:
            job.operator.call()
            await job.add(_cells(job, "response", gas), faults=[problem.text])
            await job.set(
                {"timing": await job.operator.ask(replace(settings.TIMING, body=problem.text, default="button"))}
            )
            return
    else:
        timing = await response.by_button(job, gas, await _steady_reading(job, gas, question), question)

    cells = _cells(job, "response", gas) | timing.cells
    await take_row(
        job, cells, [], partial(outcome_of, job), keyed=timing.keyed, faults=lambda _: timing.faults, trace=timing.trace
    )


async def _wait_for_reading(job: Job, run: int) -> None:
    if run:
        wait_s = float(job.scratch["hour_since_s"]) + run * spec.STABILITY_INTERVAL_MIN * 60 - now_s()
        await countdown(job.operator, "stability_wait", spec.TESTS["stability"], wait_s, Text("Leave it running"))


async def _stability_run(job: Job, gas: GasStandard, question: Number, run: int) -> None:
    """Take one reading of the stability test.

    The hour counts from its first reading. The analyser is not zeroed again within it.
    """
    reading = await _steady_reading(job, gas, question)
    if not run:
        job.scratch["hour_since_s"] = repr(now_s())
    minutes = shown((now_s() - float(job.scratch["hour_since_s"])) / 60, "0.1")
    await _save(job, _cells(job, "stability", gas) | {AnalyserRow.minutes.key: minutes}, question, reading)
