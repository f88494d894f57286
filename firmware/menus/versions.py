"""The entry points to upgrading and going back. The work is imported only when there is some: most starts have none."""

import os
from pathlib import Path

from firmware.context import Context
from hal.text import Problem, Text


async def upgrade(context: Context) -> None:
    home = _required_home()
    from firmware.menus import upgrading

    await upgrading.upgrade(context, home)


async def go_back(context: Context) -> None:
    home = _required_home()
    from firmware.menus import upgrading

    await upgrading.go_back(context, home)


async def started(context: Context) -> None:
    """Tell the launcher, if there is one, that this version has started.

    Call this as the first screen that waits for the operator is about to show.
    """
    if home := os.environ.get("CALRIG_HOME"):
        from firmware.menus import first_start

        await first_start.arrive(context, Path(home))


def _required_home() -> Path:
    if home := os.environ.get("CALRIG_HOME"):
        return Path(home)
    raise Problem(Text("Only a provisioned rig with a writable card can change its version."))
