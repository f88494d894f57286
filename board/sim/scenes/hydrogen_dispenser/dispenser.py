"""A dispenser: a start pulse, a pressure ramp with pauses, and a meter with an error of its own."""

from board.sim.world import World

PULSE_S, PULSE_MPA = 0.8, 2.5
START_CHECK_S = 4.0
PAUSE_S = 4.0
PAUSES_AT = (0.5, 0.8)  # bank changes, as shares of the nominal working pressure
TARGET_SHARE = 1.1
FLOW_G_S_PER_MPA = 25.0
BLOCKED_S = 3.0
H70_COLDER_K = 20.0
SLOW_MPA_PER_MIN = 11.0


class Dispenser:
    """The dispenser under test. `ending` says how the last fill ended: `stopped`, `complete`, `refused` or `fault`."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.nwp_mpa = float(world.job.get("nwp_mpa", 35))
        self.mend()
        self.is_running = False
        self.is_supply_shut = False
        """The hand valve before the dispenser. Shutting it traps the gas in the hose."""
        self.is_hose_vented = True
        self.ending = "stopped"
        self._gain = 1.0
        self._zero_g = self._vented_g = self._earlier_g = 0.0
        self._ramp_mpa = self._ramp_mpa_s = self._age_s = self._blocked_s = self._paused_to_s = 0.0
        self._pauses_mpa: list[float] = []

    def mend(self) -> None:
        settings = self.world.settings
        self.gas_c = settings["gas_c"] - (H70_COLDER_K if self.nwp_mpa > 35 else 0)
        self.target_mpa = settings["end_mpa"] or self.nwp_mpa * TARGET_SHARE
        self.most_g_s = settings["flow_limit_g_s"]
        self.has_surged = False

    @property
    def error_pct(self) -> float:
        """The error of its meter in this fill."""
        return 100 * (self._gain - 1)

    def shown_g(self, nozzle_g: float) -> float:
        """What it has counted in this fill, given all the gas that has ever left its hose."""
        return (nozzle_g - self._zero_g + self._vented_g) * self._gain

    def counted_g(self, nozzle_g: float) -> float:
        """What it has ever counted, which drives its pulse output."""
        return self._earlier_g + self.shown_g(nozzle_g)

    def start(self, nozzle_g: float, is_slow: bool) -> None:
        settings = self.world.settings
        self._earlier_g = self.counted_g(nozzle_g)
        self._zero_g, self._vented_g = nozzle_g, 0.0
        scatter_pct = self.world.random.gauss(0, settings["scatter_pct"])
        self._gain = 1 + (settings["error_pct"] + scatter_pct) / 100
        most_mpa_per_min = SLOW_MPA_PER_MIN if is_slow and settings["slow_mode"] else 1e9
        self._ramp_mpa_s = min(settings["ramp_mpa_per_min"], most_mpa_per_min) / 60
        self._age_s = self._blocked_s = self._paused_to_s = 0.0
        self.is_running, self.is_supply_shut, self.is_hose_vented = True, False, False

    def stop(self, ending: str = "stopped") -> None:
        """End the fill and vent the hose."""
        if self.is_running:
            self.is_running, self.ending = False, ending
            self._vented_g = self.world.settings["hose_vent_g"] * (ending != "refused")
        self.is_supply_shut, self.is_hose_vented = False, True

    def shut_supply(self) -> None:
        self.is_running, self.is_supply_shut = False, True

    def hose_mpa(self, dt_s: float, line_mpa: float, is_inlet_open: bool) -> float:
        """Advance by a step; the absolute pressure that it offers during that step, 0 while its valve is shut."""
        if not self.is_running:
            return 0.0
        settings = self.world.settings
        gauge_mpa = line_mpa - settings["ambient_kpa"] / 1000
        if self._age_s == 0:
            self._ramp_mpa = line_mpa + PULSE_MPA
            self._pauses_mpa = [p for share in PAUSES_AT if (p := share * self.nwp_mpa) > self._ramp_mpa]
            if settings["least_start_mpa"] and gauge_mpa < settings["least_start_mpa"]:
                self.stop("refused")
                return 0.0
        self._age_s += dt_s
        self._blocked_s = 0 if is_inlet_open else self._blocked_s + dt_s
        if self._blocked_s > (0 if settings["faults_on_block"] else BLOCKED_S):
            self.stop("fault" if settings["faults_on_block"] else "complete")
        elif gauge_mpa >= self.target_mpa:
            self.stop("complete")
        else:
            return self._offer_mpa(dt_s, line_mpa)
        return 0.0

    def _offer_mpa(self, dt_s: float, line_mpa: float) -> float:
        if self.has_surged:
            self._ramp_mpa = min(self._ramp_mpa + 10 * dt_s, self.target_mpa + PULSE_MPA)
        elif self._age_s <= PULSE_S:
            pass
        elif self._age_s <= PULSE_S + START_CHECK_S or self._age_s <= self._paused_to_s:
            self._ramp_mpa = line_mpa
            return 0.0
        elif self._pauses_mpa and line_mpa >= self._pauses_mpa[0]:
            del self._pauses_mpa[0]
            self._paused_to_s = self._age_s + PAUSE_S * self.world.random.uniform(0.5, 1.5)
            return 0.0
        else:
            self._ramp_mpa = min(self._ramp_mpa + self._ramp_mpa_s * dt_s, line_mpa + 2 * PULSE_MPA)
        return self._ramp_mpa

    def flow_g_s(self, head_mpa: float) -> float:
        return max(0.0, min(self.most_g_s, FLOW_G_S_PER_MPA * head_mpa))

    def surge(self) -> None:
        """Make its regulator fail, so that the storage bank's pressure comes through."""
        self.has_surged, self.most_g_s, self.target_mpa = True, 200.0, 1.5 * self.nwp_mpa
