"""What a technician does at a hydrogen dispenser: what the screens say, at a pace that scatters."""

import asyncio
import random
from collections.abc import Mapping
from decimal import Decimal
from typing import Protocol

from board.sim.scene import Action, Answer
from board.sim.scenes.hydrogen_dispenser.dispenser import Dispenser
from board.sim.world import World

ERRAND_S, START_S, NOTICE_S = 5.0, 2.0, 6.0
SCATTER = 0.35  # the standard deviation of the logarithm of each time
USUAL_NITROGEN_MPA = 3.0  # The regulator is turned up only if the screen asks for more.
FLOWING_KG_MIN = 0.12
ERRANDS = ("connect", "disconnect", "clear_frost", "stop", "open_supply", "connect_nitrogen", "shut_nitrogen")
CALLS = {"stop_now": "stop", "shut_supply": "shut_supply"}
PLATE = ("hose_vent_g", "least_start_mpa")


class Forecourt(Protocol):
    """What a person can reach and read."""

    world: World
    dispenser: Dispenser
    actions: dict[str, Action]
    photographs: list[Decimal]

    def start(self, is_slow: bool = False) -> None: ...

    def adjust(self, by_pct: float) -> None: ...

    def shown_kg(self) -> Decimal: ...

    def metered_kg(self) -> Decimal: ...

    def gauge_mpa(self) -> Decimal: ...

    def is_hissing(self) -> bool: ...


class Technician:
    """A simulated person who works the dispenser, and answers the rig's prompts."""

    def __init__(self, forecourt: Forecourt) -> None:
        self._at, self._world, self._dispenser = forecourt, forecourt.world, forecourt.dispenser
        self._chance = random.Random(self._world.random.random())
        self._has_filled = False
        self._by_hand: list[Decimal] = []
        """Photographs taken as OK is pressed, for a rig that has no camera."""
        self.is_at_prompt = False

    async def attend(self, key: str, args: Mapping[str, str]) -> Answer:
        if self._has_filled and self.is_at_prompt:
            self._has_filled = False
            await asyncio.sleep(self._world.settings["pause_s"])
        if key == "connect_nitrogen" and float(args.get("pressure", 0)) > USUAL_NITROGEN_MPA:
            self._world.settings["nitrogen_mpa"] = float(args["pressure"])
        if key in ERRANDS:
            await self._take(ERRAND_S)
            self._at.actions[key].do()
        elif key in CALLS:
            await self._take(self._world.settings["reaction_s"])
            self._at.actions[CALLS[key]].do()
            await self._take(START_S)
        elif key in ("filling", "pressurising", "first_mark"):
            await self._start(key)
            await (self._until_steady(9) if key == "first_mark" else self._until_ended())
        elif key == "second_mark":
            await self._until_steady(0)
        elif key == "sampled":
            await self._until_ended()
        if key in ("first_mark", "second_mark"):
            self._by_hand.append(self._at.shown_kg())
        return self._answer(key, args)

    def _answer(self, key: str, args: Mapping[str, str]) -> Answer:
        settings = self._world.settings
        if key in ("first_kg", "second_kg"):
            return (self._at.photographs or self._by_hand)[int(args["number"]) - 1]
        if key == "adjusted" and settings["adjust_pct"]:
            self._at.adjust(settings["adjust_pct"])
            return "yes"
        if key == "pulse_again" or (key in (*PLATE, "pulse_g") and key not in self._world.job):
            return Decimal(f"{settings['pulse_g' if key == 'pulse_again' else key]:g}")
        if key in ("dispenser_kg", "display_kg"):
            return self._at.shown_kg()
        if key == "reference_kg":
            return self._at.metered_kg()
        if key in ("gauge1_mpa", "gauge2_mpa", "gauge3_mpa"):
            return self._at.gauge_mpa()
        ending = self._dispenser.ending
        return {
            "joints": "no" if self._at.is_hissing() else "yes",
            "trapped": "yes" if self._at.gauge_mpa() > 1 else "no",
            "keep_trying": "end",
            "hose_leaks": "end",
            "fill_ended": "no" if self._dispenser.is_running else "yes",
            "has_total": "no" if ending == "fault" else "yes",
            "short_fill": "go_on" if ending == "complete" else "again",
        }.get(key)

    async def _take(self, usual_s: float) -> None:
        await asyncio.sleep(usual_s * self._chance.lognormvariate(0, SCATTER))

    async def _start(self, key: str) -> None:
        if not self._dispenser.is_running:
            await asyncio.sleep(1)
            await self._take(1)
            self._by_hand.clear()
            self._at.start(is_slow=self._world.job.get("method") == "dynamic" and key != "pressurising")
        self._has_filled |= key != "pressurising"

    async def _until_steady(self, at_least_s: float) -> None:
        """Wait until the dispenser's display has counted for a moment, which is when the technician reads it."""
        await asyncio.sleep(at_least_s)
        steady_s = 0.0
        while steady_s < 1 and self._dispenser.is_running:
            await asyncio.sleep(0.25)
            steady_s = steady_s + 0.25 if self._world.true_value("flow_kg_min") > FLOWING_KG_MIN else 0.0
        await self._take(0.3 if self._dispenser.is_running else NOTICE_S)

    async def _until_ended(self) -> None:
        for _ in iter(lambda: self._dispenser.is_running, False):
            await asyncio.sleep(1)
        await self._take(NOTICE_S)
