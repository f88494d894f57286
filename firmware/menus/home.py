"""The home screen, and the menus that it leads to."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from functools import partial

from firmware.context import Context, Restart
from firmware.menus import exporting, history, standards, versions
from firmware.menus.clock import set_clock
from firmware.menus.commissioning import COMMISSIONING, commission, refuse_faulty_rig
from firmware.menus.devices import check_devices
from firmware.menus.identity import job_name
from firmware.menus.instruments import FIND_THE_SCALE, find_scale
from firmware.menus.job_list import load_job_list
from firmware.menus.jobs import Jobs
from firmware.panel.panel import Panel
from firmware.safety.recovery import has_gas_path, trapped, vent_menu
from firmware.version import software
from hal.channel import SensorFault
from hal.text import Problem, Text, Words
from procedures import registry
from procedures.operator import Back, Choice, Home, Live, Message
from procedures.steps.asking import YES_NO
from procedures.steps.proofs import try_stop, try_valves
from procedures.steps.purging import purge

Items = Mapping[str, tuple[Words, Callable[[], Awaitable[None]]]]
LANGUAGE_NAMES = {"zh": "中文", "en": "English"}
FAREWELL_S = 1.0


class Menus:
    """The main menu and its submenus. Each remembers the item that was last chosen."""

    def __init__(self, context: Context, panel: Panel, jobs: Jobs) -> None:
        self._context, self._panel, self._jobs = context, panel, jobs
        self._places: dict[str, str] = {}

    async def main(self) -> None:
        """Show the main menu once, and do what is chosen."""
        context, jobs = self._context, self._jobs
        items: dict[str, tuple[Words, Callable[[], Awaitable[None]]]] = {}
        for record_id in await jobs.unfinished():
            items[record_id] = (
                Text("Resume {record}")(record=await self._name(record_id)),
                partial(jobs.offer, record_id),
            )
        for procedure in map(registry.procedure, registry.IDS):
            if jobs.methods(procedure):
                items[procedure.id] = procedure.title, partial(jobs.start, procedure)
        items["history"] = Text("History"), self._history
        if has_gas_path(context.rig):
            items["vent"] = Text("Vent"), partial(vent_menu, context.rig, context.operator)
            items["purge"] = Text("Purge"), self._purge
        items["usb"] = Text("USB stick"), self._usb
        items["system"] = Text("System"), self._system
        items["language"] = "中文 / English", self._language
        items["off"] = Text("Shut down"), self.shut_down
        options = {name: label for name, (label, _) in items.items()}
        await self._do(Home("menu", *self._heading(), options, self._places.get("menu"), heading=self._heading), items)

    def _heading(self) -> tuple[Words, Words]:
        """The date and time and, on a rig that has a cylinder, what it holds."""
        rig, now = self._context.rig, f"{self._context.hardware.host.now():%Y-%m-%d %H:%M}"
        if not has_gas_path(rig):
            return now, ""
        p_mpa = rig.channels["cylinder_mpa"].peek()
        pressure = "--- MPa" if p_mpa is None else f"{p_mpa:z.1f} MPa"
        return now, Text("{number} {what}")(number=pressure, what=rig.gas.contents.label)

    async def _name(self, record_id: str) -> Words:
        try:
            return job_name(await self._context.work(partial(self._context.store.load, record_id)))
        except Problem:
            return record_id

    async def _history(self) -> None:
        with suppress(history.Reopening):
            await history.history(self._context, self._jobs.reopen)

    async def attempt(self, action: Callable[[], Awaitable[None]]) -> None:
        """Run a menu's action, and show the operator any `Problem` that it raises.

        Back leaves the action. A sensor's fault is raised again, since it is the supervisor's business.
        """
        try:
            await action()
        except Back:
            return
        except SensorFault:
            raise
        except Problem as problem:
            await self._panel.tell(Message("problem", Text("Cannot go on"), problem.text, is_warning=True))

    async def shut_down(self) -> None:
        """Show the pressures in the rig, and power off if the operator confirms."""
        context = self._context
        pressures = trapped(context.rig)
        if pressures:
            await self._panel.tell(Message("pressures", Text("Shut down"), more=pressures), back=True)
        if await self._panel.ask(Choice("sure", Text("Shut down?"), "", YES_NO, "no"), back=True) == "yes":
            with self._panel.watch(Live("farewell", Text("Shut down"), Text("Wait 20 s, then cut the power."))):
                await asyncio.sleep(FAREWELL_S)
                await context.work(context.hardware.host.power_off)
            raise Restart

    async def _visit(self, key: str, title: Words, items: Items) -> None:
        options = {name: label for name, (label, _) in items.items()}
        await self._do(Choice(key, title, "", options, self._places.get(key)), items, back=True)

    async def _do(self, menu: Choice, items: Items, *, back: bool = False) -> None:
        self._places[menu.key] = chosen = await self._panel.ask(menu, back=back)
        await self.attempt(items[chosen][1])

    async def _purge(self) -> None:
        """Make the cylinder inert, as before a job with air. Each cycle is a line of the audit trail."""
        context = self._context
        rig, operator = context.rig, context.operator

        async def record(values: dict[str, str]) -> None:
            await context.work(partial(context.store.audit, "purge", **values))

        async def record_proof(passed: str) -> None:
            await context.work(partial(context.store.audit, "valves_proved", passed=passed))

        if rig.gas.contents.excess("nitrogen") <= 1:
            await operator.tell(Message("inert", Text("Purge"), Text("The cylinder is inert already.")), back=True)
            return
        await refuse_faulty_rig(context)
        body = Text("Earth the rig. Nothing may be connected to it yet.")
        await operator.tell(Message("before_purge", Text("Purge"), body), back=True)
        rig.limit_pressure(rig.facts.limits.pressure_mpa)
        await try_stop(rig, operator)
        await try_valves(rig, operator, record_proof)
        await purge(rig, operator, "nitrogen", record)

    async def _usb(self) -> None:
        menus = {
            "export": (Text("Export records"), exporting.export_to_stick),
            "backup": (Text("Back up"), exporting.back_up_to_stick),
            "jobs": (Text("Load a job list"), load_job_list),
            "laboratory": (Text("Load lab details"), exporting.load_laboratory),
            "standards": (Text("Renew standards"), standards.renew_standards),
            "upgrade": (Text("Upgrade"), versions.upgrade),
        }
        items = {key: (label, partial(menu, self._context)) for key, (label, menu) in menus.items()}
        while True:
            await self._visit("usb", Text("USB stick"), items)

    async def _system(self) -> None:
        context = self._context
        items: Items = {
            "devices": (Text("Check devices"), partial(check_devices, context.hardware, context.operator)),
            "standards": (standards.STANDARDS, partial(standards.list_standards, context)),
            "clock": (Text("Set the clock"), partial(set_clock, context)),
            "audit": (Text("Audit trail"), partial(history.audit_trail, context)),
            "about": (Text("About"), self._about),
            "go_back": (Text("Previous version"), partial(versions.go_back, context)),
            "commissioning": (COMMISSIONING, partial(commission, context)),
            "find_scale": (FIND_THE_SCALE, partial(find_scale, context)),
        }
        while True:
            await self._visit("system", Text("System"), items)

    async def _language(self) -> None:
        question = Choice("language", "中文 / English", "", LANGUAGE_NAMES, self._panel.language)
        self._panel.language = language = await self._panel.ask(question, back=True)
        with suppress(Problem):  # On a card that cannot be written, it still changes until the power goes.
            await self._context.work(partial(self._context.store.set_preferences, {"language": language}))

    async def _about(self) -> None:
        context = self._context
        version, checksum = await context.work(software)
        count = await context.work(lambda: context.store.audit_count)
        lines: list[Words] = [
            Text("Checksum"),
            " ".join(checksum[at : at + 8] for at in range(0, 16, 8)),
            Text("Rig {serial}")(serial=context.hardware.facts.serial),
            Text("Audit counter {count}")(count=count),
            Text("Key {fingerprint}")(fingerprint=context.store.fingerprint),
        ]
        await self._panel.tell(Message("about", Text("About"), f"calrig {version}", more=lines), back=True)
