"""Which screen is on top, and what reaches the display and the buzzer."""

import asyncio
import threading

import pytest

from firmware.panel.drawing import flaws, still
from hal.clock import now_s
from hal.parts import Key
from hal.text import Text
from procedures.operator import Gauge, Live, Message, Number
from tests.panel.desk import open_desk, virtual
from tests.panel.samples import SCREENS

NOTE = Message("note", Text("Please check"), "Words")
LIVE = Live("live", "Live")


@pytest.mark.parametrize("screen", SCREENS, ids=lambda screen: screen.key)
@virtual
async def test_a_still_is_the_frame_that_the_panel_shows(screen):
    async with open_desk(simulated=True) as desk:
        desk.panel.step(2, 9)
        if isinstance(screen, Live):
            with desk.panel.watch(screen):
                await asyncio.sleep(1)
            rows = (0, 0, 128, 50)  # A live screen has no Back to hint at.
        else:
            await desk.start(desk.panel.ask(screen, back=True))
            rows = (0, 0, 128, 64)
        assert desk.frame.crop(rows) == still(screen, "en", step=(2, 9), simulated=True)[0].crop(rows)


@virtual
async def test_a_change_of_language_redraws_the_screen_on_top():
    async with open_desk() as desk:
        await desk.start(desk.panel.tell(NOTE, back=True))
        desk.panel.language = "zh"
        await asyncio.sleep(0.001)
        assert desk.frame == still(NOTE, "zh")[0] != still(NOTE, "en")[0]


@virtual
async def test_watches_nest_and_a_cancelled_question_leaves_nothing_behind():
    async with open_desk() as desk:
        seen = []
        desk.panel.listeners.append(lambda screen: seen.append(screen.key))
        with desk.panel.watch(LIVE):
            with desk.panel.watch(Live("inner", "Inner")):
                await asyncio.sleep(1)
            asked = await desk.start(desk.panel.ask(Number("n", "N", usual=(1, 2), default="5")))
            await desk.tap(Key.OK)
            asked.cancel()
            await asyncio.sleep(1)
        assert (seen, desk.panel.screen) == (["live", "inner", "live", "n", "unusual", "live"], None)


@virtual
async def test_back_offers_to_leave_only_where_that_is_allowed():
    async with open_desk() as desk:
        left = []
        with desk.panel.watch(LIVE):
            await asyncio.sleep(1)
            await desk.tap(Key.BACK)
            assert desk.panel.screen is LIVE
            desk.panel.on_leave, desk.panel.may_leave = lambda: left.append(True), lambda: False
            await desk.tap(Key.BACK)
            assert desk.panel.screen is LIVE
            desk.panel.may_leave = lambda: True
            await desk.tap(Key.BACK, Key.OK, Key.BACK, Key.BACK)
            assert (desk.panel.screen, left) == (LIVE, [])
            await desk.tap(Key.BACK)
            await desk.hands.answer("leave")
            assert left == [True]


@virtual
async def test_the_offer_to_leave_lapses_with_its_screen_or_its_permission():
    async with open_desk() as desk:
        desk.panel.on_leave = lambda: pytest.fail("left the job")
        with desk.panel.watch(LIVE):
            await desk.hands.press(Key.BACK)
            assert desk.panel.screen.key == "leave"
            with desk.panel.watch(Live("inner", "Inner")):
                await desk.hands.press(Key.BACK)
            assert desk.panel.screen is LIVE
            await desk.hands.press(Key.BACK)
            desk.panel.may_leave = lambda: False
            await desk.hands.answer("leave")
            assert desk.panel.screen is LIVE


@virtual
async def test_on_ok_comes_before_the_waiter_and_only_for_a_press_that_counts():
    async with open_desk() as desk:
        events = []
        desk.panel.on_ok = lambda: events.append("ok")

        async def sequence():
            await desk.panel.tell(NOTE)
            events.append("resumed")
            with desk.panel.watch(LIVE):
                await asyncio.sleep(10)

        await desk.start(sequence())
        await desk.tap(Key.OK, Key.OK, Key.OK)
        assert events == ["ok", "resumed"]


