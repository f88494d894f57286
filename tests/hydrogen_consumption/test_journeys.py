"""Whole tests of the simulated vehicle, through the buttons."""

import asyncio
from decimal import Decimal

import pytest
from msgspec.structs import replace

from board.files import load_board
from hal.parts import HYDROGEN_VALVES, Key
from procedures.content import Plot
from procedures.hydrogen_consumption import PROCEDURE
from tests.journeys import declared, journey
from tools.campaigns.brisk import brisk


def measure(tmp_path, method, script=None, **more):
    return declared(journey(PROCEDURE.id, tmp_path, script, method=method, **more))


def meter_board():
    """The rig for vehicles, with its meter polled slowly, since that takes time to emulate."""
    board = load_board("vehicle")
    return replace(board, meter=replace(board.meter, poll_hz=2))


def assert_finds_the_truth(done, deviations=0):
    summary, result = done.summary, done.summary["result"]
    assert (summary["status"], summary["missing"], len(summary["deviations"])) == ("complete", [], deviations)
    assert abs(result["consumed_g"] - done.truth["consumed_g"]) <= result["U_g"]
    assert abs(result["kg_per_100km"] - done.truth["kg_per_100km"]) <= result["U_kg_per_100km"]


def while_driving(*steps):
    """Start the cycle, then take each step after its wait. Without a last step that presses a key, drive on."""

    async def act(session):
        session.world.scene.actions["drive"].do()
        for wait_s, step in steps:
            await asyncio.sleep(wait_s)
            if isinstance(step, Key):
                return await session.hands.press(step)
            step(session)
        return False

    return act


@pytest.mark.parametrize(
    ("method", "board", "keyed", "plots"),
    [
        ("pt", "master-meter", set(), 4),
        ("pt", "bare-panel", {"gauge1_mpa", "tank1_c", "air1_c", "gauge2_mpa", "tank2_c", "air2_c"}, 0),
        ("weighing", "full", set(), 1),
        ("weighing", "bare-panel", {"before_kg", "after_kg"}, 0),
    ],
)
def test_a_tank_method_finds_the_truth_with_the_valves_shut(tmp_path, method, board, keyed, plots):
    done = measure(tmp_path, method, board=board, sim={"kg_per_100km": 1.4})
    assert_finds_the_truth(done)
    assert done.summary["result"]["U_g"] < 0.1 * done.truth["consumed_g"]
    assert [set(row.keyed) for row in done.record.rows] == [keyed]
    assert len(done.record.standards) == (2 if method == "pt" else 1)
    assert [edge for edge in done.bench.pin_history if edge[1] in HYDROGEN_VALVES] == []
    content = PROCEDURE.content(PROCEDURE.readings(done.record), PROCEDURE.assess(done.record), done.record)
    assert sum(isinstance(page, Plot) for page in content.raw) == plots


@pytest.mark.parametrize(("meter", "vehicle"), [("mass", "light"), ("volume", "heavy")])
def test_the_flow_method_finds_the_truth(tmp_path, meter, vehicle):
    done = measure(tmp_path, "flow", board="vehicle", settings={"meter": meter, "vehicle": vehicle})
    assert_finds_the_truth(done)
    assert done.summary["result"]["U_g"] < 0.02 * done.truth["consumed_g"]


@pytest.mark.parametrize("mends", [True, False])
def test_a_silent_meter_leaves_a_gap_that_is_printed_and_budgeted(tmp_path, mends):
    steps = [(1000, lambda session: session.world.faults["meter_silent"].do())]
    steps += [(60, lambda session: session.bench.mend())] * mends
    done = measure(tmp_path, "flow", {("drive", 1): while_driving(*steps)}, board=meter_board())
    assert_finds_the_truth(done, deviations=1)
    assert "Gaps in the flow samples" in done.summary["deviations"][0]
    assert done.summary["result"]["gap_s"] == pytest.approx(60 if mends else 181, abs=5)


def test_a_volume_meter_at_another_reference_state_ends_the_job(tmp_path):
    script = {("reference_state", 1): "no"}
    record = measure(tmp_path, "flow", script, board=meter_board(), settings={"meter": "volume"}).record
    assert (record.status, "0 °C" in str(record.closed.reason)) == ("aborted", True)


def test_a_gauge_reading_gains_the_air_pressure(tmp_path):
    (row,) = measure(tmp_path, "pt", {("ambient_kpa", 1): "80"}, board="bare-panel").record.rows
    assert Decimal(row.cells["p1_mpa"]) - Decimal(row.cells["gauge1_mpa"]) == Decimal("0.08")


