"""Keeping apart the runs that must not be pooled: two series, two nozzles, or two tables of one group."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from firmware.tables.account import Account
from firmware.tables.cells import Line, Spot, quoted, spot_of, words_of
from firmware.tables.particulars import Particulars
from firmware.tables.statements import identities_in
from hal.text import Text

Number = tuple[str, int]
"""A run's number, with any letters in front of it."""
ANOTHER = Text("{words} begins the readings of another nozzle or instrument. Put each in a file of its own")
CHANGE = Text(
    "{words} may set these runs apart from those before. Put each job in a file of its own, "
    "or title the runs 调整前 and 调整后"
)


@dataclass
class _Group:
    part: int
    sheet: str
    row: int
    numbers: set[Number] = field(default_factory=set)
    repeated: Spot | None = None


class Pooling:
    """The check that the runs of a group belong together. A part is a stretch of rows with nothing unknown between."""

    def __init__(self, account: Account, particulars: Particulars | None) -> None:
        """Start with no runs seen.

        A log has no `particulars` to watch, since the order of its times holds it together.
        """
        self._account, self._particulars = account, particulars
        self._changes: list[tuple[Spot, str]] = []
        """What stands in doubt as soon as another run follows."""
        self._groups: dict[Hashable, _Group] = {}
        self._identities: dict[str, set[str]] = {}
        self._latest: _Group | None = None
        self._part = 0

    def new_part(self, *, continues: bool = False) -> None:
        """Begin a new part.

        A part continues the last where only the headings came again, as on a new page. Its last group may go on.
        """
        self._part += 1
        if continues and self._latest:
            self._latest.part = self._part

    def see_sheet(self, name: str) -> None:
        """Take note of a new sheet, whose name may set its runs apart."""
        self._changes = []
        if self._particulars and self._particulars.is_another_sheet(name):
            self._changes.append((Spot(1, 0), name))

    def see_closing(self, lines: Iterable[Line]) -> None:
        """Compare the lines under a sheet's last table with those under the earlier tables."""
        for line in self._particulars.news(lines, is_above=False, is_below=True) if self._particulars else ():
            self._account.doubt(spot_of(line, min(line.cells)), CHANGE(words=quoted(words_of(line))))

    def see_particulars(self, lines: Iterable[Line]) -> None:
        """Compare the lines above some rows with those above the earlier ones."""
        if self._particulars:
            news = self._particulars.news(lines, is_above=True, is_below=bool(self._groups))
            self._changes += [(spot_of(line, min(line.cells)), words_of(line)) for line in news if self._groups]

    def see_asides(self, lines: Iterable[Line]) -> None:
        """Take note of the nozzle or instrument that the asides above some rows name."""
        named: dict[str, dict[str, Line]] = {}
        for line in lines:
            for kind, name in identities_in(line):
                named.setdefault(kind, {})[name] = line
        for kind, names in named.items():
            if self._identities.setdefault(kind, set(names)).isdisjoint(names):
                line = next(iter(names.values()))
                self._account.doubt(spot_of(line, min(line.cells)), ANOTHER(words=quoted(words_of(line))))

    def see_run(self, key: Hashable, number: Number | None, spot: Spot) -> None:
        """Add a run to its group, and doubt it if it may belong to another series or job."""
        group = self._groups.get(key)
        if group is None:
            group = self._groups[key] = _Group(self._part, self._account.sheet, spot.row)
        if group.part != self._part and not (number and group.numbers and number[1] > max(group.numbers)[1]):
            self._account.doubt(spot, self._pooled(group))
        for place, words in self._changes:
            self._account.doubt(place, CHANGE(words=quoted(words)))
        group.part, self._latest, self._changes = self._part, group, []
        if number is None:
            return
        if number in group.numbers or number[0] != next(iter(group.numbers), number)[0]:
            group.repeated = group.repeated or spot
        group.numbers.add(number)
        if group.repeated and len(group.numbers) > 1:  # One number on every row of a group is the group's own.
            cause = Text(
                "the runs of this group are numbered twice. Mark those that do not count 作废 or void, or renumber"
            )
            self._account.doubt(group.repeated, cause)
            group.numbers, group.repeated = {number}, None

    def _pooled(self, group: _Group) -> Text:
        if group.sheet != self._account.sheet:
            message = Text("several sheets hold runs of this group; the first is {name}. Choose with --sheet")
            return message(name=quoted(group.sheet))
        message = Text("another table holds runs of this group, from row {row}. Keep one, or leave one out with --skip")
        return message(row=group.row)
