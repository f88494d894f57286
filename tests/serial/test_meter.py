"""The meter driver against emulated and scripted meters, in virtual time."""

import asyncio
import struct
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from board.sim.links import MemoryLink
from board.sim.serial.meter import with_crc
from board.sim.virtual import run_virtual
from hal.clock import now_s
from hal.drivers.meters.audit import Audit, Reading
from hal.drivers.meters.modbus import RegisterReader
from hal.drivers.meters.registers import BYTE_ORDERS, shipped_maps, to_float
from hal.drivers.meters.total import Totaliser
from hal.facts import MeterStandard
from hal.text import Problem
from tests.serial.benches import METER_PORT, PAPERS, MeterBench, Script, virtual

h = bytes.fromhex
every_map = pytest.mark.parametrize("name", shipped_maps())
ASK_FLOW, FLOW = h("01 03 00 F6 00 02 24 39"), h("01 03 04 06 51 3F 9E 3B 32")


def reader(device):
    return RegisterReader(MemoryLink(device, METER_PORT), METER_PORT, 1, 3, 0.25)


@pytest.mark.parametrize(
    ("order", "wire"), [("ABCD", "3F9E0651"), ("CDAB", "06513F9E"), ("BADC", "9E3F5106"), ("DCBA", "51069E3F")]
)
def test_documented_byte_orders(order, wire):
    assert to_float(h(wire), order) == pytest.approx(1.2345678, abs=1e-7)


def test_the_emulators_crc_matches_a_captured_request():
    assert with_crc(h("7E 03 00 00 00 01")) == h("7E 03 00 00 00 01 8F C5")


@pytest.mark.parametrize(
    "pieces",
    [
        [FLOW],
        [ASK_FLOW + FLOW],
        [ASK_FLOW[:3], ASK_FLOW[3:] + FLOW[:4], FLOW[4:]],
        [b"\0" + ASK_FLOW, b"\xff", FLOW + b"\0"],
    ],
    ids=["plain", "echo", "echo in pieces", "echo and turn-round noise"],
)
@virtual
async def test_the_answer_is_found_behind_an_echo(pieces):
    device = Script()
    registers = reader(device)
    for index, piece in enumerate(pieces):
        device.say_later(0.02 * (index + 1), piece)
    assert await registers.read(246, 2) == (FLOW[3:7], pytest.approx(8 * 11 / 19200))
    assert device.heard == [ASK_FLOW]


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (b"", "^no answer$"),
        (ASK_FLOW, "echo"),
        (h("01 83 02 C0 F1"), r"address 246 \(exception 2\)"),
        (FLOW[:-1] + b"\0", "baud"),
        (with_crc(b"\x02" + FLOW[1:-2]), "baud"),
    ],
)
@virtual
async def test_a_bad_answer_says_why_within_the_timeout(answer, reason):
    with pytest.raises(Problem, match=reason):
        await reader(Script(lambda request: answer)).read(246, 2)
    assert now_s() < 0.27


@virtual
async def test_an_echo_that_begins_like_its_answer_is_not_taken_for_it():
    device = Script(lambda request: request + with_crc(h("01 03 02 00 01")))
    assert (await reader(device).read(520, 1))[0] == h("0001")
    assert device.heard == [h("01 03 02 08 00 01 04 70")]


@virtual
async def test_one_damaged_answer_is_asked_for_again():
    answers = iter([FLOW[:4] + b"\0" + FLOW[5:], FLOW])
    assert (await reader(Script(lambda request: next(answers))).read(246, 2))[0] == FLOW[3:7]


