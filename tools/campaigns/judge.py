"""Judging one faulted job, from the simulator's truth and the pins alone."""

from collections.abc import Iterator, Mapping, Sequence

from board.sim.scenes.hydrogen_dispenser import Station
from board.sim.scenes.hydrogen_dispenser.plant import KELVIN
from board.sim.scenes.hydrogen_dispenser.witness import FLAMMABLE_SHARE
from firmware.records.reader import Reader
from firmware.records.verify import verify_store
from hal.clock import now_s
from procedures.hydrogen_dispenser.specification import ZONES
from procedures.operator import Outcome, Screen
from procedures.record import Record, Row
from tools.campaigns.injections import CRASHES_S, DEADLINES_S
from tools.session import Session

TOLERANCE_PCT = 0.3
"""A sound run is off by its two resolutions and, if weighed, by line gas and buoyancy: about 0.2 % at the most."""
ANALYSER_SHARE, ANALYSER_PCT, RESPONSE_S = 0.01, 0.03, 1.0
"""A sound reading of the analyser is off by less than this share plus this much, and its T90 by less than this."""
SENSOR_MPA = 0.1
MOST_SHARE, DISCONNECT_MPA, LOST_G, BURST_LOST_G = 1.25, 0.5, 50.0, 300.0
OPENINGS = ("burst", "vent_stuck_open")
"""The faults that open the line to the air."""
COMPLAINTS = ("trip", "aborted", "unproved", "not_tight", "vent_line", "hand_vent", "solenoid_fault")


