"""The calibration, from the top of clause 7 to its foot."""

from contextlib import suppress
from itertools import takewhile

from hal.facts import MeterStandard, Plumbing
from hal.text import Text
from procedures.correcting import reconcile
from procedures.hydrogen_dispenser import specification as spec
from procedures.hydrogen_dispenser.cylinder import Cylinder
from procedures.hydrogen_dispenser.evaluate import run_name, runs_among, series_of, unfit_reference, wants_mmq
from procedures.hydrogen_dispenser.fitness import run_objections
from procedures.hydrogen_dispenser.keying import Keying, settings_of
from procedures.hydrogen_dispenser.metering import certified_range_kg_min
from procedures.hydrogen_dispenser.preparation import make_ready, refuse_what_cannot_be_done
from procedures.hydrogen_dispenser.row import DispenserRow
from procedures.hydrogen_dispenser.run import Run
from procedures.hydrogen_dispenser.worksheet import ADJUSTED, DispenserWorksheet, hold_of, set_up_questions
from procedures.job import Abort, Job
from procedures.metrology.rounding import plain
from procedures.operator import Message
from procedures.registry import readings_of
from procedures.steps.asking import go_on_despite, inspect, set_up, wants_another_try
from procedures.steps.conditions import ambient, ambient_after_pause, cite, cite_if_listed
from procedures.steps.drafts import draft_to_finish
from procedures.steps.hold import check_hose, is_tight, is_trapped, leak_hold, let_go, unvouched_runs
from procedures.steps.sealing import is_sealed, seal
from procedures.steps.waiting import warm_up

PREPARATIONS = 5
MOST_SPOILT = 4
COARSEST_TOTAL_KG = 0.002


async def sequence(job: Job) -> None:
    """Calibrate a hydrogen dispenser: the checks, the runs as found and, if it is adjusted, the runs as left."""
    await _cite_standards(job)
    await set_up(job, set_up_questions(job))
    nwp_mpa, cylinder = int(job.number("nwp_mpa")), Cylinder(job)
    job.rig.limit_pressure(nwp_mpa)
    _step(job, 1)
    await _check_the_rig(job, nwp_mpa)
    if draft := await draft_to_finish(job):  # Before any gas flows, which would clear the dispenser's display.
        run = DispenserRow(draft.values)
        await Keying(job).save(_title(job, series_of(run.row), run.zone), draft.values, draft.keyed)
        if job.record.is_corrected:  # The run may have been measured before the correction.
            await reconcile(job)
    _refuse_untrusted_reference(job)
    await _series(job, cylinder, spec.AS_FOUND)
    if not job.record.note("adjusted"):
        answer = await job.operator.ask(ADJUSTED)
        await job.note("adjusted", Text("Adjustment"), {"adjusted": answer}, keyed=["adjusted"])
    if (note := job.record.note("adjusted")) and note.values["adjusted"] == "yes":
        if spec.AS_LEFT not in map(series_of, job.record.valid_rows()):
            await job.operator.tell(Message("adjust", Text("Adjustment"), Text("Have it adjusted, then press OK.")))
        await _series(job, cylinder, spec.AS_LEFT)
    job.operator.step(0, 0)
    with suppress(Abort):  # The runs are done, and a line that has to be vented by hand does not spoil them.
        await cylinder.disconnect()


async def _prepare(job: Job, cylinder: Cylinder) -> None:
    """Do all that comes before a run, as far as it does not still stand: 6.1, 7.2.1 and 7.2.2.2."""
    _step(job, 2)
    await ambient(job, spec.AMBIENT)
    _step(job, 3)
    await refuse_what_cannot_be_done(job, cylinder)
    await _check_the_dispenser(job)
    await make_ready(job, cylinder)
    _step(job, 4)
    await warm_up(job, spec.WARM_UP_S, of_rig=True)
    _step(job, 5)
    if is_trapped(job.record):
        await let_go(job)
    if not is_tight(job.record):
        await cylinder.connect()
        await leak_hold(job, *hold_of(job))


def _step(job: Job, number: int) -> None:
    job.operator.step(number, PREPARATIONS + len(_zones(job)) * int(job.number("runs")))


def _count(job: Job, series: str, zone: str) -> int:
    return len(runs_among(job.record.valid_rows(), series, zone))


def _title(job: Job, series: str, zone: str) -> Text:
    return Text("{zone} run {number}")(zone=zone, number=_count(job, series, zone) + 1)


def _refuse_untrusted_reference(job: Job) -> None:
    """End the job again if a run still speaks against the reference.

    A job that ended for that reason goes on only if that run has been corrected.
    """
    readings = readings_of(job.record)
    for row in readings.rows if job.record.reopenings or job.record.is_corrected else ():
        for objection in run_objections(readings, row):
            raise Abort(Text("{run}: {flag}")(run=run_name(readings, row), flag=objection))


def _zones(job: Job) -> list[spec.Zone]:
    """The job's zones: those of Table 4 and then, if it is asked for, the minimum measured quantity.

    That one begins from the lower start window.
    """
    zones = spec.zones_for(job.number("nwp_mpa"))
    return [*zones, zones[0]._replace(name=spec.MMQ)] if wants_mmq(settings_of(job)) else zones


async def _cite_standards(job: Job) -> None:
    standards, channels = job.rig.facts.standards, job.rig.channels
    if job.method != "gravimetric" or "total_kg" in channels:
        await cite(job, standards.meter, Text("Master meter"))
    if job.method == "gravimetric" or "scale_kg" in channels:
        await cite(job, standards.scale, Text("Scale"))
    await cite(job, standards.pressure, Text("Cylinder pressure"))
    await cite(job, standards.temperature, Text("Cylinder temperature"))
    await cite_if_listed(job, standards.air)


