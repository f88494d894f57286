"""The driver against the guard's real logic, over bytes, in virtual time."""

import asyncio
import functools
import random
from datetime import date

import msgspec
import pytest

from board.guard import VERSION
from board.sim.guard.charge_pump import EmulatedChargePump
from board.sim.guard.pico import EmulatedPico
from board.sim.links import MemoryLink
from board.sim.scene import Scene
from board.sim.virtual import run_virtual
from board.sim.world import World
from hal.channel import SensorFault
from hal.clock import now_s
from hal.drivers.guard import link as driver
from hal.drivers.guard import pulses
from hal.drivers.guard.charge_pump import ChargePump
from hal.drivers.guard.config import GuardConfig, PicoConfig
from hal.drivers.guard.link import GuardLink
from hal.drivers.serial_link import Port
from hal.facts import MeterStandard, RigFacts, Standards
from hal.text import BadInput

PORT = Port(path="guard")
METER = MeterStandard(name="m", serial="1", certificate="c", expires=date(2099, 1, 1), u_pct=0.2)


def virtual(test):
    return functools.wraps(test)(lambda **arguments: run_virtual(test(**arguments)))


class Flow(Scene):
    """A steady flow between two instants, with a dispenser that gives a pulse for each 10 g."""

    line_mpa, kg_min, start_s, end_s = 0.0, 0.0, 0.0, 0.0

    def sense(self, channel):
        kg = (min(max(now_s(), self.start_s), self.end_s) - self.start_s) * self.kg_min / 60
        return {"total_kg": kg, "dispenser_pulses": kg * 100, "line_mpa": self.line_mpa}.get(channel)


class Rig:
    def __init__(self, meter=METER, **sim):
        config = PicoConfig(port=PORT, meter_kg_per_pulse=0.001, dispenser_pulses=True)
        world = World(RigFacts(name="r", serial="1", standards=Standards(meter=meter)), Flow, sim)
        self.scene, self.edges = world.scene, []
        self.pico = EmulatedPico(world, config, lambda up: self.edges.append((now_s(), up)))
        self.wire = MemoryLink(self.pico, config.port)
        self.guard = GuardLink(self.wire, config, world.facts.standards)
        self.total, self.flow, self.count = self.guard.channels

    @property
    def line(self):
        return [up for _, up in self.edges]

    @property
    def fault(self):
        return self.guard.fault and str(self.guard.fault)

    async def beat(self, enable, for_s):
        period_s = 0.02 if enable else 0.5
        for _ in range(round(for_s / period_s)):
            self.guard.beat(enable)
            await asyncio.sleep(period_s)

    async def open(self):
        await self.beat(False, 1)
        await self.beat(True, 1)
        assert (self.line, self.fault) == ([True], None)
        return self

    async def recovers(self):
        before = self.line
        await self.beat(False, 1)
        self.guard.clear()
        await self.beat(False, 1)
        await self.beat(True, 1)
        assert (self.line, self.fault) == ([*before, True], None)

    def start_flow(self, kg_min, for_s):
        self.scene.kg_min, self.scene.start_s, self.scene.end_s = kg_min, now_s(), now_s() + for_s


@virtual
async def test_it_is_trusted_at_the_second_beat_and_rests_low():
    rig = Rig()
    assert (rig.fault, rig.guard.firmware_version) == ("Guard is silent", None)
    await rig.beat(False, 1)
    assert (rig.fault, rig.guard.firmware_version) == (None, VERSION)
    await asyncio.sleep(30)
    await rig.beat(True, 1)
    await rig.beat(False, 5)
    assert (rig.line, rig.fault) == ([True, False], None)


@pytest.mark.parametrize("beats", range(5))
@virtual
async def test_a_stall_drops_the_line_and_is_named(beats):
    rig = await Rig().open()
    await rig.beat(True, beats * 0.02)
    last_s = now_s() - 0.02
    await asyncio.sleep(2)
    rig.guard.beat(True)
    assert (rig.line, rig.fault) == ([True, False], "Guard lost the heartbeat")
    assert rig.edges[-1][0] - last_s == pytest.approx(0.1, abs=0.001)
    await rig.beat(False, 3)
    assert rig.fault == "Guard lost the heartbeat"
    await rig.recovers()


CAUSES = {
    "Guard's emergency stop opened": lambda rig, on: rig.pico.set_emergency_stop(on),
    "Pressure switch opened": lambda rig, on: setattr(rig.scene, "line_mpa", 90.0 if on else 87.5),
    "Guard is silent": lambda rig, on: rig.pico.faults["guard_silent"].do() if on else rig.pico.mend(),
    "Guard: the adapter is unplugged": lambda rig, on: rig.wire.unplug() if on else rig.wire.replug(),
    "Guard code does not match: update it": (
        lambda rig, on: rig.pico.faults["guard_old_protocol"].do() if on else rig.pico.mend()
    ),
}


