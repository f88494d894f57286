"""The menu of commissioning, and what its report means for a job."""

from contextlib import suppress
from functools import partial
from pathlib import Path

import msgspec

from firmware.commissioning.report import OUTCOMES, Report, latest_link, report_in, report_lines
from firmware.commissioning.steps import current_report, take_step
from firmware.context import Context
from firmware.menus.exporting import NOTHING, release_stick, write_to_stick
from firmware.menus.sticks import choose_stick
from firmware.records import chain
from firmware.records.durable import write_durably
from firmware.records.reader import Reader
from hal.text import LANGUAGES, Problem, Text, Words
from procedures.operator import Back, Choice, Message, Operator

COMMISSIONING = Text("Commissioning")
STATE = Text("{name}: {value}")


async def commission(context: Context) -> None:
    """The menu from which the steps of commissioning are run, and their report is shown or exported."""
    chosen = None
    while True:
        report = await current_report(context)
        options: dict[str, Words] = {} if report.outcome == "passed" else {"all": Text("All not yet passed")}
        options |= {key: STATE(name=title, value=OUTCOMES[report.outcome_of(key)]) for key, title in report.due.items()}
        options |= {"report": Text("Show the report"), "export": Text("Export to a stick")}
        question = Choice("commissioning", COMMISSIONING, "", options, chosen if chosen in options else None)
        chosen = await context.operator.ask(question, back=True)
        with suppress(Back):
            if chosen == "export":
                await _export(context)
            elif chosen == "report":
                await _show(context.operator, report)
            elif chosen == "all":
                await _show(context.operator, await take_steps(context, context.operator, not_passed(report)))
            else:
                await take_steps(context, context.operator, [chosen])


def not_passed(report: Report) -> list[str]:
    return [key for key in report.due if report.outcome_of(key) != "passed"]


async def take_steps(context: Context, operator: Operator, keys: list[str]) -> Report:
    """Work these steps, and show what each has found, the faults first."""
    report = await current_report(context)
    for key in keys:
        report = await take_step(context, operator, key)
        step = report.steps[key]
        lines = [each.text for each in step.findings if each.outcome == step.outcome and not each.is_plain]
        screen = Message("step_done", step.title, OUTCOMES[step.outcome], lines, is_warning=step.outcome != "passed")
        await operator.tell(screen, back=True)
    return report


async def _show(operator: Operator, report: Report) -> None:
    lines: list[Words] = []
    for key, title in report.due.items():
        lines.append(STATE(name=title, value=OUTCOMES[report.outcome_of(key)]))
        lines += (
            [each.text for each in report.steps[key].findings if each.outcome != "passed"]
            if key in report.steps
            else []
        )
    is_warning = report.outcome != "passed"
    await operator.tell(
        Message("report", COMMISSIONING, OUTCOMES[report.outcome], lines, is_warning=is_warning), back=True
    )


async def _export(context: Context) -> None:
    if await context.work(partial(latest_link, context.store)) is None:
        raise Problem(NOTHING)
    stick = await choose_stick(context)
    name = await write_to_stick(context, stick, partial(write_report, context.store))
    await release_stick(context, stick, name, [])


def write_report(store: Reader, folder: Path) -> str:
    """Write the latest report as text in both languages, and as the signed line itself. Gives the files' stem."""
    link = latest_link(store)
    if link is None:
        raise Problem(NOTHING)
    stem = f"commissioning-{chain.rig_code(link.signer)}-{link.audit_count}"
    lines = [line for language in LANGUAGES for line in (*report_lines(report_in(link), language), "")]
    lines += [f"Key {chain.fingerprint(link.signer)}", f"SHA-256 {link.hash}", ""]
    write_durably(folder / f"{stem}.txt", "\r\n".join(lines).encode("utf-8-sig"))
    write_durably(folder / f"{stem}.json", msgspec.json.encode(link))
    return stem


async def refuse_faulty_rig(context: Context) -> list[Text]:
    """Refuse to go on if commissioning found a serious fault, and otherwise give the lesser ones.

    Raises `Problem` while a fault stands that could give a wrong number or let gas out.
    """
    report = await current_report(context)
    for fault in report.faults(barring_only=True):
        raise Problem(Text("{fault} Mend this, and commission again.")(fault=fault))
    return list(report.faults())
