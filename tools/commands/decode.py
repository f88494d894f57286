"""`calrig decode`: the readings in a scale's raw serial capture, by the parsers that the rig uses."""

import argparse
import re
import sys
from collections.abc import Mapping
from pathlib import Path

from hal.drivers.scales.codecs import KG_PER_UNIT, Rejection, Weight
from hal.drivers.scales.stream import DIALECTS, Decoder, Frame, diagnose
from hal.text import BadInput, Text
from tools.options import add_json, add_pairs, pairs, print_json

LARGEST_CAPTURE = 16 << 20
SWITCH = ("true", "false")
SETTINGS = {"unit": tuple(KG_PER_UNIT), "checksum": SWITCH, "short": SWITCH}
HEX_DUMP = re.compile(rb"\s*+(?:[0-9A-Fa-f]{2}(?:\s++|\Z)){8,}+")
SHOWN_BYTES = 64


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("protocol", choices=list(DIALECTS), metavar="PROTOCOL", help=", ".join(DIALECTS))
    parser.add_argument("file", metavar="FILE", help="the bytes as received, or as hex pairs; - reads standard input")
    add_pairs(parser, "--set", "unit=kg where frames carry none; for toledo, checksum=true|false and short=true")
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    decoder = _decoder(arguments.protocol, pairs(arguments.set))
    capture = _read(arguments.file)
    frames = decoder.decode(capture)
    weights = [(frame.offset, frame.outcome) for frame in frames if isinstance(frame.outcome, Weight)]
    rejected = [(frame, frame.outcome) for frame in frames if isinstance(frame.outcome, Rejection)]
    if arguments.json:
        print_json(
            {
                "readings": [{"kg": float(w.kg), "stable": w.stable, "net": w.net, "offset": at} for at, w in weights],
                "rejected": [{"reason": str(r.reason), "text": _printable(f), "offset": f.offset} for f, r in rejected],
            }
        )
    else:
        for frame in frames:
            print(f"{frame.offset:8}  {_describe(frame)}")
        print(f"readings: {len(weights)}, rejected: {len(rejected)}")
    if not weights and not any(rejection.is_state for _, rejection in rejected):
        hint = diagnose(arguments.protocol, capture[:4096]) or "check the protocol, and the port's baud and framing"
        print(f"calrig: {arguments.file} holds no {arguments.protocol} weight; {hint}", file=sys.stderr)
    return 0


def _decoder(protocol: str, settings: Mapping[str, str]) -> Decoder:
    known = list(SETTINGS) if protocol == "toledo" else ["unit"]
    for name, value in settings.items():
        if name not in known:
            message = Text("--set {name} is not a setting of {protocol}; it has {known}")
            raise BadInput(message(name=name, protocol=protocol, known=", ".join(known)))
        if value.lower() not in SETTINGS[name]:
            message = Text("--set {name}={value}: use one of {known}")
            raise BadInput(message(name=name, value=value, known=", ".join(SETTINGS[name])))
    chosen = {name: value.lower() for name, value in settings.items()}
    unit = chosen.get("unit", None if DIALECTS[protocol].sends_unit else "kg")
    checksum = chosen["checksum"] == "true" if "checksum" in chosen else None
    return Decoder(protocol, unit, checksum, chosen.get("short") == "true")


def _read(name: str) -> bytes:
    with sys.stdin.buffer if name == "-" else Path(name).open("rb") as file:
        capture = file.read(LARGEST_CAPTURE + 1)
    if len(capture) > LARGEST_CAPTURE:
        raise BadInput(Text("{file} is larger than 16 MB; decode it in parts")(file=name))
    # PowerShell's `>` saves UTF-16, and Notepad may put a byte-order mark first.
    if capture.startswith((b"\xff\xfe", b"\xfe\xff")) and b"\0" in capture[2:6]:
        capture = capture.decode("utf-16", "replace").encode("latin-1", "replace")
    capture = capture.removeprefix(b"\xef\xbb\xbf")
    return bytes.fromhex(capture.decode()) if HEX_DUMP.fullmatch(capture) else capture


def _printable(frame: Frame) -> str:
    text = frame.data[:SHOWN_BYTES].decode("latin-1").encode("unicode_escape").decode()
    return text + "..." * (len(frame.data) > SHOWN_BYTES)


def _describe(frame: Frame) -> str:
    outcome = frame.outcome
    if isinstance(outcome, Rejection):
        return f"{'rejected':>15}  {outcome.reason}: {_printable(frame)}"
    motion = {True: "stable", False: "moving", None: ""}[outcome.stable]
    basis = {True: "net", False: "gross", None: ""}[outcome.net]
    return f"{outcome.kg:z12f} kg  {motion} {basis}".rstrip()
