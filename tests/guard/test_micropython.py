"""The guard's source under MicroPython's own interpreter and compiler."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from board.guard import VERSION
from tests.needs import lacking, need

ROOT = Path(__file__).parents[2]
CODE = sorted((ROOT / "board/guard").glob("*.py"))
CASES = Path(__file__).with_name("logic_cases.py")
WASM = ROOT / ".cache/micropython-lib/micropython.mjs"
BARE_MACHINE = """
import sys
class Pin:
    IN = PULL_UP = IRQ_FALLING = 0
    def __init__(self, *_): pass
    def irq(self, handler, trigger, hard): Pin.handler = handler
class machine: pass
machine.Pin = Pin
sys.modules["machine"] = machine
"""


def run(code):
    """What `code` prints, with micropython-lib at hand."""
    if not WASM.exists():
        lacking("micropython-lib (run .ci/micropython-lib)")
    files = [path.relative_to(ROOT) for path in (*CODE, CASES)]
    command = [need("node"), CASES.with_name("run_unittest.mjs"), WASM, code, *files]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr[-2000:]
    return done.stdout + done.stderr


def run_cases(prelude=""):
    """Its unittest exits with 0 whatever happens, so the counts are the verdict."""
    output = run(
        f"import unittest\nfrom tests.guard import logic_cases\n{prelude}\nresult = unittest.main(logic_cases)\n"
        "print('counts', result.testsRun, result.failuresNum + result.errorsNum + result.skippedNum)"
    )
    ran, bad = output.rpartition("counts")[2].split()
    return int(ran), int(bad), output


def test_the_logic_passes_under_micropython():
    ran, bad, output = run_cases()
    assert (ran, bad) == (CASES.read_text().count("def test_"), 0), output


def test_a_guard_that_is_slow_to_drop_fails_them():
    assert run_cases("logic_cases.logic.TIMEOUT_US = 102_000")[1] > 0


def test_the_guard_logs_through_micropython_lib():
    assert "WARNING:guard:hello" in run(BARE_MACHINE + "from board.guard.main import log\nlog('hello')")


def test_the_pulse_interrupt_allocates_nothing_even_as_its_count_wraps():
    code = """
import micropython
from board.guard.pins import PulseInput
pulses = PulseInput(10)
pulses.count = 0xFFFFFFE
def interrupts(handler):
    micropython.heap_lock()
    for _ in range(3):
        handler(None)
    micropython.heap_unlock()
interrupts(Pin.handler)
print(pulses.count)
"""
    assert run(BARE_MACHINE + code).strip() == "1"


@pytest.mark.parametrize("source", CODE, ids=lambda path: path.name)
def test_every_file_compiles_for_a_pico(source, tmp_path):
    output = tmp_path / "out.mpy"
    subprocess.run([sys.executable, "-m", "mpy_cross", "-march=armv6m", "-o", output, source], check=True)
    assert output.read_bytes().startswith(b"M")


def test_the_manifest_lists_every_file_with_the_version_last():
    manifest = json.loads((ROOT / "board/guard/package.json").read_text())
    names = [name for _, name in manifest["urls"]]
    assert (sorted(names), names[-1]) == ([path.name for path in CODE], "__init__.py")
    assert manifest["version"] == str(VERSION)
    assert [name for name, _ in manifest["deps"]] == ["logging", "unittest"]
