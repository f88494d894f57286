"""`calrig run`: the firmware, in real time."""

import argparse
import logging
from pathlib import Path

from firmware.app import App
from hal.text import LANGUAGES, BadInput, Text
from tools.interpreter import lock_memory, share_one_heap
from tools.options import add_data, add_pairs, numbers
from tools.platforms import SIMULATED, open_board, run_in_real_time
from tools.signals import until_stopped


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", required=True, metavar="FILE", help="a board file, or sim for the browser bench")
    parser.add_argument("--lang", choices=LANGUAGES, help="default: the language last chosen in the menu")
    add_data(parser)
    parser.add_argument("--simulate", action="store_true", help="run this board file on the browser bench")
    parser.add_argument("--port", type=int, default=8765, metavar="N", help="of the bench (8765); 0 takes a free one")
    add_pairs(parser, "--sim", "a setting of the simulated world, such as error_pct=1.2")
    parser.add_argument("--seed", type=int, metavar="N", help="of the simulated world (0)")


def run(arguments: argparse.Namespace) -> int:
    if arguments.simulate or arguments.board == SIMULATED:
        from tools.browser.serving import serve

        world = numbers(arguments.sim), arguments.seed or 0
        serve(arguments.board, arguments.data, arguments.lang, arguments.port, *world)
    elif arguments.sim or arguments.seed is not None:
        raise BadInput(Text("--sim and --seed need --board sim or --simulate"))
    else:
        run_in_real_time(_run_rig(arguments.board, arguments.data, arguments.lang))
    return 0


async def _run_rig(board: str, data: Path, language: str | None) -> None:
    share_one_heap()
    hardware = open_board(board, data=data)
    if not lock_memory():
        logging.warning("memory is not locked, so a slow card can trip the rig: provision the Pi again")
    try:
        await until_stopped(App(hardware, data, language, is_heavy_work_apart=True).run())
    finally:
        hardware.close()
