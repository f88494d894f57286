"""`calrig doctor`: check each device of a board, or commission the rig. Both run the firmware's own application."""

import argparse
import asyncio
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from board.files import load_board
from firmware.app import App
from firmware.doctor import Check, checks, comparison, doubtful_units
from hal.parts import Hardware
from hal.text import LANGUAGES, BadInput, Text, Words
from procedures.operator import Live
from tools.options import add_data, add_json, print_json
from tools.platforms import SIMULATED, as_kept, open_board, run_in_real_time

LISTEN_S = 3.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", required=True, metavar="FILE", help="a board file, or sim")
    parser.add_argument("--simulate", action="store_true", help="try this board file on the simulated bench")
    modes = parser.add_mutually_exclusive_group()
    modes.add_argument("--watch", action="store_true", help="go on showing live values until Ctrl-C")
    modes.add_argument("--commission", action="store_true", help="work the valves and shut-offs, and store a report")
    modes.add_argument("--report", action="store_true", help="print the stored report of commissioning")
    parser.add_argument(
        "--step", action="append", default=[], help="with --commission: only this step; may be repeated"
    )
    parser.add_argument(
        "--fault", action="append", default=[], help="build the simulated rig with this fault; likewise"
    )
    parser.add_argument("--lang", choices=LANGUAGES, default="en", help="of commissioning (en)")
    add_data(parser)
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    arguments.simulate |= arguments.board == SIMULATED
    if arguments.fault and not arguments.simulate:
        raise BadInput(Text("--fault needs --board sim or --simulate"))
    if arguments.step and not arguments.commission:
        raise BadInput(Text("--step needs --commission"))
    if arguments.commission or arguments.report:
        from tools import doctor_commissioning

        return doctor_commissioning.run(arguments)
    return run_in_real_time(_examine(arguments))


def _open(arguments: argparse.Namespace) -> Hardware:
    if not arguments.fault:
        return open_board(arguments.board, is_simulated=arguments.simulate, data=arguments.data)
    from board.sim.mistakes import faulty_bench
    from board.sim.world import World

    board = as_kept(load_board(arguments.board), arguments.data)
    return faulty_bench(board, World(board.facts(simulated=True)), arguments.fault).hardware


async def _examine(arguments: argparse.Namespace) -> int:
    """Check each device and print what is found. Returns 1 if any has a fault.

    No valve is opened, and nothing is written to the rig's own records.
    """
    hardware, found = _open(arguments), list[Check]()

    async def look() -> None:
        with app.rig.attentive(), app.panel.watch(Live("doctor", "calrig", "doctor")):
            for _ in count() if arguments.watch and not arguments.json else range(1):
                await asyncio.sleep(LISTEN_S)
                found[:] = [
                    *checks(hardware),
                    *filter(None, [comparison(hardware)]),
                    _panel(app),
                    *_unverified(hardware),
                ]
                (_print_json if arguments.json else _print)(hardware, found)

    try:
        with TemporaryDirectory(prefix="calrig-") as scratch:
            app = App(hardware, Path(scratch))
            app.supervisor.on_trip = lambda trip, trace: None
            await app.run(look)
    finally:
        hardware.close()
    return int(any(check.faults for check in found))


def _panel(app: App) -> Check:
    held = [key.value for key, contact in app.hardware.keys.items() if contact.is_active]
    values: list[Words] = ["The display should read: calrig doctor", f"Keys held now: {', '.join(held) or 'none'}"]
    faults = [Text("The display does not answer. Check its wiring and address")] * app.panel.is_blind
    return Check("Panel", values, faults, Text("Check the display's supply, wiring, chip and address."))


def _unverified(hardware: Hardware) -> list[Check]:
    advice = Text("Compare each value with the meter's own display.")
    units = [f"{name}_unit = {unit} rests on an unverified entry" for name, unit in doubtful_units(hardware).items()]
    return [
        Check(f"{source.name} map", [f"Unverified entries: {', '.join(entries)}", *units, advice], [], advice)
        for source in hardware.sources
        if (entries := getattr(source, "unverified", ()))
    ]


def _print(hardware: Hardware, found: list[Check]) -> None:
    print(f"{hardware.facts.name}, {hardware.facts.serial}" + " (SIMULATED)" * hardware.facts.simulated)
    for check in found:
        print(f"{'FAULT' if check.faults else 'ok':5}  {check.device}")
        for line in (*check.values, *check.faults, *[f"Try: {check.advice}"] * bool(check.faults)):
            print(f"         {line}")
    print(flush=True)


def _print_json(hardware: Hardware, found: list[Check]) -> None:
    devices = [
        {
            "device": str(check.device),
            "ok": not check.faults,
            "values": [str(value) for value in check.values],
            "faults": [str(fault) for fault in check.faults],
            "advice": str(check.advice) if check.faults else None,
        }
        for check in found
    ]
    readings = {name: channel.peek() for name, channel in hardware.channels.items()}
    is_ok = all(device["ok"] for device in devices)
    print_json({"ok": is_ok, "simulated": hardware.facts.simulated, "devices": devices, "readings": readings})