@pytest.mark.parametrize("words", CAUSES)
@virtual
async def test_a_fault_cannot_be_cleared_until_its_cause_has_gone(words):
    rig = await Rig().open()
    fault_s = now_s()
    CAUSES[words](rig, True)
    await rig.beat(True, 0.6)
    assert (rig.line, rig.fault) == ([True, False], words)
    assert rig.edges[-1][0] - fault_s <= 0.101
    await rig.beat(False, 1)
    rig.guard.clear()
    await rig.beat(False, 1)
    await rig.beat(True, 1)
    assert (rig.line, rig.fault) == ([True, False], words)
    CAUSES[words](rig, False)
    await rig.beat(False, 2)
    await rig.beat(True, 1)
    assert rig.line == [True, False]
    await rig.recovers()


@virtual
async def test_an_old_guard_tells_its_version_and_gives_no_readings():
    rig = Rig()
    rig.pico.faults["guard_old_protocol"].do()
    await rig.beat(False, 2)
    assert rig.guard.firmware_version == VERSION - 1
    with pytest.raises(SensorFault, match="does not match"):
        rig.total.read()


@pytest.mark.parametrize("still_beating_s", [0, 2])
@virtual
async def test_a_restart_under_an_open_valve_is_a_fault_and_breaks_the_counts(still_beating_s):
    rig = await Rig().open()
    rig.start_flow(3, 100)
    await rig.beat(True, 1)
    before_kg = rig.total.read()
    rig.pico.faults["guard_restart"].do()
    await rig.beat(True, still_beating_s)
    await rig.beat(False, 3)
    assert (rig.line, rig.fault) == ([True, False], "Guard restarted")
    assert [channel.breaks for channel in rig.guard.channels] == [1, 1, 1]
    assert before_kg < rig.total.read() < rig.scene.sense("total_kg")
    await rig.recovers()


@virtual
async def test_a_restart_at_rest_needs_no_operator():
    rig = Rig()
    await rig.beat(False, 1)
    rig.pico.faults["guard_restart"].do()
    await rig.beat(False, 1)
    await rig.open()


@pytest.mark.parametrize("instead", [b"", "replay"])
@virtual
async def test_a_guard_that_hears_but_is_not_heard_loses_its_heartbeat(instead):
    rig = await Rig().open()
    said = []
    rig.pico.attach(said.append)
    rig.wire.take = lambda: said[0] if instead and said else b""
    await rig.beat(True, 1)
    assert (rig.line, rig.fault) == ([True, False], "Guard is silent")


@virtual
async def test_log_lines_and_torn_answers_do_no_harm():
    rig = await Rig().open()
    take = rig.wire.take
    rig.wire.take = lambda: (data := take()) and b"WARNING:guard:$\r\n" + data[:17] + b"\xff" * 300 + data
    await rig.beat(True, 2)
    assert (rig.line, rig.fault) == ([True], None)


@virtual
async def test_it_can_be_read_with_no_supervisor_and_stays_low():
    rig = Rig()
    await rig.guard.poll()
    assert (rig.total.read(), rig.fault, rig.line) == (0, None, [])
    rig.pico.faults["guard_silent"].do()
    await rig.guard.poll()
    with pytest.raises(SensorFault, match="silent"):
        rig.total.read()


@pytest.mark.parametrize("kg_min", [0.7, 3.6, 7.2])
@virtual
async def test_counts_carry_the_time_of_their_latest_pulse(kg_min):
    rig = await Rig().open()
    rig.start_flow(kg_min, 100)
    await rig.beat(True, 1)
    samples = []
    rig.count.listeners.append(samples.append)
    await rig.beat(True, 20)
    assert len(samples) > 20
    assert max(abs(t_s - rig.scene.start_s - count * 0.6 / kg_min) for count, t_s, _ in samples) < 0.001
    assert rig.flow.read() == pytest.approx(kg_min, rel=0.002)


@virtual
async def test_a_pulse_meter_is_corrected_by_its_certificate_and_stays_fresh_at_rest():
    rig = await Rig(msgspec.structs.replace(METER, errors_pct=((1.0, 0.0), (5.0, 2.0)))).open()
    rig.start_flow(3, 20.01)
    flows = []
    rig.flow.listeners.append(lambda sample: flows.append(sample.value))
    await rig.beat(True, 20)
    for _ in range(20):
        await rig.beat(False, 0.5)
        total_kg = rig.total.read()
    assert total_kg == pytest.approx(1 / 1.01, abs=1e-4)
    assert (rig.flow.read(), rig.count.read()) == (0, 100)
    assert max(flows) == pytest.approx(3 / 1.01, rel=0.002)


