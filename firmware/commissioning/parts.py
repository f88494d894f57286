"""The steps for the chips, the clock, the buttons and the small outputs."""

import asyncio
from decimal import Decimal

from firmware.commissioning.examination import NOTHING_HAPPENS, OF, Examination
from firmware.doctor import checks
from hal.channel import QUANTITIES
from hal.parts import Contact, CurrentOutput, Key
from hal.text import Problem, Text
from procedures.operator import Live, Number

SETTLE_S, STOP_S = 3.0, 60.0
LOOP_MA, LOOP_LIMIT_MA = (4.0, 20.0, 12.0), 0.05
KEYS = {Key.UP: Text("Up button"), Key.DOWN: Text("Down button"), Key.BACK: Text("Back button")}
DEVICES, CURRENT_OUTPUT = Text("Devices"), Text("Current output")
NOT_SEEN = Text("the rig does not see it. Check its pin.")


async def devices(exam: Examination) -> None:
    """Check that every chip and instrument answers, and that the clock is right."""
    hardware = exam.hardware
    await exam.instruct("plug_in", DEVICES, Text("Plug in every sensor and instrument. Connect no gas."))
    if "loop_ma" in hardware.channels:
        await _feed_loop(exam)
    with exam.operator.watch(Live("listening", DEVICES, Text("Reading each one"))), exam.rig.attentive():
        await asyncio.sleep(SETTLE_S)
    for check in checks(hardware):
        for fault in check.faults:
            exam.note(False, OF(name=check.device, value=fault) if isinstance(check.device, str) else fault)
        if not check.faults:
            exam.note_working(True, check.device, check.advice)
    question = Text("Is it {time} now?")(time=f"{hardware.host.now():%Y-%m-%d %H:%M}")
    is_right = await exam.confirms("time_right", Text("Clock"), question)
    exam.note_working(is_right, Text("Time of day"), Text("wrong. Set the clock, and check the time zone."))


async def _feed_loop(exam: Examination) -> None:
    label, output = QUANTITIES["loop_ma"].label, exam.hardware.current_output
    if output is None:
        await exam.instruct("feed_loop", label, Text("Feed 12 mA into the current input."))
        return
    await exam.instruct("feed_loop", label, Text("Join the current output to the current input."))
    try:
        output.set_ma(LOOP_MA[-1])
    except Problem:
        return  # The check of the chips names it.


async def buttons(exam: Examination) -> None:
    """Check that each button is the one that its label says. Getting this far has already proved OK."""
    keys = exam.hardware.keys
    for key, label in KEYS.items():
        pressed: list[Key] = []

        def is_pressed(pressed: list[Key] = pressed) -> bool:
            pressed += [each for each in KEYS if keys[each].is_active]
            return bool(pressed)

        if not await exam.sees(Live("press_key", label, Text("Press it"), ok=NOTHING_HAPPENS), is_pressed):
            await exam.note_unseen(label, NOT_SEEN)
            continue
        exam.note_working(pressed == [key], label, Text("it acts as the {other}.")(other=KEYS[pressed[-1]]))
        await _until_released(keys[pressed[0]])
    with exam.operator.watch(Live("press_stop", Text("Stop button"), Text("Press the red Stop button"))):
        exam.note_working(await exam.rig.prove_stop(STOP_S), Text("Stop button"), NOT_SEEN)


async def _until_released(contact: Contact) -> None:
    for _ in range(50):
        await asyncio.sleep(0.1)
        if not contact.is_active:
            return


async def outputs(exam: Examination) -> None:
    """Check the buzzer, the camera output, the trigger input and the current output."""
    hardware, silent = exam.hardware, Text("it does not work. Check its pin and driver.")
    for name, label, work in (
        ("buzzer", Text("Buzzer"), exam.operator.call),
        ("camera", Text("Camera output"), exam.rig.fire_camera),
    ):
        if name in hardware.outputs:
            await exam.instruct("output_next", label, Text("OK works it once."))
            work()
            exam.note_working(await exam.confirms("output_worked", label, Text("Did it work?")), label, silent)
    if trigger := hardware.contacts.get("trigger"):
        label = Text("Trigger input")
        if trigger.is_active:
            exam.note_working(False, label, Text("it is closed at rest."))
        elif await exam.sees(
            Live("close_trigger", label, Text("Close it"), ok=NOTHING_HAPPENS), lambda: trigger.is_active
        ):
            exam.note_working(True, label, NOT_SEEN)
        else:
            await exam.note_unseen(label, NOT_SEEN)
    if hardware.current_output:
        await _current_output(exam, hardware.current_output)


async def _current_output(exam: Examination, output: CurrentOutput) -> None:
    loop = exam.hardware.channels.get("loop_ma")
    body = Text("Put a milliammeter across it.")
    if loop:
        body = Text("Join it to the current input, through a milliammeter.")
    await exam.instruct("join_loop", CURRENT_OUTPUT, body)
    for wanted_ma in LOOP_MA[:2]:
        try:
            output.set_ma(wanted_ma)
        except Problem as problem:
            exam.note(False, problem.text)
            return
        question = Number("milliammeter", Text("Milliammeter"), Text("What it shows"), "mA", 2, 0, 30)
        true_ma = float(Decimal(await exam.operator.ask(question, back=True)))
        words = Text("{name}: {value} mA for {true} mA")
        given = words(name=CURRENT_OUTPUT, value=f"{true_ma:.2f}", true=f"{wanted_ma:.2f}")
        exam.note(abs(true_ma - wanted_ma) <= LOOP_LIMIT_MA, given)
        if loop:
            read_ma = loop.peek()
            read = words(name=loop.quantity.label, value=loop.shown().partition(" ")[0], true=f"{true_ma:.2f}")
            exam.note(read_ma is not None and abs(read_ma - true_ma) <= LOOP_LIMIT_MA, read)
