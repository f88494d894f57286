"""`calrig validate`: how often each method's result lies within its own U of the simulated truth."""

import argparse
from typing import Any

from tools.campaigns.validation import SCENARIOS, validate
from tools.options import add_json, positive, print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", action="append", choices=SCENARIOS, help="one scenario (default: all)")
    parser.add_argument("--count", type=positive, default=200, metavar="N", help="calibrations in each (default: 200)")
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    results = {}
    for name in arguments.only or SCENARIOS:
        results[name] = validate(name, arguments.count, arguments.seed)
        if not arguments.json:
            _print(name, results[name])
    if arguments.json:
        print_json(results)
    return int(any(found["unfinished_seeds"] or found.get("unsafe_seeds") for found in results.values()))


def _print(name: str, found: dict[str, Any]) -> None:
    print(f"{name}: {found['calibrations']} calibrations; unfinished seeds: {found['unfinished_seeds'] or 'none'}")
    for figure, each in found["figures"].items():
        bias, (low_pct, high_pct) = each["bias"], each["interval_pct"]
        print(
            f"  {figure}: bias {bias['mean']:+.4f} ± {bias['within']:.4f}, rms {each['rms']:.4f},"
            f" mean U {each['mean_U']:.4f} {found['unit']};"
            f" {each['within_U_pct']:.1f} % of {each['results']} within U ({low_pct:.1f} to {high_pct:.1f})"
        )
    for group, each in found.get("outcomes", {}).items():
        print(
            f"  {group}, {each['jobs']} jobs: {each['within_U_pct']:.1f} % within U, "
            f"{each['refused_pct']:.1f} % refused, {each['wrongly_issuable_pct']:.1f} % wrongly issuable"
        )
    for title, key in (("refused", "refusals"), ("wrongly issuable", "wrongly_issuable")):
        for seed, words in found.get(key, {}).items():
            print(f"    {title}: seed {seed}: {words}")
    if unsafe := found.get("unsafe_seeds"):
        print(f"  UNSAFE seeds: {unsafe}")
    if own := found.get("software_bias_pct"):
        print(f"  ideal sensors: bias {own['mean']:+.4f} ± {own['within']:.4f} % of the mass, in {own['count']}")
    print(end="", flush=True)
