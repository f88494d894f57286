import os

import pytest

from tests.upgrade.releases import Site


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.fixture(scope="module", autouse=True)
def spared_disk(tmp_path_factory):
    """Flushing this machine's whole file system at every install would stall every other test. Gives the real PATH."""
    folder, path = tmp_path_factory.mktemp("bin"), os.environ["PATH"]
    (folder / "sync").write_text("#!/bin/sh\n")
    (folder / "sync").chmod(0o755)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", f"{folder}{os.pathsep}{path}")
        yield path
