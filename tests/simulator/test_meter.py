"""The errors that the world gives the rig's own meter and sensors, against hand arithmetic."""

import asyncio
import math
from statistics import correlation, pstdev
from typing import ClassVar

import pytest

from board.sim.chips.signals import Signal
from board.sim.coriolis import Coriolis
from board.sim.world import World
from hal.facts import PressureStandard, RigFacts, Standards
from hal.text import BadInput
from tests.serial.benches import PAPERS, MeterBench, Pipe, virtual

FACTS = RigFacts(name="Rig", serial="1")
each_rate = pytest.mark.parametrize("poll_hz", [1, 10])


class Polled:
    """A meter in a pipe, looked at regularly from time zero."""

    def __init__(self, poll_hz=10, **settings):
        self.world, self._poll_hz = World(FACTS, Pipe, {"noise": 0} | settings), poll_hz
        self.meter = Coriolis(self.world)
        self.meter.total_kg()

    def flow(self, kg_min, after_s=0.0):
        asyncio.get_running_loop().call_later(after_s, self.world.scene.flow, kg_min)

    async def run(self, seconds):
        """The flow and the total after this long."""
        for _ in range(round(seconds * self._poll_hz)):
            await asyncio.sleep(1 / self._poll_hz)
            shown = self.meter.flow_kg_min(), self.meter.total_kg()
        return shown


@each_rate
@pytest.mark.parametrize("start_s", [0, 0.25, 0.93])
@virtual
async def test_the_flow_is_damped_and_the_total_is_not(poll_hz, start_s):
    polled = Polled(poll_hz, meter_damping_s=2 - start_s)
    polled.flow(6, start_s)
    assert await polled.run(2) == pytest.approx((6 * 0.632121, 0.1 * (2 - start_s)), abs=1e-5)


@each_rate
@virtual
async def test_a_damped_flow_dies_away_after_the_total_has_stopped(poll_hz):
    polled = Polled(poll_hz, meter_damping_s=0.75)
    polled.flow(6)
    polled.flow(0, 20.5)
    assert await polled.run(22) == pytest.approx((6 * math.exp(-2), 2.05), abs=1e-5)


@each_rate
@pytest.mark.parametrize("zero_kg_min", [0.03, -0.03])
@virtual
async def test_the_zero_moves_when_gas_first_flows_and_is_then_counted_at_rest(poll_hz, zero_kg_min):
    polled = Polled(poll_hz, meter_zero_kg_min=zero_kg_min)
    assert await polled.run(60) == (0, 0)
    polled.flow(2)
    assert await polled.run(30) == pytest.approx((2 + zero_kg_min, 1 + zero_kg_min / 2))
    polled.flow(0)
    assert await polled.run(90) == pytest.approx((zero_kg_min, 1 + 2 * zero_kg_min))


@each_rate
@pytest.mark.parametrize(
    ("flow_kg_min", "zero_kg_min", "shown_kg_min"),
    [(0.04, 0, 0), (-0.04, 0, 0), (0.06, 0, 0.06), (-0.06, 0, -0.06), (0.04, 0.02, 0.06), (0.06, -0.02, 0)],
)
@virtual
async def test_the_cut_off_acts_on_the_flow_with_its_zero(poll_hz, flow_kg_min, zero_kg_min, shown_kg_min):
    polled = Polled(poll_hz, meter_cutoff_kg_min=0.05, meter_zero_kg_min=zero_kg_min)
    polled.flow(flow_kg_min)
    assert await polled.run(60) == pytest.approx((shown_kg_min, shown_kg_min))


@pytest.mark.parametrize(("cutoff_kg_min", "is_quiet"), [(0.02, True), (0, False)])
@virtual
async def test_only_a_flow_that_is_cut_off_has_no_noise(cutoff_kg_min, is_quiet):
    polled = Polled(noise=1, meter_cutoff_kg_min=cutoff_kg_min)
    assert [(await polled.run(0.1))[0] == 0 for _ in range(20)] == [is_quiet] * 20


@each_rate
@pytest.mark.parametrize("delay_ms", [40, 300, 2500])
@virtual
async def test_the_total_lags_and_loses_nothing(poll_hz, delay_ms):
    polled = Polled(poll_hz, meter_delay_ms=delay_ms)
    polled.flow(6, 0.5)
    polled.flow(0, 10.98)
    assert await polled.run(10) == pytest.approx((6, 0.95 - delay_ms / 10_000))
    assert await polled.run(1) == pytest.approx((0, 1.05 - delay_ms / 10_000))
    assert await polled.run(3) == pytest.approx((0, 1.048))


