import asyncio
import json
import threading

import pytest

from board.build import build
from board.files import SHIPPED, load_board
from board.sim.chips.header import Header
from hal.channel import QUANTITIES
from hal.clock import now_s
from hal.drivers.pins import PinContact
from hal.parts import Key
from hal.text import BadInput, Problem
from tests.board.rigs import bench_of, commissioned, edited, virtual, without

CHARGE_PUMP = without("guard")[0], '[guard]\nkind = "charge-pump"\npin = 23\n'
NO_GUARD = without("guard")[0], '[guard]\nkind = "none"\n'


async def beat(bench, duration_s):
    bench.hardware.enable.beat(False)
    await asyncio.sleep(0.02)
    for _ in range(round(duration_s * 50)):
        bench.hardware.enable.beat(True)
        await asyncio.sleep(0.02)


async def unread(hardware):
    """The channels that give no number after a few polls."""
    missing = set(hardware.channels)
    for source in hardware.sources:
        for _ in range(5):
            await source.poll()
            missing -= {channel.name for channel in source.channels if channel.peek() is not None}
    return missing


@pytest.mark.parametrize("name", SHIPPED)
@virtual
async def test_every_channel_of_a_shipped_board_reads(name):
    hardware = bench_of(name).hardware
    assert await unread(hardware) == set()
    assert (hardware.channels.keys() == QUANTITIES.keys()) == (name == "full")
    assert hardware.facts.simulated
    assert json.loads(json.dumps(hardware.settings)) == hardware.settings


@pytest.mark.realtime
def test_every_channel_reads_over_pseudo_terminals():
    async def main():
        bench = bench_of(ptys=True)
        try:
            assert await unread(bench.hardware) == set()
            assert bench.ptys.keys() == {"meter", "scale", "guard"}
        finally:
            bench.close()

    asyncio.run(main())


@pytest.mark.parametrize("changes", [(), (CHARGE_PUMP,)], ids=["pico", "charge pump"])
@virtual
async def test_a_valve_needs_its_pin_and_a_heartbeat(tmp_path, changes):
    bench = bench_of(edited(tmp_path, "master-meter", *changes))
    bench.hardware.valves["vent"].set(True)
    await asyncio.sleep(1)
    assert bench.world.open_valves == set()
    await beat(bench, 1)
    assert bench.world.open_valves == {"vent"}
    await asyncio.sleep(1)
    assert (bench.world.open_valves, bench.enabled) == (set(), False)
    assert bench.pin_history == [(0, "vent", True)]


@virtual
async def test_the_emergency_stop_cuts_the_coils_with_no_guard_and_no_firmware(tmp_path):
    bench = bench_of(edited(tmp_path, "master-meter", NO_GUARD))
    bench.hardware.valves["inlet"].set(True)
    assert bench.world.coils["inlet"]
    bench.world.faults["emergency_stop"].do()
    assert (bench.world.coils["inlet"], bench.pin_high("inlet")) == (False, True)


@virtual
async def test_closing_leaves_every_valve_driven_low_and_pulled_down():
    bench = bench_of()
    for name in ("inlet", "gas2"):
        bench.hardware.valves[name].set(True)
    await asyncio.sleep(1)
    bench.close()
    assert bench.pin_history == [(0, "inlet", True), (0, "gas2", True), (1, "inlet", False), (1, "gas2", False)]
    pins = [bench.pins.pin(number) for number in bench.board.valves.values()]
    assert {(pin.function, pin.state, pin.pull) for pin in pins} == {("output", False, "down")}


@virtual
async def test_starting_shuts_what_a_crash_left_open():
    bench = bench_of()
    for name in ("vent", "gas5"):
        bench.hardware.valves[name].set(True)
    build(bench.board, bench)
    assert (bench.pin_high("vent"), bench.pin_high("gas5")) == (False, False)


@virtual
async def test_a_silent_expander_is_reported_and_hinders_no_other_valve():
    bench = bench_of()
    valves = bench.hardware.valves
    valves["gas1"].set(True)
    valves["vent"].set(True)
    del bench.i2c.chips[0x20]
    valves["gas2"].set(False)
    for _ in range(2):
        with pytest.raises(Problem):
            valves["gas1"].set(False)
    bench.close()
    assert not bench.pin_high("vent")


