"""Whole verifications through the buttons."""

from datetime import date

import pytest
from msgspec.structs import replace

from board.files import load_board
from firmware.documents.facts import Facts
from firmware.records.laboratory import Laboratory
from hal.parts import Key
from tests.journeys import assert_legible, cut_power, declared, script
from tools.simulation import simulate

IN_SERVICE = {"kind": "in-service"}


def verify(data, settings=IN_SERVICE, board="bare-panel", **more):
    return declared(simulate("urea-dispenser", data, settings=settings, board=board, **more))


def assert_passes(done):
    summary = done.summary
    assert (done.record.status, summary["verdict"], summary["deviations"]) == ("complete", "pass", [])
    assert summary["result"]["error_pct"] == pytest.approx(done.truth["error_pct"], abs=0.04)


def test_the_demo_passes_with_the_rigs_own_thermometers_and_current(tmp_path):
    done = verify(tmp_path, {}, board=None, sim={"error_pct": 0.1})
    assert_passes(done)
    assert_legible(done)
    assert {frozenset(row.keyed) for row in done.record.rows} == {
        frozenset({"dispenser_l", "unit_price", "paid", "neck_mm"})
    }
    level = done.record.note("level_75")
    assert (level.values, level.keyed) == ({"passed": "yes", "signal_ma": "16"}, ("passed",))
    assert done.bench.world.current_output_ma == pytest.approx(4, abs=0.01)
    assert done.record.note("seal_board").values == {"number": "7103"}
    assert [standard.name for standard in done.record.standards] == ["Standard metal measure", "Pt100 thermometers"]


def test_a_dispenser_beyond_its_mpe_fails_and_is_not_sealed(tmp_path):
    done = verify(tmp_path, sim={"error_pct": 0.5})
    assert (done.summary["verdict"], done.summary["missing"], len(done.summary["failures"])) == ("fail", [], 2)
    assert done.summary["result"]["error_pct"] == pytest.approx(0.5, abs=0.04)
    assert done.record.note("seal_board") is None


def test_a_bare_panel_keys_everything_and_corrects_for_cold_liquid(tmp_path):
    settings = {"measure_entry": "litres", "level_device": "gauge", "qmax_l_min": "30"}
    done = verify(tmp_path, settings, sim={"liquid_c": 5, "error_pct": -0.2})
    assert_passes(done)
    assert_legible(done)
    assert all({"measure_l", "nozzle_c", "measure_c"} <= set(row.keyed) for row in done.record.rows)
    assert "signal_ma" in done.record.note("level_75").keyed
    assert {screen.default for screen in done.screens if screen.key in ("dispenser_l", "measure_l", "paid")} == {None}


def test_the_verdict_names_each_failed_item(tmp_path):
    faults = {"low_flow_pct": -0.5, "overcharge_yuan": 0.02, "broken_seal": 1, "dead_alarm": 1}
    failures = verify(tmp_path, {"level_device": "switch"}, sim=faults).summary["failures"]
    named = ["Error at Q2", "Payment error", "Seals does", "Cold alarm", "Heat alarm", "Low-level alarm"]
    assert [words in failure for words, failure in zip(named, failures, strict=True)] == [True] * 6


def test_the_windows_follow_a_site_that_cannot_reach_the_nameplates_flow(tmp_path):
    done = verify(tmp_path, sim={"site_flow_pct": 75})
    assert_passes(done)
    assert float(done.record.settings["site_qmax_l_min"]) == pytest.approx(30, abs=0.3)
    assert done.summary["result"]["points"]["Q2"]["flows_l_min"] == pytest.approx([12] * 3, abs=0.3)


def test_a_slip_is_corrected_with_back(tmp_path):
    slip = script(("shut_drain", None), ("dispenser_l", "50.90"), ("saved", Key.BACK), ("review", "correct"))
    done = verify(tmp_path, interfere=slip)
    assert_passes(done)
    assert (done.record.rows[0].cells["dispenser_l"], done.record.rows[1].replaces) == ("50.90", 1)


@pytest.mark.parametrize("remedy", ["correct", "repeat"])
def test_a_slip_in_the_trial_run_does_not_set_qmax(tmp_path, remedy):
    done = verify(
        tmp_path, interfere=script(("dispenser_l", "30.00"), ("site_qmax", Key.BACK), ("review_trial", remedy))
    )
    assert_passes(done)
    assert float(done.record.settings["site_qmax_l_min"]) == pytest.approx(38.8, abs=0.4)
    assert [note.values["dispenser_l"] == "30.00" for note in done.record.notes if note.key == "trial"] == [True, False]