@virtual
async def test_a_countdown_is_sent_once_a_second_and_a_still_screen_sets_no_timer():
    async with open_desk() as desk:
        with desk.panel.watch(Live("wait", "Wait", gauge=lambda: Gauge(remaining_s=70 - now_s()))):
            await asyncio.sleep(9.5)
            assert (len([frame for _, frame in desk.frames if frame.getbbox()]), "01:01" in desk.texts) == (10, True)
        await desk.start(desk.panel.tell(NOTE))
        await asyncio.sleep(600)
        timers = [timer for _, _, timer in asyncio.get_running_loop()._timers if not timer.cancelled()]
        assert [timer.when() for timer in timers] == [86400], "only the desk's own timeout"


@virtual
async def test_a_warning_takes_turns_with_the_footer_until_it_is_withdrawn():
    async with open_desk() as desk:
        await desk.start(desk.panel.tell(NOTE))
        plain, drawn = desk.frame, len(desk.frames)
        desk.panel.warning = Text("The supply voltage is low. Charge the battery")
        await asyncio.sleep(30)
        frames = [frame for _, frame in desk.frames[drawn:]]
        assert plain in frames
        assert len({frame.tobytes() for frame in frames}) >= 3
        assert {frame.crop((0, 0, 128, 50)).tobytes() for frame in frames} == {plain.crop((0, 0, 128, 50)).tobytes()}
        desk.panel.warning = None
        await asyncio.sleep(0.001)
        assert desk.frame == plain


@virtual
async def test_lines_without_room_on_a_live_screen_take_turns():
    async with open_desk() as desk:
        lines = [f"This is line number {n}" for n in range(6)]
        seen = set()
        with desk.panel.watch(Live("full", "Full", "\n".join(lines), lambda: Gauge("1.0"))):
            for _ in range(10):
                await asyncio.sleep(1)
                seen.update(desk.texts)
        assert seen >= set(lines)


@virtual
async def test_a_dead_display_stops_no_key_and_shows_the_latest_screen_when_it_returns():
    async with open_desk() as desk:
        desk.is_broken = True
        told = await desk.start(desk.panel.tell(Message("first", "First")))
        await desk.tap(Key.OK)
        await desk.start(desk.panel.tell(NOTE, back=True))
        desk.is_broken = False
        await asyncio.sleep(2)
        assert (told.done(), desk.frame, desk.brightness) == (True, still(NOTE, "en")[0], 1)


def test_frames_go_to_a_worker_and_the_latest_wins():
    async def main():
        async with open_desk() as desk:
            loop, shown, is_free = asyncio.get_running_loop(), asyncio.Queue(), threading.Event()
            desk.show = lambda frame: (loop.call_soon_threadsafe(shown.put_nowait, frame), is_free.wait(60))
            await shown.get()
            screens = [Message("m", str(n)) for n in range(5)]
            tasks = []
            for screen in screens:
                tasks.append(asyncio.ensure_future(desk.panel.tell(screen, back=True)))
                await asyncio.sleep(0.001)
            is_free.set()
            assert await shown.get() == still(screens[-1], "en")[0]

    asyncio.run(main())


@virtual
async def test_an_alarm_sounds_longer_than_a_call_and_is_not_cut_short_by_one():
    async def sounding_s(*names):
        async with open_desk() as desk:
            for name in names:
                getattr(desk.panel, name)()
            await asyncio.sleep(30)
            assert [on for _, on in desk.buzzes] == [True, False] * (len(desk.buzzes) // 2)
            return round(sum(-t_s if on else t_s for t_s, on in desk.buzzes), 6)

    assert 0 < 5 * await sounding_s("call") < await sounding_s("alarm") == await sounding_s("alarm", "call")


@virtual
async def test_the_buzzer_is_left_off_when_the_panel_stops():
    async with open_desk() as desk:
        desk.panel.alarm()
        await asyncio.sleep(0.1)
    await asyncio.sleep(30)
    assert [on for _, on in desk.buzzes] == [True, False]


@pytest.mark.parametrize("language", ["en", "zh"])
@virtual
async def test_the_panels_own_questions_fit_on_one_page(language):
    async with open_desk() as desk:
        desk.panel.on_leave = lambda: None
        await desk.start(desk.panel.ask(Number("n", "N", unit="kg", decimals=3, usual=(1, 2), default="28.282")))
        for key, name in ((Key.OK, "unusual"), (Key.BACK, "leave")):
            await desk.tap(key)
            screen = desk.panel.screen
            assert (screen.key, len(still(screen, language, step=(10, 12))), flaws(screen, language)) == (name, 1, [])
            await desk.tap(Key.BACK, Key.BACK)
