"""Getting the cylinder to a zone's start pressure, and reading its state and its weight."""

from hal.clock import now_s
from hal.text import Text
from procedures.hydrogen_dispenser import weighing
from procedures.hydrogen_dispenser.metering import Zero, zero_of
from procedures.hydrogen_dispenser.row import DispenserRow
from procedures.hydrogen_dispenser.specification import Zone
from procedures.hydrogen_dispenser.weighing import Weighing
from procedures.job import Abort, Job
from procedures.metrology.gas import KELVIN, air_g_l, nearest_g_l
from procedures.operator import Message, Number
from procedures.steps.conditions import AIR, latest_air
from procedures.steps.filling import Fill
from procedures.steps.leaving import NOT_EMPTIED, disconnect
from procedures.steps.reading import Reading, gathering, weigh
from procedures.steps.settling import UNEVEN_SHARE, settle
from procedures.steps.valving import empty_line, make_line_safe, vent_cylinder
from procedures.steps.waiting import countdown

VENT_TO_SHARE, FILL_TO_SHARE = 0.15, 0.5  # of the start window: vented gas warms and gains pressure, filled gas cools
START_MARGIN_MPA = 0.4  # over the least pressure against which the dispenser starts
RINSE_MPA, MOST_NITROGEN_MPA = 15.0, 0.35
WARMING = 1.35  # the most that vented gas gains in pressure


def within(window_mpa: tuple[int, int], share: float) -> float:
    """The pressure that lies this share of the way up a window."""
    return window_mpa[0] + share * (window_mpa[1] - window_mpa[0])


