"""Moving gas through the rig: up to a pressure from the dispenser, and down to one through the vent."""

import asyncio
import math
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress

from hal.channel import Sample
from hal.clock import now_s
from hal.facts import Plumbing
from hal.moved import keep_moved_names
from hal.text import Text
from procedures.job import Abort
from procedures.operator import Gauge, Live, Message, Operator
from procedures.rig import Rig
from procedures.steps.chill import Chill
from procedures.steps.reading import gathering

LOOK_S = 0.1
RATE_LOOKS = 6
ABANDONED_S = 600.0
MOVING_MPA = 0.2
EMPTY_MPA = 0.3  # A class 0.25 transmitter for 100 MPa may read 0.25 MPa with nothing in the line.
LINE_VENT_S = (2.0, 20.0, 180.0)  # at least; at most while nothing happens; at most
TAP_S, MOST_TAPS, MOST_VENTINGS = 1.0, 8, 3
# Expansion chills the gas, and the thermometer lags it. Venting looks further ahead than the supervisor, and rests.
AHEAD_LAGS = 3
REST_BELOW_K, RESUME_ABOVE_K = 6.0, 10.0  # over the cylinder's limit
CHARGE_S, HOLD_S, HELD_SHARE, FIRST_VENT_S = 2.0, 3.0, 0.8, 2.0
NOT_HOLDING = Text("The line does not hold its pressure. Check the vent and the joints.")
REST_S, LONGEST_REST_S = 30.0, 3600.0
COLD_AIR_K = 14.0
"""In air nearer than this to the cylinder's limit, a rest does not warm the gas enough to go on venting."""
TOO_COLD = Text("Too cold to vent: {value} °C. The cylinder must stay above {limit} °C.")


def plumbing_of(rig: Rig) -> Plumbing:
    """The rig's gas path. Raises `Abort` if it has none."""
    if rig.facts.plumbing is None:
        raise Abort(Text("This board has no gas path"))
    return rig.facts.plumbing


def progress(rig: Rig, sensor: str, target_mpa: float) -> Callable[[], Gauge]:
    """A live gauge of the pressure, shown large, with a bar from where it is now to the target."""
    channel = rig.channels[sensor]
    from_mpa = channel.peek() or 0.0
    names = ("flow_kg_min", "cylinder_c") if target_mpa > from_mpa else ("cylinder_c",)  # The vent is past the meter.
    beside = [rig.channels[name] for name in names if name in rig.channels]

    def gauge() -> Gauge:
        p_mpa = channel.peek()
        share = 0.0 if p_mpa is None or target_mpa == from_mpa else (p_mpa - from_mpa) / (target_mpa - from_mpa)
        figure = "---" if p_mpa is None else f"{p_mpa:z.1f}"
        return Gauge(figure, "MPa", [" ".join(other.shown() for other in beside)], share=min(1.0, max(0.0, share)))

    return gauge


async def receive(rig: Rig, target_mpa: float, attend: Awaitable[object], *, into_cylinder: bool = True) -> float:
    """Hold the inlet open until the pressure will coast to the target, or `attend` returns; gives where it ended.

    The dispenser drives the fill and pauses as it likes, so a lack of flow ends nothing until it has lasted
    ten minutes.
    """
    sensor = rig.channels["cylinder_mpa" if into_cylinder else "line_mpa"]
    lag_s = plumbing_of(rig).valve_lag_s
    attending = asyncio.ensure_future(attend)
    with rig.attentive():
        try:
            with rig.opened("inlet", *["cylinder"] * into_cylinder) as lease:
                recent = deque([moved := sensor.sample()], maxlen=RATE_LOOKS)
                left_s = math.inf
                while left_s > LOOK_S and not attending.done() and now_s() - moved.t_s < ABANDONED_S:
                    await lease.sleep(LOOK_S)
                    if sensor.peek() is None:  # The supervisor decides whether a missing sample matters.
                        continue
                    recent.append(sample := sensor.sample())
                    moved = sample if sample.value > moved.value + MOVING_MPA else moved
                    left_s = _time_to_reach_s(recent, target_mpa) - lag_s
                if 0 < left_s <= LOOK_S:
                    await lease.sleep(left_s)
            if attending.done():
                attending.result()  # Its failure is this step's failure.
        finally:
            attending.cancel()
        await asyncio.sleep(lag_s + LOOK_S)
        return sensor.read()


