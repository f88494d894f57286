"""Part of a release's self-test: work its menus on the simulated bench."""

import asyncio
import os
import tempfile
from pathlib import Path

from hal.text import Problem, Text
from tools.session import open_session

LIMIT_S = 120


async def find_the_way_back() -> None:
    """Check on the simulated bench that the menus still lead to an upgrade, and to going back a version.

    A release that starts, but whose menus fail, could never be replaced.
    """
    home = os.environ.pop("CALRIG_HOME", None)  # A rehearsal must mark nothing as good.
    try:
        with tempfile.TemporaryDirectory() as data:
            for path in (["usb", "upgrade"], ["system", "go_back"]):
                async with open_session(Path(data)) as session, asyncio.timeout(LIMIT_S):
                    while (await session.hands.next_screen()).key != "menu":
                        await session.hands.answer()
                    for key in path:
                        await session.hands.answer(key)
                    await session.hands.until("problem")
    except TimeoutError:
        raise Problem(Text("its menus do not lead to an upgrade")) from None
    finally:
        if home:
            os.environ["CALRIG_HOME"] = home
