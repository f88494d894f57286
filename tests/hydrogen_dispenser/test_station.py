"""Calibrating at a station that is not ideal. Each condition is set in the world, and the rig has to find it out."""

import re
from decimal import Decimal

import pytest
from CoolProp.CoolProp import PropsSI
from msgspec import UNSET
from msgspec.structs import replace

from board.files import load_board
from firmware.documents.facts import Facts
from firmware.documents.pages import certificate
from firmware.records.laboratory import Laboratory
from hal.parts import Key
from tests.hydrogen_dispenser.jobs import (
    assert_finds,
    assert_safe,
    calibrate,
    first_run,
    holds,
    keys,
    leave_at,
    reason,
    valves_opened,
)
from tests.journeys import script
from tools.campaigns.brisk import brisk

ONE_RUN_PCT = 0.06
"""A gram of rounding in each of two masses of 2.7 kg, and a little more."""


def with_meter(**facts):
    board = brisk("master-meter")
    return replace(board, standards=replace(board.standards, meter=replace(board.standards.meter, **facts)))


def assert_first_run_is_true(done):
    summary = done.summary
    assert (summary["invalid"], [trip.cause for trip in done.record.trips]) == ([], ["stop"])
    assert summary["result"]["error_pct"] == pytest.approx(0.6, abs=ONE_RUN_PCT)
    assert_safe(done)


def printed(done):
    return str(certificate(Facts.of(done.record, Laboratory(), "")))


@pytest.mark.parametrize("zero_kg_min", [0.01, -0.03])
def test_the_meters_zero_is_measured_before_and_after_and_taken_out(tmp_path, zero_kg_min):
    done = first_run(tmp_path, meter_zero_kg_min=zero_kg_min)
    assert_first_run_is_true(done)
    cells = done.record.rows[0].cells
    assert [float(cells[f"zero{n}_g_min"]) for n in (1, 2)] == pytest.approx([1000 * zero_kg_min] * 2, abs=0.05)
    own_kg = float(cells["meter2_kg"]) - float(cells["meter1_kg"])
    assert own_kg - float(cells["reference_kg"]) == pytest.approx(
        zero_kg_min * float(cells["counted_s"]) / 60, abs=0.002
    )


def test_a_zero_that_moves_during_a_fill_is_carried_in_u(tmp_path):
    async def shift(session, screen):
        if screen.key == "filling":
            session.world.settings["meter_zero_kg_min"] = 0.005
        return await leave(session, screen)

    leave = leave_at("vent")
    cells = calibrate(tmp_path, sim={"meter_zero_kg_min": 0}, interfere=shift).record.rows[0].cells
    left_in_g = 5 * float(cells["counted_s"]) / 60 - float(cells["zero_g"])
    assert 2 < left_in_g <= 2 * float(cells["zero_u_g"])


@pytest.mark.parametrize(("damping_s", "deviations"), [(1.0, 0), (2.0, 1)])
def test_damping_trips_nothing_and_is_held_to_the_board_file(tmp_path, damping_s, deviations):
    done = first_run(tmp_path, meter_damping_s=damping_s)
    assert_first_run_is_true(done)
    assert float(done.record.rows[0].cells["damping_s"]) == pytest.approx(damping_s, rel=0.15)
    assert ["damping is longer" in each for each in done.summary["deviations"]] == [True] * deviations


def test_a_cut_off_that_hides_a_small_zero_is_budgeted_and_one_that_hides_a_large_one_is_refused(tmp_path):
    small = first_run(tmp_path / "a", meter_cutoff_kg_min=0.02, meter_zero_kg_min=0)
    assert_first_run_is_true(small)
    assert float(small.record.rows[0].cells["hidden_g"]) > 20
    assert "cut-off is higher" in small.summary["deviations"][0]
    large = first_run(tmp_path / "b", meter_cutoff_kg_min=0.02, meter_zero_kg_min=0.008)
    assert (large.record.status, bool(large.summary["invalid"])) == ("aborted", True)


@pytest.mark.parametrize("facts", [{"lowest_kg_min": 2.0}, {"highest_kg_min": 1.0}])
def test_a_meter_outside_its_certified_range_makes_the_job_invalid(tmp_path, facts):
    (invalid,) = first_run(tmp_path, board=with_meter(**facts)).summary["invalid"]
    assert "outside the meter's certified range" in invalid


