"""Memory growth over a day of calibrations in virtual time: `python -m tools.benchmarks.growth DATA`."""

import json
import sys
from pathlib import Path

from board.schema import BoardFile
from board.sim.scenes.hydrogen_dispenser import Station
from board.sim.virtual import run_virtual
from hal.clock import now_s
from hal.parts import Key
from hal.text import Problem, Text
from tools.benchmarks.load import PROCEDURE
from tools.benchmarks.memory import resident_mb
from tools.session import DEFAULT_BOARD, Session, open_session
from tools.simulation import SERIAL, Technician

DAY_S = 24 * 3600.0
JOB = {"method": "meter", "serial": SERIAL}


async def work(data: Path, duration_s: float, board: str | BoardFile = DEFAULT_BOARD) -> list[float]:
    """Work job after job for `duration_s`, and return the resident memory in MB after each.

    The day begins after the first, which loads the code and the glyphs.
    """
    async with open_session(data, board, scene=Station, job=JOB) as session:
        sizes_mb = [await _one_job(session)]
        end_s = now_s() + duration_s
        while now_s() < end_s:
            sizes_mb.append(await _one_job(session))
    return sizes_mb


async def _one_job(session: Session) -> float:
    record = await Technician(session, PROCEDURE, JOB).work()
    if record.status != "complete":
        raise Problem(Text("the simulated job did not complete"))
    await session.hands.press(Key.BACK)
    session.screens.clear()  # These two logs are the simulation's, not the firmware's.
    session.bench.pin_history.clear()
    return resident_mb()


if __name__ == "__main__":
    print(json.dumps(run_virtual(work(Path(sys.argv[1]), DAY_S))))
