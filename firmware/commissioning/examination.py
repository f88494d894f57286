"""What each step of commissioning works with, and how it notes what it finds."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field

from firmware.commissioning.report import Finding, Report
from firmware.safety.supervisor import Supervisor
from hal.parts import Hardware
from hal.text import Text, Words
from procedures.operator import Live, Message, Operator
from procedures.rig import Rig
from procedures.steps.asking import YES_NO, tick

LOOK_S = 0.02
NOTHING_HAPPENS = Text("No change")
OF = Text("{name}: {value}")


@dataclass
class Examination:
    """The rig, the operator and the findings so far, during one step of commissioning."""

    hardware: Hardware
    rig: Rig
    operator: Operator
    supervisor: Supervisor
    report: Report
    """As it stood before this step."""
    findings: list[Finding] = field(default_factory=list)

    def note(self, is_right: bool, text: Text) -> None:
        """Add a finding that has passed or failed."""
        self.findings.append(Finding("passed" if is_right else "failed", text.fixed()))

    def note_undone(self, what: Words, why: Words) -> None:
        """Add a finding that something was not tried, which leaves the step incomplete."""
        self.findings.append(Finding("incomplete", Text("{name} not tried: {reason}")(name=what, reason=why).fixed()))

    def note_working(self, is_right: bool, part: Words, fault: Text) -> None:
        """Add a finding that a part is in order, or else that it has this fault."""
        words = OF(name=part, value=Text("In order") if is_right else fault)
        self.findings.append(Finding("passed" if is_right else "failed", words.fixed(), is_plain=is_right))

    async def instruct(self, key: str, title: Words, body: Words) -> None:
        await self.operator.tell(Message(key, title, body), back=True)

    async def confirms(self, key: str, title: Words, question: Text) -> bool:
        return await self.operator.ask(tick(key, title, question, YES_NO), back=True) == "yes"

    async def sees(self, screen: Live, has_happened: Callable[[], object]) -> bool:
        """Show what to do until the rig sees it done. False if OK is pressed first."""
        with self.rig.attentive(), self.operator.watch(screen) as watch:
            while not (is_seen := bool(has_happened())) and watch.pressed_s is None:  # noqa: ASYNC110
                await asyncio.sleep(LOOK_S)
        return is_seen

    async def note_unseen(self, part: Words, fault: Text) -> None:
        """Ask whether the technician did as told, after the rig saw nothing.

        If so the part is noted as at fault, and otherwise as passed over.
        """
        if await self.confirms("was_done", part, Text("Did you do as the screen said?")):
            self.note_working(False, part, fault)
        else:
            self.note_undone(part, Text("it was passed over"))
