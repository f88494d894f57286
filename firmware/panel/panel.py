"""The `Operator` of a real rig: which screen is on top, where keys go, and when a frame is drawn."""

import asyncio
import math
from collections.abc import Callable, Coroutine, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from firmware.panel.chrome import Look, draw_warning, warning_lines
from firmware.panel.drawing import view_of
from firmware.panel.entry import NumberView
from firmware.panel.keys import HOLD_S, Button
from firmware.panel.live import LiveView
from firmware.panel.outputs import ALARM_S, CALL_S, RENEW_S, Buzzer, Glass
from firmware.panel.view import BACK, Answer, View
from hal.clock import now_s
from hal.parts import Contact, Display, Key, Switch
from hal.text import Text
from procedures.operator import Back, Choice, Live, Message, Outcome, Question, Screen, Watch

LOOK_S = 0.4
"""OK and Back do nothing this soon after something new shows: the press was meant for what showed before."""
IDLE_S = 300.0
BRIGHT, DIM_LIVE, DIM = 1.0, 0.4, 0.02
BEAT_S = 2.0
RETRY_S, BLIND_S = 1.0, 2.5
ANSWER_TURNS = 4
"""Turns of the loop in which a job can answer a key. Its next screen then need not wait behind a needless frame."""
TURNS = {Key.UP: 1, Key.DOWN: -1}

LONG_BACK_S = 1.0
"""Back that is held for this long opens the overview, from any screen."""

LEAVE = Choice(
    "leave",
    Text("This job"),
    options={"stay": Text("Carry on"), "overview": Text("Overview"), "leave": Text("Leave the job")},
    default="stay",
)
UNUSUAL = {"again": Text("Key again"), "keep": Text("Keep")}


@dataclass(eq=False)
class _Layer:
    view: View[Any]
    on_answer: Callable[[Answer, float], None]
    on_back: Callable[[], None] | None = None
    is_overlay: bool = False


class _Watch:
    def __init__(self) -> None:
        self.pressed_s: float | None = None
        self._is_pressed = asyncio.Event()

    def press(self, t_s: float) -> None:
        self.pressed_s = t_s
        self._is_pressed.set()

    async def pressed(self) -> float:
        while self.pressed_s is None:
            await self._is_pressed.wait()
        return self.pressed_s


