"""A panel on fake contacts and a fake display."""

import asyncio
from contextlib import asynccontextmanager
from functools import wraps

from board.sim.virtual import run_virtual
from firmware.panel.panel import Panel
from hal.clock import now_s
from hal.parts import Key
from tools.hands import Hands


class FakeContact:
    def __init__(self):
        self.is_active = False
        self.listeners = []

    def listen(self, listener):
        self.listeners.append(listener)

    def set(self, is_active, age_s=0.0):
        self.is_active = is_active
        for listener in self.listeners:
            asyncio.get_running_loop().call_soon(listener, is_active, now_s() - age_s)


class Desk:
    """Is also the display and the buzzer."""

    def __init__(self, **options):
        self.keys = {key: FakeContact() for key in Key}
        self.frames, self.buzzes = [], []
        self.brightness, self.is_broken = None, False
        self.panel = Panel(self.keys, self, buzzer=self, **options)
        self.hands = Hands(lambda key, is_down: self.keys[key].set(is_down), self.panel)

    def show(self, frame):
        if self.is_broken:
            raise OSError("no answer")
        self.frames.append((now_s(), frame))

    def set_brightness(self, share):
        self.brightness = share

    def set(self, on):
        self.buzzes.append((now_s(), on))

    @property
    def frame(self):
        return self.frames[-1][1]

    @property
    def texts(self):
        return self.panel.view.draw(None).texts

    async def start(self, coroutine):
        """Put a screen up, and give the operator a second to see it."""
        task = asyncio.ensure_future(coroutine)
        await asyncio.sleep(1)
        return task

    async def tap(self, *keys, down_s=0.05, up_s=0.5):
        for key in keys:
            self.keys[key].set(True)
            await asyncio.sleep(down_s)
            self.keys[key].set(False)
            await asyncio.sleep(up_s)


@asynccontextmanager
async def open_desk(**options):
    desk = Desk(**options)
    async with asyncio.timeout(86400), asyncio.TaskGroup() as group:
        running = group.create_task(desk.panel.run())
        yield desk
        running.cancel()


def virtual(test):
    @wraps(test)
    def run(*args, **kwargs):
        run_virtual(test(*args, **kwargs))

    return run