@pytest.mark.parametrize("late_s", [0.26, 0.3, 0.45, 0.6, 1.0, 1.9])
@pytest.mark.parametrize("late_answers", [1, 2, 5])
@virtual
async def test_a_late_answer_is_never_given_to_another_request(late_s, late_answers):
    busy_until_s = 0.0

    def answer(request):
        nonlocal busy_until_s
        busy_until_s = max(busy_until_s, now_s() + (late_s if len(device.heard) <= late_answers else 0.01))
        device.say_later(busy_until_s - now_s(), with_crc(h("01 03 04 00 00") + request[2:4]))
        return b""

    device = Script(answer)
    registers, answered = reader(device), []
    for address in (246, 258) * 15:
        try:
            answered.append((address, int.from_bytes((await registers.read(address, 2))[0])))
        except Problem:
            continue
    assert set(answered) == {(246, 246), (258, 258)}


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(before=st.binary(max_size=12), at=st.integers(0, 8), lost=st.integers(0, 3), put=st.binary(max_size=2))
def test_a_mangled_answer_gives_the_right_registers_or_none(before, at, lost, put):
    async def read():
        try:
            return (await reader(Script(lambda _: before + FLOW[:at] + put + FLOW[at + lost :])).read(246, 2))[0]
        except Problem:
            return None

    assert run_virtual(read()) in (FLOW[3:7], None)


@every_map
@virtual
async def test_a_fill_is_metered(name):
    bench = MeterBench(name, volume_flow_unit="m3/h")
    await bench.run(0.5)
    bench.pipe.flow(3.6)
    await bench.run(20)
    values = {channel.name: channel.read() for channel in bench.driver.channels}
    expected = {
        "flow_kg_min": 3.6,
        "total_kg": 1.2,
        "meter_total_kg": 124.656,
        "meter_c": 21.37,
        "volume_flow_l_s": 2.5,
    }
    assert values == pytest.approx(expected, abs=0.007)
    await bench.fill(3.6, 1)
    assert (bench.total.read(), bench.total.breaks) == (pytest.approx(bench.pipe.passed_kg, abs=2e-5), 0)


@every_map
@virtual
async def test_a_total_is_stamped_with_the_instant_it_was_sampled(name):
    bench = MeterBench(name, sim={"meter_delay_ms": 40})
    await bench.driver.poll()
    bench.pipe.flow(6)
    started_s, samples = now_s(), []
    await bench.run(0.5)
    bench.total.listeners.append(samples.append)
    await bench.run(20)
    assert max(abs(s.t_s - 0.040 - started_s - s.value * 10) for s in samples) < 0.0005


@virtual
async def test_flow_and_total_share_one_request_and_nothing_is_written():
    bench = MeterBench()
    await bench.run(1)
    requests, receive = [], bench.device.receive
    bench.device.receive = lambda data: (requests.append(data), receive(data))
    await bench.run(9.95)
    assert requests == [with_crc(h("01 03 00 F6 00 0E"))] * 100


@pytest.mark.parametrize("name", ["micro-motion", "promass"])
@pytest.mark.parametrize("order", BYTE_ORDERS)
@virtual
async def test_byte_order_and_units_are_read_from_the_meter(name, order):
    bench = MeterBench(name)
    bench.device.byte_order = order
    bench.device.units |= {"flow": "g/s", "total": "g", "temperature": "F"}
    bench.pipe.flow(3)
    await bench.driver.poll()
    values = [bench[channel].read() for channel in ("flow_kg_min", "meter_total_kg", "meter_c")]
    assert values == pytest.approx([3, 123.456, 21.37])


@pytest.mark.parametrize("order", BYTE_ORDERS[1:])
@virtual
async def test_a_wrong_byte_order_never_passes_for_no_flow(order):
    bench = MeterBench("template")
    bench.device.byte_order = order
    bench.world.overrides |= {"flow_kg_min": 1000.5, "meter_c": 22.5}
    await bench.run(1)
    assert bench.fault("flow_kg_min") == f'try byte_order = "{order}"'


@virtual
async def test_an_unknown_unit_code_asks_for_the_unit():
    bench = MeterBench("promass")
    bench.device.units["total"] = "lb"
    await bench.driver.poll()
    assert "set total_unit" in bench.fault("total_kg")


@pytest.mark.parametrize("unit", ["kg/h", "kg/s", "lb/min"])
@virtual
async def test_a_flow_unit_that_the_total_contradicts_is_found_out(unit):
    bench = MeterBench("template")
    bench.device.units["flow"] = unit
    bench.pipe.flow(3.6)
    while not bench.total.breaks and now_s() < 10:
        await bench.run(0.1)
    assert "check their units" in bench.fault("flow_kg_min")


