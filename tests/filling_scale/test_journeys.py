"""Whole calibrations through the buttons."""

import asyncio
from decimal import Decimal

import pytest

from hal.parts import Key
from tests.journeys import assert_legible, cut_power, declared, script
from tools.simulation import simulate

QUICK = {"warm_up_min": "0", "fill_min": "1"}
# Three fills and a creep test.
HEAVY = QUICK | {"control": "integrated", "preset_kg": "490"}


def calibrate(data, settings=HEAVY, board="bare-panel", **more):
    return declared(simulate("filling-scale", data, settings=settings, board=board, **more))


def assert_whole(done):
    assert (done.record.status, done.summary["missing"], done.summary["deviations"]) == ("complete", [], [])
    fill = done.summary["result"]["fill"]
    assert fill["worst_kg"] == pytest.approx(done.truth["fill.worst_kg"], abs=fill["U_kg"])


def kinds_of_row(done):
    return [row.cells["test"] for row in done.record.valid_rows()]


def test_the_demo_finds_its_error_on_the_serial_scale(tmp_path):
    done = calibrate(tmp_path, QUICK, board=None, sim={"error_pct": -0.3})
    assert_whole(done)
    assert kinds_of_row(done) == ["eccentricity"] * 5 + ["fill"] * 10
    assert done.summary["result"]["fill"]["mean_kg"] == pytest.approx(done.truth["fill.mean_kg"], abs=0.002)
    assert done.truth["fill.mean_kg"] == pytest.approx(-0.3, abs=0.04)
    assert {row.keyed for row in done.record.valid_rows(test="fill")} == {()}
    assert {len(row.cells["indication_kg"].partition(".")[2]) for row in done.record.valid_rows(test="fill")} == {4}
    assert [standard.name for standard in done.record.standards] == ["Class M1 weights", "Platform scale"]
    assert_legible(done)


def test_an_integrated_control_scale_takes_every_test_and_finds_each_error(tmp_path):
    faults = {"noise": 0, "zero_error_d": -0.2, "span_pct": 0.05, "eccentric_pct": 0.15, "creep_pct": 0.04}
    done = calibrate(tmp_path, sim=faults)
    assert_whole(done)
    assert_legible(done)
    result, tenth_d = done.summary["result"], 0.0501
    assert [result["zero_error_kg"], result["tare_error_kg"]] == pytest.approx([-0.1, -0.1], abs=tenth_d)
    assert result["weighing"][0]["corrected_kg"] == pytest.approx(490 * 0.0005, abs=tenth_d)
    assert result["eccentricity_kg"] == 0.5
    assert result["creep_kg"] == pytest.approx(490 * 0.0004 * 0.865, abs=tenth_d)
    assert [row.cells["time_min"] for row in done.record.valid_rows(test="creep")] == ["0", "30"]
    assert done.record.rows[0].cells["zero_tracking"] == "out-of-range"
    assert all("indication_kg" in row.keyed for row in done.record.rows)


def test_a_control_scale_that_is_not_wired_is_keyed_and_cited(tmp_path):
    done = calibrate(tmp_path, QUICK | {"control": "separate", "preset_kg": "130"})
    assert_whole(done)
    assert [("indication_kg" in row.keyed) for row in done.record.valid_rows(test="fill")] == [True] * 6
    assert (done.record.standards[-1].name, done.record.settings["control_mpe_kg"]) == ("Control scale", "0.005")
    assert {screen.default for screen in done.screens if screen.key in ("indication_kg", "control_kg")} == {None}


@pytest.mark.parametrize(("unit", "per_kg", "readout"), [("g", "1000", "changeover"), ("t", "0.001", "fine")])
def test_a_display_in_another_unit_is_keyed_as_shown(tmp_path, unit, per_kg, readout):
    done = calibrate(tmp_path, HEAVY | {"unit": unit, "readout": readout})
    assert_whole(done)
    cells = done.record.rows[-1].cells
    assert Decimal(cells[f"indication_{unit}"]) == Decimal(cells["indication_kg"]) * Decimal(per_kg)
    assert ("added_kg" in cells) == (readout == "changeover")


@pytest.mark.parametrize(("answer", "deviations"), [(None, 0), ("off", 1)])
def test_zero_tracking_is_switched_on_for_repeatability_or_that_is_a_deviation(tmp_path, answer, deviations):
    done = calibrate(tmp_path, HEAVY | {"zero_tracking": "off"}, interfere=script(("tracking_on", answer)))
    states = {row.cells["test"]: row.cells.get("zero_tracking") for row in done.record.rows}
    assert (states["creep"], states["repeatability"]) == ("off", answer or "on")
    assert len(done.summary["deviations"]) == deviations


