"""The bench behind the page, in virtual time: keys, pace, power, faults, and the cues that lead a newcomer."""

import asyncio
import threading
import time
from contextlib import asynccontextmanager, suppress

import pytest

from board.files import load_board
from board.sim.paced import PacedLoop
from board.sim.virtual import run_virtual
from firmware.context import Restart
from firmware.records.result import result_object
from procedures.operator import Number, Spelling
from tools.browser.view import view
from tools.browser.workbench import Command, Workbench
from tools.hands import Hands


@asynccontextmanager
async def opened(data, board="bare-panel", **sim):
    bench = Workbench(asyncio.get_running_loop(), load_board(board), data, "en", sim, 0)
    running = asyncio.create_task(bench.run())
    await asyncio.sleep(2)
    try:
        yield bench, Hands(bench.bench.hold, bench.app.panel)
    finally:
        running.cancel()
        with suppress(asyncio.CancelledError):
            await running


async def answer_until(hands, key, **answers):
    while (screen := await hands.next_screen()).key != key:
        await hands.answer(answers.get(screen.key))


def dials(bench):
    return {dial["name"]: dial["value"] for dial in view(bench)["dials"]}


@pytest.mark.parametrize(("kept_s", "steps"), [(0, 1), (0.5, 3)], ids=["lost release", "held"])
def test_a_key_repeats_only_while_the_page_says_that_it_is_held(tmp_path, kept_s, steps):
    async def main():
        async with opened(tmp_path) as (bench, _):
            bench.obey(Command("press", "down"))
            for _ in range(round(kept_s * 10)):
                await asyncio.sleep(0.1)
                bench.obey(Command("keep", "down"))
            await asyncio.sleep(1)
            bench.obey(Command("keep", "down"))  # Too late to press it again.
            await asyncio.sleep(10)
            return bench.app.panel.view.index, view(bench)["down"]

    assert run_virtual(main()) == (steps, None)


def test_taps_that_arrive_in_a_bunch_all_count(tmp_path):
    async def main():
        async with opened(tmp_path) as (bench, _):
            for do in ("press", "release") * 3:
                bench.obey(Command(do, "down"))
            await asyncio.sleep(1)
            return bench.app.panel.view.index

    assert run_virtual(main()) == 3


def test_time_runs_fast_only_while_there_is_nothing_to_do(tmp_path):
    async def main():
        async with opened(tmp_path, "master-meter") as (bench, hands):
            bench.obey(Command("speed", value=100))
            speeds = [bench.loop.speed]
            await answer_until(hands, "warm_up")
            speeds.append(bench.loop.speed)
            bench.obey(Command("press", "up"))
            speeds.append(bench.loop.speed)
            await asyncio.sleep(2)
            return [*speeds, bench.loop.speed]

    assert run_virtual(main()) == [1, 100, 1, 100]


def test_the_scene_follows_the_set_up_and_outlasts_a_power_cut(tmp_path):
    async def main():
        async with opened(tmp_path, "full") as (bench, hands):
            await answer_until(hands, "conditions", nwp_mpa="70")
            assert dials(bench)["class"] == "H70"
            scene = bench.stage.world.scene
            bench.obey(Command("act", "connect"))
            bench.obey(Command("power", value=0))
            await asyncio.sleep(5)
            assert (view(bench)["on"], view(bench)["display"]["brightness"]) == (False, 0)
            bench.obey(Command("power", value=1))
            await asyncio.sleep(5)
            await answer_until(Hands(bench.bench.hold, bench.app.panel), "conditions", unfinished="resume")
            assert bench.stage.world.scene is scene
            assert scene.is_connected
            assert not bench.app.supervisor.latched

    run_virtual(main())


def test_shutting_down_leaves_the_bench_and_a_restart_ends_it(tmp_path, monkeypatch):
    async def upgraded(context):
        raise Restart

    async def main():
        bench = Workbench(asyncio.get_running_loop(), load_board("bare-panel"), tmp_path, "en", {}, 0)
        running = asyncio.create_task(bench.run())
        await answer_until(Hands(bench.bench.hold, bench.app.panel), "farewell", menu="off", sure="yes")
        await asyncio.sleep(5)
        assert (bench.is_on, running.done()) == (False, False)
        monkeypatch.setattr("firmware.app.started", upgraded)
        bench.obey(Command("power", value=1))
        await asyncio.wait_for(running, 5)

    run_virtual(main())


