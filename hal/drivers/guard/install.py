"""Putting the guard's code on a Pico, with no network."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from hal.children import last_words
from hal.text import Problem, Text

TIMEOUT_S = 60
LIBRARIES = ("logging.py", "logging.mpy")


def install_guard(port_path: str, folder: Path) -> None:
    """Copy what the folder's mip manifest lists, and restart the Pico. Nothing else may be using the port."""
    with tempfile.TemporaryDirectory() as staging:
        manifest = _stage(folder, Path(staging))
        command = [sys.executable, "-m", "mpremote", "connect", f"port:{port_path}", "resume"]
        command += ["mip", "install", "--target", ".", str(manifest), "+", "reset"]
        try:
            done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=TIMEOUT_S)
        except subprocess.TimeoutExpired:
            raise Problem(Text("The guard did not answer. Replug it and update again.")) from None
    if done.returncode:
        reason = last_words(done.stderr) or last_words(done.stdout)
        raise Problem(Text("Guard update failed: {reason}")(reason=reason))


def _stage(folder: Path, staging: Path) -> Path:
    """A copy of the package without its dependencies, which mip would look for on the network.

    The manifest lists the file with the version number last, so an update that is cut short never passes for done.
    """
    try:
        files = [[f"lib/{name}", name] for name in LIBRARIES if (folder / name).exists()]
        files += json.loads((folder / "package.json").read_bytes())["urls"]
        for _, name in files:
            shutil.copyfile(folder / name, staging / name)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise Problem(Text("The guard's code is incomplete: {reason}")(reason=error)) from error
    manifest = staging / "package.json"
    manifest.write_text(json.dumps({"urls": files}))
    return manifest
