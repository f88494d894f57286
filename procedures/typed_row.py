"""Declaring the values of a run once, and reading a stored row by those declarations.

Each procedure has one subclass of `TypedRow`, in its `row.py`. The name of each field is the stored key:

    class UreaRow(TypedRow):
        dispenser_l = Numeric(Text("Dispenser's volume"), "L", is_positive=True)

On the class, a field is its declaration: `UreaRow.dispenser_l.key`, `.label`, `.unit`, `.question(...)`.
On a row, it is its value: `UreaRow(row).dispenser_l` is an exact fraction. mypy sees a misspelt field either way.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, Generic, Self, TypeVar, overload

from hal.text import BadInput, Text, Words
from procedures.evaluation import bad_row, cell, positive_cell
from procedures.operator import Number
from procedures.record import Row

T = TypeVar("T")
WHEN = {1: Text("{what} (before)"), 2: Text("{what} (after)")}


class Exact(Fraction):
    """A stored number as an exact fraction, which also knows how it was written."""

    text: str
    """With its trailing zeros, as documents print it."""

    @property
    def decimal(self) -> Decimal:
        return Decimal(self.text)


class Field(ABC, Generic[T]):
    """The declaration of one stored value: its key, its label and its unit."""

    key: str

    def __init__(self, title: Text, unit: str = "", *, is_positive: bool = False, when: int | None = None) -> None:
        """`when` is 1 or 2 for a value that is taken before and after; its label then says which."""
        self.title, self.unit, self.is_positive = title, unit, is_positive
        self.label = title if when is None else WHEN[when](what=title)

    @classmethod
    def before_and_after(cls, title: Text, unit: str = "") -> tuple[Self, Self]:
        """Declare a value that is taken twice. The two keys differ in a 1 and a 2."""
        return cls(title, unit, when=1), cls(title, unit, when=2)

    def at(self, when: int) -> Self:
        """Given the field with a 1 in its key, the one for before (1) or after (2)."""
        field: Self = getattr(self._owner, self.key.replace("1", str(when), 1))
        return field

    @property
    def naming(self) -> tuple[str, Text, str]:
        """The key, the label and the unit, which are the first three arguments of a table's `Column`."""
        return self.key, self.label, self.unit

    def question(
        self,
        decimals: int = 0,
        low: Decimal | int = 0,
        high: Decimal | int = 9999,
        *,
        usual: tuple[Decimal | float, Decimal | float] | None = None,
        default: str | None = None,
        title: Words | None = None,
        body: Words = "",
    ) -> Number:
        """The panel's question for this value. Give a `title` only where the declared one does not suit the screen."""
        return Number(self.key, title or self.title, body, self.unit, decimals, low, high, usual, default)

    @abstractmethod
    def read(self, row: Row) -> T:
        """Parse this value's cell. Raises `BadInput` if the cell is impossible, or is needed and empty."""

    def empty(self, row: Row) -> BadInput:
        """The refusal of a row that lacks this value."""
        return bad_row(row, Text("{column} is empty")(column=self.key))

    def number(self, row: Row, *, is_positive: bool = False) -> Exact:
        """Parse the cell as a number that has to be there, and above zero if that is declared or asked for here."""
        parse = positive_cell if is_positive or self.is_positive else cell
        value = Exact(parse(row, self.key))
        value.text = row.cells[self.key]
        return value

    def __set_name__(self, owner: type["TypedRow"], name: str) -> None:
        self._owner, self.key = owner, name

    @overload
    def __get__(self, run: None, owner: type["TypedRow"]) -> Self: ...

    @overload
    def __get__(self, run: "TypedRow", owner: type["TypedRow"]) -> T: ...

    def __get__(self, run: "TypedRow | None", owner: type["TypedRow"]) -> Self | T:
        if run is None:
            return self
        # As with `functools.cached_property`, Python finds the value on the instance from now on.
        value = vars(run)[self.key] = self.read(run.row)
        return value


class Numeric(Field[Exact]):
    """A number. Reading it from a row that lacks it refuses the row."""

    def read(self, row: Row) -> Exact:
        return self.number(row)


class OptionalNumeric(Field[Exact | None]):
    """A number that is None where the row lacks it."""

    def read(self, row: Row) -> Exact | None:
        return self.number(row) if self.key in row.cells else None


class Word(Field[str]):
    """A word or a name. Reading it from a row that lacks it refuses the row."""

    def read(self, row: Row) -> str:
        if self.key not in row.cells:
            raise self.empty(row)
        return row.cells[self.key]


class OptionalWord(Field[str | None]):
    """A word or a name that is None where the row lacks it."""

    def read(self, row: Row) -> str | None:
        return row.cells.get(self.key)


class TypedRow:
    """A stored row, or the cells of a run that is not saved yet, read by a procedure's declared fields.

    A cell is parsed once, when it is first read. So a draft or a spoilt run, which lacks some cells, can be read too.
    """

    def __init__(self, source: Row | Mapping[str, str]) -> None:
        self.row = source if isinstance(source, Row) else Row(number=0, cells=dict(source))

    @classmethod
    def field(cls, key: str) -> Field[Any] | None:
        """The declaration of a stored key, if this class has one."""
        found = getattr(cls, key, None)
        return found if isinstance(found, Field) else None

    def has(self, *fields: Field[Any]) -> bool:
        """Whether the row has all of these values."""
        return all(field.key in self.row.cells for field in fields)

    def was_keyed(self, field: Field[Any]) -> bool:
        """Whether the operator keyed this value in."""
        return field.key in self.row.keyed

    def text(self, field: Field[Any], otherwise: str = "") -> str:
        """A cell as it is stored, unparsed and unchecked."""
        return self.row.cells.get(field.key, otherwise)
