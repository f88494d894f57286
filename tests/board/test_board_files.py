import shutil
from pathlib import Path

import msgspec
import pytest

from board.files import SHIPPED, BoardFile, load_board, refuse_examples
from hal.drivers.meters.registers import MAPS
from hal.text import BadInput
from tests.board.rigs import commissioned, edited, without


def refusal(call, *arguments):
    with pytest.raises(BadInput) as caught:
        call(*arguments)
    return str(caught.value.text)


def test_the_shipped_boards_have_the_instruments_that_their_names_say():
    boards = {name: load_board(name) for name in SHIPPED}
    assert {name: set(board.ports) for name, board in boards.items()} == {
        "bare-panel": set(),
        "vehicle": {"meter"},
        "full": {"meter", "scale", "guard"},
        "gravimetric": {"scale", "guard"},
        "master-meter": {"meter", "guard"},
    }
    assert load_board("sim") == boards["full"]
    general = [board for name, board in boards.items() if name != "vehicle"]
    assert all(len(board.standards.gases) == 5 and board.standards.measure for board in general)


UART = ("/dev/serial/by-id/YOUR-RS485-ADAPTER", "/dev/serial0")
REFUSED = {
    "valves.inlte: unknown key; did you mean inlet?": [("^inlet", "inlte")],
    "converters[0].line_mpa.shunt: unknown key; did you mean shunt_ohm?": [("^shunt_ohm", "shunt")],
    "guard.prot: unknown key; did you mean port?": [("^port", "prot")],
    "guard.kind: 'PICO' is not one of pico, charge-pump, none": [('^kind = "pico"', 'kind = "PICO"')],
    "display.chip: 'sh1107' is not one of ": [('^chip = "sh1106"', 'chip = "sh1107"')],
    "format: wrong value": [("format = 1", "format = 2")],
    "valves.vent: GPIO 17 is already used by valves.inlet": [("^vent = 22", "vent = 17")],
    "keys.up: GPIO 3 is already used by I2C SCL": [("^up = 16", "up = 3")],
    "keys.up: GPIO 10 is already used by SPI MOSI": [("^up = 16", "up = 10")],
    "keys.up: GPIO 15 is already used by UART RXD": [("^up = 16", "up = 15"), UART],
    "thermometers.line_c.chip_select: GPIO 8 is already used by keys.up": [("^up = 16", "up = 8")],
    "keys.up: there is no usable GPIO 36": [("^up = 16", "up = 36")],
    "valves.vent: GPIO 5 is high while the Pi boots": [("^vent = 22", "vent = 5")],
    "valves.vent: GPIO 14 is high while the Pi boots": [("^vent = 22", "vent = 14")],
    "guard.pin: GPIO 4 is high": [(without("guard")[0], '[guard]\nkind = "charge-pump"\npin = 4\n')],
    "line_mpa.range_mpa: the range is under the working pressure": [("^range_mpa = 100", "range_mpa = 70")],
    "line_mpa.shunt_ohm: a fault current would be off scale; at most 89": [("^shunt_ohm = 75", "shunt_ohm = 100")],
    "cylinder_mpa.input: A0 is already used": [("^input = 1", "input = 0")],
    "errors_mpa must be in rising order": [(r"^errors_mpa = \[\]", "errors_mpa = [[50, 0], [10, 0]]")],
    "standards.meter.errors_pct: must be in rising": [(r"^errors_pct = \[\]", "errors_pct = [[1, 0], [1, 0.1]]")],
    "limits.pressure_mpa: above plumbing.cylinder_rating_mpa": [("^pressure_mpa = 87.5", "pressure_mpa = 95")],
    "plumbing: missing": [without("plumbing")],
    "valves.vent: missing": [("^vent = 22", "")],
    "thermometers.cylinder_c: missing": [("^cylinder_c = .*", "")],
    "converters.cylinder_mpa: missing": [without("converters.cylinder_mpa")],
    "converters[1]: nothing is wired": [("^loop_ma = .*", "")],
    "guard: missing": [without("guard")],
    "limits.cycle_hz: the guard needs at least 20": [("^cycle_hz = 50", "cycle_hz = 19")],
    "standards.meter: missing": [without("standards.meter")],
    "standards.scale: missing": [without("standards.scale")],
    "standards.pressure: missing": [without("standards.pressure")],
    "standards.temperature: missing": [without("standards.temperature")],
    "standards.meter.serial: must not be blank": [("EXAMPLE-M1", " ")],
    "standards.gases[1].number: 1 is already used": [("^number = 2", "number = 1")],
    "expander.valves.gas1: GP0 is already used": [("gas1 = 1", "gas1 = 0")],
    "expander.valves.gas1: gas1 is already used by valves.gas1": [("^vent = 22", "vent = 22\ngas1 = 15")],
    "expander.valves.inlet: unknown key": [("gas1 = 1", "inlet = 1")],
    "scale.port.path: /dev/serial/by-id/YOUR-RS485-ADAPTER is already used": [("RS232", "RS485")],
    "guard.meter_kg_per_pulse: a rig has one master meter": [("^dispenser_pulses = true", "meter_kg_per_pulse = 1")],
}