class Panel:
    """The front panel as an `Operator`: a stack of screens, of which the top one is drawn and gets the keys."""

    def __init__(
        self,
        keys: Mapping[Key, Contact],
        display: Display,
        *,
        buzzer: Switch | None = None,
        refresh_s: float = 0.2,
        simulated: bool = False,
    ) -> None:
        self.on_leave: Callable[[], None] | None = None
        self.on_overview: Callable[[], Coroutine[Any, Any, None]] | None = None
        """Shows the overview, over the job's own screen, until it returns or the job has something new to show."""
        self.may_leave: Callable[[], bool] = lambda: True
        self.on_ok: Callable[[], None] | None = None
        self.listeners: list[Callable[[Screen], None]] = []
        self.ready_s = 0.0
        """From when OK and Back count."""
        self._look = Look("en", simulated=simulated)
        self._warning: Text | None = None
        self._nudge, self._restacked = asyncio.Event(), asyncio.Event()
        self._glass = Glass(display, max(RENEW_S, refresh_s), self._nudge.is_set)
        self._buzzer, self._refresh_s = Buzzer(buzzer), refresh_s
        self._layers: list[_Layer] = []
        self._held: tuple[Key, int] | None = None
        self._shown_s = self._stirred_s = self._back_s = 0.0
        self._overview: asyncio.Task[None] | None = None
        self._is_stale = True
        for key, contact in keys.items():
            Button(contact, partial(self._on_press, key), partial(self._on_repeat, key))

    @property
    def view(self) -> View[Any] | None:
        return self._layers[-1].view if self._layers else None

    @property
    def screen(self) -> Screen | None:
        return self._layers[-1].view.screen if self._layers else None

    @property
    def back_hint(self) -> Text | None:
        """What Back does on the screen on top."""
        if self._layers and self._layers[-1].on_back:
            return BACK
        return Text("Job") if self._can_leave() else None

    @property
    def language(self) -> str:
        return self._look.language

    @language.setter
    def language(self, language: str) -> None:
        if language != self.language:
            self._look = self._look._replace(language=language)
            for layer in self._layers:
                layer.view.lay_out(layer.view.look._replace(language=language))
            self._redraw()

    @property
    def warning(self) -> Text | None:
        """A standing warning, which takes turns with the footer of every screen."""
        return self._warning

    @warning.setter
    def warning(self, warning: Text | None) -> None:
        if warning != self._warning:
            self._warning = warning
            self._redraw()

    @property
    def is_asleep(self) -> bool:
        """Whether the display is dimmed too far to read outdoors, so that the next press only wakes it."""
        return self._brightness() == DIM

    @property
    def is_blind(self) -> bool:
        """Whether the display has taken no frame for longer than a glitch lasts."""
        return now_s() - self._glass.failed_s > BLIND_S

    async def changed(self) -> None:
        """Wait until another screen is on top, or none."""
        await self._restacked.wait()

    def close_overview(self) -> None:
        if self._overview:
            self._overview.cancel()

    def step(self, number: int, count: int) -> None:
        """Set the step number that the header of later screens shows."""
        self._look = self._look._replace(step=(number, count))

    def call(self) -> None:
        """Call the operator: wake the display, and beep twice."""
        self._wake()
        self._buzzer.play(CALL_S)

    def alarm(self) -> None:
        self._wake()
        self._buzzer.play(ALARM_S)

    async def tell(self, screen: Message | Outcome, *, back: bool = False) -> None:
        await self._answered(screen, back)

    async def ask(self, question: Question, *, back: bool = False) -> str:
        return await self._answered(question, back)

    @contextmanager
    def watch(self, screen: Live) -> Iterator[Watch]:
        view, watch = LiveView(screen, self._look), _Watch()

        def on_answer(_: Answer, t_s: float) -> None:
            view.is_pressed = True
            watch.press(t_s)

        layer = _Layer(view, on_answer)
        try:
            self._open(layer)
            yield watch
        finally:
            self._close(layer)

    async def run(self) -> None:
        """Draw whenever something has changed. A frame is drawn only when the display is free, so the latest wins."""
        loop = asyncio.get_running_loop()
        self._wake()
        bits, beat, timer = 0, 0, None
        try:
            while True:
                self._nudge.clear()
                view, started_s = self.view, loop.time()
                is_live = view is not None and view.is_live
                beats = bool(self._warning) or (isinstance(view, LiveView) and view.is_crowded)
                last_beat, beat = beat, int((started_s - self._shown_s) / BEAT_S + 1e-6) if beats else 0
                glance_s = view.glance_s if view else None
                has_moved = view is not None and (is_live or bool(glance_s)) and view.refresh()
                if view and (self._is_stale or has_moved or beat != last_beat):
                    self._is_stale = False
                    bits = self._draw(self._layers[-1], beat)
                await self._glass.update(bits, self._brightness())
                times_s = [
                    (is_live, started_s + self._refresh_s),
                    (glance_s, started_s + (glance_s or 0)),
                    (beats and view, self._shown_s + (beat + 1) * BEAT_S),
                    (self._glass.has_failed, loop.time() + RETRY_S),
                    (self._glass.renewal_s < math.inf, self._glass.renewal_s),
                    (not self._is_idle(started_s), self._stirred_s + IDLE_S),
                ]
                due_s = min((t_s for is_due, t_s in times_s if is_due), default=None)
                timer = None if due_s is None else loop.call_at(due_s, self._nudge.set)
                await self._nudge.wait()
                if timer:
                    timer.cancel()
                for _ in range(ANSWER_TURNS * self._is_stale):
                    await asyncio.sleep(0)
        finally:
            if timer:
                timer.cancel()
            self._buzzer.hush()

    def _draw(self, layer: _Layer, beat: int) -> int:
        lines = warning_lines(self._warning, self.language) if self._warning else []
        rounds, turn = divmod(beat, len(lines) + 1)
        if isinstance(layer.view, LiveView):
            layer.view.beat = rounds
        canvas = layer.view.draw(self.back_hint)
        if turn < len(lines):
            draw_warning(canvas, lines[turn])
        return canvas.bits

    def _is_idle(self, t_s: float) -> bool:
        return t_s + 1e-6 >= self._stirred_s + IDLE_S

    def _brightness(self) -> float:
        if not self._is_idle(now_s()):
            return BRIGHT
        return DIM_LIVE if self.view and self.view.is_live else DIM

    def _redraw(self) -> None:
        self._is_stale = True
        self._nudge.set()

    def _wake(self) -> None:
        if self.is_asleep:
            self.ready_s = now_s() + LOOK_S
        self._stirred_s = now_s()
        self._redraw()

    async def _answered(self, screen: Screen, back: bool) -> str:
        result: asyncio.Future[str | None] = asyncio.get_running_loop().create_future()

        def finish(text: str | None) -> None:
            if not result.done():
                result.set_result(text)
            self._close(layer)

        def on_answer(answer: Answer, _: float) -> None:
            if answer.is_unusual:
                self._query(layer.view, answer.text, finish)
            else:
                finish(answer.text)

        layer = _Layer(view_of(screen, self._look), on_answer, partial(finish, None) if back else None)
        try:
            self._open(layer)
            text = await result
        finally:
            self._close(layer)
        if text is None:
            raise Back
        return text

    def _query(self, view: View[Any], number: str, finish: Callable[[str], None]) -> None:
        if isinstance(view, NumberView):
            view.edit()
        body = Text("{value} is unusual. Is it right?")(value=f"{number} {view.screen.unit}".strip())
        self._overlay(
            Choice("unusual", Text("Please check"), body, UNUSUAL, "again"), {"keep": partial(finish, number)}
        )

    def _can_leave(self) -> bool:
        return self.on_leave is not None and self.may_leave() and not self._shows_overview

    @property
    def _shows_overview(self) -> bool:
        return self._overview is not None and not self._overview.done()

    def _open_overview(self) -> None:
        if self.on_overview and self._can_leave():
            self._overview = asyncio.create_task(self.on_overview(), name="overview")

    def _leave(self) -> None:
        self._close(self._layers[-1])
        if self.on_leave and self.may_leave():
            self.on_leave()

    def _overlay(self, choice: Choice, acts: Mapping[str, Callable[[], None]]) -> None:
        """Ask over the screen on top. An option that has no act, or Back, returns to the screen."""

        def on_answer(answer: Answer, _: float) -> None:
            if answer.text in acts:
                acts[answer.text]()
            self._close(layer)

        view = view_of(choice, self._layers[-1].view.look)
        layer: _Layer = _Layer(view, on_answer, lambda: self._close(layer), is_overlay=True)
        self._open(layer)

    def _open(self, layer: _Layer) -> None:
        if not layer.is_overlay and asyncio.current_task() is not self._overview:
            self.close_overview()
        self._restack([*(other for other in self._layers if not other.is_overlay), layer])

    def _close(self, layer: _Layer) -> None:
        if layer in self._layers:
            index = self._layers.index(layer)
            above = self._layers[index + 1 :]
            self._restack(self._layers[:index] + ([] if above and above[0].is_overlay else above))

    def _restack(self, layers: list[_Layer]) -> None:
        before, self._layers = self.view, layers
        if self.view is before:
            return
        self._held = None
        self._restacked.set()
        self._restacked.clear()
        if self.view:
            self._wake()
            self._shown_s = now_s()
            self.ready_s = self._shown_s + LOOK_S
            screen = self.view.screen
            for listener in list(self.listeners):
                listener(screen)

    def _on_press(self, key: Key, t_s: float) -> None:
        was_asleep, self._held = self.is_asleep, None
        self._back_s = t_s
        self._wake()
        if was_asleep or not self._layers or t_s < self._shown_s:
            return
        layer = self._layers[-1]
        if key in TURNS:
            self._held = key, layer.view.page
            layer.view.turn(TURNS[key])
        elif key is Key.OK and t_s >= self.ready_s and layer.view.takes_ok:
            self._on_ok(layer, t_s)
        elif key is Key.BACK and t_s >= self.ready_s and not layer.view.back():
            if layer.on_back:
                layer.on_back()
            elif self._can_leave():
                self._overlay(LEAVE, {"leave": self._leave, "overview": self._open_overview})

    def _on_ok(self, layer: _Layer, t_s: float) -> None:
        if self.on_ok:
            self.on_ok()
        stage = layer.view.stage
        if answer := layer.view.ok():
            layer.on_answer(answer, t_s)
        elif layer.view.stage != stage:
            self.ready_s = now_s() + LOOK_S

    def _on_repeat(self, key: Key) -> float:
        """Repeat a held key, and give the shortest time to its next repeat.

        A held key acts only where its press began: never on the next screen, nor past the words into a control.
        """
        if key is Key.BACK and now_s() - self._back_s >= LONG_BACK_S:
            self._back_s = math.inf
            self._open_overview()
        if self._held is None or self._held[0] is not key or self.view is None:
            return HOLD_S
        if self.view.is_reading or self.view.page == self._held[1]:
            self.view.turn(TURNS[key], is_repeat=True)
            self._wake()
        return View.fastest_repeat_s if self.view.is_reading else self.view.fastest_repeat_s
