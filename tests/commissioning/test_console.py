"""The terminal as an operator."""

import asyncio
import os
import sys

import pytest

from hal.text import Problem, Text
from procedures.operator import Message
from tools.console import Console


def test_the_end_of_input_at_an_earlier_screen_still_ends_the_next_question(monkeypatch):
    async def main():
        console = Console("en", lambda: None, lambda: None)
        os.write(keyboard, b"\x04")  # Ctrl-D
        await asyncio.sleep(0.2)
        await asyncio.wait_for(console.tell(Message("any", Text("Vent"))), 5)

    keyboard, terminal = os.openpty()
    with os.fdopen(terminal) as stdin, os.fdopen(keyboard, "wb"):
        monkeypatch.setattr(sys, "stdin", stdin)
        with pytest.raises(Problem):
            asyncio.run(main())
