"""`calrig run`: the firmware, in real time."""

import argparse
import asyncio
import signal
from contextlib import suppress

from firmware.app import App
from hal.text import LANGUAGES
from tools.options import add_data
from tools.platforms import open_board, run_in_real_time


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", required=True, metavar="FILE", help="a board file, or sim for the browser bench")
    parser.add_argument("--lang", choices=LANGUAGES, help="default: the language last chosen in the menu")
    parser.add_argument("--port", type=int, default=8765, help="of the browser bench, on loopback; 0 takes a free one")
    add_data(parser)


def run(arguments: argparse.Namespace) -> int:
    run_in_real_time(_serve(arguments))
    return 0


async def _serve(arguments: argparse.Namespace) -> None:
    hardware = open_board(arguments.board)
    try:
        firmware = asyncio.create_task(App(hardware, arguments.data, arguments.lang).run())
        for stop in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(stop, firmware.cancel)
        with suppress(asyncio.CancelledError):
            await firmware
    finally:
        hardware.close()
