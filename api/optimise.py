"""Optimisation in one call."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from essaim.ecs import EssaimError
from essaim.problems import Problem
from essaim.problems.foreign import adopt
from essaim.problems.problem import REPLACEABLE
from essaim.runtime.overrides import as_written
from essaim.runtime.settings import PathLike
from essaim.runtime.simulation import Simulation
from essaim.runtime.swarm import Swarm

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


def minimize(
    fun: Callable[..., Any] | Problem,
    bounds: Any = None,
    *,
    algorithm: str | Swarm | Sequence[Swarm | str] = "auto",
    options: Mapping[str, Any] | None = None,
    systems: Any = (),
    batch: bool = False,
    args: Any = None,
    maximize: bool | Sequence[bool] | None = None,
    constraints: Any = None,
    integrality: Any = None,
    penalty: float | None = None,
    equality_tolerance: float | None = None,
    x0: Any = None,
    f0: Any = None,
    seed: int | None = None,
    max_evals: int | None = None,
    max_ticks: int | None = None,
    max_time: float | None = None,
    target: float | None = None,
    patience: int | None = None,
    callback: "Callable[[OptimizeResult], object] | None" = None,
    on_error: str = "raise",
    threads: int | None = None,
    workers: Any = None,
    eval_timeout: float | None = None,
    retries: int = 0,
    cache: bool = False,
    checkpoint: PathLike | None = None,
    checkpoint_every: float = 60.0,
    progress: bool = False,
    log: PathLike | None = None,
    trajectory: PathLike | None = None,
    trajectory_every: int = 1,
    keep_evaluations: bool = False,
    asynchronous: bool = False,
    residuals: bool = False,
    objectives: int | Sequence[str] | None = None,
    front_size: int | None = None,
    noisy: bool | None = None,
    x_scale: Any = None,
    verify: str = "always",
) -> "OptimizeResult":
    """Find the least value of `fun` within `bounds`.

    >>> result = minimize(lambda x: (x[0] - 1) ** 2, [(-5, 5)], max_evals=2_000, seed=1)
    >>> result.x.round(3), result.success
    (array([1.]), True)

    `fun` takes one point, or with `batch=True` an (n, D) array. It may also be a `Problem`, or a
    problem of ioh, COCO or pymoo. A constraint given as a function means g(x) <= 0. `callback` gets
    the result after each tick, and stops the run by returning True. The result has x, fun, nfev,
    nit, success, verdict, message, feasible, violation, failures, seed, history, optima, and the
    constraints and extras at x; see docs/first-steps.md.

    With several `objectives`, the result also has the Pareto front, as pareto_x and pareto_fun, and
    x and fun are a compromise on it; see docs/objectives.md.

    For a costly objective, `workers` evaluate in parallel, `asynchronous` keeps them from waiting
    for one another, `cache` skips points already evaluated, and `checkpoint` names a file to save
    to and to resume from; see docs/costly-objectives.md.
    """
    settings: dict[str, Any] = locals() | {"residuals": residuals or None}
    for name in ("fun", "bounds", "batch", "x_scale"):
        del settings[name]
    # Every other keyword belongs either to the problem or to the simulation.
    given = {name: value for name in REPLACEABLE if (value := settings.pop(name)) is not None}
    problem = problem_of(fun, bounds, batch, x0, x_scale, **given)
    return as_written(Simulation)(problem, **settings).run()


def problem_of(
    fun: Any, bounds: Any, batch: bool = False, x0: Any = None, x_scale: Any = None, **settings: Any
) -> Problem:
    if (foreign := adopt(fun, bounds)) is not None:
        fun, bounds = foreign, None
    if isinstance(fun, Problem):
        if bounds is not None or x_scale is not None:
            raise EssaimError(
                "a Problem has its own bounds and x_scale; leave them out, or give its function"
            )
        return fun.replace(**settings) if settings else fun
    if bounds is None and x0 is None:
        raise EssaimError(
            "minimize needs bounds, such as [(-5, 5), (0, 1)]: a pair a variable, or x0"
        )
    return Problem(fun, bounds, batch, x0=x0, x_scale=x_scale, **settings)
