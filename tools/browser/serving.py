"""Starting and stopping the browser bench."""

import asyncio
import threading
from collections.abc import Mapping
from pathlib import Path

from board.files import load_board
from board.sim.paced import PacedLoop
from tools.browser.server import Server
from tools.browser.workbench import Workbench
from tools.platforms import with_renewals
from tools.signals import until_stopped

SHUTDOWN_POLL_S = 0.1


def serve(board: str, data: Path, language: str | None, port: int, sim: Mapping[str, float], seed: int) -> None:
    """Run the simulated rig and serve its page, until Ctrl-C, SIGTERM or the firmware's request for a restart."""
    fitted, loop = with_renewals(load_board(board), data), PacedLoop()

    async def main(server: Server) -> None:
        server.workbench = Workbench(loop, fitted, data, language, sim, seed)
        threading.Thread(target=server.serve_forever, args=[SHUTDOWN_POLL_S], name="http", daemon=True).start()
        try:
            print(f"The bench is at {server.url}\nIts records go to {data}. Ctrl-C ends it.", flush=True)
            await server.workbench.run()
        finally:
            server.shutdown()

    with asyncio.Runner(loop_factory=lambda: loop) as runner, Server(port) as server:
        runner.run(until_stopped(main(server)))
