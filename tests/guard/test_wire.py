"""The two ends of the wire, which share no code, against each other."""

from hypothesis import given, settings
from hypothesis import strategies as st

import board.guard
from board.guard import logic
from board.guard import wire as pico
from hal.drivers.guard import link
from hal.drivers.guard import wire as rig


def test_both_ends_use_the_same_numbers():
    assert rig.PROTOCOL == board.guard.PROTOCOL
    assert (rig.REST, rig.ENABLE, rig.CLEAR, rig.ASK) == (logic.REST, logic.ENABLE, logic.CLEAR, logic.ASK)
    masks = (logic.TICKS_MASK, logic.COUNT_MASK, logic.PULSES_MASK)
    assert [mask + 1 for mask in masks] == [rig.TICKS_PERIOD, rig.COUNT_PERIOD, rig.PULSES_PERIOD]
    assert set(link.CAUSES) == {logic.NO_HEARTBEAT, logic.OVERPRESSURE, logic.EMERGENCY_STOP, logic.NOT_ARMED}


def test_the_checksum_is_the_standard_crc_32():
    """CBF43926 is its published check value."""
    assert pico.encode((123456789,)) == b"$123456789*cbf43926\n"


def test_every_heartbeat_is_read_back_and_cannot_interrupt_micropython():
    for count in range(0, rig.COUNT_PERIOD, 7):
        line = rig.encode(count, count % 4)[:-1]
        assert pico.decode(line) == [rig.PROTOCOL, count, count % 4]
        assert line.decode("ascii").isprintable()


@settings(deadline=None)
@given(st.lists(st.integers(0, 2**30 - 1), min_size=2, max_size=11), st.binary(), st.data())
def test_a_status_is_read_whole_after_any_litter_or_not_at_all(numbers, litter, data):
    line = pico.encode(tuple(numbers))[:-1]
    assert len(line) <= rig.LONGEST
    assert rig.decode(litter + line) == numbers
    damaged = bytearray(line)
    damaged[data.draw(st.integers(0, len(line) - 1))] ^= data.draw(st.integers(1, 255))
    assert rig.decode(bytes(damaged)) == []


def test_neither_end_takes_its_own_echo_for_the_other():
    assert rig.decode(rig.encode(1, rig.REST)[:-1]) == pico.decode(pico.encode((1, 1, 0))[:-1]) == []
