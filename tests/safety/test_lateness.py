"""Nothing holds up the safety cycle, a glitch ends nothing, and a trip for lateness names its cause."""

import asyncio
import subprocess
import sys
import threading
import time
from functools import partial
from itertools import count
from types import SimpleNamespace

import pytest

from firmware.records.trail import line_of
from firmware.safety import causes
from firmware.safety.lateness import slowest_callback, timing_callbacks
from hal.channel import CHIP_SILENT, STALE
from hal.drivers.buses import ThreadRunner
from hal.drivers.current_loop import LOOP_LOW
from hal.drivers.mcp4725 import CurrentOutputConfig, Mcp4725
from hal.drivers.mcp23008 import Mcp23008
from hal.parts import Key
from hal.text import Problem, Text
from procedures.record import Note, Record, Resumed, Tripped
from procedures.steps.hold import NOTE, is_tight
from procedures.steps.valving import receive, vent_cylinder
from tests.hydrogen_dispenser.jobs import assert_safe, calibrate, holds
from tests.journeys import script
from tests.safety.test_supervisor import cause, hold_open, on_the_rig, start_dispenser
from tools.benchmarks.load import OPENED


@pytest.mark.parametrize("burst", [1, 2])
def test_hundreds_of_bus_errors_end_neither_a_fill_nor_a_vent(tmp_path, burst):
    async def work(session):
        rig, bus, missing = session.app.rig, session.bench.i2c, []

        async def look():
            while True:
                await asyncio.sleep(0.005)
                missing.extend(name for name in ("line_mpa", "cylinder_mpa") if rig.channels[name].peek() is None)

        looking, first = asyncio.create_task(look()), bus.transfers
        bus.spoilt = {first + 37 * number + more for number in range(1, 5000) for more in range(burst)}
        start_dispenser(session)
        end_mpa = await receive(rig, 14, asyncio.Event().wait())
        await vent_cylinder(rig, session.panel, 13)
        looking.cancel()
        assert (cause(session), missing) == (None, [])
        assert end_mpa == pytest.approx(14, abs=0.15)
        assert session.world.true_value("cylinder_mpa") < 13.2
        assert bus.transfers - first > 200 * 37

    on_the_rig(tmp_path, work)


def test_a_thermometer_that_misses_one_conversion_keeps_its_reading(tmp_path):
    async def work(session):
        chip = session.bench.chips.spi[session.bench.board.thermometers["cylinder_c"].chip_select]
        channel, transfer, spoilt = session.app.rig.channels["cylinder_c"], chip.transfer, []
        chip.transfer = lambda data: bytes(len(data)) if len(data) > 2 and spoilt and spoilt.pop() else transfer(data)
        for misses, is_kept in ((1, True), (2, False)):
            spoilt += [True] * misses
            readings = [await asyncio.sleep(0.05, channel.peek()) for _ in range(60)]
            assert (spoilt, None not in readings) == ([], is_kept)

    on_the_rig(tmp_path, work)


def test_the_slowest_callback_is_named_by_its_task_and_its_place():
    async def hog(seconds):
        time.sleep(seconds)  # noqa: ASYNC251
        await asyncio.sleep(0)

    async def main():
        assert slowest_callback() == "none over 10 ms"
        await asyncio.gather(asyncio.create_task(hog(0.02), name="small"), asyncio.create_task(hog(0.6), name="large"))
        return slowest_callback()

    with timing_callbacks():
        name, milliseconds = asyncio.run(main()).split(", ")
    assert name.startswith("task large up to ")
    assert ".hog:" in name
    assert int(milliseconds.removesuffix(" ms")) >= 600


def test_a_trip_for_lateness_is_stored_with_the_slowest_callback_and_costs_no_new_hold(tmp_path):
    async def stall(session):
        asyncio.get_running_loop().call_later(20, session.app.supervisor.trip, causes.LATE(late=120))
        return False

    async def leave(session):
        trail.extend(line_of(link).brief for link in session.context.store.trail())
        await session.hands.press(Key.STOP)

    trail = []
    steps = script(("filling", stall), ("unfinished", "resume"), ("filling", leave), ("unfinished", "end"))
    done = calibrate(tmp_path, sim={"vent_g_s": 100}, interfere=steps)
    assert ([trip.cause for trip in done.record.trips], len(holds(done))) == (["stalled", "stop"], 1)
    assert [line["slowest"] for line in trail if line.get("cause") == "stalled"] == ["none over 10 ms"]
    assert_safe(done)


def silence(reason):
    return causes.SENSOR(fault=Text("{sensor}: {reason}")(sensor=Text("Line pressure"), reason=reason))


@pytest.mark.parametrize(
    ("trip", "stands"),
    [(causes.LATE(late=120), True), (causes.GUARD(fault="x"), True), (causes.BLIND, True),
     (silence(CHIP_SILENT), True), (silence(STALE), True), (silence(LOOP_LOW), False), (causes.FALLING, False),
     (causes.CONTACTS["hydrogen_alarm"], False), (causes.CONTACTS["emergency_stop"], False),
     (causes.SURGE(value=1, limit=2), False)],
)  # fmt: skip
def test_a_hold_outlasts_only_a_trip_that_left_the_gas_path_alone(trip, stands):
    record = Record.of("X-1", OPENED)
    values = {"finding": "tight", "interruptions": "0", "disturbances": "0"}
    record.apply(Note(key=NOTE, label=Text("Leak hold"), values=values))
    record.apply(Tripped(cause=trip.cause, text=trip.text.fixed()))
    assert is_tight(record) is stands


