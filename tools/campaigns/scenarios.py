"""The sound jobs that the fault campaign strikes, and the part of each that it strikes."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from msgspec.structs import replace

from board.files import load_board
from board.schema import BoardFile
from board.sim.world import scene_class
from hal.drivers.guard.config import ChargePumpConfig
from hal.parts import Key
from procedures.hydrogen_dispenser import specification as spec
from procedures.operator import Screen
from procedures.steps import hold
from tools.campaigns.brisk import already_warm
from tools.session import DEFAULT_BOARD, Session
from tools.simulation import Interference, simulate

DISPENSER, ANALYSER = "hydrogen-dispenser", "hydrogen-analyser"
WORLD = {"relief_valves": 1.0, "vent_g_s": 50.0}
"""The rig has the relief valves that the manual requires, and a vent as quick as its cylinder can bear."""
HOT, COLD = {"ambient_c": 38.0}, {"ambient_c": -20.0}
SHORT_WAIT_S, INTO_THE_FILL_S = 60.0, 45.0
CHARGE_PUMP_PIN = 23
MOST_RESTS = 3  # of the vent for transport, which in cold air would otherwise take hours


class Scenario(NamedTuple):
    """A job without faults, with its settings and its world, and the part of it in which faults are to strike."""

    name: str
    method: str
    settings: Mapping[str, str]
    sim: Mapping[str, float] = {}
    has_charge_pump: bool = False
    upset: str | None = None
    """What breaks off the first fill of the sound job: `stop` or `power_cut`."""
    first: str | None = None
    last: str | None = None
    """The screens between which faults strike, where that is not the whole job."""
    has_pairs: bool = False
    procedure: str = DISPENSER
    skips: int = 0
    """The showings of `first` that are let pass. The cycles of a purge are alike, and slow to simulate."""

    @property
    def board(self) -> BoardFile:
        board = load_board(scene_class(self.procedure).BOARDS.get(self.method, DEFAULT_BOARD))
        return replace(board, guard=ChargePumpConfig(pin=CHARGE_PUMP_PIN)) if self.has_charge_pump else board


H35, H70 = {"nwp_mpa": "35"}, {"nwp_mpa": "70"}
SCENARIOS = (
    Scenario("meter-35", "meter", H35),
    Scenario("gravimetric-35-hot", "gravimetric", H35, HOT),
    Scenario("meter-70-cold-pump", "meter", H70, COLD, has_charge_pump=True),
    Scenario("dynamic-35-cold", "dynamic", H35 | {"pulse_g": "0"}, COLD),
    Scenario("gravimetric-70", "gravimetric", H70),
    Scenario("dynamic-70-hot", "dynamic", H70, HOT),
    Scenario(
        "purge", "meter", H35, {"cylinder_air_pct": 100, "cylinder_mpa": 4}, first="purging", last="connect", skips=2
    ),
    Scenario("recovery", "meter", H35, upset="stop", first="trip", last="run_saved"),
    Scenario("restart", "meter", H70, upset="power_cut", first="unfinished", last="run_saved"),
    Scenario("analyser-bag", "bag", {"timing": "button"}, procedure=ANALYSER),
    Scenario("analyser-flow", "flow-controller", {"timing": "loop"}, procedure=ANALYSER),
    Scenario("pairs", "meter", H35, has_pairs=True),
)


class Job(NamedTuple):
    """One scenario under one seed, and which of its cases are wanted. A `size` of 0 asks for each of them once."""

    seed: int
    size: int
    method: str
    nwp_mpa: str
    faults: Sequence[str]
    steps: Sequence[str]
    disabled: str | None
    scenario: Scenario | None = None

    @property
    def plot(self) -> Scenario:
        """The job's scenario or, if it has none, a plain one for its method and pressure class."""
        return self.scenario or Scenario(f"{self.method}-{self.nwp_mpa}", self.method, {"nwp_mpa": self.nwp_mpa})

    @property
    def settings(self) -> dict[str, str]:
        is_dispenser = self.plot.procedure == DISPENSER
        return {**self.plot.settings, **({"runs": "1"} if is_dispenser else {"warm_up_min": "0", "gases": "135"})}

    def simulate(
        self, data: Path, interfere: Interference, afterwards: Callable[[Session], Awaitable[None]] | None = None
    ) -> None:
        """Work the shortened job on a rig that is already warm. `interfere` sees each screen first."""
        plot, story = self.plot, _Story(self.plot.upset)

        async def attend(session: Session, screen: Screen) -> bool:
            await already_warm(session, screen)
            story.notice(screen)
            return await interfere(session, screen) or await story.attend(session, screen)

        with _shortened():
            simulate(
                plot.procedure,
                data,
                method=plot.method,
                settings=self.settings,
                sim={**WORLD, **plot.sim} if plot.procedure == DISPENSER else plot.sim,
                seed=self.seed,
                board=plot.board,
                interfere=attend,
                afterwards=afterwards,
            )


@contextmanager
def _shortened() -> Iterator[None]:
    """Allow one run in each zone and shorten the hold, since more of either would only repeat the same moments."""
    with (
        patch.dict(spec.RUN_COUNT.options, {"1": "1"}),
        patch.object(spec, "HOLD_S", SHORT_WAIT_S),
        patch.multiple(hold, SETTLE_S=SHORT_WAIT_S, SETTLE_AGAIN_S=SHORT_WAIT_S),
    ):
        yield


class _Story:
    """What happens in the sound job beyond what its technician does unasked."""

    def __init__(self, upset: str | None) -> None:
        self._upset = upset
        self._remedies = ["line", "cylinder", "clear"] if upset == "stop" else []
        self._rests_left = math.inf

    def notice(self, screen: Screen) -> None:
        if screen.key in ("transport", "vent"):
            self._rests_left = MOST_RESTS if screen.key == "transport" else math.inf

    async def attend(self, session: Session, screen: Screen) -> bool:
        if screen.key == "filling" and self._upset:
            upset = session.cut_power if self._upset == "power_cut" else lambda: _tap_stop(session)
            asyncio.get_running_loop().call_later(INTO_THE_FILL_S, upset)
            self._upset = None
        elif screen.key == "tripped" and self._remedies:
            await session.hands.answer(self._remedies.pop(0))
            return True
        elif screen.key == "warming":
            self._rests_left -= 1
            if self._rests_left < 0:
                await session.hands.press(Key.OK)
                return True
        return False


def _tap_stop(session: Session) -> None:
    session.bench.hold(Key.STOP, True)
    session.bench.hold(Key.STOP, False)
