"""Whole calibrations of the simulated analyser, through the buttons."""

import asyncio
from collections import Counter
from datetime import date

import pytest
from msgspec.structs import replace

from board.files import load_board
from hal.parts import GAS_SOLENOIDS, HYDROGEN_VALVES, Key
from procedures.content import Plot
from procedures.hydrogen_analyser import PROCEDURE
from tests.journeys import cut_power, declared, journey

SHORT = {"gases": "135", "warm_up_min": "0"}


def calibrate(tmp_path, *, board="bare-panel", settings=SHORT, sim=None, **more):
    return declared(
        journey(PROCEDURE.id, tmp_path, board=board, settings=settings, sim={"t90_s": 2} | (sim or {}), **more)
    )


def gas_board(**changes):
    """The full rig, less the instruments that an analyser does not use and that take time to emulate."""
    full = load_board("full")
    loop_inputs = tuple(converter for converter in full.converters if converter.loop_ma)
    return replace(full, valves={}, meter=None, scale=None, thermometers={}, converters=loop_inputs, **changes)


def assert_finds_the_truth(done):
    summary = done.summary
    assert (summary["status"], summary["missing"], summary["deviations"]) == ("complete", [], [])
    points = summary["result"]["points"]
    assert len(points) == len(done.truth)
    for index, point in enumerate(points):
        assert abs(point["error_fs"] - done.truth[f"points.{index}.error_fs"]) <= point["U_fs"]


def openings(done):
    """Each solenoid's name and time open, in order, having checked that no two overlap and that all are shut."""
    edges = [edge for edge in done.bench.pin_history if edge[1] in (*GAS_SOLENOIDS, *HYDROGEN_VALVES)]
    pairs = list(zip(edges[::2], edges[1::2], strict=True))
    assert all(on[1] == off[1] and on[2] and not off[2] for on, off in pairs)
    return [(on[1], off[0] - on[0]) for on, off in pairs]


def with_gas(index, **changes):
    board = load_board("bare-panel")
    gases = list(board.standards.gases)
    gases[index] = replace(gases[index], **changes)
    return replace(board, standards=replace(board.standards, gases=tuple(gases)))


def test_the_bag_method_on_a_bare_panel_keys_everything_and_times_by_button(tmp_path):
    done = calibrate(tmp_path, settings={}, sim={"error_pct": -3, "t90_s": 20})
    assert_finds_the_truth(done)
    assert done.summary["result"]["response_s"] == pytest.approx(20, abs=0.6)
    assert Counter(row.cells["test"] for row in done.record.rows) == {
        "error": 15,
        "repeatability": 6,
        "response": 3,
        "stability": 3,
    }
    assert all("reading_pct" in row.keyed for row in done.record.rows)
    assert {screen.default for screen in done.screens if screen.key == "reading_pct"} == {None}
    assert len(done.record.standards) == 5
    keys = Counter(screen.key for screen in done.screens)
    assert (keys["purge_bag"], keys["zero_by_hand"], keys["return_to_zero"]) == (10, 4, 30)


def test_solenoids_open_one_at_a_time_and_the_loop_gives_t90(tmp_path):
    done = calibrate(tmp_path, board=gas_board(), method="flow-controller", sim={"t90_s": 3})
    assert_finds_the_truth(done)
    assert done.summary["result"]["response_s"] == pytest.approx(3, abs=0.1)
    assert [name for name, _ in openings(done)] == [
        *("zero_gas", *["gas1"] * 3, *["gas3"] * 3, *["gas5"] * 3),
        *("zero_gas", *["gas4"] * 6),
        *("zero_gas", *["gas5"] * 6),
        *("zero_gas", *["gas5"] * 3),
    ]
    assert [row.keyed for row in done.record.valid_rows(test="response")] == [()] * 3
    content = PROCEDURE.content(PROCEDURE.readings(done.record), PROCEDURE.assess(done.record), done.record)
    assert [len(page.series) for page in content.raw if isinstance(page, Plot)] == [1, 3]


def test_a_solenoid_shuts_when_nobody_answers_and_on_stop(tmp_path):
    async def walk_away(session):
        await session.hands.until("gas_shut_off")
        await session.hands.answer()

    script = {("steady", 1): walk_away, ("reading_pct", 1): Key.STOP, ("unfinished", 1): "end"}
    done = calibrate(tmp_path, board=gas_board(), script=script)
    (_, _), (_, left_s), (_, stopped_s) = openings(done)
    assert (left_s, stopped_s < 30) == (pytest.approx(300, abs=0.1), True)
    assert (done.record.status, done.record.rows) == ("aborted", [])


def test_a_current_that_does_not_follow_the_gas_falls_back_to_the_button(tmp_path):
    async def unplug(session):
        session.world.overrides["loop_ma"] = 4.0
        return False

    script = {("timing", 1): unplug, ("timing", 2): "button", ("stability_wait", 1): Key.STOP}
    record = calibrate(tmp_path, board=gas_board(expander=None), script=script | {("unfinished", 1): "end"}).record
    assert [str(fault) for row in record.rows for fault in row.faults] == ["The current does not follow the gas"]
    assert [row.keyed for row in record.valid_rows(test="response")] == [("reading_pct", "seconds")] * 3


