"""The check of each device, for `calrig doctor`, for commissioning and before every job."""

import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from firmware.safety.causes import CONTACTS
from hal.channel import Channel, SensorFault
from hal.moved import keep_moved_names
from hal.parts import Hardware, Key, Source
from hal.text import Text, Words

DEVICES = {"meter": Text("Master meter"), "scale": Text("Scale"), "guard": Text("Guard")}
CONTACT_ADVICE = Text("Release it, or check its wiring: the contact must be closed at rest.")
GUARD_ADVICE = Text("Check the guard's cable. A latch is released by clearing the trip.")
IN_AIR = Text("{sensor}: {value} °C in air at {air} °C.")
COARSE_K = 6.0


class Check(NamedTuple):
    """The state of one device: its readings, its faults, and advice on mending them."""

    device: Words
    values: list[Words]
    faults: list[Text]
    advice: Text
    channels: Sequence[Channel] = ()


def checks(hardware: Hardware) -> Iterator[Check]:
    """Check each device, the safety contacts, Stop, the clock and the supply as they stand.

    The devices must be being polled.
    """
    for source in hardware.sources:
        if source.channels:
            yield _check(source)
        elif source.name != "guard" and hasattr(source, "fault"):
            yield Check(source.name, [], [source.fault] if source.fault else [], source.advice)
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
    if hasattr(host, "clock_fault") and (fault := host.clock_fault(hardware.settings.get("clock", {}).get("chip"))):
        untrusted.append(fault)
    now = host.now().strftime("%Y-%m-%d %H:%M")
    yield Check(Text("Clock"), [now], untrusted, Text("Set the date, and check the clock's battery."))
    low = [Text("Low supply voltage")] * host.is_supply_low()
    yield Check(Text("Supply"), [], low, Text("Charge the battery, or use a thicker cable."))


def thermometers_against(hardware: Hardware, air_c: float, limit_k: float) -> Iterator[tuple[str, bool, Text]]:
    """Each thermometer that gives a reading: its channel, whether it agrees with the air, and words that say so."""
    for source in hardware.sources:
        for channel in source.channels:
            if channel.quantity.unit == "°C" and (t_c := channel.peek()) is not None:
                words = IN_AIR(sensor=channel.quantity.label, value=f"{t_c:z.1f}", air=f"{air_c:z.1f}")
                # The meter's thermometer and the ambient sensor are coarse, and are warmed by their own electronics.
                agrees = abs(t_c - air_c) <= (limit_k if hasattr(source, "explain") else max(limit_k, COARSE_K))
                if not agrees and hasattr(source, "explain") and (cause := source.explain(channel.name, air_c)):
                    words = Text("{number} {what}")(number=words, what=cause)
                yield channel.name, agrees, words


def comparison(hardware: Hardware) -> Check | None:
    """Check the thermometers against each other; None if fewer than two give a reading.

    It means something only on a rig that has stood idle, so no job asks for it.
    """
    channels = hardware.channels
    values = {name: t_c for name, c in channels.items() if c.quantity.unit == "°C" and (t_c := c.peek()) is not None}
    if len(values) < 2:
        return None
    air_c = values.get("ambient_c", values.get("meter_c", statistics.median_low(values.values())))
    found = list(thermometers_against(hardware, air_c, COARSE_K))
    advice = Text("Let the rig come to the air's temperature. If they still differ, check leads and references.")
    return Check(Text("Thermometers compared"), [], [words for _, agrees, words in found if not agrees], advice)


def doubtful_units(hardware: Hardware) -> dict[str, str]:
    """The meter's units that only an unverified register has named."""
    return {q: unit for source in hardware.sources for q, unit in getattr(source, "doubtful_units", {}).items()}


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


keep_moved_names(__name__)
