"""The whole firmware in a process of its own, in real time, worked through its buttons and watched at its pins."""

import asyncio
import signal
import time
from datetime import datetime

import msgspec
import pytest

from board.files import load_board
from firmware.panel.panel import LOOK_S
from firmware.records.reader import Reader
from firmware.records.store import Store
from firmware.records.trail import line_of
from firmware.safety.account import Kept
from firmware.safety.keeping import write_kept
from hal.parts import Key
from hal.text import Text
from procedures.gas import Contents
from procedures.hydrogen_dispenser.specification import CHECKLIST
from procedures.record import Note, Settings
from procedures.steps.hold import LET_GO_NOTE
from tests.hil.witness import watching
from tools.benchmarks.load import OPENED
from tools.benchmarks.trial import PATIENCE_S, open_trial
from tools.platforms import run_in_real_time

pytestmark = pytest.mark.realtime

BOARD = "master-meter"
SETTINGS = {"nwp_mpa": "35", "medium": "hydrogen", "dispenser_resolution_kg": "0.001", "runs": "3", "hose_vent_g": "0"}
PROOFS = ("stop_proved", "valves_proved")
CALL, ALARM = ["+buzzer", "-buzzer"] * 2, ["+buzzer", "-buzzer"] * 5


def stored(data):
    return Store(data, lambda: datetime.now().astimezone())


def stored_trips(data):
    with Reader.open(data) as reader:
        return reader.load(reader.listings(1)[0].id).trips


def leave_a_job_before_its_first_fill(data, proofs):
    """Its leak hold and these proofs are noted as made after one restart, so the restart that follows voids none."""
    notes = {key: {"passed": "yes"} for key, _, _ in CHECKLIST}
    notes["set_up"] = {}
    notes["conditions"] = {"ambient_c": "22.0", "ambient_rh_pct": "50", "ambient_kpa": "100.8"}
    notes["earthing"] = {"done": "yes"}
    notes |= {proof: {"passed": "yes", "interruptions": "1"} for proof in proofs}
    notes["leak_hold"] = {"finding": "tight", "interruptions": "1"}
    notes[LET_GO_NOTE] = {}
    with stored(data) as store:
        board = msgspec.json.decode(msgspec.json.encode(load_board(BOARD)))
        record_id = store.begin(msgspec.structs.replace(OPENED, board=board)).id
        store.append(record_id, Settings(values=SETTINGS))
        for key, values in notes.items():
            store.append(record_id, Note(key=key, label=Text("Set-up"), values=values))
    write_kept(data, load_board(BOARD).facts(simulated=True).serial, record_id, Kept(Contents.of("hydrogen")))
    return record_id


class Operator:
    def __init__(self, trial):
        self.trial, self.bench = trial, trial.bench
        self.has_stopped = False

    async def until(self, condition):
        await self.trial.until(lambda: condition() or self.is_tripped)
        if self.is_tripped:
            await asyncio.sleep(1)  # The trip reaches the card after the screen.
            raise AssertionError(f"the rig tripped after {self.pins}")

    @property
    def is_tripped(self):
        return self.trial.screens.count("trip") > self.has_stopped

    @property
    def pins(self):
        return [f"{'+' if level else '-'}{name}" for _, name, level in self.bench.pin_history]

    async def sees(self, key):
        await self.until(lambda: self.trial.screens[-1:] == [key])

    async def answers(self, key, *before_ok):
        """With OK, and again for each further page."""
        await self.sees(key)
        count = len(self.trial.screens)
        for each in before_ok:
            await self.trial.press(each)
        while len(self.trial.screens) == count:
            await asyncio.sleep(LOOK_S + 0.05)
            if len(self.trial.screens) == count:
                await self.trial.press(Key.OK)

    async def begins_the_fill(self):
        for key in ("unfinished", "self_check", "connect"):
            await self.answers(key)
        await self.sees("prefill")
        assert self.bench.pin_history == []
        assert self.bench.guard.transitions == []
        await self.answers("prefill")
        await self.until(lambda: self.bench.world.open_valves == {"inlet", "cylinder"})
        self.trial.station.start()


def on_the_bench(tmp_path, scenario, proofs=PROOFS):
    """One attempt. A trip for lateness fails the test, unless a witness saw the whole machine stall just then."""

    async def main():
        async with open_trial(BOARD, tmp_path, {"cylinder_mpa": 1.0}, {"nwp_mpa": "35"}) as trial:
            await scenario(Operator(trial))

    record_id = leave_a_job_before_its_first_fill(tmp_path, proofs)
    with watching(pytest.skip) as skip_if_stalled:
        try:
            run_in_real_time(main())
        except AssertionError:
            if {trip.cause for trip in stored_trips(tmp_path)} & {"stalled", "guard", "sensor"}:
                skip_if_stalled()
            raise
        finally:
            with stored(tmp_path) as store:
                record = store.load(record_id)
                print(*(line_of(link).brief for link in store.trail()), sep="\n")  # A failure shows any trip's cause.
    return record