def test_a_hold_that_an_earlier_release_stored_lapses_at_the_upgrade():
    record = Record.of("X-1", OPENED)
    record.apply(Tripped(cause="stalled", text=causes.EXPIRED.text.fixed()))
    record.apply(Note(key=NOTE, label=Text("Leak hold"), values={"finding": "tight", "interruptions": "1"}))
    assert is_tight(record)
    record.apply(Resumed(after_restart=True, version="2", checksum="", board={}))
    assert not is_tight(record)


def test_memory_is_locked_exactly_when_the_rig_says_so():
    script = "from tools.interpreter import lock_memory; print(lock_memory(), open('/proc/self/status').read())"
    said = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert (said[0] == "True") == (int(said[said.index("VmLck:") + 1]) > 0)


@pytest.mark.parametrize("chip", ["expander", "current output"])
def test_switching_an_output_does_not_wait_for_a_stuck_bus_and_the_last_wish_wins(chip):
    freed, written, runner = threading.Event(), [], ThreadRunner()
    freed.set()
    bus = SimpleNamespace(write=lambda address, data: freed.wait() and written.append(data.hex()))
    if chip == "expander":
        switch, off = partial(Mcp23008(bus, 0x20, runner).set, 3), ["0a00", "0000"]
    else:
        output = Mcp4725(bus, CurrentOutputConfig(chip="mcp4725", full_scale_ma=22), runner)
        switch, off = lambda on: output.set_ma(20 * on), ["0000"]
    freed.clear()
    try:
        for on in (True, False):
            with pytest.raises(Problem, match="not answer"):
                switch(on)
    finally:
        runner.close()
        freed.set()
    for thread in threading.enumerate():
        if thread.name.startswith("i2c"):
            thread.join(10)
    assert written[-len(off) :] == off


def test_the_current_input_rests_while_the_gas_path_is_open(tmp_path):
    async def work(session):
        samples = []
        session.app.rig.channels["loop_ma"].listeners.append(samples.append)
        await hold_open(session, "cylinder", seconds=5)
        resting = len(samples)
        await hold_open(session, "gas1", seconds=5)
        return resting, len(samples) - resting

    resting, reading = on_the_rig(tmp_path, work, "full")
    assert (resting <= 7, reading >= 48) == (True, True)


def test_what_the_firmware_puts_off_is_still_there_when_it_is_used():
    script = """
import sys
from tools.interpreter import importing_firmware
with importing_firmware():
    import firmware.app, gpiozero, luma.oled.device
from firmware.version import software
version = software().version
assert not {"email", "cbor2._cbor2"} & sys.modules.keys()
import importlib.metadata
metadata = importlib.metadata
assert gpiozero.devices.entry_points(group="gpiozero_pin_factories").names >= {"lgpio"}
assert metadata.version("calrig") == version and issubclass(metadata.PackageNotFoundError, ImportError)
assert luma.core.bitmap_font.cbor2.dumps(1) == bytes([1])
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == ""


@pytest.mark.parametrize("when", ["opening", "shutting", "stop"])
def test_an_expander_that_falls_silent_trips_the_rig_and_stays_in_the_way_until_it_has_shut(tmp_path, when):
    async def work(session):
        bench, supervisor = session.bench, session.app.supervisor
        chips, address = bench.i2c.chips, bench.board.expander.address
        chip = chips[address]
        with session.app.rig.opened("gas1") as lease:
            await lease.sleep(0 if when == "opening" else 1)
            del chips[address]
            if when == "stop":
                supervisor.trip(causes.STOP)
            await lease.sleep(0.5)
        await asyncio.sleep(1)
        assert "solenoids do not answer" in str(supervisor.announced[-1].text)
        assert (bench.enabled, session.world.open_valves) == (False, set())
        assert "solenoids do not answer" in str((await supervisor.clear()).text)
        chips[address] = chip
        await asyncio.sleep(1.5)
        assert (bench.pin_high("gas1"), await supervisor.clear()) == (False, None)

    on_the_rig(tmp_path, work, "full")


@pytest.mark.parametrize("board", ["full", "master-meter"])
def test_no_spoilt_bit_of_a_result_is_taken_for_a_pressure(tmp_path, board):
    async def work(session):
        rig, chip, errors_mpa, numbers = session.app.rig, session.bench.chips.converters[0], [], count()
        code, top_bit = chip._code, 22 if board == "full" else 14
        chip._code = lambda: code() ^ ((n := next(numbers)) % 7 == 0) << top_bit - n % 5
        for name in ("line_mpa", "cylinder_mpa"):
            rig.channels[name].listeners.append(
                lambda sample, name=name: errors_mpa.append(abs(sample.value - session.world.true_value(name)))
            )
        await hold_open(session, "cylinder", seconds=2)
        errors_mpa.clear()
        start_dispenser(session)
        await receive(rig, 14, asyncio.Event().wait())
        assert (cause(session), session.world.true_value("cylinder_mpa")) == (None, pytest.approx(14, abs=0.15))
        assert len(errors_mpa) > 2000
        assert max(errors_mpa) < 0.5

    on_the_rig(tmp_path, work, board)


def test_a_trip_that_the_card_refused_is_stored_once_when_it_takes_writes_again(tmp_path):
    async def work(session):
        store = session.context.store
        audit = store.audit

        def refuse(*arguments, **details):
            raise Problem(Text("The card is full"))

        store.audit = refuse
        session.app.supervisor.trip(causes.LATE(late=120))
        await asyncio.sleep(1)
        store.audit = audit
        session.app.supervisor.trip(causes.CONTACTS["hydrogen_alarm"])
        await asyncio.sleep(1)
        return sorted(brief["cause"] for link in store.trail() if "cause" in (brief := line_of(link).brief))

    assert on_the_rig(tmp_path, work) == ["hydrogen_alarm", "stalled"]
