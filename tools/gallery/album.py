"""Keeping one of each screen that a panel shows, in a form that can be drawn later in any language."""

import asyncio
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from PIL.Image import Image

from firmware.panel.drawing import flaws, still
from firmware.panel.panel import Panel
from hal.text import Text, Words
from procedures.operator import Choice, Gauge, Home, Live, Message, Screen

FIRST_LOOK_S, LOOK_GROWTH = 0.5, 1.2
TELLING_SHARE = 0.6


class Shot(NamedTuple):
    """A screen at one moment. A live one's gauge stands still."""

    screen: Screen
    step: tuple[int, int]
    back: Text | None

    def pages(self, language: str) -> list[Image]:
        """Draw the screen, with one picture for each page that it scrolls through."""
        return still(self.screen, language, step=self.step, back=self.back)

    def flaws(self, language: str) -> list[str]:
        return flaws(self.screen, language, step=self.step, back=self.back)


def messages(screen: Screen) -> frozenset[str]:
    """The message ids on a screen, with those in their places."""
    words = [screen.title, screen.body]
    if isinstance(screen, Message):
        words += screen.more
    elif isinstance(screen, Choice):
        words += screen.options.values()
    elif isinstance(screen, Live):
        words += [screen.ok or "", *screen.gauge().lines]
    return frozenset(_ids(words))


def _ids(words: Iterable[Words]) -> Iterator[str]:
    for text in words:
        if isinstance(text, Text):
            yield text.message
            yield from _ids(text.args.values())


class Album:
    """A collection of one shot of each screen. Screens that differ only in their numbers count as one."""

    def __init__(self) -> None:
        self.shots: dict[str, Shot] = {}
        """By name: `chapter.key`, then `chapter.key-2` for other words under the same key."""
        self._names: dict[tuple[type[Screen], str, frozenset[str]], str] = {}
        self._counts = Counter[str]()

    def follow(self, panel: Panel, chapter: str) -> None:
        """Keep shots of a panel's screens under this chapter, beginning with the one on top."""

        def on_screen(_: object) -> None:
            view, ours = panel.view, set[str]()

            def look(wait_s: float) -> None:
                if view and panel.view is view:
                    self._keep(chapter, Shot(_frozen(view.screen), view.look.step, panel.back_hint), ours)
                    if isinstance(view.screen, Live):
                        asyncio.get_running_loop().call_later(wait_s, look, wait_s * LOOK_GROWTH)

            look(FIRST_LOOK_S)

        panel.listeners.append(on_screen)
        on_screen(None)

    def _keep(self, chapter: str, shot: Shot, ours: set[str]) -> None:
        """Keep a shot if its screen is new, or if it betters an earlier shot of the same showing.

        `ours` names the shots that this showing of the screen gave, which it may yet better.
        """
        screen = shot.screen
        identity = type(screen), screen.key, messages(screen)
        if (name := self._names.get(identity)) is None:
            stem = f"{chapter}.{screen.key}"
            self._counts[stem] += 1
            self._names[identity] = name = stem if self._counts[stem] == 1 else f"{stem}-{self._counts[stem]}"
            self.shots[name] = shot
            ours.add(name)
        elif name in ours and _dullness(shot) <= _dullness(self.shots[name]):
            self.shots[name] = shot


def _frozen(screen: Screen) -> Screen:
    if isinstance(screen, Home):
        heading = screen.heading()
        return replace(screen, title=heading[0], body=heading[1], heading=lambda: heading)
    if not isinstance(screen, Live):
        return replace(screen, more=tuple(screen.more)) if isinstance(screen, Message) else screen
    gauge = screen.gauge()
    return replace(screen, gauge=lambda: gauge)


def _dullness(shot: Shot) -> float:
    """How little a shot tells; the lowest is kept.

    A bar tells most when it is part full. Without one, the latest moment wins.
    """
    gauge = shot.screen.gauge() if isinstance(shot.screen, Live) else Gauge()
    return 0.0 if gauge.share is None else abs(gauge.share - TELLING_SHARE)