def test_a_fill_and_its_venting_move_exactly_these_pins(tmp_path):
    async def scenario(operator):
        bench, world = operator.bench, operator.bench.world
        await operator.begins_the_fill()
        await operator.sees("stop_now")
        operator.trial.station.stop()
        await asyncio.sleep(1)
        await operator.trial.press(Key.OK)
        await operator.until(lambda: not world.open_valves)
        assert 2 <= world.true_value("cylinder_mpa") <= 5  # zone R1's start, Table 4
        assert world.true_value("line_mpa") > 2

        await operator.until(lambda: "-vent" in operator.pins)
        assert world.true_value("line_mpa") < 0.15
        await operator.until(lambda: world.open_valves == {"inlet"})  # The receptacle is let into the line.
        operator.has_stopped = True
        await operator.trial.press(Key.STOP)
        await operator.answers("trip")
        await operator.until(lambda: operator.pins[-len(ALARM) :] == ALARM)
        assert world.true_value("line_mpa") > 0.15
        await operator.answers("tripped", Key.DOWN)
        await operator.answers("stop")
        await operator.sees("vented")
        assert world.true_value("line_mpa") < 0.15
        assert world.true_value("cylinder_mpa") > 2

        fill, vent = ["+cylinder", "+inlet", *CALL, *CALL, "-cylinder", "-inlet"], ["+vent", "-vent"]
        assert operator.pins == [*fill, *vent, "+inlet", "-inlet", *ALARM, *vent]
        assert [change.is_up for change in bench.guard.transitions] == [True, False] * 4
        assert not world.open_valves

    record = on_the_bench(tmp_path, scenario)
    assert [trip.cause for trip in record.trips] == ["stop"]


def test_the_guard_is_proved_by_starving_it_and_then_lets_the_valves_work(tmp_path):
    async def scenario(operator):
        trial, bench, world = operator.trial, operator.bench, operator.bench.world
        for key in ("unfinished", "self_check"):
            await operator.answers(key)
        await operator.sees("press_stop")
        await operator.until(lambda: operator.pins == CALL)
        await trial.press(Key.STOP)
        await operator.answers("prove_valves")

        await operator.until(lambda: "+cylinder" in operator.pins)
        emptying = ["+vent", "-vent", "+inlet", "-inlet", "+vent", "-vent"]
        assert [change.is_up for change in bench.guard.transitions] == [True, False] * 4
        await operator.until(lambda: "-cylinder" in operator.pins or world.open_valves)
        assert not world.open_valves
        assert world.true_value("line_mpa") < 0.01

        await operator.until(lambda: operator.pins.count("-cylinder") == 2)
        assert world.true_value("line_mpa") == pytest.approx(world.true_value("cylinder_mpa"), abs=0.05)
        await operator.until(lambda: not bench.guard.is_up)
        assert operator.pins == [*CALL, *emptying, "+cylinder", "-cylinder", "+cylinder", "-cylinder"]
        assert [change.is_up for change in bench.guard.transitions] == [True, False] * 5

    record = on_the_bench(tmp_path, scenario, proofs=())
    assert (record.note("stop_proved").values["passed"], list(record.trips)) == ("yes", [])


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP], ids=lambda how: how.name)
def test_the_guard_shuts_the_valves_of_a_firmware_that_dies_in_mid_fill(tmp_path, how):
    async def scenario(operator):
        trial, bench, world = operator.trial, operator.bench, operator.bench.world
        await operator.begins_the_fill()
        await operator.until(lambda: world.true_value("cylinder_mpa") > 2)  # past the start pulse, and on the ramp
        await operator.until(lambda: operator.pins[-len(CALL) :] == CALL)  # the warning, seconds before the call
        assert world.true_value("flow_kg_min") > 0
        signalled_s = time.monotonic()
        assert await trial.cut_off_s(how) is not None
        assert bench.pin_high("inlet")
        await asyncio.sleep(2 * world.settings["valve_lag_s"])

        rose, fell = bench.guard.transitions
        assert (rose.is_up, fell.is_up) == (True, False)
        assert rose.t_s < signalled_s < fell.t_s
        assert operator.pins == ["+cylinder", "+inlet", *CALL]
        assert trial.station.dispenser.is_running
        assert not world.open_valves
        assert world.true_value("flow_kg_min") == 0

    assert on_the_bench(tmp_path, scenario).status == "unfinished"


def test_a_stuck_bus_does_not_stop_the_supervisor_from_shutting_the_valves(tmp_path):
    """The guard would cut their supply in any case, but only a running supervisor takes the pins low."""

    async def scenario(operator):
        bench = operator.bench
        await operator.begins_the_fill()
        bench.server.stick_i2c(2 * PATIENCE_S)
        await operator.trial.until(lambda: not bench.pin_high("inlet") and not bench.pin_high("cylinder"))
        await operator.trial.until(lambda: not bench.world.open_valves and stored_trips(tmp_path))

    (trip,) = on_the_bench(tmp_path, scenario).trips
    assert (trip.cause, str(trip.text).endswith("readings have stopped")) == ("sensor", True)
