"""Everything that a sequence works with. Whatever it writes is on the card before the call returns."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal

import msgspec

from hal.text import Problem, Text
from procedures.metrology.rounding import Real, exact, plain
from procedures.operator import Operator
from procedures.record import Cited, Deviation, Entry, Note, Record, Row, Settings, Trace, Voided
from procedures.rig import Rig


class Abort(Problem):
    """Raised when the job cannot go on. Its record is closed as aborted, with this reason."""


class Replan(Exception):
    """Raised after a correction, so that the sequence starts again from its top and skips what is done."""


@dataclass
class Job:
    """One job in progress: the rig, the operator, the record, and the means of adding to that record."""

    rig: Rig
    operator: Operator
    record: Record
    save: Callable[[Entry], Awaitable[None]]
    """Stores an entry durably, then applies it to `record`."""
    presets: Mapping[str, str] = field(default_factory=dict)
    """Settings given for this job in advance."""
    remembered: Mapping[str, str] = field(default_factory=dict)
    """The settings of the instrument's last job or, failing that, of the procedure's."""
    scratch: dict[str, str] = field(default_factory=dict)
    """Answers and times that are not on record yet. They outlast Stop, but not a power cut or a long break."""
    save_together: Callable[[Sequence[Entry]], Awaitable[None]] | None = None
    """Like `save`, for entries of which all or none are stored."""
    earlier_records: Callable[[bool], Awaitable[list[Record]]] | None = None
    """The latest complete records of this procedure, newest first; with True, of this instrument alone."""
    show_overview: Callable[["Job"], Awaitable[None]] | None = None
    cited: list[Cited] = field(default_factory=list)
    """The standards that the sequence has asked for since it last started."""
    is_outdated: bool = False
    """Whether the record has been corrected since the sequence last started."""
    is_measuring: bool = False
    """Whether starting the sequence again now would lose a measurement."""
    adding: asyncio.Lock = field(default_factory=asyncio.Lock)
    """Is held from numbering a row until it is stored, for the overview works beside the sequence."""

    @property
    def method(self) -> str:
        return self.record.opened.method

    def number(self, setting: str) -> Decimal:
        """A setting that is on record, as a number."""
        return Decimal(self.record.settings[setting])

    async def write(self, entry: Entry) -> None:
        """Store an entry, stamped with the time."""
        await self.save(msgspec.structs.replace(entry, at=self.rig.now()))

    async def write_together(self, entries: Sequence[Entry]) -> None:
        """Store entries that already bear their time."""
        if self.save_together:
            await self.save_together(entries)
        else:
            for entry in entries:
                await self.save(entry)

    @contextmanager
    def measuring(self) -> Iterator[None]:
        """Mark a block as a measurement, which a correction must not break off.

        A correction that is made during the block takes effect when it ends.
        """
        was_measuring, self.is_measuring = self.is_measuring, True
        try:
            yield
        finally:
            self.is_measuring = was_measuring
        if self.is_outdated and not was_measuring:
            raise Replan

    async def overview(self) -> None:
        """Show the overview. Raises `Replan` if anything is corrected there."""
        if self.show_overview:
            await self.show_overview(self)
        if self.is_outdated:
            raise Replan

    async def earlier(self, *, of_instrument: bool) -> list[Record]:
        """The latest complete records of this procedure, or of this instrument alone, newest first."""
        return await self.earlier_records(of_instrument) if self.earlier_records else []

    async def unset(self, *names: str) -> None:
        """Drop these settings from the record, if it has them."""
        if drops := tuple(name for name in names if name in self.record.settings):
            await self.write(Settings(values={}, drops=drops))

    async def set(self, values: Mapping[str, str]) -> None:
        """Store these settings, unless the record has them already."""
        if not values.items() <= self.record.settings.items():
            await self.write(Settings(values=dict(values)))

    async def set_from_board(self, **values: Real) -> None:
        """Store settings that the board file decides. A preset that overrules one is a deviation."""
        for name, value in values.items():
            if name in self.presets and exact(self.presets[name]) != exact(value):
                message = Text("{name} was set to {value}; the board file says {board}")
                await self.deviate(message(name=name, value=self.presets[name], board=plain(value)))
        await self.set({name: self.presets.get(name, plain(value)) for name, value in values.items()})

    async def note(
        self, key: str, label: Text, values: Mapping[str, str], *, keyed: Iterable[str] = (), trace: Trace | None = None
    ) -> None:
        """Store a note. `keyed` names the values that the operator keyed in."""
        await self.write(Note(key=key, label=label.fixed(), values=dict(values), keyed=tuple(keyed), trace=trace or {}))

    async def add(
        self,
        cells: Mapping[str, str],
        *,
        keyed: Iterable[str] = (),
        faults: Iterable[Text] = (),
        replaces: int | None = None,
        trace: Trace | None = None,
    ) -> Row:
        """Store a run as the next row, and return that row."""
        async with self.adding:
            row = Row(
                number=len(self.record.rows) + 1,
                cells=dict(cells),
                keyed=tuple(keyed),
                faults=tuple(fault.fixed() for fault in faults),
                replaces=replaces,
                trace=trace or {},
            )
            await self.write(row)
            return self.record.rows[-1]

    async def correct(self, note: Note, values: Mapping[str, str]) -> None:
        """Give a note these values in place of all that it has."""
        if values != note.values:
            place = self.record.notes.index(note) + 1
            await self.write(
                Note(key=note.key, label=note.label, values=dict(values), keyed=note.keyed, corrects=place)
            )

    async def void(self, row: Row, reason: Text) -> None:
        """Take a run out of the result. It stays on record, with the reason."""
        await self.write(Voided(row=row.number, reason=reason.fixed()))

    def has_deviation(self, text: Text) -> bool:
        return text.fixed() in self.record.deviations

    async def deviate(self, text: Text) -> None:
        """Put a deviation on record, unless it is there already."""
        if not self.has_deviation(text):
            await self.write(Deviation(text=text.fixed()))