@virtual
async def test_stuck_valves_ignore_their_coils_until_mended(tmp_path):
    bench = bench_of(edited(tmp_path, "master-meter", NO_GUARD))
    bench.world.faults["inlet_stuck_open"].do()
    bench.world.faults["vent_stuck_shut"].do()
    bench.hardware.valves["vent"].set(True)
    await asyncio.sleep(1)
    assert bench.world.open_valves == {"inlet"}
    bench.mend()
    assert bench.world.open_valves == {"vent"}


@virtual
async def test_mending_undoes_every_fault():
    bench = bench_of()
    for action in bench.world.faults.values():
        action.do(*[1.0] * bool(action.unit))
    assert bench.host.is_supply_low()
    bench.mend()
    await asyncio.sleep(1)
    assert await unread(bench.hardware) == set()
    assert not any(contact.is_active for contact in bench.hardware.contacts.values())
    assert (bench.host.is_supply_low(), bench.world.open_valves) == (False, set())


@virtual
async def test_the_scene_sees_the_camera_fire():
    bench, seen = bench_of(), []
    bench.world.scene.output_set = lambda *change: seen.append(change)
    for on in (True, True, False):
        bench.hardware.outputs["camera"].set(on)
    assert seen == [("camera", True), ("camera", False)]


@virtual
async def test_a_bare_panel_has_no_faults_of_parts_that_it_lacks():
    assert list(bench_of("bare-panel").world.faults) == ["display_dead", "supply_low"]


@virtual
async def test_every_edge_of_a_bouncing_tap_is_reported_with_its_time():
    bench = bench_of()
    edges = []
    bench.hardware.keys[Key.STOP].listen(lambda *edge: edges.append(edge))
    for down in (True, False, True, False):
        bench.hold(Key.STOP, down)
        await asyncio.sleep(1 / 1024)
    assert edges == [(True, 0), (False, 1 / 1024), (True, 2 / 1024), (False, 3 / 1024)]


@virtual
async def test_a_broken_wire_sets_off_the_safety_contacts_alone():
    bench = bench_of()
    assert not any(contact.is_active for contact in bench.hardware.contacts.values())
    for number in bench.board.contacts.values():
        bench.pins.pin(number).ground(False)
    active = {name for name, contact in bench.hardware.contacts.items() if contact.is_active}
    assert active == {"emergency_stop", "hydrogen_alarm"}


def test_an_edge_from_another_thread_arrives_on_the_loop_with_the_time_of_the_edge():
    async def main():
        pins = Header()
        pins.ticks = lambda: 500.5
        contact, heard = PinContact(pins, 16), asyncio.get_running_loop().create_future()
        contact.listen(lambda active, t_s: heard.set_result((threading.get_ident(), active, t_s)))
        before_s = now_s()
        await asyncio.to_thread(pins.pin(16).when_changed, 500.0, 0)
        thread, active, t_s = await heard
        assert (thread, active) == (threading.get_ident(), True)
        assert before_s - 0.5 <= t_s <= now_s() - 0.5

    asyncio.run(main())


@virtual
async def test_the_current_output_is_good_to_half_a_step_or_refuses():
    bench = bench_of()
    for current_ma in (4, 12.345, 20):
        bench.hardware.current_output.set_ma(current_ma)
        assert bench.world.current_output_ma == pytest.approx(current_ma, abs=22 / 4095 / 2)
    for current_ma in (-1, 23, float("nan")):
        with pytest.raises(Problem):
            bench.hardware.current_output.set_ma(current_ma)
    del bench.i2c.chips[0x60]
    with pytest.raises(Problem):
        bench.hardware.current_output.set_ma(4)


@virtual
async def test_a_real_rig_is_not_built_on_example_standards(tmp_path):
    bench = bench_of()
    bench.simulated = False
    with pytest.raises(BadInput):
        build(bench.board, bench)
    assert not build(load_board(str(commissioned(tmp_path, "full"))), bench).facts.simulated


@virtual
async def test_the_simulated_wall_clock_follows_the_loop():
    host = bench_of().host
    started = host.now()
    await asyncio.sleep(1800)
    assert ((host.now() - started).total_seconds(), host.uptime_s()) == (1800, 1800)
    host.clock_trusted = False
    host.set_clock(started)
    assert (host.now(), host.is_clock_trusted()) == (started, True)
