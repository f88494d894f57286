"""The steps of commissioning, in an order in which each rests only on those before it."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import NamedTuple

from firmware.commissioning import parts, sensors, shut_offs, valves
from firmware.commissioning.examination import Examination
from firmware.commissioning.report import Report, StepReport, standing_report, store_report
from firmware.context import Context
from hal.parts import Hardware
from hal.text import Problem, Text
from procedures.operator import Operator


class Step(NamedTuple):
    """One step of commissioning: its title, its work, and whether a fault in it bars jobs."""

    title: Text
    work: Callable[[Examination], Awaitable[None]]
    bars_jobs: bool = True


def steps_for(hardware: Hardware) -> dict[str, Step]:
    """The steps that this hardware needs, by key and in order."""

    def has(*names: str) -> bool:
        return not hardware.channels.keys().isdisjoint(names)

    has_outputs = hardware.outputs or hardware.current_output or "trigger" in hardware.contacts
    steps = {
        "devices": (True, Step(parts.DEVICES, parts.devices, bars_jobs=False)),  # Every job checks these anew.
        "buttons": (True, Step(Text("Buttons"), parts.buttons, bars_jobs=False)),
        "outputs": (has_outputs, Step(Text("Small outputs"), parts.outputs, bars_jobs=False)),
        "pressures": (has(*sensors.PRESSURES), Step(Text("Pressures"), sensors.pressures)),
        "thermometers": (has(*sensors.PROBES, "ambient_c"), Step(Text("Thermometers"), sensors.thermometers)),
        "instruments": (has("meter_total_kg", "scale_kg"), Step(Text("Meter and scale"), sensors.instruments)),
        "valves": (hardware.valves, Step(valves.VALVES, valves.valves)),
        "shut_offs": (hardware.valves, Step(shut_offs.SHUT_OFFS, shut_offs.shut_offs)),
    }
    return {key: step for key, (is_needed, step) in steps.items() if is_needed}


async def current_report(context: Context) -> Report:
    due = {key: step.title for key, step in steps_for(context.hardware).items()}
    return await context.work(partial(standing_report, context.store, context.hardware, due))


async def take_step(context: Context, operator: Operator, key: str) -> Report:
    """Work one step and store the report. A step that is broken off is stored only if it had found a fault."""
    hardware, step = context.hardware, steps_for(context.hardware)[key]
    if context.supervisor is None:
        raise Problem(Text("Commissioning needs the running rig."))
    await context.work(context.store.check_writable)
    report = await current_report(context)
    exam = Examination(hardware, context.rig, operator, context.supervisor, report)
    is_finished = False
    try:
        await step.work(exam)
        is_finished = True
    finally:
        if not is_finished:
            exam.note_undone(Text("The rest"), Text("the step was broken off"))
        if is_finished or any(finding.outcome == "failed" for finding in exam.findings):
            done = StepReport(step.title.fixed(), hardware.host.now(), exam.findings, step.bars_jobs)
            report = report.with_step(key, done)
            await context.work(partial(store_report, context.store, report, key))
    return report
