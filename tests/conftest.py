"""Fixtures for all the tests."""

import gc
from pathlib import Path

import pytest

from firmware.panel import fonts
from tests.needs import lacking

pytest.register_assert_rewrite("tests.hydrogen_dispenser.jobs")

SLOW = (
    "app/test_commands.py",
    "app/test_validation.py",
    "browser/test_workbench.py",
    "gallery/test_screens.py",
    "hydrogen_analyser/test_journeys.py",
    "hydrogen_consumption/test_journeys.py",
    "hydrogen_dispenser/test_journeys.py",
    "hydrogen_dispenser/test_station.py",
    "office/test_browser.py",
    "overview/test_slips.py",
    "safety/test_campaign.py",
    "safety/test_gas.py",
    "upgrade/test_interruption.py",
)
"""The files that take over 20 s each, mostly by working whole jobs."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    slow = {Path(__file__).parent / name for name in SLOW}
    for item in items:
        if item.path in slow:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(params=["bitmap", "outline"], scope="module")
def font(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "outline":
            patch.setattr(fonts, "BITMAP_FONT", Path("not-installed"))
        elif not fonts.BITMAP_FONT.exists():
            lacking("xfonts-wqy")
        fonts.small.cache_clear()
        yield
    fonts.small.cache_clear()


def pytest_collection_finish():
    """Spare the collector the libraries and the thousands of tests, which it would look through again and again."""
    gc.freeze()
    gc.set_threshold(20_000)
