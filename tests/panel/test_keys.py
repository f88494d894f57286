"""Edges become presses: none lost, none doubled, and none for a screen that was not seen."""

import asyncio
from decimal import Decimal
from itertools import pairwise

import pytest

from hal.clock import now_s
from hal.parts import Key
from hal.text import Text
from procedures.operator import Choice, Live, Message, Number
from tests.panel.desk import open_desk, virtual

COUNTER = Number("count", "Count", count_step=Decimal(1))
GO = Live("go", "Go", ok=Text("Continue"))


async def two_messages(panel):
    await panel.tell(Message("first", "First"))
    await panel.tell(Message("second", "Second"))


async def bounce(contact, ending):
    for is_active in (ending, not ending) * 3 + (ending,):
        contact.set(is_active)
        await asyncio.sleep(0.002)


@pytest.mark.parametrize("down_s", [0, 0.0005, 0.1])
@virtual
async def test_the_shortest_tap_counts_and_so_does_the_one_after_it(down_s):
    async with open_desk() as desk:
        asked = await desk.start(desk.panel.ask(COUNTER))
        await desk.tap(Key.UP, down_s=down_s, up_s=4.9)
        await desk.tap(Key.UP, Key.UP, Key.UP, down_s=down_s, up_s=0.06)
        await desk.tap(Key.OK, down_s=down_s)
        assert asked.result() == "4"


@virtual
async def test_a_release_whose_edge_is_lost_neither_repeats_nor_loses_the_next_press():
    async with open_desk() as desk:
        asked = await desk.start(desk.panel.ask(COUNTER))
        desk.keys[Key.UP].set(True)
        await asyncio.sleep(0.1)
        desk.keys[Key.UP].is_active = False
        await asyncio.sleep(4.9)
        await desk.tap(Key.UP, Key.OK)
        assert asked.result() == "2"


@virtual
async def test_a_bouncing_press_is_one_event_and_is_drawn_at_its_first_edge():
    async with open_desk() as desk:
        asked = await desk.start(desk.panel.ask(COUNTER))
        edge_s, drawn = now_s(), len(desk.frames)
        await bounce(desk.keys[Key.UP], True)
        await asyncio.sleep(0.2)
        await bounce(desk.keys[Key.UP], False)
        await asyncio.sleep(2)
        assert [t_s for t_s, _ in desk.frames[drawn:]] == [edge_s]
        await desk.tap(Key.OK)
        assert asked.result() == "1"


@virtual
async def test_a_watch_gets_the_time_of_the_first_edge_itself():
    async with open_desk() as desk:
        with desk.panel.watch(GO) as watch:
            await asyncio.sleep(10)
            desk.keys[Key.OK].set(True, age_s=0.015)
            assert await watch.pressed() == pytest.approx(9.985)
            desk.keys[Key.OK].set(False)
            await asyncio.sleep(1)
            await desk.tap(Key.OK)
            assert watch.pressed_s == pytest.approx(9.985)


@pytest.mark.parametrize("gap_s", [0.01, 0.1, 0.3])
@virtual
async def test_a_double_press_confirms_one_screen(gap_s):
    async with open_desk() as desk:
        await desk.start(two_messages(desk.panel))
        await desk.tap(Key.OK, Key.OK, up_s=gap_s)
        await asyncio.sleep(5)
        assert desk.panel.screen.key == "second"


@virtual
async def test_a_held_ok_confirms_one_screen_however_it_chatters():
    async with open_desk() as desk:
        await desk.start(two_messages(desk.panel))
        for _ in range(10):
            await bounce(desk.keys[Key.OK], True)
            await asyncio.sleep(0.7)
        await bounce(desk.keys[Key.OK], False)
        assert desk.panel.screen.key == "second"


@virtual
async def test_keys_between_screens_are_dropped_and_the_last_frame_stays():
    async with open_desk() as desk:
        await desk.start(desk.panel.tell(Message("first", "First")))
        await desk.tap(Key.OK, Key.OK, Key.UP, Key.BACK)
        assert (desk.panel.screen, desk.frame.getbbox() is None) == (None, False)
        desk.keys[Key.UP].set(True)
        await asyncio.sleep(0.1)
        asked = await desk.start(desk.panel.ask(COUNTER))
        await asyncio.sleep(3)
        await desk.tap(Key.OK)
        assert asked.result() == "0"


@virtual
async def test_a_held_key_repeats_ever_faster_and_stops_at_the_end_of_a_list():
    async with open_desk() as desk:
        asked = await desk.start(desk.panel.ask(Choice("c", "List", options={str(n): str(n) for n in range(300)})))
        drawn = len(desk.frames)
        await desk.tap(Key.DOWN, down_s=20)
        gaps_s = [round(b - a, 6) for (a, _), (b, _) in pairwise(desk.frames[drawn:])]
        assert gaps_s == sorted(gaps_s, reverse=True)
        assert gaps_s[0] >= 10 * gaps_s[-1]
        await desk.tap(Key.OK)
        assert asked.result() == "299"


@virtual
async def test_a_key_held_to_scroll_does_not_run_on_into_the_answer():
    async with open_desk() as desk:
        asked = await desk.start(desk.panel.ask(Choice("c", "Long", "line\n" * 10, {"no": "No", "yes": "Yes"})))
        await desk.tap(Key.DOWN, down_s=10)
        await desk.tap(Key.OK)
        assert asked.result() == "no"


@virtual
async def test_the_press_that_wakes_a_dim_display_confirms_nothing():
    async with open_desk() as desk:
        await desk.start(two_messages(desk.panel))
        await asyncio.sleep(600)
        assert desk.brightness < 0.1
        await desk.tap(Key.OK, Key.OK, up_s=0.1)
        assert (desk.brightness, desk.panel.screen.key) == (1, "first")


@virtual
async def test_a_dim_live_screen_stays_readable_and_takes_the_first_press():
    async with open_desk() as desk:
        with desk.panel.watch(GO) as watch:
            await asyncio.sleep(600)
            assert 0.25 < desk.brightness < 1
            await desk.tap(Key.OK)
            assert (watch.pressed_s, desk.brightness) == pytest.approx((600, 1))


@pytest.mark.parametrize("how", ["stop", "call", "alarm", "screen"])
@virtual
async def test_what_brightens_the_display(how):
    async with open_desk() as desk:
        told = await desk.start(desk.panel.tell(Message("m", "M")))
        await asyncio.sleep(600)
        if how == "stop":
            await desk.tap(Key.STOP)
        elif how == "screen":
            await desk.start(desk.panel.tell(Message("n", "N")))
        else:
            getattr(desk.panel, how)()
        await asyncio.sleep(1)
        assert (desk.brightness, told.done()) == (1, False)
