"""Trapping gas in the dispenser's hose and the rig's line, reading the dispenser's gauge, and letting the gas go."""

from decimal import Decimal

from hal.text import Text
from procedures.job import Abort, Job
from procedures.operator import Choice, Live, Message, Number
from procedures.steps.asking import YES_NO, wants_another_try
from procedures.steps.filling import Fill
from procedures.steps.leaving import KEPT_MPA
from procedures.steps.valving import charge_line, empty_line, vent_cylinder, vent_line

LOWEST_SHARE = 0.85  # of the test pressure: a hold under this is a deviation
LEAST_SHARE = 0.3  # of the test pressure: a dispenser that ends under this has not really started
BACKSTOP_SHARE = 1.09
SHORT_OF_SHARE = 0.93  # of the pressure at which a dispenser has ended by itself, and vented its hose
LEAST_RISE_MPA = 2.0
ATTEMPTS = 4
LEAST_ROOM_MPA, ROOM_MPA = 4.0, 7.0  # between the cylinder and the aim: at the least, and after venting
NOT_TRAPPED = Text("The dispenser, its hose and the line could not be brought to pressure for the leak hold.")
SHUT_SUPPLY = Live(
    "shut_supply", Text("SHUT IT NOW"), Text("Shut the supply valve"), ok=Text("It is shut"), is_warning=True
)


async def pressurise(job: Job, test_mpa: float) -> None:
    """Trap gas between the dispenser's supply valve and the cylinder valve, as near the test pressure as it goes."""
    while not await _is_trapped(job, test_mpa):
        if not await wants_another_try(job.operator, "trap_again", NOT_TRAPPED):
            raise Abort(NOT_TRAPPED)


async def _is_trapped(job: Job, test_mpa: float) -> bool:
    """Make a few attempts to trap gas for the hold, and say whether one succeeded."""
    rig, operator, aim_mpa = job.rig, job.operator, test_mpa
    body = Text("Press OK, start the dispenser. When called, shut its supply valve.")
    for _ in range(ATTEMPTS):
        await _make_room(job, aim_mpa)
        await operator.tell(Message("pressurise", Text("Leak hold"), body))
        await charge_line(rig, to_receptacle=True)  # A dispenser may refuse to start against an empty line.
        fill = Fill(rig, operator, aim_mpa, BACKSTOP_SHARE * test_mpa, into_cylinder=False, call=SHUT_SUPPLY)
        filled = await fill.receive(fill.shown("pressurising", Text("Line to {target} MPa")(target=f"{aim_mpa:.0f}")))
        trapped = Choice("trapped", Text("Dispenser's gauge"), Text("Still under pressure?"), YES_NO)
        if filled.ended_by == "operator" and await operator.ask(trapped) == "yes":
            if filled.end_mpa >= LOWEST_SHARE * test_mpa:
                return True
            if aim_mpa < test_mpa:
                message = Text("The leak hold is at {value} MPa, not {wanted}: the dispenser goes no higher")
                deviation = message(value=f"{aim_mpa:.0f}", wanted=f"{test_mpa:g}")
                await job.deviate(deviation)
                await operator.tell(Message("low_hold", Text("Deviation"), deviation))
                return True
        await release(job)
        body = Text("Hose not trapped. OK, restart. When called, shut the supply valve.")
        if filled.end_mpa < filled.start_mpa + LEAST_RISE_MPA:
            body = Text("No gas came. Check the dispenser. Press OK and start it again.")
        elif filled.ended_by != "rig" and filled.end_mpa > LEAST_SHARE * test_mpa:
            aim_mpa = SHORT_OF_SHARE * filled.end_mpa
    return False


async def _make_room(job: Job, aim_mpa: float) -> None:
    """Vent the cylinder if it is too near the aim.

    The line starts at the cylinder's pressure, so that has to lie well under the aim.
    """
    if job.rig.channels["cylinder_mpa"].read() > aim_mpa - LEAST_ROOM_MPA:
        target_mpa = max(KEPT_MPA, aim_mpa - ROOM_MPA)
        body = Text("Down to {pressure} MPa, so that the dispenser can start. OK opens the vent.")
        await job.operator.tell(Message("make_room", Text("Vent"), body(pressure=f"{target_mpa:.0f}")))
        await vent_cylinder(job.rig, job.operator, target_mpa)


async def release(job: Job) -> None:
    """Let the trapped gas go, from the line first."""
    await vent_line(job.rig, job.operator)
    body = Text("Stop the dispenser to vent its hose. Then open its supply valve.")
    await job.operator.tell(Message("open_supply", Text("Leak hold"), body))
    await empty_line(job.rig, job.operator)


async def read_gauge(job: Job, key: str, excess_mpa: float, within_mpa: float) -> str:
    """Ask for the reading of the dispenser's gauge.

    A reading that is further than `within_mpa` from the line's pressure plus `excess_mpa` is asked about twice.
    """
    expected_mpa = job.rig.channels["line_mpa"].read() + excess_mpa
    usual = expected_mpa - within_mpa, expected_mpa + within_mpa
    question = Number(key, Text("Dispenser's gauge"), unit="MPa", decimals=2, high=Decimal("99.99"), usual=usual)
    return await job.operator.ask(question)