async def _check_the_rig(job: Job, nwp_mpa: int) -> None:
    """Hold the rig and its standards to 6.2, and store the settings that the board file decides."""
    facts, channels = job.rig.facts, job.rig.channels
    standards, plumbing = facts.standards, facts.plumbing
    # The hold is at the working pressure itself, so the trip has to lie above it.
    if plumbing is None or min(facts.limits.pressure_mpa, plumbing.cylinder_rating_mpa) < 1.05 * nwp_mpa:
        raise Abort(Text("This rig is not rated for a {pressure} MPa dispenser.")(pressure=nwp_mpa))
    if standards.meter and "total_kg" in channels and not job.record.note("meter"):
        await job.note("meter", Text("Master meter"), _meter_facts(standards.meter))
    await job.set_from_board(**_from_board(job, plumbing))
    if job.method != "gravimetric" and "total_kg" in channels and channels["total_kg"].resolution > COARSEST_TOTAL_KG:
        message = Text("The meter's total is so large that it moves in steps of {step} g. Reset it.")
        raise Abort(message(step=f"{1000 * channels['total_kg'].resolution:.1f}"))
    if job.method == "dynamic" and settings_of(job).setting("pulse_g") and "dispenser_pulses" not in channels:
        raise Abort(Text("pulse_g is set, but this rig has no input for the dispenser's pulses."))
    if unfit := unfit_reference(settings_of(job)):
        raise Abort(unfit)
    if standards.pressure and (span := standards.pressure.span({"MPa": 1, "bar": 0.1})):
        is_coarse = standards.pressure.u_mpa > spec.PRESSURE_CLASS_PCT / 100 * span[1]
        if is_coarse or span[1] < nwp_mpa:
            raise Abort(
                Text("Table 1 asks for a pressure gauge of class 0.25 that reads to {pressure} MPa.")(pressure=nwp_mpa)
            )
    if plumbing.cylinder_l < spec.SMALLEST_CYLINDER_L:
        message = Text("The cylinder holds {volume} L; Table 1 asks for 50 L")
        await go_on_despite(job, message(volume=plain(plumbing.cylinder_l)))


def _meter_facts(meter: MeterStandard) -> dict[str, str]:
    """What the rig applies to the meter and holds it to, for the record."""
    lowest, highest = certified_range_kg_min(meter)
    values = {"lowest_kg_min": plain(lowest), "highest_kg_min": plain(highest)}
    values["errors_pct"] = "; ".join(f"{plain(flow)}: {error:+g}" for flow, error in meter.errors_pct)
    stated = {DispenserRow.damping_s.key: meter.damping_s, "cutoff_kg_min": meter.cutoff_kg_min}
    return values | {name: plain(value) for name, value in stated.items() if isinstance(value, float | int)}


def _from_board(job: Job, plumbing: Plumbing) -> dict[str, float]:
    standards = job.rig.facts.standards
    names = ("cylinder_l", "cylinder_u_l", "swelling_l_per_mpa", "swelling_u_pct", "line_l", "line_u_l", "outer_l")
    values = {name: getattr(plumbing, name) for name in names}
    if standards.pressure and standards.temperature:
        values |= {"pressure_u_mpa": standards.pressure.u_mpa, "temperature_u_k": standards.temperature.u_k}
    if meter := standards.meter:
        values |= {"reference_u_pct": meter.u_pct, "reference_resolution_kg": meter.resolution_kg}
        if job.method == "dynamic":
            values |= {"rig_skew_ms": spec.RIG_SKEW_MS, "meter_delay_u_ms": meter.delay_u_ms}
    if scale := standards.scale:
        values |= {
            f"scale_{name}": getattr(scale, name) for name in ("u_kg", "interval_kg", "repeatability_kg", "drift_kg")
        }
    return values


async def _check_the_dispenser(job: Job) -> None:
    """Inspect the dispenser (7.2.1).

    One of the wrong pressure class, or with no safety valve, is not safe to go on with.
    """
    most_mpa = plain(spec.MOST_WORKING_SHARE * job.number("nwp_mpa"))
    await inspect(job, [(key, title, body(pressure=most_mpa)) for key, title, body in spec.CHECKLIST])
    for key, finding in DispenserWorksheet(job).findings().items():
        if key in ("pressure_class", "safety_valve"):
            raise Abort(finding)
        await go_on_despite(job, finding)


async def _series(job: Job, cylinder: Cylinder, series: str) -> None:
    if is_sealed(job.record, series):
        return
    zones, runs = _zones(job), int(job.number("runs"))
    is_short = any(_count(job, series, zone.name) < runs for zone in zones)
    await (_prepare(job, cylinder) if is_short or unvouched_runs(job.record) else _check_the_dispenser(job))
    for index, zone in enumerate(zones):
        while (done := _count(job, series, zone.name)) < runs:
            _step(job, PREPARATIONS + index * runs + done + 1)
            await ambient_after_pause(job, spec.AMBIENT)
            await Run(job, cylinder, zone, series, _title(job, series, zone.name), settings_of(job)).measure()
            await _offer_to_give_up(job)
    if unvouched_runs(job.record):
        await cylinder.connect()
        await check_hose(job)
    elif is_trapped(job.record):
        await let_go(job)
    await seal(job, series)


async def _offer_to_give_up(job: Job) -> None:
    """Offer to end the job after each few runs in a row that did not count. The station may be unable to give one."""
    spoilt = len(list(takewhile(lambda row: row.faults, reversed(job.record.runs()))))
    if spoilt and not spoilt % MOST_SPOILT:
        body = Text("{count} runs in a row did not count.")(count=spoilt)
        if not await wants_another_try(job.operator, "keep_trying", body):
            raise Abort(job.record.runs()[-1].faults[0])