def test_a_slip_is_corrected_with_back_and_a_voided_run_is_repeated(tmp_path):
    script = {
        ("reading_pct", 1): "5.1",
        ("run", 1): Key.BACK,
        ("review", 1): "correct",
        ("accept", 1): "void",
        ("void_row", 1): "5",
    }
    done = calibrate(tmp_path, script=script)
    assert_finds_the_truth(done)
    rows = done.record.rows
    assert (rows[0].cells["reading_pct"], rows[1].replaces, set(done.record.voids)) == ("5.10", 1, {1, 5})
    assert (rows[-1].cells["test"], rows[-1].cells["gas"]) == ("error", "3")


def test_stop_resumes_at_the_next_run_and_only_a_power_cut_starts_the_hour_over(tmp_path):
    script = {("feed", 5): Key.STOP, ("stability_wait", 2): Key.STOP, ("stability_wait", 3): cut_power}
    done = calibrate(tmp_path, script=script, sim={"drift_pct_per_h": -4, "noise": 0})
    record = done.record
    assert (record.status, len(record.resumptions)) == ("complete", 3)
    assert sum(row.cells["test"] == "error" for row in record.rows) == 9
    hour = [row for row in record.rows if row.cells["test"] == "stability"]
    assert [row.number in record.voids for row in hour] == [True, True, False, False, False]
    assert [float(row.cells["minutes"]) for row in hour[2:]] == pytest.approx([0, 30, 60], abs=1)
    first, _, last = done.summary["result"]["stability_errors_fs"]
    assert last - first == pytest.approx(-4 * 8 / 10, abs=0.15)
    assert sum(screen.key == "purge_bag" for screen in done.screens) == 8


def test_a_response_that_never_comes_is_saved_as_invalid_and_repeated(tmp_path):
    async def forget_the_gas(session):
        await session.hands.answer()
        await asyncio.sleep(241)

    done = calibrate(tmp_path, script={("response_start", 1): forget_the_gas})
    assert_finds_the_truth(done)
    assert [str(fault) for row in done.record.rows for fault in row.faults] == ["90 % was not reached in 240 s"]


@pytest.mark.parametrize(
    ("changes", "says"),
    [({"expires": date(2001, 1, 1)}, "expired"), ({"hydrogen_pct": 0.6}, "15 %"), ({"u_pct": 2.0}, "above 1 %")],
)
def test_an_unfit_gas_ends_the_job_before_any_is_spent(tmp_path, changes, says):
    record = calibrate(tmp_path, board=with_gas(0, **changes)).record
    assert (record.status, record.rows) == ("aborted", [])
    assert says in str(record.closed.reason)


def test_a_narrow_range_takes_the_nearest_gas_and_prints_each_deviation_once(tmp_path):
    script = {("deviation", count): "go_on" for count in (1, 2)}
    summary = calibrate(tmp_path, settings={"range_pct": "5", "warm_up_min": "0"}, script=script).summary
    assert [point["standard_pct"] for point in summary["result"]["points"]] == [0.5, 1, 2, 4]
    assert summary["deviations"] == [f"{test} with 4 % gas, not gas 5" for test in ("Response time", "Stability")]
    assert summary["missing"] == []


@pytest.mark.parametrize(("unit", "key", "per_pct"), [("ppm", "reading_ppm", 10_000), ("%LEL", "reading_lel", 25)])
def test_a_display_in_another_unit_is_keyed_as_shown(tmp_path, unit, key, per_pct):
    done = calibrate(tmp_path, settings=SHORT | {"unit": unit})
    assert_finds_the_truth(done)
    cells = done.record.rows[0].cells
    assert float(cells[key]) == pytest.approx(per_pct * float(cells["reading_pct"]))
    assert (done.record.settings["range_pct"], done.summary["result"]["response_s"]) == (
        "10",
        pytest.approx(2, abs=0.5),
    )


@pytest.mark.parametrize("name", ["gas1_stuck_shut", "gas3_stuck_open", "zero_gas_stuck_open", "zero_gas_stuck_shut"])
def test_a_stuck_solenoid_is_reported_and_leaves_no_reading_that_counts(tmp_path, name):
    async def stick(session):
        session.world.faults[name].do()
        return False

    done = calibrate(tmp_path, board=gas_board(), script={("fill_bag" if "open" in name else "zero_ready", 1): stick})
    assert (done.record.status, "solenoid" in str(done.record.closed.reason)) == ("aborted", True)
    assert (done.record.valid_rows(), done.valves_open) == ([], [])


def test_stop_does_not_spare_a_reading_the_question_whether_its_gas_has_stopped(tmp_path):
    script = {("return_to_zero", 1): Key.STOP, ("return_to_zero", 2): "no"}
    assert list(calibrate(tmp_path, board=gas_board(), script=script).record.voids) == [1]
