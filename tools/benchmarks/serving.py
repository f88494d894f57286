"""The firmware on a remote bench, already warm. It names each screen on standard output, and ends with its input."""

import asyncio
import os
import sys
from pathlib import Path

import msgspec

from board.build import build
from board.files import load_board
from board.sim.remote.platform import RemotePlatform
from firmware.app import App
from tools.benchmarks.orders import Done, Order, Shown
from tools.interpreter import lock_memory, share_one_heap

WARM_S = 3600.0


def say(message: Shown | Done) -> None:
    """Send the benchmark a message, as one line of JSON on standard output."""
    sys.stdout.buffer.write(msgspec.json.encode(message) + b"\n")
    sys.stdout.buffer.flush()


async def serve(board: str, socket: str, data: str) -> None:
    """Run the firmware on the bench at `socket`, and obey the orders on standard input until that ends."""
    share_one_heap()
    lock_memory()
    platform = RemotePlatform(Path(socket))
    platform.host.booted_s -= WARM_S
    app = App(build(load_board(board), platform), Path(data), is_heavy_work_apart=True)
    app.panel.listeners.append(lambda screen: say(Shown(screen.key)))
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(app.run())
        await _obey(app, tasks)
        os._exit(0)  # The bench has gone, and with it everything that a clean end would put away.


async def _obey(app: App, tasks: asyncio.TaskGroup) -> None:
    orders, probe = asyncio.StreamReader(), None
    await asyncio.get_running_loop().connect_read_pipe(lambda: asyncio.StreamReaderProtocol(orders), sys.stdin)
    async for line in orders:
        from tools.benchmarks.probe import Probe  # It is no part of the way to the menu.

        probe = probe or Probe(app, tasks)
        say(await probe.obey(msgspec.json.decode(line, type=Order)))