def test_a_soak_cut_short_is_printed(tmp_path):
    script = {("soak", 2): Key.OK, ("not_soaked", 1): "go_on"}
    done = measure(tmp_path, "pt", script, settings={"volume_l": "52"}, sim={"tank_warm_k": 0})
    deviation, drifting = done.summary["deviations"]
    assert drifting == "Pressure still drifting after the test"
    assert deviation.startswith("Tank -")
    assert deviation.endswith("K from the air after the test")


def test_slips_before_and_after_the_drive_are_corrected_with_back(tmp_path):
    script = {
        ("before_kg", 1): "4.0",
        ("before", 1): Key.BACK,
        ("after_kg", 1): "99",
        ("run_invalid", 1): Key.BACK,
        ("review", 1): "correct",
        ("before_kg", 3): lambda session: session.hands.answer(),
        ("distance_km", 1): "1.089",
        ("per_distance", 1): Key.BACK,
    }
    done = measure(tmp_path, "weighing", script, board="bare-panel")
    assert_finds_the_truth(done)
    slip, corrected = done.record.rows
    assert ("negative" in str(slip.faults[0]), corrected.replaces) == (True, 1)


def test_a_voided_test_is_driven_again(tmp_path):
    script = {("speed", 1): "no", ("accept", 1): "void"}
    done = measure(tmp_path, "weighing", script, board="bare-panel")
    assert_finds_the_truth(done)
    assert ([row.cells["run"] for row in done.record.rows], set(done.record.voids)) == (["1", "2"], {1})


@pytest.mark.parametrize("method", ["pt", "weighing", "flow"])
def test_stop_during_the_drive_keeps_the_run_and_starts_over(tmp_path, method):
    board = meter_board() if method == "flow" else "bare-panel"
    done = measure(tmp_path, method, {("drive", 1): while_driving((200, Key.STOP))}, board=board)
    assert_finds_the_truth(done)
    assert [[str(fault) for fault in row.faults] for row in done.record.rows] == [["The drive was interrupted"], []]


def test_stop_after_the_drive_goes_on_with_the_soak(tmp_path):
    done = measure(tmp_path, "pt", {("soak_by_eye", 2): Key.STOP}, board="bare-panel")
    assert_finds_the_truth(done)
    keys = [screen.key for screen in done.screens]
    assert (len(done.record.resumptions), keys.count("drive"), keys.count("distance_km")) == (1, 1, 1)


def test_a_short_run_in_ends_the_job_unless_the_operator_goes_on(tmp_path):
    record = measure(tmp_path, "weighing", board="bare-panel", settings={"run_in_km": "800"}).record
    assert (record.status, str(record.closed.reason)) == ("aborted", "Run in for 800 km, not 1000 km")


def test_each_departure_that_the_operator_accepts_is_printed_once(tmp_path):
    script = {
        ("deviation", 1): "go_on",
        ("shielding", 1): "no",
        ("deviation", 2): "go_on",
        ("drive", 1): while_driving((600, Key.OK)),
        ("end_early", 1): "yes",
        ("speed", 1): "no",
    }
    done = measure(tmp_path, "weighing", script, board="bare-panel", settings={"run_in_km": "800"})
    starts = [
        "Run in for 800",
        "Weighing place: does not",
        "The distance is",
        "Speed trace: does not",
        "The drive lasted 600",
    ]
    assert all(text.startswith(start) for text, start in zip(done.summary["deviations"], starts, strict=True))


@pytest.mark.parametrize(
    ("method", "sim", "most_u_g"),
    [
        ("pt", {"stem_share": 0.5}, 15),
        ("pt", {"stem_share": 1, "tank_warm_k": 8}, 15),
        ("weighing", {"ambient_k_per_h": -6}, 3),
        ("flow", {"meter_zero_kg_min": -0.002}, 4),
    ],
)
def test_what_the_field_adds_is_measured_and_corrected(tmp_path, method, sim, most_u_g):
    done = measure(tmp_path, method, board=meter_board() if method == "flow" else brisk("gravimetric"), sim=sim)
    assert_finds_the_truth(done)
    assert (done.summary["invalid"], done.summary["result"]["U_g"] < most_u_g) == ([], True)


@pytest.mark.parametrize(
    ("board", "sim", "says"),
    [
        (brisk("master-meter"), {}, "outside the meter's certified range"),
        (meter_board(), {"meter_cutoff_kg_min": 0.01}, "cut-off"),
        (meter_board(), {"meter_cutoff_kg_min": 0.0004, "meter_zero_kg_min": 0.0003}, "cut-off"),
    ],
)
def test_a_meter_that_does_not_suit_the_car_gives_no_report(tmp_path, board, sim, says):
    done = measure(tmp_path, "flow", board=board, sim=sim)
    assert any(says in reason for reason in done.summary["invalid"])


def test_a_report_without_its_vin_is_incomplete(tmp_path):
    assert measure(tmp_path, "weighing", {("vin", 1): ""}, board="bare-panel").summary["missing"] == ["VIN"]
