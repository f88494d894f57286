"""Bringing gas to the analyser: from a bag or a flow controller, by the rig's solenoid or by hand."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import TypeVar

from hal.clock import now_s
from hal.facts import GasStandard
from hal.parts import GAS_SOLENOIDS
from hal.text import Text
from procedures.hydrogen_analyser.specification import PURGES
from procedures.job import Abort, Job
from procedures.operator import Choice, Gauge, Live, Message
from procedures.steps.asking import YES_NO, wants_another_try

T = TypeVar("T")
LONGEST_FEED_S = 300.0  # ten times the reference response time


class _NoFlow(Exception):
    """Raised when the operator sees no gas come through a solenoid that should be open."""


def has_solenoids(job: Job) -> bool:
    return any(valve in GAS_SOLENOIDS for valve in job.rig.valves)


def has_solenoid(job: Job, gas: GasStandard) -> bool:
    return f"gas{gas.number}" in job.rig.valves


async def zero(job: Job) -> None:
    """Have the analyser zeroed on zero gas. Clauses 7.2 to 7.5 each begin with this."""
    title = Text("Zero the analyser")
    if "zero_gas" in job.rig.valves:
        ready = Message("zero_ready", title, Text("OK opens the zero gas"))

        async def set_zero() -> None:
            await confirm_flow(job)
            await _until_ok(job, "zero", title, Text("Set zero once steady"), Text("Done"))

        await _with_solenoid(job, "zero_gas", ready, set_zero)
    else:
        await job.operator.tell(Message("zero_by_hand", title, Text("Feed zero gas, set zero, stop the gas")))
    await job.note("zero", title, {"done": "yes"}, keyed=["done"])


async def feed(job: Job, gas: GasStandard, work: Callable[[], Awaitable[T]]) -> T:
    """Make the gas ready and do `work`, with its solenoid open if it has one."""
    if job.method == "bag":
        await _purge(job, gas.number)
        title = Text("Fill bag {n}")(n=gas.number)
        ready = Message("fill_bag", title, Text("To 80-90 % with gas {n}, then shut the throttle")(n=gas.number))
    else:
        body = Text("Set {flow} mL/min. The bypass must vent.")(flow=job.record.settings["flow_ml_min"])
        ready = Message("set_flow", Text("Connect gas {n}")(n=gas.number), body)
    if has_solenoid(job, gas):
        return await _with_solenoid(job, f"gas{gas.number}", replace(ready, more=[Text("OK opens the gas")]), work)
    await job.operator.tell(ready)
    return await work()


async def until_steady(job: Job, gas: GasStandard) -> None:
    """Wait until the operator says that the reading of this gas is steady."""
    if has_solenoid(job, gas):
        title = Text("Gas {n} flows")(n=gas.number)
        await _until_ok(job, "steady", title, Text("OK when it is steady"), Text("Steady"))
    else:
        title = Text("Feed gas {n}")(n=gas.number)
        await job.operator.tell(Message("feed", title, Text("OK when it is steady")))


async def confirm_flow(job: Job) -> None:
    """Ask whether gas flows, while a solenoid is open. No sensor of the rig sees this gas."""
    if await job.operator.ask(Choice("gas_flows", Text("Solenoid open"), Text("Does the gas flow?"), YES_NO)) == "no":
        raise _NoFlow


async def return_to_zero(job: Job, gas: GasStandard) -> None:
    """Wait until the gas is off and the analyser reads zero.

    A solenoid that goes on passing gas may have mixed it into the last reading, which is then voided.
    """
    title = Text("Return to zero")
    if not has_solenoids(job):
        await job.operator.tell(Message("return_to_zero", title, Text("Stop the gas. OK when it reads zero")))
        return
    body = Text("Gas off, and at zero?") if has_solenoid(job, gas) else Text("Stop the gas. At zero?")
    while await job.operator.ask(Choice("return_to_zero", title, body, YES_NO)) == "no":
        for last in filter(job.record.counts, job.record.runs()[-1:]):
            await job.void(last, Text("Solenoid fault"))
        await _report(job, Text("A solenoid may be stuck open. Shut each gas at its source."))


async def _report(job: Job, fault: Text) -> None:
    job.operator.call()
    await job.note("solenoid", Text("Solenoid fault"), {"fault": str(fault)}, keyed=["fault"])
    await job.operator.tell(Message("solenoid_fault", Text("Solenoid fault"), fault, is_warning=True))
    if not await wants_another_try(job.operator, "solenoid_again", Text("Solenoid fault")):
        raise Abort(fault)


async def _purge(job: Job, number: int) -> None:
    key, title = f"purge_bag{number}", Text("Purge bag {n}")(n=number)
    if not job.record.note(key):
        for cycle in range(1, PURGES + 1):
            body = Text("{cycle}/{cycles}: pump out, fill with nitrogen, pump out")(cycle=cycle, cycles=PURGES)
            await job.operator.tell(Message("purge_bag", title, body))
        await job.note(key, title, {"cycles": str(PURGES)}, keyed=["cycles"])


async def _with_solenoid(job: Job, valve: str, ready: Message, work: Callable[[], Awaitable[T]]) -> T:
    """Do `work` with a solenoid open.

    It opens only after an OK, and shuts by itself if the operator has walked away.
    """
    while True:
        await job.operator.tell(ready)
        try:
            with job.rig.opened(valve) as lease:
                return await lease.during(work(), LONGEST_FEED_S)
        except _NoFlow:
            await _report(job, Text("No gas came. Check its supply and its solenoid."))
        except TimeoutError:
            job.operator.call()
            body = Text("It flowed for {minutes} min. Start again at zero.")(minutes=f"{LONGEST_FEED_S / 60:g}")
            await job.operator.tell(Message("gas_shut_off", Text("Gas shut off"), body, is_warning=True))


async def _until_ok(job: Job, key: str, title: Text, body: Text, ok: Text) -> None:
    shut_s = now_s() + LONGEST_FEED_S

    def gauge() -> Gauge:
        return Gauge(lines=[Text("Shuts off in {seconds} s")(seconds=f"{max(0.0, shut_s - now_s()):.0f}")])

    with job.operator.watch(Live(key, title, body, gauge, ok)) as watch:
        await watch.pressed()