def test_a_board_file_without_the_meters_settings_still_serves(tmp_path):
    board = with_meter(**dict.fromkeys(("lowest_kg_min", "highest_kg_min", "damping_s", "cutoff_kg_min"), UNSET))
    done = first_run(tmp_path, board=board, meter_damping_s=0.9)
    assert_first_run_is_true(done)
    assert done.summary["deviations"] == []
    assert "damping_s" not in done.record.opened.board["standards"]["meter"]


def test_the_certificates_curve_is_applied_and_printed_and_does_not_cancel_in_the_simulator(tmp_path):
    board = with_meter(errors_pct=((0.1, 0.3), (10.0, 0.3)))
    done = first_run(tmp_path / "a", board=board, meter_drift_pct=0.3)
    assert_first_run_is_true(done)
    assert "0.1: +0.3; 10: +0.3" in printed(done)
    assert first_run(tmp_path / "b", board=board).summary["result"]["error_pct"] == pytest.approx(0.9, abs=ONE_RUN_PCT)


def test_settling_lasts_as_long_as_the_gas_is_uneven_and_raises_no_false_alarm(tmp_path):
    even, uneven = (first_run(tmp_path / str(k), stratification_k=k) for k in (0, -8))
    for done in (even, uneven):
        assert_first_run_is_true(done)
        assert done.summary["deviations"] == []
    quick_s, slow_s = (float(done.record.rows[0].cells["settled2_s"]) for done in (even, uneven))
    assert quick_s + 300 < slow_s < 1800


@pytest.mark.parametrize("drift_pct", [3, -1])
def test_a_gross_disagreement_stops_the_job_at_that_run_and_no_certificate_comes_of_it(tmp_path, drift_pct):
    done = calibrate(tmp_path, sim={"meter_drift_pct": drift_pct})
    (invalid,) = done.summary["invalid"]
    assert float(re.search(r"differ by (\S+) %", invalid)[1]) == pytest.approx(drift_pct, abs=0.2)
    assert (done.record.status, len(done.record.rows), "run_saved" in keys(done)) == ("aborted", 1, False)
    assert not Facts.of(done.record, Laboratory(), "").is_certified
    assert "INVALID" in printed(done)
    assert_safe(done)


@pytest.mark.parametrize("leak_g_s", [0.25, 0.0005])
def test_a_leak_that_the_check_valve_hides_is_found_on_the_dispensers_gauge(tmp_path, leak_g_s):
    done = calibrate(tmp_path, sim={"hose_leak_g_s": leak_g_s})
    assert (done.record.status, done.record.rows) == ("aborted", [])
    assert [hold["place"] for hold in holds(done)] == ["hose"]
    assert_safe(done)


def test_the_hold_has_the_inlet_open_and_keeps_the_gauge_and_the_joints_on_record(tmp_path):
    async def look(session, screen):
        if screen.key == "gauge2_mpa":
            _, (opened_s, *opened), (shut_s, *shut) = [e for e in session.bench.pin_history if e[1] != "buzzer"][-3:]
            assert (opened, shut, shut_s - opened_s >= 600) == (["inlet", True], ["inlet", False], True)
        return await joints(session, screen)

    joints = script(("joints", "unchecked"), ("joints", "no"))
    done = calibrate(tmp_path, interfere=look)
    note = done.record.note("leak_hold")
    assert (note.keyed, note.values["place"]) == (("gauge1_mpa", "gauge2_mpa", "joints"), "joint")
    assert "A joint leaks" in reason(done)


@pytest.mark.parametrize(("k_per_h", "finding"), [(-5, "cooling"), (6, "warming")])
def test_a_hold_that_fails_by_temperature_alone_goes_on_as_a_deviation(tmp_path, k_per_h, finding):
    done = calibrate(tmp_path, settings={"nwp_mpa": "70"}, sim={"ambient_k_per_h": k_per_h}, interfere=leave_at("zero"))
    (deviation,) = done.summary["deviations"]
    assert ([hold["finding"] for hold in holds(done)], "explains it" in deviation) == ([finding], True)


def test_a_strict_dispenser_is_never_started_against_an_empty_line_nor_shut_against(tmp_path):
    done = first_run(tmp_path, least_start_mpa=2.5, faults_on_block=1, cylinder_mpa=4)
    assert_first_run_is_true(done)
    assert (len(done.record.rows), done.record.rows[0].cells["ended_by"]) == (1, "operator")


