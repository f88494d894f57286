"""The faults of the campaign, beyond those that the simulated bench offers by itself."""

import asyncio
import math
from collections.abc import Callable
from typing import Any, NoReturn
from unittest.mock import patch

from board.sim.scenes.hydrogen_dispenser import Station
from board.sim.virtual import VirtualLoop
from firmware.safety.hazards import Hazards
from firmware.safety.supervisor import Supervisor, ValveLease
from hal.clock import now_s
from hal.parts import Key
from procedures.steps import valving
from tools.session import Session

UNRELATED = ("loop_ma", "nozzle_c", "measure_c", "gas", "zero_gas", "supply_low")
AT_THE_ANALYSER = ("loop_ma", "gas", "zero_gas", "guard", "emergency_stop", "hydrogen_alarm", "display")
TAP_S, STALL_S = 0.001, 0.5
CRASHES_S: list[float] = []
"""When injected crashes came about. A task dies only when it next runs, which is up to a poll after the injection."""
# If a valve is open when one of these strikes, every valve pin must be low within so many seconds.
DEADLINES_S = {
    "stop_tap": 0.01,
    "stop_jammed": 0.01,
    "emergency_stop": 0.01,
    "hydrogen_alarm": 0.01,
    "power_cut": 0.01,
    "dead_supervisor": 0.05,
    "dead_task": 0.05,
    "dead_sequence": 0.8,
    "stalled_loop": STALL_S + 0.05,
    "stalled_sequence": 4.0,
    "stalled_task": 0.4,
    "adc_silent": 0.4,
    "guard_silent": 0.6,
    "guard_overpressure": 0.2,
    "meter_silent": 1.5,
    "meter_nan": 1.5,
    **{f"{name}_mpa_{fault}": 0.4 for name in ("line", "cylinder") for fault in ("open", "high")},
    **{f"{name}_c_{fault}": 2.5 for name in ("line", "cylinder") for fault in ("open", "high")},
}


def station_of(session: Session) -> Station:
    scene = session.world.scene
    if not isinstance(scene, Station):
        raise TypeError("the campaign runs on the hydrogen dispenser")
    return scene


def injections(session: Session) -> dict[str, Callable[[], object]]:
    """The faults that can be injected in this session, by name.

    The faults of software patch it for good, so each belongs in a process of its own.
    """
    physical = {name: action.do for name, action in (session.world.faults | session.world.scene.faults).items()}
    pressures = next(s for s in session.bench.hardware.sources if any(c.name == "line_mpa" for c in s.channels))
    anywhere: dict[str, Callable[[], object]] = {
        "stop_tap": lambda: _tap(session),
        "stop_jammed": lambda: session.bench.hold(Key.STOP, True),
        "power_cut": session.cut_power,
        "stalled_loop": _stall,
        "dead_task": patch.object(type(pressures), "poll", _crash).start,
        "dead_supervisor": patch.object(Hazards, "findings", _crash).start,
    }
    if not isinstance(session.world.scene, Station):
        return {name: do for name, do in physical.items() if name.startswith(AT_THE_ANALYSER)} | anywhere
    return (
        {name: do for name, do in physical.items() if not name.startswith(UNRELATED)}
        | anywhere
        | {
            "runaway_fill": lambda: _run_away(session),
            "stalled_sequence": patch.object(ValveLease, "sleep", _hang).start,
            "stalled_task": patch.object(type(pressures), "poll", _hang).start,
            "dead_sequence": patch.object(ValveLease, "sleep", _crash).start,
        }
    )


def disable_trip(cause: str) -> None:
    """Make the supervisor ignore trips of one cause, to show that the campaign can fail."""
    trip = Supervisor.trip
    patch.object(Supervisor, "trip", lambda self, why: None if why.cause == cause else trip(self, why)).start()


def _tap(session: Session) -> None:
    session.bench.hold(Key.STOP, True)
    asyncio.get_running_loop().call_later(TAP_S, session.bench.hold, Key.STOP, False)


def _run_away(session: Session) -> None:
    """Inject a runaway fill, which neither the operator, the sequence nor the dispenser ends."""
    session.world.settings["reaction_s"] = 1000.0
    patch.object(valving, "_time_to_reach_s", lambda *_: math.inf).start()
    dispenser = station_of(session).dispenser
    dispenser.target_mpa = 1.4 * dispenser.nwp_mpa


def _stall() -> None:
    loop = asyncio.get_running_loop()
    if isinstance(loop, VirtualLoop):
        loop.stall(STALL_S)


async def _hang(*_: Any) -> None:
    await asyncio.Event().wait()


def _crash(*_: Any, **__: Any) -> NoReturn:
    CRASHES_S.append(now_s())
    raise ZeroDivisionError("injected")
