"""Other libraries' optimisers in a study: their evaluations are counted, and cut at the budget."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..ecs import EssaimError
from ..problems.outcomes import OBJECTIVES, Outcomes
from ..problems.problem import Problem
from .algorithms import Optimiser
from .cases import Task
from .hypervolume import VolumeTrace
from .results import Floats


class RunFinished(BaseException):
    """Ends an optimiser from inside its objective. `except Exception` does not catch it."""


class CountedObjective:
    """The `fun` that another optimiser gets. It takes one point, or a row for each of several.

    It is always to be minimised. A point outside the bounds is evaluated at the nearest one
    inside, and integers and choices are decoded as they are for essaim's own algorithms.
    """

    def __init__(self, task: Task, seed: int) -> None:
        self._task, self._seed = task, seed
        self._over = self._refused = False
        self.spent = 0
        #: The best point so far, or the first while none is feasible, as a (1, n) array.
        self.best_point: Floats | None = None
        self.evaluations: list[int] = []
        self.improvements: list[float] = []

    def __call__(self, x: Any) -> Any:
        return self.measure(x)[0]

    def measure(self, x: Any) -> tuple[Any, Any]:
        """The value and the violation of the constraints (0 if feasible), as one evaluation."""
        problem = self._task.problem
        assert isinstance(problem, Problem)
        positions, axes = np.array(x, dtype=float, ndmin=2), len(problem.space.lower)
        if positions.ndim != 2 or positions.shape[1] != axes:
            raise EssaimError(f"fun takes {axes} numbers, or rows of {axes}, not {np.shape(x)}")
        allowed = 0 if self._over else min(len(positions), self._task.max_evals - self.spent)
        values = violations = np.empty(0)
        if allowed:
            points = problem.space.decode(positions[:allowed])
            outcomes = problem.measure(points, self._seed, self.spent)
            values, violations = self._to_minimise(outcomes), outcomes.violations
            before = len(self.improvements)
            self._record(values, violations)
            if self.best_point is None or len(self.improvements) > before:
                self.best_point = points[
                    np.lexsort((outcomes.values * self._task.goal.sign, violations))[:1]
                ]
        if allowed < len(positions):
            self._refused = True
            raise RunFinished
        if np.ndim(x) == 2:
            return values, violations
        return values[0] if values.ndim > 1 else values.item(), violations.item()

    def _to_minimise(self, outcomes: Outcomes) -> Floats:
        return outcomes.values * self._task.goal.sign

    def _record(self, values: Floats, violations: Floats) -> None:
        best = self.improvements[-1] if self.improvements else math.inf
        for value, violation in zip(values.tolist(), violations.tolist(), strict=True):
            self.spent += 1
            if -math.inf < value < best and violation <= 0:
                self.evaluations.append(self.spent)
                self.improvements.append(best := value)
        target = self._task.stop_at
        self._over = target is not None and best <= target * self._task.goal.sign

    def __deepcopy__(self, memo: object) -> "CountedObjective":
        return self  # Libraries that copy their problem must still count here.

    def __reduce__(self) -> Any:
        raise EssaimError("fun cannot be counted in another process; give the optimiser 1 worker")

    def run(self, optimiser: Optimiser, options: Mapping[str, Any]) -> None:
        """Let the optimiser run until it returns, or asks for more than the budget."""
        space, budget = self._task.problem.space, self._task.max_evals
        try:
            with suppress(RunFinished):
                bounds = np.column_stack([space.lower, space.upper])
                optimiser(self, bounds, budget, self._seed, **options)
        except Exception:  # Some libraries turn what the objective raises into an error of theirs.
            if not self._refused:
                raise
        if not self.spent:
            raise EssaimError("the optimiser returned without calling fun")


class CountedObjectives(CountedObjective):
    """A `CountedObjective` that returns a row of several objectives for each point.

    The optimiser is credited with the best front among all that it evaluated, as essaim's are.
    """

    def __init__(self, task: Task, seed: int) -> None:
        super().__init__(task, seed)
        assert task.scale is not None
        self._senses, self._trace = task.scale.objectives.senses, VolumeTrace(task.scale)
        self.evaluations, self.improvements = self._trace.evaluations, self._trace.improvements
        #: How many objectives there are.
        self.objectives = len(self._senses)
        self._found: list[Floats] = []

    def _to_minimise(self, outcomes: Outcomes) -> Floats:
        values = outcomes.vector(OBJECTIVES)
        return np.asarray((values if values.size else outcomes.values[:, None]) * self._senses)

    def _record(self, values: Floats, violations: Floats) -> None:
        self.spent += len(values)
        self._found.append(values[(violations <= 0) & np.isfinite(values).all(axis=1)])
        if self._trace.is_due(self.spent):
            self._measure_front()

    def _measure_front(self) -> None:
        self._found = [self._trace.note(self.spent, np.vstack(self._found))]

    def run(self, optimiser: Optimiser, options: Mapping[str, Any]) -> None:
        super().run(optimiser, options)
        self._measure_front()
