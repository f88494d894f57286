"""Benches for the tests of this folder."""

import functools
import re

from board.files import SHIPPED, load_board
from board.sim.bench import Bench
from board.sim.virtual import run_virtual
from board.sim.world import World
from hal.channel import SensorFault


def virtual(test):
    """Run an async test in virtual time."""

    @functools.wraps(test)
    def run(*arguments, **keywords):
        run_virtual(test(*arguments, **keywords))

    return run


def bench_of(board="full", ptys=False, **settings):
    board = load_board(str(board))
    return Bench(board, World(board.facts(True), settings={"noise": 0} | settings), ptys=ptys)


def edited(folder, name, *changes):
    """A copy of a shipped board, with the first match of each pattern replaced."""
    text = SHIPPED[name].read_text(encoding="utf-8")
    for pattern, replacement in changes:
        text, count = re.subn(pattern, replacement, text, count=1, flags=re.MULTILINE)
        assert count, pattern
    path = folder / "rig.toml"
    path.write_text(text, encoding="utf-8")
    return path


def without(table):
    return rf"^\[{table}\]\n(.+\n)*", ""


def commissioned(folder, name, *changes):
    path = edited(folder, name, *changes)
    path.write_text(path.read_text(encoding="utf-8").replace('"EXAMPLE-', '"LAB-'), encoding="utf-8")
    return path


def source_of(bench, name):
    return next(source for source in bench.hardware.sources if name in [channel.name for channel in source.channels])


async def read(bench, name):
    """A channel's value after one poll, or the words of its fault."""
    await source_of(bench, name).poll()
    try:
        return bench.hardware.channels[name].read()
    except SensorFault as fault:
        return str(fault.text)
