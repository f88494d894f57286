"""System tools that some tests need. `.ci/system-tools` installs them."""

import os
import shutil

import pytest


def lacking(what):
    """Skip on a developer's machine; in the full run of CI a skipped test would be a check that cannot fail."""
    if os.environ.get("CALRIG_NO_SKIPS"):
        pytest.fail(f"{what} is not installed")
    pytest.skip(f"{what} is not installed")


def need(tool):
    """The path of a program on PATH."""
    return shutil.which(tool) or lacking(tool)
