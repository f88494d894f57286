"""The steps that compare sensors with each other and with a display, and show that each is on its own channel."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from decimal import Decimal

from firmware.commissioning.examination import NOTHING_HAPPENS, OF, Examination
from firmware.doctor import doubtful_units, thermometers_against
from hal.channel import Channel, Sample, SensorFault
from hal.text import Text, Words
from procedures.operator import Gauge, Live, Number
from procedures.steps.reading import gathering
from procedures.steps.valving import EMPTY_MPA

PRESSURES = ("line_mpa", "cylinder_mpa")
PROBES = ("line_c", "cylinder_c", "nozzle_c", "measure_c")
NOTICE_S = 3.0
AIR_LIMIT_K, RISEN_K, LEAST_STEP_K = 2.0, 2.0, 5.0
SETTLED_SHARE, LONGEST_DIP_S = 0.02, 600.0
SCALE_INTERVALS = 2
SWAPPED = Text("it is read as {other}. The two are swapped.")
UNANSWERED = Text("no reading answers to it.")
ZERO_OR_GAS = Text("{sensor} is {value}, with no gas. Check its zero and its shunt.")


def fitted(channels: Mapping[str, Channel], names: Sequence[str]) -> list[Channel]:
    return [channels[name] for name in names if name in channels]


def _readable(exam: Examination, channels: Sequence[Channel]) -> list[Channel]:
    """The channels that give a reading. Each of the others is noted as a fault."""
    for channel in channels:
        try:
            channel.sample()
        except SensorFault as fault:
            exam.note(False, fault.text)
    return [channel for channel in channels if channel.peek() is not None]


async def pressures(exam: Examination) -> None:
    """Check that both pressures read zero with no gas, and that each fails when its own transmitter is unplugged."""
    channels = _readable(exam, fitted(exam.hardware.channels, PRESSURES))
    for channel in channels:
        label, p_mpa = channel.quantity.label, channel.peek() or 0.0
        # Only the technician can tell gas from a zero that is out.
        if p_mpa >= EMPTY_MPA and not await exam.confirms("gauge_zero", label, Text("Is the rig empty, by its gauge?")):
            exam.note_undone(label, Text("there is gas in the rig"))
            return
        is_zero = abs(p_mpa) < EMPTY_MPA
        exam.note(is_zero, (OF(name=label) if is_zero else ZERO_OR_GAS(sensor=label))(value=channel.shown()))
    for channel in channels:
        label = channel.quantity.label
        await exam.instruct("unplug_sensor", label, Text("Unplug this transmitter at the pipe. Then press OK."))
        await _wait(exam, label)
        _note_which(exam, channel, [each for each in channels if each.peek() is None])
        await exam.instruct("replug_sensor", label, Text("Plug it in again. Then press OK."))
        await _wait(exam, label)
    _readable(exam, channels)


async def _wait(exam: Examination, title: Words) -> None:
    with exam.operator.watch(Live("listening", title, Text("Reading each one"))), exam.rig.attentive():
        await asyncio.sleep(NOTICE_S)


def _note_which(exam: Examination, wanted: Channel, answered: Sequence[Channel]) -> None:
    others = [channel for channel in answered if channel is not wanted]
    if others and wanted in answered:
        fault = Text("{other} answers to it too.")(other=others[0].quantity.label)
    else:
        fault = SWAPPED(other=others[0].quantity.label) if others else UNANSWERED
    exam.note_working(answered == [wanted], wanted.quantity.label, fault)


async def thermometers(exam: Examination) -> None:
    """Check the thermometers against the air, and each probe's channel and lag by dipping it in warm water.

    Each probe must answer on its own channel, and none may be slower than the board file says.
    """
    title = Text("Thermometers")
    await exam.instruct("probes_at_rest", title, Text("Leave every probe in the same air for ten minutes."))
    question = Number("air_c", Text("Air temperature"), Text("By another thermometer"), "°C", 1, -20, 50)
    air_c = float(Decimal(await exam.operator.ask(question, back=True)))
    probes = _readable(exam, fitted(exam.hardware.channels, PROBES))
    for _, agrees, words in thermometers_against(exam.hardware, air_c, AIR_LIMIT_K):
        exam.note(agrees, words)
    for probe in probes:
        await _dip(exam, probe, probes)


async def _dip(exam: Examination, probe: Channel, probes: Sequence[Channel]) -> None:
    label = probe.quantity.label
    await exam.instruct("dip_next", label, Text("Have water 20 K warmer than the air. After OK, dip this probe in it."))
    with ExitStack() as stack:
        traces = {each: stack.enter_context(gathering(each)) for each in probes}

        def risen() -> list[Channel]:
            return [each for each, trace in traces.items() if trace and _rise_k(trace) > RISEN_K]

        if not await exam.sees(Live("dip", label, Text("Dip it now"), ok=NOTHING_HAPPENS), risen):
            await exam.note_unseen(label, UNANSWERED)
            return
        answering = risen()[0]
        trace = traces[answering]
        screen = Live("dipped", label, Text("Keep stirring"), lambda: Gauge(lines=[answering.shown()]), Text("Give up"))
        has_settled = await exam.sees(screen, lambda: answering.peek() is None or _has_settled(trace))
        if not _readable(exam, [answering]):
            return
        _note_which(exam, probe, risen() or [answering])
    if not has_settled or _rise_k(trace) < LEAST_STEP_K:
        exam.note_undone(Text("Lag of {name}")(name=label), Text("it did not rise by 5 K and settle"))
    else:
        _note_lag(exam, probe, time_constant_s(trace))


def _rise_k(trace: Sequence[Sample]) -> float:
    """The rise of a trace from its lowest reading. A probe that was dipped before may still have been cooling."""
    return trace[-1].value - min(sample.value for sample in trace)


def _crossing_s(trace: Sequence[Sample], share: float) -> float:
    """When the rise last passed this share of its height."""
    level = trace[-1].value - (1 - share) * _rise_k(trace)
    index = max((index for index, sample in enumerate(trace[:-1]) if sample.value < level), default=None)
    if index is None:
        return trace[0].t_s
    low, high = trace[index : index + 2]
    return low.t_s + (high.t_s - low.t_s) * (level - low.value) / (high.value - low.value)


def _has_settled(trace: Sequence[Sample]) -> bool:
    """Whether the last third of the time since the rise began has added almost nothing to it."""
    since_s = trace[-1].t_s - _crossing_s(trace, 0.1)
    is_level = trace[-1].t_s - _crossing_s(trace, 1 - SETTLED_SHARE) > max(NOTICE_S, since_s / 3)
    return is_level or since_s > LONGEST_DIP_S


def time_constant_s(trace: Sequence[Sample]) -> float:
    """The time constant of a first-order rise.

    It comes from the times at which the rise passes 28.3 % and 63.2 %, so that its start is not needed.
    """
    return 1.5 * (_crossing_s(trace, 0.632) - _crossing_s(trace, 0.283))


def _note_lag(exam: Examination, probe: Channel, lag_s: float) -> None:
    """Note a probe's lag, judged against the board file's.

    A probe is slower in gas than in stirred water, so the board file's figure must be at least this one.
    """
    key = {"line_c": "line_sensor_lag_s", "cylinder_c": "cylinder_sensor_lag_s"}.get(probe.name, "")
    allowed_s = getattr(exam.hardware.facts.plumbing, key, None)
    words = Text("{name}: lag {value} s")(name=probe.quantity.label, value=f"{lag_s:.1f}")
    note_lag(exam, words, allowed_s is None or lag_s <= allowed_s, key)


def note_lag(exam: Examination, words: Text, is_allowed: bool, key: str) -> None:
    """Note a measured lag. One that is not allowed is a fault, which names the board file's `key`."""
    exam.note(is_allowed, words if is_allowed else Text("{lag}, more than plumbing.{key}.")(lag=words, key=key))