@pytest.mark.parametrize("sim", [{"cylinder_mpa": 31}, {"cylinder_mpa": 2.05, "least_start_mpa": 2}])
def test_the_hold_begins_from_a_full_cylinder_and_from_one_with_barely_enough(tmp_path, sim):
    done = calibrate(tmp_path, board=load_board("master-meter"), sim=sim, interfere=leave_at("gauge1_mpa"))
    assert ([trip.cause for trip in done.record.trips], keys(done).count("pressurise")) == (["stop"], 1)


def test_the_rig_shuts_behind_an_operator_who_is_late_and_that_run_is_repeated(tmp_path):
    async def dawdle(session, screen):
        if screen.key == "filling":
            session.world.settings["reaction_s"] = 60
        return await leave(session, screen)

    leave = leave_at("vent")
    done = calibrate(tmp_path, sim={"faults_on_block": 1}, interfere=dawdle)
    (row,) = done.record.rows
    assert (row.cells["ended_by"], "no total" in str(row.faults[0])) == ("rig", True)
    assert 34 < float(row.cells["end_mpa"]) <= 35


def test_a_station_that_cannot_reach_the_window_goes_on_as_a_deviation(tmp_path):
    done = calibrate(tmp_path, sim={"end_mpa": 26, "vent_g_s": 60})
    assert_finds(done, 0.6)
    assert (keys(done).count("short_fill"), len(done.record.rows)) == (1, 6)
    assert "The leak hold is at 24 MPa" in done.summary["deviations"][0]
    assert ["Table 4 asks for 30–35" in each for each in done.summary["deviations"][1:]] == [True] * 6


def test_a_ramp_too_fast_for_a_minute_goes_on_with_a_wider_u(tmp_path):
    sim = {"slow_mode": 0, "ramp_mpa_per_min": 28, "pulse_g": 0, "vent_g_s": 60}
    done = calibrate(tmp_path, board=replace(brisk("full", meter_hz=5), scale=None), method="dynamic", sim=sim)
    assert_finds(done, 0.6, widest_u_pct=0.6)  # The skew of a short window is added to an ordinary U.
    window_s = min(float(row.cells["window_s"]) for row in done.record.valid_rows(zone="R2"))
    terms = {term["source"]: term["u"] for term in done.summary["budgets"][1]["terms"]}
    assert window_s < 45
    assert terms["Skew in reading the dispenser"] == pytest.approx(100 * 0.08 / 3**0.5 / window_s)
    assert "not 60 s" in done.summary["deviations"][-1]
    assert "meter alone" in printed(done)


def test_a_slow_vent_is_not_taken_for_a_blocked_one(tmp_path):
    done = calibrate(tmp_path, sim={"vent_g_s": 0.8, "cylinder_mpa": 5.5}, interfere=leave_at("zero"))
    assert [trip.cause for trip in done.record.trips] == ["stop"]
    assert "zero" in keys(done)


@pytest.mark.parametrize(
    ("sim", "says"),
    [({"ambient_c": -32}, "Too cold to vent"), ({"least_start_mpa": 2, "cylinder_mpa": 1}, "Charge it")],
)
def test_what_cannot_be_done_is_said_before_any_valve_opens(tmp_path, sim, says):
    done = calibrate(tmp_path, sim=sim)
    assert (says in reason(done), valves_opened(done)) == (True, [])


def test_a_wrong_pulse_value_is_found_on_the_display_and_can_be_mended(tmp_path):
    board = replace(load_board("full"), scale=None)
    board = replace(board, limits=replace(board.limits, cycle_hz=20))
    options = {"settings": {"pulse_g": "10"}, "sim": {"scatter_pct": 0, "vent_g_s": 60, "stratification_k": 0}}
    interfere = script(("run_saved", None), ("vent", Key.STOP), ("unfinished", "end"))
    done = calibrate(tmp_path, board=board, method="dynamic", interfere=interfere, **options)
    wrong, mended, right = done.record.rows
    assert (mended.replaces, mended.faults, mended.cells["pulse_g"]) == (wrong.number, (), "1.00")
    assert "but the display shows" in str(wrong.faults[0])
    assert (right.faults, right.keyed, right.cells["pulse_g"]) == ((), ("display_kg",), "1.00")
    assert abs(done.summary["result"]["error_pct"] - 0.6) / 100 * float(right.cells["window_s"]) < 2 * 0.005


