"""The simulated rig with a person at it: its power, its pace, and whatever the page can ask for."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from board.build import build
from board.schema import BoardFile
from board.sim.bench import Bench
from board.sim.paced import PacedLoop
from board.sim.scene import Action
from firmware.app import App
from firmware.records.sealed import Listing
from firmware.safety.account import Kept
from hal.clock import now_s
from hal.parts import Key
from hal.text import BadInput, Problem, Text
from procedures.gas import Contents
from procedures.operator import Live, Screen
from tools.browser.finger import Finger
from tools.browser.stage import Stage

SPEEDS = (1, 10, 100, 1000)
TICKS_PER_S = 4
SKIP_S = 60.0
SWAP_S = 3.0
"""Within this time every sensor has read a new scene."""
MOST_RECORDS = 50
STICK_FOLDER = "stick"
TRIGGER = "trigger"


class Command(msgspec.Struct, forbid_unknown_fields=True):
    """One request from the page: what to do, and the name and the number that go with it."""

    do: Literal["press", "keep", "release", "act", "inject", "mend", "speed", "skip", "stick", "power"]
    name: str = ""
    value: Annotated[float, msgspec.Meta(ge=-1e4, le=1e4)] | None = None


class Workbench:
    """The simulated rig behind the page: it runs the firmware, obeys commands and sets the speed of time.

    Make it, and call it, inside its loop.
    """

    def __init__(
        self, loop: PacedLoop, board: BoardFile, data: Path, language: str | None, sim: Mapping[str, float], seed: int
    ) -> None:
        self.loop, self.data = loop, data
        self.stage = Stage(board, sim, seed)
        self.bench = Bench(board, self.stage.world)
        self.app = App(self.bench.hardware, data, language)
        self.finger = Finger(self._hold)
        self.stick = data.absolute() / STICK_FOLDER
        self.speed = 1.0
        """The one chosen. The loop runs slower whenever the person has something to do."""
        self.beeps = 0
        self.done: set[str] = set()
        """The actions done since this screen came up."""
        self.injected: dict[str, Text] = {}
        self.records: list[Listing] = []
        self._firmware: asyncio.Task[None] | None = None
        self._switched_on = asyncio.Event()
        self._skip_to_s = self._swapped_s = 0.0
        self._swap_cylinder()

    @property
    def is_on(self) -> bool:
        return self._firmware is not None

    @property
    def screen(self) -> Screen | None:
        return self.app.panel.screen if self.is_on else None

    @property
    def faults(self) -> dict[str, Action]:
        """The faults that can be injected in the present scene, by name."""
        return self.stage.world.scene.faults | self.stage.world.faults

    @property
    def top_speed(self) -> float:
        """The highest speed of time that the screen on top allows."""
        return self.stage.guide.top_speed(screen) if (screen := self.screen) else 1

    async def run(self) -> None:
        """Run the firmware, starting it again whenever the power comes back.

        It ends when it is cancelled, or when the firmware asks to be started afresh, as it does after an upgrade.
        """
        async with asyncio.TaskGroup() as tasks:
            services = [tasks.create_task(self.finger.run()), tasks.create_task(self._tick())]
            while await self._run_firmware():
                await self._switched_on.wait()
                self.bench.hardware = build(self.bench.board, self.bench)
                self.app = App(self.bench.hardware, self.data, self.app.panel.language)
            for service in services:
                service.cancel()

    async def _run_firmware(self) -> bool:
        """Run the firmware once, and return whether it ended with the power off."""
        host = self.bench.host
        host.booted_s, host.powered_off = now_s(), False
        with suppress(Problem):  # Hours pass in seconds here, so earlier records may lie in the future.
            host.set_clock(max(host.now(), self.app.context.store.latest_time() or host.now()))
        self.app.panel.listeners.append(self._on_screen)
        self._firmware = asyncio.create_task(self.app.run(), name="firmware")
        try:
            await self._firmware
        except asyncio.CancelledError:
            if (task := asyncio.current_task()) and task.cancelling():
                raise
        finally:
            self._firmware = None
            self._switched_on.clear()
            self.bench.hardware.close()
        return host.powered_off

    def obey(self, command: Command) -> None:
        """Carry out a command from the page. Raises `BadInput` for one that cannot be done at present."""
        name, value = command.name, command.value
        match command.do:
            case "press" | "keep" | "release" if name in self.buttons:
                getattr(self.finger, command.do)(name)
                self._skip_to_s = 0.0
            case "act" if name in self.stage.world.scene.actions:
                _perform(self.stage.world.scene.actions[name], value)
                self.done.add(name)
            case "inject" if name in self.faults:
                _perform(self.faults[name], value)
                self.injected[name] = self.faults[name].label
            case "mend":
                self.bench.mend()
                self.stage.world.scene.mend()
                self.injected.clear()
            case "speed" if value and value in SPEEDS:
                self.speed = value
            case "skip":
                self._skip_to_s = max(self._skip_to_s, now_s()) + SKIP_S
            case "stick":
                self._move_stick(bool(value))
            case "power":
                self._switch(bool(value))
            case _:
                raise BadInput(Text("That cannot be done here now."))
        self._pace()

    @property
    def buttons(self) -> list[str]:
        return [*Key, *[TRIGGER] * (TRIGGER in self.bench.board.contacts)]

    def _hold(self, name: str, down: bool) -> None:
        if name == TRIGGER:
            self.bench.set_contact(name, down)
        else:
            self.bench.hold(Key(name), down)

    def _move_stick(self, is_in: bool) -> None:
        if is_in:
            self.stick.mkdir(parents=True, exist_ok=True)
            self.bench.host.insert(self.stick)
        else:
            self.bench.host.pull()

    def _switch(self, on: bool) -> None:
        if on and not self.is_on:
            self._switched_on.set()
        elif not on and self._firmware and not self._firmware.cancelling():
            self.bench.host.power_off()
            self._firmware.cancel()

    def _on_screen(self, screen: Screen) -> None:
        self.done.clear()
        self._skip_to_s = 0.0
        scene, store = self.stage.world.scene, self.app.context.store
        with suppress(Problem):  # The panel tells of a store that cannot be read.
            self.records = store.listings(MOST_RECORDS)
            self.stage.follow(store, self.app.jobs.current, screen.key)
        if self.stage.world.scene is not scene:
            self.injected = {name: label for name, label in self.injected.items() if name not in scene.faults}
            self._swap_cylinder()
        self.stage.world.scene.notice(screen.key, not isinstance(screen, Live))
        self._pace()

    def _swap_cylinder(self) -> None:
        """Tell the supervisor of the new cylinder that a new scene brings, which no real rig would ever see."""
        supervisor = self.app.supervisor
        self._swapped_s = now_s() + SWAP_S
        # Its trends start afresh whenever a valve moves, so the step in pressure is not taken for a leak.
        for valves in (supervisor.open_valves ^ {"cylinder"}, supervisor.open_valves):
            supervisor.hazards.valves_moved(valves, self._swapped_s)
        self._tag_cylinder()

    def _tag_cylinder(self) -> None:
        account, gas = self.app.supervisor.account, self.stage.world.scene.tagged_gas()
        account.kept = Kept(Contents.of(gas) if gas else Contents(), None, account.kept.cycles)
        account.on_change()

    async def _tick(self) -> None:
        for tick in count():
            if tick % TICKS_PER_S == 0:
                self.stage.sample()
            if now_s() < self._swapped_s:  # A reading of the old cylinder makes the rig forget the new one's gas.
                self._tag_cylinder()
            self.beeps += sum(name == "buzzer" and level for _, name, level in self.bench.pin_history)
            self.bench.pin_history.clear()
            self._pace()
            await asyncio.sleep(1 / TICKS_PER_S)

    def _pace(self) -> None:
        if self.finger.is_busy:
            self.loop.speed = 1
        else:
            self.loop.speed = SPEEDS[-2] if now_s() < self._skip_to_s else min(self.speed, self.top_speed)


def _perform(action: Action, value: float | None) -> None:
    if action.unit is None:
        action.do()
    elif value is None:
        raise BadInput(Text("Enter a number first."))
    else:
        action.do(value)