@each_rate
@pytest.mark.parametrize(
    ("flow_kg_min", "error_pct"), [(20, 0.5), (2, 0), (0.2, -0.5), (-0.2, -0.5), (0.02, -1), (0.002, -1)]
)
@virtual
async def test_the_curve_rises_with_each_tenfold_of_flow_and_is_level_at_the_bottom(poll_hz, flow_kg_min, error_pct):
    polled, shown_kg_min = Polled(poll_hz, meter_slope_pct=0.5), flow_kg_min * (1 + error_pct / 100)
    polled.flow(flow_kg_min, 0.35)
    assert await polled.run(2) == pytest.approx((shown_kg_min, shown_kg_min * 1.65 / 60))


@virtual
async def test_drift_is_in_the_flow_and_the_total_which_carries_on_in_a_new_scene():
    polled = Polled(meter_drift_pct=-2)
    polled.flow(2)
    assert await polled.run(30) == pytest.approx((1.96, 0.98))
    polled.world.change_scene(Pipe)
    assert await polled.run(1) == pytest.approx((0, 0.98))


@virtual
async def test_the_registers_show_the_meters_conditions():
    bench = MeterBench(sim={"meter_damping_s": 1, "meter_zero_kg_min": 0.01, "meter_cutoff_kg_min": 0.02, "noise": 1})
    await bench.run(0.95)
    bench.pipe.flow(6)
    await bench.run(1.05)
    assert bench["flow_kg_min"].read() == pytest.approx(6.01 * 0.632, abs=0.03)
    await bench.fill(6, 4.85)
    await bench.run(30)
    assert (bench["flow_kg_min"].read(), bench.total.breaks) == (0, 0)
    assert bench.total.read() == pytest.approx(bench.pipe.passed_kg * 6.01 / 6, abs=2e-5)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((name, -0.1) for name in ("meter_cutoff_kg_min", "meter_damping_s", "meter_delay_ms")),
        *((name, -0.1) for name in ("line_sensor_gain", "cylinder_sensor_gain")),
        ("meter_zero_kg_min", math.nan),
    ],
)
@virtual
async def test_a_setting_that_makes_no_sense_is_refused_by_name(name, value):
    with pytest.raises(BadInput, match=f"{name} cannot be"):
        World(FACTS, Pipe, {name: value})


class Charged(Pipe):
    DEFAULTS: ClassVar = {"cylinder_sensor_gain": 1.1}
    p_mpa = 70.0

    def sense(self, channel):
        return self.p_mpa


@virtual
async def test_each_transmitter_reads_its_share_of_the_truth_and_a_scene_can_set_it():
    world = World(FACTS, Pipe, {"noise": 0, "line_sensor_gain": 0.9})
    world.change_scene(Charged)
    assert [world.sense("line_mpa"), world.sense("cylinder_mpa")] == pytest.approx([63, 77])


@virtual
async def test_a_drawn_transmitter_has_half_of_its_variance_in_its_offset_and_half_in_its_span():
    facts = RigFacts(name="Rig", serial="1", standards=Standards(pressure=PressureStandard(**PAPERS, u_mpa=0.2)))
    zeros_mpa, spans_mpa = [], []
    for seed in range(2000):
        world = World(facts, Charged, {"noise": 0, "draw_references": 1}, seed=seed)
        error_mpa = world.sense("line_mpa") - 70
        world.scene.p_mpa = 0.0
        zeros_mpa.append(world.sense("line_mpa"))
        spans_mpa.append(error_mpa - zeros_mpa[-1])
    assert [pstdev(zeros_mpa), pstdev(spans_mpa)] == pytest.approx([0.1 / math.sqrt(2)] * 2, rel=0.05)
    assert abs(correlation(zeros_mpa, spans_mpa)) < 0.07


@pytest.mark.parametrize(("true_mpa", "shown_mpa"), [(0, 0.2), (29.9, 30), (90, 90)])
@virtual
async def test_a_signal_can_be_bent_by_a_table_of_its_own(true_mpa, shown_mpa):
    class Plain(Signal):
        def _transduce(self, value):
            return value

    world = World(FACTS)
    world.overrides["line_mpa"] = true_mpa
    assert Plain(world, "line_mpa", ((10, 0.2), (50, 0)), broken=0, high=110).level() == pytest.approx(shown_mpa)
