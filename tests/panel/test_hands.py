"""The scripted person gets exactly the answer asked for, through the buttons."""

import asyncio
import random
from decimal import Decimal

import pytest

from hal.parts import Key
from hal.text import BadInput, Text
from procedures.operator import Choice, Live, Message, Number, Spelling
from tests.panel.desk import open_desk, virtual

LONG = "Check that the nameplate gives the maker, the model, the serial number and the pressure class. " * 2
MANY = {f"r{n}": f"Record {n}" for n in range(300)}
WORDY = {"a": LONG, "b": "Short", "c": LONG}
READING = Number("reading", "Reading", unit="kg", decimals=3, high=99)
COLD = Number("cold", "Air", decimals=1, low=-60, high=70, usual=(-40, 50), default="20.0")
COUNT = Number("count", "Weights", decimals=1, high=50, count_step=Decimal("0.2"))


@pytest.mark.parametrize("language", ["en", "zh"])
@pytest.mark.parametrize(
    ("question", "value", "expected"),
    [
        (READING, "2.874", "2.874"),
        (READING, Decimal("2.5"), "2.500"),
        (READING, "99", "99.000"),
        (READING, None, "0.000"),
        (COLD, None, "20.0"),
        (COLD, "-5.5", "-5.5"),
        (COLD, "-55", "-55.0"),
        (COLD, "-0.0", "0.0"),
        (Number("n", LONG, LONG, default="7"), "1234", "1234"),
        (Number("n", "Tiny", decimals=8, high=1), "0.00000001", "0.00000001"),
        (COUNT, "31.4", "31.4"),
        (COUNT, None, "0.0"),
        (Choice("c", "List", options=MANY), "r299", "r299"),
        (Choice("c", "List", options=MANY), "r217", "r217"),
        (Choice("c", "List", LONG, MANY, "r299"), "r1", "r1"),
        (Choice("c", "List", LONG, MANY), "r299", "r299"),
        (Choice("c", "List", options=MANY, default="r120"), None, "r120"),
        (Choice("c", "List", LONG, WORDY), "c", "c"),
        (Choice("c", "List", "", WORDY, "c"), "a", "a"),
        (Choice("c", "Class", options={"35": "35 MPa", "70": "70 MPa"}), Decimal("70.0"), "70"),
        (Spelling("s", "Serial"), "H2-0457/Z", "H2-0457/Z"),
        (Spelling("s", "Serial"), None, ""),
        (Spelling("s", "Serial", default="加氢站 a"), None, "加氢站 a"),
        (Spelling("s", "Serial", default="加氢站 a"), "加氢7", "加氢7"),
        (Spelling("s", "Serial", default="AB123"), "", ""),
        (Spelling("s", "Serial", default="AB123"), "AB12345", "AB12345"),
    ],
)
@virtual
async def test_the_answer_is_what_was_meant(question, value, expected, language):
    async with open_desk() as desk:
        desk.panel.language = language
        asked = asyncio.ensure_future(desk.panel.ask(question))
        await desk.hands.answer(value)
        assert asked.result() == expected


@pytest.mark.parametrize(
    ("question", "value"),
    [
        (READING, "2.8745"),
        (READING, "100"),
        (READING, "much"),
        (Number("n", "Volume", low=1), None),
        (COUNT, "0.3"),
        (Choice("c", "List", options=MANY), "r300"),
        (Spelling("s", "Serial"), "氢"),
    ],
)
@virtual
async def test_what_cannot_be_keyed_is_refused_and_never_rounded(question, value):
    async with open_desk() as desk:
        asked = await desk.start(desk.panel.ask(question))
        with pytest.raises(BadInput, match=question.key):
            await desk.hands.answer(value)
        assert not asked.done()


@virtual
async def test_any_six_readings_take_under_100_presses():
    chance = random.Random(0)
    async with open_desk() as desk:
        for value in ["28.282", *(f"{chance.uniform(0.5, 6):.3f}" for _ in range(20))]:
            before = desk.hands.presses
            asked = asyncio.ensure_future(desk.panel.ask(READING))
            await desk.hands.answer(value)
            assert asked.result() == value
            assert 6 * (desk.hands.presses - before) < 100


@virtual
async def test_a_screen_that_goes_by_itself_passes_no_press_to_the_next():
    async with open_desk() as desk:

        async def sequence():
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(desk.panel.ask(READING), 2)
            await desk.panel.tell(Message("trip", "Stopped"))

        task = asyncio.ensure_future(sequence())
        await desk.hands.answer("12.345")
        await asyncio.sleep(5)
        assert (desk.panel.screen.key, task.done()) == ("trip", False)


@virtual
async def test_each_showing_is_returned_once_and_a_dim_display_is_woken_first():
    async with open_desk() as desk:
        again = Message("again", "Again")

        async def sequence():
            await desk.panel.tell(again)
            await desk.panel.tell(again)
            with desk.panel.watch(Live("wait", "Wait")):
                await asyncio.sleep(30)
            with desk.panel.watch(Live("go", "Go", ok=Text("Continue"))) as watch:
                await watch.pressed()
            await desk.panel.tell(Message("end", "End"))

        task = asyncio.ensure_future(sequence())
        keys = []
        for _ in range(4):
            keys.append((await desk.hands.next_screen()).key)
            await desk.hands.answer(None)
        await desk.hands.until("end")
        await asyncio.sleep(3600)
        await desk.hands.press(Key.OK)
        assert (keys, task.done(), desk.hands.presses) == (["again", "again", "wait", "go"], True, 5)
