"""`calrig doctor`: check each device of a board. No valve is opened."""

import argparse
import asyncio
from itertools import count

from firmware.acquisition import Acquisition
from firmware.doctor import Check, checks
from hal.parts import Hardware
from hal.text import Problem, Text, Words
from tools.options import add_json, print_json
from tools.platforms import open_board, run_in_real_time

LISTEN_S = 3.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", required=True, metavar="FILE", help="a board file, or sim")
    parser.add_argument("--simulate", action="store_true", help="try this board file on the simulated bench")
    parser.add_argument("--watch", action="store_true", help="go on showing live values until Ctrl-C")
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    return run_in_real_time(_examine(arguments))


async def _examine(arguments: argparse.Namespace) -> int:
    hardware = open_board(arguments.board, is_simulated=arguments.simulate)
    acquisition = Acquisition(hardware.sources)
    polls = [asyncio.create_task(acquisition.poll(source)) for source in hardware.sources]
    try:
        with acquisition.attentive():
            for _ in count() if arguments.watch and not arguments.json else range(1):
                await asyncio.sleep(LISTEN_S)
                found = [*checks(hardware), _panel(hardware), *_unverified(hardware)]
                (_print_json if arguments.json else _print)(hardware, found)
        return int(any(check.faults for check in found))
    finally:
        for poll in polls:
            poll.cancel()
        await asyncio.gather(*polls, return_exceptions=True)
        hardware.close()


def _panel(hardware: Hardware) -> Check:
    from firmware.panel.drawing import still
    from procedures.operator import Message

    held = [key.value for key, contact in hardware.keys.items() if contact.is_active]
    values: list[Words] = ["The display should read: calrig doctor", f"Keys held now: {', '.join(held) or 'none'}"]
    faults = []
    try:
        hardware.display.show(still(Message("doctor", "calrig", "doctor"), "en")[0])
    except Problem as problem:
        faults.append(problem.text)
    return Check("Panel", values, faults, Text("Check the display's supply, wiring, chip and address."))


def _unverified(hardware: Hardware) -> list[Check]:
    advice = Text("Compare each value with the meter's own display.")
    return [
        Check(f"{source.name} map", [f"Unverified entries: {', '.join(entries)}", advice], [], advice)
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