def test_every_fault_can_be_injected_and_mended(tmp_path):
    async def main():
        async with opened(tmp_path, "full") as (bench, _):
            for fault in view(bench)["faults"]:
                bench.obey(Command("inject", fault["name"], 1.0))
            await asyncio.sleep(5)
            assert bench.app.supervisor.latched
            assert view(bench)["drawing"]["valves"]["inlet"]["is_stuck"]
            bench.obey(Command("mend"))
            await asyncio.sleep(30)
            world = bench.stage.world
            assert (view(bench)["injected"], world.stuck_valves, world.settings["leak_mpa_per_min"]) == ([], set(), 0)
            assert (world.scene.dispenser.has_surged, world.scene.dispenser.gas_c) == (False, 0)
            assert bench.bench.hardware.channels["line_mpa"].peek() is not None

    run_virtual(main())


async def follow_the_page(bench, hands, answers):
    """Do what is highlighted, wait while time runs fast, and key in the highlighted dial."""
    while (screen := bench.screen) is None or screen.key != "record":
        assert bench.loop.time() < 3 * 3600, f"stuck at {screen}"
        shown = view(bench)
        action = next((action for action in shown["actions"] if action["is_due"]), None)
        dial = next((dial["value"] for dial in shown["dials"] if dial["is_due"]), None)
        if action and action["name"] != "add_small":
            bench.obey(Command("act", action["name"], action["number"]))
        elif screen is None or shown["is_waiting"]:
            while bench.screen is screen and bench.top_speed > 1:  # noqa: ASYNC110
                await asyncio.sleep(1)
            await asyncio.sleep(0.1)
        elif screen.key == "added_kg":
            while dials(bench)["display"] == dial:
                bench.obey(Command("act", action["name"]))
            await hands.answer(dials(bench)["added_kg"])
        elif screen.key == "close_nozzle" and shown["drawing"]["shapes"].get("source"):
            await asyncio.sleep(0.5)
        else:
            await hands.answer(answers.get(screen.key, dial if isinstance(screen, Number | Spelling) else None))


@pytest.mark.parametrize(
    ("procedure", "path", "tolerance"),
    [
        ("hydrogen-consumption", "consumed_g", 1.5),
        ("filling-scale", "fill.worst_kg", 0.01),
        ("hydrogen-analyser", "points.2.error_fs", 0.15),
        ("urea-dispenser", "error_pct", 0.05),
    ],
)
def test_the_highlights_alone_lead_to_the_true_result(tmp_path, procedure, path, tolerance):
    answers = {"menu": procedure, "deviation": "go_on", "d_kg": "0.05", "warm_up_min": "1", "fill_min": "1"}
    answers |= {"method": "weighing"} if procedure == "hydrogen-consumption" else {}  # It needs no soak.

    async def main():
        async with opened(tmp_path, "bare-panel") as (bench, hands):
            await follow_the_page(bench, hands, answers)
            return bench.app.context.store.load(bench.records[0].id), bench.stage.world.scene.truth()

    record, truth = run_virtual(main())
    found = result_object(record)["result"]
    for step in path.split("."):
        found = found[int(step) if step.isdigit() else step]
    assert record.status == "complete"
    assert [row.faults for row in record.rows if row.faults] == []
    assert found == pytest.approx(truth[path], abs=tolerance)


def test_the_paced_loop_never_runs_ahead_and_hears_other_threads():
    async def main():
        loop, heard = asyncio.get_running_loop(), asyncio.Event()
        loop.speed, started_s = 100, time.monotonic()
        await asyncio.sleep(20)
        wall_s = time.monotonic() - started_s
        threading.Thread(target=loop.call_soon_threadsafe, args=[heard.set]).start()
        await heard.wait()
        return wall_s

    with asyncio.Runner(loop_factory=PacedLoop) as runner:
        assert runner.run(main()) > 0.14
