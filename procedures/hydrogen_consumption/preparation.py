"""Before the test: the vehicle (5.1), the instruments (clause 4) and the set-up."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from hal.facts import MeterStandard
from hal.text import Text
from procedures.evaluation import Readings
from procedures.hydrogen_consumption import settings
from procedures.hydrogen_consumption import specification as spec
from procedures.hydrogen_consumption.evaluate import unfit_instruments, vehicle_deviations
from procedures.hydrogen_consumption.flow import GRAMS_PER_UNIT
from procedures.hydrogen_consumption.row import VehicleRow
from procedures.hydrogen_consumption.sampling import METERS
from procedures.job import Abort, Job
from procedures.metrology.rounding import exact, plain
from procedures.operator import Question
from procedures.record import Row
from procedures.steps.asking import YES_NO, Asked, form, go_on_despite, go_on_uncertified, inspect, set_up, tick
from procedures.steps.conditions import ambient, cite, cite_if_listed

VIN_LENGTH = 17
VEHICLE_QUESTIONS = (settings.VIN, settings.TEST_MASS, settings.RUN_IN, settings.RECENT)
LITRES_G = float(GRAMS_PER_UNIT[VehicleRow.volume_flow_l_s.key])
G_S_PER_UNIT = {
    "g/s": 1,
    "g/min": 1 / 60,
    "kg/min": 1000 / 60,
    "kg/h": 1000 / 3600,
    "L/s": LITRES_G,
    "L/min": LITRES_G / 60,
}


def readings_of(job: Job, *rows: Row) -> Readings:
    """These rows with the job's settings, and without its notes."""
    defaults = {question.key: question.default for question in settings.SETTINGS if question.default is not None}
    return Readings(job.method, defaults | job.record.settings, rows)


async def prepare(job: Job) -> None:
    """Do all that comes before the test: cite the instruments, and ask for the set-up and the inspections."""
    if job.method != "flow":  # Which meter is used is a question of the set-up.
        await (_cite_gauges if job.method == "pt" else _cite_scale)(job)
    await cite_if_listed(job, job.rig.facts.standards.air)
    await set_up(job, set_up_questions(job))
    if job.method == "flow":
        await _cite_meter(job)
    await go_on_uncertified(job, unfit_instruments(readings_of(job)))
    if not job.record.note("mileage"):
        # Unlike the other settings, these are never offered from the last job: that was another vehicle.
        serial = job.record.details.get("serial", "")
        offered = ({"vin": serial} if len(serial) == VIN_LENGTH else {}) | dict(job.presets)
        answers = await form(job.operator, VEHICLE_QUESTIONS, offered, given=job.scratch)
        await job.set(answers)
        await job.note("mileage", Text("Vehicle"), answers, keyed=answers)
    if not job.record.valid_rows():
        await ambient(job, {})
    for deviation in vehicle_deviations(readings_of(job)):
        await go_on_despite(job, deviation)
    checks = spec.checks(job.method)
    for key, passed in (await inspect(job, [(key, c.title, c.question) for key, c in checks.items()])).items():
        if not passed:
            await go_on_despite(job, spec.not_conforming(checks[key]))


def set_up_questions(job: Job) -> list[Asked]:
    return [settings.VEHICLE, _cycle_question, *_method_questions(job)]


def _cycle_question(given: Mapping[str, str]) -> Question | None:
    return None if spec.CYCLES[given["vehicle"]].distance_km else settings.CYCLE_DISTANCE


def _method_questions(job: Job) -> list[Question]:
    if job.method == "flow":
        fitted = {
            key: label for key, label in settings.METER.options.items() if METERS[key].channel in job.rig.channels
        }
        return [replace(settings.METER, options=fitted), settings.FLOW_ZERO]
    if job.method == "weighing":
        tank = job.rig.facts.plumbing
        return [replace(settings.OUTER, default=plain(tank.outer_l) if tank and tank.outer_l else None)]
    questions = [settings.VOLUME, settings.VOLUME_U, settings.SWELLING]
    if tank := job.rig.facts.plumbing:
        values = (tank.cylinder_l, tank.cylinder_u_l, tank.swelling_l_per_mpa)
        return [replace(question, default=plain(value)) for question, value in zip(questions, values, strict=True)]
    return list(questions)


async def _cite_gauges(job: Job) -> None:
    pressure, temperature = job.rig.facts.standards.pressure, job.rig.facts.standards.temperature
    await cite(job, pressure, Text("Gas pressure"))
    await cite(job, temperature, Text("Temperature"))
    assert pressure is not None
    assert temperature is not None
    await job.set_from_board(pressure_u_mpa=pressure.u_mpa, temperature_u_k=temperature.u_k)


async def _cite_scale(job: Job) -> None:
    scale = job.rig.facts.standards.scale
    await cite(job, scale, Text("Scale"))
    assert scale is not None
    await job.set_from_board(
        scale_u_g=1000 * exact(scale.u_kg),
        scale_d_g=1000 * exact(scale.interval_kg),
        scale_repeatability_g=1000 * exact(scale.repeatability_kg),
        scale_drift_g=1000 * exact(scale.drift_kg),
    )


def _range_of(meter: MeterStandard) -> dict[str, Decimal]:
    """The meter's range and cut-off as settings. Where the board file gives no figures, the words of `range` serve."""
    per_kg_min = G_S_PER_UNIT["kg/min"]
    low, high = meter.span(G_S_PER_UNIT) or (0.0, 0.0)
    values = {
        "flow_low_g_s": meter.lowest_kg_min * per_kg_min if meter.lowest_kg_min else low,
        "flow_high_g_s": meter.highest_kg_min * per_kg_min if meter.highest_kg_min else high,
        "flow_cutoff_g_s": meter.cutoff_kg_min * per_kg_min if meter.cutoff_kg_min else 0.0,
    }
    return {name: Decimal(f"{value:.6f}") for name, value in values.items() if value}


async def _cite_meter(job: Job) -> None:
    kind = job.record.settings["meter"]
    meter: MeterStandard = getattr(job.rig.facts.standards, METERS[kind].standard)
    await cite(job, meter, METERS[kind].role)
    await job.set_from_board(flow_u_pct=meter.u_pct, **_range_of(meter))
    if any(correction.name == "meter" for correction in job.record.corrections):  # The other's limits must not stay.
        await job.unset(*({"flow_low_g_s", "flow_high_g_s", "flow_cutoff_g_s"} - _range_of(meter).keys()))
    if kind != "volume":
        return
    # Stated at 20 °C instead, the same gas would come out 7 % heavier.
    if (note := job.record.note("reference_state")) is None or note.values["passed"] == "no":
        title = Text("Volume flow")
        if (
            await job.operator.ask(tick("reference_state", title, Text("Stated at 0 °C and 101.325 kPa?"), YES_NO))
            == "no"
        ):
            raise Abort(Text("Set the meter to 0 °C and 101.325 kPa, as formula C.1 needs"))
        await job.note("reference_state", title, {"passed": "yes"}, keyed=["passed"])
