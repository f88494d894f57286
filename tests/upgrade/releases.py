"""Releases, homes and bundles for the tests: toy ones, which install in a moment, and copies of the real one."""

import os
import re
import shutil
import subprocess
import sys
from unittest import mock

import msgspec

from firmware.upgrade import bundle, home, launcher
from firmware.upgrade.install import Attempt
from firmware.upgrade.source import RUNNING, Source
from hal.text import PACKAGES
from tools import bundling

TOY = """
import sys
if sys.argv[1] == "bundle":
    {selftest}
else:
    {run}
    print("{version}")
"""


def toy_source(folder, version, *, run="pass", selftest="pass", guard=1):
    root = folder / f"source-{version}"
    files = {
        "pyproject.toml": f'[project]\nname = "calrig"\nversion = "{version}"\ndependencies = ["polib"]\n',
        "board/guard/__init__.py": f"VERSION = {guard}\nPROTOCOL = 1\n",
        "tools/__init__.py": "import polib\n",
        "tools/__main__.py": TOY.format(version=version, run=run, selftest=selftest),
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return Source(root)


def real_source(folder, version):
    root = folder / f"source-{version}"
    for package in PACKAGES:
        shutil.copytree(package, root / package.name, ignore=shutil.ignore_patterns("__pycache__"))
    project = (RUNNING / "pyproject.toml").read_text()
    (root / "pyproject.toml").write_text(re.sub(r"(?m)^version = .*", f'version = "{version}"', project))
    return root


class Site:
    """A rig's home with toy version 1.0 in it, and its releaser."""

    def __init__(self, folder, **release):
        self.folder, self.home, self.stick = folder, folder / "home", folder / "stick"
        self.key, self.pub = self.new_key("keys")
        self.stick.mkdir()
        self.provision("1.0", **release)

    def new_key(self, name):
        bundling.make_keys(self.folder / name)
        return bundling.read_signing_key(self.folder / name / "signing.key"), self.folder / name / "signing.pub"

    def provision(self, version, keys=None, **release):
        with mock.patch.object(home, "Source", return_value=toy_source(self.folder, version, **release)):
            home.prepare_home(self.home, [self.pub] if keys is None else keys)

    def bundle(self, version="1.1", *, key=None, manifest=None, extra=(), **release):
        source, out = toy_source(self.folder, version, **release), self.stick / f"{version}.calrig"
        described = msgspec.json.encode(msgspec.to_builtins(source.manifest()) | (manifest or {}))
        files = [(bundle.SITE + name, content) for name, content in source.files()]
        bundling.write_bundle(out, [(launcher.MANIFEST_FILE, described), *files, *extra], key or self.key)
        return out

    @property
    def state(self):
        return launcher.read_state(self.home)

    def install(self, file):
        attempt = Attempt(self.home, self.state)
        try:
            attempt.install(attempt.receive(file))
            attempt.switch()
        finally:
            attempt.tidy()

    def start(self, **environment):
        """The version that the launcher ran to its end, or None."""
        return start(self.home, **environment)

    def reach_menu(self):
        launcher.write_state(self.home, launcher.State(self.state.current, self.state.previous))

    def upgrade(self, version, **release):
        self.install(self.bundle(version, **release))
        assert self.start() == version
        self.reach_menu()


def launch(folder, *arguments, **environment):
    command = [sys.executable, "-I", "-S", folder / "launcher.py", *arguments]
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("CALRIG", "NOTIFY"))}
    return subprocess.Popen(command, env=inherited | environment, stdout=subprocess.PIPE, text=True)


def start(folder, **environment):
    with launch(folder, "run", **environment) as process:
        return process.stdout.read().strip() or None
