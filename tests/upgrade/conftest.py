import pytest

from tests.upgrade.releases import Site


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)
