"""Everything that a sequence works with. Whatever it writes is on the card before the call returns."""

from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

import msgspec

from hal.text import Problem, Text
from procedures.metrology.rounding import Real, exact, plain
from procedures.operator import Operator
from procedures.record import Deviation, Entry, Note, Record, Row, Settings, Trace, Voided
from procedures.rig import Rig


class Abort(Problem):
    """The job cannot go on. Its record is closed as aborted, with this reason."""


@dataclass
class Job:
    rig: Rig
    operator: Operator
    record: Record
    save: Callable[[Entry], Awaitable[None]]
    """Stores an entry durably, then applies it to `record`."""
    presets: Mapping[str, str] = field(default_factory=dict)
    """Settings given for this job in advance."""
    remembered: Mapping[str, str] = field(default_factory=dict)
    """The settings of the last job of this procedure."""

    @property
    def method(self) -> str:
        return self.record.opened.method

    def number(self, setting: str) -> Decimal:
        return Decimal(self.record.settings[setting])

    async def write(self, entry: Entry) -> None:
        await self.save(msgspec.structs.replace(entry, at=self.rig.now()))

    async def set(self, values: Mapping[str, str]) -> None:
        if not values.items() <= self.record.settings.items():
            await self.write(Settings(values=dict(values)))

    async def set_from_board(self, **values: Real) -> None:
        """Settings that the board file decides. A preset that overrules one is a deviation."""
        for name, value in values.items():
            if name in self.presets and exact(self.presets[name]) != exact(value):
                message = Text("{name} was set to {value}; the board file says {board}")
                await self.deviate(message(name=name, value=self.presets[name], board=plain(value)))
        await self.set({name: self.presets.get(name, plain(value)) for name, value in values.items()})

    async def note(
        self, key: str, label: Text, values: Mapping[str, str], *, keyed: Iterable[str] = (), trace: Trace | None = None
    ) -> None:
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

    async def void(self, row: Row, reason: Text) -> None:
        await self.write(Voided(row=row.number, reason=reason.fixed()))

    def has_deviation(self, text: Text) -> bool:
        return text.fixed() in self.record.deviations

    async def deviate(self, text: Text) -> None:
        if not self.has_deviation(text):
            await self.write(Deviation(text=text.fixed()))
