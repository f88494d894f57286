"""Register maps as users copy, edit and save them."""

import msgspec
import pytest

from hal.drivers.meters.driver import MeterConfig
from hal.drivers.meters.registers import MAPS, load_map
from hal.text import BadInput
from tests.serial.benches import MeterBench, virtual

TEMPLATE = (MAPS / "template.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
@virtual
async def test_a_copy_saved_by_notepad_runs_a_meter(tmp_path, encoding):
    path = tmp_path / "我的 meter.toml"
    path.write_bytes(TEMPLATE.replace("My meter", "质量流量计").replace("\n", "\r\n").encode(encoding))
    bench = MeterBench(str(path))
    await bench.driver.poll()
    assert (bench.driver.map.name, bench["meter_c"].read()) == ("质量流量计", pytest.approx(21.37))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("register = 3", "regster = 3", "total.regster.*did you mean register"),
        ("register = 3", "register = 2", "total and flow share a register"),
        ("register = 1\nunit", "register = 0\nunit", "flow has no register 0"),
        ('"kg"  #', '"kgs"  #', "'kgs' is not a unit of total; use one of g, kg"),
        ('byte_order = "ABCD"', 'byte_order = "ACBD"', "byte_order.*ACBD"),
        ("function = 3 ", "function = 6 ", "function"),
        ('unit = "kg"  #', "#", "set total_unit"),
        ('unit = "kg"  #', "unit_setting = { register = 20, codes = { g = 1, kg = 1 } } #", "two meanings"),
    ],
)
@virtual
async def test_a_mistake_is_refused_by_name(tmp_path, old, new, message):
    path = tmp_path / "mine.toml"
    path.write_text(TEMPLATE.replace(old, new), encoding="utf-8")
    with pytest.raises(BadInput, match=f"mine.toml.*{message}"):
        MeterBench(str(path))


def test_a_misspelt_name_lists_the_shipped_maps():
    with pytest.raises(BadInput, match="micro-motion, promass, rheonik"):
        load_map("micromotion")


def test_a_unit_in_the_board_file_is_checked():
    with pytest.raises(msgspec.ValidationError, match="not a unit of flow"):
        msgspec.convert({"port": {"path": "/dev/meter"}, "map": "promass", "flow_unit": "kg"}, MeterConfig)


@pytest.mark.parametrize(
    ("name", "requests"),
    [("micro-motion", [(246, 14)]), ("promass", [(2006, 2), (2609, 2)]), ("rheonik", [(0x500A, 6)])],
)
def test_register_numbers_become_wire_addresses(name, requests):
    assert [block[:2] for block in load_map(name).blocks(["total", "flow"])] == requests


@virtual
async def test_only_unverified_entries_in_use_are_listed():
    bench = MeterBench(flow_unit="kg/min", temperature_unit="C")
    assert bench.driver.unverified == ["total", "total.unit_setting"]
