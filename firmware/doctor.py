"""The check of each device, for commissioning and before every job."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from firmware.safety.causes import CONTACTS
from hal.channel import Channel, SensorFault
from hal.parts import Hardware, Key, Source
from hal.text import Text, Words
from procedures.operator import Back, Choice, Gauge, Live, Message, Operator

DEVICES = {"meter": Text("Master meter"), "scale": Text("Scale"), "guard": Text("Guard")}
CONTACT_ADVICE = Text("Release it, or check its wiring: the contact must be closed at rest.")
GUARD_ADVICE = Text("Check the guard's cable. A latch is released by clearing the trip.")


class Check(NamedTuple):
    device: Words
    values: list[Words]
    faults: list[Text]
    advice: Text
    channels: Sequence[Channel] = ()


def checks(hardware: Hardware) -> Iterator[Check]:
    """As things stand now; the devices must be being polled."""
    for source in hardware.sources:
        if source.channels:
            yield _check(source)
    if hardware.enable:
        fault = hardware.enable.fault
        yield Check(Text("Valve enable"), [], [fault] if fault else [], GUARD_ADVICE)
    active = [
        trip.text for name, trip in CONTACTS.items() if name in hardware.contacts and hardware.contacts[name].is_active
    ]
    if hardware.contacts.keys() & CONTACTS.keys():
        yield Check(Text("Safety contacts"), [], active, CONTACT_ADVICE)
    stuck = [Text("Stop is held down.")] * hardware.keys[Key.STOP].is_active
    yield Check(Text("Stop button"), [], stuck, Text("Check that it closes to ground only when pressed."))
    host = hardware.host
    untrusted = [] if host.is_clock_trusted() else [Text("The clock cannot be trusted.")]
    now = host.now().strftime("%Y-%m-%d %H:%M")
    yield Check(Text("Clock"), [now], untrusted, Text("Set the date, and check the clock's battery."))
    low = [Text("Low supply voltage")] * host.is_supply_low()
    yield Check(Text("Supply"), [], low, Text("Charge the battery, or use a thicker cable."))


def _check(source: Source) -> Check:
    values: list[Words] = []
    faults = []
    for channel in source.channels:
        try:
            channel.sample()
            values.append(Text("{sensor}: {reason}")(sensor=channel.quantity.label, reason=channel.shown()))
        except SensorFault as fault:
            faults.append(fault.text)
    return Check(DEVICES.get(source.name, source.name), values, faults, source.advice, source.channels)


async def check_devices(hardware: Hardware, operator: Operator) -> None:
    """The menu's version: each device's state, then its live values."""
    place = None
    while True:
        found = list(checks(hardware))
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
