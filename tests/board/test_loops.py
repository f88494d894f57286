import asyncio

import pytest

from board.sim.chips.converters import EmulatedAds1115
from board.sim.scene import Scene
from hal.clock import now_s
from hal.drivers.ads1115 import Ads1115
from hal.drivers.ads1220 import Ads1220
from hal.drivers.current_loop import CurrentLoops, TransmitterConfig
from tests.board.rigs import bench_of, edited, read, source_of, virtual

each_converter = pytest.mark.parametrize("board", ["master-meter", "full"], ids=["ads1115", "ads1220"])


class Script:
    """A bus that notes what it is sent, and gives set answers."""

    def __init__(self, *answers):
        self.sent, self.answers = [], [bytes.fromhex(answer) for answer in answers]

    def write(self, address, data):
        self.sent.append(f"{address:02x} {data.hex()}")

    def read(self, address, register, count):
        self.sent.append(f"{address:02x} {register:02x}?")
        return self.answers.pop(0)

    def transfer(self, data):
        self.sent.append(data.hex())
        return self.answers.pop(0)


@pytest.mark.parametrize(("code", "volts"), [("2f80", 1.52), ("ffff", -125e-6)])
def test_ads1115_speaks_the_data_sheet_and_points_at_the_result_before_reading_it(code, volts):
    bus = Script("8583", "53e3", "d3e3", code)
    chip = Ads1115(bus, 0x48, fast=True)
    chip.start(1)
    assert chip.result_v() is None
    assert chip.result_v() == pytest.approx(volts)
    assert bus.sent == ["48 01?", "48 01d3e3", "48 01?", "48 01?", "48 00?"]


def test_ads1220_speaks_the_data_sheet():
    class Ready:
        is_active = property(lambda self: len(bus.sent) == 1)

    bus = Script("000000000000", "00400000", "0091c00000")
    chip = Ads1220(bus, Ready(), fast=True)
    chip.start(1)
    assert chip.result_v() == pytest.approx(1.024)
    assert bus.sent == ["4391c0000008", "10000000", "2300000000"]


class Meter:
    """A converter that reads a set current through 100 Ω."""

    name, conversion_s, step_v = "test", 0.001, 0

    def __init__(self, current_ma):
        self.start, self.result_v = lambda number: None, lambda: current_ma / 10


async def pressure_at(current_ma, **config):
    transmitter = TransmitterConfig(input=0, shunt_ohm=100, range_mpa=100, **config)
    loops = CurrentLoops(Meter(current_ma), {"line_mpa": transmitter}, 1)
    await loops.poll()
    return loops.channels[0].peek()


@virtual
async def test_only_the_namur_measuring_range_is_a_pressure():
    expected = {-0.01: None, 3.6: None, 3.75: None, 3.84: -1, 4: 0, 15.2: 70, 20.48: 103, 20.6: None, 21.75: None}
    assert {current: await pressure_at(current) for current in expected} == pytest.approx(expected)


@virtual
async def test_the_certificates_error_is_taken_off_and_not_extrapolated():
    table = ((10, 0.1), (50, 0.3), (75, -0.2))
    found = [await pressure_at(current, errors_mpa=table) for current in (4, 8.8, 12, 14, 20)]
    assert found == pytest.approx([-0.1, 29.8, 49.7, 62.45, 100.2])


@virtual
async def test_an_absolute_transmitter_is_read_less_one_atmosphere():
    assert await pressure_at(12, absolute=True) == pytest.approx(49.898675)


class Charged(Scene):
    """A line at 70 MPa above the air."""

    def sense(self, channel):
        return 70.0 if channel == "line_mpa" else None


@virtual
async def test_a_wrong_certificate_makes_a_true_transmitter_read_wrong(tmp_path):
    bench = bench_of(edited(tmp_path, "full", (r"^errors_mpa = \[\]", "errors_mpa = [[0, 0], [100, 1]]")))
    bench.world.change_scene(Charged)
    assert await read(bench, "line_mpa") == pytest.approx(69.3, abs=1e-4)


@virtual
async def test_a_corrected_absolute_transmitter_finds_the_true_pressure(tmp_path):
    # It reads 0.99 of the gauge pressure and 0.2 MPa more: 0.28 MPa at 0.08 MPa absolute, and 99.28 at 100.08.
    certificate = "errors_mpa = [[0.28, 0.2], [99.28, -0.8]]"
    changes = ("^absolute = false", "absolute = true"), (r"^errors_mpa = \[\]", certificate)
    bench = bench_of(edited(tmp_path, "full", *changes), ambient_kpa=80, line_sensor_gain=0.99)
    bench.world.change_scene(Charged)
    bench.world.offsets["line_mpa"] = 0.2
    gauge_mpa = await read(bench, "line_mpa")
    assert bench.hardware.channels["line_mpa"].absolute_mpa(gauge_mpa, 80) == pytest.approx(70.08, abs=1e-4)