def _time_to_reach_s(recent: deque[Sample], target_mpa: float) -> float:
    first, last = recent[0], recent[-1]
    if last.value >= target_mpa:
        return 0.0
    if last.value <= first.value:
        return math.inf
    return last.t_s - now_s() + (target_mpa - last.value) * (last.t_s - first.t_s) / (last.value - first.value)


async def until_ended(operator: Operator, key: str, title: Text, gauge: Callable[[], Gauge]) -> None:
    """Show a fill until the operator says that the dispenser has ended it."""
    with operator.watch(Live(key, title, gauge=gauge, ok=Text("End the fill"))) as watch:
        await watch.pressed()


async def vent_cylinder(rig: Rig, operator: Operator, target_mpa: float) -> None:
    """Let the cylinder down, resting whenever it is about to get too cold. OK ends it early.

    A hole in the line would pass for the vent. So the line is seen to hold at the start, and again after the first few
    seconds, in which the supervisor learns the vent's pace. Raises `Abort` if it does not hold, or if resting does not
    warm the cylinder.
    """
    pressure, temperature = rig.channels["cylinder_mpa"], rig.channels["cylinder_c"]
    coldest_c, plumbing = rig.facts.limits.cylinder_min_c, plumbing_of(rig)
    gauge = progress(rig, "cylinder_mpa", target_mpa)
    proofs_due = 2

    def is_due() -> bool:
        return pressure.read() > target_mpa and watch.pressed_s is None

    async def vent(longest_s: float) -> None:
        end_s = now_s() + longest_s
        chill.restart()
        with rig.opened("cylinder", "vent") as lease:
            while is_due() and now_s() < end_s and chill.heading_c() > coldest_c + REST_BELOW_K:
                await lease.sleep(2 * LOOK_S)

    with (
        operator.watch(Live("venting", Text("Venting"), gauge=gauge, ok=Text("Shut the vent"))) as watch,
        gathering(temperature) as samples,
    ):
        chill = Chill(
            pressure, temperature, samples, AHEAD_LAGS * (plumbing.cylinder_sensor_lag_s + plumbing.valve_lag_s)
        )
        vented_s = now_s()
        while is_due():
            chill.check_thermometer()
            if temperature.read() > coldest_c + RESUME_ABOVE_K:
                if proofs_due:
                    proofs_due -= 1
                    await _prove_line(rig)
                await vent(FIRST_VENT_S + plumbing.opening_s if proofs_due else math.inf)
                vented_s = now_s()
                if proofs_due:
                    continue
            elif now_s() - vented_s > LONGEST_REST_S or _air_c(rig) <= coldest_c + RESUME_ABOVE_K:
                raise Abort(TOO_COLD(value=f"{temperature.read():.0f}", limit=f"{coldest_c:g}"))
            if is_due() and await _gives_up_resting(operator, gauge):
                return


async def _gives_up_resting(operator: Operator, gauge: Callable[[], Gauge]) -> bool:
    with operator.watch(Live("warming", Text("Too cold: paused"), gauge=gauge, ok=Text("Give up"))) as rest:
        with suppress(TimeoutError):
            await asyncio.wait_for(rest.pressed(), REST_S)
        return rest.pressed_s is not None


async def _prove_line(rig: Rig) -> None:
    line = rig.channels["line_mpa"]
    with rig.attentive():
        await charge_line(rig)
        charged_mpa = line.read()
        await asyncio.sleep(HOLD_S)
        if line.read() < HELD_SHARE * charged_mpa - EMPTY_MPA:
            raise Abort(NOT_HOLDING)


def _air_c(rig: Rig) -> float:
    """The air's temperature, or NaN on a rig that cannot tell."""
    air_c = rig.channels["ambient_c"].peek() if "ambient_c" in rig.channels else None
    return math.nan if air_c is None else air_c


def is_line_empty(rig: Rig) -> bool:
    """Whether the line's pressure reads as empty. A line whose sensor has failed does not count as empty."""
    p_mpa = rig.channels["line_mpa"].peek()
    return p_mpa is not None and p_mpa < EMPTY_MPA


