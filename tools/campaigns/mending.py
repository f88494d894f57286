"""Finding a slip in the overview and correcting it there, through the buttons."""

from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from hal.parts import Key
from procedures.operator import Choice
from procedures.record import Record
from tools.session import Session

NOTE_NAMES = ("passed", "number")


class Slip(NamedTuple):
    """A wrong answer that was keyed, with the right one and how far the record had come."""

    key: str
    """That of the question."""
    wrong: str
    right: str
    rows: int
    notes: int
    """These two are how many the record had when it was made."""

    def is_keyed_again(self, key: str, record: Record) -> bool:
        """Whether this question is that of the slip, put again before its answer came on record."""
        return key == self.key and self.path(record) is None

    def path(self, record: Record) -> list[str] | None:
        """The options that lead from the overview to the slip; None if it is not on record."""
        if _is_same(record.settings.get(self.key), self.wrong):
            return ["set_up", self.key]
        for row in [row for row in record.runs() if record.original(row).number > self.rows][:1]:
            if row.number not in record.voids and _is_same(row.cells.get(self.key), self.wrong):
                return ["runs", str(record.original(row).number), self.key]
        for number, note in enumerate(record.notes[self.notes :], self.notes + 1):
            names = {self.key: True, "signal_c": self.key == f"{note.key}_c"} | dict.fromkeys(
                NOTE_NAMES, self.key == note.key
            )
            for name in note.keyed:
                if names.get(name) and _is_same(note.values.get(name), self.wrong):
                    return ["checks", f"{number}.{name}"]
        return None


def _is_same(stored: str | None, keyed: str) -> bool:
    try:
        return stored is not None and Decimal(stored) == Decimal(keyed)
    except InvalidOperation:
        return stored == keyed


async def mend(
    session: Session, record: Callable[[], Record], slips: Sequence[Slip], answers: Callable[[str], str | None]
) -> list[Slip]:
    """Correct each slip from the overview, and return those that could not be found there yet.

    It starts and ends at the overview's first screen. `answers` is for the questions that a corrected setting calls
    for.
    """
    left = []
    for slip in slips:
        path = slip.path(record())
        if path is None or not await correct(session, path, slip.right, answers):
            left.append(slip)
    return left


async def correct(
    session: Session, path: Sequence[str], value: str, answers: Callable[[str], str | None] = lambda _: None
) -> bool:
    """Follow these options from the overview, give the value, and come back. False if an option is not there."""
    hands, is_found = session.hands, True
    for option in path:
        screen = session.panel.screen
        if is_found := is_found and isinstance(screen, Choice) and option in screen.options:
            await hands.answer(option)
    if is_found:
        await hands.answer(value)
        while (screen := session.panel.screen) and not screen.key.startswith("overview"):
            await hands.answer("save" if screen.key == "correct_sure" else answers(screen.key))
    while session.panel.screen and session.panel.screen.key.startswith("overview_"):
        await hands.press(Key.BACK)
    return is_found
