"""The guard's whole program, pin layer included, under MicroPython on a pseudo-terminal."""

import os
import signal
import subprocess
import sys
import time

import pytest
import serial

from board.guard import logic
from board.sim.guard.process import GuardProcess
from hal.drivers.guard import wire

pytestmark = pytest.mark.realtime

# The pins of docs/builder/guard.md.
METER, DISPENSER, OVERPRESSURE, EMERGENCY_STOP = 10, 11, 13, 14

# A loaded machine may starve it into a latch, so it clears whatever it finds and asks again.
BEATER = """
import asyncio, sys
from hal.drivers.guard.config import PicoConfig
from hal.drivers.guard.link import GuardLink
from hal.drivers.serial_link import Port, SerialLink
from hal.facts import Standards

async def main():
    config = PicoConfig(port=Port(path=sys.argv[1]))
    guard = GuardLink(SerialLink(config.port), config, Standards())
    while True:
        guard.beat(not guard.fault)
        if guard.fault:
            guard.clear()
        await asyncio.sleep(0.02)

asyncio.run(main())
"""


@pytest.fixture
def guard(micropython):
    with GuardProcess() as guard:
        yield guard


class Talk:
    def __init__(self, port):
        self.port, self.count = port, 0

    def until(self, command, is_wanted):
        for _ in range(500):
            self.count += 1
            self.port.write(wire.encode(self.count, command))
            time.sleep(0.01)
            while (status := wire.Status(*wire.decode(self.port.readline()[:-1]))).answers != self.count:
                pass
            if is_wanted(status):
                return status
        raise AssertionError(status)


@pytest.fixture
def talk(guard):
    with serial.Serial(guard.path, timeout=30) as port:
        yield Talk(port)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP], ids=lambda how: how.name)
def test_the_line_drops_when_the_firmware_dies(guard, how):
    with subprocess.Popen([sys.executable, "-c", BEATER, guard.path]) as beater:
        try:
            guard.wait_for(True, timeout_s=60)
            beater.send_signal(how)
            os.waitid(os.P_PID, beater.pid, os.WEXITED | os.WSTOPPED | os.WNOWAIT)
            time.sleep(0.3)
            guard.wait_for(False, max(t_s for t_s, is_up in guard.transitions if is_up))
            assert not guard.is_up
        finally:
            beater.kill()


def test_the_line_is_stamped_on_the_monotonic_clock_and_held_for_the_timeout(guard, talk):
    talk.until(wire.REST, lambda status: not status.cause)
    before_s = time.monotonic()
    talk.until(wire.ENABLE, lambda status: status.is_up)
    up_s, down_s = guard.wait_for(True), guard.wait_for(False)
    assert before_s < up_s < down_s < time.monotonic()
    assert down_s >= before_s + 0.1
    assert talk.until(wire.REST, lambda status: status.cause).cause == logic.NO_HEARTBEAT


@pytest.mark.parametrize(("pin", "cause"), [(OVERPRESSURE, logic.OVERPRESSURE), (EMERGENCY_STOP, logic.EMERGENCY_STOP)])
def test_an_open_contact_latches(guard, talk, pin, cause):
    guard.set_input(pin, True)
    assert talk.until(wire.REST, lambda status: status.cause).cause == cause
    guard.set_input(pin, False)
    assert talk.until(wire.REST, lambda status: True).cause == cause
    talk.until(wire.CLEAR, lambda status: not status.cause)
    assert guard.transitions == []


def test_each_pulse_input_counts_and_stamps_falling_edges(guard, talk):
    before = talk.until(wire.ASK, lambda status: True)
    for pin in [METER] * 5 + [DISPENSER] * 3:
        guard.set_input(pin, True)
        guard.set_input(pin, False)
    after = talk.until(wire.ASK, lambda status: status.dispenser_pulses == 3)
    stamps = [(us - before.now_us) % 2**30 for us in (after.meter_us, after.dispenser_us, after.now_us)]
    assert (after.meter_pulses, stamps) == (5, sorted(stamps))


def test_an_interrupt_from_mpremote_ends_the_program_with_the_line_low(guard, talk):
    talk.until(wire.REST, lambda status: not status.cause)
    talk.until(wire.ENABLE, lambda status: status.is_up)
    guard.process.send_signal(signal.SIGINT)
    assert guard.process.wait(30) == 0
    guard.wait_for(False)
