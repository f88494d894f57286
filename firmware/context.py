"""The context that every menu is given: hardware, rig, operator and store."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from firmware.apart import run_apart
from firmware.records.store import Store
from firmware.safety.supervisor import Supervisor
from hal.parts import Hardware
from procedures.operator import Operator
from procedures.rig import Rig

T = TypeVar("T")


class Restart(Exception):
    """Ends the firmware cleanly, so that the service manager starts it again."""


@dataclass
class Context:
    """The hardware, rig, operator and store that the menus work with.

    A menu is `async def menu(context) -> None`. `Back` returns from it, and a `Problem` is shown to the operator.
    """

    hardware: Hardware
    rig: Rig
    operator: Operator
    store: Store
    data: Path
    _worker: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1, "store"))
    supervisor: Supervisor | None = None
    """For commissioning, which trips the rig on purpose."""
    is_heavy_work_apart: bool = False

    def heavy(self, work: Callable[[], T]) -> T:
        """Do work that needs large libraries, in another process if the rig has asked for that. Call it in `work`."""
        return run_apart(work) if self.is_heavy_work_apart else work()

    async def work(self, function: Callable[[], T]) -> T:
        """Run a blocking call on the store's own thread. Calls run in order, and finish even if Stop is pressed."""
        return await asyncio.shield(asyncio.get_running_loop().run_in_executor(self._worker, function))

    def close(self) -> None:
        self._worker.shutdown()
        self.store.close()