def _emptying(rig: Rig) -> Live:
    return Live("venting_line", Text("Venting the line"), gauge=progress(rig, "line_mpa", 0))


async def vent_line(rig: Rig, operator: Operator) -> None:
    """Open the vent, with the cylinder shut, until the line is empty or has stopped emptying."""
    with operator.watch(_emptying(rig)):
        await _vent_line(rig)


async def _vent_line(rig: Rig) -> None:
    shortest_s, stalled_s, longest_s = LINE_VENT_S
    line, started_s = rig.channels["line_mpa"], now_s()
    halved_mpa, halved_s = line.peek() or 0.0, started_s
    with rig.opened("vent") as lease:
        while now_s() - halved_s < stalled_s and now_s() - started_s < longest_s:
            await lease.sleep(0.5)
            if is_line_empty(rig) and now_s() - started_s >= shortest_s:
                await lease.sleep((now_s() - started_s) / 2)  # for what the sensor cannot tell from nothing
                break
            if (p_mpa := line.peek() or 0.0) < halved_mpa / 2:
                halved_mpa, halved_s = p_mpa, now_s()
    await asyncio.sleep(2)


async def empty_line(rig: Rig, operator: Operator) -> bool:
    """Vent the line, and then the pipe before the inlet. False if the hose turns out to be under pressure.

    That pipe lies between the receptacle's check valve and the inlet, and has no vent. Since inlet and vent are never
    open together, it is let into the empty line, a share at a time. A hose under pressure fills it up again.
    """
    line, plumbing = rig.channels["line_mpa"], plumbing_of(rig)
    with operator.watch(_emptying(rig)):
        before_mpa = math.inf if is_line_empty(rig) else line.peek() or math.inf
        await _vent_line(rig)
        for _ in range(MOST_TAPS):
            if not is_line_empty(rig):
                return True  # What is wrong lies in the line, and the caller sees it there.
            with rig.opened("inlet") as lease:
                await lease.sleep(TAP_S + plumbing.opening_s)
                risen_mpa = line.peek() or 0.0
            await _vent_line(rig)
            if risen_mpa < EMPTY_MPA:
                return True
            if risen_mpa > before_mpa * (1 + plumbing.receptacle_share) / 2:
                return False
            before_mpa = risen_mpa
    return False


async def charge_line(rig: Rig, *, to_receptacle: bool = False) -> None:
    """Bring the line to the cylinder's pressure, and with it the pipe before the inlet if that is asked for."""
    with rig.opened("cylinder", *["inlet"] * to_receptacle) as lease:
        await lease.sleep(CHARGE_S + plumbing_of(rig).opening_s)


async def make_line_safe(rig: Rig, operator: Operator, *, afresh: bool = False) -> None:
    """Vent until the rig has proved its line empty, or has found that it cannot: `rig.gas.is_vented` says which.

    `afresh` distrusts an earlier proof, since a hose that is on may have filled the pipe before the inlet unseen.
    """
    line, cylinder = rig.channels["line_mpa"], rig.channels["cylinder_mpa"]
    for attempt in range(MOST_VENTINGS):
        if rig.gas.is_vented and (attempt or not afresh):
            return
        if attempt and not is_line_empty(rig):
            body = Text("Still {pressure}. Check the sensor's zero. OK vents again.")(pressure=line.shown())
            await operator.tell(Message("vent_line", Text("Stay connected"), body, is_warning=True))
        elif attempt:
            # A sensor that has sunk to zero looks like an empty line, so it has to be seen to rise and to fall.
            if rig.gas.has_leaked or (cylinder.peek() or 0.0) < EMPTY_MPA:
                return
            with operator.watch(_emptying(rig)):
                await charge_line(rig)
        await clear_inlet(rig, operator)


async def clear_inlet(rig: Rig, operator: Operator) -> bool:
    """Empty the line and the pipe before the inlet, and say whether the hose was free of pressure.

    If the hose is under pressure, the operator is told, and `empty_line` is tried once more.
    """
    if await empty_line(rig, operator):
        return True
    body = Text("Hose under pressure. Stop the dispenser or nitrogen. Vent the hose.")
    await operator.tell(Message("stop", Text("Stay connected"), body, is_warning=True))
    return await empty_line(rig, operator)


keep_moved_names(__name__)
