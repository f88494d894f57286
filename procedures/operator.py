"""What a sequence can show and ask. It says what; the panel decides how it looks and what the keys do.

Each screen has a `key` that names it for good: in records, to `--set`, and to the simulated technician.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from typing import Any, Protocol

from hal.text import BadInput, Text, Words

MOST_DIGITS = 15


class Back(Exception):
    """Raised when the operator presses Back on a screen that was shown with `back=True`."""


@dataclass(frozen=True)
class Screen:
    """What every screen has: a lasting key, a title and a body."""

    key: str
    title: Words
    body: Words = ""


class Changing(Sequence[Words]):
    """Paragraphs that are worked out afresh each time they are read. The panel redraws a message that has them."""

    def __init__(self, paragraphs: Callable[[], Sequence[Words]]) -> None:
        self._paragraphs = paragraphs

    def __getitem__(self, index: Any) -> Any:
        return self._paragraphs()[index]

    def __iter__(self) -> Iterator[Words]:
        return iter(self._paragraphs())

    def __len__(self) -> int:
        return len(self._paragraphs())


@dataclass(frozen=True)
class Message(Screen):
    """A screen with something to do or to know. OK goes on."""

    more: Sequence[Words] = ()
    """Further paragraphs."""
    picture: Sequence[str] = ()
    """A small bitmap beside the words, at most 36 by 36: one string a row, with `#` for a lit pixel."""
    is_warning: bool = False


@dataclass(frozen=True)
class Outcome(Screen):
    """A saved result, shown large; against a bar from `-limit` to `limit` where it has a reference limit."""

    figure: str = ""
    unit: str = ""
    limit: Decimal | None = None


@dataclass(frozen=True)
class Choice(Screen):
    """A question that is answered by choosing one of its options."""

    options: Mapping[str, Words] = field(default_factory=dict)
    default: str | None = None
    must_choose: bool = False
    """Without a default, no option is marked at first, and OK does nothing until one is."""

    def parse(self, text: str) -> str:
        """The option that this text names. Raises `BadInput` if it names none."""
        number = _decimal(text)
        for option in self.options:
            if option.casefold() == text.strip().casefold() or (number is not None and number == _decimal(option)):
                return option
        message = Text("{name} is {value}; it must be one of {options}")
        raise BadInput(message(name=self.key, value=repr(text), options=", ".join(self.options)))


@dataclass(frozen=True)
class Home(Choice):
    """A menu whose title and body say how things stand. The panel asks `heading` for both again every second."""

    heading: Callable[[], tuple[Words, Words]] = lambda: ("", "")


@dataclass(frozen=True)
class Number(Screen):
    """A question for a keyed number.

    Outside `low` to `high` it is refused; outside `usual` the operator is asked again.
    """

    unit: str = ""
    decimals: int = 0
    low: Decimal | int = 0
    high: Decimal | int = 9999
    usual: tuple[Decimal | float, Decimal | float] | None = None
    default: str | None = None
    """Where entry starts. Never derived from the reference that the number will be compared with."""
    count_step: Decimal | None = None
    """Makes this a counter: Up adds one step, Down takes one off."""
    near: Decimal | None = None
    """A nominal value at which the wheels start. It is never offered whole, and a wheel carries into the next."""
    first_step: Decimal = Decimal(1)
    """With `near`, the place of the first wheel to be turned."""

    def parse(self, text: str) -> str:
        """This text in plain decimals. Raises `BadInput` unless it is a number within the range."""
        value = _decimal(text)
        if value is None or not self.low <= value <= self.high:
            message = Text("{name} is {value}; it must be a number from {low} to {high}")
            raise BadInput(message(name=self.key, value=repr(text), low=self.low, high=self.high))
        return f"{value:f}"


@dataclass(frozen=True)
class Spelling(Screen):
    """A question for a short code, such as a serial number. It may be left empty."""

    default: str | None = None

    def parse(self, text: str) -> str:
        return text


Question = Choice | Number | Spelling


@dataclass(frozen=True)
class Gauge:
    """One moment of a live screen."""

    figure: str = ""
    """Shown large."""
    unit: str = ""
    lines: Sequence[Words] = ()
    """At most two, and one beside a plot."""
    share: float | None = None
    """Of the way to the target, for a bar."""
    remaining_s: float | None = None
    plot: Sequence[float] = ()
    plot_limit: float = 0.0
    """The plot is drawn between lines at plus and minus this."""


@dataclass(frozen=True)
class Live(Screen):
    """A screen of figures that change.

    The panel calls `gauge` when it redraws, so it must be cheap and must not raise.
    """

    gauge: Callable[[], Gauge] = Gauge
    ok: Text | None = None
    """What OK does, in a word; None where it does nothing."""
    is_warning: bool = False


class Watch(Protocol):
    """A live screen while it shows."""

    @property
    def pressed_s(self) -> float | None:
        """The loop time of the edge at which OK was pressed, once it has been."""

    async def pressed(self) -> float:
        """Wait for `pressed_s`."""


class Operator(Protocol):
    """The person at the panel, as a sequence sees them.

    Without `back=True`, Back offers the overview instead, or to leave the job, which cancels the sequence.
    """

    def step(self, number: int, count: int) -> None:
        """Number the screens that follow; 0 of 0 for none."""

    def call(self) -> None:
        """Sound the buzzer: a wait has ended."""

    async def tell(self, screen: Message | Outcome, *, back: bool = False) -> None: ...

    async def ask(self, question: Question, *, back: bool = False) -> str:
        """Put a question, and return the chosen option's key, the number in plain decimals, or the spelt text."""

    def watch(self, screen: Live) -> AbstractContextManager[Watch]: ...


def _decimal(text: str) -> Decimal | None:
    try:
        value = Decimal(text)
    except InvalidOperation:
        return None
    return value if value.is_finite() and abs(value.adjusted()) <= MOST_DIGITS else None