def test_the_certificate_is_interpolated_and_held_level_beyond_its_ends():
    totaliser = Totaliser(MeterStandard(**PAPERS, u_pct=0.3, errors_pct=((3, -0.2), (1, 0.4))))
    totals = [totaliser.add(kg, flow) for kg, flow in ((1.004, 0.2), (1.001, 2), (0.998, 7), (-1.004, -1))]
    assert totals == pytest.approx([1, 2, 3, 2], abs=1e-12)


@pytest.mark.parametrize(("flow_kg_min", "shown_share"), [(0.2, 1.004), (2, 1.001)])
@virtual
async def test_the_meters_known_error_is_taken_out(flow_kg_min, shown_share):
    # An error of 0.1 % at 2 kg/min that falls by 0.3 % for each tenfold of flow is 0.4 % at 0.2 kg/min.
    sim = {"meter_drift_pct": 0.1, "meter_slope_pct": -0.3}
    bench = MeterBench(sim=sim, facts={"errors_pct": ((0.2, 0.4), (2, 0.1))})
    await bench.run(0.2)
    await bench.fill(flow_kg_min, 30)
    assert bench["meter_total_kg"].read() - 123.456 == pytest.approx(bench.pipe.passed_kg * shown_share, abs=5e-5)
    assert bench.total.read() == pytest.approx(bench.pipe.passed_kg, abs=5e-5)


@virtual
async def test_a_wrong_certificate_makes_a_true_meter_read_wrong():
    bench = MeterBench(facts={"errors_pct": ((1, 2.0), (3, 2.0)), "delay_ms": 500})
    await bench.run(0.2)
    await bench.fill(2, 30)
    assert bench["meter_total_kg"].read() - 123.456 == pytest.approx(bench.pipe.passed_kg, abs=5e-5)
    assert bench.total.read() == pytest.approx(bench.pipe.passed_kg / 1.02, abs=5e-5)


@pytest.mark.parametrize(
    ("quantity", "unit", "shown"),
    [
        *(("flow", unit, shown) for unit, shown in {"g/s": 50, "kg/h": 180, "t/d": 4.32, "lb/min": 6.613868}.items()),
        *(("total", unit, shown) for unit, shown in {"g": 123456, "t": 0.123456, "lb": 272.17389}.items()),
        *(("temperature", unit, shown) for unit, shown in {"K": 294.52, "F": 70.466, "R": 530.136}.items()),
        *(("volume_flow", unit, shown) for unit, shown in {"mL/s": 2500, "L/min": 150, "m3/h": 9}.items()),
    ],
)
@virtual
async def test_each_unit_is_right_on_the_wire_and_in_the_driver(quantity, unit, shown):
    channel, value = {
        "flow": ("flow_kg_min", 3),
        "total": ("meter_total_kg", 123.456),
        "temperature": ("meter_c", 21.37),
        "volume_flow": ("volume_flow_l_s", 2.5),
    }[quantity]
    bench = MeterBench(byte_order="ABCD", **{"volume_flow_unit": "L/s", f"{quantity}_unit": unit})
    bench.pipe.flow(3)
    await bench.driver.poll()
    assert bench[channel].read() == pytest.approx(value, rel=1e-5)
    bench.pipe.flow(3 * (quantity == "flow"))
    address = bench.driver.map.addresses(bench.driver.map.values[quantity]).start
    data, _ = await reader(bench.device).read(address, 2)
    assert struct.unpack(">f", data)[0] == pytest.approx(shown, rel=2e-5)


@pytest.mark.parametrize(("total_kg", "step_g"), [(1e3, 0.061), (1e4, 0.977), (1e5, 7.81)])
@virtual
async def test_the_resolution_follows_single_precision_and_its_loss_does_not_add_up(total_kg, step_g):
    bench = MeterBench()
    bench.device.total_kg = total_kg
    await bench.run(0.2)
    await bench.fill(0.2, 60)
    assert (bench.total.resolution * 1000, bench.total.breaks) == (pytest.approx(step_g, rel=0.01), 0)
    assert bench.total.read() == pytest.approx(bench.pipe.passed_kg, abs=step_g / 1000)


