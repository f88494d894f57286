"""Making the rig safe to take the dispenser's gas: earthing, the proofs, and a purge where one is due."""

from functools import partial

from hal.text import Text
from procedures.hydrogen_dispenser.cylinder import START_MARGIN_MPA, Cylinder
from procedures.hydrogen_dispenser.specification import zones_for
from procedures.job import Abort, Job
from procedures.metrology.rounding import plain, shown
from procedures.steps.asking import instruct_once
from procedures.steps.conditions import latest_air
from procedures.steps.leaving import disconnect, offer_transport
from procedures.steps.proofs import prove_stop, prove_valves
from procedures.steps.purging import LOW_MPA, finish_purge, purge
from procedures.steps.valving import COLD_AIR_K, TOO_COLD

HOT_K = 310.0
EARTHING, PURGED = "earthing", "purged"


def _least_start_mpa(job: Job) -> float:
    return float(job.record.settings.get("least_start_mpa", 0))


def _needs_purge(job: Job) -> bool:
    return job.rig.gas.contents.excess(job.record.settings["medium"]) > 1


def _is_mid_purge(job: Job) -> bool:
    """Whether the job was broken off after its last cycle, with the nitrogen still on."""
    return [note.key for note in job.record.notes if note.key in ("purge", PURGED)][-1:] == ["purge"]


async def refuse_what_cannot_be_done(job: Job, cylinder: Cylinder) -> None:
    """End the job if the cylinder may not, or cannot, take its fills.

    This is said before the warm-up and the hold, and while the cylinder is as it came.
    """
    air, facts, gas = latest_air(job.record), job.rig.facts, job.rig.gas
    if air and float(air["ambient_c"]) < facts.limits.cylinder_min_c + COLD_AIR_K:
        raise Abort(TOO_COLD(value=air["ambient_c"], limit=f"{facts.limits.cylinder_min_c:g}"))
    if not _needs_purge(job):
        _refuse_low_cylinder(job, cylinder)
    _refuse_large_mmq(job, cylinder)
    due = facts.plumbing.cylinder_inspection_due if facts.plumbing else None
    rated = facts.plumbing.cylinder_rated_cycles if facts.plumbing else None
    if not job.record.note("cylinder"):
        values = {"contents": str(gas.contents.label), "cycles": str(gas.cycles), "inspection_due": str(due or "—")}
        await job.note("cylinder", Text("The rig's cylinder"), values)
    if due and due < job.rig.now().date():
        raise Abort(Text("The cylinder's inspection was due on {date}. It may not be filled.")(date=due))
    if rated and gas.cycles >= rated:
        raise Abort(Text("The cylinder has had its {count} fills. It may not be filled again.")(count=rated))


def _refuse_large_mmq(job: Job, cylinder: Cylinder) -> None:
    zone = zones_for(job.number("nwp_mpa"))[0]
    room_g_l = cylinder.density_g_l(zone.end_mpa[0], HOT_K) - cylinder.density_g_l(zone.start_mpa[1], HOT_K)
    room_kg = room_g_l * float(job.number("cylinder_l")) / 1000
    if job.method != "dynamic" and float(job.record.settings.get("mmq_kg", 0)) > room_kg:
        raise Abort(
            Text("The cylinder takes only {mass} kg, less than the minimum quantity.")(mass=shown(room_kg, "0.1"))
        )


def _refuse_low_cylinder(job: Job, cylinder: Cylinder) -> None:
    if cylinder.pressure_mpa < (least_mpa := _least_start_mpa(job)) and least_mpa:
        message = Text("The dispenser needs {least} MPa to start, and the cylinder holds {value}. Charge it first.")
        raise Abort(message(least=plain(least_mpa), value=shown(cylinder.pressure_mpa, "0.1")))


async def make_ready(job: Job, cylinder: Cylinder) -> None:
    """Do all that comes before the dispenser's gas. It can be done during the warm-up."""
    medium, is_fresh = job.record.settings["medium"], job.record.note(EARTHING) is None
    body = Text("Earth the rig and the dispenser. Leave the nozzle off for now.")
    await instruct_once(job, EARTHING, Text("Earthing"), body)
    await prove_stop(job)
    await prove_valves(job)
    if _needs_purge(job) or _is_mid_purge(job):
        left_mpa = max(LOW_MPA, _least_start_mpa(job) + START_MARGIN_MPA)
        with job.measuring():
            if _needs_purge(job):
                if not is_fresh:
                    await cylinder.disconnect()
                await purge(job.rig, job.operator, medium, partial(job.note, "purge", Text("Purge")), left_mpa=left_mpa)
            else:
                await finish_purge(job.rig, job.operator, medium, left_mpa)
            await job.note(PURGED, Text("Purge"), {"done": "yes"})
        await prove_valves(job)
        _refuse_low_cylinder(job, cylinder)
    await job.rig.gas.admit(medium)


async def leave(job: Job) -> None:
    """After the record is closed: free the nozzle of a job that ended early, and offer to vent for transport."""
    if "vent" not in job.rig.valves:  # The job was begun under another board file.
        return
    await job.rig.gas.admit(None)
    if job.record.status != "complete" and job.record.note(EARTHING):
        await disconnect(job.rig, job.operator)
    await offer_transport(job.rig, job.operator)