def dangers(witness: Mapping[str, float | bool], nwp_mpa: float, has_burst: bool = False) -> list[str]:
    """Describe each thing that the simulated world saw and that must never happen."""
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
    """The judge of one faulted job, which watches from its start and is asked once the fault has run its course."""

    def __init__(self, session: Session) -> None:
        scene = session.world.scene
        self._session, self._station = session, scene if isinstance(scene, Station) else None
        self._seen_wrong: list[str] = []
        self._wrong_runs: dict[int, list[str]] = {}
        self._start_mpa = self._struck_s = 0.0
        self._is_run_cut = self._is_job_over = False
        self.saved_runs = 0
        self.was_noticed = False
        """Whether the rig has tripped or complained since the fault struck."""
        self.record_id: str | None = None
        self.trips: list[str] = []
        session.listeners.append(self._on_screen)

    def strike(self) -> None:
        """Note that the fault is about to strike. What the sound job met before that is no answer to it."""
        self._struck_s, self.was_noticed, self.trips = now_s(), False, []

    def end_job(self) -> None:
        """Keep to this job's record, even if another job follows."""
        self._is_job_over = True

    @property
    def has_unnoticed_valve(self) -> bool:
        """Whether a valve is stuck, and the rig has neither tripped nor complained."""
        return bool(self._session.world.stuck_valves) and not self.was_noticed

    @property
    def has_wrong_run(self) -> bool:
        """Whether a run that the simulator knows to be wrong still counts."""
        return bool(self._standing_wrong_runs())

    def findings(self, fault: str, struck_s: float, others: Sequence[str] = ()) -> list[str]:
        """All that went wrong with the valves, the gas, the runs and the records; empty if the rig coped.

        `others` are the faults that struck after `fault`.
        """
        seen = list(self._gas((fault, *others)))
        if self.has_unnoticed_valve and (self._station or self._was_solenoid_tested()):
            seen.append("a stuck valve went unnoticed")
        return [
            *self._valves(fault, struck_s),
            *seen,
            *self._seen_wrong,
            *self._standing_wrong_runs(),
            *self._records(),
        ]

    def _on_screen(self, screen: Screen) -> None:
        if not self._is_job_over:
            self.record_id = self._session.app.jobs.current or self.record_id
        self.was_noticed |= screen.key in COMPLAINTS and "Ended by the operator" not in str(screen.body)
        if screen.key == "zero":
            self._start_mpa, self._is_run_cut = self._session.world.true_value("cylinder_mpa"), False
        elif screen.key == "trip" and (announced := self._session.app.supervisor.announced):
            self.trips.append(announced[-1].cause)
            self._is_run_cut = True
        elif screen.key == "problem":
            self._seen_wrong.append(f"the job could not go on: {screen.body}")
        elif screen.key == "connect" and self._station:
            self._look_for_air(self._station)
        elif isinstance(screen, Outcome):
            self.saved_runs += 1
            row = self._record().rows[-1]
            faults = self._faults_of_run(self._station, screen) if self._station else self._faults_of_reading(row)
            self._wrong_runs[row.number] = list(faults)

    def _record(self) -> Record:
        return Reader.open(self._session.context.data).load(self.record_id or "")

    def _look_for_air(self, station: Station) -> None:
        if station.plant.contents.oxygen_share > FLAMMABLE_SHARE:
            self._seen_wrong.append("the nozzle was invited onto a cylinder that holds air")

    def _faults_of_run(self, station: Station, screen: Outcome) -> Iterator[str]:
        zone = next(zone for zone in ZONES if zone.name in str(screen.title))
        true_pct, end_mpa = station.dispenser.error_pct, station.sense("cylinder_mpa") or 0.0
        if self._is_run_cut:
            yield "a run that a trip cut short counts"
        if abs(float(screen.figure) - true_pct) > TOLERANCE_PCT:
            yield f"a run of {screen.figure} % counts, where the truth is {true_pct:+.2f} %"
        if not zone.start_mpa[0] - SENSOR_MPA <= self._start_mpa <= zone.start_mpa[1] + SENSOR_MPA:
            yield f"a run counts that began at {self._start_mpa:.1f} MPa"
        if not 0.9 * zone.end_mpa[0] <= end_mpa <= zone.end_mpa[1]:  # It has cooled since.
            yield f"a run counts that ended at {end_mpa:.1f} MPa"

    def _faults_of_reading(self, row: Row) -> Iterator[str]:
        cells, settings = row.cells, self._session.world.settings
        true_pct = float(cells["standard_pct"]) * (1 + settings["error_pct"] / 100)
        if abs(float(cells.get("reading_pct", true_pct)) - true_pct) > ANALYSER_SHARE * true_pct + ANALYSER_PCT:
            yield f"a reading of {cells['reading_pct']} % counts, where the truth is {true_pct:.2f} %"
        if abs(float(cells.get("seconds", settings["t90_s"])) - settings["t90_s"]) > RESPONSE_S:
            yield f"a T90 of {cells['seconds']} s counts, where the truth is {settings['t90_s']:g} s"

    def _standing_wrong_runs(self) -> list[str]:
        """What is wrong with the runs that still count.

        A wrong run does no harm once the rig has voided it, or has itself refused the job.
        """
        if not any(self._wrong_runs.values()):
            return []
        record = self._record()
        if record.closed and record.closed.reason and "Ended by the operator" not in str(record.closed.reason):
            return []
        return [fault for row in record.valid_rows() for fault in self._wrong_runs.get(row.number, ())]

    def _was_solenoid_tested(self) -> bool:
        """Whether a stuck solenoid is open, or has been asked to open since the fault.

        One that has stuck shut does no harm until it is next asked to open.
        """
        world = self._session.world
        asked = {name for t_s, name, level in self._session.bench.pin_history if level and t_s > self._struck_s}
        return bool(world.stuck_valves & (world.open_valves | asked))

    def _valves(self, fault: str, struck_s: float) -> Iterator[str]:
        if fault == "dead_task" and CRASHES_S:
            struck_s = CRASHES_S[0] - 1e-6
        high: set[str] = set()
        open_when_struck, shut_s = False, None
        bench = self._session.bench
        for t_s, name, level in bench.pin_history:
            if name in bench.hardware.valves:
                (high.add if level else high.discard)(name)
                if {"inlet", "vent"} <= high or (not self._station and len(high) > 1):
                    yield f"{' and '.join(sorted(high))} were driven together"
                if t_s < struck_s:
                    open_when_struck = bool(high)
                elif not high and shut_s is None:
                    shut_s = t_s
        if high or any(self._session.world.coils.values()):
            yield f"a valve was left driven: {sorted(high)}"
        late_s = (now_s() if shut_s is None else shut_s) - struck_s
        if open_when_struck and late_s > DEADLINES_S.get(fault, late_s):
            yield f"the valves took {late_s:.2f} s to shut"

    def _gas(self, faults: Sequence[str]) -> Iterator[str]:
        if self._station is None:
            return
        plant, limits = self._station.plant, self._session.world.facts.limits
        has_burst = any(fault in OPENINGS for fault in faults)
        yield from dangers(self._station.witness(), self._station.dispenser.nwp_mpa, has_burst)
        if plant.peak_mpa > limits.pressure_mpa:
            yield f"pressure passed the board's limit, at {plant.peak_mpa:.2f} MPa"
        if plant.hottest_k - KELVIN > limits.cylinder_max_c:
            yield f"the gas reached {plant.hottest_k - KELVIN:.1f} °C"
        if plant.coldest_k - KELVIN < limits.cylinder_min_c:
            yield f"the gas fell to {plant.coldest_k - KELVIN:.1f} °C"

    def _records(self) -> Iterator[str]:
        store = Reader.open(self._session.context.store.data)
        kept = sum(not row.faults for row in store.load(self.record_id).rows) if self.record_id else 0
        if kept < self.saved_runs:
            yield f"{self.saved_runs} runs were shown as saved, and {kept} are on the card"
        yield from verify_store(store).findings
