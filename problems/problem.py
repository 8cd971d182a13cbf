"""A problem: an objective, its space and its constraints."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from .constraints import Constraints, non_negative
from .errors import ProblemError, ShapeError, shown
from .returns import NOTHING, many_rows, many_values, one_row, one_value, split
from .space import Space
from .values import is_row
from .variables import Floats

REPLACEABLE = ("maximize", "constraints", "args", "integrality", "penalty", "equality_tolerance")


class Outcomes(NamedTuple):
    """What evaluating n points gave."""

    values: Floats  # (n,), in the user's own sign
    violations: Floats  # (n,), 0.0 where feasible
    residuals: Floats  # (n, k), signed, one for each equality


def unconstrained(values: Floats) -> Outcomes:
    violations, residuals = _all_feasible(len(values))
    return Outcomes(values, violations, residuals)


@lru_cache(maxsize=256)
def _all_feasible(count: int) -> tuple[Floats, Floats]:
    """Read-only arrays that take no memory, so that ticks can share them."""
    return np.broadcast_to(0.0, count), np.broadcast_to(0.0, (count, 0))


class Problem:
    """What to optimise.

    >>> problem = Problem(lambda x: x @ x, [(-5, 5)] * 2, constraints=lambda x: 1 - x[0])
    >>> problem.evaluate([[1, 2], [0, 3]]), problem.violation([[1, 2], [0, 3]])
    (array([5., 9.]), array([0., 1.]))

    `fun(x, *args)` takes one point, or n of them with `batch=True`. It returns the value,
    `(value, g)` with constraints g <= 0, or `(value, g, h)` with equalities h = 0 as well.
    It is None where the caller evaluates.
    """

    noisy: bool = False
    #: A compiled form of the objective, where a subclass has one.
    kernel: Any = None
    #: The keyword arguments with which `get` rebuilds a built-in problem.
    source: dict[str, Any] | None = None

    def __init__(
        self,
        fun: Callable[..., Any] | None,
        bounds: Any,
        batch: bool = False,
        *,
        args: Any = (),
        maximize: bool = False,
        constraints: Any = (),
        integrality: Any = None,
        penalty: float | None = None,
        equality_tolerance: float = 1e-6,
        name: str | None = None,
        best_value: float | None = None,
        best_x: Any = None,
    ) -> None:
        if fun is not None and not callable(fun):
            raise ProblemError(
                f"the objective must be a function, not {shown(fun)}: pass f itself, not f(x)"
            )
        self.fun = fun
        self.batch = bool(batch)
        self.name = name
        self.best_value = None if best_value is None else float(best_value)
        self._declared = Space(bounds)
        self._configure(maximize, constraints, args, integrality, penalty, equality_tolerance)
        as_array = self.space.numeric and best_x is not None
        self.best_x: Any = np.array(best_x, dtype=float) if as_array else best_x

    def _configure(
        self,
        maximize: bool,
        constraints: Any,
        args: Any,
        integrality: Any,
        penalty: float | None,
        equality_tolerance: float,
    ) -> None:
        self.maximize = bool(maximize)
        self.args = args if isinstance(args, tuple) else (args,)
        self.integrality = integrality
        self.space = self._declared if integrality is None else Space(self._declared, integrality)
        self.penalty = None if penalty is None else non_negative(penalty, "penalty")
        self.constraints = Constraints(constraints, equality_tolerance)
        self.constraints.check(self.space)
        self.equality_tolerance = self.constraints.tolerance

    @property
    def bounds(self) -> Floats:
        """The least and greatest value of each column of a point, (D, 2)."""
        return self.space.bounds

    @property
    def dimensions(self) -> int:
        return self.space.dimensions

    def replace(self, **changes: Any) -> Self:
        """A copy with other settings. The known optimum is dropped if it may have moved."""
        if unknown := sorted(changes.keys() - set(REPLACEABLE)):
            raise ProblemError(f"cannot replace {unknown[0]!r}, only {', '.join(REPLACEABLE)}")
        other = copy.copy(self)
        other._configure(**{key: getattr(self, key) for key in REPLACEABLE} | changes)
        if (
            other.maximize != self.maximize
            or other.args is not self.args
            or other.constraints.parts is not self.constraints.parts
            or (other.space is not self.space and other.space != self.space)
        ):
            other.best_value = other.best_x = None
        return other

    def evaluate(self, X: Any, seed: int | None = None) -> Floats:
        """The (n,) values at the rows of X, or at a list of arguments."""
        points = self._points(X)
        returned = self.objective(points, seed, 0)
        if self.batch:
            return self.values_of(returned, len(points))
        return np.array([self.value_of(one) for one in returned], dtype=float)

    def violation(self, X: Any, seed: int | None = None) -> Floats:
        """How far each row of X is from feasible, (n,). This calls the objective too."""
        return self.measure(self._points(X), seed).violations.copy()

    def _points(self, X: Any) -> Floats:
        raw = isinstance(X, np.ndarray) and X.dtype == float and X.ndim == 2
        named = isinstance(X, Mapping) or (is_row(X) and isinstance(next(iter(X), 0), Mapping))
        if not raw and (named or not self.space.numeric):
            return self.space.parse(X)
        try:
            points = np.ascontiguousarray(np.atleast_2d(X), dtype=float)
        except (TypeError, ValueError):
            raise ProblemError(f"points must be rows of numbers, not {shown(X)}") from None
        if points.ndim != 2 or points.shape[1] != self.dimensions:
            raise ProblemError(f"points must have shape (n, {self.dimensions}), not {np.shape(X)}")
        return points

    def objective(self, points: Floats, seed: int | None, first: int) -> Any:
        """The batch's raw return; without `batch`, a list with the return for each point.

        `seed` and `first`, the serial number of the first evaluation, are for noisy subclasses.
        """
        fun, args = self.fun, self.args
        if fun is None:
            raise ProblemError("this problem has no objective: give one, or use ask and tell")
        if self.batch:
            return fun(self.space.arguments(points), *args)
        argument, checked = self.space.argument, self.checked
        return [checked(fun(argument(point), *args)) for point in points]

    def measure(self, points: Floats, seed: int | None = None, first: int = 0) -> Outcomes:
        """Evaluate the objective, once, and the constraints at (n, D) points."""
        returned = self.objective(points, seed, first)
        if not self.batch:
            return self.outcomes(points, returned)
        values, g, h = split(returned)
        return self._judge(points, many_values(values, len(points)), g, h)

    def value_of(self, returned: Any) -> float:
        """The value in what the objective returned for one point."""
        return returned if type(returned) is float else one_value(split(returned)[0])

    def values_of(self, returned: Any, n: int) -> Floats:
        """The values in what the objective returned for a batch of n."""
        return many_values(split(returned)[0], n)

    def checked(self, returned: Any) -> float | tuple[float, Floats, Floats]:
        """A one-point return as plain numbers that its function can no longer change."""
        if isinstance(returned, float):
            return float(returned)
        value, g, h = split(returned)
        if g is None and h is None:
            return one_value(value)
        return (
            one_value(value),
            NOTHING if g is None else one_row(g, "the objective's g"),
            NOTHING if h is None else one_row(h, "the objective's h"),
        )

    def outcomes(self, points: Floats, returns: Sequence[Any]) -> Outcomes:
        """The outcomes from the objective's return at each point, and the declared constraints."""
        if set(map(type, returns)) <= {float, np.float64}:
            return self._judge(points, np.array(returns, dtype=float), None, None)
        rows = [
            row if isinstance(row, tuple) else (row, NOTHING, NOTHING)
            for row in map(self.checked, returns)
        ]
        values, gs, hs = zip(*rows, strict=True)
        g, h = _table(gs, values, "g"), _table(hs, values, "h")
        return self._judge(points, np.array(values), g, h)

    def told(self, points: Floats, values: Any, g: Any = None, h: Any = None) -> Outcomes:
        """The outcomes from values, inequalities and equalities that the caller worked out."""
        try:
            numbers = many_values(values, len(points))
        except ShapeError:
            raise ShapeError(
                f"tell needs one real number for each of the {len(points)} points, not "
                f"{shown(values)}: give NaN for one that failed, and rows= for part of a batch"
            ) from None
        return self._judge(points, numbers, g, h)

    def _judge(self, points: Floats, values: Floats, g: Any, h: Any) -> Outcomes:
        if g is None and h is None and not self.constraints.parts:
            return unconstrained(values)
        n = len(values)
        g, h = many_rows(g, n, "the constraints g"), many_rows(h, n, "the equalities h")
        return Outcomes(values, *self.constraints.measure(self.space, points, g, h))

    def describe(self) -> dict[str, Any]:
        """JSON data that tells this problem from another, as far as data can."""
        return {
            "name": self.name,
            "source": copy.deepcopy(self.source),
            "space": self.space.describe(),
            "maximize": self.maximize,
            "constraints": self.constraints.kinds,
            "equality_tolerance": self.equality_tolerance,
            "penalty": self.penalty,
        }

    def __repr__(self) -> str:
        called = "values told" if self.fun is None else type(self.fun).__name__
        title = self.name or getattr(self.fun, "__name__", called)
        facts = [f"{'maximise' if self.maximize else 'minimise'} {title} over {self.space!r}"]
        if count := len(self.constraints):
            facts.append(f"{count} constraint{'s' * (count > 1)}")
        if self.best_value is not None:
            facts.append(f"best known {self.best_value:.10g}")
        return f"<Problem: {', '.join(facts)}>"


def _table(rows: Sequence[Floats], values: Sequence[float], letter: str) -> Floats:
    """Stack each point's constraints. A point that failed may have none, and is infeasible."""
    width = max(map(len, rows))
    table = np.full((len(rows), width), np.nan)
    for index, (row, value) in enumerate(zip(rows, values, strict=True)):
        if len(row) == width:
            table[index] = row
        elif math.isfinite(value):
            raise ShapeError(
                f"the objective returned {width} values of {letter} at one point and {len(row)} "
                "at another: return as many at each, or just NaN for a point that fails"
            )
    return table
