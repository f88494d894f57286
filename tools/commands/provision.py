"""`calrig provision`: set up Raspberry Pi OS to run the rig."""

import argparse
import os
import shlex
import subprocess
from pathlib import Path

from board.files import board_path, load_board, refuse_examples
from board.provision import plan
from hal.text import BadInput, Problem, Text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", required=True, metavar="FILE", help="the rig's board file")
    parser.add_argument(
        "--root",
        type=Path,
        default=Path("/"),
        metavar="DIR",
        help="write the files under DIR, and list the commands instead of running them",
    )
    parser.add_argument("--dry-run", action="store_true", help="say what would be done, and do nothing")
    parser.add_argument(
        "--trust",
        type=Path,
        action="append",
        default=[],
        metavar="KEY.pub",
        help="accept upgrade bundles signed with this key; may be repeated",
    )


def run(arguments: argparse.Namespace) -> int:
    board, root, is_dry = load_board(arguments.board), arguments.root.resolve(), arguments.dry_run
    if not is_dry:
        refuse_examples(board)
    for key in arguments.trust:
        if not key.is_file():
            raise BadInput(Text("{file} is not a file")(file=key))
    changes = plan.changes(board, board_path(arguments.board), root)
    is_live = root == Path("/") and not is_dry
    if is_live and os.geteuid() != 0:
        raise BadInput(Text("provisioning needs root: run it with sudo"))
    os.umask(0o022)  # The rig's own user must be able to read all this.
    if packages := plan.missing_packages(root):
        _command(["apt-get", "install", "--yes", *packages], is_live)
    print(f"{'would install' if is_dry else 'installing'} this version in {root / plan.HOME}", flush=True)
    if not is_dry:
        from firmware.upgrade.home import prepare_home

        prepare_home(root / plan.HOME, arguments.trust)
    for change in changes:
        print(f"{'would write' if is_dry else 'writing'} {change.path}")
        if not is_dry:
            change.do()
    for command in plan.finishing_commands(board):
        _command(command, is_live)
    if is_live:
        print("Done. Reboot to start the rig.")
    return 0


def _command(command: list[str], is_live: bool) -> None:
    print(f"{'running' if is_live else 'to run on the Pi:'} {shlex.join(command)}", flush=True)
    if is_live and subprocess.run(command).returncode:
        raise Problem(Text("{command} failed. Put that right, and provision again")(command=command[0]))
