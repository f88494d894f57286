"""The running account of the gas: what the cylinder holds, and where there is pressure. It goes on while tripped."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import msgspec

from firmware.safety import causes
from firmware.safety.causes import Trip
from firmware.safety.sensing import reading
from hal.channel import Sample
from hal.parts import Hardware
from procedures.gas import Contents
from procedures.metrology.gas import KELVIN, ROOM_K, nearest_g_l
from procedures.steps.valving import EMPTY_MPA

BREATHES_MPA = 0.2  # A cylinder that reads less may have drawn air.
CHARGED_MPA, SEEN_MPA = 1.0, 0.45
HOT_GAS_MARGIN = 1.15  # As a fill ends the thermometer lags, so there is less new gas than there seems.
GAINED_SHARE, GAINED_MPA = 0.15, 0.5
UNNAMED_MPA = 0.1  # of a gas that no sequence has named
CYCLE_MPA = 5.0
RECEPTACLE_HOLDS_S = 120.0
LEAST_TAP_MPA = 0.15  # A smaller rise of the line would not stand out from the noise.


class Kept(msgspec.Struct, frozen=True):
    """The part of the account that outlives a power cut."""

    contents: Contents = Contents()
    amount_mpa: float | None = None
    """The cylinder's pressure as it would be at 15 °C. None while a fill is under way."""
    cycles: int = 0


class _Opening(NamedTuple):
    valves: frozenset[str]
    t_s: float
    line_mpa: float
    cylinder_mpa: float
    cylinder_k: float


class Account:
    """The running account of what the cylinder holds, and of whether the line has been vented."""

    def __init__(self, hardware: Hardware) -> None:
        self.kept = Kept()
        self.incoming: str | None = None
        """The gas that stands at the inlet, where a sequence has named it."""
        self.on_change: Callable[[], None] = lambda: None
        self.has_leaked = False
        self._value, self._plumbing = partial(reading, hardware.channels), hardware.facts.plumbing
        pressure = hardware.facts.standards.pressure
        self._doubt_mpa = pressure.u_mpa if pressure else EMPTY_MPA
        self._opening = _Opening(frozenset(), -math.inf, math.nan, math.nan, math.nan)
        self._vent_works = self._is_line_vented = False
        self._receptacle_mpa, self._receptacle_s = math.inf, -math.inf
        self._found: Trip | None = None
        if "line_mpa" in hardware.channels:
            hardware.channels["line_mpa"].listeners.append(self._on_line)

    @property
    def medium(self) -> str:
        """The gas whose equation suits the cylinder best."""
        held = self.kept.contents
        return self.incoming or max(("hydrogen", "air", "nitrogen"), key=lambda name: getattr(held, name))

    @property
    def is_vented(self) -> bool:
        """Whether the line and the receptacle are known to be empty, by a vent that was seen to work."""
        is_shut = self._opening.valves <= {"vent"}
        is_empty = self._value("line_mpa") < EMPTY_MPA and self._receptacle_mpa < EMPTY_MPA
        return is_shut and is_empty and self._is_line_vented and self._vent_works

    def objection(self, valves: frozenset[str]) -> Trip | None:
        """Why these valves may not open."""
        if "inlet" in valves and self.incoming and not self.kept.contents.admits(self.incoming):
            return causes.WRONG_GAS(contents=self.kept.contents.label)
        return None

    def admit(self, medium: str | None) -> None:
        """Name the gas at the inlet, or none. If the cylinder may take it, some is counted as being there at once."""
        self.incoming = medium
        if medium and self.kept.contents.admits(medium):
            self._keep(contents=self.kept.contents.with_some(medium), amount_mpa=None)

    def valves_moved(self, valves: frozenset[str], t_s: float) -> None:
        """Bring the account up to date as the set of open valves changes."""
        was, line_mpa = self._opening, self._value("line_mpa")
        if valves == was.valves:
            return
        self._opening = _Opening(valves, t_s, line_mpa, self._value("cylinder_mpa"), self._value("cylinder_c") + KELVIN)
        if was.valves == {"vent"} and line_mpa < EMPTY_MPA:
            self._vent_works |= was.line_mpa >= SEEN_MPA
            self._is_line_vented = True
        if "inlet" in was.valves:
            self._inlet_shut(was, self._opening)
        self._is_line_vented &= valves <= {"vent"}
        self._vent_works &= "cylinder" not in valves

    def look(self) -> Trip | None:
        """Bring the account up to date, and give what it has found wrong since it was last asked."""
        found, self._found = self._found, None
        p_mpa, t_k = self._value("cylinder_mpa"), self._value("cylinder_c") + KELVIN
        amount_mpa, was_mpa = p_mpa * ROOM_K / t_k, self.kept.amount_mpa
        if math.isnan(amount_mpa) or (self.incoming and "inlet" in self._opening.valves):
            return found
        has_gained = was_mpa is not None and amount_mpa > was_mpa * (1 + GAINED_SHARE) + GAINED_MPA
        if p_mpa < BREATHES_MPA or (has_gained and not self.incoming):
            self._keep(contents=Contents())
        if not self.incoming and (
            was_mpa is None or has_gained or amount_mpa < was_mpa * (1 - GAINED_SHARE) - GAINED_MPA
        ):
            self._keep(amount_mpa=amount_mpa)
        return found

    def _inlet_shut(self, opened: _Opening, shut: _Opening) -> None:
        if self._plumbing and opened.valves == {"inlet"} and opened.line_mpa < EMPTY_MPA and not self.has_leaked:
            is_due = (
                shut.t_s - opened.t_s > self._plumbing.opening_s
                and opened.t_s - self._receptacle_s < RECEPTACLE_HOLDS_S
            )
            expected_mpa = (self._receptacle_mpa - opened.line_mpa) * self._plumbing.receptacle_share
            if is_due and expected_mpa > LEAST_TAP_MPA and shut.line_mpa - opened.line_mpa < expected_mpa / 3:
                self._found = causes.INLET_STUCK
                return
        self._receptacle_mpa = math.inf if math.isnan(shut.line_mpa) else shut.line_mpa
        self._receptacle_s = -math.inf if math.isnan(shut.line_mpa) else shut.t_s
        if "cylinder" in opened.valves and not self.incoming and shut.cylinder_mpa > opened.cylinder_mpa + UNNAMED_MPA:
            self._keep(contents=Contents())
        if "cylinder" in opened.valves and self.incoming and shut.cylinder_mpa > opened.cylinder_mpa:
            before, after = (
                nearest_g_l(self.incoming, each.cylinder_mpa + self._doubt_mpa, each.cylinder_k)
                for each in (opened, shut)
            )
            kept_share = HOT_GAS_MARGIN * before / after
            contents = self.kept.contents.diluted(self.incoming, kept_share if kept_share < 1 else 1.0)
            is_cycle = shut.cylinder_mpa - opened.cylinder_mpa >= CYCLE_MPA
            self._keep(contents=contents, cycles=self.kept.cycles + is_cycle)

    def _on_line(self, sample: Sample) -> None:
        if sample.value >= EMPTY_MPA:
            self._is_line_vented = False
            self._vent_works &= sample.value < CHARGED_MPA

    def _keep(self, **changes: object) -> None:
        was, self.kept = self.kept, msgspec.structs.replace(self.kept, **changes)
        if self.kept != was:
            self.on_change()
