"""The problem objects of ioh, COCO and pymoo, which bring their own bounds."""

import math
import sys
from typing import Any, NoReturn, Protocol

import numpy as np

from .errors import ProblemError
from .problem import Problem
from .space import Space
from .variables import Boolean, Choice, Floats, Integer, Permutation, Real, Variable

_PYMOO_PERMUTATIONS = {"TravelingSalesman", "FlowshopScheduling"}


class ForeignProblem(Protocol):
    """A problem of ioh or COCO, for annotations, which cannot count on either being installed."""

    def __call__(self, x: Any, /) -> Any: ...


class ForeignObjective:
    """Calls the problem once for each point, so that its counters and loggers see the run."""

    def __init__(self, problem: Any, whole: bool = False, constrained: bool = False) -> None:
        self._problem, self._whole, self._constrained = problem, whole, constrained

    def __call__(self, x: Floats) -> Any:
        point = (x.astype(int) if self._whole else x).tolist()
        if not self._constrained:
            return self._problem(point)
        return self._with_ioh_violations(point) if _is_ioh(self._problem) else self._with_g(point)

    def _with_g(self, point: list[float]) -> tuple[float, Floats]:
        # COCO logs at a call of the objective, with the constraint calls counted until then.
        g = self._problem.constraint(point)
        return self._problem(point), g

    def _with_ioh_violations(self, point: list[float]) -> tuple[float, list[float]]:
        value = self._problem(point)
        violations = [_violation(each, point) for each in _enforced(self._problem)]
        # An infinite penalty would count as a failure, which says nothing of the way back.
        return sum(violations) if any(violations) and math.isinf(value) else value, violations

    def __reduce__(self) -> NoReturn:
        raise TypeError("an ioh or COCO problem counts and logs in the process that made it")


class PymooObjective:
    """Evaluates a batch through the problem's own `evaluate`."""

    def __init__(self, problem: Any) -> None:
        self._problem = problem

    def __call__(self, points: Any) -> tuple[Floats, ...]:
        problem = self._problem
        if isinstance(points, dict):  # pymoo takes a dict for each point, and not for each column.
            rows = zip(*(column.tolist() for column in points.values()), strict=True)
            points = np.array([dict(zip(points, row, strict=True)) for row in rows])
        elif whole := _whole_type(problem):
            points = points.astype(whole)
        return tuple(problem.evaluate(points, return_values_of=["F", "G", "H"]))


def _is_ioh(thing: Any) -> bool:
    ioh = sys.modules.get("ioh")
    return ioh is not None and isinstance(
        thing, ioh.problem.RealSingleObjective | ioh.problem.IntegerSingleObjective
    )


def _enforced(problem: Any) -> list[Any]:
    constraints = [problem.constraints[i] for i in range(problem.constraints.n())]
    return [each for each in constraints if each.enforced.name != "NOT"]


def _violation(constraint: Any, point: list[float]) -> float:
    """The violation at the point that was just evaluated. To ioh, any number but 0 is one."""
    ioh = sys.modules["ioh"]
    # A graph's constraint reports the cost of a point, within the limit or not.
    own = isinstance(constraint, ioh.RealConstraint | ioh.IntegerConstraint)
    return abs(constraint.violation()) if own or constraint.compute_violation(point) else 0.0


def adopt(thing: Any, bounds: Any = None) -> Problem | None:
    """The `Problem` for an object of ioh, COCO or pymoo, within `bounds` if given; else None."""
    if (pymoo := sys.modules.get("pymoo.core.problem")) and isinstance(thing, pymoo.Problem):
        return _from_pymoo(thing, bounds)
    if _is_ioh(thing):
        return _from_ioh(thing, bounds)
    coco, noiser = sys.modules.get("cocoex.interface"), sys.modules.get("cocoex.noiser")
    if (coco and isinstance(thing, coco.Problem)) or (
        noiser and isinstance(thing, noiser.Noisifier)
    ):
        return _from_coco(thing, bounds)
    return None


def _from_ioh(problem: Any, bounds: Any) -> Problem:
    facts, optimum = problem.meta_data, problem.optimum.y
    if hasattr(problem, "rank_indices"):
        raise ProblemError(
            f"ioh's {facts.name} is defined by ranking points, and its values are only for the "
            "log: use ask and tell, and tell the places that its rank_indices gives"
        )
    whole = isinstance(problem, sys.modules["ioh"].problem.IntegerSingleObjective)
    variables = _variables(bounds, problem.bounds.lb, problem.bounds.ub, whole * facts.n_variables)
    constrained = not all(_encloses(each, variables) for each in _enforced(problem))
    return Problem(
        ForeignObjective(problem, whole, constrained),
        variables,
        maximize=facts.optimization_type.name == "MAX",
        name=f"ioh {facts.name} (f{facts.problem_id}, instance {facts.instance})",
        best_value=optimum if bounds is None and math.isfinite(optimum) else None,
    )