def test_a_slip_is_corrected_with_back_and_both_entries_stay_on_record(tmp_path):
    slip = script(("position", None), ("indication_kg", "249.0"), ("saved", Key.BACK), ("review", "correct"))
    done = calibrate(tmp_path, interfere=slip)
    assert_whole(done)
    wrong, right = (row for row in done.record.rows if row.cells.get("position") == "centre")
    assert (wrong.cells["indication_kg"], right.replaces) == ("249.0", wrong.number)
    assert done.summary["result"]["eccentricity_kg"] <= 0.5


def test_back_from_a_reading_returns_to_its_instruction(tmp_path):
    done = calibrate(tmp_path, interfere=script(("indication_kg", Key.BACK)))
    assert_whole(done)
    assert [screen.key for screen in done.screens].count("zero") == 2


def test_a_voided_position_is_repeated(tmp_path):
    done = calibrate(tmp_path, interfere=script(("accept", "void"), ("void_row", "6")))
    assert_whole(done)
    assert (list(done.record.voids), done.record.rows[-1].cells["position"]) == ([6], "2")


def test_stop_during_creep_costs_nothing(tmp_path):
    done = calibrate(tmp_path, interfere=script(("creep", Key.STOP)))
    assert_whole(done)
    assert ([row.cells["time_min"] for row in done.record.valid_rows(test="creep")], done.record.voids) == (
        ["0", "30"],
        {},
    )


def test_a_power_cut_during_creep_starts_that_test_over_and_repeats_nothing_else(tmp_path):
    done = calibrate(tmp_path, interfere=script(("creep", cut_power)))
    assert_whole(done)
    assert len(done.record.resumptions) == 1
    assert [str(reason) for reason in done.record.voids.values()] == ["The creep test was started again"]
    assert len(done.record.rows) == 1 + 1 + 1 + 5 + 3 + 6 + 3


def test_an_aborted_job_keeps_its_readings_and_lists_the_rest(tmp_path):
    done = calibrate(tmp_path, interfere=script(("position", Key.STOP), ("unfinished", "end")))
    assert (done.record.status, kinds_of_row(done)) == ("aborted", ["zero", "tare", "weighing"])
    assert "Fill test: 0 of 3 readings" in done.summary["missing"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"control": "separate"}, "weighs only 150 kg"), ({"d_kg": "2"}, "over a third of the fill limit")],
)
def test_an_unfit_control_scale_ends_the_job_before_any_reading(tmp_path, settings, words):
    done = calibrate(tmp_path, HEAVY | settings)
    assert (done.record.status, done.record.rows) == ("aborted", [])
    assert words in str(done.record.closed.reason)


def test_air_that_warms_too_fast_is_printed_once_the_operator_goes_on(tmp_path):
    async def go_on(session, screen):
        if screen.key == "deviation":
            await session.hands.answer("go_on")
        return screen.key == "deviation"

    done = calibrate(tmp_path, board="master-meter", sim={"ambient_k_per_h": 8}, interfere=go_on)
    rates = [float(text.split()[5]) for text in done.summary["deviations"]]
    assert rates == pytest.approx([8, 8], abs=1)
    assert_legible(done)


def test_a_display_that_hides_short_fills_is_found_before_the_first_fill(tmp_path):
    settings = QUICK | {"control": "integrated", "preset_kg": "31", "max_kg": "150", "d_kg": "0.05"}
    done = calibrate(tmp_path, settings, sim={"span_pct": 2, "error_pct": -1.9})
    assert (done.record.status, "fill" in kinds_of_row(done), len(done.summary["invalid"])) == ("aborted", False, 1)


def test_each_cylinder_is_filled_to_its_own_preset(tmp_path):
    done = calibrate(tmp_path, QUICK | {"control": "separate", "preset_kg": "130", "presets": "each"})
    assert_whole(done)
    assert len({row.cells["load_kg"] for row in done.record.valid_rows(test="fill")}) > 3


def test_creep_that_is_read_too_late_is_made_again(tmp_path):
    pauses_s = [5400]

    async def dawdle(session, screen):
        if screen.key == "creep_over" and pauses_s:
            await asyncio.sleep(pauses_s.pop())
        return False

    done = calibrate(tmp_path, interfere=dawdle)
    assert_whole(done)
    assert ([row.cells["time_min"] for row in done.record.valid_rows(test="creep")], len(done.record.voids)) == (
        ["0", "30"],
        1,
    )