def test_a_run_outside_its_flow_window_is_kept_and_repeated(tmp_path):
    async def throttle(session, screen):
        if screen.key != "open_nozzle" or [shown.key for shown in session.screens].count("open_nozzle") != 2:
            return False
        session.world.scene.actions["open_nozzle"].do(30)
        await session.hands.answer()
        return True

    done = verify(tmp_path, interfere=throttle)
    assert_passes(done)
    assert_legible(done)
    assert (len(done.record.rows), str(done.record.rows[0].faults[0])[:7]) == (7, "Flow 30")


def test_a_voided_run_is_repeated_from_a_drained_measure(tmp_path):
    done = verify(tmp_path, interfere=script(("accept", "void"), ("void_row", "2")))
    assert_passes(done)
    assert [row.cells["point"] for row in done.record.valid_rows()] == ["Q1", "Q1", "Q2", "Q2", "Q2", "Q1"]
    assert [screen.key for screen in done.screens].count("drip") == 7


def test_warm_liquid_stops_the_verification(tmp_path):
    done = verify(tmp_path, sim={"liquid_c": 31})
    assert (done.record.status, done.summary["verdict"], len(done.record.rows)) == ("aborted", "incomplete", 1)
    assert "the verification must stop" in str(done.record.closed.reason)


def test_air_that_drifts_ends_the_job_unless_the_operator_goes_on(tmp_path):
    drifting = {"board": "master-meter", "sim": {"ambient_k_per_h": 15}}
    assert verify(tmp_path / "ended", **drifting).summary["verdict"] == "incomplete"
    done = verify(tmp_path / "printed", interfere=script(("deviation", "go_on")), **drifting)
    assert done.summary["deviations"] == ["The air temperature changed by more than 5 °C"]


def test_a_power_cut_in_a_delivery_resumes_at_that_run(tmp_path):
    done = verify(tmp_path, interfere=script(("saved", None), ("close_nozzle", cut_power)))
    assert_passes(done)
    keys = [screen.key for screen in done.screens]
    assert (len(done.record.rows), keys.count("level_measure"), keys.count("seals"), keys.count("wet")) == (6, 1, 1, 1)


def test_an_aborted_job_never_passes(tmp_path):
    done = verify(tmp_path, interfere=script(("seal_adjuster", Key.STOP), ("unfinished", "end")))
    assert (done.record.status, done.summary["verdict"], len(done.record.rows)) == ("aborted", "incomplete", 6)


def test_a_seal_number_left_empty_is_warned_of_and_missing(tmp_path):
    done = verify(tmp_path, interfere=script(("seal_encoder", "")))
    assert "no_number" in [screen.key for screen in done.screens]
    assert (done.summary["verdict"], done.summary["missing"]) == ("incomplete", ["Seal: encoder"])


def test_an_honest_dispenser_that_rounds_half_up_passes_with_the_nozzle_wide_open(tmp_path):
    done = verify(tmp_path, {"unit_price": "3.50"}, sim={"rounds_half_up": 1, "thumb_s": 0.5}, seed=3)
    assert_passes(done)
    assert (len(done.record.rows), done.summary["result"]["payment_error"]) == (6, 0)


@pytest.mark.parametrize(("board", "liquid_c"), [("full", 16), ("bare-panel", 16), ("bare-panel", 23.5)])
def test_a_probe_left_in_the_air_is_questioned_and_gives_no_wrong_result(tmp_path, board, liquid_c):
    sim = {"error_pct": 0.55, "liquid_c": liquid_c, "ambient_c": 25, "probe_in_air": 1}
    done = verify(tmp_path, board=board, sim=sim)
    assert (done.summary["verdict"], done.summary["deviations"]) == ("fail", [])
    assert done.summary["result"]["error_pct"] == pytest.approx(0.55, abs=0.04)


def test_a_check_in_service_gives_no_new_validity(tmp_path):
    facts = Facts.of(verify(tmp_path).record, Laboratory(), "")
    assert (facts.verdict, str(facts.title), facts.due) == ("pass", "Record of In-Service Check", None)


@pytest.mark.parametrize("answer", ["end", "go_on"])
def test_an_expired_measure_is_found_before_the_set_up_and_never_gives_a_verdict(tmp_path, answer):
    board = load_board("bare-panel")
    standards = replace(board.standards, measure=replace(board.standards.measure, expires=date(2021, 6, 30)))
    done = verify(tmp_path, board=replace(board, standards=standards), interfere=script(("invalid", answer)))
    assert (done.summary["verdict"], done.summary["deviations"]) == ("incomplete", [])
    assert done.summary["invalid"] == ["Standard metal measure EXAMPLE-L1 expired on 2021-06-30"]
    assert ("kind" in [screen.key for screen in done.screens], len(done.record.rows)) == (
        answer == "go_on",
        6 * (answer == "go_on"),
    )
