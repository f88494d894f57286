"""Steering the scripted technician, and checking what was shown on the way."""

import asyncio
from collections import Counter

from board.sim.virtual import run_virtual
from firmware.panel.drawing import flaws
from hal.parts import Key
from hal.text import LANGUAGES
from procedures.registry import procedure_of
from tools.simulation import simulate


async def cut_power(session):
    session.cut_power()
    await asyncio.Future()


async def _act(session, action):
    """Press a key, give an answer, or call a coroutine function with the session.

    False, which leaves the screen to the technician, for None and for a function that returns False.
    """
    if callable(action):
        return await action(session) is not False
    if action is not None:
        await (session.hands.press(action) if isinstance(action, Key) else session.hands.answer(action))
    return action is not None


def script(*steps):
    """Steer by a list of steps, each a screen's key and the action for its next showing."""
    steps = list(steps)

    async def interfere(session, screen):
        return bool(steps) and screen.key == steps[0][0] and await _act(session, steps.pop(0)[1])

    return interfere


def assert_legible(done):
    async def check():
        return {flaw for screen in done.screens for lang in LANGUAGES for flaw in flaws(screen, lang, step=(7, 7))}

    assert run_virtual(check()) == set()


def declared(done):
    """The finished job, once every cell that it stored, or marked as keyed, is seen to be declared."""
    fields = procedure_of(done.record).row
    assert {key for row in done.record.rows for key in (*row.cells, *row.keyed) if not fields.field(key)} == set()
    return done


def journey(procedure, data, script=None, **arguments):
    """Work a job, checking each kind of screen for flaws. `script` gives actions by a screen's key and its showing."""
    script, seen = dict(script or {}), Counter()

    async def interfere(session, screen):
        seen[screen.key] += 1
        if seen[screen.key] == 1:
            assert [flaw for language in LANGUAGES for flaw in flaws(screen, language, step=(27, 27))] == []
        return await _act(session, script.pop((screen.key, seen[screen.key]), None))

    done = simulate(procedure, data, interfere=interfere, **arguments)
    assert not script
    return done
