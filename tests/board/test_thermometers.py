import pytest

from hal.drivers.bme280 import Bme280
from hal.drivers.max31865 import Pt100Config, Thermometers, pt100_c
from tests.board.rigs import bench_of, edited, read, virtual

IEC_60751_OHM = {-200: 18.5201, -100: 60.2558, -40: 84.2707, 0: 100.0, 25: 109.7347, 85: 132.8033, 100: 138.5055}


@pytest.mark.parametrize(("t_c", "ohm"), IEC_60751_OHM.items())
def test_resistance_inverts_to_the_standards_table(t_c, ohm):
    assert pt100_c(ohm) == pytest.approx(t_c, abs=0.001)


class Max31865:
    def __init__(self, registers):
        self.registers, self.configs = bytes.fromhex(registers), []

    def transfer(self, data):
        if data[0] == 0x80:
            self.configs.append(data[1])
        return b"\0" + self.registers


async def temperature_from(chip, **config):
    thermometers = Thermometers({"line_c": (chip, Pt100Config(chip_select=8, **config))})
    await thermometers.poll()
    return thermometers.channels[0].peek()


@virtual
async def test_max31865_finds_faults_converts_once_and_turns_its_bias_off():
    chip = Max31865("91 4154 ffff 0000 00")  # code 8362
    assert await temperature_from(chip, wires=3) == pytest.approx(25, abs=0.017)
    assert chip.configs == [0x95, 0xB1, 0x13]


@pytest.mark.parametrize(
    "registers",
    [
        "ff ffff ffff ffff ff",
        "00 0000 0000 0000 00",
        "81 fffe ffff 0000 00",
        "81 0000 ffff 0000 00",
        "81 4155 ffff 0000 00",
        "81 4154 ffff 0000 08",
        "00 4154 ffff 0000 00",
    ],
    ids=["all ones", "all zeros", "top code", "code 0", "fault flag", "fault register", "reset"],
)
@virtual
async def test_an_extreme_or_flagged_reply_is_no_temperature(registers):
    assert await temperature_from(Max31865(registers)) is None


@virtual
async def test_a_conversion_that_was_never_started_is_not_published():
    class Deaf(Max31865):
        def transfer(self, data):
            if data == b"\x80\xa1":
                raise OSError
            return super().transfer(data)

    assert await temperature_from(Deaf("81 4154 ffff 0000 00")) is None


@pytest.mark.parametrize(("gain", "offset_k", "found_c"), [(0.995, 0.15, -40), (1, 0, -40.352)])
@virtual
async def test_a_pt100s_certificate_is_taken_off_whether_or_not_it_is_right(tmp_path, gain, offset_k, found_c):
    # One that reads 0.995 of the temperature and 0.15 K more shows -49.6 °C at -50 °C, and 49.9 °C at 50 °C.
    certificate = r"errors_k = \[\]", "errors_k = [[-49.6, 0.4], [49.9, -0.1]]"
    bench = bench_of(edited(tmp_path, "full", certificate), ambient_c=-40)
    bench.world.gains["line_c"], bench.world.offsets["line_c"] = gain, offset_k
    assert await read(bench, "line_c") == pytest.approx(found_c, abs=0.018)


@pytest.mark.parametrize("fault", ["nozzle_c_open", "nozzle_c_high"])
@virtual
async def test_a_broken_pt100_leaves_the_others_reading(fault):
    bench = bench_of("full")
    bench.world.overrides |= {"line_c": -40, "cylinder_c": 85}
    bench.world.faults[fault].do()
    assert "open or shorted" in await read(bench, "nozzle_c")
    assert [await read(bench, name) for name in ("line_c", "cylinder_c")] == pytest.approx([-40, 85], abs=0.018)
    bench.mend()
    assert await read(bench, "nozzle_c") == pytest.approx(22, abs=0.018)


class Bosch:
    """The worked example of the BMP280 data sheet, section 3.12, with humidity as the package RPi.bme280 gives it."""

    def __init__(self, identity="60", data="655ac0 7eed00 7530"):
        trim = "706b436718fc7d8e43d6d00b270b8c00f9ff8c3cf8c67017 004b"
        self.registers = {0xD0: identity, 0x88: trim, 0xE1: "6a01001329031e", 0xF7: data}

    def write(self, address, data):
        assert data == bytes.fromhex("f201f425")

    def read(self, address, register, count):
        return bytes.fromhex(self.registers[register])


async def ambient_from(bus):
    sensor = Bme280(bus, 0x76)
    await sensor.poll()
    return [channel.peek() for channel in sensor.channels]


@virtual
async def test_bme280_gives_the_data_sheets_example():
    t_c, rh_pct, p_kpa = await ambient_from(Bosch())
    assert (round(t_c, 2), round(rh_pct, 2), round(p_kpa, 4)) == (25.08, 55.00, 100.6533)


@pytest.mark.parametrize("chip", [Bosch("58"), Bosch(data="8000008000008000"), Bosch(data="ff" * 8)])
@virtual
async def test_a_bmp280_or_an_unmeasured_result_is_no_reading(chip):
    assert await ambient_from(chip) == [None] * 3


@virtual
async def test_the_emulated_bme280_reports_the_air_until_it_is_unplugged():
    air = {"ambient_c": -8.5, "ambient_rh_pct": 83, "ambient_kpa": 65.2}
    bench = bench_of(**air)
    assert {name: await read(bench, name) for name in air} == pytest.approx(air, abs=0.01)
    del bench.i2c.chips[0x76]
    assert "does not answer" in await read(bench, "ambient_c")
