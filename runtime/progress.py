"""A progress bar on standard error. Its own thread reads the world, so the loop does nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic
from typing import Any

from ..components import run
from ..components.pareto.front import Senses
from ..ecs import Tick
from .fronts import describe_front
from .ticker import Ticker


class Gauge:
    """How far a run has come, also within a tick, and when it will end at the pace so far."""

    def __init__(self, loop: Ticker) -> None:
        self._loop, world = loop, loop.world
        self._spent = [
            (world[run.Evaluations], world[run.MaxEvals]),
            (world[Tick], world[run.MaxTicks]),
        ]
        self._best = world[run.BestFitness], world[run.BestViolation], world[run.Sense]
        self._evaluates = bool(loop.ledger.accounts())
        self._max_time = world[run.MaxTime]
        self._began, self._share_then = monotonic(), self.share
        self._front: str | None = None
        self._front_due = 0.0

    def look_at_front(self) -> None:
        """Update the front's summary. Call it between ticks, when the archive is not changing."""
        if monotonic() >= self._front_due or self._loop.done:
            self._front, self._front_due = describe_front(self._loop.world), monotonic() + 1

    @property
    def share(self) -> float:
        shares = [used.item() / limit.item() for used, limit in self._spent]
        if self._loop.deadline < float("inf"):
            shares.append(1 - (self._loop.deadline - monotonic()) / self._max_time.item())
        return float(min(max(shares), 1.0))

    def words(self) -> str:
        (evaluations, budget), now = self._spent[0], monotonic()
        fitness, violation, sense = (array.item() for array in self._best)
        limit = f"/{budget.item():,.0f}" if budget.item() < float("inf") else ""
        parts = [f"{evaluations.item():,}{limit} evaluations"]
        if not self._evaluates:
            parts = [f"tick {self._spent[1][0].item():,}"]
        if self._front:
            parts.append(self._front)
        elif fitness < float("inf") and (violation > 0 or Senses not in self._loop.world):
            broken = f" (violation {violation:.3g})" if violation > 0 else ""
            parts.append(f"best {fitness * sense:.6g}{broken}")
        share = self.share
        if self._loop.done:
            parts.append(f"done in {_clock(now - self._began)}")
        elif share > self._share_then:
            left = (now - self._began) * (1 - share) / (share - self._share_then)
            parts.append(f"{_clock(min(left, self._loop.deadline - now))} left")
        return ", ".join(parts)


def _clock(seconds: float) -> timedelta:
    return timedelta(seconds=round(min(max(seconds, 0), 1e10)))


@contextmanager
def showing_progress(loop: Ticker) -> Iterator[None]:
    """Show a progress bar. If standard error is no terminal, only its last state is written."""
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    loop.start_clock()
    gauge, console = Gauge(loop), Console(stderr=True)

    def render() -> Any:
        row = Table.grid(padding=(0, 1))
        row.add_row(ProgressBar(1.0, gauge.share, width=20), Text(gauge.words()))
        return row

    observers = [gauge.look_at_front] * (Senses in loop.world)
    loop.observers += observers
    try:
        if console.is_terminal or console.is_jupyter:
            with Live(console=console, get_renderable=render, redirect_stdout=False):
                yield
        else:
            yield
            console.out(gauge.words(), highlight=False)
    finally:
        loop.observers[:] = [each for each in loop.observers if each not in observers]
