"""A problem: an objective, its space and its constraints."""

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from time import monotonic
from typing import Any, Self

import numpy as np

from ..support.display import counted
from .constraints import Constraints, non_negative
from .errors import ProblemError, ShapeError, shown
from .habitat import Habitat
from .objectives import Objectives, read_objectives
from .open_ends import close_open_ends, widened_for_a_fit
from .outcomes import EQUALITIES, INEQUALITIES, OBJECTIVES, Outcomes, unconstrained
from .returns import Returned, many_values, of_batch, of_point, stacked
from .space import Space
from .values import is_row
from .variables import Floats

REPLACEABLE = (
    "maximize",
    "constraints",
    "args",
    "integrality",
    "penalty",
    "equality_tolerance",
    "residuals",
    "objectives",
    "front_size",
)


class Problem(Habitat):
    """An objective with its variables and constraints.

    >>> problem = Problem(lambda x: x @ x, [(-5, 5)] * 2, constraints=lambda x: 1 - x[0])
    >>> problem.evaluate([[1, 2], [0, 3]]), problem.violation([[1, 2], [0, 3]])
    (array([5., 9.]), array([0., 1.]))

    `fun(x, *args)` takes one point, or n of them with `batch=True`. It returns the value,
    `(value, g)` with constraints g <= 0, or `(value, g, h)` with equalities h = 0 as well.
    Or it returns a dict with "value", "constraints" and "equalities", each of the last two by
    name; its other items are kept as extras. With `residuals=True`, a vector whose sum of squares
    is the value stands in the value's place. `fun` is None where the caller evaluates.

    With `objectives`, their number or their names, a sequence stands in the value's place, or the
    dict has an item for each name. `maximize` may then be a list, and `front_size` is the most
    points that a result shows, 100 unless given.

    With a first guess `x0`, bounds may be infinite or left out. `x_scale` is how far from it to
    search at first; for an open variable it is by default the size of the guess, or 1 for 0.
    """

    noisy: bool = False
    x0: Any = None
    x_scale: Any = None
    #: A compiled form of the objective, where a subclass has one.
    kernel: Any = None
    #: The keyword arguments with which `get` rebuilds a built-in problem.
    source: dict[str, Any] | None = None

    def __init__(
        self,
        fun: Callable[..., Any] | None,
        bounds: Any = None,
        batch: bool = False,
        *,
        args: Any = (),
        maximize: bool | Sequence[bool] = False,
        constraints: Any = (),
        integrality: Any = None,
        penalty: float | None = None,
        equality_tolerance: float = 1e-6,
        name: str | None = None,
        best_value: float | None = None,
        best_x: Any = None,
        residuals: bool = False,
        objectives: int | Sequence[str] | Objectives | None = None,
        front_size: int | None = None,
        x0: Any = None,
        x_scale: Any = None,
    ) -> None:
        if fun is not None and not callable(fun):
            raise ProblemError(
                f"the objective must be a function, not {shown(fun)}: pass f itself, not f(x)"
            )
        self.fun = fun
        self.batch = bool(batch)
        self.name = name
        self.best_value = None if best_value is None else float(best_value)
        self.x0, self.x_scale = x0, x_scale
        self._declared = Space(close_open_ends(bounds, x0, x_scale))
        self._configure(
            *(maximize, constraints, args, integrality, penalty, equality_tolerance, residuals),
            *(objectives, front_size),
        )
        as_array = self.space.numeric and best_x is not None
        self.best_x: Any = np.array(best_x, dtype=float) if as_array else best_x

    def _configure(
        self,
        maximize: Any,
        constraints: Any,
        args: Any,
        integrality: Any,
        penalty: float | None,
        equality_tolerance: float,
        residuals: bool,
        objectives: Any,
        front_size: int | None,
    ) -> None:
        #: None if there is only one. Otherwise `maximize` is the direction of the first.
        self.objectives = read_objectives(objectives, maximize, front_size)
        if self.objectives and residuals:
            raise ProblemError("residuals make one objective; leave out residuals or objectives")
        maximize = next(iter(maximize)) if is_row(maximize) else maximize
        if maximize and residuals:
            raise ProblemError("a sum of squared residuals is minimised; leave out maximize")
        self.maximize, self.residuals = bool(maximize), bool(residuals)
        self.args = args if isinstance(args, tuple) else (args,)
        self.integrality = integrality
        self._narrow = self._declared if integrality is None else Space(self._declared, integrality)
        self.space = widened_for_a_fit(self._narrow) if residuals else self._narrow
        self.penalty = None if penalty is None else non_negative(penalty, "penalty")
        self.constraints = Constraints(constraints, equality_tolerance)
        self.constraints.check(self.space)
        self.equality_tolerance = self.constraints.tolerance

    @property
    def front_size(self) -> int | None:
        return self.objectives.front_size if self.objectives else None

    @property
    def is_exact(self) -> bool:
        """Whether it is built in and has no noise, so that a run need not check its answer."""
        has_added_constraints = self.constraints.parts and self.best_value is None
        return self.source is not None and not (self.noisy or has_added_constraints)

    def replace(self, **changes: Any) -> Self:
        """A copy with other settings. The known optimum is dropped if it may have moved."""
        if unknown := sorted(changes.keys() - set(REPLACEABLE)):
            raise ProblemError(f"cannot replace {unknown[0]!r}, only {', '.join(REPLACEABLE)}")
        other = copy.copy(self)
        settings = {key: getattr(self, key) for key in REPLACEABLE}
        other._configure(**settings | self._objectives_settings() | changes)
        if (
            other.maximize != self.maximize
            or other.args is not self.args
            or other.constraints.parts is not self.constraints.parts
            or (other.space is not self.space and other.space != self.space)
        ):
            other.best_value = other.best_x = None
        return other

    def unwidened(self) -> Self:
        """With the open axes that it would have if it were no fit."""
        if self.space is self._narrow:
            return self
        other = copy.copy(self)
        other.space = self._narrow
        return other

    def _objectives_settings(self) -> dict[str, Any]:
        return self.objectives.describe() if self.objectives else {}

    def evaluate(self, X: Any, seed: int | None = None) -> Floats:
        """The (n,) values, or (n, M) objectives, at the rows of X or at a list of arguments."""
        points = self._points(X)
        returned = self._stacked(self.objective(points, seed, 0), len(points))
        if self.objectives:
            failed = np.full((len(points), len(self.objectives)), np.nan)
            return returned.vectors.get(OBJECTIVES, failed)
        values: Floats = returned.value
        return values

    def violation(self, X: Any, seed: int | None = None) -> Floats:
        """The total constraint violation at each row of X, (n,). This calls the objective too."""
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
        returns: list[Any] = []
        if self.batch:
            self.call([self.space.arguments(points)], returns)
            return returns[0]
        self.call(self.arguments(points), returns)
        return returns

    def arguments(self, points: Floats) -> Iterable[Any]:
        """The objective's argument for each point, as copies that it may modify."""
        return points.copy() if self.space.numeric else map(self.space.argument, points)

    def call(
        self,
        arguments: Iterable[Any],
        returns: list[Any],
        clock: list[float] | None = None,
        deadline: float = math.inf,
    ) -> None:
        """The one place that calls the objective. If it raises, `returns` has those before.

        A `clock` gets the time after each call, and none begins after the `deadline`.
        """
        fun, args, read = self.fun, self.args, self._of_point
        if fun is None:
            raise ProblemError("this problem has no objective: give one, or use ask and tell")
        as_it_is = object if self.batch else () if self.residuals or self.objectives else float
        for argument in arguments:
            returned = fun(argument, *args) if args else fun(argument)
            returns.append(returned if isinstance(returned, as_it_is) else read(returned))
            if clock is not None:
                clock.append(now := monotonic())
                if now >= deadline:
                    break

    def _of_point(self, returned: Any) -> float | Returned:
        several = self.objectives
        return several.of_point(returned) if several else of_point(returned, self.residuals)

    def _of_batch(self, returned: Any, count: int) -> Returned:
        if self.objectives:
            return self.objectives.of_batch(returned, count)
        return of_batch(returned, count, self.residuals)

    def measure(self, points: Floats, seed: int | None = None, first: int = 0) -> Outcomes:
        """Evaluate the objective, once, and the constraints at (n, D) points.

        A point that breaks a constraint with `keep_feasible` is not evaluated, and gets NaN.
        """
        barred = self.constraints.hard_violations(self.space, points)
        if barred is None or not barred.any():
            return self.attempt(points, seed, first)
        outcomes = Outcomes(np.full(len(points), np.nan), barred)
        if (allowed := barred == 0).any():
            found = self.attempt(points[allowed], seed, first)
            outcomes.values[allowed], outcomes.violations[allowed] = found.values, found.violations
        return outcomes

    def attempt(self, points: Floats, seed: int | None, first: int) -> Outcomes:
        """As `measure`, for points that are known to be allowed."""
        return self.outcomes(points, self.objective(points, seed, first))

    def outcomes(self, points: Floats, returned: Any) -> Outcomes:
        """The outcomes from what `objective` returned, and the declared constraints."""
        elaborate = self.residuals or self.constraints.parts or self.objectives
        if type(returned) is np.ndarray and not elaborate:
            return unconstrained(many_values(returned, len(points)))  # The usual batch, quickly.
        return self._judge(points, self._stacked(returned, len(points)))

    def _stacked(self, returned: Any, count: int) -> Returned:
        if self.batch:
            return self._of_batch(returned, count)
        if set(map(type, returned)) <= {float, np.float64}:
            return Returned(np.array(returned, float), {}, {})
        return stacked(returned)

    def told(self, points: Floats, values: Any, g: Any = None, h: Any = None) -> Outcomes:
        """The outcomes from what the caller worked out: values, or the objective's own dicts."""
        count = len(points)
        if is_row(values) and any(isinstance(each, Mapping) for each in values):
            if len(values) != count or g is not None or h is not None:
                raise ShapeError(f"tell needs a dict for each of the {count} points, and no more")
            return self._judge(points, stacked([self._of_point(each) for each in values]))
        if self.objectives and is_row(values) and not isinstance(values, np.ndarray):
            failed = [math.nan] * len(self.objectives)  # One NaN stands for a whole row.
            values = [failed if isinstance(v, float) and math.isnan(v) else v for v in values]
        if not (self.residuals or self.objectives or isinstance(values, Mapping)):
            try:
                many_values(values, count)
            except ShapeError:
                raise ShapeError(
                    f"tell needs one real number for each of the {count} points, not "
                    f"{shown(values)}: give NaN for one that failed, and points= for some of them"
                ) from None
        vectors = {key: v for key, v in ((INEQUALITIES, g), (EQUALITIES, h)) if v is not None}
        lead = "residuals" if self.residuals else "value"
        told = {**(values if isinstance(values, Mapping) else {lead: values}), **vectors}
        return self._judge(points, self._of_batch(told, count))

    def known(self, points: Floats, values: Any) -> Outcomes:
        """The outcomes of points whose values an earlier run found."""
        if self.objectives:
            return self._judge(points, self._of_batch(np.array(values, ndmin=2), len(points)))
        return self._judge(points, Returned(many_values(values, len(points)), {}, {}))

    def _judge(self, points: Floats, returned: Returned) -> Outcomes:
        outcomes = unconstrained(returned.value)
        outcomes.extras = returned.extras
        if returned.vectors or self.constraints.parts:
            outcomes.vectors, outcomes.names = returned.vectors, returned.names
        if returned.vectors.keys() - {OBJECTIVES} or self.constraints.parts:
            self.constraints.judge(self.space, points, returned.vectors, returned.names)
            outcomes.violations = self.constraints.violations(outcomes)
        return outcomes

    def describe(self) -> dict[str, Any]:
        return super().describe() | {
            "source": copy.deepcopy(self.source),
            "maximize": self.maximize,
            "constraints": self.constraints.kinds,
            "equality_tolerance": self.equality_tolerance,
            "penalty": self.penalty,
            **({"residuals": True} if self.residuals else {}),
            **self._objectives_settings(),
        }

    def __repr__(self) -> str:
        called = "values told" if self.fun is None else type(self.fun).__name__
        title = self.name or getattr(self.fun, "__name__", called)
        aim = "maximise" if self.maximize else "minimise"
        aim = f"{len(self.objectives)} objectives of" if self.objectives else aim
        facts = [f"{aim} {title} over {self.space!r}"]
        if count := len(self.constraints):
            facts.append(counted(count, "constraint"))
        if self.best_value is not None:
            facts.append(f"best known {self.best_value:.10g}")
        return f"<Problem: {', '.join(facts)}>"
