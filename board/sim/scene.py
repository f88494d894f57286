"""What stands in front of the rig: an instrument under test, and the technician who handles it."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from hal.text import Text, Words

if TYPE_CHECKING:
    from board.sim.world import World


class Action(NamedTuple):
    """Something that a person does by hand, or a fault to inject. One with a `unit` takes a number."""

    label: Text
    do: Callable[..., None]
    unit: str | None = None


class Dial(NamedTuple):
    """One thing that a person can read: a display, a nameplate line, a thermometer, a lamp."""

    label: Text
    value: Words
    unit: str = ""


Answer = Decimal | str | None


class Scene:
    """What stands in front of the rig: an instrument under test, and the technician who handles it.

    Each module of `board.sim.scenes` is named after a procedure and has one subclass of this, as `SCENE`.
    """

    DEFAULTS: ClassVar[Mapping[str, float]] = {}
    """The `--sim` settings that this scene adds, `error_pct` among them."""
    BOARDS: ClassVar[Mapping[str, str]] = {}
    """The shipped board that demonstrates a method, where it is not `master-meter`."""

    def __init__(self, world: "World") -> None:
        self.world = world
        self.actions: dict[str, Action] = {}
        self.faults: dict[str, Action] = {}

    def sense(self, channel: str) -> float | None:
        """The true value now at a sensor, by its name in `hal.channel`; None leaves the sensor lying idle."""
        return None

    def valve_moved(self, name: str, is_open: bool) -> None:
        """React to a valve or solenoid of the rig that has finished moving."""

    def output_set(self, name: str, on: bool) -> None:
        """React to the rig's switching its camera output or its buzzer."""

    def mend(self) -> None:
        """Undo `faults`."""

    def face(self) -> dict[str, Dial]:
        """Everything that a person could read off the instrument and the hand tools now."""
        return {}

    def truth(self) -> dict[str, float]:
        """What a perfect calibration would have found, by dotted path into the `result` object."""
        return {}

    def tagged_gas(self) -> str | None:
        """The gas that the rig's last job left in its cylinder; None if it has been filled elsewhere since."""
        return None

    def witness(self) -> dict[str, float | bool]:
        """What the world saw of the gas, where there is any, by the names that `calrig demo --json` gives it."""
        return {}

    def notice(self, key: str, is_prompt: bool) -> None:
        """React to a change of screen. A prompt waits for an answer; any other screen goes by itself."""

    async def attend(self, key: str, args: Mapping[str, str]) -> Answer:
        """Do by hand what the prompt `key` asks, taking the time that it takes.

        Return the number to key in, the option to choose or the text to spell. None accepts what the panel offers.
        On a live screen, OK is pressed on return if the screen waits for it; if the screen ends first, this is
        cancelled.
        """
        return None
