"""`calrig run --board sim` as a user starts it, and Chromium on its page."""

import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from tests.needs import need

ROOT = Path(__file__).parents[2]
CALRIG = [sys.executable, "-c", "import sys, tools.cli; sys.exit(tools.cli.main())"]
PATIENCE_S = 300
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def served(data, *arguments, board="sim"):
    """The process and its URL."""
    command = [*CALRIG, "run", "--board", board, "--port", "0", "--data", str(data), *arguments]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, re.search(r"http://\S+", process.stdout.readline())[0]
        finally:
            process.kill()


@contextmanager
def chromium():
    path = need("chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)
