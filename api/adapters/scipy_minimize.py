"""A method for `scipy.optimize.minimize`."""

import inspect
import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from essaim.components.run import Goal, Reason, RunGoal, Stopped, Tolerance
from essaim.ecs import Array, EssaimError
from essaim.optimise import minimize, problem_of
from essaim.runtime.overrides import as_written
from essaim.runtime.simulation import Simulation
from essaim.runtime.verdict import Verdict
from essaim.support.numbers import real_number

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_KEYWORDS = set(inspect.signature(minimize).parameters)
_RUN_KEYWORDS = set(inspect.signature(Simulation).parameters)
_STATUS = {Verdict.TARGET: 0, Verdict.CONVERGED: 0, Verdict.INFEASIBLE: 4, Verdict.DIVERGED: 6}
#: The status of a run that a budget ends. 1 and 2 are those of scipy's Nelder-Mead.
_UNFINISHED = {Reason.EVALUATIONS: 1, Reason.TICKS: 2, Reason.TIME: 3}


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., object] | None = None,
    tol: float | None = None,
    maxiter: int | None = None,
    maxfev: int | None = None,
    disp: bool = False,
    radius: float | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    **options: Any,
) -> "OptimizeResult":
    """Search `bounds`, or their part within `radius` of `x0`, with no derivatives.

    >>> from scipy import optimize
    >>> optimize.minimize(optimize.rosen, [0, 0], method=scipy_method, bounds=[(-2, 2)] * 2,
    ...                   options={"maxfev": 3_000, "seed": 1}).x.round(3)
    array([1., 1.])

    Where bounds are open, the search goes outwards from `x0`, by `x_scale` at first.
    Other options are keywords of `essaim.minimize`, or else options of the algorithm.
    """
    # scipy may add parameters, and passes None for those that its caller left out.
    given = {key: value for key, value in options.items() if value is not None}
    settings = {key: given.pop(key) for key in _KEYWORDS & given.keys()}
    settings["options"] = {**settings.get("options", {}), **given}
    for theirs, ours, limit in (("maxiter", "max_ticks", maxiter), ("maxfev", "max_evals", maxfev)):
        if limit is not None and settings.setdefault(ours, limit) != limit:
            raise EssaimError(f"{theirs} and {ours} are one limit; give only one of them")
    if isinstance(settings.get("seed"), np.random.Generator):
        settings["seed"] = int(settings["seed"].integers(2**32))

    start = np.atleast_1d(np.asarray(x0, dtype=float))
    box = _box(bounds, start, radius)
    first = _inside(start, box, settings.get("integrality"))
    if "f0" in settings and (first != start).any():
        raise EssaimError("f0 is the value at x0, which is not a point of the box; leave f0 out")
    for name, derivative in (("jac", jac), ("hess", hess), ("hessp", hessp)):
        if derivative is not None:  # scipy's own methods warn in this way.
            warnings.warn(f"essaim uses no derivatives, so it ignores {name}", RuntimeWarning, 3)

    if tol is not None and real_number("tol", tol) < 0:
        raise EssaimError(f"tol must be 0 or more, not {tol!r}")
    run = {key: settings.pop(key) for key in _RUN_KEYWORDS & settings.keys()}
    problem = problem_of(fun, box, x0=first, args=args, constraints=constraints, **settings)
    watching = _as_scipy_calls(callback)
    simulation: Simulation = as_written(Simulation)(problem, x0=first, callback=watching, **run)
    if tol is not None:
        simulation.world[Tolerance], simulation.world[RunGoal] = tol, Goal.CONVERGE
    result = simulation.run()
    _give_status(result, Reason(simulation.world[Stopped].item()))
    if disp:
        print(f"{result.message}: {result.fun:g} after {result.nfev:,} evaluations")
    return result


def _box(bounds: Any, start: Array, radius: float | None) -> Array:
    """The box of scipy's bounds, within `radius`. They may be open, or one pair for all axes."""
    pairs: Any = [(None, None)] if bounds is None else bounds
    try:
        if hasattr(pairs, "lb"):
            pairs = np.column_stack(np.broadcast_arrays(pairs.lb, pairs.ub))
        ends = [
            (-math.inf if low is None else low, math.inf if high is None else high)
            for low, high in pairs
        ]
        low, high = np.broadcast_to(np.array(ends, dtype=float), (len(start), 2)).T
    except (TypeError, ValueError):
        raise EssaimError(
            f"bounds must be scipy's Bounds, or a (low, high) pair for each of the {len(start)} "
            f"values of x0, not {bounds!r}"
        ) from None
    if radius is not None:
        reach, centre = real_number("radius", radius, above=0), np.clip(start, low, high)
        low, high = np.maximum(low, centre - reach), np.minimum(high, centre + reach)
    return np.column_stack([low, high])


def _inside(start: Array, box: Array, integrality: Any) -> Array:
    """The nearest valid point, since a hop of `basinhopping` ignores the bounds."""
    low, high = box.T
    inside = np.clip(start, low, high)
    if integrality is None or np.size(integrality) not in (1, len(start)):
        return np.asarray(inside)
    whole = np.clip(np.round(inside), np.ceil(low), np.floor(high))
    return np.where(np.ravel(integrality), whole, inside)


def _as_scipy_calls(callback: Any) -> "Callable[[OptimizeResult], None] | None":
    """Wrap a callback in scipy's convention: its return is ignored, and `StopIteration` stops."""
    if callback is None:
        return None
    if not callable(callback):
        raise EssaimError(f"callback must be a function, not {callback!r}")
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):
        wants_result = False

    def call(result: "OptimizeResult") -> None:
        if wants_result:
            callback(intermediate_result=result)
        else:
            callback(result.x)

    return call


def _give_status(result: "OptimizeResult", reason: Reason) -> None:
    if reason is Reason.CALLBACK:
        result.update(status=99, success=False, message="`callback` raised `StopIteration`.")
    else:
        result["status"] = _STATUS.get(Verdict(result.verdict), _UNFINISHED.get(reason, 5))
