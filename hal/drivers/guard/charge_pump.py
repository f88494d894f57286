"""A relay held in by a charge pump, which passes a toggling pin's edges and blocks a steady level."""

from hal.parts import Switch
from hal.text import Text


class ChargePump:
    """An `Enable` that toggles the pump's pin at each heartbeat."""

    def __init__(self, switch: Switch) -> None:
        self._switch = switch
        self._level = False

    @property
    def fault(self) -> Text | None:
        """Always None, since the circuit reports nothing."""
        return None

    def beat(self, enable: bool) -> None:
        self._level = enable and not self._level
        self._switch.set(self._level)

    def clear(self) -> None:
        """Do nothing, since the circuit has no latch."""
