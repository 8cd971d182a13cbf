"""Calling the objective on a batch, so that a failure loses none of the values before it."""

import math
from collections.abc import Callable
from time import monotonic
from typing import Any, TypeAlias

import numpy as np

from ...ecs import Array, EssaimError
from ...ecs.errors import known_name
from ...ecs.threads import over_rows
from ...problems.errors import ShapeError
from ...problems.problem import Outcomes, Problem

#: Takes the outcomes of the first points of a batch: all of them, unless it was cut short.
Deliver: TypeAlias = Callable[[Outcomes], None]


class Evaluator:
    def __init__(self, problem: Problem, seed: int, on_error: str, threads: int) -> None:
        self._problem = problem
        self._seed = seed
        self._skips_errors = known_name("on_error choice", on_error, ["raise", "skip"]) == "skip"
        self._threads = threads
        #: The reading of `time.monotonic` after which no further call is started.
        self.deadline = math.inf

    def __call__(self, points: Array, first: int, deliver: Deliver) -> None:
        """Evaluate `points`, of which the first is the run's evaluation number `first`."""
        problem = self._problem
        if problem.fun is None:
            raise EssaimError("this problem has no objective, so drive it with ask() and tell()")
        if not problem.batch:
            self._one_by_one(problem.fun, points, deliver)
        elif (kernel := problem.kernel) is not None and not problem.constraints.parts:
            deliver(self._compiled(kernel, points))
        else:
            deliver(self._all_at_once(points, first))

    def _compiled(self, kernel: Callable[[Array, Array], None], points: Array) -> Outcomes:
        values = np.empty(len(points))

        def bind(start: int, stop: int) -> Callable[[], None]:
            return lambda: kernel(points[start:stop], values[start:stop])

        over_rows(bind, *points.shape, self._threads)()  # type: ignore[call-arg]
        return Outcomes(values, np.zeros(len(points)), points[:, :0])

    def _all_at_once(self, points: Array, first: int) -> Outcomes:
        try:
            return self._problem.measure(points, self._seed, first)
        except Exception as error:
            if isinstance(error, ShapeError) or not self._skips_errors:
                error.add_note(f"The objective was given a batch of {len(points)} points.")
                raise
            return Outcomes(np.full(len(points), np.nan), np.zeros(len(points)), points[:, :0])

    def _one_by_one(self, fun: Callable[..., Any], points: Array, deliver: Deliver) -> None:
        problem, deadline = self._problem, self.deadline
        space, args, timed = problem.space, problem.args, deadline < math.inf
        returns: list[Any] = []
        try:
            for argument in points.copy() if space.numeric else map(space.argument, points):
                try:
                    returned = fun(argument, *args)
                except Exception as error:
                    if not self._skips_errors:
                        point = space.argument(points[len(returns)])
                        shown = point.tolist() if isinstance(point, np.ndarray) else point
                        error.add_note(f"The objective raised this at x = {shown}")
                        raise
                    returned = math.nan
                returns.append(
                    returned if isinstance(returned, float) else problem.checked(returned)
                )
                if timed and monotonic() >= deadline:
                    break
        finally:
            if returns:
                deliver(problem.outcomes(points[: len(returns)], returns))
