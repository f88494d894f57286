"""The real mpremote against a real MicroPython's prompt, whose file system is a folder."""

import os
import shutil
import subprocess
import tty

import pytest

from board.guard import VERSION
from board.sim.guard.process import CODE
from hal.drivers.guard.install import install_guard
from hal.text import Problem


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(CODE, tmp_path / "code @ 1", ignore=shutil.ignore_patterns("__pycache__"))


@pytest.mark.realtime
def test_the_installed_code_is_complete_and_imports(micropython, folder, tmp_path):
    (folder / "logging.py").write_text("# a library")
    flash = tmp_path / "flash"
    flash.mkdir()
    (flash / "main.py").write_text("# older code\n" * 999)
    pico_side, port_side = os.openpty()
    tty.setraw(port_side)
    with subprocess.Popen([micropython], stdin=pico_side, stdout=pico_side, stderr=pico_side, cwd=flash) as pico:
        try:
            greeting = b""
            while b">>> " not in greeting:
                greeting += os.read(port_side, 999)
            install_guard(os.ttyname(port_side), folder)
        finally:
            pico.kill()
            os.close(pico_side)
            os.close(port_side)
    installed = {path.name: path.read_bytes() for path in flash.rglob("*.py")}
    assert installed == {path.name: path.read_bytes() for path in folder.glob("*.py")}
    assert (flash / "lib/logging.py").exists()
    code = "from board.guard.logic import VERSION; print(VERSION)"
    assert subprocess.check_output([micropython, "-c", code], cwd=flash, text=True).strip() == str(VERSION)


def test_a_missing_pico_is_named(folder, tmp_path):
    with pytest.raises(Problem, match=r"Guard update failed: .*failed to access .*absent"):
        install_guard(str(tmp_path / "absent"), folder)


@pytest.mark.parametrize("name", ["package.json", "logic.py"])
def test_incomplete_code_is_refused_before_the_pico_is_touched(folder, tmp_path, name):
    (folder / name).unlink()
    with pytest.raises(Problem, match=f"incomplete: .*{name}"):
        install_guard(str(tmp_path / "absent"), folder)
