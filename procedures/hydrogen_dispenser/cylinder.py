"""Getting the cylinder to a zone's start pressure, and reading its state and its weight."""

from hal.text import Text
from procedures.hydrogen_dispenser.specification import Zone
from procedures.job import Job
from procedures.metrology.gas import KELVIN, air_g_l
from procedures.metrology.trend import value_at
from procedures.operator import Message, Number
from procedures.steps.conditions import AIR
from procedures.steps.reading import Reading, weigh
from procedures.steps.trace import points, tracing
from procedures.steps.valving import make_line_safe, progress, receive, until_ended, vent_cylinder
from procedures.steps.waiting import countdown

SETTLE_S, FIT_S = 60.0, 15.0
VENT_TO_SHARE, FILL_TO_SHARE = 0.15, 0.6  # of the start window: vented gas warms and gains pressure, filled gas cools


def within(window_mpa: tuple[int, int], share: float) -> float:
    return window_mpa[0] + share * (window_mpa[1] - window_mpa[0])


class Cylinder:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._channels = job.rig.channels
        self._is_connected: bool | None = None

    @property
    def pressure_mpa(self) -> float:
        return self._channels["cylinder_mpa"].read()

    async def connect(self) -> None:
        if self._is_connected is not True:
            body = Text("Earth the rig and the dispenser. Lock the nozzle on the rig.")
            await self._job.operator.tell(Message("connect", Text("Connect"), body))
            self._is_connected = True

    async def disconnect(self) -> None:
        await make_line_safe(self._job.rig, self._job.operator)
        if self._is_connected is not False:
            body = Text("The line is empty. Once the hose has vented, take the nozzle off.")
            await self._job.operator.tell(Message("disconnect", Text("Disconnect"), body))
            self._is_connected = False

    async def bring_to(self, zone: Zone) -> None:
        """7.2.2.2.1 (4)."""
        rig, operator = self._job.rig, self._job.operator
        low_mpa, high_mpa = zone.start_mpa
        window = {"low": low_mpa, "high": high_mpa}
        if self.pressure_mpa > high_mpa:
            body = Text("Down to {low}–{high} MPa. OK opens the vent.")(**window)
            await operator.tell(Message("vent", Text("Vent"), body))
            await vent_cylinder(rig, operator, within(zone.start_mpa, VENT_TO_SHARE))
        elif self.pressure_mpa < low_mpa:
            await self.connect()
            body = Text("Up to {low}–{high} MPa. Press OK, then start the dispenser.")(**window)
            await operator.tell(Message("prefill", Text("Pre-fill"), body))
            target_mpa = within(zone.start_mpa, FILL_TO_SHARE)
            gauge = progress(rig, "cylinder_mpa", target_mpa)
            await receive(rig, target_mpa, until_ended(operator, "filling", Text("Pre-fill"), gauge))

    async def settle(self, number: int, *, has_filled: bool = True) -> dict[str, str]:
        """Wait, then give the gas's absolute pressure and temperature, as cells of the first or second state."""
        with tracing(self._channels, ("cylinder_mpa", "cylinder_c"), 1.0) as trace:
            key, body = ("stop", Text("Stop the dispenser")) if has_filled else ("settling", Text("Hands off the line"))
            await countdown(self._job.operator, key, Text("Settling"), SETTLE_S, body)
        plumbing = self._job.rig.facts.plumbing
        lag_s = plumbing.cylinder_sensor_lag_s if plumbing else 0.0
        t_s = SETTLE_S - FIT_S / 2
        p_mpa = value_at(points(trace, "cylinder_mpa"), t_s, FIT_S / 2)
        t_k = value_at(points(trace, "cylinder_c"), t_s, FIT_S / 2, lag_s) + KELVIN
        return {f"p{number}_mpa": self._absolute("cylinder_mpa", p_mpa), f"t{number}_k": f"{t_k:.2f}"}

    def line_state(self, number: int) -> dict[str, str]:
        if "line_c" not in self._channels:
            return {}
        return {
            f"line{number}_mpa": self._absolute("line_mpa", self._channels["line_mpa"].read()),
            f"line{number}_k": f"{self._channels['line_c'].read() + KELVIN:.2f}",
        }

    async def weigh(self, number: int) -> tuple[Reading, dict[str, str]]:
        """The weight with no hose and no frost on it, and the cells that its buoyancy needs."""
        await self.disconnect()
        body = Text("Wipe frost and water off the cylinder and its frame.")
        await self._job.operator.tell(Message("clear_frost", Text("Before weighing"), body))
        question = Number("scale_kg", Text("Scale"), unit="kg", decimals=4, high=999)
        reading = await weigh(self._job, question)
        ambient_c, humidity_pct, ambient_kpa = (self._air(question.key) for question in AIR)
        return reading, {
            f"air{number}_g_l": f"{air_g_l(ambient_c, ambient_kpa, humidity_pct):.5f}",
            f"weighed{number}_mpa": f"{self.pressure_mpa:.2f}",
        }

    def _air(self, name: str) -> float:
        """Now, where the rig can tell; else as it was when the job began."""
        value = self._channels[name].peek() if name in self._channels else None
        note = self._job.record.note("conditions")
        return float(note.values[name]) if value is None and note else value or 0.0

    def _absolute(self, name: str, gauge_mpa: float) -> str:
        return f"{self._channels[name].absolute_mpa(gauge_mpa, self._air('ambient_kpa')):.4f}"
