"""Steering the scripted technician, and checking what was shown on the way."""

from board.sim.virtual import run_virtual
from firmware.panel.drawing import flaws
from hal.parts import Key
from hal.text import LANGUAGES


def script(*steps):
    """Each step is a screen's key and what to do at its next showing: a key, an answer, or None to leave it."""
    steps = list(steps)

    async def interfere(session, screen):
        if not steps or screen.key != steps[0][0] or (action := steps.pop(0)[1]) is None:
            return False
        await (session.hands.press(action) if isinstance(action, Key) else session.hands.answer(action))
        return True

    return interfere


def assert_legible(done):
    async def check():
        return {flaw for screen in done.screens for lang in LANGUAGES for flaw in flaws(screen, lang, step=(7, 7))}

    assert run_virtual(check()) == set()
