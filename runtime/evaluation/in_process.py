"""Evaluation in this process, such that an error loses none of the values before it."""

import math
from collections import deque
from collections.abc import Callable
from functools import cached_property, partial
from time import monotonic
from typing import Any

import numpy as np

from ...ecs import Array, EssaimError
from ...problems.errors import ShapeError
from ...problems.outcomes import Outcomes, unconstrained
from ...problems.problem import Problem
from ...support.threads import SMALLEST_BLOCK, over_rows
from .evaluator import Candidates, ErrorPolicy, Evaluated

#: When calls are timed, their values are handed over after this many seconds.
_TIME_SLICE = 1e-3


class InProcess:
    """Calls the objective. With `timed`, seconds are kept, and slow calls are collected singly."""

    def __init__(
        self, problem: Problem, seed: int, policy: ErrorPolicy, threads: int, timed: bool
    ) -> None:
        self._problem, self._seed, self._policy = problem, seed, policy
        self._threads, self._timed = threads, timed
        self._waiting: deque[Candidates] = deque()
        #: The points of a batch that raised, to be tried one by one.
        self._suspects: deque[Candidates] = deque()
        #: Points whose objective has returned, and whose constraints have yet to be evaluated.
        self._called: deque[tuple[Candidates, list[Any], list[float]]] = deque()
        #: What the next point raised when it was first called.
        self._error: BaseException | None = None
        #: What the next batch returned when `values_at` called it.
        self._early: list[Any] = []

    def submit(self, candidates: Candidates) -> None:
        self._waiting.append(candidates)

    def capacity(self, remaining: float) -> int:
        return 1

    def abandon(self) -> None:
        self._waiting.clear()
        self._suspects.clear()
        self._called.clear()
        self._early.clear()
        self._error = None

    def collect(self, deadline: float) -> Evaluated | None:
        if self._called:
            return self._judge(*self._called.popleft())
        if self._suspects and monotonic() >= deadline:
            self._suspects.clear()
        if not (queue := self._suspects or self._waiting):
            return None
        problem, candidates = self._problem, queue.popleft()
        if problem.fun is None:
            raise EssaimError("this problem has no objective, so drive it with ask() and tell()")
        if not problem.batch:
            return self._one_by_one(candidates, deadline)
        points, began = candidates.points, self._timed and monotonic()
        if self._kernel is not None:
            outcomes = self._compiled(self._kernel, points)
        else:
            try:
                outcomes = problem.outcomes(points, self._returned(candidates))
            except Exception as error:
                if len(points) > 1 and self._policy.would_skip(error):
                    self._suspects.extend(candidates.singly())
                    return self.collect(deadline)
                outcomes = self._retried(
                    error, points, problem.attempt, self._seed, candidates.first
                )
        if began:
            outcomes.seconds = [(monotonic() - began) / len(points)] * len(points)
        return candidates, outcomes

    def values_at(self, points: Array, first: int) -> Array | None:
        """Call a batch objective for a fused tick, and return its values if they are plain floats.

        Any other return, or an error, is kept for `collect`, so that the batch is not called twice.
        """
        try:
            returned = self._problem.objective(points, self._seed, first)
        except Exception as error:
            self._error = error
            return None
        is_floats = type(returned) is np.ndarray and returned.dtype.char == "d"
        if is_floats and returned.shape == (len(points),):
            return returned  # type: ignore[no-any-return]
        self._early.append(returned)
        return None

    def _returned(self, candidates: Candidates) -> Any:
        error, self._error = self._error, None
        if error is not None:
            raise error
        if self._early:
            return self._early.pop()
        return self._problem.objective(candidates.points, self._seed, candidates.first)

    @cached_property
    def _kernel(self) -> Callable[[Array, Array], None] | None:
        return None if self._problem.constraints.parts else self._problem.kernel

    def _compiled(self, kernel: Callable[[Array, Array], None], points: Array) -> Outcomes:
        values = np.empty(len(points))
        if points.size < SMALLEST_BLOCK:
            kernel(points, values)
        else:
            over_rows(
                lambda start, stop: partial(kernel, points[start:stop], values[start:stop]),
                len(points),
                points.shape[1],
                self._threads,
            )()
        return unconstrained(values)

    def _retried(
        self, error: Exception, points: Array, attempt: Callable[..., Outcomes], *args: Any
    ) -> Outcomes:
        tries = 0
        while self._policy.may_retry(error, tries := tries + 1):
            try:
                return attempt(points, *args)
            except Exception as later:
                error = later
        return self._policy.skip(error, points, "constraint")

    def _one_by_one(self, candidates: Candidates, deadline: float) -> Evaluated | None:
        """Evaluate point by point until an error or the deadline, and requeue the rest."""
        returns: list[Any] = []
        clock = [monotonic()] if self._timed or deadline < math.inf else []
        until = min(deadline, clock[0] + _TIME_SLICE) if self._timed else deadline
        tries = 0
        while not returns:
            error, self._error = self._error, None
            if error is not None and not self._policy.may_retry(error, tries := tries + 1):
                self._put_back(candidates, 1, deadline)
                return candidates.part(0, 1), self._policy.skip(error, candidates.points[:1])
            try:
                arguments = self._problem.arguments(candidates.points)
                self._problem.call(arguments, returns, clock or None, until)
            except BaseException as raised:
                self._error = raised
        if len(returns) < len(candidates.points):
            self._put_back(candidates, len(returns), deadline)
            candidates = candidates.part(0, len(returns))
        return self._judge(candidates, returns, clock)

    def _put_back(self, candidates: Candidates, done: int, deadline: float) -> None:
        if done < len(candidates.points) and (self._error or monotonic() < deadline):
            self._waiting.appendleft(candidates.part(done))

    def _judge(self, candidates: Candidates, returns: list[Any], clock: list[float]) -> Evaluated:
        """Add the declared constraints. If one raises, take the points singly to find where."""
        judge = self._problem.outcomes
        try:
            outcomes = judge(candidates.points, returns)
        except Exception as error:
            if len(returns) > 1 and not isinstance(error, ShapeError):
                for n, returned in enumerate(returns):
                    self._called.append((candidates.part(n, n + 1), [returned], clock[n : n + 2]))
                return self._judge(*self._called.popleft())
            outcomes = self._retried(error, candidates.points, judge, returns)
        if self._timed:
            outcomes.seconds = np.diff(clock).tolist()
        return candidates, outcomes