@each_converter
@pytest.mark.parametrize("slowness", [0.9, 1.1, 2.5])
@virtual
async def test_a_channel_never_takes_the_previous_channels_result(board, slowness):
    bench = bench_of(board)
    bench.chips.converters[0].slowness = slowness
    for line_mpa, cylinder_mpa in ((70, 0), (1, 35)):
        bench.world.overrides |= {"line_mpa": line_mpa, "cylinder_mpa": cylinder_mpa}
        assert await read(bench, "line_mpa") == pytest.approx(line_mpa, abs=0.004)
        assert bench.hardware.channels["cylinder_mpa"].read() == pytest.approx(cylinder_mpa, abs=0.004)


@virtual
async def test_the_emulated_ads1115_keeps_its_old_result_until_a_conversion_ends():
    chip = EmulatedAds1115({0: lambda: 1.024, 1: lambda: 2.048})
    chip.write(bytes.fromhex("01c383"))
    await asyncio.sleep(0.008)
    chip.write(bytes.fromhex("01d383"))
    await asyncio.sleep(0.007)
    assert (chip.read(1, 2).hex(), chip.read(0, 2).hex()) == ("5383", "2000")
    await asyncio.sleep(0.001)
    assert (chip.read(1, 2).hex(), chip.read(0, 2).hex()) == ("d383", "4000")


@each_converter
@pytest.mark.parametrize("slowness", [4, 5, 6, 7, 1000])
@virtual
async def test_a_conversion_that_does_not_end_fails_within_a_cycle_and_spoils_no_other(board, slowness):
    bench = bench_of(board)
    bench.world.overrides |= {"line_mpa": 70, "cylinder_mpa": 5}
    bench.chips.converters[0].slowness = slowness
    assert "does not answer" in await read(bench, "line_mpa")
    assert bench.hardware.channels["cylinder_mpa"].peek() is None
    assert now_s() < source_of(bench, "line_mpa").period_s <= 0.02


@each_converter
@virtual
async def test_a_chip_that_resets_during_a_conversion_gives_no_pressure(board):
    bench = bench_of(board)
    asyncio.get_running_loop().call_later(0.0005, bench.chips.converters[0].reset)
    assert "does not answer" in await read(bench, "line_mpa")
    assert await read(bench, "line_mpa") == 0


@virtual
async def test_a_chip_that_answers_every_read_with_its_config_word_gives_no_pressure():
    bench = bench_of("master-meter")
    bench.chips.converters[0].read = lambda register, count: bytes.fromhex("42e3")
    assert "does not answer" in await read(bench, "line_mpa")


@virtual
async def test_a_shorted_ready_pin_gives_no_pressure():
    bench = bench_of()
    bench.pins.pin(23).driver = lambda: False
    assert "does not answer" in await read(bench, "line_mpa")


@each_converter
@pytest.mark.parametrize(
    ("fault", "words"), [("line_mpa_open", "under 3.8"), ("line_mpa_high", "over 20.5"), ("adc_silent", "not answer")]
)
@virtual
async def test_a_fault_withdraws_the_pressure_until_it_is_mended(board, fault, words):
    bench = bench_of(board)
    assert await read(bench, "line_mpa") == 0
    bench.world.faults[fault].do()
    assert words in await read(bench, "line_mpa")
    bench.mend()
    assert await read(bench, "line_mpa") == 0


@each_converter
@virtual
async def test_a_live_transmitter_can_be_told_from_a_frozen_one(board):
    bench = bench_of(board, noise=1)
    live = [await read(bench, "line_mpa") for _ in range(50)]
    bench.world.faults["line_mpa_frozen"].do()
    assert len(set(live)) > 2
    assert {await read(bench, "line_mpa") for _ in range(50)} == {live[-1]}


@virtual
async def test_the_offset_fault_and_the_current_input():
    bench = bench_of()
    bench.world.faults["cylinder_mpa_offset"].do()
    bench.world.overrides["loop_ma"] = 12.345
    assert await read(bench, "cylinder_mpa") == pytest.approx(6, abs=1e-4)
    assert await read(bench, "loop_ma") == pytest.approx(12.345, abs=0.0007)
