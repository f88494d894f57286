"""The rig's screens as lines on a terminal, answered from its keyboard."""

import asyncio
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hal.clock import now_s
from hal.text import BadInput, Problem, Text, render
from procedures.operator import Back, Choice, Live, Message, Number, Outcome, Question, Screen, Watch

BACK = "b"
ENDED = Text("the input has ended")


def screen_lines(screen: Screen, language: str) -> list[str]:
    """A screen's title and text as lines for a terminal."""
    words = (screen.body, *(screen.more if isinstance(screen, Message) else ()))
    return [f"{render(screen.title, language)}", *(f"  {render(each, language)}" for each in words if each)]


class _Watch:
    def __init__(self, entered: Callable[[], "asyncio.Future[tuple[str, float]]"] | None) -> None:
        self.line = entered() if entered else asyncio.get_running_loop().create_future()

    @property
    def pressed_s(self) -> float | None:
        return self.line.result()[1] if self.line.done() else None

    async def pressed(self) -> float:
        return (await asyncio.shield(self.line))[1]


class Console:
    """An `Operator` on standard input and standard error. Enter is OK, and `b` is Back. Make it inside the loop."""

    def __init__(self, language: str, on_ok: Callable[[], None], on_call: Callable[[], None]) -> None:
        self._language, self._on_ok, self._on_call = language, on_ok, on_call
        self._lines: asyncio.Queue[tuple[str, float] | None] = asyncio.Queue()
        self._unfinished = b""
        asyncio.get_running_loop().add_reader(sys.stdin, self._read)

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(sys.stdin)

    def step(self, number: int, count: int) -> None:
        """Ignore the step's number, which is not needed on a terminal that still shows what went before."""

    def call(self) -> None:
        self._on_call()

    async def tell(self, screen: Message | Outcome, *, back: bool = False) -> None:
        self._show(screen, "[Enter]")
        await self._answer(back)

    async def ask(self, question: Question, *, back: bool = False) -> str:
        options = list(question.options.items()) if isinstance(question, Choice) else []
        numbered = [f"{number} {render(label, self._language)}" for number, (_, label) in enumerate(options, 1)]
        self._show(question, *numbered, *([f"[{question.unit}]"] if isinstance(question, Number) else []))
        while True:
            text = await self._answer(back)
            if text.isdecimal() and 0 < int(text) <= len(options):
                return options[int(text) - 1][0]
            if not text and isinstance(question, Choice) and not question.must_choose:
                return question.default or options[0][0]
            try:
                return question.parse(text)
            except BadInput as error:
                print(f"  {error.text.render(self._language)}", file=sys.stderr)

    @contextmanager
    def watch(self, screen: Live) -> Iterator[Watch]:
        self._show(screen, *([f"[Enter: {render(screen.ok, self._language)}]"] if screen.ok else []))
        watch = _Watch((lambda: asyncio.ensure_future(self._line())) if screen.ok else None)
        try:
            yield watch
        finally:
            watch.line.cancel()

    def _show(self, screen: Screen, *more: str) -> None:
        """Print a screen, with `more` lines under it.

        What was typed at an earlier screen is thrown away, so that a spare Enter opens no valve.
        """
        while sys.stdin.isatty() and not self._lines.empty():
            if self._lines.get_nowait() is None:
                self._lines.put_nowait(None)  # The end of input is for good, and is always the last.
                break
        lines = (*screen_lines(screen, self._language), *(f"    {line}" for line in more))
        print("", *lines, sep="\n", file=sys.stderr, flush=True)

    async def _answer(self, back: bool) -> str:
        text = (await self._line())[0]
        if back and text.lower() == BACK:
            raise Back
        return text

    async def _line(self) -> tuple[str, float]:
        if (line := await self._lines.get()) is None:
            self._lines.put_nowait(None)
            raise Problem(ENDED)
        self._on_ok()
        return line

    def _read(self) -> None:
        data = os.read(sys.stdin.fileno(), 4096)
        *lines, self._unfinished = (self._unfinished + data).split(b"\n")
        for line in lines:
            self._lines.put_nowait((line.decode(errors="replace").strip(), now_s()))
        if not data:
            self.close()
            self._lines.put_nowait(None)
