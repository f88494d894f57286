"""The ADS1220's scan: its bytes, its pace, and what ends it."""

import asyncio
from itertools import pairwise
from types import SimpleNamespace

import pytest

from firmware.acquisition import Acquisition
from hal.clock import now_s
from hal.drivers.ads1220 import Ads1220
from tests.board.rigs import bench_of, source_of, virtual
from tests.board.test_loops import Script

PRESSURES = {"line_mpa": 70, "cylinder_mpa": 5}


def test_one_transfer_reads_the_result_and_the_registers_and_turns_to_the_next_input():
    bus = Script("00000000", "000000000000", "00400000" * 2 + "0081c40000" + "000000000000", "00" * 19)
    chip = Ads1220(bus, SimpleNamespace(is_active=True), fast=True)
    chip.start_scan(0)
    assert chip.turn_to(1) == pytest.approx(1.024)
    assert bus.sent[1:] == [
        "4381c4000008",
        "10000000" * 2 + "2300000000" + "4391c4000008",
    ]  # CM is bit 2 of register 1.
    with pytest.raises(OSError, match="lost its configuration"):
        chip.turn_to(0)


async def scanning(work, seconds=3.0):
    """Each pressure's samples while the rig is attentive and `work` is done to the bench after half a second."""
    bench = bench_of()
    bench.world.overrides |= PRESSURES
    source, samples = source_of(bench, "line_mpa"), {name: [] for name in PRESSURES}
    for name, kept in samples.items():
        bench.hardware.channels[name].listeners.append(kept.append)
    acquisition = Acquisition([source])
    polling = asyncio.create_task(acquisition.poll(source))
    with acquisition.attentive():
        await asyncio.sleep(0.5)
        await work(bench)
        await asyncio.sleep(seconds - now_s())
    await asyncio.sleep(0.02)
    assert not polling.done()
    for name, kept in samples.items():
        assert [sample.value for sample in kept] == pytest.approx([PRESSURES[name]] * len(kept), abs=1e-3)
    return bench, samples


def longest_gap_s(samples):
    return max(
        later.t_s - earlier.t_s for kept in samples.values() for earlier, later in pairwise(kept) if later.t_s < 3
    )


@virtual
async def test_each_pressure_is_read_every_10_ms_and_once_a_second_again_at_rest():
    bench, samples = await scanning(lambda bench: asyncio.sleep(0))
    assert longest_gap_s(samples) < 0.0101
    before, transfers = len(samples["line_mpa"]), []
    chip = bench.chips.converters[0]
    transfer, chip.transfer = chip.transfer, lambda data: transfers.append(data) or transfer(data)
    await asyncio.sleep(5)
    assert len(samples["line_mpa"]) - before == 5
    assert {data[2] for data in transfers if data[0] == 0x43} == {0xC0}  # single shots


@pytest.mark.parametrize("offset_s", [0.0007 * step for step in range(15)])
@pytest.mark.parametrize("upset", ["reset", "spoilt", "slow", "stall"])
@virtual
async def test_an_upset_costs_a_few_samples_and_never_mixes_the_two_pressures(upset, offset_s):
    async def work(bench):
        chip = bench.chips.converters[0]
        await asyncio.sleep(offset_s)
        if upset == "reset":
            chip.reset()
        elif upset == "stall":
            asyncio.get_running_loop().stall(0.012)
        else:
            chip.is_silent, chip.slowness = upset == "spoilt", 9.0 if upset == "slow" else 1.0
            await asyncio.sleep(0.006)
            chip.is_silent, chip.slowness = False, 1.0

    _, samples = await scanning(work, 0.7)
    assert longest_gap_s(samples) < 0.04
    assert min(kept[-1].t_s for kept in samples.values()) > 0.69


@pytest.mark.parametrize(("fault", "within_s"), [("silent", 0.05), ("shorted", 1.03)])
@virtual
async def test_a_lasting_fault_withdraws_both_pressures(fault, within_s):
    async def work(bench):
        if fault == "silent":
            bench.world.faults["adc_silent"].do()
        else:
            bench.pins.pin(23).driver = lambda: False
        await asyncio.sleep(within_s)
        assert [bench.hardware.channels[name].peek() for name in PRESSURES] == [None, None]

    await scanning(work)


@virtual
async def test_a_listener_that_fails_ends_the_task_and_is_not_lost():
    bench = bench_of()
    source = source_of(bench, "line_mpa")
    await source.poll()
    bench.hardware.channels["line_mpa"].listeners.append(lambda sample: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        await source.scan(lambda: True)
