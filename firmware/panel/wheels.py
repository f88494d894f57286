"""Entry on wheels: Up and Down turn one, OK moves to the next, and Back to the one before."""

from firmware.panel.chrome import BODY, TOP, Hints, Look
from firmware.panel.fonts import LINE
from firmware.panel.view import BACK, CONFIRM, S, View
from hal.text import Text

NEXT, EDIT = Text("Next"), Text("Edit")


class Wheels(View[S]):
    """The base of the views that are keyed one character at a time.

    A default is first offered whole: OK takes it, and Up or Down starts to edit it.
    """

    def __init__(self, screen: S, look: Look, cells: str, *, is_offered: bool) -> None:
        self.cells = list(cells)
        self.cursor = 0
        self.is_offered = is_offered
        self._offer = cells if is_offered else None
        super().__init__(screen, look)

    def back(self) -> bool:
        if self.is_reading:
            return False
        if self.cursor:
            self.cursor -= 1
        elif self._offer is not None and not self.is_offered:
            self.cells, self.is_offered = list(self._offer), True
        elif self.page:
            self.page = 0
        else:
            return False
        return True

    def _hints(self, back: Text | None, *, is_last: bool) -> Hints:
        steps_back = self.cursor or self.page or (self._offer is not None and not self.is_offered)
        return Hints(BACK if steps_back else back, True, True, CONFIRM if is_last else NEXT, EDIT if is_last else None)


def room_below(lines: list[str]) -> tuple[int, int]:
    """The top and the height of the space below some lines."""
    return TOP + len(lines) * LINE, BODY - len(lines) * LINE
