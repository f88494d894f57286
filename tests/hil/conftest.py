import pytest

from board.sim.guard.process import find_micropython
from tests.needs import lacking


@pytest.fixture(autouse=True)
def micropython():
    return find_micropython() or lacking("micropython")
