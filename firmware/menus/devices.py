"""The menu that shows each device's state and its live values."""

from functools import partial

from firmware.doctor import Check, checks, comparison
from hal.channel import Channel
from hal.parts import Hardware
from hal.text import Text
from procedures.operator import Back, Choice, Gauge, Live, Message, Operator


async def check_devices(hardware: Hardware, operator: Operator) -> None:
    """The menu that lists each device's state, and shows the live values of the one that is chosen."""
    place = None
    while True:
        found = [*checks(hardware), *filter(None, [comparison(hardware)])]
        options = {
            str(index): (Text("FAULT {device}") if check.faults else Text("OK {device}"))(device=check.device)
            for index, check in enumerate(found)
        }
        place = await operator.ask(Choice("devices", Text("Check devices"), "", options, place), back=True)
        check = found[int(place)]
        try:
            await _show(operator, check)
        except Back:
            continue


async def _show(operator: Operator, check: Check) -> None:
    if check.faults:
        await operator.tell(
            Message("device", check.device, more=[*check.faults, check.advice], is_warning=True), back=True
        )
    elif not check.channels:
        await operator.tell(Message("device", check.device, Text("In order"), more=check.values), back=True)
    for channel in check.channels:
        screen = Live("value", channel.quantity.label, gauge=partial(_gauge, channel), ok=Text("Continue"))
        with operator.watch(screen) as watch:
            await watch.pressed()


def _gauge(channel: Channel) -> Gauge:
    figure, _, unit = channel.shown().partition(" ")
    return Gauge(figure, unit)