@pytest.mark.parametrize("expected", REFUSED)
def test_a_wrong_or_unsafe_board_is_refused_by_name(tmp_path, expected):
    message = refusal(load_board, str(edited(tmp_path, "full", *REFUSED[expected])))
    assert "rig.toml: " in message
    assert expected in message


def test_going_without_a_guard_has_to_be_said(tmp_path):
    changes = (without("guard")[0], '[guard]\nkind = "none"\n'), ("^cycle_hz = 50", "cycle_hz = 5")
    assert load_board(str(edited(tmp_path, "full", *changes))).limits.cycle_hz == 5


def test_an_unknown_name_lists_the_shipped_boards():
    assert "master-meter" in refusal(load_board, "mastermeter")


def test_example_numbers_are_refused_until_the_last_has_gone(tmp_path):
    path = commissioned(tmp_path, "full")
    refuse_examples(load_board(str(path)))
    path.write_text(path.read_text(encoding="utf-8").replace("LAB-CERT-G3", "EXAMPLE-CERT-G3"), encoding="utf-8")
    assert refusal(refuse_examples, load_board(str(path))).endswith(": standards.gases[2].certificate")


def test_a_register_map_is_found_beside_the_board_file(tmp_path):
    path = edited(tmp_path, "master-meter", ('"micro-motion"', '"ours.toml"'))
    assert "ours.toml cannot be read" in refusal(load_board, str(path))
    shutil.copy(MAPS / "promass.toml", tmp_path / "ours.toml")
    assert load_board(str(path)).meter.map == str(tmp_path / "ours.toml")


def keys_of(kind):
    for field in getattr(kind, "fields", ()):
        yield field.encode_name
        yield from keys_of(field.type)
    for inner in (*getattr(kind, "types", ()), getattr(kind, "item_type", None), getattr(kind, "value_type", None)):
        if inner:
            yield from keys_of(inner)


def test_the_manual_names_every_key():
    pages = (Path(__file__).parents[2] / f"docs/builder/{page}.md" for page in ("board-files", "instruments"))
    manual = "".join(page.read_text(encoding="utf-8") for page in pages)
    keys = set(keys_of(msgspec.inspect.type_info(BoardFile)))
    assert sorted(key for key in keys if f"`{key}`" not in manual and f"[{key}]" not in manual) == []


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("valve_lag_s = 0.3", "valve_lag_s = 300", "plumbing.valve_lag_s"),
        ("cylinder_rating_mpa = 87.5", "cylinder_rating_mpa = 875", "plumbing.cylinder_rating_mpa"),
        ("range_mpa = 100.0", "range_mpa = 1000", "range_mpa"),
        ("line_l = 0.08", "line_l = 80", "plumbing.line_l"),
        ("damping_s = 1.0", "damping_s = 3.2", "damping_s"),
        ("cutoff_kg_min = 0.0", "cutoff_kg_min = 0.2", "cutoff_kg_min"),
        ("lowest_kg_min = 0.1", "lowest_kg_min = 12", "lowest_kg_min"),
    ],
)
def test_nonsense_is_refused_by_name(tmp_path, old, new, key):
    path = tmp_path / "board.toml"
    path.write_text(SHIPPED["master-meter"].read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(BadInput, match=key):
        load_board(str(path))
