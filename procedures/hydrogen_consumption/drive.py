"""The drive cycle of clause 5.2. The driver runs it; the rig times it and shows the hydrogen used so far."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from hal.clock import now_s
from hal.text import BadInput, Text
from procedures.evaluation import Readings
from procedures.hydrogen_consumption import settings
from procedures.hydrogen_consumption.evaluate import cycle_km
from procedures.hydrogen_consumption.row import VehicleRow
from procedures.hydrogen_consumption.specification import CYCLES, DISTANCE_SHARE, SPEED
from procedures.job import Job
from procedures.metrology.gas import KELVIN, hydrogen_g_l
from procedures.metrology.rounding import shown
from procedures.operator import Choice, Gauge, Live, Number
from procedures.steps.asking import YES_NO, Asked, form, tick

DRIVE = Text("Drive cycle")
Grams = Callable[[], float | None]


def runs_started(job: Job) -> int:
    return sum(note.key == "start" for note in job.record.notes)


async def drive(job: Job, used_g: Grams) -> str:
    """Show the drive until the operator ends it, and return how long it lasted, in seconds."""
    cycle_s, started_s = CYCLES[job.record.settings["vehicle"]].duration_s, now_s()

    def gauge() -> Gauge:
        grams, share = used_g(), min(1.0, (now_s() - started_s) / cycle_s)
        figure, unit = ("", "") if grams is None else (f"{grams:z.1f}", "g")
        return Gauge(figure, unit, share=share, remaining_s=(1 - share) * cycle_s)

    screen = Live("drive", DRIVE, Text("Drive, then shut the gas"), gauge, ok=Text("Done"))
    sure = Choice("end_early", DRIVE, Text("Cut it short? That is a deviation."), YES_NO, "no")
    while True:
        with job.operator.watch(screen) as watch:
            drive_s = await watch.pressed() - started_s
        if drive_s >= cycle_s or await job.operator.ask(sure) == "yes":
            return shown(drive_s, "0.1")


async def ask_about_the_drive(job: Job, run: str, *, again: bool = False) -> None:
    """Ask what the dynamometer recorded. Asked `again`, it starts from the earlier answers."""
    offered = {key: value for key, value in job.remembered.items() if key == "distance_u_pct"} | dict(job.presets)
    if (note := job.record.note("speed")) and VehicleRow(note.values).run == run:
        if not again:
            return
        offered |= note.values | {"speed": note.values["passed"]}
    answers = await form(job.operator, [*distance_questions(job), tick("speed", SPEED.title, SPEED.question)], offered)
    passed = answers.pop("speed")
    await job.set(answers)
    await job.note(
        "speed", SPEED.title, {VehicleRow.run.key: run, "passed": passed, **answers}, keyed=["passed", *answers]
    )


def distance_questions(job: Job) -> list[Asked]:
    """The questions for the distance driven and, if that is known, for its uncertainty."""
    return [_distance_question(job), lambda answers: settings.DISTANCE_U if float(answers["distance_km"]) else None]


def _distance_question(job: Job) -> Number:
    """The question for the distance driven. One that is not the cycle's is asked about twice."""
    one_km = cycle_km(Readings(job.method, job.record.settings, []))
    if one_km is None:
        return settings.DISTANCE
    return replace(
        settings.DISTANCE, usual=(float(one_km * (1 - DISTANCE_SHARE)), float(one_km * (1 + DISTANCE_SHARE)))
    )


def from_now(grams_in_tank: Grams) -> Grams:
    """A function that gives the grams that have left the tank since this call."""
    first_g = grams_in_tank()

    def used_g() -> float | None:
        now_g = grams_in_tank()
        return None if first_g is None or now_g is None else first_g - now_g

    return used_g


def peek(job: Job, name: str) -> float | None:
    """A channel's present value, or None if the rig lacks it or it has failed."""
    return job.rig.channels[name].peek() if name in job.rig.channels else None


def grams_by_pressure(job: Job, ambient_kpa: float) -> float | None:
    """The hydrogen in the tank, by its pressure and temperature.

    It is only a guide while gas is drawn, since the thermometer lags the cooling gas.
    """
    gauge_mpa, tank_c = peek(job, "cylinder_mpa"), peek(job, "cylinder_c")
    if gauge_mpa is not None and tank_c is not None:
        p_mpa = job.rig.channels["cylinder_mpa"].absolute_mpa(gauge_mpa, ambient_kpa)
        with suppress(BadInput):
            return float(job.number("volume_l")) * hydrogen_g_l(p_mpa, tank_c + KELVIN)
    return None


def grams_on_scale(job: Job) -> float | None:
    """The tank's mass on the scale. It is only a guide while the line pulls on the tank."""
    kg = peek(job, "scale_kg")
    return None if kg is None else 1000 * kg