@pytest.mark.parametrize(
    ("sim", "total_kg"),
    [
        ({"meter_slope_pct": 5}, 0.095),
        ({"meter_cutoff_kg_min": 0.3}, 0),
        ({"meter_zero_kg_min": 0.03}, 0.13),
        ({"meter_zero_kg_min": 0.03, "meter_cutoff_kg_min": 0.05}, 0.115),
        ({"meter_zero_kg_min": -0.03}, 0.085),
        ({"meter_delay_ms": 45_000}, 0.05),
    ],
)
@virtual
async def test_the_pulses_carry_the_meters_own_errors(sim, total_kg):
    rig = await Rig(**sim).open()
    rig.start_flow(0.2, 30)
    await rig.beat(True, 60)
    assert rig.total.read() == pytest.approx(total_kg, abs=0.00101)


@virtual
async def test_counts_and_times_survive_the_wrap_of_ticks():
    rig = Rig()
    await rig.beat(False, 1065)
    rig.start_flow(3, 100)
    await rig.beat(True, 10)
    kg, t_s, _ = rig.total.sample()
    assert t_s > 2**30 / 1e6
    assert t_s == pytest.approx(1065 + kg * 20, abs=0.001)


@pytest.mark.parametrize("drift", [-100e-6, 100e-6])
def test_the_clock_ignores_late_frames_late_answers_and_drift(drift):
    draw, clock, worst_s = random.Random(1), pulses.GuardClock(), 0.0
    for n in range(25_000):
        sent_s = n * 0.1
        held_up = n % 100 > 70 or (n and draw.random() < 0.3)
        stamped_s = sent_s + draw.uniform(0.0001, 0.08 if held_up else 0.001)
        ticks_us = int(stamped_s * (1 + drift) * 1e6) % 2**30
        clock.observe(ticks_us, sent_s, stamped_s + draw.uniform(0, 0.5))
        worst_s = max(worst_s, abs(clock.loop_time_s(ticks_us) - stamped_s))
    assert worst_s < 0.0025


def test_a_pulse_count_carries_on_across_its_wrap():
    train = pulses.PulseTrain()
    train.update(2**28 - 3, 0.0, 0.0)
    train.update(4, 0.09, 0.1)
    assert train.count == 7


def test_one_stray_pulse_is_not_a_rush_of_gas():
    train = pulses.PulseTrain()
    train.update(0, 0.0, 5.0)
    train.update(1, 5.001, 5.1)
    assert (train.count, train.rate_hz) == (1, 0)


@virtual
async def test_nothing_touches_the_port_while_mpremote_has_it(monkeypatch):
    rig = Rig()
    await rig.beat(False, 1)
    calls = []
    for name in ("write", "take", "close"):
        monkeypatch.setattr(rig.wire, name, lambda *_, name=name: calls.append(name))
    monkeypatch.setattr(driver, "install_guard", lambda *where: (rig.guard.beat(False), calls.append(where)))
    rig.guard.update("folder")
    rig.guard.beat(False)
    assert calls == ["close", ("guard", "folder"), "take", "write"]


def test_a_pulse_meter_needs_its_certificate():
    with pytest.raises(BadInput, match=r"standards\.meter"):
        GuardLink(None, PicoConfig(port=PORT, meter_kg_per_pulse=0.001), Standards())


@pytest.mark.parametrize(
    "table",
    [
        {"kind": "none", "pin": 5},
        {"kind": "charge-pump", "pin": 28},
        {"kind": "pico", "port": {"path": "p"}, "meter_kg_per_pulse": 0},
        {},
    ],
)
def test_a_bad_guard_table_is_refused(table):
    with pytest.raises(msgspec.ValidationError):
        msgspec.convert(table, GuardConfig)


class PumpPin:
    def __init__(self):
        self.level, self.edges = False, []
        self.pump = EmulatedChargePump(lambda up: self.edges.append((round(now_s(), 3), up)))

    def set(self, on):
        if on != self.level:
            self.level = on
            self.pump.edge()


@pytest.mark.parametrize(
    ("beats", "edges"),
    [(1, []), (10, [(0.02, True), (0.28, False)]), (11, [(0.02, True), (0.3, False)])],
)
@virtual
async def test_a_charge_pump_falls_out_at_whichever_level_the_pin_is_left(beats, edges):
    pin = PumpPin()
    pump = ChargePump(pin)
    for _ in range(beats):
        pump.beat(True)
        await asyncio.sleep(0.02)
    for _ in range(4):
        await asyncio.sleep(0.5)
        pump.beat(False)
    assert (pin.edges, pin.level) == (edges, False)
