"""The interface of evaluators, and the policy for evaluations that fail."""

from dataclasses import dataclass
from time import perf_counter
from typing import Protocol, TypeAlias

import numpy as np

from ...ecs import Array
from ...problems.errors import ShapeError
from ...problems.outcomes import Outcomes, failed
from ...problems.problem import Problem


@dataclass(slots=True)
class Candidates:
    """Points to evaluate, numbered on from `first`."""

    first: int
    points: Array

    def part(self, start: int, stop: int | None = None) -> "Candidates":
        return Candidates(self.first + start, self.points[start:stop])

    def singly(self) -> list["Candidates"]:
        return [self.part(row, row + 1) for row in range(len(self.points))]


Evaluated: TypeAlias = tuple[Candidates, Outcomes]


class Evaluator(Protocol):
    def capacity(self, remaining: float) -> int:
        """How many candidates it can work on at once. The run has `remaining` to evaluate."""

    def submit(self, candidates: Candidates) -> None: ...

    def collect(self, deadline: float) -> Evaluated | None:
        """The next finished candidates; None if none is pending, or at `deadline` (`monotonic`).

        An error of the objective is raised once all that finished before it has been collected.
        """

    def abandon(self) -> None:
        """Cancel the pending candidates, and end any worker processes."""


class Wrapper:
    """The base of evaluators that add something to another."""

    def __init__(self, inner: Evaluator) -> None:
        self.inner = inner

    def capacity(self, remaining: float) -> int:
        return self.inner.capacity(remaining)

    def submit(self, candidates: Candidates) -> None:
        self.inner.submit(candidates)

    def collect(self, deadline: float) -> Evaluated | None:
        return self.inner.collect(deadline)

    def abandon(self) -> None:
        self.inner.abandon()


class Timed(Wrapper):
    """Sums the seconds that the loop waits for values."""

    seconds = 0.0

    def collect(self, deadline: float) -> Evaluated | None:
        start = perf_counter()
        try:
            return self.inner.collect(deadline)
        finally:
            self.seconds += perf_counter() - start


class ErrorPolicy:
    """Whether an error is tried again, counted as a failure, or raised."""

    def __init__(self, problem: Problem, on_error: str, retries: int) -> None:
        self.retries = retries
        #: The latest error that only counted as a failure, with its point.
        self.last_failure: str | None = None
        self._problem, self._skips = problem, on_error == "skip"

    def may_retry(self, error: BaseException, tries: int) -> bool:
        return tries <= self.retries and _is_recoverable(error)

    def would_skip(self, error: BaseException) -> bool:
        return self._skips and _is_recoverable(error)

    def skip(self, error: BaseException, points: Array, culprit: str = "objective") -> Outcomes:
        """The points' outcomes as failures, if errors are skipped. If not, raise the error."""
        if self.would_skip(error):
            return self.failure(error, points)
        if isinstance(error, Exception) and not isinstance(error, ShapeError):
            error.add_note(
                f"The objective was given a batch of {len(points)} points."
                if self._problem.batch
                else f"The {culprit} raised this at x = {self._shown(points[0])}"
            )
        raise error

    def failure(self, error: BaseException, points: Array) -> Outcomes:
        """Failed outcomes. The error is kept as text, since its frames may hold much memory."""
        reason = f"{type(error).__name__}: {error}"
        place = "" if len(points) > 1 else f", at x = {self._shown(points[0])}"
        self.last_failure = reason + place
        return failed(len(points), reason)

    def _shown(self, point: Array) -> object:
        argument = self._problem.space.argument(point)
        return argument.tolist() if isinstance(argument, np.ndarray) else argument


def _is_recoverable(error: BaseException) -> bool:
    """Whether a retry or another point might succeed: it is no `ShapeError` or Ctrl-C."""
    return isinstance(error, Exception) and not isinstance(error, ShapeError)
