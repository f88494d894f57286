"""Keeping the right simulated instrument in front of the rig. It only looks on: the firmware does not know of it."""

from collections import deque
from collections.abc import Mapping
from typing import ClassVar

from board.schema import BoardFile
from board.sim.scene import Scene
from board.sim.world import World, scene_class
from firmware.records.reader import Reader
from procedures import registry
from tools.browser.guides import guide_to

AT_REST = "hydrogen-dispenser"
PLOTTED_SAMPLES = 300


class _Anywhere(Scene):
    """A scene with the settings of every scene, so that `--sim` can name any of them."""

    DEFAULTS: ClassVar[Mapping[str, float]] = {
        name: value for procedure in registry.IDS for name, value in scene_class(procedure).DEFAULTS.items()
    }


class Stage:
    """The browser bench's simulated world, whose scene changes to suit the job that is open."""

    def __init__(self, board: BoardFile, settings: Mapping[str, float], seed: int) -> None:
        self.world = World(board.facts(simulated=True), _Anywhere, settings, seed=seed)
        self._record_id: str | None = None
        self._is_set_up = False
        self._rest()

    def follow(self, store: Reader, record_id: str | None, screen_key: str) -> None:
        """Change the scene to suit the open job, or go back to the resting scene once the job is over.

        A scene is built as its job opens, and once more as the set-up ends, before anything has been measured.
        """
        if record_id and (record_id != self._record_id or not self._is_set_up):
            record = store.load(record_id)
            is_set_up = record.note("set_up") is not None
            if record_id != self._record_id or is_set_up:
                procedure = record.opened.procedure
                # Until then, the nameplate agrees with what the panel offers.
                settings = record.settings if is_set_up else store.last_settings(procedure)
                job = {name: _unpadded(value) for name, value in settings.items()}
                if procedure == AT_REST and not is_set_up:
                    job["medium"] = "nitrogen"  # With this in its cylinder, the rig offers every medium.
                self._change(procedure, job | {"method": record.opened.method})
            self._record_id, self._is_set_up = record_id, is_set_up
        elif screen_key == "menu" and self._record_id and self._record_id not in store.unfinished():
            self._record_id = None
            if self.procedure != AT_REST:  # After a dispenser, the cylinder keeps its gas for the Vent menu.
                self._rest()

    def sample(self) -> None:
        """Add each plotted channel's true value to its history."""
        for channel, values in self.history.items():
            values.append(round(self.world.true_value(channel), 3))

    def _rest(self) -> None:
        self._change(AT_REST if self.world.facts.plumbing else None, {})

    def _change(self, procedure: str | None, job: dict[str, str]) -> None:
        self.procedure, self.world.job = procedure, job
        self.world.change_scene(scene_class(procedure) if procedure else Scene)
        self.guide = guide_to(self.world.scene)
        channels = (channel for plot in self.guide.PLOTS for channel in plot)
        self.history: dict[str, deque[float]] = {channel: deque(maxlen=PLOTTED_SAMPLES) for channel in channels}


def _unpadded(setting: str) -> str:
    """A setting without trailing zeros after its decimal point.

    So a step of 0.01 that was keyed as 0.010 gives the instrument's display no third decimal.
    """
    return setting.rstrip("0").removesuffix(".") if "." in setting else setting
