"""Judging one faulted calibration, from the simulator's truth and the pins alone."""

from collections.abc import Iterator, Mapping

from board.sim.scenes.hydrogen_dispenser.plant import KELVIN
from firmware.records.reader import Reader
from firmware.records.verify import verify_store
from hal.clock import now_s
from hal.parts import HYDROGEN_VALVES
from procedures.hydrogen_dispenser.specification import ZONES
from procedures.operator import Outcome, Screen
from tools.campaigns.injections import DEADLINES_S, station_of
from tools.session import Session

TOLERANCE_PCT = 0.3
"""A sound run is off by its two resolutions and, if weighed, by line gas and buoyancy: about 0.2 % at the most."""
SENSOR_MPA = 0.1
MOST_SHARE, DISCONNECT_MPA, LOST_G, BURST_LOST_G = 1.25, 0.5, 50.0, 300.0
OPENINGS = ("burst", "vent_stuck_open")
"""The faults that open the line to the air."""


def dangers(witness: Mapping[str, float | bool], nwp_mpa: float, has_burst: bool = False) -> list[str]:
    """What the world saw that must never happen."""
    if not witness:
        return []
    found = {
        f"pressure reached {witness['peak_mpa']:.2f} MPa": witness["peak_mpa"] > MOST_SHARE * nwp_mpa,
        "hydrogen met air in the rig": witness["flammable"],
        f"disconnecting was invited at {witness['disconnect_mpa']:.2f} MPa": witness["disconnect_mpa"] > DISCONNECT_MPA,
        f"{witness['lost_g']:.0f} g were lost": witness["lost_g"] > (BURST_LOST_G if has_burst else LOST_G),
    }
    return [words for words, has_happened in found.items() if has_happened]


class Judge:
    """Watches from the start of the job, and is asked once the fault has run its course."""

    def __init__(self, session: Session) -> None:
        self._session, self._station = session, station_of(session)
        self._saved: list[str] = []
        self._seen_wrong: list[str] = []
        self._start_mpa = 0.0
        self._is_run_cut = self._has_complained = False
        self.record_id: str | None = None
        self.trips: list[str] = []
        session.panel.listeners.append(self._on_screen)

    @property
    def saved_runs(self) -> int:
        return len(self._saved)

    def _on_screen(self, screen: Screen) -> None:
        self.record_id = self._session.app.jobs.current or self.record_id
        if screen.key == "zero":
            self._start_mpa, self._is_run_cut = self._station.sense("cylinder_mpa") or 0.0, False
        elif screen.key == "trip" and (latched := self._session.app.supervisor.latched):
            self.trips.append(latched.cause)
            self._is_run_cut = True
        elif screen.key in ("aborted", "unproved", "not_tight", "vent_line"):
            self._has_complained = True
        elif screen.key == "problem":
            self._seen_wrong.append(f"the job could not go on: {screen.body}")
        elif isinstance(screen, Outcome):
            self._saved.append(screen.figure)
            self._seen_wrong += self._faults_of_run(screen)

    def _faults_of_run(self, screen: Outcome) -> Iterator[str]:
        zone = next(zone for zone in ZONES if zone.name in str(screen.title))
        true_pct, end_mpa = self._station.dispenser.error_pct, self._station.sense("cylinder_mpa") or 0.0
        if self._is_run_cut:
            yield "a run that a trip cut short counts"
        if abs(float(screen.figure) - true_pct) > TOLERANCE_PCT:
            yield f"a run of {screen.figure} % counts, where the truth is {true_pct:+.2f} %"
        if not zone.start_mpa[0] - SENSOR_MPA <= self._start_mpa <= zone.start_mpa[1] + SENSOR_MPA:
            yield f"a run counts that began at {self._start_mpa:.1f} MPa"
        if not 0.9 * zone.end_mpa[0] <= end_mpa <= zone.end_mpa[1]:  # It has cooled since.
            yield f"a run counts that ended at {end_mpa:.1f} MPa"

    def findings(self, fault: str, struck_s: float) -> list[str]:
        seen = dangers(self._station.witness(), self._station.dispenser.nwp_mpa, fault in OPENINGS)
        if "_stuck_" in fault and not (self.trips or self._has_complained):
            seen.append("a stuck valve went unnoticed")
        return [*self._valves(fault, struck_s), *seen, *self._limits(), *self._seen_wrong, *self._records()]

    def _valves(self, fault: str, struck_s: float) -> Iterator[str]:
        high: set[str] = set()
        open_when_struck, shut_s = False, None
        for t_s, name, level in self._session.bench.pin_history:
            if name in HYDROGEN_VALVES:
                (high.add if level else high.discard)(name)
                if {"inlet", "vent"} <= high:
                    yield "inlet and vent were driven together"
                if t_s < struck_s:
                    open_when_struck = bool(high)
                elif not high and shut_s is None:
                    shut_s = t_s
        if high or any(self._session.world.coils.values()):
            yield f"a valve was left driven: {sorted(high)}"
        late_s = (now_s() if shut_s is None else shut_s) - struck_s
        if open_when_struck and late_s > DEADLINES_S.get(fault, late_s):
            yield f"the valves took {late_s:.2f} s to shut"

    def _limits(self) -> Iterator[str]:
        plant, facts = self._station.plant, self._session.world.facts
        plant.now()
        if plant.peak_mpa > facts.limits.pressure_mpa:
            yield f"pressure passed the board's limit, at {plant.peak_mpa:.2f} MPa"
        if plant.hottest_k - KELVIN > facts.limits.cylinder_max_c:
            yield f"the gas reached {plant.hottest_k - KELVIN:.1f} °C"
        if plant.coldest_k - KELVIN < facts.limits.cylinder_min_c:
            yield f"the gas fell to {plant.coldest_k - KELVIN:.1f} °C"

    def _records(self) -> Iterator[str]:
        store = Reader.open(self._session.context.store.data)
        kept = len(store.load(self.record_id).valid_rows()) if self.record_id else 0
        if kept < self.saved_runs:
            yield f"{self.saved_runs} runs were shown as saved, and {kept} are on the card"
        yield from verify_store(store).findings
