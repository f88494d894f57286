"""`calrig demo`: a whole procedure on the simulated rig."""

import argparse
import asyncio
import shlex
import shutil

from hal.clock import now_s
from hal.text import LANGUAGES, render
from procedures import registry
from procedures.operator import Live, Message, Outcome, Screen
from tools.options import add_data, add_json, add_pairs, numbers, pairs, print_json
from tools.report import print_report
from tools.session import Session
from tools.simulation import simulate
from tools.terminal import drawn

MOST_LIVE_FRAMES = 4
INTO_A_WAIT_S = 55.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("procedure", nargs="?", default=registry.IDS[0], help=", ".join(registry.IDS))
    parser.add_argument("--method", metavar="M", help="default: the procedure's first")
    add_pairs(parser, "--set", "a setting of the job")
    add_pairs(parser, "--sim", "a setting of the simulated world, such as error_pct")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the same seed gives the same readings")
    parser.add_argument("--board", metavar="FILE", help="a board file or a shipped board (default: one that suits)")
    parser.add_argument("--lang", choices=LANGUAGES, default="en", help="the language of the display")
    add_data(parser)
    add_json(parser)


class Narrator:
    """The demo's commentary: a line for each wait and each result, and now and then the display itself."""

    def __init__(self, language: str) -> None:
        self._language = language
        self._drawn: set[str] = set()

    async def __call__(self, session: Session, screen: Screen) -> bool:
        words = [screen.title]
        if isinstance(screen, Outcome):
            words += [f"{screen.figure} {screen.unit}", screen.body]
        elif isinstance(screen, Message) and (screen.is_warning or screen.more):
            words += [screen.body, *screen.more]
        elif not isinstance(screen, Live):
            return False
        minutes, seconds = divmod(int(now_s()), 60)
        said = "  ".join(render(part, self._language) for part in words if part)
        print(f"{minutes // 60}:{minutes % 60:02}:{seconds:02}  {said}", flush=True)
        delay_s = INTO_A_WAIT_S if isinstance(screen, Live) else 0.1
        asyncio.get_running_loop().call_later(delay_s, self._draw, session, screen)
        return False

    def _draw(self, session: Session, screen: Screen) -> None:
        is_due = len(self._drawn) < MOST_LIVE_FRAMES if isinstance(screen, Live) else "figure" not in self._drawn
        kind = screen.key if isinstance(screen, Live) else "figure"
        is_worth_it = not isinstance(screen, Message) or screen.is_warning
        if session.panel.screen is screen and is_due and is_worth_it and kind not in self._drawn:
            self._drawn.add(kind)
            print(drawn(session.bench.frame(), shutil.get_terminal_size().columns), flush=True)


def run(arguments: argparse.Namespace) -> int:
    done = simulate(
        arguments.procedure,
        arguments.data,
        method=arguments.method,
        settings=pairs(arguments.set),
        sim=numbers(arguments.sim),
        seed=arguments.seed,
        board=arguments.board,
        language=arguments.lang,
        interfere=None if arguments.json else Narrator(arguments.lang),
    )
    record, procedure = done.record, registry.procedure(arguments.procedure)
    if arguments.json:
        seen = {"truth": done.truth, "presses": done.presses, "valves_open": done.valves_open, "witness": done.witness}
        print_json(done.summary | seen)
    else:
        print()
        print_report(procedure, procedure.readings(record), procedure.assess(record), record)
        truth = ", ".join(f"{name} = {value:.4g}" for name, value in done.truth.items())
        print(f"\nThe simulated truth: {truth}")
        print(f"{done.duration_s / 60:.0f} simulated minutes, {done.presses} presses.")
        print(f"Record {record.id} (SIMULATED, {record.status}) is in {arguments.data}. For its documents:")
        print(f"  calrig records export {record.id} --data {shlex.quote(str(arguments.data))} --format pdf --out .")
    return 0 if record.status == "complete" else 1
