"""A reading from the rig's own instrument where it has one, and from the operator where it has none."""

import asyncio
import statistics
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from typing import NamedTuple

from hal.channel import Channel, Sample, SensorFault
from hal.clock import now_s
from hal.text import Text
from procedures.job import Job
from procedures.metrology.rounding import shown
from procedures.operator import Choice, Gauge, Live, Number
from procedures.rig import Rig

STEADY_S = 2.0
WEIGHING_TIMEOUT_S = 60.0
LOOK_S = 0.25


class Reading(NamedTuple):
    """A reading as text, and whether the operator keyed it."""

    text: str
    is_keyed: bool


def steady_value(channel: Channel, recent: Sequence[Sample]) -> float:
    """The mean of recent samples, provided that the channel is still sound."""
    latest = channel.sample()
    return statistics.fmean(sample.value for sample in recent or [latest])


@contextmanager
def gathering(channel: Channel | None) -> Iterator[list[Sample]]:
    """Every sample that a channel gives during the block; none for a channel that the rig lacks."""
    samples: list[Sample] = []
    listeners = channel.listeners if channel else []
    listeners.append(samples.append)
    try:
        yield samples
    finally:
        listeners.remove(samples.append)


async def averaged(channels: Sequence[Channel], duration_s: float) -> list[float]:
    """The mean of each channel's samples over the next `duration_s`."""
    with ExitStack() as stack:
        gathered = [stack.enter_context(gathering(channel)) for channel in channels]
        await asyncio.sleep(duration_s)
    return [steady_value(channel, samples) for channel, samples in zip(channels, gathered, strict=True)]


async def fresh(channel: Channel) -> float:
    """The channel's value, waiting out a lost frame or two."""
    deadline_s = now_s() + channel.max_age_s
    while channel.peek() is None and now_s() < deadline_s:  # noqa: ASYNC110
        await asyncio.sleep(LOOK_S)
    return channel.read()


def measured(rig: Rig, channel: str, decimals: int) -> str | None:
    """A sensor's value as rounded text, or None where the rig has no such sensor, or it has failed."""
    value = rig.channels[channel].peek() if channel in rig.channels else None
    return None if value is None else shown(value, Decimal(1).scaleb(-decimals))


async def weigh(job: Job, question: Number) -> Reading:
    """A stable weighing in kg, taken after this call began. `question` is for a scale that is read by eye."""
    scale = job.rig.channels.get("scale_kg")
    while scale:
        screen = Live("weighing", Text("Weighing"), Text("Hands off the scale"), lambda: Gauge(lines=[scale.shown()]))
        with job.rig.attentive(), job.operator.watch(screen):
            outcome = await _stable_kg(scale)
        if not isinstance(outcome, Text):
            return Reading(f"{Decimal(repr(outcome)):f}", is_keyed=False)
        job.operator.call()
        options = {"again": Text("Try again"), "key": Text("Key it in")}
        if await job.operator.ask(Choice("no_weight", Text("No weight"), outcome, options)) == "key":
            break
    return Reading(await job.operator.ask(question), is_keyed=True)


async def _stable_kg(scale: Channel) -> float | Text:
    started_s = since_s = now_s()
    while now_s() - started_s < WEIGHING_TIMEOUT_S:
        await asyncio.sleep(LOOK_S)
        try:
            sample = scale.sample()
        except SensorFault as fault:
            if now_s() - started_s > 2 * STEADY_S:
                return fault.text
            since_s = now_s()
            continue
        if not sample.stable:
            since_s = now_s()
        elif sample.t_s - since_s >= STEADY_S:
            return sample.value
    return Text("The scale does not settle. Shield it from wind.")
