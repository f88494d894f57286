"""Bringing gas to the analyser: from a bag or a flow controller, by the rig's solenoid or by hand."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import TypeVar

from hal.clock import now_s
from hal.facts import GasStandard
from hal.text import Text
from procedures.hydrogen_analyser.specification import PURGES
from procedures.job import Job
from procedures.operator import Gauge, Live, Message

T = TypeVar("T")
LONGEST_FEED_S = 300.0  # ten times the reference response time


def has_solenoid(job: Job, gas: GasStandard) -> bool:
    return f"gas{gas.number}" in job.rig.valves


async def zero(job: Job) -> None:
    """Clauses 7.2 to 7.5 each begin with this."""
    title = Text("Zero the analyser")
    if "zero_gas" in job.rig.valves:
        ready = Message("zero_ready", title, Text("OK opens the zero gas"))
        flowing = Text("Set zero once steady")
        await _with_solenoid(job, "zero_gas", ready, lambda: _until_ok(job, "zero", title, flowing, Text("Done")))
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
    if has_solenoid(job, gas):
        title = Text("Gas {n} flows")(n=gas.number)
        await _until_ok(job, "steady", title, Text("OK when it is steady"), Text("Steady"))
    else:
        title = Text("Feed gas {n}")(n=gas.number)
        await job.operator.tell(Message("feed", title, Text("OK when it is steady")))


async def return_to_zero(job: Job, gas: GasStandard) -> None:
    body = Text("OK when it reads zero") if has_solenoid(job, gas) else Text("Stop the gas. OK when it reads zero")
    await job.operator.tell(Message("return_to_zero", Text("Return to zero"), body))


async def _purge(job: Job, number: int) -> None:
    key, title = f"purge_bag{number}", Text("Purge bag {n}")(n=number)
    if not job.record.note(key):
        for cycle in range(1, PURGES + 1):
            body = Text("{cycle}/{cycles}: pump out, fill with nitrogen, pump out")(cycle=cycle, cycles=PURGES)
            await job.operator.tell(Message("purge_bag", title, body))
        await job.note(key, title, {"cycles": str(PURGES)}, keyed=["cycles"])


async def _with_solenoid(job: Job, valve: str, ready: Message, work: Callable[[], Awaitable[T]]) -> T:
    """A solenoid opens only after an OK, and shuts by itself if the operator has walked away."""
    while True:
        await job.operator.tell(ready)
        try:
            with job.rig.opened(valve) as lease:
                return await lease.during(work(), LONGEST_FEED_S)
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