@pytest.mark.parametrize("frost_g", [0, 4, 12])
def test_weighings_are_repeated_until_they_agree_and_frost_has_a_term(tmp_path, frost_g):
    done = first_run(tmp_path, board="gravimetric", method="gravimetric", frost_left_g=frost_g)
    cells = done.record.rows[0].cells
    off_g = (done.summary["result"]["corrected"]["error_pct"] - 0.6) * 10 * float(cells["reference_kg"])
    assert abs(off_g) <= 2 * float(cells["frost_u_g"]) < 10
    assert int(cells["weighings2"]) >= {0: 2, 4: 2, 12: 4}[frost_g]


@pytest.mark.parametrize("medium", ["nitrogen", "air"])
def test_nitrogen_and_air_are_corrected_with_their_own_density(tmp_path, medium):
    done = first_run(tmp_path, board="gravimetric", method="gravimetric", settings={"medium": medium})
    result, cells = done.summary["result"], done.record.rows[0].cells
    line_g_l = PropsSI("D", "P", 1e6 * float(cells["line2_mpa"]), "T", float(cells["line2_k"]), medium.title())
    assert result["corrected"]["zones"]["R1"]["terms"]["line_g"]["g"] == pytest.approx(0.08 * line_g_l, rel=0.005)
    assert result["corrected"]["error_pct"] == pytest.approx(0.6, abs=0.01)
    assert (result["cross_check"][0]["agree"], "compensated_mpa" in holds(done)[0]) == (True, True)


def test_runs_at_the_minimum_quantity_stand_apart_and_each_fill_has_its_state_of_charge(tmp_path):
    done = calibrate(tmp_path, settings={"mmq_kg": "1"}, sim={"hose_vent_g": 30, "vent_g_s": 60})
    result = done.summary["result"]
    assert_finds(done, 0.6, result["corrected"])
    masses_kg = [Decimal(row.cells["reference_kg"]) for row in done.record.valid_rows(zone="MMQ")]
    assert masses_kg == pytest.approx([1] * 3, abs=Decimal("0.1"))
    assert result["mmq"]["error_pct"] == pytest.approx(0.6 + 3.0, abs=0.4)
    assert 1.5 < result["error_pct"] < 2.6
    cells = done.record.rows[0].cells
    held, full = (
        PropsSI("D", "P", p * 1e6, "T", t, "Hydrogen")
        for p, t in ((float(cells["p2_mpa"]), float(cells["t2_k"])), (35, 288.15))
    )
    assert result["zones"]["R1"]["soc_pct"][0] == pytest.approx(100 * held / full, abs=0.05)
    words = printed(done)
    assert all(each in words for each in ("customer's bill", "30 g", f"{cells['dispenser_kg']}*"))


def test_a_negative_zero_that_pulses_cannot_show_is_not_taken_for_none(tmp_path):
    board = load_board("master-meter")
    board = replace(board, meter=None, guard=replace(board.guard, meter_kg_per_pulse=0.001))
    done = first_run(
        tmp_path, board=replace(board, limits=replace(board.limits, cycle_hz=20)), meter_zero_kg_min=-0.007
    )
    assert "zero" in done.summary["invalid"][0]


def test_correcting_an_entry_does_not_get_round_a_gross_disagreement(tmp_path):
    slip = script(("dispenser_kg", "0"), ("run_invalid", Key.BACK), ("review", "correct"))
    done = calibrate(tmp_path, sim={"meter_drift_pct": 2}, interfere=slip)
    assert ([row.replaces for row in done.record.rows], len(done.summary["invalid"])) == ([None, 1], 1)


def test_a_station_that_cannot_give_a_run_is_not_tried_for_ever(tmp_path):
    async def end_at_once(session, screen):
        if screen.key == "zero":
            session.world.scene.dispenser.target_mpa = session.world.true_value("cylinder_mpa") + 1.5
        return False

    done = calibrate(tmp_path, sim={"stratification_k": 0, "vent_g_s": 60}, interfere=end_at_once)
    assert (len(done.record.rows), done.record.status, keys(done).count("keep_trying")) == (4, "aborted", 1)
    assert done.record.valid_rows() == []


def test_a_minimum_quantity_that_the_cylinder_cannot_take_is_refused_at_the_start(tmp_path):
    board = brisk("master-meter")
    done = calibrate(
        tmp_path, board=replace(board, plumbing=replace(board.plumbing, cylinder_l=50)), settings={"mmq_kg": "2"}
    )
    assert ("takes only" in reason(done), valves_opened(done)) == (True, [])


def test_a_rig_with_no_camera_is_photographed_by_hand(tmp_path):
    done = first_run(tmp_path, method="dynamic")
    assert done.summary["result"]["error_pct"] == pytest.approx(0.6, abs=0.2)
