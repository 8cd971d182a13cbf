"""How far a study is, and the time left, on standard error."""

import sys
from datetime import timedelta
from time import monotonic
from typing import Any, Self

_SECONDS_BETWEEN_LINES = 30


class Progress:
    """A bar on a terminal; in a log, a line now and then."""

    def __init__(self, shown: bool) -> None:
        self._shown = shown
        self._bar: Any = None
        self._runs = self._done = self._failed = self._budget = self._spent = 0

    def __enter__(self) -> Self:
        return self

    def start(self, runs: int, budget: int, stored: int) -> None:
        """There are `runs` to make, of `budget` evaluations in all."""
        self._runs, self._budget = runs, budget
        self._began = self._last_line = monotonic()
        self._marks = [(0.0, 0), (0.0, 0)]
        self.say(f"Runs to make: {runs:,}" + (f", already stored: {stored:,}" if stored else ""))
        if runs and self._shown and sys.stderr.isatty():
            from rich import console, progress

            self._bar = progress.Progress(
                progress.BarColumn(),
                progress.TextColumn("{task.description}", markup=False),
                console=console.Console(stderr=True),
                redirect_stdout=False,
                transient=True,
            )
            self._task = self._bar.add_task("starting", total=budget)
            self._bar.start()

    def advance(self, budget: int, failure: str | None) -> None:
        """One more run is stored."""
        if (elapsed := monotonic() - self._began) > 2 * self._marks[1][0]:
            self._marks = [self._marks[1], (elapsed, self._spent)]
        self._done += 1
        self._spent += budget
        self._failed += failure is not None
        if failure is not None and self._failed == 1:
            self.say(f"{failure}\nThe study goes on.")
        if self._bar is not None:
            self._bar.update(self._task, completed=self._spent, description=self._status())
        elif self._shown and monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self._last_line = monotonic()
            self.say(self._status())

    def _status(self) -> str:
        elapsed = monotonic() - self._began
        # The pace of the later half or so, which leaves out starting and compiling.
        then, spent_then = self._marks[0]
        pace = (elapsed - then) / (self._spent - spent_then)
        left = timedelta(seconds=round(pace * (self._budget - self._spent)))
        failed = f", {self._failed:,} failed" if self._failed else ""
        timing = f"took {timedelta(seconds=round(elapsed))}" if self._ended else f"{left} left"
        return f"{self._done:,} of {self._runs:,} runs{failed}, {timing}"

    @property
    def _ended(self) -> bool:
        return self._done == self._runs

    def say(self, text: str) -> None:
        if self._shown:
            print(text, file=sys.stderr, flush=True)

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()
        if self._done:
            self.say(self._status())
