"""Recording channels against time, for the record."""

import asyncio
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from hal.channel import Channel
from hal.clock import now_s
from procedures.record import Trace

SPARE_DECIMALS = 2


@contextmanager
def tracing(channels: Mapping[str, Channel], names: Iterable[str], period_s: float) -> Iterator[Trace]:
    """A trace that grows for the length of the block, of those named channels that the rig has."""
    traced = [channels[name] for name in names if name in channels]
    trace: Trace = {name: [] for name in ("time_s", *(channel.name for channel in traced))}
    loop, started_s = asyncio.get_running_loop(), now_s()
    timer: asyncio.Handle

    def add_point() -> None:
        nonlocal timer
        trace["time_s"].append(round(now_s() - started_s, 3))
        for channel in traced:
            value = channel.peek()
            decimals = channel.quantity.decimals + SPARE_DECIMALS
            trace[channel.name].append(None if value is None else round(value, decimals))
        timer = loop.call_later(period_s, add_point)

    timer = loop.call_soon(add_point)
    try:
        yield trace
    finally:
        timer.cancel()


def points(trace: Trace, name: str) -> list[tuple[float, float]]:
    """One column against time, without its faulty samples."""
    pairs = zip(trace.get("time_s", ()), trace.get(name, ()), strict=False)
    return [(t_s, value) for t_s, value in pairs if t_s is not None and value is not None]
