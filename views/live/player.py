"""Play, Step and the speed. The browser asks for each frame, so a slow one is never buried."""

import asyncio
import math
from collections.abc import Callable
from functools import partial
from time import monotonic

from bokeh.document import Document
from bokeh.models import Button, CustomJS, Select

from ...components.run import MaxTicks
from .parts import widget
from .run import LiveRun

SPEEDS = {f"{n:,} ticks/s": n for n in (3, 10, 30, 100, 300, 1_000, 10_000)}
#: Unless the viewer has chosen a speed, a run of so many ticks plays within these seconds.
_USUAL_LENGTH = 35
_MOST_FRAMES_A_SECOND = 25


class Player:
    def __init__(
        self,
        document: Document,
        redraw: Callable[[], None],
        fail: Callable[[Exception], None],
        reset: Callable[[], None],
    ) -> None:
        self._document, self._redraw, self._fail, self._reset = document, redraw, fail, reset
        self.is_playing, self._frames, self._played_until = False, 0, 0.0
        self._play = widget(Button, "play", self._toggle, label="Play", button_type="primary")
        self._play.width = 64
        self._step = widget(Button, "step", self._step_once, label="Step")
        self._speed = widget(Select, "speed", options=[*SPEEDS], width=118)
        self._usual = ""
        pace = CustomJS(args={"receipt": self._speed}, code="essaim.pace(receipt, ...cb_obj.tags)")
        self._play.js_on_change("tags", pace)
        self._speed.on_change("tags", self._frame_wanted)
        self.widgets = self._play, self._step, self._speed

    def start(self, run: LiveRun) -> None:
        self._run = run
        if self._speed.value == self._usual:
            self._speed.value = self._usual = usual_speed(run.simulation.world[MaxTicks].item())

    def show(self) -> None:
        # A new label makes Bokeh draw the button anew, which loses a click that is under way. So an
        # ended run has none of its own: the press that ends some typing restarts the run.
        self._play.label = "Pause" if self.is_playing else "Play"
        self._step.disabled = self._run.simulation.done

    def pause(self) -> None:
        self.is_playing, self._play.label = False, "Play"

    @property
    def _rate(self) -> int:
        return SPEEDS.get(self._speed.value, 10)

    def _toggle(self, _click: object) -> None:
        if self._run.simulation.done:
            self._reset()
        self.is_playing = not (self.is_playing or self._run.simulation.done)
        self._played_until = monotonic()
        self._redraw()
        self._offer_a_frame()

    def _step_once(self, _click: object) -> None:
        self.pause()
        self._document.add_next_tick_callback(partial(self.advance, 1))

    def _offer_a_frame(self) -> None:
        if self.is_playing:
            self._frames += 1
            self._play.tags = [self._frames, 1000 / min(self._rate, _MOST_FRAMES_A_SECOND)]

    def _frame_wanted(self, attr: str, old: object, new: object) -> None:
        """A frame has the ticks that are due, but makes up for half a second at most."""
        if self.is_playing and new == [self._frames]:
            now, rate = monotonic(), self._rate
            since = max(self._played_until, now - 0.5)
            ticks = max(round(rate * (now - since)), 1)
            self._played_until = min(since + ticks / rate, now + 1 / rate)
            self._document.add_next_tick_callback(partial(self.advance, ticks))

    async def advance(self, ticks: int) -> None:
        """A thread keeps the server answering. This page's own requests wait, as Bokeh locks it."""
        try:
            await asyncio.to_thread(self._run.advance, ticks)
        except Exception as error:
            self._fail(error)
        if self._run.simulation.done:
            self.pause()
        self._redraw()
        self._offer_a_frame()


def usual_speed(ticks: float) -> str:
    """For a run of so many ticks, or of an unknown number."""
    least = 10 if ticks == math.inf else ticks / _USUAL_LENGTH
    return next((name for name, rate in SPEEDS.items() if rate >= least), [*SPEEDS][-1])
