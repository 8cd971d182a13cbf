"""The problem objects of ioh and COCO, which bring their own bounds and keep their own records."""

import math
import sys
from typing import Any, NoReturn, Protocol

import numpy as np

from .errors import ProblemError
from .problem import Problem
from .variables import Boolean, Floats, Integer, Real, Variable


class ForeignProblem(Protocol):
    """A problem of ioh or COCO, for annotations, which cannot count on either being installed."""

    def __call__(self, x: Any, /) -> Any: ...


class ForeignObjective:
    """Calls the problem once for each point, so that its counters and loggers see the run."""

    def __init__(self, problem: Any, whole: bool = False, constrained: bool = False) -> None:
        self._problem, self._whole, self._constrained = problem, whole, constrained

    def __call__(self, x: Floats) -> Any:
        # COCO logs at a call of the objective, with the constraint calls counted until then.
        g = self._problem.constraint(x) if self._constrained else None
        value = self._problem((x.astype(int) if self._whole else x).tolist())
        return value if g is None else (value, g)

    def __reduce__(self) -> NoReturn:
        raise TypeError("an ioh or COCO problem counts and logs in the process that made it")


def adopt(thing: Any, bounds: Any = None) -> Problem | None:
    """The `Problem` for an object of ioh or COCO, within `bounds` if given; None for others."""
    ioh, coco = sys.modules.get("ioh"), sys.modules.get("cocoex.interface")
    if ioh and isinstance(thing, ioh.problem.RealSingleObjective):
        return _from_ioh(thing, bounds, whole=False)
    if ioh and isinstance(thing, ioh.problem.IntegerSingleObjective):
        return _from_ioh(thing, bounds, whole=True)
    if coco and isinstance(thing, coco.Problem):
        return _from_coco(thing, bounds)
    return None


def _from_ioh(problem: Any, bounds: Any, whole: bool) -> Problem:
    facts, optimum = problem.meta_data, problem.optimum.y
    box = problem.bounds.lb, problem.bounds.ub
    return Problem(
        ForeignObjective(problem, whole),
        _variables(bounds, *box, whole * facts.n_variables),
        maximize=facts.optimization_type.name == "MAX",
        name=f"ioh {facts.name} (f{facts.problem_id}, instance {facts.instance})",
        best_value=optimum if bounds is None and math.isfinite(optimum) else None,
    )


def _from_coco(problem: Any, bounds: Any) -> Problem:
    if problem.id is None:
        raise ProblemError("this COCO problem has been freed; a suite frees each as it moves on")
    if problem.number_of_objectives != 1:
        raise ProblemError(
            f"{problem.id} has {problem.number_of_objectives} objectives, and essaim optimises one"
        )
    box = problem.lower_bounds, problem.upper_bounds
    return Problem(
        ForeignObjective(problem, constrained=problem.number_of_constraints > 0),
        _variables(bounds, *box, problem.number_of_integer_variables),
        name=problem.id,
    )


def _variables(bounds: Any, lows: Any, highs: Any, integers: int) -> list[Variable]:
    """The first `integers` of them are whole numbers."""
    box = np.column_stack([lows, highs]) if bounds is None else Problem(None, bounds).bounds
    if len(box) != len(lows):
        raise ProblemError(f"bounds have {len(box)} pairs, and the problem {len(lows)} variables")
    return [
        Real(low, high)
        if place >= integers
        else Boolean()
        if (low, high) == (0, 1)
        else Integer(math.ceil(low), math.floor(high))
        for place, (low, high) in enumerate(box.tolist())
    ]
