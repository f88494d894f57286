"""Screens as pictures, by the views that the panel itself uses."""

from collections.abc import Iterator
from typing import Any

from PIL.Image import Image

from firmware.panel.canvas import Canvas, to_image
from firmware.panel.choosing import ChoiceView, HomeView
from firmware.panel.chrome import Look
from firmware.panel.entry import CounterView, NumberView
from firmware.panel.live import LiveView
from firmware.panel.spelling import SpellingView
from firmware.panel.telling import MessageView, OutcomeView
from firmware.panel.view import BACK, View
from hal.text import Text
from procedures.operator import Choice, Home, Live, Message, Number, Outcome, Screen, Spelling


def view_of(screen: Screen, look: Look) -> View[Any]:
    match screen:
        case Message():
            return MessageView(screen, look)
        case Outcome():
            return OutcomeView(screen, look)
        case Home():
            return HomeView(screen, look)
        case Choice():
            return ChoiceView(screen, look)
        case Number():
            return CounterView(screen, look, screen.count_step) if screen.count_step else NumberView(screen, look)
        case Spelling():
            return SpellingView(screen, look)
        case Live():
            return LiveView(screen, look)
    return View(screen, look)


def canvases(screen: Screen, look: Look, *, back: Text | None = BACK) -> Iterator[Canvas]:
    """Draw each page and scroll position of a screen."""
    view = view_of(screen, look)
    if isinstance(view, LiveView):
        view.refresh()
    return (view.draw(back) for _ in view.tour())


def still(
    screen: Screen, language: str, *, step: tuple[int, int] = (0, 0), simulated: bool = False, back: Text | None = BACK
) -> list[Image]:
    """The pages of a screen: as it first shows, and as scrolled."""
    return [to_image(canvas.bits) for canvas in canvases(screen, Look(language, step, simulated), back=back)]


def flaws(screen: Screen, language: str, *, step: tuple[int, int] = (0, 0), back: Text | None = BACK) -> list[str]:
    """List a screen's clipped text and missing glyphs, on both a real rig and a simulated one."""
    looks = (Look(language, step, simulated) for simulated in (False, True))
    return list(
        dict.fromkeys(flaw for look in looks for canvas in canvases(screen, look, back=back) for flaw in canvas.flaws)
    )