@every_map
@pytest.mark.parametrize(
    ("fault", "reason", "is_spoilt"),
    [
        ("meter_silent", "no answer", False),
        ("meter_late", "no answer", False),
        ("meter_garbled", "baud", False),
        ("meter_echo", "no fault", False),
        ("meter_nan", "fault of its own", True),
        ("meter_frozen", "stands still", True),
        ("unplug", "unplugged", False),
    ],
)
@virtual
async def test_a_fault_in_mid_fill_is_named_and_loses_no_mass_unannounced(name, fault, reason, is_spoilt):
    bench = MeterBench(name)
    await bench.run(0.2)
    bench.pipe.flow(3.6)
    await bench.run(2)
    if fault == "unplug":
        asyncio.get_running_loop().call_later(0.006, bench.link.unplug)
    else:
        bench.inject(fault)
    await bench.run(3)
    assert all(reason in bench.fault(channel.name) for channel in bench.driver.channels)
    bench.device.mend()
    bench.link.replug()
    await bench.fill(3.6, 4)
    assert bool(bench.total.breaks) == is_spoilt
    assert is_spoilt or bench.total.read() == pytest.approx(bench.pipe.passed_kg, abs=2e-5)


@pytest.mark.parametrize("fault", ["meter_reset", "meter_jump"])
@pytest.mark.parametrize("total_kg", [0.02, 5000.0])
@virtual
async def test_a_total_that_resets_or_jumps_is_a_break_and_never_mass(fault, total_kg):
    bench = MeterBench()
    bench.device.total_kg = total_kg
    await bench.run(1)
    bench.inject(fault)
    await bench.run(1)
    assert (bench.total.read(), bench.total.breaks) == (0, 1)
    await bench.fill(3.6, 5)
    assert bench.total.read() == pytest.approx(bench.pipe.passed_kg, abs=0.001)


@virtual
async def test_a_unit_changed_on_the_meter_is_a_break_and_is_then_followed():
    bench = MeterBench()
    await bench.run(1)
    bench.device.units["total"] = "lb"
    await bench.run(1)
    await bench.fill(3.6, 5)
    assert bench.total.breaks
    assert bench.total.read() == pytest.approx(bench.pipe.passed_kg, abs=1e-4)


@pytest.mark.parametrize(("flow_kg_min", "breaks"), [(0, 0), (1, 1)])
@virtual
async def test_a_long_outage_is_a_break_only_if_gas_passed(flow_kg_min, breaks):
    bench = MeterBench()
    await bench.run(1)
    bench.link.unplug()
    await bench.fill(flow_kg_min, 60)
    bench.link.replug()
    await bench.run(1)
    assert (bench.total.read(), bench.total.breaks) == (0, breaks)


@virtual
async def test_reverse_flow_is_subtracted():
    bench = MeterBench()
    await bench.run(0.2)
    await bench.fill(-3, 4)
    assert (bench.total.read(), bench.total.breaks) == (pytest.approx(bench.pipe.passed_kg, abs=2e-5), 0)


def test_a_damped_flow_with_an_offset_raises_no_alarm():
    audit, total_kg, shown_kg_min, metered_kg = Audit(20), 50.0, 0.0, 0.0
    for tick in range(40_000):
        flow_kg_min = 7.2 if 0 < tick < 900 and tick % 300 < 200 else 0
        total_kg += flow_kg_min / 600
        shown_kg_min += (flow_kg_min + 0.02 - shown_kg_min) / 10
        as_sent = struct.unpack("f", struct.pack("f", total_kg))[0]
        metered_kg += audit.increment(Reading(as_sent, shown_kg_min, 4e-6, tick / 10))[0]
    assert metered_kg == pytest.approx(599 * 7.2 / 600, abs=1e-5)


@virtual
async def test_the_temperature_never_goes_stale_when_polled_once_a_second():
    bench, times_s = MeterBench(poll_hz=1), []
    bench["meter_c"].listeners.append(lambda sample: times_s.append(sample.t_s))
    await bench.run(60)
    assert max(later - earlier for earlier, later in pairwise(times_s)) < 2.1