def _encloses(constraint: Any, variables: list[Variable]) -> bool:
    """Whether an ioh constraint is only a box that contains the bounds, and so always holds."""
    return hasattr(constraint, "lb") and all(
        low <= variable.low and variable.high <= high
        for low, high, variable in zip(constraint.lb, constraint.ub, variables, strict=True)
    )


def _from_coco(problem: Any, bounds: Any) -> Problem:
    if problem.id is None:
        raise ProblemError("this COCO problem has been freed; a suite frees each as it moves on")
    box = problem.lower_bounds, problem.upper_bounds
    return Problem(
        ForeignObjective(problem, constrained=problem.number_of_constraints > 0),
        _variables(bounds, *box, problem.number_of_integer_variables),
        name=problem.id,
        objectives=problem.number_of_objectives,
    )


def _from_pymoo(problem: Any, bounds: Any) -> Problem:
    if bounds is None and (named := getattr(problem, "vars", None)):
        bounds = {name: _pymoo_variable(variable) for name, variable in named.items()}
    elif isinstance(bounds, Permutation):
        if bounds.items is not None or bounds.width != problem.n_var:
            raise ProblemError(f"pymoo's {problem.name()} needs Permutation({problem.n_var})")
    elif bounds is None and _is_a_permutation(problem):
        bounds = Permutation(problem.n_var)
    elif problem.has_bounds():
        integers = problem.n_var * bool(_whole_type(problem))
        bounds = _variables(bounds, problem.xl, problem.xu, integers)
    elif bounds is None:
        raise ProblemError(f"pymoo's {problem.name()} has no xl and xu, so give bounds")
    objective = PymooObjective(problem)
    return Problem(objective, bounds, batch=True, name=problem.name(), objectives=problem.n_obj)


def _whole_type(problem: Any) -> Any:
    """The type of a pymoo problem's variables, if they are whole. `type_var` is its old name."""
    kind = problem.vtype or problem.data.get("type_var")
    return kind if kind is not None and np.dtype(kind).kind in "biu" else None


def _is_a_permutation(problem: Any) -> bool:
    """Whether a pymoo problem is a known permutation problem. An ambiguous one is refused.

    pymoo's problems do not say so themselves: only the operators do.
    """
    if {each.__name__ for each in type(problem).__mro__} & _PYMOO_PERMUTATIONS:
        return True
    count = problem.n_var
    if count > 2 and _whole_type(problem) and problem.has_bounds():
        highs = set(problem.xu.tolist())
        if not problem.xl.any() and highs in ({count - 1}, {count}):
            raise ProblemError(
                f"pymoo's {problem.name()} has {count} whole numbers from 0 to {max(highs):g}, as "
                f"a permutation has; say which it is with bounds=essaim.Permutation({count}) or "
                f"bounds=[(0, {max(highs):g})] * {count}"
            )
    return False


def _pymoo_variable(variable: Any) -> Variable:
    if hasattr(variable, "options"):
        return Choice(variable.options)
    kind = np.dtype(variable.vtype).kind
    return Boolean() if kind == "b" else (Integer if kind in "iu" else Real)(*variable.bounds)


def _variables(bounds: Any, lows: Any, highs: Any, integers: int) -> list[Variable]:
    """The variables, from `bounds` or else the problem's box. The first `integers` are whole."""
    space = Space(np.column_stack([lows, highs]) if bounds is None else bounds)
    if space.dimensions != len(lows):
        raise ProblemError(
            f"bounds have {space.dimensions} pairs, and the problem {len(lows)} variables"
        )
    variables = list(space.variables)
    for place, variable in enumerate(variables):
        whole = place < integers
        if not variable.numeric or (whole and not isinstance(variable, Real | Integer | Boolean)):
            raise ProblemError(
                f"x[{place}] of this problem is a {'whole ' * whole}number, and cannot be "
                f"{variable!r}: give a (low, high) pair, or wrap the problem in a function"
            )
        if whole and isinstance(variable, Real):
            low, high = math.ceil(variable.low), math.floor(variable.high)
            variables[place] = (
                Boolean() if (low, high) == (0, 1) else Integer(low, high, variable.log)
            )
    return variables