async def instruments(exam: Examination) -> None:
    """Check that the meter's total and the scale's weight are what their own displays show."""
    channels = exam.hardware.channels
    for total in _readable(exam, fitted(channels, ["meter_total_kg"])):
        question = Number("meter_shows", Text("Master meter"), Text("Its total, in kg"), "kg", 3, -999999, 999999)
        if not await _compare(exam, total, question, max(0.001, 2 * total.resolution)):  # Only gas could raise it.
            exam.note(True, Text("The meter's total is too small to prove its unit. Repeat this after the first gas."))
        if units := doubtful_units(exam.hardware):
            question_of_units = Text("Is the meter set to {units}?")(units=", ".join(units.values()))
            is_right = await exam.confirms("meter_units", Text("Master meter"), question_of_units)
            exam.note_working(is_right, Text("Meter's units"), Text("give them in the board file."))
    if "scale_kg" in channels:
        await exam.instruct("load_scale", Text("Scale"), Text("Clear any tare, and put a load on the scale."))
    for scale in _readable(exam, fitted(channels, ["scale_kg"])):
        question = Number("scale_shows", Text("Scale"), Text("Its display, in kg"), "kg", 4, -9999, 9999)
        if not await _compare(exam, scale, question, SCALE_INTERVALS * scale.resolution):
            exam.note_undone(Text("Scale"), Text("so small a figure reads alike in any unit"))


async def _compare(exam: Examination, channel: Channel, question: Number, limit_kg: float) -> bool:
    """Note whether the channel agrees with its display. False if it does, but at a figure too small to tell.

    A display may have fewer digits than the rig is sent. The zeros that end the keyed figure are taken for that.
    """
    for asked in (question, replace(question, body=Text("It differs. Key it again"))):
        shown = Decimal(await exam.operator.ask(asked, back=True))
        if not _readable(exam, [channel]):
            return True
        kg, doubt_kg = channel.read(), limit_kg + 10.0 ** min(-1, int(shown.normalize().as_tuple().exponent))
        if agrees := abs(kg - float(shown)) <= doubt_kg:
            break
    words = Text("{name}: the rig reads {value}, its display {shown} kg")
    exam.note(agrees, words(name=channel.quantity.label, value=channel.shown(), shown=f"{shown:f}"))
    return not agrees or abs(kg) > 10 * doubt_kg