class Cylinder:
    """The rig's receiving cylinder during a job: connecting, venting, pre-filling, settling and weighing it."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._channels = job.rig.channels
        self._is_connected: bool | None = None
        self._first_weighing: Weighing | None = None
        self.zero = Zero()
        """The master meter's, as measured during the latest settling."""

    @property
    def pressure_mpa(self) -> float:
        return self._channels["cylinder_mpa"].read()

    def density_g_l(self, gauge_mpa: float, t_k: float) -> float:
        """The density of the job's medium."""
        return nearest_g_l(self._job.record.settings["medium"], gauge_mpa, t_k)

    async def connect(self) -> None:
        """Have the nozzle locked on the rig, unless it is known to be."""
        if self._is_connected is not True:
            body = Text("Lock the nozzle on the rig.")
            await self._job.operator.tell(Message("connect", Text("Connect"), body))
            self._is_connected = True

    async def disconnect(self) -> None:
        """Make the line safe, and have the nozzle taken off. Raises `Abort` if the line cannot be emptied."""
        if self._is_connected is False:
            await make_line_safe(self._job.rig, self._job.operator)
        elif not await disconnect(self._job.rig, self._job.operator):
            raise Abort(NOT_EMPTIED)
        self._is_connected = False

    def start_window_mpa(self, zone: Zone) -> tuple[float, float]:
        """A zone's start window: that of Table 4, or a higher one for a dispenser that will not start so low."""
        low_mpa, high_mpa = zone.start_mpa
        least_mpa = float(self._job.record.settings.get("least_start_mpa", 0))
        return max(low_mpa, least_mpa), max(high_mpa, WARMING * (least_mpa + START_MARGIN_MPA))

    async def bring_to(self, zone: Zone) -> None:
        """Vent or pre-fill the cylinder into the zone's start window: 7.2.2.2.1 (4)."""
        rig, operator = self._job.rig, self._job.operator
        low_mpa, high_mpa = self.start_window_mpa(zone)
        window = {"low": f"{low_mpa:.2g}", "high": f"{high_mpa:.2g}"}
        if self.needs_rinsing():
            await self._prefill(max(RINSE_MPA, self.pressure_mpa + RINSE_MPA / 2), Text("To rinse out the nitrogen."))
        if self.pressure_mpa > high_mpa:
            body = Text("Down to {low}–{high} MPa. OK opens the vent.")(**window)
            await operator.tell(Message("vent", Text("Vent"), body))
            await vent_cylinder(rig, operator, max(within(zone.start_mpa, VENT_TO_SHARE), low_mpa + START_MARGIN_MPA))
            await empty_line(rig, operator)
        elif self.pressure_mpa < low_mpa:
            target_mpa = low_mpa + FILL_TO_SHARE * (high_mpa - low_mpa)
            await self._prefill(target_mpa, Text("Up to {low}–{high} MPa.")(**window))
        elif not rig.gas.is_vented:
            await empty_line(rig, operator)

    def needs_rinsing(self) -> bool:
        """Whether so much nitrogen is left from a purge that the hydrogen's equation would not hold."""
        is_hydrogen = self._job.record.settings["medium"] == "hydrogen"
        nitrogen_mpa = self._job.rig.gas.contents.nitrogen * self.pressure_mpa
        return is_hydrogen and nitrogen_mpa > MOST_NITROGEN_MPA and self.pressure_mpa < RINSE_MPA

    async def _prefill(self, target_mpa: float, reason: Text) -> None:
        rig, operator = self._job.rig, self._job.operator
        await self.connect()
        await operator.tell(
            Message("prefill", Text("Pre-fill"), reason, more=[Text("Press OK, then start the dispenser.")])
        )
        fill = Fill(rig, operator, target_mpa, target_mpa + 6)
        await fill.receive(fill.shown("filling", Text("Pre-fill")))
        await empty_line(rig, operator)

    async def settle(self, number: int, *, has_filled: bool = True) -> dict[str, str]:
        """Wait for equilibrium, then give the gas's state as cells of the first or second state.

        The wait also measures the meter's zero. It is the same whether or not the cylinder `has_filled`.
        """
        total, job = self._channels.get("total_kg"), self._job
        with gathering(total) as totals, gathering(self._channels.get("flow_kg_min")) as flows:
            # Only pressure and temperature can vouch for a meter whose zero is hidden, so then they are given longer.
            share = UNEVEN_SHARE / 4 if self.zero.is_hidden else UNEVEN_SHARE
            settled = await settle(job.rig, job.operator, self.density_g_l, float(job.number("nwp_mpa")), share)
        self.zero = zero_of(totals, flows, total.resolution) if total else Zero(is_hidden=job.method == "meter")
        return {
            DispenserRow.p1_mpa.at(number).key: self._absolute("cylinder_mpa", settled.p_mpa),
            DispenserRow.t1_k.at(number).key: f"{settled.t_k:.2f}",
            DispenserRow.uneven1_k.at(number).key: f"{settled.uneven_k:.2f}",
            DispenserRow.settled1_s.at(number).key: f"{settled.duration_s:.0f}",
        }

    def line_state(self, number: int) -> dict[str, str]:
        """The cells of the line's gas before the fill (1) or after it (2); none without a thermometer there."""
        if "line_c" not in self._channels:
            return {}
        return {
            DispenserRow.line1_mpa.at(number).key: self._absolute("line_mpa", self._channels["line_mpa"].read()),
            DispenserRow.line1_k.at(number).key: f"{self._channels['line_c'].read() + KELVIN:.2f}",
        }

    async def begin_weighing(self, number: int) -> None:
        """Make the first of the weighings that have to agree, so that settling can pass the time between them."""
        await self.disconnect()
        await weighing.wipe(self._job)
        self._first_weighing = await self._weighing(number)

    async def weigh(self, number: int) -> tuple[Reading, dict[str, str]]:
        """The weight with no hose on it, once two weighings agree, and the cells that buoyancy and frost need."""
        job, count = self._job, 2
        if self._first_weighing is None:
            await self.begin_weighing(number)
        earlier, self._first_weighing = self._first_weighing or await self._weighing(number), None
        while True:
            await countdown(job.operator, "thawing", Text("Second weighing"), weighing.wait_s(earlier))
            later = await self._weighing(number)
            if weighing.do_agree(job, earlier, later) or count >= weighing.MOST_WEIGHINGS:
                break
            if later.net_g > earlier.net_g or count == 2:
                await weighing.wipe(job, later.net_g - earlier.net_g)
                later = await self._weighing(number)
            earlier, count = later, count + 1
        frost = {
            DispenserRow.frost1_u_g.at(number).key: f"{weighing.frost_u_g(job, earlier, later):.2f}",
            DispenserRow.weighings1.at(number).key: str(count),
        }
        return later.reading, later.cells | frost

    async def _weighing(self, number: int) -> Weighing:
        job = self._job
        reading = await weigh(job, Number("scale_kg", Text("Scale"), unit="kg", decimals=4, high=999))
        ambient_c, humidity_pct, ambient_kpa = (self._air(question.key) for question in AIR)
        air, p_mpa = air_g_l(ambient_c, ambient_kpa, humidity_pct), self.pressure_mpa
        lift_g = air * (float(job.number("outer_l")) + float(job.number("swelling_l_per_mpa")) * p_mpa)
        cells = {
            DispenserRow.air1_g_l.at(number).key: f"{air:.5f}",
            DispenserRow.weighed1_mpa.at(number).key: f"{p_mpa:.2f}",
        }
        return Weighing(reading, cells, 1000 * float(reading.text) + lift_g, now_s())

    def _air(self, name: str) -> float:
        """One quantity of the air: now, where the rig can tell, or else as it was last keyed."""
        value = self._channels[name].peek() if name in self._channels else None
        return float(latest_air(self._job.record).get(name, 0)) if value is None else value

    def _absolute(self, name: str, gauge_mpa: float) -> str:
        return f"{self._channels[name].absolute_mpa(gauge_mpa, self._air('ambient_kpa')):.4f}"
